"""Samples are answered in the middle of the filter's work, which comes out the same."""

import time

import numpy as np
import pytest

pytest.importorskip("powerctl_ros.msg", reason="needs ROS 2 and the built messages")

from rclpy.parameter import Parameter

from powerctl_ros.analysis.simulation import simulate
from powerctl_ros.config import load_config
from powerctl_ros.control.yielding import give_way, giving_way_to
from powerctl_ros.nodes.damper.power_controller import PowerControllerNode
from powerctl_ros.nodes.runtime.chores import Chores


@pytest.fixture
def chores(monkeypatch):
    monkeypatch.setattr(Chores, "unanswered", False)
    monkeypatch.setattr(Chores, "next_at", float("nan"))
    return Chores()


def work():
    time.sleep(0.001)
    give_way()


def test_the_filter_and_the_planner_give_way_many_times_a_block_and_give_the_same_result():
    config, calls = load_config(None, {"plant_sim.duration": 2}), []
    with giving_way_to(lambda: calls.append(1)):
        paused = simulate(config).trace.figures()
    assert (paused, len(calls) > 15 * 2 * 60) == (simulate(config).trace.figures(), True)


def test_a_job_goes_on_only_once_the_sample_has_its_command(chores):
    events = []

    def spin_once(_):
        events.append("spin")
        Chores.unanswered = len(events) < 3

    chores.add(lambda: (work(), events.append("done")))
    chores.run_between(spin_once)
    assert events[-1] == "done"
    assert 2 <= len(events) <= 4  # fewer only if the host has stalled


def test_a_job_ends_though_no_command_ever_comes(chores):
    Chores.unanswered, done = True, []
    chores.add(lambda: done.extend(work() for _ in range(5)))
    chores.run_between(time.sleep)
    assert len(done) == 5


def test_a_callback_is_outside_the_jobs_numpy_settings_and_its_failure_is_not_swallowed(chores):
    def job():
        with np.errstate(divide="raise"), pytest.warns(RuntimeWarning):
            try:
                work()
            except ValueError:
                pytest.fail("the job caught another's error")

    def spin_once(_):
        give_way()
        raise ValueError(np.float64(1.0) / 0.0)

    chores.add(job)
    with pytest.raises(ValueError, match="inf"):
        chores.run_between(spin_once)


def test_a_live_change_waits_for_the_work_that_it_has_interrupted(probe):
    node = probe.add(PowerControllerNode)
    with node.working():
        assert node.set_parameters([Parameter("max_voltage", value=1.0)])[0].successful
        assert node.config.power_controller.max_voltage == 3.0
    assert node.config.power_controller.max_voltage == 1.0
