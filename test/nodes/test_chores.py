"""Samples are answered in the middle of the filter's work, which comes out the same."""

from types import SimpleNamespace

import numpy as np
import pytest

pytest.importorskip("powerctl_ros.msg", reason="needs ROS 2 and the built messages")

from rclpy.parameter import Parameter

from powerctl_ros.analysis.simulation import simulate
from powerctl_ros.config import load_config
from powerctl_ros.control.yielding import give_way, giving_way_to
from powerctl_ros.nodes.damper.power_controller import PowerControllerNode
from powerctl_ros.nodes.runtime.chores import Chores

ELAPSED = []  # steps of the chores' clock


@pytest.fixture
def chores(monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: sum(ELAPSED))
    monkeypatch.setattr("powerctl_ros.nodes.runtime.chores.time", clock)
    monkeypatch.setattr(Chores, "unanswered", False)
    monkeypatch.setattr(Chores, "next_at", float("nan"))
    return Chores()


def work():
    ELAPSED.append(0.001)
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
    assert events == ["spin", "spin", "spin", "done"]


def test_samples_that_take_all_the_time_hold_a_job_up_by_no_more_than_10_ms(chores):
    Chores.unanswered, began = True, sum(ELAPSED)
    chores.add(lambda: [work() for _ in range(30)])
    chores.run_between(lambda _: ELAPSED.append(0.0005))
    assert 0.035 < sum(ELAPSED) - began < 0.0401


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
