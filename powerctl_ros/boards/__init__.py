"""I/O boards. Subclass `Board` to use your own."""

from .board import Board, BoardError, Sample

__all__ = ["Board", "BoardError", "Sample"]
