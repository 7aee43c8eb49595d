import csv
import doctest
import json
from pathlib import Path

import pytest

from powerctl_ros.config import load_config
from powerctl_ros.simulation import closed_loop, simulate, sweep, sweeps

GAIN = "power_controller.gain"
SHORT = ("simulate", "--config", "paper", "--duration", 5)


def test_each_run_is_the_one_that_set_gives_and_the_csv_and_python_agree(powerctl):
    status, out, _ = powerctl(*SHORT, "--sweep", f"{GAIN}=1.4, 2.4", "--json", "--out", "out")
    runs = json.loads(out)["runs"]
    assert (status, [run["values"] for run in runs]) == (0, [{GAIN: 1.4}, {GAIN: 2.4}])
    efforts = [run["effort_v2s"] for run in runs]
    alone = json.loads(powerctl(*SHORT, "--set", f"{GAIN}=1.4", "--json")[1])
    assert alone["effort_v2s"] == efforts[0] != efforts[1]
    rows = list(csv.DictReader(Path("out/sweep.csv").read_text().splitlines()))
    assert [(row[GAIN], float(row["effort_v2s"])) for row in rows] == [
        ("1.4", efforts[0]),
        ("2.4", efforts[1]),
    ]
    assert Path("out/sweep.png").read_bytes().startswith(b"\x89PNG")
    config = load_config("paper", {"plant_sim.duration": 5})
    assert sweep(config, {GAIN: [1.4]})["1.4"].metrics["effort_v2s"] == efforts[0]
    assert simulate(config).metrics["effort_v2s"] == efforts[1]


def test_the_docstring_examples_run():
    assert (doctest.testmod(closed_loop), doctest.testmod(sweeps)) == ((0, 3), (0, 3))


def test_two_flags_give_every_combination_and_a_list_is_one_value(powerctl):
    flags = ("power_controller.numerator=[0.15, 3400],[3000]", "plant_sim.seed=1,2")
    status, out, _ = powerctl("simulate", "--duration", 0.2, *(f"--sweep={f}" for f in flags))
    labels = [line.split("  ")[0] for line in out.splitlines()[1:5]]
    assert status == 0
    assert labels == [f"{a}, {b}" for a in ("[0.15, 3400.0]", "[3000.0]") for b in (1, 2)]


def test_a_run_with_a_fault_leaves_the_others_and_is_named(powerctl):
    laws = "power_controller.law=support.own_classes:FeedbackNan,predictive"
    status, out, err = powerctl("simulate", "--duration", 2, "--sweep", laws)
    assert status == 1
    assert [line.split()[-1] for line in out.splitlines()[1:3]] == ["law_failed", "none"]
    assert "returned volts = nan" in err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([GAIN], "node.parameter=A,B"),
        ([f"{GAIN}=1,,2"], "must be a number"),
        ([f"{GAIN}=1,-2"], "gain = -2: must be"),
        (["power_controller.gian=1,2"], f"did you mean {GAIN}?"),
        (["gain=1,2"], f"did you mean {GAIN}?"),
        (["power_controller.law=delayed,absent:Law"], "there is no module absent"),
        (["estimator.use_sim_time=true,false"], "changes no simulation"),
        ([f"{GAIN}=1", "--sweep", f"{GAIN}=2"], "name each parameter once"),
        ([f"{GAIN}={'1,' * 100}1"], "101 runs"),
        ([f"{GAIN}=1,2", "--record", "bag"], "a bag holds one run"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(powerctl, words, cause):
    status, out, err = powerctl("simulate", "--duration", 80000, "--sweep", *words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert not list(Path().iterdir())


def test_a_sweep_of_an_unused_setting_says_so_once(powerctl):
    err = powerctl("simulate", "--duration", 0.5, "--sweep", f"{GAIN}=1,2", "--json")[2]
    assert err.count(f"{GAIN} has no effect") == 1
