"""Decode a file's bytes to UTF-8 text with LF line ends."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from fastdiv.errors import warn
from fastdiv.reading.files import File

_WORD = re.compile(rb"[\x80-\xff]{2,}")


def decode(file: File, encoding: str | None) -> None:
    """Replace the file's blocks by their text. `encoding` is the one that the user stated."""
    encoding = None if file.typed or file.data.startswith(codecs.BOM_UTF8) else encoding
    marked = _wide_encoding(file.data)
    if b"\0" in "\n".encode(marked or encoding or "utf-8"):
        file.whole()  # In UTF-16 and UTF-32, a block may end inside a character.
    blocks = chain([file.data], file.rest)
    file.rest = _text_blocks(File(file.name, notes=file.notes), blocks, marked or encoding)
    data = next(file.rest)
    if data.startswith(b"```"):  # Text that was copied from Markdown keeps its fence.
        data = re.sub(rb"\A```\w*(?=\n)|(?<=\n)```\s*\Z", b"", data)
    if data.isspace():
        raise file.error("the file is empty")
    file.data, file.opener = data, None


def encoding_for(file: File | None, other: File | None, stated: str | None) -> str | None:
    """Return the encoding of one of two files, for which the user can state only one.

    It is the stated one, unless only the other file needs it: this file is valid UTF-8, the other
    is not, and they have no word outside ASCII in common.
    """
    if stated is None or file is None or other is None or other.typed or b"\0" in other.data:
        return stated
    if not _is_utf8(file.data) or _is_utf8(other.data):
        return stated
    return None if set(_WORD.findall(file.data)).isdisjoint(_WORD.findall(other.data)) else stated


def _is_utf8(data: bytes) -> bool:
    return data.decode(errors="ignore").encode() == data


def _wide_encoding(data: bytes) -> str | None:
    """Return UTF-16 or UTF-32 if a byte-order mark or a pattern of zero bytes shows it."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > max(min(len(data), 400) / 8, 8 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess_encoding(file: File, data: bytes, line: int) -> str:
    """Choose the encoding from the first block that is not ASCII."""
    if _is_utf8(data):
        return "utf-8"
    if declared := re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", data):
        return declared[1].decode()
    text = data.decode(errors="replace")
    # A stray byte in UTF-8 is a fault to report; a code page would garble all the rest.
    if len(text) - len(text.encode("ascii", "ignore")) >= 2 * text.count("\ufffd"):
        return "utf-8"
    text = data.decode("cp1252", "replace")
    word = re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)
    if word and "\0" not in text and "\ufffd" not in text:
        warn(
            f"{file.name} is not UTF-8 and is read as Windows-1252, which gives {word[0]!r} at "
            f"line {_line_at(line, data, word.start())}. If that is wrong, pass encoding=."
        )
    return "cp1252"


def _line_at(line: int, data: bytes, offset: int) -> int:
    """Return the line of an offset in a block that begins at `line`."""
    return line + (data.count(b"\n", 0, offset) or data.count(b"\r", 0, offset))


def _to_utf8(file: File, data: bytes, line: int, encoding: str) -> bytes:
    try:
        text = data.decode(encoding)
        # macOS may store "é" as two characters, which must not make a second node.
        converted = unicodedata.normalize("NFC", text).encode()
    except (UnicodeError, LookupError) as error:
        at = getattr(error, "start", 0)
        raise file.error(
            f"the bytes {data[at : at + 8]!r} are not {encoding} text; mend them, or pass the "
            "file's encoding, as in encoding='cp1251'",
            _line_at(line, data, at),
        ) from error
    if codecs.lookup(encoding).name != "utf-8":
        file.note(f"read as {encoding}")
        # Text in a code page of single bytes all but never forms valid UTF-8.
        if len(text) == len(data) and not data.isascii() and _is_utf8(data):
            warn(f"{file.name} is read as {encoding}, but looks like UTF-8. Check encoding=.")
    return converted.replace(codecs.BOM_UTF8, b"")  # Files that were joined keep their marks.


def _count_lines(data: bytes) -> int:
    """Count the line breaks, in pieces that stay in the cache. `bytes.count` is far slower."""
    pieces = np.array_split(np.frombuffer(data, np.uint8), len(data) // 2**17 + 1)
    return sum(int(np.count_nonzero(piece == ord("\n"))) for piece in pieces)


def _text_blocks(file: File, blocks: Iterable[bytes], encoding: str | None) -> Iterator[bytes]:
    line = 1
    for data in blocks:
        if encoding is None and not data.isascii():
            encoding = _guess_encoding(file, data, line)
        if encoding is not None:
            data = _to_utf8(file, data, line, encoding)
        data = data.rstrip(b"\x1a")  # DOS ends a file with Ctrl-Z.
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if (at := data.find(b"\0")) >= 0:
            cause = "a zero byte, so this is not text; if it is, pass encoding="
            raise file.error(cause, _line_at(line, data, at))
        line += _count_lines(data)
        yield data if data.endswith(b"\n") else data + b"\n"
