"""Input past a limit is refused by its headers, within 2 GB."""

import pytest

from support.oversized import OVERSIZED, refusal


@pytest.mark.slow
@pytest.mark.parametrize("name", OVERSIZED)
def test_each_is_refused_with_its_limit(tmp_path, name):
    status, error = refusal(name, tmp_path)
    assert status == 2, error
    assert OVERSIZED[name].words in error, error
    assert error.count("\n") == 1, error
