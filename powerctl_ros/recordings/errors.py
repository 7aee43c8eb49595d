"""How reading or writing a recording fails."""


class RecordingError(ValueError):
    """A file that cannot be used. The message is one line with the cause and the fix."""


def listing(names: list[str]) -> str:
    """Candidates, for a one-line message."""
    shown = ", ".join(repr(name[:60]) for name in names[:15])
    return shown + (f" and {len(names) - 15} more" if len(names) > 15 else "")
