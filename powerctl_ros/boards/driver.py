"""The loop between a board and the guard. It needs no ROS, so it can park when ROS is gone."""

import collections
import contextlib
import math
import sys
import threading
import time
from collections.abc import Callable

from powerctl_ros.config.schema import VoiceCoilDriverConfig
from powerctl_ros.safety.guard import Guard
from powerctl_ros.control.signals import PlantState, as_stamped

from .board import Board, BoardError, Sample, one_line, open_board
from .calibration import MISSING, Calibration

_LONGEST_LAG = 0.1  # s that samples may fall behind the host's clock
_CLOCK_TOLERANCE = 0.02  # a ceramic resonator is good to about 0.5 %
_OUTBOX = 1000  # samples; beyond that the oldest are dropped
_SWITCH_INTERVAL = 0.0005  # s
_RETRY = 0.005  # s between tries at a board that has failed

_Taken = tuple[int, float, float, float]  # sequence, time, position, coil voltage


class Driver:
    """Reads, lets the guard decide, writes, and passes each sample to `publish`.

    The board has a thread of its own, and `publish(sequence, time, position)` another. So
    neither a stalled executor nor a slow middleware can hold up the guard.
    `coil_voltage` belongs to the sample that is being published, however late that is.
    Raises `BoardError` if the board does not open.
    """

    def __init__(
        self,
        config: VoiceCoilDriverConfig,
        publish: Callable[[int, float, float], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.config = config
        self.guard = Guard(config.guard)
        self.board: Board = open_board(config)
        self._calibration = Calibration(config.calibration)
        self._publish, self._clock = publish, clock
        self._lock = threading.RLock()
        self._thread = threading.Thread(target=self._run, name="board")
        self._publisher = threading.Thread(target=self._run_publisher, name="publisher")
        self._outbox: collections.deque[_Taken] = collections.deque(maxlen=_OUTBOX)
        self.coil_voltage = self._written = 0.0
        self._mail = threading.Event()
        self._closing = self._broken = False
        self._count = 0
        self.overruns = 0  # samples that had to wait for a later one
        self._stamp = self._offset = self._least_lag = math.nan
        self._heard = self._cycled = clock()

    def start(self) -> None:
        """Run `cycle` and `deliver` on their threads until `close`."""
        self._heard = self._cycled = self._clock()
        # Behind a busy thread, each system call here would wait 5 ms for the interpreter.
        sys.setswitchinterval(min(sys.getswitchinterval(), _SWITCH_INTERVAL))
        self._thread.start()
        self._publisher.start()

    def arm(self) -> str | None:
        """Power the coil. Returns the reason if that is refused."""
        with self._lock:
            return self.guard.arm() if self._calibration.given else MISSING

    def stop(self) -> None:
        """Lower the load."""
        with self._lock:
            self.guard.stop()

    def trip(self, cause: str, detail: str) -> None:
        """Latch a fault that was seen outside the driver."""
        with self._lock:
            self.guard.trip(cause, detail)

    def clear(self) -> str | None:
        """Clear the fault, and open the board anew if it failed. Returns the reason if refused."""
        fault = self.guard.fault
        reopen = self._broken or (fault and fault.cause in ("sensor_silent", "sensor_lag"))
        if reopen and self.guard.state is PlantState.OFF:
            with self._lock:
                self._close_board()
                try:
                    self.board = open_board(self.config)
                except Exception as error:
                    return one_line(error)
                self._broken = False
                self._offset = self._least_lag = math.nan
                self._heard = self._clock()
        with self._lock:
            return self.guard.clear()

    def close(self) -> None:
        """Lower the load, wait until it is down, and release the board."""
        self.stop()
        self._closing = True
        for thread in (self._thread, self._publisher):
            if thread.is_alive():
                thread.join()
        self._close_board()

    def cycle(self) -> None:
        """One read and one write. Never raises: whatever goes wrong becomes a fault."""
        board = self.board
        try:
            samples = board.read()
        except Exception as error:
            samples = []
            self._board_failed(board, error)
            time.sleep(_RETRY)
        with self._lock:
            if board is not self.board:
                return
            now = self._clock()
            try:
                taken = self._judge(samples, now)
            except Exception as error:
                taken = []
                self._board_failed(board, error)
            if not taken:
                self.guard.step_blind(now - self._heard, now - self._cycled)
            self._cycled = now
            try:
                board.write(self.guard.voltage)
                self._written = self.guard.voltage
            except Exception as error:
                self._board_failed(board, error)
        if taken:
            self._outbox.extend(taken)
            self._mail.set()

    def deliver(self) -> None:
        """Publish the samples that are waiting."""
        try:
            while self._outbox:
                sequence, stamp, position, self.coil_voltage = self._outbox.popleft()
                self._publish(sequence, stamp, position)
        except Exception as error:
            self.trip("software_error", one_line(error))

    def _run_publisher(self) -> None:
        while self._thread.is_alive():
            self._mail.wait(_RETRY)
            self._mail.clear()
            self.deliver()

    def _run(self) -> None:
        while not (self._closing and self.guard.state is PlantState.OFF):
            if not threading.main_thread().is_alive():
                self.stop()
                self._closing = True
            self.cycle()

    def _judge(self, samples: list[Sample], now: float) -> list[_Taken]:
        taken = []
        outputs = self.board.output_readback() if samples else None
        outputs = [self._written] * len(samples) if outputs is None else outputs
        if len(outputs) != len(samples):
            raise BoardError("output_readback must give one voltage for each sample of read")
        for (board_time, volts), output in zip(samples, outputs, strict=True):
            if not math.isfinite(self._offset):
                start = (
                    time.time() if math.isnan(self._stamp) else max(time.time(), self._stamp + 1e-3)
                )
                self._offset = start - board_time
            stamp = board_time + self._offset
            if not math.isfinite(stamp) or stamp <= self._stamp:
                continue
            self._stamp = stamp = as_stamped(stamp)
            self._count += 1
            position = self._calibration.position(volts)
            self.guard.step(stamp, position)
            taken.append(((self._count + self.board.lost) % 2**32, stamp, position, output))
        if taken:
            self.overruns += len(taken) - 1
            self._check_lag(now)
            self._heard = now
        return taken

    def _check_lag(self, now: float) -> None:
        lag = now - self._stamp
        allowed = self._least_lag + _CLOCK_TOLERANCE * (now - self._heard)
        self._least_lag = allowed if allowed < lag else lag
        behind = lag - self._least_lag
        if self.guard.armed and behind > max(_LONGEST_LAG, self.config.guard.sensor_timeout):
            detail = (
                f"samples arrive {behind * 1e3:.0f} ms late; lower sample_rate or the host's load"
            )
            self.guard.trip("sensor_lag", detail)

    def _board_failed(self, board: Board, error: Exception) -> None:
        with self._lock:
            if board is self.board:
                self._broken = True
                self.guard.trip("board_error", one_line(error))

    def _close_board(self) -> None:
        for last_act in (lambda: self.board.write(0.0), self.board.close):
            with contextlib.suppress(Exception):
                last_act()
