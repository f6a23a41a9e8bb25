"""Read a file in blocks within the limits on size, decode it, and note how it was read."""

import codecs
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import partial
from io import BufferedIOBase, BytesIO
from itertools import chain
from pathlib import Path
from typing import IO, cast

import numpy as np

from fastdiv.errors import InputError
from fastdiv.runtime import memory

FIRST_BYTES = 2**21  # the first block, from which the format and the layout are detected
BLOCK_BYTES = 2**23  # each later block; larger ones are no faster and take more memory
MAX_BYTES = 2**32  # the limit for a file that cannot be read in batches
MAX_EXPANSION = 200  # real edge lists shrink about 4 times, and XML about 30
FREE_BYTES = 2**26  # up to this size, any expansion is harmless
FREE_NODES = 2**22  # beyond this count, a file needs a byte for each node that it declares
MAX_NOTES = 12  # Thousands of parts may each have the same note.
DATA, HEADER = "of data", "of header or titles"  # kinds of line

Opener = Callable[[], AbstractContextManager[IO[bytes]]]
_DAMAGED = "it is damaged or truncated ({}); fetch it again, or save the sheet as CSV"
_MARKS = {"\ufeff".encode(f"utf-{n}{end}"): f"utf-{n}" for n in (32, 16) for end in ("le", "be")}
_MARKS[codecs.BOM_UTF8] = "utf-8"
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']((?!(?i:utf))[\w.-]+)""")


@dataclass
class File:
    """An input's name for messages, its content, and notes on how it was read."""

    name: str
    data: bytes = b""  # only the first block of a large file
    notes: list[str] = field(default_factory=list)
    room: int = FREE_BYTES  # the size to which it may unpack, through all its layers
    typed: bool = False  # True if numbers were stored as numbers, so `decimal` does not apply
    from_sheet: bool = False  # True for a worksheet, which is converted to text
    rest: Iterator[bytes] = field(default_factory=lambda: iter(()))  # the other blocks, once
    opener: Opener | None = None  # set if it can be opened again, with random access
    size: int = 0  # its bytes on the disk, if known
    rows: int = 0  # the number of rows that its metadata declares, if any
    decimals: dict[str, str] = field(default_factory=dict)  # the decimal mark found, by column
    lines: Counter[str] = field(default_factory=Counter)  # how many of its lines are of each kind
    titles: int = 0  # the lines above its table that were skipped as titles
    first_part: str = ""  # for a table in parts, the first one, if it has both header and rows
    advice: str = ""  # how its columns could give the nodes their sides

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "rest": iter(()), "opener": None}

    @property
    def suffix(self) -> str:
        return Path(re.sub(r"\.(?:gz|bz2|xz|zst)$", "", self.name.lower())).suffix

    def note(self, text: str) -> None:
        if (note := f"{Path(self.name).name}: {text}") not in self.notes:
            self.notes.append(note)

    def add_notes(self, notes: list[str]) -> None:
        """Take over the notes on a part of this table, as far as there is room."""
        new = [note for note in notes if note not in self.notes]
        self.notes += new[: max(MAX_NOTES - len(self.notes), 0)]

    def count_lines(self, total: int, counts: dict[str, int], rest: str = "blank") -> None:
        """Record what became of each line. Those not in `counts` are of the kind `rest`."""
        self.lines.update({**counts, rest: total - sum(counts.values())})

    def note_lines(self) -> None:
        if lines := +self.lines:
            order = sorted(lines, key=lambda kind: (kind != DATA, kind))
            kinds = ", ".join(f"{lines[kind]:,} {kind}" for kind in order)
            self.note(f"{lines.total():,} line{'s' * (lines.total() > 1)}: {kinds}")

    def error(self, text: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{f', line {line}' if line else ''}: {text}")

    def check_unpacked(self, size: int) -> None:
        if size > self.room:
            raise self.error(f"it unpacks to over {self.room:,} bytes; unpack it yourself")

    def check_memory(self, need: float) -> None:
        """Raise if reading on would take `need` more bytes than the machine has free."""
        memory.require(need, f"reading {self.name}")

    @contextmanager
    def guard(self, message: str = _DAMAGED) -> Iterator[None]:
        """Turn the errors of a library that reads this file into an `InputError` with its words."""
        try:
            yield
        except (InputError, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit, Warning):
            raise
        except BaseException as error:  # A panic in Rust is no Exception.
            raise self.error(message.format(error)) from error

    def start(self, opener: Opener) -> "File":
        """Take the content from a stream, of which only the first block is read now."""
        # The generator must not refer to this object, or its stream would close late.
        self.rest = _blocks(File(self.name, room=self.room), opener)
        self.data = next(self.rest, b"")
        return self

    def whole(self) -> bytes:
        """Read the remaining blocks into `data`, and return it."""
        blocks, size = [self.data], len(self.data)
        for block in self.rest:
            if max(self.size, size := size + len(block)) > MAX_BYTES:
                raise self.error(f"only an edge list may be over the limit of {MAX_BYTES:,} bytes")
            self.check_memory(size)
            blocks.append(block)
        self.data = b"".join(blocks)
        return self.data

    def reopener(self) -> Opener:
        """Return a function that opens the content from its start, with random access."""
        return self.opener or partial(BytesIO, self.whole())


def _blocks(file: File, opener: Opener) -> Iterator[bytes]:
    """Yield a stream's bytes in blocks that end with a line, within the limit on expansion."""
    # One buffer serves all reads, since new memory takes longer to map than a file takes to read.
    size, buffer = 0, np.empty(max(FIRST_BYTES, BLOCK_BYTES), np.uint8).data
    with file.guard(), opener() as opened:
        stream = cast(BufferedIOBase, opened)
        while count := stream.readinto(buffer[: BLOCK_BYTES if size else FIRST_BYTES]):
            is_cut = buffer[count - 1] != ord("\n")
            rest = stream.readline(max(file.room - size - count, 0) + 1) if is_cut else b""
            file.check_unpacked(size := size + count + len(rest))
            yield b"".join((buffer[:count], rest))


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
        if b"```" in data[:3] + data[-5:]:  # Text that was copied from Markdown has a fence.
            data = re.sub(rb"(?m)\A```\w*$|^```\s*\Z", b"", data)
        line += count_lines(data)
        yield data if data.endswith(b"\n") else data + b"\n"
