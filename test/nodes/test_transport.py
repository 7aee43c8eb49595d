import pytest

from powerctl_ros.nodes.runtime.transport import PROFILE_VARIABLES, udp_only

LOCAL = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
UDP = {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}


def test_only_localhost_discovery_needs_the_profile():
    assert udp_only({}) == UDP
    assert udp_only(LOCAL).keys() == {*UDP, *PROFILE_VARIABLES}


@pytest.mark.parametrize("name", PROFILE_VARIABLES)
def test_the_users_own_profile_stands(name):
    assert udp_only(LOCAL | {name: "mine.xml"}) == UDP


def test_so_do_a_profile_in_the_folder_and_another_transport(tmp_path, monkeypatch):
    assert udp_only(LOCAL | {"FASTDDS_BUILTIN_TRANSPORTS": "LARGE_DATA"}) == {}
    monkeypatch.chdir(tmp_path)
    (tmp_path / "DEFAULT_FASTRTPS_PROFILES.xml").touch()
    assert udp_only(LOCAL) == UDP


def test_fast_dds_3_gets_only_its_own_variable(tmp_path):
    (tmp_path / "share" / "fastdds").mkdir(parents=True)
    added = udp_only(LOCAL | {"AMENT_PREFIX_PATH": f"/nowhere:{tmp_path}"})
    assert added.keys() == {*UDP, "FASTDDS_DEFAULT_PROFILES_FILE"}
