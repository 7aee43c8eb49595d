"""The real nidaqmx Python layer, over a stand-in for NI's C library, as NI's own unit tests do."""

import contextlib
import itertools
from dataclasses import replace
from unittest import mock

import pytest

from powerctl_ros.boards import BoardError
from powerctl_ros.boards.board import open_board
from powerctl_ros.config import load_config
from support.processes import wait_for

nidaqmx = pytest.importorskip("nidaqmx")
TIMED = nidaqmx.constants.AcquisitionType.HW_TIMED_SINGLE_POINT.value
CATEGORY = nidaqmx.constants.ProductCategory
CONFIG = load_config(None, {"voice_coil_driver.board": "nidaqmx"}).voice_coil_driver


def error(code):
    return nidaqmx.DaqError("NI's own words\nover several lines", code)


@pytest.fixture
def library(monkeypatch):
    from nidaqmx._base_interpreter import BaseInterpreter

    fake, numbers = mock.create_autospec(BaseInterpreter, instance=True), itertools.count()
    kinds = nidaqmx.constants.ChannelType
    channels = {}

    def creates(kind):
        return lambda task, name, *_: channels.update({task: (name, kind)})

    fake.create_ao_voltage_chan.side_effect = creates(kinds.ANALOG_OUTPUT)
    fake.create_ai_voltage_chan.side_effect = creates(kinds.ANALOG_INPUT)
    fake.create_do_chan.side_effect = creates(kinds.DIGITAL_OUTPUT)
    fake.get_write_attribute_uint32.return_value = 1
    fake.create_task.side_effect = lambda *_: (f"task{next(numbers)}", True)
    fake.create_watchdog_timer_task_ex.return_value = ("watchdog", True)
    fake.get_task_attribute_string.side_effect = lambda task, _: channels.get(task, [""])[0]
    fake.get_read_attribute_string.return_value = "Dev1/ai0"
    fake.get_chan_attribute_int32.side_effect = lambda task, _, attribute: (
        channels[task][1].value
        if attribute == 0x187F
        else nidaqmx.constants.UsageTypeAI.VOLTAGE.value
    )
    fake.get_device_attribute_int32_array.return_value = [TIMED]
    fake.get_watchdog_attribute_bool.return_value = False
    fake.get_device_attribute_int32.return_value = CATEGORY.M_SERIES_DAQ.value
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
    assert "hardware-timed" in board.description
    assert board.watchdog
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
    assert "software-timed" in board.description
    assert not board.watchdog
    assert times[-1] - times[0] > 0.009


def test_a_device_that_cannot_have_both_keeps_its_watchdog(library):
    library.cfg_samp_clk_timing.side_effect = error(-50103)
    board = open_board(CONFIG)
    board.close()
    assert "software-timed" in board.description
    assert board.watchdog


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
    assert not library.clear_task.called
    library.write_analog_f64.side_effect = None
    board.write(0.0)
    calls = [
        call[0] for call in library.method_calls if call[0].startswith(("clear_t", "create_w"))
    ]
    assert calls[1:] == ["clear_task"] * 3 + ["create_watchdog_timer_task_ex"]
    board.close()


def test_an_x_series_has_a_watchdog_only_through_an_enable_line(library):
    library.get_device_attribute_int32.return_value = CATEGORY.X_SERIES_DAQ.value
    with contextlib.closing(open_board(CONFIG)) as board:
        assert not board.watchdog
    wired = replace(CONFIG, nidaqmx=replace(CONFIG.nidaqmx, enable_line="Dev1/port0/line0"))
    with contextlib.closing(open_board(wired)) as board:
        for volts in (4.0, 4.1, 0.0):
            board.write(volts)
        assert board.watchdog
    _, line, levels = library.cfg_watchdog_do_expir_states.call_args.args
    assert (line, list(levels)) == ("Dev1/port0/line0", [nidaqmx.constants.Level.LOW.value])
    states = [bool(call.args[-1]) for call in library.write_digital_lines.call_args_list]
    assert states == [False, True, False]


def test_on_compact_daq_the_watchdog_is_the_chassis_which_is_reset_after_an_expiry(library):
    library.get_device_attribute_int32.return_value = CATEGORY.C_SERIES_MODULE.value
    library.get_device_attribute_string.return_value = "cDAQ1"
    library.create_watchdog_timer_task_ex.side_effect = [error(-201478), ("watchdog", True)]
    with contextlib.closing(open_board(CONFIG)) as board:
        assert board.watchdog
    assert library.create_watchdog_timer_task_ex.call_args.args[0] == "cDAQ1"
    assert library.reset_device.call_args.args == ("cDAQ1",)


def test_the_watchdog_is_fed_while_a_task_is_slow_to_open(library):
    def fed_twice(*_):
        before = library.control_watchdog_task.call_count
        wait_for(lambda: library.control_watchdog_task.call_count > before + 1, "feeding", 5)

    library.cfg_samp_clk_timing.side_effect = fed_twice
    with contextlib.closing(open_board(CONFIG)) as board:
        assert "hardware-timed" in board.description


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
