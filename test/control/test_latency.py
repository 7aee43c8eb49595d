import pytest
from hypothesis import given
from hypothesis import strategies as st

from powerctl_ros.control.rig.latency import Latency

NOTICES = (0.005, 0.2, 0.03, 0.15, 0.08)


def landing(notice, trip, lag):
    return max(notice, trip) + lag


@given(st.floats(0.005, 0.1), st.floats(0, 0.1))
def test_the_fit_foretells_when_each_switch_lands(trip, lag):
    latency = Latency()
    for notice in NOTICES * 3:
        latency.see(notice, landing(notice, trip, lag))
    fitted = latency.fit(0.005, 0.0, 0.002)
    for notice in NOTICES:
        assert landing(notice, *fitted) == pytest.approx(landing(notice, trip, lag), abs=0.0045)


def test_one_stalled_switch_teaches_nothing():
    latency = Latency()
    latency.see(0.01, 0.3)
    assert latency.fit(0.005, 0.0, 0.002) == (0.005, 0.0)
