"""Text files in the encodings that editors, spreadsheets and instruments save."""

import codecs
import re
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")


class UnreadableFile(ValueError):
    """A file that is missing, too large, empty or not text. The message is one line."""


def read_text(path: Path, limit: int, encoding: str | None = None) -> str:
    """The text of `path`, with `\\n` line ends. `limit` is in bytes."""
    try:
        too_large = path.stat().st_size > limit
        with path.open("rb") as file:
            data = b"" if too_large else file.read(limit + 1)
    except OSError as error:
        raise UnreadableFile(f"{path}: {error.strerror}; check the path") from None
    if too_large or len(data) > limit:
        raise UnreadableFile(f"{path}: larger than the limit of {limit / 1e6:g} MB; cut it down")
    try:
        text = data.decode(encoding) if encoding else _decode(data)
    except LookupError:
        raise UnreadableFile(f"no encoding is called {encoding!r}; try utf-8 or cp1252") from None
    except UnicodeError:
        raise UnreadableFile(f"{path}: not valid text; save it as UTF-8") from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if _CONTROL.search(text):
        raise UnreadableFile(f"{path}: a binary file, not text; save or export it as plain text")
    if not text.strip():
        raise UnreadableFile(f"{path}: the file is empty; check that it was saved")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > 0.4 * len(head):
            return data.decode(encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Numbers are ASCII in every code page; a wrong guess can only garble names and comments.
        return data.decode("cp1252", errors="replace")
