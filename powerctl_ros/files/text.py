"""Text files in the encodings that editors, spreadsheets and instruments save."""

import json
import re
from pathlib import Path

from bs4 import UnicodeDammit

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")


def read_text(path: Path, limit: int, refusal: type[Exception], encoding: str | None = None) -> str:
    """The text of `path`, with `\\n` line ends. `limit` is in bytes.

    A file that is missing, too large, empty or not text raises `refusal`, with one line.
    """
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
        if len(data) > limit:
            raise refusal(f"{path}: larger than the limit of {limit / 1e6:g} MB; cut it down")
        # Numbers are ASCII in every code page; a wrong guess can only garble names and comments.
        usual = [json.detect_encoding(data), "cp1252", "latin-1"]
        text = data.decode(encoding) if encoding else UnicodeDammit(data, usual).unicode_markup
    except OSError as error:
        raise refusal(f"{path}: {error.strerror}; check the path") from None
    except (LookupError, UnicodeError):
        raise refusal(f"{path}: not text in the encoding {encoding!r}; try another") from None
    text = (text or "").lstrip("\ufeff").rstrip("\x00\x1a")
    if _CONTROL.search(text):
        raise refusal(f"{path}: a binary file, not text; save or export it as plain text")
    if not text.strip():
        raise refusal(f"{path}: the file is empty; check that it was saved")
    return re.sub(r"\r\r?\n|\r", "\n", text)
