import pytest

from powerctl_ros.control.hold import Hold
from powerctl_ros.control.signals import Compensation, Plan


def test_a_compensation_applies_at_its_time_and_expires():
    hold = Hold()
    hold.receive(Compensation(0.9, 1, 0.5, 1.0, 1.2))
    assert [hold.at(t) for t in (0.95, 1.0, 1.19, 1.2)] == [0.0, 0.5, 0.5, 0.0]


def test_a_late_compensation_is_counted_and_a_reordered_or_broken_one_ignored():
    hold = Hold()
    hold.at(1.1)
    hold.receive(Compensation(0.9, 2, 0.5, 1.0, 1.2))
    hold.receive(Compensation(0.7, 1, -0.5, 0.8, 1.2))
    hold.receive(Compensation(1.0, 3, float("nan"), 1.0, 1.2))
    hold.receive(Compensation(1.0, 4, -0.5, 1.0, 1.2, trim=float("nan")))
    assert (hold.at(1.11), hold.late) == (0.5, 1)


def test_a_compensation_is_bounded_and_one_from_the_future_blocks_nothing():
    hold = Hold(3.0)
    hold.at(1.0)
    hold.receive(Compensation(31.0, 1, 1.0, 1.0, 40.0))
    hold.receive(Compensation(1.0, 2, -100.0, 1.0, 2.0))
    assert (hold.at(1.1), hold.limited) == (-3.0, 1)


def test_a_trim_ends_the_push_and_is_left_for_the_integral():
    hold = Hold()
    hold.receive(Compensation(0.0, 1, 1.0, 0.1, 1.0))
    hold.receive(Compensation(0.1, 2, 0.0, 0.3, 0.3, trim=0.2))
    assert [hold.at(t) for t in (0.2, 0.3, 0.4)] == [1.0, 0.0, 0.0]
    assert hold.trim == 0.2


def test_a_plan_is_played_as_ramps_within_the_limit_and_expires():
    hold = Hold(0.5)
    hold.receive(Plan(1.0, 1, 0.25, (0.0, 0.4, -0.8, -0.4)))
    pushes = [hold.at(t) for t in (0.9, 1.125, 1.375, 1.5, 1.7, 1.75)]
    assert pushes == pytest.approx([0.0, 0.2, -0.2, -0.5, -0.48, 0.0])


def test_a_broken_or_older_plan_is_ignored_and_a_compensation_ends_one():
    hold = Hold()
    hold.receive(Plan(1.0, 1, 1.0, (0.5, 0.5)))
    for time, step, push in ((0.5, 1.0, 0.0), (1.1, 1.0, float("nan"))):
        hold.receive(Plan(time, 2, step, (push, push)))
    hold.receive(Compensation(1.2, 3, 0.0, 1.3, 1.3))
    assert [hold.at(t) for t in (1.25, 1.35)] == [0.5, 0.0]


def test_a_plan_whose_pieces_take_no_time_ends_the_push():
    hold = Hold()
    hold.receive(Plan(1.0, 1, 1.0, (0.5, 0.5)))
    hold.receive(Plan(1.1, 2, 0.0, (0.5, 0.5)))
    assert [hold.at(t) for t in (1.05, 1.25)] == [0.5, 0.0]
