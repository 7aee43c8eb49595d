import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from powerctl_ros.nodes.runtime.transport import udp_only

# Before anything loads ROS: no test may reach a real rig on the lab's network.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_DOMAIN_ID"] = str(20 + os.getpid() % 40)
for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
    os.environ.pop(name, None)
# Small matrices gain nothing from threads, and the tests already use every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The tests kill nodes, which would leave shared-memory ports locked for the tests' own nodes.
os.environ.update(udp_only(os.environ))
# The nodes that a test starts import the simulated board from here.
os.environ["PYTHONPATH"] = os.pathsep.join([os.path.dirname(__file__), os.getenv("PYTHONPATH", "")])

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # no later collection need walk all that has been imported


@pytest.fixture
def powerctl(capsys, tmp_path, monkeypatch):
    """The command, in this process and in an empty folder. Gives (status, stdout, stderr)."""
    from powerctl_ros.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as exit_:
            status = exit_.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def no_margins(monkeypatch):
    """`tune` leaves out a machine's margins, which take half of its time and decide nothing."""
    monkeypatch.setattr("powerctl_ros.commissioning.machine.trials.MachineCase.swept", ())


@pytest.fixture
def processes(tmp_path):
    """Starts programs, and ends them after the test."""
    from support.processes import Processes

    with Processes(tmp_path) as started:
        yield started


@pytest.fixture
def probe():
    """A node of the test's own, in a namespace of the test's own."""
    pytest.importorskip("powerctl_ros.msg", reason="needs ROS 2 and the built messages")
    from support.probe import Probe

    with Probe() as node:
        yield node
