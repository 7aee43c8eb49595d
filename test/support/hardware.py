"""The hardware nodes as real processes, on the serial test rig, and ways to break them."""

import signal
import sys

from .processes import executable, wait_for

NODES = ("voice_coil_driver", "estimator", "power_controller", "pi_regulator")
# The driver's own code, with a regulator whose callback raises once it gets SIGUSR1.
_RAISING = """
import signal, sys
from powerctl_ros.cli.nodes import main
from powerctl_ros.control.rig.regulator import PiRegulator
signal.signal(signal.SIGUSR1, lambda *_: setattr(PiRegulator, "step", lambda *_: 1 / 0))
sys.exit(main("powerctl_nodes"))
"""
# name: (the process that gets the signal, the signal). "all" is the nodes composed in one process.
MISHAPS = {
    **{f"{node} killed": (node, signal.SIGKILL) for node in NODES},
    **{f"{node} stalled": (node, signal.SIGSTOP) for node in NODES},
    "SIGINT to the driver": ("all", signal.SIGINT),
    "SIGTERM to the driver": ("all", signal.SIGTERM),
    "exception in a callback": ("all", signal.SIGUSR1),
}


class EarlyFault(AssertionError):
    """The guard tripped before anything was broken on purpose."""


def wait_unharmed(driver, condition, what):
    wait_for(lambda: condition() or "fault" in driver.output or driver.poll() is not None, what)
    assert driver.poll() is None, driver.output
    if "fault" in driver.output:
        raise EarlyFault(driver.output)


def start_lifted(processes, rig, config, namespace, victim):
    """Start the nodes, `victim` in a process of its own. Returns that one and the driver's."""
    words = ("--config", config, "--arm", "--ros-args", "-r", f"__ns:={namespace}")
    if victim == "all":
        chosen = driver = processes.start(sys.executable, "-c", _RAISING, *NODES, *words)
    else:
        chosen = processes.start(*executable(victim), *words)
        others = processes.start(
            *executable("powerctl_nodes"), *(n for n in NODES if n != victim), *words
        )
        driver = chosen if victim == NODES[0] else others
    wait_unharmed(driver, lambda: "coil active" in driver.output, "the coil")
    wait_unharmed(driver, lambda: rig.positions[-1] > 0.008, "the lift")
    return chosen, driver
