import pytest
from hypothesis import given
from hypothesis import strategies as st

msg = pytest.importorskip("powerctl_ros.msg", reason="needs ROS 2 and the built messages")

from rclpy.serialization import deserialize_message, serialize_message

from powerctl_ros.nodes.runtime import packed

KINDS = {
    "uint32": st.integers(0, 2**32 - 1),
    "uint8": st.integers(0, 255),
    "boolean": st.booleans(),
    "double": st.floats(allow_nan=False),
}


@pytest.mark.parametrize(
    ("kind", "layout"), [(msg.Measurement, packed.MEASUREMENT), (msg.Command, packed.COMMAND)]
)
@given(
    data=st.data(),
    sec=st.integers(-(2**31), 2**31 - 1),
    frame=st.sampled_from(["", "a", "base_link", "x" * 70]),
)
def test_the_packed_layout_is_ros_own_in_both_directions(kind, layout, data, sec, frame):
    _, *types = kind.get_fields_and_field_types().items()
    fields = {name: data.draw(KINDS[type_name]) for name, type_name in types}
    message = kind(**fields)
    message.header.stamp.sec, message.header.stamp.nanosec = sec, 7
    message.header.frame_id = "me:1234"
    assert deserialize_message(layout.pack(sec, 7, b"me:1234", *fields.values()), kind) == message
    message.header.frame_id = frame
    assert layout.unpack(serialize_message(message)) == (sec, 7, frame.encode(), *fields.values())
