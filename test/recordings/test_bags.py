import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

pytest.importorskip("rosbags")
pytest.importorskip("mcap")

from mcap.reader import make_reader
from rosbags.rosbag2 import StoragePlugin, Writer

from powerctl_ros.recordings.bag import Bag
from powerctl_ros.recordings.definitions import new_message, typestore
from powerctl_ros.recordings.errors import RecordingError
from powerctl_ros.recordings.messages import TOPIC_TYPES
from powerctl_ros.recordings.source import read_signal
from powerctl_ros.recordings.storage import LARGEST_BAG
from powerctl_ros.recordings.table import TableOptions
from support import ROOT

STORAGES = [StoragePlugin.MCAP, StoragePlugin.SQLITE3]


@pytest.fixture
def ours(powerctl, tmp_path):
    assert powerctl("simulate", "--duration", 3, "--record", "bag", "--json")[0] == 0
    return tmp_path / "bag"


def joints_bag(path, storage, stamped=True):
    """Two joints that swap places from one message to the next."""
    store = typestore()
    with Writer(path, version=9, storage_plugin=storage) as writer:
        connection = writer.add_connection(
            "/joint_states", "sensor_msgs/msg/JointState", typestore=store
        )
        for n in range(3000):
            header = new_message("std_msgs/msg/Header")
            header.stamp.sec, header.stamp.nanosec = divmod(n * 10**7 * stamped, 10**9)
            order = 1 if n % 2 else -1
            names, positions = ["hip", "knee"][::order], np.array([0.0, float(n)][::order])
            message = store.types[connection.msgtype](
                header, names, positions, np.empty(0), np.empty(0)
            )
            writer.write(
                connection, 10**18 + n * 2 * 10**7, store.serialize_cdr(message, connection.msgtype)
            )
    return path


def test_our_bag_passes_an_independent_reader_and_has_rosbag2s_metadata(ours):
    with (ours / "bag.mcap").open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        assert reader.get_header().profile == "ros2"
        records = list(reader.iter_messages())
    assert {(schema.encoding, channel.message_encoding) for schema, channel, _ in records} == {
        ("ros2msg", "cdr")
    }
    info = yaml.safe_load((ours / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    # What rosbag2_storage's yaml.hpp reads for version 9.
    assert set(info) == {
        *("version", "storage_identifier", "duration", "starting_time", "message_count", "files"),
        *("topics_with_message_count", "relative_file_paths", "compression_format"),
        *("compression_mode", "custom_data", "ros_distro"),
    }
    assert (info["version"], info["message_count"]) == (9, len(records))
    counts = {
        item["topic_metadata"]["name"]: item["message_count"]
        for item in info["topics_with_message_count"]
    }
    assert (counts["/measurement"], counts["/command"], counts["/settings"]) == (6000, 6000, 4)


@pytest.mark.parametrize("type_name", TOPIC_TYPES.values())
@pytest.mark.slow
def test_ros_reads_what_the_bag_library_writes(type_name):
    generated = pytest.importorskip("powerctl_ros.msg")
    from rclpy.serialization import deserialize_message

    message = new_message(type_name)
    name = typestore().fielddefs[type_name][1][-1][0]
    values = {str: "text", bool: True, int: 7, float: 1.5, np.ndarray: np.array([1.5, -2.0])}
    setattr(message, name, value := values[type(getattr(message, name))])
    data = bytes(typestore().serialize_cdr(message, type_name))
    found = deserialize_message(data, getattr(generated, type_name.split("/")[-1]))
    assert np.array_equal(getattr(found, name), value)


def test_an_existing_bag_is_never_overwritten(powerctl, ours):
    before = (ours / "bag.mcap").read_bytes()
    status, _, err = powerctl("simulate", "--duration", 1, "--record", ours)
    assert (status, err.count("\n"), (ours / "bag.mcap").read_bytes()) == (2, 1, before)


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("field", ["position.knee", "position[knee]", "knee.position", "knee"])
def test_a_joint_is_found_by_its_name(tmp_path, storage, field):
    signal = read_signal(
        joints_bag(tmp_path / "bag", storage), f"/joint_states.{field}", TableOptions()
    )
    assert signal.values.tolist() == list(range(3000))
    assert signal.times[-1] == pytest.approx(29.99)


def test_without_stamps_the_times_of_receipt_serve(tmp_path):
    signal = read_signal(
        joints_bag(tmp_path / "bag", STORAGES[0], stamped=False),
        "/joint_states.knee",
        TableOptions(),
    )
    assert signal.times[-1] == pytest.approx(59.98)
    assert "receipt" in signal.warnings[0]


@pytest.mark.parametrize("storage", STORAGES)
def test_a_bag_opens_without_its_metadata_and_when_cut_off(tmp_path, storage):
    folder = joints_bag(tmp_path / "bag", storage)
    (folder / "metadata.yaml").unlink()
    (file,) = folder.iterdir()
    for path in (folder, file):
        assert len(read_signal(path, "/joint_states.knee", TableOptions()).values) == 3000
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 6 // 10])
    signal = read_signal(file, "/joint_states.knee", TableOptions())
    assert 1000 < len(signal.values) < 3000
    assert signal.values.tolist() == list(range(len(signal.values)))
    assert "cut off" in signal.warnings[0]


def test_our_compressed_bag_gives_its_readable_part_too(ours, tmp_path):
    data = (ours / "bag.mcap").read_bytes()
    (tmp_path / "cut.mcap").write_bytes(data[: len(data) // 4])
    assert 500 < len(read_signal(tmp_path / "cut.mcap", None, TableOptions()).values) < 6000


def test_split_files_are_read_in_their_order(tmp_path):
    (tmp_path / "split").mkdir()
    for number, storage in ((2, STORAGES[1]), (10, STORAGES[0])):
        file = next(
            joints_bag(tmp_path / str(number), storage, stamped=number == 10).glob("*.[dm]*[3p]")
        )
        shutil.move(file, tmp_path / "split" / f"split_{number}{file.suffix}")
    stamps = [
        message.header.stamp.sec
        for _, _, message in Bag(tmp_path / "split").messages(["/joint_states"])
    ]
    assert stamps == sorted(stamps)
    assert len(stamps) == 6000


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"hello", "not a ROS 2 bag"),
        (b"#ROSBAG V2.0\n", "rosbag reindex"),
        (b"\x89MCAP0\r\n" + bytes(range(200)), "no readable messages"),
        (b"SQLite format 3\0" + bytes(200), "no readable ROS 2 bag"),
        (None, "limit of 4 GB"),
    ],
)
def test_a_wrong_file_gives_one_line(tmp_path, content, cause):
    with (tmp_path / "bad.mcap").open("wb") as file:
        file.truncate(LARGEST_BAG + 1) if content is None else file.write(content)
    with pytest.raises(RecordingError, match=cause):
        Bag(tmp_path / "bad.mcap")


def test_every_curve_of_the_plotjuggler_layout_is_a_field_of_ours():
    curves = [
        curve.get("name")
        for curve in ElementTree.parse(ROOT / "config/plotjuggler.xml").iter("curve")
    ]
    assert len(curves) == 6
    for _, topic, field in (curve.split("/") for curve in curves):
        assert isinstance(getattr(new_message(TOPIC_TYPES[topic]), field), float)
