"""The benchmarks' peers must work, or the comparisons with them say nothing."""

import pytest

from benchmarks import peer_dampers
from benchmarks.feedback import shares
from support import moves

pytestmark = pytest.mark.slow
GANTRY = "gantry, 3 m"


def test_the_lqg_damps_a_kick_and_the_shaper_only_a_move():
    config = moves.tuned(GANTRY)
    lqg = shares(GANTRY, lambda plant: peer_dampers.lqg(config, plant.dt))
    shaper = shares(GANTRY, lambda _: peer_dampers.shaping(config, "zvd"))
    assert lqg[:, 1].max() < 0.05
    assert shaper[:, 1] == pytest.approx([1.0, 0.0], abs=0.02)
