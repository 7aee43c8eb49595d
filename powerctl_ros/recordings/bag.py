"""Any rosbag2 bag: a folder, with or without `metadata.yaml`, or one bare file."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import zstandard
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from .definitions import typestore
from .errors import RecordingError
from .storage import MCAP_MAGIC, SQLITE_MAGIC, McapFile, SqliteFile, Topic

LARGEST_BAG = 4_000_000_000  # bytes
MOST_SAMPLES = 15_000_000  # on one topic: two hours at 2 kHz
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


class Bag:
    """Raises `RecordingError` for anything that is not a readable bag."""

    def __init__(self, path: Path) -> None:
        self.path = path.parent if path.name == "metadata.yaml" else path
        self._undecodable = 0
        try:
            self._files = [_open(file) for file in _data_files(self.path)]
            self.topics: dict[str, Topic] = {}
            for file in self._files:
                for name, topic in file.topics().items():
                    self.topics.setdefault(
                        name, Topic(topic.type, topic.definition, 0)
                    ).count += topic.count
        except OSError as error:
            raise RecordingError(f"{path}: {error.strerror}; check the path") from None
        self.topics = {name: topic for name, topic in self.topics.items() if topic.count}
        if not self.topics:
            raise RecordingError(f"{path}: the bag holds no readable messages; record it again")

    @property
    def warnings(self) -> list[str]:
        """What was wrong with the part that has been read."""
        cut = [
            f"{file.path.name} is cut off or damaged; its readable part is used"
            for file in self._files
            if file.damaged
        ]
        return cut + [f"{self._undecodable} messages could not be decoded"] * bool(
            self._undecodable
        )

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, Any]]:
        """(topic, time of receipt in ns, message) for each message of `topics`."""
        for name in topics:
            if self.topics[name].count > MOST_SAMPLES:
                raise RecordingError(
                    f"{self.path}: {name} has more than the limit of {MOST_SAMPLES:,} messages; "
                    "cut the bag with 'ros2 bag convert'"
                )
        decoders = {
            name: (self._types(name).deserialize_cdr, self.topics[name].type) for name in topics
        }
        for file in self._files:
            for name, time_ns, data in file.messages(topics):
                decode, kind = decoders[name]
                try:
                    if data[:4] == _ZSTD_MAGIC:
                        data = zstandard.decompress(data)
                    message = decode(data, kind)
                except Exception:
                    self._undecodable += 1
                else:
                    yield name, time_ns, message

    def _types(self, name: str) -> Typestore:
        """The bag's own definition comes first: it is what the bytes were written with."""
        topic = self.topics[name]
        try:
            store = get_typestore(Stores.EMPTY)
            store.register(
                get_types_from_msg(topic.definition, topic.type) if topic.definition else {}
            )
            store.get_msgdef(topic.type)
        except Exception:
            store = typestore()
        if topic.type not in store.types:
            raise RecordingError(
                f"{self.path}: the bag does not define {topic.type}, the type of {name}; "
                "convert it with 'ros2 bag convert' on Jazzy or later, where that type is installed"
            )
        return store


def _data_files(path: Path) -> list[Path]:
    files = [path]
    if path.is_dir():
        files = [file for file in path.iterdir() if file.suffix in (".mcap", ".db3")]
        files.sort(key=lambda file: [part.zfill(12) for part in re.split(r"(\d+)", file.name)])
        if not files:
            packed = any(path.glob("*.zstd"))
            fix = (
                "unpack its files with 'zstd -d'"
                if packed
                else "give the folder that 'ros2 bag record' made"
            )
            raise RecordingError(f"{path}: no .mcap or .db3 file in this folder; {fix}")
    if sum(file.stat().st_size for file in files) > LARGEST_BAG:
        raise RecordingError(
            f"{path}: larger than the limit of {LARGEST_BAG / 1e9:g} GB; "
            "give one file of a split bag"
        )
    # A recorder that dies just after a split leaves an empty last file.
    return [file for file in files if file.stat().st_size] or files


def _open(path: Path) -> McapFile | SqliteFile:
    with path.open("rb") as file:
        head = file.read(len(SQLITE_MAGIC))
    if head.startswith(MCAP_MAGIC):
        return McapFile(path)
    if head == SQLITE_MAGIC:
        return SqliteFile(path)
    if head.startswith(b"#ROSBAG"):
        raise RecordingError(f"{path}: a ROS 1 bag; convert it with rosbags-convert")
    problem = "not a ROS 2 bag" if head else "the file is empty"
    raise RecordingError(f"{path}: {problem}; give a bag's folder, or its .mcap or .db3 file")
