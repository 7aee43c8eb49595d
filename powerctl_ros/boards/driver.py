"""The loop between a board and the guard. It needs no ROS, so it can park when ROS is gone."""

import collections
import contextlib
import math
import sys
import threading
import time
from collections.abc import Callable

from powerctl_ros.config.schema import VoiceCoilDriverConfig
from powerctl_ros.control.signals import PlantState, as_stamped
from powerctl_ros.safety.guard import Guard

from .board import Board, BoardError, Sample, one_line, open_board
from .calibration import MISSING, Calibration
from .thinning import Thinning

_LONGEST_LAG = 0.1  # s that samples may fall behind the host's clock
_CLOCK_TOLERANCE = 0.02  # a ceramic resonator is good to about 0.5 %
_OUTBOX = 1000  # samples; beyond that the oldest are dropped
_SWITCH_INTERVAL = 0.0005  # s
_RETRY = 0.005  # s between tries at a board that has failed
_STUCK_TIME = 1.0  # s without a write, after which a powered coil is reported
_LAST_TRY = 3.0  # s without a write, after which `close` gives up

_Taken = tuple[int, float, float, float]  # sequence, time, position, coil voltage


class Driver:
    """Reads, lets the guard decide, writes, and passes each sample to `publish`.

    The board has a thread of its own, and `publish(sequence, time, position)` another. So
    neither a stalled executor nor a slow middleware can hold up the guard. A third thread
    steps the guard while a `read` is blocked.
    `coil_voltage` belongs to the sample that is being published, however late that is.
    Raises `BoardError` if the board does not open.
    """

    def __init__(
        self, config: VoiceCoilDriverConfig, publish: Callable[[int, float, float], None]
    ) -> None:
        self.config = config
        self.guard = Guard(config.guard)
        self.board: Board = open_board(config)
        self._calibration = Calibration(config.calibration)
        self._publish = publish
        self._lock = threading.RLock()
        self._reading, self._writing = threading.Lock(), threading.Lock()
        self._reader = threading.Thread(target=self._run_reader, name="board", daemon=True)
        self._watcher = threading.Thread(target=self._run_watcher, name="watch", daemon=True)
        self._publisher = threading.Thread(target=self._run_publisher, name="publisher")
        self._outbox: collections.deque[_Taken] = collections.deque(maxlen=_OUTBOX)
        self.coil_voltage = self._written = 0.0
        self._mail = threading.Event()
        self._closing = self._broken = self._reopening = False
        self._count = 0
        self.overruns = 0  # samples that were read too late to be answered with time to spare
        self.skipped = 0  # samples that only the guard saw
        self._thinning = Thinning(config.guard.command_timeout)
        self._stamp = self._offset = self._least_lag = math.nan
        self._heard = self._cycled = self._wrote = self._on_time = self.board.clock()

    @property
    def stuck(self) -> str | None:
        """A sentence, if the coil is powered and neither we nor the board can lower it."""
        if self.board.watchdog or not self._written or self._unwritten_for < _STUCK_TIME:
            return None
        return f"writes fail, so the coil may still have {self._written:.1f} V; cut its power"

    @property
    def _unwritten_for(self) -> float:
        return self.board.clock() - self._wrote

    def start(self) -> None:
        """Run `cycle`, `watch` and `deliver` on their threads until `close`."""
        self._heard = self._cycled = self._wrote = self.board.clock()
        # Behind a busy thread, each system call here would wait 5 ms for the interpreter.
        sys.setswitchinterval(min(sys.getswitchinterval(), _SWITCH_INTERVAL))
        for thread in (self._reader, self._watcher, self._publisher):
            thread.start()

    def arm(self) -> str | None:
        """Power the coil. Returns the reason if that is refused."""
        with self._lock:
            return self.guard.arm() if self._calibration.given else MISSING

    def stop(self, notice: str | None = None) -> None:
        """Lower the load. `notice` says why, if it was not the user's wish."""
        with self._lock:
            self.guard.stop(notice)

    def trip(self, cause: str, detail: str) -> None:
        """Latch a fault that was seen outside the driver."""
        with self._lock:
            self.guard.trip(cause, detail)

    def clear(self) -> str | None:
        """Clear the fault, and open the board anew if it failed. Returns the reason if refused."""
        fault = self.guard.fault
        reopen = self._broken or (fault and fault.cause in ("sensor_silent", "sensor_lag"))
        down = self.guard.state is PlantState.OFF or self.stuck
        if reopen and down and (refusal := self._reopen()):
            return refusal
        with self._lock:
            return self.guard.clear()

    def close(self) -> None:
        """Lower the load, wait until it is down, and release the board."""
        self.stop()
        self._closing = True
        if self._publisher.is_alive():
            self._publisher.join()
        for thread in (self._reader, self._watcher):
            if thread.is_alive():
                thread.join(_STUCK_TIME)
        if not self._writing.locked():
            self._close_board()

    def cycle(self) -> None:
        """One read and one write. Never raises: whatever goes wrong becomes a fault."""
        with self._reading:
            try:
                samples = self.board.read()
            except Exception as error:
                samples = []
                self._board_failed(error)
                time.sleep(_RETRY)
            self._decide(samples)

    def watch(self) -> None:
        """Take the place of a `cycle` that is overdue."""
        if (
            self.board.clock() - self._heard > self.config.guard.sensor_timeout
            and not self._reopening
        ):
            self._decide([])

    def deliver(self) -> None:
        """Publish the samples that are waiting; only some, if the controller has to catch up."""
        guard = self.guard
        try:
            while self._outbox:
                sequence, stamp, position, self.coil_voltage = self._outbox.popleft()
                if guard.armed and not self._thinning.passes(stamp, self._stamp - guard.answered):
                    self.skipped += 1
                else:
                    self._publish(sequence, stamp, position)
        except Exception as error:
            self.trip("software_error", one_line(error))

    @property
    def _finished(self) -> bool:
        down = self.guard.state is PlantState.OFF and (self.board.watchdog or not self._written)
        return self._closing and (down or self._unwritten_for > _LAST_TRY)

    def _run_publisher(self) -> None:
        """The one thread that keeps the process alive, until the load is down."""
        while not self._finished:
            self._mail.wait(0.05)
            self._mail.clear()
            self.deliver()

    def _run_reader(self) -> None:
        while not self._finished:
            if self._reopening:
                time.sleep(_RETRY)
            else:
                self.cycle()

    def _run_watcher(self) -> None:
        while not self._finished:
            if not threading.main_thread().is_alive():
                self.stop()
                self._closing = True
            self.watch()
            due = self._heard + self.config.guard.sensor_timeout
            time.sleep(min(max(due - self.board.clock(), _RETRY), 0.05))

    def _decide(self, samples: list[Sample]) -> None:
        with self._lock:
            now = self.board.clock()
            try:
                taken = self._judge(samples, now)
            except Exception as error:
                taken = []
                self._board_failed(error)
            if not taken:
                self.guard.step_blind(now - self._heard, now - self._cycled)
            self._cycled = now
        if self._writing.acquire(blocking=False):
            try:
                self._write(self.guard.voltage)
            finally:
                self._writing.release()
        if self.stuck:
            with self._lock:
                self.guard.stuck_at(self._written)
        if taken:
            self._outbox.extend(taken)
            self._mail.set()

    def _write(self, voltage: float) -> None:
        try:
            self.board.write(voltage)
            self._written, self._wrote = voltage, self.board.clock()
        except Exception as error:
            self._board_failed(error)

    def _reopen(self) -> str | None:
        # A port that is closed during a read stays locked until the read returns.
        self._reopening = True
        try:
            if not self._reading.acquire(timeout=_STUCK_TIME):
                return "the board has not returned from a read or write; restart the driver"
            try:
                self._close_board()
                self.board = open_board(self.config)
                with self._lock:
                    self._broken, self._written, self.guard.voltage = False, 0.0, 0.0
                    self._offset = self._least_lag = math.nan
                    self._heard = self._cycled = self.board.clock()
                    self.guard.step_blind(0.0, 0.0)
            except Exception as error:
                return one_line(error)
            finally:
                self._reading.release()
        finally:
            self._reopening = False
        return None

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
            self.guard.expect_answer(stamp)
            taken.append(((self._count + self.board.lost) % 2**32, stamp, position, output))
        if taken:
            late = self._stamp - self.config.guard.command_timeout / 2
            self.overruns += sum(sample[1] < late for sample in taken)
            if self.board.holding:
                self.guard.hold()
            self._check_lag(now)
            self._heard = now
        return taken

    def _check_lag(self, now: float) -> None:
        lag = now - self._stamp
        allowed = self._least_lag + _CLOCK_TOLERANCE * (now - self._heard)
        self._least_lag = allowed if allowed < lag else lag
        behind = lag - self._least_lag
        if behind <= max(_LONGEST_LAG, self.config.guard.sensor_timeout):
            self._on_time = now
        elif now - self._on_time <= self.config.guard.hold_time or not self.guard.armed:
            self.guard.hold()
        else:
            detail = (
                f"samples arrive {behind * 1e3:.0f} ms late; lower sample_rate or the host's load"
            )
            self.guard.trip("sensor_lag", detail)

    def _board_failed(self, error: Exception) -> None:
        with self._lock:
            self._broken = True
            self.guard.trip("board_error", one_line(error))

    def _close_board(self) -> None:
        for last_act in (lambda: self.board.write(0.0), self.board.close):
            with contextlib.suppress(Exception):
                last_act()
