"""The compiled sketch under simavr, in stepped time."""

import contextlib
import itertools

import pytest

from powerctl_ros.boards.protocol import SampleParser, encode_command
from support.bench import Bench
from support.sketch import Sketch, needs_simavr

pytestmark = needs_simavr
_NUMBERS = itertools.count()


def run(sketch, ticks, volts=None, sensor=0):
    parser, outputs, frames = SampleParser(), [], []
    for _ in range(ticks):
        if volts is not None:
            sketch.receive(encode_command(next(_NUMBERS), volts))
        output, data = sketch.tick(sensor)
        outputs.append(output)
        frames += parser.feed(data)
    return outputs, frames


@pytest.fixture
def powered():
    sketch = Sketch()
    run(sketch, 100, 0.0)
    run(sketch, 8000, 4.0)
    return sketch


def test_it_sends_one_frame_a_tick_with_ten_bits_of_the_sensor(powered):
    outputs, frames = run(powered, 60, sensor=32768)
    assert len(frames) in (59, 60)
    assert [frame.sequence - frames[0].sequence for frame in frames] == list(range(len(frames)))
    assert frames[-1].sensor == pytest.approx(32768, abs=64)
    assert set(outputs) == {4.0}


def test_a_hung_sketch_unpowers_the_coil_and_starts_again_latched(powered):
    powered.hang()
    outputs, frames = run(powered, 1000)
    assert outputs[400] == 4.0
    assert not any(outputs[600:])
    assert frames[-1].latched
    assert frames[-1].sequence < 500


def test_behind_batching_usb_it_damps_with_no_overruns_and_rides_out_a_pause():
    with contextlib.closing(Bench(core=Sketch())) as bench:
        bench.lift().run(1.0, batch=8)
        assert (bench.driver.overruns, bench.driver.board.lost, bench.guard.holds) == (0, 0, 0)
        bench.run(0.15, host=False).run(1.0, batch=8)
        assert (bench.guard.fault, bench.guard.holds) == (None, 1)
        assert bench.rig.amplitude() < 2e-4
