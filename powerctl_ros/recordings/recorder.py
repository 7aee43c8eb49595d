"""Recording beside a real-time loop: a child process does the writing.

The child closes the bag when its input ends, so even a killed run leaves a whole bag.
"""

import collections
import os
import struct
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path

from .errors import RecordingError, incomplete
from .messages import TOPIC_TYPES

_HEAD = struct.Struct("<BqI")
_TOPICS = tuple(TOPIC_TYPES)
_INDEX = {topic: index for index, topic in enumerate(_TOPICS)}
_FLUSH_PERIOD = 0.05  # s


class Recorder:
    """`write` only queues, and may be called from any thread. `warn` hears of a failure at once."""

    def __init__(
        self, path: Path, namespace: str = "/", warn: Callable[[list[str]], None] = lambda _: None
    ) -> None:
        self._warn, self._failure = warn, ""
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
        if failure := self._failure or self._end_child():
            raise RecordingError(failure)

    def _end_child(self) -> str:
        """Returns its failure, if any."""
        answer = self._child.communicate()[0].decode().strip()
        return (
            (answer or "the bag is incomplete: its writer died") if self._child.returncode else ""
        )

    def _forward(self) -> None:
        pipe, last = self._child.stdin, False
        assert pipe is not None
        while not last:
            last = self._closing.wait(_FLUSH_PERIOD)
            batch = b"".join([self._queue.popleft() for _ in range(len(self._queue))])
            try:
                if not self._failure:
                    pipe.write(batch)
                    pipe.flush()
            except OSError:  # a full disk must not stop the control loop
                self._failure = self._end_child()
                self._warn([f"{self._failure}; the run goes on unrecorded"])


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
        print(incomplete(error) if isinstance(error, OSError) else error)
        sys.exit(1)
