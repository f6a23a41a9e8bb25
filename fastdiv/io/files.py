"""From a path to bytes within the size limits, and from those to UTF-8 text with LF line ends."""

import codecs
import gzip
import re
import unicodedata
import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path

from fastdiv.errors import InputError, warn

MAX_BYTES = 2**32
MAX_EXPANSION = 200  # real edge lists shrink about 4 times, and XML about 30
FREE_BYTES = 2**26  # up to this size, any expansion is harmless
FREE_NODES = 2**22  # beyond this count, a file needs a byte for each node that it declares

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FOREIGN = {
    rb"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": "compressed, and not by gzip; unpack it",
    rb"(?s:.{257})ustar[\0 ]": "a tar archive; unpack it",
}


@dataclass
class File:
    """A file's name for messages, its content, and notes on how it was read."""

    name: str
    data: bytes
    notes: list[str] = field(default_factory=list)

    @property
    def suffix(self) -> str:
        return Path(self.name.lower().removesuffix(".gz")).suffix

    @property
    def is_parquet(self) -> bool:
        return self.data.startswith(b"PAR1") and b"\0" in self.data[:4096]

    def note(self, text: str) -> None:
        self.notes.append(f"{Path(self.name).name}: {text}")

    def error(self, text: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{f', line {line}' if line else ''}: {text}")

    def check_nodes(self, count: int, line: int) -> None:
        """Refuse a declared node count that would fill the memory from a few bytes."""
        limit = max(FREE_NODES, len(self.data))
        if not 0 < count <= limit:
            raise self.error(
                f"{count:,} nodes are declared, but a file of this size may have 1 to {limit:,}; "
                "mend the count",
                line,
            )


def fetch(path: Path, limit: int | None = None) -> bytes:
    """The bytes of a file or a pipe, or the first `limit` of them."""
    try:
        if path.is_char_device() or path.is_block_device():
            raise InputError(f"cannot open {path}: it is a device; name a file")
        if limit is None and path.stat().st_size > MAX_BYTES:
            raise InputError(
                f"{path} is over the limit of {MAX_BYTES:,} bytes; use Network.from_edges"
            )
        with open(path, "rb") as stream:
            return stream.read(limit)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot open {path}: {getattr(error, 'strerror', error)}") from error


def open_file(path: Path, encoding: str | None) -> File:
    """The file, unpacked and, unless it is Parquet, decoded."""
    file = File(str(path), fetch(path))
    if file.data.startswith(b"\x1f\x8b"):
        file.data = _gunzip(file)
    if file.is_parquet:
        return file
    for magic, kind in _FOREIGN.items():
        if re.match(magic, file.data):
            raise file.error(f"this is {kind}")
    data = _to_utf8(file, encoding).rstrip(b"\x1a")  # DOS ends a file with Ctrl-Z.
    if b"\xef" in data:  # Files that were joined keep their byte-order marks.
        data = data.replace(codecs.BOM_UTF8, b"")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (at := data.find(b"\0")) >= 0:
        raise file.error(
            "a zero byte, so this is not text; if it is, pass encoding=", _line_at(data, at)
        )
    if not data or data.isspace():
        raise file.error("the file is empty")
    file.data = data if data.endswith(b"\n") else data + b"\n"
    return file


def _line_at(data: bytes, offset: int) -> int:
    return (data.count(b"\n", 0, offset) or data.count(b"\r", 0, offset)) + 1


def _gunzip(file: File) -> bytes:
    limit = min(MAX_BYTES, max(FREE_BYTES, MAX_EXPANSION * len(file.data)))
    unpacked = BytesIO()
    try:
        with gzip.GzipFile(fileobj=BytesIO(file.data)) as stream:
            while block := stream.read(2**22):
                unpacked.write(block)
                if unpacked.tell() > limit:
                    raise file.error(f"it unpacks to over {limit:,} bytes; unpack it yourself")
    except (OSError, EOFError, zlib.error) as error:
        raise file.error(f"the gzip data is damaged or truncated ({error})") from error
    return unpacked.getvalue()


def _marked_encoding(data: bytes) -> str | None:
    """The wide encoding that a byte-order mark, or a pattern of zero bytes, gives away."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > max(min(len(data), 400) / 8, 8 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """A stray byte in UTF-8 is a fault to report; a code page would garble all the rest."""
    text = data.decode(errors="replace")
    return len(text) - len(text.encode("ascii", "ignore")) >= 2 * text.count("\ufffd")


def _composed(text: str) -> bytes:
    """macOS may store "é" as two characters, which must not make a second node."""
    return unicodedata.normalize("NFC", text).encode()


def _to_utf8(file: File, option: str | None) -> bytes:
    data = file.data
    encoding = _marked_encoding(data)
    if encoding is None:
        if not data.isascii():
            # Other encodings all but never form valid UTF-8, and of two files only one may
            # need the option.
            with suppress(UnicodeDecodeError):
                return _composed(data.decode())
        elif option is None:
            return data
        declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", data)
        encoding = option or (declared[1].decode() if declared else None)
        if encoding is None and _is_mostly_utf8(data):
            encoding = "utf-8"
    try:
        text = data.decode(encoding or "cp1252")
        encoded = _composed(text)
    except (UnicodeError, LookupError) as error:
        at = getattr(error, "start", 0)
        raise file.error(
            f"the bytes {data[at : at + 8]!r} are not {encoding or 'UTF-8'} text; mend them, or "
            "pass the file's encoding, as in encoding='cp1251'",
            _line_at(data, at),
        ) from error
    if encoding is None and "\0" not in text:
        word = re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)
        assert word is not None
        warn(
            f"{file.name} is not UTF-8 and is read as Windows-1252, which gives {word[0]!r} at "
            f"line {_line_at(data, word.start())}. If that is wrong, pass encoding=."
        )
    file.note(f"read as {encoding or 'cp1252'}")
    return encoded
