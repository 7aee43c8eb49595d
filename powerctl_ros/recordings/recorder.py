"""Recording beside a real-time loop: a child process does the writing.

The child closes the bag when its input ends, so even a killed run leaves a whole bag.
"""

import collections
import contextlib
import os
import struct
import subprocess
import sys
import threading
from pathlib import Path

from .errors import RecordingError
from .messages import TOPIC_TYPES

_HEAD = struct.Struct("<BqI")
_TOPICS = tuple(TOPIC_TYPES)
_INDEX = {topic: index for index, topic in enumerate(_TOPICS)}
_FLUSH_PERIOD = 0.05  # s


class Recorder:
    """`write` only queues, and may be called from any thread."""

    def __init__(self, path: Path, namespace: str = "/") -> None:
        self._child = subprocess.Popen(
            [sys.executable, "-m", __name__, str(path), namespace],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,  # Ctrl-C is for the run, which then closes the bag
        )
        assert self._child.stdout is not None
        if (answer := self._child.stdout.readline().decode().strip()) != "ready":
            self._child.communicate()
            raise RecordingError(answer or "the bag writer did not start")
        self._queue: collections.deque[bytes] = collections.deque()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._forward, name="recorder", daemon=True)
        self._thread.start()

    def write(self, topic: str, time_ns: int, data: bytes) -> None:
        """Queue one serialised message."""
        self._queue.append(_HEAD.pack(_INDEX[topic], time_ns, len(data)) + data)

    def close(self) -> None:
        """Finish the bag. Raises `RecordingError` if writing failed on the way."""
        self._closing.set()
        self._thread.join()
        answer, _ = self._child.communicate()
        if self._child.returncode:
            raise RecordingError(
                f"the bag is incomplete: {answer.decode().strip() or 'its writer died'}"
            )

    def _forward(self) -> None:
        pipe, last = self._child.stdin, False
        assert pipe is not None
        while not last:
            last = self._closing.wait(_FLUSH_PERIOD)
            batch = b"".join([self._queue.popleft() for _ in range(len(self._queue))])
            # A full disk must not stop the control loop; `close` reports it.
            with contextlib.suppress(OSError):
                pipe.write(batch)
                pipe.flush()


def _write_bag(path: Path, namespace: str) -> None:
    from .writer import BagWriter

    os.nice(10)
    writer, source = BagWriter(path, namespace), sys.stdin.buffer
    print("ready", flush=True)
    while len(head := source.read(_HEAD.size)) == _HEAD.size:
        index, time_ns, size = _HEAD.unpack(head)
        if len(data := source.read(size)) == size:
            writer.write(_TOPICS[index], time_ns, data)
    writer.close()


if __name__ == "__main__":
    try:
        _write_bag(Path(sys.argv[1]), sys.argv[2])
    except ImportError:
        print("recording needs a library: pip install rosbags")
        sys.exit(1)
    except (RecordingError, OSError) as error:
        print(error)
        sys.exit(1)
