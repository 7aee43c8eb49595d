"""How reading or writing a recording fails."""


class RecordingError(ValueError):
    """A file that cannot be used. The message is one line with the cause and the fix."""


def listing(names: list[str]) -> str:
    """Candidates, for a one-line message."""
    shown = ", ".join(repr(name[:60]) for name in names[:15])
    return shown + (f" and {len(names) - 15} more" if len(names) > 15 else "")


def incomplete(error: OSError) -> str:
    """What to say of a bag whose writing has failed."""
    return f"the bag is incomplete: {error.strerror or error}; free some space, or record elsewhere"
