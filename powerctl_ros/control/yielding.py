"""Points in a long computation at which its caller may do something more urgent.

They change no result, and do nothing unless the caller has asked for it.
"""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_urgent: ContextVar[Callable[[], None] | None] = ContextVar("urgent", default=None)


def give_way() -> None:
    """Call this about every 0.1 ms of work."""
    if urgent := _urgent.get():
        urgent()


@contextlib.contextmanager
def giving_way_to(urgent: Callable[[], None] | None) -> Iterator[None]:
    """In this block and thread, `give_way` calls `urgent`. That must leave the computation be."""
    token = _urgent.set(urgent)
    try:
        yield
    finally:
        _urgent.reset(token)
