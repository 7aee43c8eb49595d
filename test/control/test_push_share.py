import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from powerctl_ros.control.rig.push_share import PushShare


@given(st.integers(0, 40), st.floats(0.1, 5.0), st.sampled_from([-1, 1]))
def test_a_push_shows_for_as_long_as_it_is_on_a_lagging_coil(lag, size, sign):
    base = 4.0 + 1e-4 * np.arange(200)
    push = np.where(abs(np.arange(200) - 80) < 30, sign * size, 0.0)
    share = PushShare()
    for n in range(lag, 200):
        share.command(base[n] + push[n], push[n])
        coil = base[n - lag] + push[n - lag]
        found = share.base_voltage(coil, True)
        assert coil - found == pytest.approx(push[n - lag], abs=0.005)
        assert push[n] or push[n - lag] or found == coil


def test_a_step_of_the_regulator_after_a_push_is_no_push():
    share = PushShare()
    share.command(4.2, 0.2)
    share.command(4.0, 0.0)
    assert share.base_voltage(4.0, True) == 4.0
    share.command(5.0, 0.0)
    assert share.base_voltage(4.0, True) == 4.0


def test_a_coil_that_does_not_obey_leaves_the_base_to_the_command():
    share = PushShare()
    share.command(4.0, 0.0)
    assert share.base_voltage(0.0, False) == 4.0
