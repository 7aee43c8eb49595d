"""Writes a run as a standard rosbag2 MCAP bag."""

from pathlib import Path

from rosbags.interfaces import (
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer, WriterError

from .definitions import FORMAT_VERSION, typestore
from .errors import RecordingError
from .messages import LATCHED_TOPICS, TOPIC_TYPES

_FOREVER = QosTime(9223372036, 854775807)


class BagWriter:
    """A new bag with our topics under `namespace`. An existing path is refused."""

    def __init__(self, path: Path, namespace: str = "/") -> None:
        try:
            self._writer = writer = Writer(path, version=9, storage_plugin=StoragePlugin.MCAP)
            writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
            writer.set_custom_data("powerctl_format", str(FORMAT_VERSION))
            writer.open()
        except WriterError:
            raise RecordingError(
                f"{path} exists already, and a bag is never overwritten; name a new folder"
            ) from None
        except OSError as error:
            raise RecordingError(f"{path}: {error.strerror}; record somewhere else") from None
        self._connections = {
            name: writer.add_connection(
                f"{namespace.rstrip('/')}/{name}",
                type_name,
                typestore=typestore(),
                offered_qos_profiles=[_qos(latched=name in LATCHED_TOPICS)],
            )
            for name, type_name in TOPIC_TYPES.items()
        }

    def write(self, topic: str, time_ns: int, data: bytes | memoryview) -> None:
        """Add a serialised message."""
        self._writer.write(self._connections[topic], time_ns, data)

    def close(self) -> None:
        """Write the index and `metadata.yaml`."""
        self._writer.close()


def _qos(latched: bool) -> Qos:
    durability = QosDurability.TRANSIENT_LOCAL if latched else QosDurability.VOLATILE
    return Qos(
        history=QosHistory.KEEP_LAST,
        depth=1000,
        reliability=QosReliability.RELIABLE,
        durability=durability,
        deadline=_FOREVER,
        lifespan=_FOREVER,
        liveliness=QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=_FOREVER,
        avoid_ros_namespace_conventions=False,
    )
