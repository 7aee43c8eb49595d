"""Experiments and results, when the disk is full or the folder takes no file."""

import contextlib
import math
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

from powerctl_ros.commissioning.experiment import Experiment
from powerctl_ros.commissioning.experiment_file import ExperimentFile
from powerctl_ros.files.whole import write_text
from support.experiments import Truth, record

ROWS = np.column_stack([np.arange(5000) / 100, np.random.default_rng(0).normal(size=(5000, 2))])


@contextlib.contextmanager
def full_after(size):
    """No file may grow beyond `size` bytes."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def rows_of(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


class Logged(Experiment):
    def step(self, t, y, active=True, total=math.nan, base=math.nan):
        self.rows.extend((t, total, y))
        return total

    def add(self, rows):
        for t, u, y in rows:
            self.step(t, y, total=u)


def log(path, rows, experiment=None):
    """Add `rows`, and wait until they are on disk."""
    file = ExperimentFile(path, experiment := experiment or Logged())
    experiment.add(rows)
    while path.read_text().count("\n") <= len(rows):
        time.sleep(0.01)
    return file


def test_rows_are_on_disk_before_the_file_is_closed(tmp_path):
    file = log(path := tmp_path / "experiment.csv", ROWS)
    assert rows_of(path) == pytest.approx(ROWS)
    file.close()


def test_with_no_room_anywhere_the_whole_rows_so_far_stay_and_the_error_counts_them(tmp_path):
    file = log(path := tmp_path / "experiment.csv", ROWS[:100], experiment := Logged())
    with full_after(path.stat().st_size + 10), pytest.raises(OSError, match="100 of 5000 rows"):
        experiment.add(ROWS[100:])
        file.close()
    assert (rows_of(path), list(tmp_path.iterdir())) == (pytest.approx(ROWS[:100]), [path])


def test_what_its_folder_cannot_take_is_kept_in_the_temporary_one(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (folder := tmp_path / "out").mkdir()
    file = log(folder / "experiment.csv", ROWS)
    folder.rename(tmp_path / "unmounted")
    file.close()
    assert rows_of(file.path) == pytest.approx(ROWS)
    assert str(file.path) in file.trouble


def test_a_write_that_fails_leaves_the_old_file_and_names_it(tmp_path):
    (path := tmp_path / "tuned.yaml").write_text("old")
    with full_after(100), pytest.raises(OSError) as caught:
        write_text(path, "new" * 100, lambda old: old.unlink())
    assert (caught.value.filename, list(tmp_path.iterdir())) == (str(path), [path])
    assert path.read_text() == "old"


def test_a_report_that_does_not_fit_is_named_and_the_model_is_whole(powerctl):
    words = (record(Truth()).save("in.csv"), "--input", "cmd", "--output", "sensor", "--out", "o")
    import plotly.subplots  # noqa: F401 (its byte code is written now, and not under the limit)

    with full_after(1_000_000):
        status, _, error = powerctl("identify", *words)
    assert status == 2
    assert "report.html: File too large; free some space" in error
    assert [path.name for path in Path("o").iterdir()] == ["model.yaml"]


def test_the_folder_is_tried_before_the_machine_moves(powerctl, monkeypatch):
    monkeypatch.setattr("powerctl_ros.cli.identify._run", lambda *_: pytest.fail("moved"))
    with full_after(0):
        status, _, error = powerctl("identify", "--out", "full")
    assert (status, error.startswith("powerctl identify: full: ")) == (2, True)


def test_an_experiment_outlives_a_fit_that_fails(powerctl, monkeypatch):
    def run(experiment, *_):
        experiment.rows.extend(ROWS.ravel())
        experiment.finished = True

    pytest.importorskip("powerctl_ros.msg")
    monkeypatch.setattr("powerctl_ros.nodes.experiment.run_experiment", run)
    words = ("--plant=external", "--output=/sensor.data", "--limit=1", "--arm", "--out", ".")
    assert powerctl("identify", *words)[0] == 1
    assert rows_of("experiment.csv") == pytest.approx(ROWS)
