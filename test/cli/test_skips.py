import subprocess
import sys

import pytest


@pytest.mark.slow
@pytest.mark.parametrize(("reason", "status"), [("needs ros2launch", 0), ("needs Chromium", 1)])
def test_an_unexpected_skip_fails_ci(tmp_path, reason, status):
    test = f"import pytest\ndef test_it(): pytest.skip({reason!r})"
    (tmp_path / "test_it.py").write_text(test)
    command = [sys.executable, "-m", "pytest", "-p", "support.skips", "--fail-on-skip"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == status
