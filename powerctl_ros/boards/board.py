"""The interface of a board."""

import abc
import time
from typing import NamedTuple

from powerctl_ros.config import ConfigError
from powerctl_ros.config.own_classes import load_class
from powerctl_ros.config.schema import VoiceCoilDriverConfig

_BUILT_IN = {
    "serial": "powerctl_ros.boards.serial_board:SerialBoard",
    "nidaqmx": "powerctl_ros.boards.ni_board:NiBoard",
}


class BoardError(Exception):
    """The board failed. The message is one line with the cause and the fix."""


class Sample(NamedTuple):
    """The sensor's `volts` at `time`, in seconds on any steady clock."""

    time: float
    volts: float


class Board(abc.ABC):
    """One analogue input and one analogue output. The constructor opens it, with no output."""

    description = "a board of your own"
    watchdog = False  # whether the board takes the voltage down by itself when writes stop
    holding = False  # whether it is holding its output, because writes have not reached it
    lost = 0  # samples that never arrived

    def __init__(self, config: VoiceCoilDriverConfig) -> None:
        self.config = config

    @abc.abstractmethod
    def read(self) -> list[Sample]:
        """The samples since the last call. Waits for one, but for about 10 ms at most."""

    def clock(self) -> float:
        """The steady seconds by which this board is judged. A simulated one has its own."""
        return time.monotonic()

    def output_readback(self) -> list[float] | None:
        """The output in volts at each sample of the last `read`, if the board reports it."""
        return None

    @abc.abstractmethod
    def write(self, volts: float) -> None:
        """Set the output, 0 to 10 V. Called after every `read`, and beside one that blocks."""

    @abc.abstractmethod
    def close(self) -> None:
        """Release the device."""


def open_board(config: VoiceCoilDriverConfig) -> Board:
    """Open the board that `config.board` names. Raises `BoardError`."""
    prefix = f"voice_coil_driver.board = {config.board!r}"
    try:
        kind: type[Board] = load_class(_BUILT_IN.get(config.board, config.board), Board)
    except ConfigError as error:
        missing = error.__cause__.name if isinstance(error.__cause__, ImportError) else None
        if library := {"serial": "pyserial", "nidaqmx": "nidaqmx"}.get(missing or ""):
            raise BoardError(f"{prefix} needs a library: pip install {library}") from None
        raise BoardError(f"{prefix}: {error}") from None
    try:
        return kind(config)
    except BoardError:
        raise
    except Exception as error:
        raise BoardError(f"{prefix} did not open: {one_line(error)}") from error


def one_line(error: BaseException) -> str:
    """The first line of an error, with its type unless it is already in plain words."""
    text = (str(error).strip().splitlines() or [""])[0]
    return text if isinstance(error, BoardError) else f"{type(error).__name__}: {text}"
