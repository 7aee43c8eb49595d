"""Any bag: a folder, with or without `metadata.yaml`, or one bare file; compressed or not."""

import contextlib
import dataclasses
import re
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import zstandard
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from .definitions import typestore
from .errors import RecordingError
from .signal import MOST_SAMPLES
from .storage import MCAP_MAGIC, SQLITE_MAGIC, McapFile, Ros1File, SqliteFile, Topic, check_size

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_LARGEST_MESSAGE = 2**26  # bytes, unpacked
_STORES = {
    "foxy": Stores.ROS2_FOXY,
    "galactic": Stores.ROS2_GALACTIC,
    "humble": Stores.ROS2_HUMBLE,
    "iron": Stores.ROS2_IRON,
}


class Bag:
    """Raises `RecordingError` for anything that is not a readable bag."""

    def __init__(self, path: Path) -> None:
        self.path = path.parent if path.name == "metadata.yaml" else path
        self._undecodable = 0
        self._cut: list[str] = []
        try:
            self._files = [_open(file) for file in self._unpacked(_data_files(self.path))]
            self.topics: dict[str, Topic] = {}
            for file in self._files:
                for name, topic in file.topics().items():
                    self.topics.setdefault(
                        name, dataclasses.replace(topic, count=0)
                    ).count += topic.count
        except OSError as error:
            raise RecordingError(f"{path}: {error.strerror}; check the path") from None
        self.topics = {name: topic for name, topic in self.topics.items() if topic.count}
        if not self.topics:
            raise RecordingError(f"{path}: the bag holds no readable messages; record it again")

    @property
    def warnings(self) -> list[str]:
        """What was wrong with the part that has been read."""
        names = dict.fromkeys(
            [*self._cut, *(file.path.name for file in self._files if file.damaged)]
        )
        cut = [f"{name} is cut off or damaged; its readable part is used" for name in names]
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
        decoders = {name: (self._decoder(name), self.topics[name].type) for name in topics}
        for file in self._files:
            for name, time_ns, data in file.messages(topics):
                decode, kind = decoders[name]
                try:
                    if data[:4] == _ZSTD_MAGIC:
                        data = (
                            zstandard.ZstdDecompressor().stream_reader(data).read(_LARGEST_MESSAGE)
                        )
                    message = decode(data, kind)
                except Exception:
                    self._undecodable += 1
                else:
                    yield name, time_ns, message

    def _decoder(self, name: str) -> Any:
        store = self._types(name)
        return (
            store.deserialize_ros1
            if self.topics[name].distribution == "noetic"
            else store.deserialize_cdr
        )

    def _unpacked(self, files: list[Path]) -> Iterator[Path]:
        """`files`, with each that zstd has packed replaced by a temporary copy."""
        packed = {}
        for file in files:
            with file.open("rb") as source:
                if (head := source.read(18)).startswith(_ZSTD_MAGIC):
                    packed[file] = head
        total = sum(file.stat().st_size for file in files if file not in packed)
        with contextlib.suppress(zstandard.ZstdError):
            check_size(self.path, total + sum(map(zstandard.frame_content_size, packed.values())))
        if packed:
            self._scratch = tempfile.TemporaryDirectory()
        for (
            file
        ) in packed:  # not every packer states the size, and counting is quicker than writing
            for block in self._blocks(file):
                check_size(self.path, total := total + len(block))
        for file in files:
            if file in packed:
                copy = Path(self._scratch.name, file.name.removesuffix(".zstd"))
                with copy.open("wb") as target:
                    target.writelines(self._blocks(file))
            yield copy if file in packed else file

    def _blocks(self, file: Path) -> Iterator[bytes]:
        with file.open("rb") as source:
            reader = zstandard.ZstdDecompressor().stream_reader(source, read_across_frames=True)
            try:
                yield from iter(lambda: reader.read(2**20), b"")
            except zstandard.ZstdError:
                self._cut.append(file.name)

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
            store = (
                get_typestore(_STORES[topic.distribution])
                if topic.distribution in _STORES
                else typestore()
            )
            store = store if topic.type in store.types else typestore()
        if topic.type not in store.types:
            raise RecordingError(
                f"{self.path}: the bag does not define {topic.type}, the type of {name}; "
                "convert it with 'ros2 bag convert' on Jazzy or later, where that type is installed"
            )
        return store


def _data_files(path: Path) -> list[Path]:
    files = [path]
    if path.is_dir():
        # A recorder that is killed leaves its last files unpacked, and perhaps a half-packed copy.
        found = {
            file.name.removesuffix(".zstd"): file for file in sorted(path.iterdir(), reverse=True)
        }
        files = [file for name, file in found.items() if name.endswith((".mcap", ".db3"))]
        files.sort(key=lambda file: [part.zfill(12) for part in re.split(r"(\d+)", file.name)])
        if not files:
            raise RecordingError(
                f"{path}: no .mcap or .db3 file in this folder; "
                "give the folder that 'ros2 bag record' made"
            )
    # A recorder that dies just after a split leaves an empty last file.
    return [file for file in files if file.stat().st_size] or files


def _open(path: Path) -> McapFile | SqliteFile | Ros1File:
    with path.open("rb") as file:
        head = file.read(len(SQLITE_MAGIC))
    if head.startswith(MCAP_MAGIC):
        return McapFile(path)
    if head == SQLITE_MAGIC:
        return SqliteFile(path)
    if head.startswith(b"#ROSBAG"):
        return Ros1File(path)
    problem = "not a ROS 2 bag" if head else "the file is empty"
    raise RecordingError(f"{path}: {problem}; give a bag's folder, or its .mcap or .db3 file")
