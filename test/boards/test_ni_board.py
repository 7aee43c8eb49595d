"""The real nidaqmx Python layer, over a stand-in for NI's C library, as NI's own unit tests do."""

import itertools
from unittest import mock

import pytest

from powerctl_ros.boards import BoardError
from powerctl_ros.boards.board import open_board
from powerctl_ros.config import load_config

nidaqmx = pytest.importorskip("nidaqmx")
TIMED = nidaqmx.constants.AcquisitionType.HW_TIMED_SINGLE_POINT.value
CONFIG = load_config(None, {"voice_coil_driver.board": "nidaqmx"}).voice_coil_driver


def error(code):
    return nidaqmx.DaqError("NI's own words\nover several lines", code)


@pytest.fixture
def library(monkeypatch):
    from nidaqmx._base_interpreter import BaseInterpreter

    fake, numbers = mock.create_autospec(BaseInterpreter, instance=True), itertools.count()
    kinds = nidaqmx.constants.ChannelType
    fake.create_task.side_effect = lambda *_: (f"task{next(numbers)}", True)
    fake.create_watchdog_timer_task_ex.return_value = ("watchdog", True)
    fake.get_task_attribute_string.side_effect = lambda task, _: (
        "Dev1/ao0" if task == "task0" else "Dev1/ai0"
    )
    fake.get_read_attribute_string.return_value = "Dev1/ai0"
    fake.get_chan_attribute_int32.side_effect = lambda task, _, attribute: (
        (kinds.ANALOG_OUTPUT if task == "task0" else kinds.ANALOG_INPUT).value
        if attribute == 0x187F
        else nidaqmx.constants.UsageTypeAI.VOLTAGE.value
    )
    fake.get_device_attribute_int32_array.return_value = [TIMED]
    fake.get_watchdog_attribute_bool.return_value = False
    fake.write_analog_f64.return_value = 1

    def read(_task, _count, _timeout, _fill, buffer):
        buffer[:] = 2.5
        return buffer, 1

    fake.read_analog_f64.side_effect = read
    monkeypatch.setattr(nidaqmx.utils, "_select_interpreter", lambda *_, **__: fake)
    return fake


def written(library):
    return [float(call.args[-1]) for call in library.write_analog_f64.call_args_list]


def test_a_capable_device_is_timed_and_watched_with_the_watchdog_started_first(library):
    board = open_board(CONFIG)
    assert board.read()[0].volts == 2.5
    board.write(4.0)
    board.close()
    assert ("hardware-timed" in board.description, board.watchdog) == (True, True)
    assert library.start_task.call_args_list[0].args == ("watchdog",)
    assert library.cfg_watchdog_ao_expir_states.call_args.args[2].tolist() == [0.0]
    assert library.create_ai_voltage_chan.call_args.args[4:6] == (-10.0, 10.0)
    assert TIMED in library.cfg_samp_clk_timing.call_args.args
    assert library.read_analog_f64.call_args.args[2] < 0.05
    assert written(library) == [0.0, 4.0]
    assert library.clear_task.call_count == 3


def test_a_plain_device_is_software_timed_and_admits_to_no_watchdog(library):
    library.get_device_attribute_int32_array.return_value = []
    library.create_watchdog_timer_task_ex.side_effect = error(-200662)
    board = open_board(CONFIG)
    times = [board.read()[0].time for _ in range(21)]
    board.close()
    assert ("software-timed" in board.description, board.watchdog) == (True, False)
    assert times[-1] - times[0] > 0.009


def test_a_device_that_cannot_have_both_keeps_its_watchdog(library):
    library.cfg_samp_clk_timing.side_effect = error(-50103)
    board = open_board(CONFIG)
    board.close()
    assert ("software-timed" in board.description, board.watchdog) == (True, True)


def test_a_late_read_loses_a_sample_and_goes_on(library):
    board, read = open_board(CONFIG), library.read_analog_f64.side_effect
    library.read_analog_f64.side_effect = error(-209800)
    assert board.read() == []
    library.read_analog_f64.side_effect = read
    assert len(board.read()) == 1
    board.close()


def test_an_expired_watchdog_is_an_error_under_power_and_is_cleared_only_at_0_v(library):
    board = open_board(CONFIG)
    library.get_watchdog_attribute_bool.return_value = True
    library.write_analog_f64.side_effect = error(-200678)
    with pytest.raises(BoardError, match="watchdog expired"):
        board.write(4.0)
    assert not library.stop_task.called
    library.write_analog_f64.side_effect = None
    board.write(0.0)
    assert library.stop_task.call_args.args == ("watchdog",)
    board.close()


@pytest.mark.parametrize(
    ("failure", "words"),
    [
        (error(-200220), "no such device"),
        (error(-50103), "reserved"),
        (error(-1), "NI's own words"),
        (nidaqmx.errors.DaqNotFoundError("x"), "installdriver"),
    ],
)
def test_errors_come_as_one_plain_line_and_leave_no_task_open(library, failure, words):
    library.create_ao_voltage_chan.side_effect = failure
    with pytest.raises(BoardError, match=words) as caught:
        open_board(CONFIG)
    assert "\n" not in str(caught.value)
    assert library.clear_task.call_count == 2
