"""`tune` for a machine that moves."""

import json
import math
import re
from pathlib import Path

import pytest

from powerctl_ros.commissioning.machine.family import Family
from powerctl_ros.commissioning.machine.model import MachineModel
from powerctl_ros.commissioning.machine.trials import MachineCase
from powerctl_ros.commissioning.model_file import format_model
from powerctl_ros.commissioning.tune import Trial
from powerctl_ros.config import load_config
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.config.schema import DriveConfig, ModelConfig
from powerctl_ros.config.writing import format_config
from powerctl_ros.control import Damper
from powerctl_ros.simulation.machines import Gantry
from powerctl_ros.simulation.trial import KICK
from support import ROOT, moves

pytestmark = pytest.mark.slow
MACHINE, COIL = (ROOT / "test" / "data" / f"model_format_{n}.yaml" for n in (2, 1))


def test_a_crane_needs_no_recording_and_the_report_has_both_trials(powerctl):
    words = ("--rope", 6, "--slew", 0.5, "--command-max", 1, "--limit", 0.3, "--out", ".", "--json")
    status, out, error = powerctl("tune", *words)
    assert status == 0
    assert "estimator.schedule is empty" in error
    figures, config = json.loads(out), load_config("tuned.yaml")
    assert config.power_controller.drive == DriveConfig("speed", 0.5, 1.0)
    assert 0 < figures["largest_travel"] < 1
    assert max(five for _, five in figures["left_after_two_and_five_periods"].values()) < 0.05
    page = Path("tuning.html").read_text()
    assert all(words in page for words in ("Left of a move", "Phase margin", "Largest travel"))
    verdict = re.search(r'</h1>\s*<p class="verdict">(.*?)</p>', page)[1]
    assert f"up to {figures['largest_travel']:.2g} m of travel" in verdict
    assert moves.score(Gantry(rope=6.0), Damper(config), moves.JOYSTICK).meets(Gantry())
    text = Path("tuned.yaml").read_text()
    assert "zvd 4.91 s" in text
    assert not re.search("numerator|model_omega|centring|frequency_gain|pi_regulator", text)


@pytest.mark.parametrize(
    ("relay", "unit"),
    [
        ({"relay.type": "Twist", "relay.field": "linear.x"}, "m"),
        ({"relay.type": "Twist", "relay.field": "angular.z"}, "rad"),
        ({}, "input unit times s"),
    ],
)
def test_the_travel_has_a_unit_only_where_that_is_known(powerctl, no_margins, relay, unit):
    words = [f"--set={name}={value}" for name, value in relay.items()]
    out = powerctl("tune", MACHINE, "--limit", 0.3, "--command", "speed", *words)[1]
    assert re.search(rf"Largest travel that the pushes add +[\d.]+ {unit}\n", out)


def test_a_rough_frequency_is_enough_and_takes_the_place_of_an_earlier_model(powerctl):
    earlier = format_config(moves.config_for(Gantry(), Family.on_rope(None, 9.0)), "")
    Path("old.yaml").write_text(earlier)
    words = ("--frequency", 0.34, "--limit", 0.3, "--swing-max", 0.6, "--config", "old.yaml")
    status, out, _ = powerctl("tune", *words, "--slew", 0.5, "--out", ".")
    config = load_config("tuned.yaml")
    assert (status, config.estimator.swing_max, config.power_controller.schedule.at) == (0, 0.6, ())
    assert "from 0.243 to 0.476 Hz" in out
    assert moves.score(Gantry(), Damper(config), moves.JOYSTICK).ten < 0.02


@pytest.mark.usefixtures("no_margins")
def test_with_the_limit_alone_it_gives_a_ceiling_and_a_true_report(powerctl):
    Path("model.yaml").write_text(format_model(moves.model_of("gantry, 3 m")))
    status, out, error = powerctl("tune", "model.yaml", "--limit", 0.3, "--out", ".")
    config = load_config("tuned.yaml")
    assert status == 0
    assert "no --command" in error
    assert "no --slew, no --command-max" in out
    assert f"{config.estimator.swing_max:g} in the sensor's unit" in out
    plant, damper = Gantry(), Damper(config)
    assert moves.score(plant, damper, moves.JOYSTICK).five < 0.05
    reading, end = plant.step(0.0), plant.time + 2 * plant.period
    plant.kick(1.3 * config.estimator.swing_max / 0.087)
    while plant.time < end:
        reading = plant.step(damper.mix(plant.time, reading, 0.0))
    assert "swing_max" in damper.cause


@pytest.mark.parametrize(
    ("words", "asked"),
    [((), "with --limit"), (("--limit", 0.3, "--set", "relay.type=Float64"), "with --command")],
)
def test_it_asks_for_what_it_cannot_know(powerctl, words, asked):
    Path("model.yaml").write_text(format_model(moves.model_of("gantry, 3 m")))
    status, _, error = powerctl("tune", "model.yaml", *words)
    assert status == 2
    assert asked in error
    assert error.count("\n") == 1


@pytest.mark.usefixtures("no_margins")
def test_models_at_two_lengths_make_a_schedule_in_any_order(powerctl):
    for length in (6, 3):
        Path(f"{length}.yaml").write_text(format_model(moves.model_of(f"gantry, {length} m")))
    words = ("--at", 6, 3, "--command", "speed", "--slew", 0.5, "--limit", 0.3, "--out", ".")
    assert powerctl("tune", "6.yaml", "3.yaml", *words)[0] == 0
    damper, plant = Damper(load_config("tuned.yaml")), Gantry(rope=4.5)
    damper.schedule(4.5)
    assert moves.score(plant, damper, KICK).meets(plant)


def test_a_config_that_does_harm_in_a_trial_does_not_pass_and_the_refusal_says_so():
    plant, name = Gantry(), "gantry, 3 m"
    case = MachineCase(Family.of(moves.model_of(name)), plant.limit)
    unlearning = with_overrides(moves.tuned(name), {"power_controller.law": "delayed"})
    left = case.left(unlearning, Trial(lag=180.0))
    assert not case.passes([left])
    assert "times as large" in case.refusal(left)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ((), "or --rope for a crane"),
        ((MACHINE, MACHINE), "one value for each"),
        ((MACHINE, MACHINE, "--at", 1, 1), "one value for each"),
        ((MACHINE, MACHINE, "--rope", 3), "give their lengths with --at"),
        (("--rope", 3, "--command", "position"), "input is a speed"),
        (("--rope", 3000), "in metres"),
        ((MACHINE, "--frequency", 1), "give only one of them"),
        (("--frequency", 1), "give the largest push"),
        (("--frequency", 1e6, "--limit", 1), "give it in Hz"),
        ((COIL, "--slew", 1), "--slew is for other machines"),
        ((COIL, MACHINE, "--at", 1, 2), "tuned by itself"),
    ],
)
def test_flags_that_do_not_fit_are_refused_with_the_fix(powerctl, words, cause):
    status, _, error = powerctl("tune", *words)
    assert status == 2, error
    assert cause in error, error
    assert error.count("\n") == 1, error


@pytest.mark.parametrize(("hz", "size"), [(0.45, 0.01), (0.05, 0.03)])
def test_a_faint_neighbour_and_a_drift_are_not_tuned_for(hz, size):
    modes = ModelConfig((hz, 0.5), (0.01, 0.01), (size, -1.0), (0.0, 0.0), gain=1.0)
    machine = MachineModel(modes, delay=0.1, noise=1e-3, sample_rate=50.0, largest_input=0.1)
    (pole,) = Family.of(machine).nominal.poles
    assert abs(pole) / math.tau == pytest.approx(0.5)
