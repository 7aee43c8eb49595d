import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from powerctl_ros.commissioning.coil.data import read_data
from powerctl_ros.commissioning.coil.jitter import without_jitter
from powerctl_ros.recordings.table import TableOptions

TIME = np.arange(4000) / 2000
EDGES = np.arange(200, 3700, 350)


def pulses(edges):
    return 4.0 + np.searchsorted(edges, np.arange(len(TIME)), "right") % 2


@given(st.integers(0, 100), st.lists(st.integers(0, 120), max_size=4))
@pytest.mark.slow
def test_the_median_latency_is_kept_and_late_edges_stay_late(latency, stalls):
    late = EDGES + np.pad(stalls, (0, len(EDGES) - len(stalls)))
    assert (without_jitter(TIME, pulses(EDGES), pulses(late + latency)) == pulses(late)).all()


def test_lost_samples_do_not_move_the_edges():
    kept = np.arange(len(TIME)) % 350 // 20 != 9  # a gap just before each edge
    found = without_jitter(TIME[kept], pulses(EDGES)[kept], pulses(EDGES + 30)[kept])
    assert (found == pulses(EDGES)[kept]).all()


@pytest.mark.parametrize("unknown", [slice(None), slice(5, 6)])
def test_the_commands_stand_where_the_coils_voltage_is_unknown(unknown):
    coil = pulses(EDGES + 7 * np.arange(len(EDGES)))
    coil[unknown] = np.nan
    assert (without_jitter(TIME, pulses(EDGES), coil) == pulses(EDGES)).all()


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.slow
def test_our_bags_are_read_by_the_coils_voltage_unless_a_voltage_is_named(tmp_path, known):
    pytest.importorskip("rosbags")
    from powerctl_ros.recordings.definitions import new_message, serialized
    from powerctl_ros.recordings.messages import TOPIC_TYPES
    from powerctl_ros.recordings.writer import BagWriter

    late = EDGES + 40 * (np.arange(len(EDGES)) == 3)
    voltages = {
        "command": pulses(EDGES),
        "measurement": pulses(late + 2) if known else TIME * np.nan,
    }
    writer = BagWriter(tmp_path / "bag")
    for topic, values in voltages.items():
        message = new_message(TOPIC_TYPES[topic])
        for n, value in enumerate(values):
            message.voltage, stamp = value, message.header.stamp
            stamp.sec, stamp.nanosec = divmod(n * 500_000, 10**9)
            writer.write(topic, n * 500_000, serialized(message))
    writer.close()

    def read(voltage):
        return read_data(tmp_path / "bag", None, voltage, None, TableOptions()).input

    assert (read(None) == pulses(late if known else EDGES)).all()
    assert (read("/command.voltage") == pulses(EDGES)).all()
