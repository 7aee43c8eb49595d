"""Two network namespaces joined by a slow, lossy wire. Nothing leaves this machine."""

import collections
import contextlib
import fcntl
import os
import random
import select
import struct
import subprocess
import threading
import time

_TUNSETIFF, _TAP_WITHOUT_HEADER = 0x400454CA, 0x1002


class Wire:
    """Delays each Ethernet frame in each direction, and loses some. `carried` counts bytes."""

    def __init__(self, delay: float, loss: float, seed: int) -> None:
        self.names = [f"powerctl{os.getpid()}{side}" for side in "ab"]
        self.delay, self.loss, self.carried = delay, loss, 0
        self._draw = random.Random(seed).random
        self._taps: list[int] = []
        self._cleanup = contextlib.ExitStack()
        self._open = True

    def inside(self, side: int) -> list[str]:
        """The words before a command that runs on one side, with DDS over this wire only."""
        dds = ["ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET", "FASTDDS_BUILTIN_TRANSPORTS=UDPv4"]
        return ["ip", "netns", "exec", self.names[side], "env", *dds]

    def __enter__(self) -> "Wire":
        with contextlib.ExitStack() as cleanup:
            for host, name in enumerate(self.names, start=1):
                _ip("netns", "add", name)
                cleanup.callback(_ip, "netns", "delete", name)
                self._taps.append(tap := os.open("/dev/net/tun", os.O_RDWR))
                cleanup.callback(os.close, tap)
                device = name[-15:]
                fcntl.ioctl(
                    tap, _TUNSETIFF, struct.pack("16sH", device.encode(), _TAP_WITHOUT_HEADER)
                )
                _ip("link", "set", device, "netns", name)
                _ip("-n", name, "address", "add", f"192.0.2.{host}/24", "dev", device)
                for link in ("lo", device):
                    _ip("-n", name, "link", "set", link, "up")
                _ip("-n", name, "route", "add", "224.0.0.0/4", "dev", device)
            self._cleanup = cleanup.pop_all()
        self._thread = threading.Thread(target=self._carry)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._open = False
        self._thread.join()
        self._cleanup.close()

    def _carry(self) -> None:
        under_way = collections.deque()
        while self._open:
            wait = max(under_way[0][0] - time.monotonic(), 0.0) if under_way else 0.05
            for tap in select.select(self._taps, [], [], wait)[0]:
                frame = os.read(tap, 65536)
                self.carried += len(frame)
                if self._draw() >= self.loss:
                    other = self._taps[1 - self._taps.index(tap)]
                    under_way.append((time.monotonic() + self.delay, other, frame))
            while under_way and under_way[0][0] <= time.monotonic():
                os.write(*under_way.popleft()[1:])


def _ip(*words: str) -> None:
    subprocess.run(["ip", *words], check=True)
