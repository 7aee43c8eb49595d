"""With --fail-on-skip, a test may be skipped only for what a new machine cannot install."""

import re

import pytest

_EXPECTED = re.compile(
    "needs ros2|a ROS 2 installation"  # the wheels have no launch, rosbag2 or ros2_control
    "|not here|needs DaISy"  # other people's data
)


def pytest_addoption(parser):
    parser.addoption("--fail-on-skip", action="store_true", help=__doc__)


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if not (reporter and session.config.getoption("fail_on_skip")):
        return
    for report in reporter.stats.get("skipped", []):
        if not _EXPECTED.search(reason := report.longrepr[-1]):
            reporter.write_line(f"\nunexpected skip of {report.nodeid}: {reason}", red=True)
            session.exitstatus = pytest.ExitCode.TESTS_FAILED
