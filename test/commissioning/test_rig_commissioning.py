import dataclasses
import json

import numpy as np
import pytest

from powerctl_ros.commissioning.coil.data import for_experiment, run_simulated
from powerctl_ros.commissioning.coil.experiment import LiftAndPulse
from powerctl_ros.commissioning.coil.identify import identify
from powerctl_ros.commissioning.coil.model import RigModel
from powerctl_ros.commissioning.coil.trials import CoilCase
from powerctl_ros.commissioning.model_file import load_model
from powerctl_ros.commissioning.record import Record
from powerctl_ros.commissioning.tune import tune
from powerctl_ros.config import ConfigError, load_config
from powerctl_ros.config.failure import RunFailed
from powerctl_ros.simulation import simulate
from powerctl_ros.simulation.plant import GuardedPlant
from support import ROOT
from support.commissioning import model_errors, unknown_rig

pytestmark = pytest.mark.slow
PINNED_MODEL = ROOT / "test" / "data" / "model_format_1.yaml"


def simulated_experiment(config, rig=None):
    config = for_experiment(config)
    run_simulated(experiment := LiftAndPulse(config), rig or GuardedPlant(config.plant_sim))
    experiment.check()
    return experiment.record()


@pytest.fixture(scope="module")
def data():
    return simulated_experiment(load_config())


@pytest.mark.parametrize("number", [12])
def test_an_unknown_rig_is_identified_tuned_and_damped(number):
    config = load_config(None, unknown_rig(number))
    rig = GuardedPlant(for_experiment(config).plant_sim)
    model = identify(simulated_experiment(config, rig)).model
    assert rig.time < 60
    assert not rig.touched_stop
    limits = {
        "omega": 0.01,
        "gain": 0.1,
        "phase": 5,
        "friction": 0.25,
        "gravity": 0.01,
        "noise": 0.1,
    }
    assert all(
        error < limits[name] for name, error in model_errors(model, config.plant_sim).items()
    )
    tuning = tune(CoilCase(model), config)
    assert simulate(tuning.config).trace.figures()["residual_amplitude_m"] < 5e-5
    assert tuning.figures()["phase_margin_deg"][1] >= 30


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"second_mode_share": 0.4, "second_mode_omega": 17.5}, "two modes"),
        ({"noise": 5e-4}, "too little excitation"),
        ({"gain_scale": 0.3}, "did not lift|saturation"),
    ],
)
def test_a_rig_that_gives_no_model_is_refused_with_the_reason(settings, words):
    with pytest.raises(RunFailed, match=words):
        identify(
            simulated_experiment(
                load_config(None, {f"plant_sim.{k}": v for k, v in settings.items()})
            )
        )


def test_voltage_that_does_not_belong_to_the_motion_is_a_poor_fit(short):
    shuffled = np.concatenate([short.input[:1000], short.input[1000:][::-1]])
    with pytest.raises(RunFailed, match="poor fit"):
        identify(Record(short.time, shuffled, short.reading))


def test_free_ringing_is_too_little_excitation():
    t = np.arange(30_000) / 2000
    noise = 1e-5 * np.random.default_rng(0).standard_normal(len(t))
    with pytest.raises(RunFailed, match="too little excitation"):
        identify(Record(t, 4 - 140 * noise, 0.01 + 0.001 * np.sin(16 * t) + noise))


@pytest.mark.parametrize("change", [{"gravity_voltage": 9.8}, {"sample_rate": 30.0}])
def test_a_rig_that_the_method_cannot_stabilise_is_refused(change):
    with pytest.raises(RunFailed, match="cannot stabilise"):
        tune(CoilCase(dataclasses.replace(RigModel(), **change)), load_config())


def test_a_table_in_other_units_and_a_bag_serve_as_well(powerctl, tmp_path, data):
    pytest.importorskip("rosbags")
    rows = np.array([data.time * 1e3, data.reading * 1e3, data.input]).T
    np.savetxt("in.csv", rows, "%.6f", ";", header="t [ms];Position [mm];U", comments="")
    powerctl("simulate", "--scenario=knock", "--duration", 24, "--record", "bag", "--json")
    for words in (("in.csv", "--voltage", "U"), ("bag",)):
        figures = json.loads(powerctl("identify", *words, "--json")[1])
        assert figures["frequency_hz"] == pytest.approx(2.599, rel=0.002)
        assert figures["gain_m_per_s2_v"] == pytest.approx(0.268, rel=0.03)
    assert (tmp_path / "results/identify/model.1.yaml").exists()


def left(case, config, trial):
    """In the place of the trials, which another test runs."""
    return 1e-6


def test_tune_keeps_the_users_board_settings_and_never_their_file_as_output(
    powerctl, tmp_path, monkeypatch
):
    monkeypatch.setattr(CoilCase, "left", left)
    own = "voice_coil_driver:\n  ros__parameters:\n    serial.port: /dev/mine\n"
    own += "    calibration: {volts: [1, 4], positions: [-0.004, 0.022]}\n"
    (tmp_path / "tuned.yaml").write_text(own)
    assert powerctl("tune", PINNED_MODEL, "--config", "tuned.yaml", "--out", ".")[0] == 2
    assert powerctl("tune", PINNED_MODEL, "--config", "tuned.yaml", "--out", "new")[0] == 0
    assert (tmp_path / "tuned.yaml").read_text() == own
    driver = load_config("new/tuned.yaml").voice_coil_driver
    assert (driver.serial.port, driver.calibration.volts) == ("/dev/mine", (1.0, 4.0))
    assert (driver.guard.position_min, driver.guard.position_max) == (-0.004, 0.022)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("format_version: 1", "format_version: 4", "update powerctl_ros"),
        ("format_version: 1", "", "no format_version"),
        ("\ndelay:", "\n#", "delay missing"),
        ("\nomega: ", "\nomega: -", "must be a number from"),
    ],
)
def test_a_bad_model_file_gives_one_line(tmp_path, old, new, words):
    (tmp_path / "model.yaml").write_text(PINNED_MODEL.read_text().replace(old, new))
    with pytest.raises(ConfigError, match=words):
        load_model(tmp_path / "model.yaml")


@pytest.fixture(scope="module")
def short(data):
    """20 s of pulses, at 200 Hz."""
    part = slice(22_000, 62_000)
    voltage = data.input[part].reshape(-1, 10).mean(axis=1)
    return Record(data.time[part][::10] - data.time[22_000], voltage, data.reading[part][::10])


@pytest.mark.parametrize(
    ("stretch", "volts", "sign"), [(1, 3, 1), (1 / 11, 1, 1), (6, 1, 1), (1, 1, -1)]
)
def test_no_scale_of_time_or_voltage_and_no_sign_hides_the_rig(short, stretch, volts, sign):
    time = short.time * stretch
    found = identify(Record(time, short.input * volts, short.reading * sign))
    assert found.model.omega * stretch == pytest.approx(16.33, rel=0.005)
    assert found.model.gravity_voltage / volts == pytest.approx(4.034, rel=0.01)
    assert ["position falls" in warning for warning in found.warnings] == [True] * (sign < 0)


def test_a_voltage_that_is_logged_late_is_named(short):
    with pytest.raises(RunFailed, match="logged about 40 ms after its effect"):
        identify(Record(short.time[8:], short.input[:-8], short.reading[8:]))


def test_millivolts_inches_a_gap_and_a_dropout_change_nothing(powerctl, short):
    rows = np.array([short.time, short.input * 1e3, short.reading / 0.0254]).T
    rows[700, 2] = 0.0
    heading = "time,voltage_mV,position (in)"
    np.savetxt(
        "in.csv", np.delete(rows, np.s_[1500:1640], 0), "%.9g", ",", header=heading, comments=""
    )
    figures = json.loads(powerctl("identify", "in.csv", "--json")[1])
    clean = identify(short).figures
    for key in ("frequency_hz", "gain_m_per_s2_v"):
        assert figures[key] == pytest.approx(clean[key], rel=0.02)
    assert len(figures["warnings"]) == 2


def test_analyze_reads_the_experiments_own_table(powerctl, data, tmp_path):
    data.save(tmp_path / "experiment.csv")
    figures = json.loads(powerctl("analyze", "experiment.csv", "--json")[1])
    assert figures["frequency_hz"] == pytest.approx(2.599, rel=0.01)
