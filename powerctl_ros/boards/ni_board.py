"""A National Instruments device, through NI-DAQmx."""

import contextlib
import threading
import time
from collections.abc import Iterator

import nidaqmx
from nidaqmx.constants import (
    AcquisitionType,
    Level,
    ProductCategory,
    TerminalConfiguration,
    WatchdogAOExpirState,
)
from nidaqmx.errors import DaqError, DaqNotFoundError, DaqNotSupportedError
from nidaqmx.system import Device
from nidaqmx.system.watchdog import WatchdogTask
from nidaqmx.types import AOExpirationState, DOExpirationState

from powerctl_ros.config.schema import VoiceCoilDriverConfig

from .board import Board, BoardError, Sample, one_line

_WATCHDOG_TIME = 0.045  # s
_IO_TIMEOUT = 0.02  # s; the library's default is 10
_LATE = (-209800, -209801, -209802, -200714)
_TIMED_OUT = (-200284, -200474)
_NOT_TIMED = (-209857, -201410, -200077)
_NO_WATCHDOG = (-200662, -200452, -200197, -200077)
_NEEDS_RESET = (-201478, -201434, -200712)
_ADVICE = {
    -200220: "no such device; list yours with 'nilsdev', and set voice_coil_driver.nidaqmx",
    -200170: "no such channel; check voice_coil_driver.nidaqmx.input and .output",
    -50103: "the device is reserved; close the other program that uses it",
    -200678: "the watchdog expired and cut the output; the host stalled",
    -200714: "the driver could not move data fast enough; lower sample_rate",
    -209800: "a read came late; lower sample_rate, or use real-time priority",
    -209801: "a write came late; lower sample_rate, or use real-time priority",
    -209802: "a sample clock was missed; lower sample_rate, or use real-time priority",
    -209857: "the device has no hardware-timed single point; use another device",
    -201410: "the rate is too high for hardware-timed single point; lower sample_rate",
    -200662: "the device has no watchdog; fit an emergency stop",
}


@contextlib.contextmanager
def _plain_words() -> Iterator[None]:
    try:
        yield
    except (DaqNotFoundError, DaqNotSupportedError):
        raise BoardError("the NI-DAQmx driver is missing; run 'nidaqmx installdriver'") from None
    except DaqError as error:
        advice = _ADVICE.get(error.error_code, one_line(error))
        raise BoardError(f"NI-DAQmx error {error.error_code}: {advice}") from None


class NiBoard(Board):
    """The input is hardware-timed where the device allows it. The output is written on demand.

    A device that cannot have both its watchdog and the timed input keeps the watchdog. An X Series
    watchdog reaches digital lines only, so there it needs `enable_line`.
    """

    def __init__(self, config: VoiceCoilDriverConfig) -> None:
        super().__init__(config)
        self._tasks = contextlib.ExitStack()
        self._period = 1 / config.sample_rate
        self._due = self._last = 0.0
        self._timed = self._enabled = False
        self._open()
        self.watchdog = self._watchdog is not None
        timing = "hardware" if self._timed else "software"
        self.description = f"NI-DAQmx on {config.nidaqmx.input}, {timing}-timed"

    def read(self) -> list[Sample]:
        if not self._timed:
            now = time.monotonic()
            self._due = max(self._due + self._period, now)
            time.sleep(self._due - now)
        with _plain_words():
            try:
                volts = self._input.read(timeout=_IO_TIMEOUT + self._period)
            except DaqError as error:
                # A late read loses samples. Whether too many are lost is the guard's decision.
                if error.error_code in _LATE:
                    self._input.stop()
                    self._input.start()
                elif error.error_code not in _TIMED_OUT:
                    raise
                return []
        now = time.monotonic()
        if self._last:
            self.lost += max(int((now - self._last) / self._period) - 1, 0)
        self._last = now
        return [Sample(now, float(volts))]

    def write(self, volts: float) -> None:
        with _plain_words():
            if self._watchdog is not None:
                # Unpowered, an expiry does no harm. The watchdog may not restart beside tasks.
                if volts == 0.0 and self._watchdog.expired:
                    self.close()
                    self._open()
                    return
                self._watchdog.reset_timer()
            if self._enable is not None and self._enabled != (volts > 0.0):
                self._enable.write(volts > 0.0, timeout=_IO_TIMEOUT)
                self._enabled = volts > 0.0
            self._output.write(volts, timeout=_IO_TIMEOUT)

    def close(self) -> None:
        with contextlib.suppress(DaqError):
            self._tasks.close()

    def _open(self) -> None:
        settings = self.config.nidaqmx
        try:
            with _plain_words():
                # The watchdog has to start before any other task.
                self._watchdog: WatchdogTask | None = self._start_watchdog()
                with self._feeding():
                    self._output = self._tasks.enter_context(nidaqmx.Task())
                    self._output.ao_channels.add_ao_voltage_chan(
                        settings.output, min_val=0.0, max_val=self.config.guard.voltage_max
                    )
                    self._output.start()
                    self._output.write(0.0, timeout=_IO_TIMEOUT)
                    self._enable, self._enabled = self._start_enable_line(), False
                    self._input, self._timed = self._start_input()
        except BaseException:
            self.close()
            raise

    @contextlib.contextmanager
    def _feeding(self) -> Iterator[None]:
        """Opening a task can take longer than the watchdog waits."""
        done, watchdog = threading.Event(), self._watchdog

        def feed() -> None:
            with contextlib.suppress(DaqError):
                while watchdog is not None and not done.wait(_WATCHDOG_TIME / 4):
                    watchdog.reset_timer()

        feeder = threading.Thread(target=feed, name="watchdog")
        feeder.start()
        try:
            yield
        finally:
            done.set()
            feeder.join()

    def _start_enable_line(self) -> nidaqmx.Task | None:
        if not (line := self.config.nidaqmx.enable_line):
            return None
        task = self._tasks.enter_context(nidaqmx.Task())
        task.do_channels.add_do_chan(line)
        task.start()
        task.write(False, timeout=_IO_TIMEOUT)
        return task

    def _start_watchdog(self) -> WatchdogTask | None:
        settings = self.config.nidaqmx
        device = Device(_device(settings.enable_line or settings.output))
        if device.product_category == ProductCategory.C_SERIES_MODULE:
            device = device.compact_daq_chassis_device
        elif device.product_category == ProductCategory.X_SERIES_DAQ and not settings.enable_line:
            return None
        try:
            return self._watchdog_task(device.name)
        except DaqError as error:
            if error.error_code in _NEEDS_RESET:
                device.reset_device()
                return self._watchdog_task(device.name)
            if error.error_code not in _NO_WATCHDOG:
                raise
            return None

    def _watchdog_task(self, device: str) -> WatchdogTask:
        settings = self.config.nidaqmx
        with contextlib.ExitStack() as attempt:
            task = attempt.enter_context(WatchdogTask(device, timeout=_WATCHDOG_TIME))
            if settings.enable_line:
                task.cfg_watchdog_do_expir_states(
                    [DOExpirationState(settings.enable_line, Level.LOW)]
                )
            else:
                task.cfg_watchdog_ao_expir_states(
                    [AOExpirationState(settings.output, 0.0, WatchdogAOExpirState.VOLTAGE)]
                )
            task.clear_expiration()
            task.start()
            self._tasks.push(attempt.pop_all())
            return task

    def _start_input(self) -> tuple[nidaqmx.Task, bool]:
        modes = Device(_device(self.config.nidaqmx.input)).ai_samp_modes
        if AcquisitionType.HW_TIMED_SINGLE_POINT in modes:
            try:
                return self._input_task(timed=True), True
            except DaqError as error:
                if error.error_code not in _NOT_TIMED and self._watchdog is None:
                    raise
        return self._input_task(timed=False), False

    def _input_task(self, timed: bool) -> nidaqmx.Task:
        settings = self.config.nidaqmx
        with contextlib.ExitStack() as attempt:
            task = attempt.enter_context(nidaqmx.Task())
            task.ai_channels.add_ai_voltage_chan(
                settings.input,
                terminal_config=TerminalConfiguration[settings.terminal.upper()],
                min_val=settings.input_min,
                max_val=settings.input_max,
            )
            if timed:
                task.timing.cfg_samp_clk_timing(
                    self.config.sample_rate, sample_mode=AcquisitionType.HW_TIMED_SINGLE_POINT
                )
            task.start()
            self._tasks.push(attempt.pop_all())
            return task


def _device(channel: str) -> str:
    return channel.strip("/").partition("/")[0]
