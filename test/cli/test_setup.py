"""What `./run` and the build say when they cannot do all of their job."""

import os
import subprocess
import sys

import pytest

from support import ROOT


@pytest.mark.parametrize(
    ("system", "version", "words"),
    [
        ("Linux aarch64", "3.12", "for Linux on x86-64, and this is Linux aarch64"),
        ("Linux x86_64", "3.15", "for Python 3.10 to 3.14, and python9 is 3.15"),
    ],
)
def test_an_unsupported_processor_or_python_is_named(tmp_path, system, version, words):
    for name, answer in (("uname", system), ("python9", version)):
        (tmp_path / name).write_text(f"#!/bin/sh\necho {answer}\n")
        (tmp_path / name).chmod(0o755)
    own = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "PYTHON": "python9", "ROS_DISTRO": ""}
    environment = os.environ | own | {"POWERCTL_STATE": str(tmp_path / "state")}
    run = subprocess.run([ROOT / "run", "demo"], env=environment, capture_output=True, text=True)
    assert (run.returncode, run.stderr.count("\n")) == (2, 1)
    assert words in run.stderr


@pytest.mark.slow
def test_the_build_says_that_the_adder_is_left_out_and_notices_ros2_control_later(tmp_path):
    pytest.importorskip("powerctl_ros.msg", reason="needs ROS 2 and the built messages")
    source, build, prefix = (tmp_path / name for name in ("source", "build", "prefix"))
    source.mkdir()
    for name in ("CMakeLists.txt", "package.xml", "cmake", "msg"):
        (source / name).symlink_to(ROOT / name)
    environment = os.environ | {"AMENT_PREFIX_PATH": f"{os.environ['AMENT_PREFIX_PATH']}:{prefix}"}

    def cmake(*words):
        run = subprocess.run(["cmake", *words], env=environment, capture_output=True, text=True)
        assert run.returncode == 0, run.stderr
        return run.stderr

    options = "-DBUILD_TESTING=OFF", "-DCMAKE_DISABLE_FIND_PACKAGE_controller_interface=ON"
    said = cmake("-S", source, "-B", build, *options, f"-DPython3_EXECUTABLE={sys.executable}")
    assert "The adder is left out, as ros2_control is not installed" in said
    before_each_build = "-P", build / "CMakeFiles" / "VerifyGlobs.cmake"
    assert not cmake(*before_each_build)
    (prefix / "share" / "controller_interface").mkdir(parents=True)
    (prefix / "share" / "controller_interface" / "package.xml").touch()
    assert "GLOB mismatch" in cmake(*before_each_build)
