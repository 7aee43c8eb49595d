"""The serial board of the test rig, which goes by that rig's clock in whichever process it is."""

import mmap
from pathlib import Path

from powerctl_ros.boards import protocol
from powerctl_ros.boards.serial_board import SerialBoard

BOARD = f"{__name__}:SimulatedBoard"


def clock_file(port):
    return Path(port).with_name("clock")


def shared_ticks(port):
    """One integer, which is the number of samples that the rig on `port` has taken."""
    with clock_file(port).open("r+b") as file:
        return memoryview(mmap.mmap(file.fileno(), 0)).cast("q")


class SimulatedBoard(SerialBoard):
    def __init__(self, config):
        super().__init__(config)
        self._ticks = shared_ticks(config.serial.port)

    def clock(self):
        return self._ticks[0] / protocol.SAMPLE_RATE
