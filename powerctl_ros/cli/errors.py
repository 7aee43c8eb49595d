"""Failures as one line and an exit status."""

import errno
import os
import sys
import traceback
from collections.abc import Callable

from powerctl_ros.boards import BoardError
from powerctl_ros.config import ConfigError
from powerctl_ros.config.failure import RunFailed
from powerctl_ros.recordings.errors import RecordingError

_ROS_MODULES = ("rclpy", "rcl_interfaces", "diagnostic_msgs", "std_msgs", "std_srvs", "sensor_msgs")


def guarded(program: str, action: Callable[[], int]) -> int:
    """Call `action`. POWERCTL_DEBUG=1 adds the traceback of a failure."""
    try:
        return action()
    except KeyboardInterrupt:
        return 130
    except MemoryError:
        print(f"{program}: out of memory; give a shorter recording, or free some", file=sys.stderr)
        return 2
    except BrokenPipeError:
        return 1
    except (ConfigError, RecordingError, BoardError, RunFailed, OSError, ImportError) as error:
        if os.environ.get("POWERCTL_DEBUG"):
            traceback.print_exc()
        print(f"{program}: {printable(_explain(error))}", file=sys.stderr)
        return 1 if isinstance(error, RunFailed) else 2


def printable(text: str) -> str:
    """`text` on one line, without anything that a terminal would act on."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        fix = "free some space" if full else "check the path"
        return f"{error.filename}: {error.strerror}; {fix}, or choose another --out"
    if not isinstance(error, ImportError):
        return str(error)
    missing = error.name or ""
    if missing.partition(".")[0] in _ROS_MODULES:
        return (
            f"this needs ROS 2, and {missing} is missing; source a workspace that has powerctl_ros "
            "built, or use './run exec powerctl ...' in a clone"
        )
    if missing.startswith("powerctl_ros"):
        return (
            "the powerctl_ros messages are not built; "
            "run 'colcon build' and source install/setup.bash"
        )
    package = {"yaml": "PyYAML", "zstandard": "mcap"}.get(missing, missing.partition(".")[0])
    return f"a library is missing; run 'pip install {package}'" if package else str(error)
