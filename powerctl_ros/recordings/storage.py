"""One file of a bag, MCAP, SQLite or ROS 1, read as far as it is whole."""

import collections
import contextlib
import io
import sqlite3
import struct
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import zstandard
from mcap import records
from mcap.exceptions import EndOfFile
from mcap.opcode import Opcode
from mcap.reader import SeekingReader
from mcap.stream_reader import StreamReader, breakup_chunk
from rosbags import rosbag1

from .errors import RecordingError

MCAP_MAGIC, SQLITE_MAGIC = b"\x89MCAP0\r\n", b"SQLite format 3\0"
LARGEST_BAG = 4_000_000_000  # bytes, unpacked
_LARGEST_RECORD = 2**30
_CHUNK_HEAD = struct.Struct("<BQ28xI")

RawMessage = tuple[str, int, bytes]  # topic, time of receipt in ns, CDR


@dataclass
class Topic:
    """`definition` is the text of the type's .msg files, where the bag holds it."""

    type: str
    definition: str
    count: int
    distribution: str = ""  # whose standard types apply, where the bag has no definition


def check_size(path: Path, size: int) -> None:
    """Raise `RecordingError` if a bag of `size` bytes is too large."""
    if size > LARGEST_BAG:
        raise RecordingError(
            f"{path}: larger than the limit of {LARGEST_BAG / 1e9:g} GB, unpacked; "
            "give one file of a split bag"
        )


class Ros1File:
    """A ROS 1 bag. It needs its index."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.damaged = False

    def topics(self) -> dict[str, Topic]:
        """What the file holds."""
        topics: dict[str, Topic] = {}
        try:
            with rosbag1.Reader(self.path) as reader:
                check_size(self.path, sum(self._unpacked_sizes(reader)))
                for link in reader.connections:
                    topic = Topic(link.msgtype, link.msgdef.data, 0, "noetic")
                    topics.setdefault("/" + link.topic.lstrip("/"), topic).count += link.msgcount
        except rosbag1.ReaderError:
            raise RecordingError(f"{self.path}: cut off or damaged; run 'rosbag reindex'") from None
        return topics

    def messages(self, topics: Collection[str]) -> Iterator[RawMessage]:
        """The messages of `topics`, in order of receipt."""
        with rosbag1.Reader(self.path) as reader:
            wanted = [link for link in reader.connections if "/" + link.topic.lstrip("/") in topics]
            try:
                for link, time_ns, data in reader.messages(wanted) if wanted else ():
                    yield "/" + link.topic.lstrip("/"), time_ns, data
            except (rosbag1.ReaderError, OSError, ValueError, RuntimeError):
                self.damaged = True

    def _unpacked_sizes(self, reader: Any) -> Iterator[int]:
        with self.path.open("rb") as file:
            for position in reader.chunks:
                file.seek(position)
                yield int.from_bytes(file.read(100).partition(b"size=")[2][:4], "little")


class McapFile:
    """Read front to back, so it needs no index."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.damaged = False

    def topics(self) -> dict[str, Topic]:
        """What the file holds."""
        summary = None
        with contextlib.suppress(Exception), self.path.open("rb") as file:
            summary = SeekingReader(file, record_size_limit=_LARGEST_RECORD).get_summary()
        if summary and summary.statistics and summary.channels:
            check_size(self.path, sum(chunk.uncompressed_size for chunk in summary.chunk_indexes))
            counts = summary.statistics.channel_message_counts
            return _describe(summary.schemas, summary.channels, counts)
        schemas, channels, counts = {}, {}, dict[int, int]()
        for record in self._records():
            if isinstance(record, records.Message):
                counts[record.channel_id] = counts.get(record.channel_id, 0) + 1
            elif isinstance(record, records.Channel):
                channels[record.id] = record
            elif isinstance(record, records.Schema):
                schemas[record.id] = record
        return _describe(schemas, channels, counts)

    def messages(self, topics: Collection[str]) -> Iterator[RawMessage]:
        """The messages of `topics`, in the order they were written."""
        wanted: dict[int, str] = {}
        for record in self._records():
            if isinstance(record, records.Message):
                if topic := wanted.get(record.channel_id):
                    yield topic, record.log_time, record.data
            elif isinstance(record, records.Channel) and record.topic in topics:
                wanted[record.id] = record.topic

    def _records(self) -> Iterator[Any]:
        size = self.path.stat().st_size
        with self.path.open("rb") as file:
            whole_until, unpacked = len(MCAP_MAGIC), 0
            try:
                for record in StreamReader(
                    file, emit_chunks=True, record_size_limit=_LARGEST_RECORD
                ).records:
                    if isinstance(record, records.DataEnd):
                        return
                    if file.tell() >= size:
                        break
                    if isinstance(record, records.Chunk):
                        unpacked += record.uncompressed_size
                        check_size(self.path, unpacked)
                        yield from breakup_chunk(record, validate_crc=True)
                    else:
                        yield record
                    whole_until = file.tell()
            except RecordingError:
                raise
            # The library fails in many ways on damaged bytes. Each means the same here.
            except Exception:
                if file.tell() < size:
                    whole_until = size
            self.damaged = True
            file.seek(whole_until)
            with contextlib.suppress(EndOfFile, struct.error, zstandard.ZstdError, UnicodeError):
                yield from _cut_chunk(file)


def _cut_chunk(file: BinaryIO) -> Iterator[Any]:
    """The whole records at the start of a chunk that the end of the file cuts off."""
    opcode, _, name_size = _CHUNK_HEAD.unpack(file.read(_CHUNK_HEAD.size))
    if opcode != Opcode.CHUNK or name_size not in (0, len("zstd")):
        return
    file.seek(name_size + 8, io.SEEK_CUR)
    data = (
        zstandard.ZstdDecompressor().decompressobj().decompress(file.read())
        if name_size
        else file.read()
    )
    end = 0
    while (
        end + 9
        <= len(data)
        >= (following := end + 9 + int.from_bytes(data[end + 1 : end + 9], "little"))
    ):
        end = following
    yield from StreamReader(io.BytesIO(data[:end]), skip_magic=True).records


def _describe(
    schemas: dict[int, Any], channels: dict[int, Any], counts: dict[int, int]
) -> dict[str, Topic]:
    topics: dict[str, Topic] = {}
    for key, channel in channels.items():
        if (schema := schemas.get(channel.schema_id)) and channel.message_encoding == "cdr":
            text = schema.data.decode(errors="replace") if schema.encoding == "ros2msg" else ""
            topics.setdefault(channel.topic, Topic(schema.name, text, 0)).count += counts.get(
                key, 0
            )
    return topics


class SqliteFile:
    """Opened read-only, so that a bag is never changed by looking at it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.damaged = False

    def topics(self) -> dict[str, Topic]:
        """What the file holds."""
        with self._open() as database:
            try:
                rows = database.execute("SELECT id, name, type FROM topics").fetchall()
            except sqlite3.Error:
                raise RecordingError(
                    f"{self.path}: a database, but no readable ROS 2 bag"
                ) from None
            texts = {}
            with contextlib.suppress(sqlite3.Error):  # older bags have no definitions
                query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
                texts = dict(database.execute(f"{query} WHERE encoding = 'ros2msg'"))
            distribution = "humble"  # and older bags do not say
            with contextlib.suppress(sqlite3.Error, TypeError):
                (distribution,) = database.execute("SELECT ros_distro FROM schema").fetchone()
            topics = {
                key: (name, Topic(kind, texts.get(kind, ""), 0, distribution))
                for key, name, kind in rows
            }
            for key, count in self._counts(database, list(topics)).items():
                topics[key][1].count = count
        return dict(topics.values())

    def messages(self, topics: Collection[str]) -> Iterator[RawMessage]:
        """The messages of `topics`, in the order they were written."""
        with self._open() as database:
            found = database.execute("SELECT id, name FROM topics")
            names = {int(key): name for key, name in found if name in topics}
            keys = ",".join(map(str, names))
            query = (
                "SELECT topic_id, timestamp, data FROM messages "
                f"WHERE topic_id IN ({keys}) ORDER BY id"
            )
            for key, time_ns, data in self._rows(database, query):
                yield names[key], time_ns, data

    def _counts(self, database: sqlite3.Connection, keys: list[int]) -> dict[int, int]:
        """In one pass inside SQLite, or else row by row as far as the file is whole."""
        columns = ", ".join(f"count(*) FILTER (WHERE topic_id = {int(key)})" for key in keys)
        with contextlib.suppress(sqlite3.DatabaseError):
            row = database.execute(f"SELECT {columns} FROM messages").fetchone()
            return dict(zip(keys, row, strict=True))
        rows = self._rows(database, "SELECT topic_id FROM messages ORDER BY id")
        counts = collections.Counter(key for (key,) in rows)
        return {key: counts[key] for key in keys}

    def _open(self) -> contextlib.closing[sqlite3.Connection]:
        # A killed recorder leaves its last messages in a write-ahead log, which immutable skips.
        mode = "mode=ro" if Path(f"{self.path}-wal").exists() else "immutable=1"
        database = sqlite3.connect(f"{self.path.absolute().as_uri()}?{mode}", uri=True)
        # Lets SQLite read a file that is shorter than its header says.
        database.execute("PRAGMA writable_schema = ON")
        return contextlib.closing(database)

    def _rows(self, database: sqlite3.Connection, query: str) -> Iterator[Any]:
        try:
            yield from database.execute(query)
        except sqlite3.DatabaseError:
            self.damaged = True
