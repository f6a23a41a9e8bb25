"""Decode a file's bytes to UTF-8 text with LF line ends."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from fastdiv.reading.files import File

_MARKS = {"\ufeff".encode(f"utf-{n}{end}"): f"utf-{n}" for n in (32, 16) for end in ("le", "be")}
_MARKS[codecs.BOM_UTF8] = "utf-8"
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']((?!(?i:utf))[\w.-]+)""")


def decode(file: File, stated: str | None) -> None:
    """Replace the file's blocks by their text. A byte-order mark overrules `stated`."""
    marked = (name for mark, name in _MARKS.items() if file.data.startswith(mark))
    declared = (match := _DECLARATION.match(file.data)) and match[1].decode()
    encoding = next(marked, None) or (not file.from_sheet and stated) or declared or "utf-8"
    with file.guard("{}; pass encoding="):
        if (encoding := codecs.lookup(encoding).name) != "utf-8":
            file.note(f"read as {encoding}")
    if encoding.startswith(("utf-16", "utf-32")):
        file.whole()  # A block may end inside a character.
    file.rest = _text_blocks(File(file.name), chain([file.data], file.rest), encoding)
    file.data, file.opener = next(file.rest), None
    if file.data.isspace():
        raise file.error("the file is empty")


def encoding_for(file: File, other: File | None, stated: str | None) -> str | None:
    """Return the stated encoding for one of two files, unless only the other one needs it."""
    if not (stated and other):
        return stated
    tops = file.data, other.data
    valid = [b"\0" not in top and top.decode(errors="ignore").encode() == top for top in tops]
    own, others = (set(re.findall(rb"[\x80-\xff]{2,}", top)) for top in tops)
    return None if valid == [True, False] and own.isdisjoint(others) else stated


def count_lines(data: bytes) -> int:
    """Count the line breaks, in pieces that stay in the cache. `bytes.count` is far slower."""
    pieces = np.array_split(np.frombuffer(data, np.uint8), len(data) // 2**17 + 1)
    return sum(int(np.count_nonzero(piece == ord("\n"))) for piece in pieces)


def _text_blocks(file: File, blocks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    line = 0
    for data in blocks:
        fault = zero = -1 if encoding.startswith(("utf-16", "utf-32")) else data.find(b"\0")
        if zero < 0 and (encoding != "utf-8" or not data.isascii()):
            try:  # macOS may store "é" as two characters, which must not make a second node.
                text = unicodedata.normalize("NFC", data.decode(encoding))
                data = text.replace("\ufeff", "").encode()  # Joined files keep their marks.
            except UnicodeError as error:
                fault = getattr(error, "start", 0)
        if fault >= 0:
            at = len(data[: fault + 1].splitlines())
            example = "cp1252" if zero < 0 else "utf-16-le" if zero % 2 else "utf-16-be"
            cause = f"{data.splitlines()[at - 1][:80]!r} is not text in {encoding}"
            raise file.error(f"{cause}; pass its encoding, as in encoding={example!r}", line + at)
        data = data.rstrip(b"\x1a")  # DOS ends a file with Ctrl-Z.
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        line += count_lines(data)
        yield data if data.endswith(b"\n") else data + b"\n"
