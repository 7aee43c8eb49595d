import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from powerctl_ros.boards.protocol import SampleParser, encode_command
from support.firmware import Core

JUNK = st.lists(st.binary(max_size=9) | st.sampled_from([b"\xa5", b"\xa5\x5a", b"\xa5\xc3"])).map(
    b"".join
)


def powered(volts=4.0, ticks=8000):
    core = Core()
    core.receive(encode_command(0, 0.0))
    for number in range(1, ticks):
        core.receive(encode_command(number, volts))
        core.tick()
    return core


@given(JUNK, st.integers(0, 65535), st.integers(1, 30))
def test_python_finds_the_frame_after_any_junk_however_it_is_cut(junk, sensor, size):
    data, parser = junk + Core().tick(sensor)[1], SampleParser()
    frames = [frame for n in range(0, len(data), size) for frame in parser.feed(data[n : n + size])]
    assert [(frame.sequence, frame.sensor, frame.version) for frame in frames] == [(1, sensor, 2)]


@given(JUNK, st.integers(0, 10_000))
def test_c_finds_the_frame_after_any_junk(junk, millivolts):
    core = powered(ticks=2)
    core.receive(junk + encode_command(7, millivolts / 1000))
    assert core.tick()[0] == millivolts / 1000


def test_a_megabyte_of_random_bytes_moves_nothing_on_either_side():
    junk, core = random.Random(0).randbytes(1_000_000), powered(ticks=2)
    core.receive(junk)
    assert core.tick()[0] == 4.0
    assert SampleParser().feed(junk) == []


def test_every_flipped_bit_is_noticed():
    def flips(frame):
        number = int.from_bytes(frame, "little")
        return ((number ^ 1 << bit).to_bytes(len(frame), "little") for bit in range(8 * len(frame)))

    assert not any(SampleParser().feed(frame) for frame in flips(Core().tick(123)[1]))
    core = powered(ticks=2)
    core.receive(b"".join(flips(encode_command(5, 9.0))))
    assert core.tick()[0] == 4.0


@pytest.mark.parametrize(
    "still_sent", [b"", encode_command(7999, 4.0), encode_command(9000, 10.001)]
)
def test_without_new_valid_commands_the_firmware_holds_and_then_ramps_down(still_sent):
    core = powered()
    outputs = [core.receive(still_sent) or core.tick()[0] for _ in range(9200)]
    assert outputs[80] == 4.0 > outputs[99] == outputs[1080] > outputs[1099]
    assert outputs[3090] == pytest.approx(3.0, abs=0.01)
    assert outputs[-1] == 0.0


def test_after_a_reset_or_a_time_out_commands_are_ignored_until_0_v():
    for core in (Core(), powered(0.01, 10)):
        for _ in range(1200):
            core.tick()
        core.receive(encode_command(20, 4.0))
        assert core.tick()[0] == 0.0
        core.receive(encode_command(1, 0.0) + encode_command(2, 4.0))
        assert core.tick()[0] == 4.0
