import contextlib
import errno
import json
import sys

import pytest
import serial

from support.serial_rig import SerialRig


@pytest.fixture
def rig():
    with contextlib.closing(SerialRig().start()) as made:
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
    # The rate is the rig's on this machine's clock, which a busy machine slows.
    assert {level for name, (level, _) in lines.items() if name != "sample rate"} == {"ok"}
    assert not any(rig.outputs)


def test_a_dead_sensor_lost_samples_and_a_missing_calibration_fail(powerctl, rig):
    rig.stuck_reading, rig.to_host = 100, lambda frame: frame * (frame[2] % 2)
    status, _, lines = findings(powerctl, "--set", f"voice_coil_driver.serial.port={rig.port}")
    assert status == 1
    assert [lines[name][0] for name in ("sensor", "sample rate", "calibration")] == ["fail"] * 3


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
