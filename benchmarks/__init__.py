"""Measurements for the docs. Speeds are ratios to a peer in the same run."""

import sys
from pathlib import Path

# The test rigs and signals are shared with the tests.
sys.path.append(str(Path(__file__).resolve().parent.parent / "test"))
