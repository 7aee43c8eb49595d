import json
import os
import shutil
import subprocess
import sys

import pytest

from powerctl_ros.nodes.startup.scheduling import tune_scheduling
from support import ROOT


def test_simulate_prints_its_figures_and_leaves_its_files(powerctl, tmp_path):
    status, out, _ = powerctl("simulate", "--duration", 8, "--json", "--out", "here")
    figures = json.loads(out)
    assert status == 0
    assert figures["residual_amplitude_m"] < 2e-4 < figures["settling_time_s"]
    assert figures["commutations_per_period"] == pytest.approx(2, abs=0.2)
    assert "here/run.png" in figures["files"]
    assert all((tmp_path / name).stat().st_size for name in figures["files"])


def test_a_fault_is_exit_status_1(powerctl):
    status, out, _ = powerctl("simulate", "--set", "power_controller.enabled=false", "--json")
    assert (status, json.loads(out)["fault"]["cause"]) == (1, "amplitude")


def test_a_run_shorter_than_one_window_has_no_residual(powerctl):
    assert "too few samples" in powerctl("simulate", "--duration", 0.001)[1]


@pytest.mark.slow
def test_paper_redraws_the_experiments(powerctl):
    figures = json.loads(powerctl("paper", "--json")[1])
    assert len(figures["files"]) == 2
    assert figures["K = 1.4, no friction"]["residual_amplitude_m"] < 1e-3
    assert figures["K = 4.24, no friction"]["residual_amplitude_m"] > 1e-2


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("simulate", "--set", "pi_regulator.kp"), "node.parameter=value"),
        (("simulate", "--set", "estimator.tau=1"), "aliases"),
        (("simulate", "--config", "none.yaml"), "No such file"),
        (("simulate", "--duration", "nan"), "above 0"),
        (("simulate", "--duration", "1e9"), "from 0 to 86400"),
        (("simulate", "--scenario", "x"), "invalid choice"),
        (("simulate", "--out", "/dev/null/x"), "--out"),
        (("run", "--plant", "hardware", "--arm"), "voice_coil_driver.calibration"),
        (("identify", "--plant", "hardware"), "--arm"),
        (("analyze", "none.csv"), "No such file"),
        (("analyze", ROOT / "LICENSE"), "no columns of numbers"),
        (("tune", ROOT / "config/default.yaml"), "format_version"),
    ],
)
def test_bad_input_gives_one_line_and_status_2(powerctl, words, cause):
    status, out, err = powerctl(*words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_scheduling_that_is_not_permitted_is_said_plainly(monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    pinning, priority = tune_scheduling(50, [4000])
    assert "choose from" in pinning
    assert "limits.conf" in priority


@pytest.mark.slow
def test_a_built_wheel_simulates_without_ros_and_says_what_run_lacks(tmp_path):
    pytest.importorskip("wheel")
    source = shutil.copytree(
        ROOT, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "build", "results")
    )
    install = [
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        tmp_path / "site",
        source,
    ]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    shutil.rmtree(source)
    without_ros = (
        "import sys; sys.modules['rclpy'] = None; from powerctl_ros.cli import main; "
        "sys.exit(main())"
    )

    def run(*words):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        command = [sys.executable, "-c", without_ros, *words]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    simulated = run("simulate", "--config", "paper", "--duration", "1", "--json")
    assert json.loads(simulated.stdout)["samples"] == 2000
    refused = run("run")
    assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)
    assert "needs ROS 2" in refused.stderr


def test_the_version_is_the_manifests(powerctl):
    status, out, _ = powerctl("--version")
    assert status == 0
    assert f"<version>{out.split()[1]}</version>" in (ROOT / "package.xml").read_text()
