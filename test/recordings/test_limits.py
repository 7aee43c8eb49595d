"""Input past a limit is refused by its headers, within 2 GB. `./run bench limits` times that."""

import pytest

from support.oversized import OVERSIZED, refusal


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in OVERSIZED if "messages" not in name])
def test_each_is_refused_with_its_limit(tmp_path, name):
    status, error, _ = refusal(name, tmp_path)
    assert (status, OVERSIZED[name].words in error, error.count("\n")) == (2, True, 1), error
