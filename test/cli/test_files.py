"""Two jobs never mix their files, and a full disk costs no figures."""

import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path

import pytest

from powerctl_ros.recordings.errors import RecordingError
from powerctl_ros.recordings.recorder import Recorder
from support import ROOT
from support.processes import wait_for

POWERCTL = sys.executable, "-m", "powerctl_ros.cli"


@pytest.mark.slow
def test_a_second_job_is_refused_until_the_first_has_ended(processes, powerctl):
    first = processes.start(*POWERCTL, "simulate", "--duration", 80_000, "--out", "shared")
    first.await_text("simulating")
    second = ("simulate", "--duration", 0.1, "--out", "shared")
    status, _, error = powerctl(*second)
    assert status == 2
    assert "another powerctl is writing to shared" in error
    first.kill()
    first.wait()
    assert powerctl(*second)[0] == 0


@pytest.mark.slow
@pytest.mark.usefixtures("no_margins")
def test_an_earlier_report_is_kept_with_its_config(powerctl):
    pytest.importorskip("plotly")
    model = ROOT / "test" / "data" / "model_format_3.yaml"
    for limit in (0.9, 1.1):
        assert powerctl("tune", model, "--limit", limit, "--out", ".")[0] == 0
    for name, limit in (("tuning.1.html", 0.9), ("tuning.html", 1.1)):
        assert f"max_voltage: {limit}" in Path(name).read_text()


@pytest.mark.slow
def test_a_disk_that_fills_is_said_at_once_and_the_figures_are_printed(tmp_path):
    pytest.importorskip("rosbags")
    words = ("simulate", "--duration", "8", "--record", "bag", "--json")
    run = subprocess.run(
        [*POWERCTL, *words],
        cwd=tmp_path,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000)),
    )
    assert "the run goes on unrecorded" in run.stderr
    assert (run.returncode, json.loads(run.stdout)["samples"]) == (2, 16_000)


@pytest.mark.slow
def test_so_it_is_beside_a_live_run(tmp_path):
    pytest.importorskip("rosbags")
    warnings = []
    recorder = Recorder(tmp_path / "bag", warn=warnings.extend)
    resource.prlimit(recorder._child.pid, resource.RLIMIT_FSIZE, (50_000, 50_000))

    def write():
        recorder.write("measurement", 1, os.urandom(100_000))
        time.sleep(0.02)

    wait_for(lambda: warnings, "the warning", pause=write)
    assert "the bag is incomplete: File too large" in warnings[0]
    with pytest.raises(RecordingError, match="free some space"):
        recorder.close()
