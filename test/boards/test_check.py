import binascii
import contextlib
import errno
import json
import sys

import pytest
import serial

from support.serial_rig import SerialRig


@pytest.fixture
def rig():
    with contextlib.closing(SerialRig(bits=16).start()) as made:
        yield made


def findings(powerctl, *words):
    status, out, _ = powerctl("check", "--json", "--duration", 0.5, *words)
    found = json.loads(out)
    return (
        status,
        found,
        {item["name"]: (item["level"], item["text"]) for item in found["findings"]},
    )


def test_it_measures_the_sensor_and_never_powers_the_coil(powerctl, rig):
    _, found, lines = findings(powerctl, "--config", rig.write_config("rig.yaml"))
    assert found["noise_m"] == pytest.approx(1e-5, rel=0.3)
    assert found["position_m"] == pytest.approx(0.0, abs=1e-5)
    assert {level for name, (level, _) in lines.items() if name != "host pauses"} == {"ok"}
    assert not any(rig.outputs)


def test_a_dead_sensor_lost_samples_and_a_missing_calibration_fail(powerctl, rig):
    rig.stuck_reading, rig.to_host = 100, lambda frame: frame * (frame[2] % 2)
    status, _, lines = findings(powerctl, "--set", f"voice_coil_driver.serial.port={rig.port}")
    assert status == 1
    assert [lines[name][0] for name in ("sample rate", "calibration")] == ["fail"] * 2
    assert findings(powerctl, "--config", rig.write_config("rig.yaml"))[2]["range"][0] == "fail"


def test_a_quiet_sensor_on_a_coarse_converter_does_not_fail(powerctl, rig):
    rig.stuck_reading = 19_000
    lines = findings(powerctl, "--config", rig.write_config("rig.yaml"))[2]
    assert (lines["sensor"][0], lines["range"][0]) == ("warn", "ok")


def test_it_says_when_the_subnet_can_reach_the_rig(powerctl, monkeypatch):
    assert findings(powerctl)[2]["network"][0] == "ok"
    monkeypatch.delenv("ROS_AUTOMATIC_DISCOVERY_RANGE")  # `check` starts no ROS
    assert "subnet" in findings(powerctl)[2]["network"][1]


def test_it_says_what_the_hosts_pauses_would_do(powerctl, rig):
    rig.to_host = lambda frame: frame * (len(rig.outputs) % 500 > 200)
    lines = findings(powerctl, "--duration", 1, "--config", rig.write_config("rig.yaml"))[2]
    assert lines["host pauses"][0] != "ok"
    assert "host's load" in lines["host pauses"][1]


def test_a_missing_device_a_silent_one_and_a_busy_one_each_name_the_fix(powerctl, rig, tmp_path):
    def board_line(port):
        return findings(powerctl, "--set", f"voice_coil_driver.serial.port={port}")[2]["board"][1]

    assert "plug the board in" in board_line(tmp_path / "ttyNone")
    with serial.Serial(rig.port, exclusive=True):
        assert "in use" in board_line(rig.port)
    rig.halt()
    assert "flash the sketch" in board_line(rig.port)


def test_a_missing_permission_names_the_group(powerctl, monkeypatch):
    def refuse(*_, **__):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "Serial", refuse)
    assert "usermod -aG dialout" in findings(powerctl)[2]["board"][1]


def test_a_missing_library_names_the_install_command(powerctl, monkeypatch):
    monkeypatch.setitem(sys.modules, "nidaqmx", None)
    monkeypatch.delitem(sys.modules, "powerctl_ros.boards.ni_board", raising=False)
    lines = findings(powerctl, "--set", "voice_coil_driver.board=nidaqmx")[2]
    assert "pip install nidaqmx" in lines["board"][1]


def test_firmware_of_protocol_1_is_refused_with_the_step_to_take(powerctl, rig):
    def as_version_1(frame):
        payload = frame[2:-3] + bytes([frame[-3] & 0x0F | 0x10])
        return frame[:2] + payload + binascii.crc_hqx(payload, 0xFFFF).to_bytes(2, "little")

    rig.to_host = as_version_1
    status, _, lines = findings(powerctl, "--config", rig.write_config("rig.yaml"))
    assert status == 1
    assert "speaks protocol 1, not 2; flash the one in firmware/" in lines["board"][1]
