"""Text files in whatever encoding they were saved."""

import codecs
import re
from pathlib import Path

from basincvm.core.errors import InputError

MAX_BYTES = 2**30  # about 20 million picks or triangles

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def check_size(path: Path, limit: int = MAX_BYTES) -> None:
    size = path.stat().st_size
    if size > limit:
        raise InputError(f"{size / 2**20:,.0f} MiB is over the limit of {limit / 2**20:,.0f} MiB")
    if not size:
        raise InputError("the file is empty")


def read_text(path: Path, encoding: str | None = None) -> str:
    """The file's text, with plain newlines and no byte-order mark."""
    check_size(path)
    data = path.read_bytes()
    encoding = encoding or _guess_encoding(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not {encoding} text; is the file damaged?") from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line} holds binary data, not text")
    text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS programs end a file with Ctrl-Z
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def start_of(path: Path, size: int = 200_000) -> str:
    """Enough of a text file to tell its format; "" for a binary one."""
    with path.open("rb") as stream:
        data = stream.read(size)
    text = data.decode(_wide_encoding(data) or "utf-8", "replace").lstrip("\ufeff")
    return (
        ""
        if "\0" in text or ("\n" not in text.replace("\r", "\n") and b"\0" in data)
        else text.replace("\r\n", "\n").replace("\r", "\n")
    )


def guess_note(path: Path) -> str | None:
    """Code pages cannot be told apart for certain, so say which one was taken."""
    encoding = _guess_encoding(path.read_bytes())
    return None if encoding.startswith("utf") else f"not UTF-8, so it was read as {encoding}"


def _wide_encoding(data: bytes) -> str | None:
    """That of a byte-order mark, or UTF-16 if every other byte is zero."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:4000]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def _guess_encoding(data: bytes) -> str:
    if encoding := _wide_encoding(data):
        return encoding
    if _decodes(data, "utf-8"):
        return "utf-8"
    lenient = data.decode("utf-8", "replace")
    damaged = lenient.count("\ufffd")
    if len(re.findall(r"[^\0-\x7f]", lenient)) >= 4 * damaged:
        return "utf-8"  # with a stray byte, which is refused; a code page would garble every name
    # Chinese characters are pairs of high bytes; Western accents stand alone among ASCII letters.
    runs = re.findall(rb"[\x80-\xff]+", data)
    paired = 2 * sum(len(run) > 1 for run in runs) > len(runs)
    order = ["gb18030", "cp1252"] if paired else ["cp1252", "gb18030"]
    return next((encoding for encoding in order if _decodes(data, encoding)), "latin-1")


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
