"""Open files, read them in blocks, and hold them to the limits on size."""

import lzma
import re
import tarfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import lru_cache, partial
from io import BufferedIOBase, BytesIO
from pathlib import Path
from typing import IO, NamedTuple, cast

import numpy as np

from fastdiv.errors import InputError, TooLargeError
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
# What the libraries that unpack and parse files raise for a damaged one.
_UNPACKING = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_PARSING = (ValueError, LookupError, TypeError, ArithmeticError, RuntimeError)
_DAMAGED = (
    "it is damaged or truncated ({}); fetch it again, or if it is a workbook, save the sheet as CSV"
)


class Row(NamedTuple):
    """One row of delimited text, split into trimmed cells."""

    line: int
    start: int  # the offset of its first byte
    cells: list[str]
    comment: bool  # True if the line is a comment beyond doubt

    @property
    def width(self) -> int:
        """The number of cells, not counting empty ones at the end."""
        width = len(self.cells)
        while width and not self.cells[width - 1]:
            width -= 1
        return width


class Layout(NamedTuple):
    """Where the rows of delimited text are, and how they are split."""

    delimiter: str
    names: list[str] | None
    width: int
    start: int  # the offset and the line at which the data begins
    line: int
    numeric: frozenset[int]  # the columns that hold numbers
    doubtful: bool = False  # True if the first row of data may be a header after all
    ragged: bool = False  # True if cells past `width` are ignored, rather than an error
    multiline: bool = True  # False if a quote that its line leaves open is plain text


@dataclass
class File:
    """An input's name for messages, its content, and notes on how it was read.

    `data` is only the first block of a large file. `rest` yields the other blocks, once.
    """

    name: str
    data: bytes = b""
    notes: list[str] = field(default_factory=list)
    room: int = FREE_BYTES  # the size to which it may unpack, through all its layers
    typed: bool = False  # True if numbers were stored as numbers, so `decimal` does not apply
    delimiter: str | None = None  # set for a worksheet, which is converted to text
    rest: Iterator[bytes] = field(default_factory=lambda: iter(()))
    opener: Opener | None = None  # set if it can be opened again, with random access
    size: int = 0  # its bytes on the disk, if known
    rows: int = 0  # the number of rows that its metadata declares, if any
    samples: dict[str, list[Row]] = field(default_factory=dict)  # its first rows, by delimiter
    decimals: dict[str, str] = field(default_factory=dict)  # the decimal mark found, by column
    lines: Counter[str] = field(default_factory=Counter)  # how many of its lines are of each kind
    late_headers: int = 0  # rows that were counted as data, and then taken for a header
    advice: str = ""  # how its columns could give the nodes their sides
    layout: Layout | None = None  # that of delimited text, once it is known
    follows: "File | None" = None  # the first part of the table that it belongs to

    def __getstate__(self) -> dict[str, object]:
        """Pickle what is known of the file, without its streams."""
        return {**vars(self), "rest": iter(()), "opener": None}

    @property
    def suffix(self) -> str:
        return _suffix(self.name)

    def note(self, text: str) -> None:
        if (note := f"{Path(self.name).name}: {text}") not in self.notes:
            self.notes.append(note)

    def add_notes(self, notes: list[str]) -> None:
        """Take over the notes on a part of this table, as far as there is room."""
        new = [note for note in notes if note not in self.notes]
        self.notes += new[: max(MAX_NOTES - len(self.notes), 0)]

    def count_lines(self, total: int, counts: dict[str, int], rest: str = "blank") -> None:
        """Record what became of each line. Those not in `counts` are of the kind `rest`."""
        self.lines = Counter({**counts, rest: total - sum(counts.values())})

    def counted_lines(self) -> Counter[str]:
        return self.lines + Counter({DATA: -self.late_headers, HEADER: self.late_headers})

    def note_lines(self) -> None:
        if self.lines and (lines := self.counted_lines()):
            kinds = ", ".join(f"{lines[kind]:,} {kind}" for kind in sorted(lines, key=_by_kind))
            self.note(f"{lines.total():,} line{'s' * (lines.total() > 1)}: {kinds}")

    def error(self, text: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{f', line {line}' if line else ''}: {text}")

    def check_unpacked(self, size: int) -> None:
        if size > self.room:
            raise self.error(f"it unpacks to over {self.room:,} bytes; unpack it yourself")

    def check_memory(self, need: float) -> None:
        """Raise if reading on would take `need` more bytes than the machine has free."""
        if need > FREE_BYTES and need > (free := memory.free()):
            raise TooLargeError(
                f"{self.name} needs at least {need / 1e9:,.1f} GB more memory to be read, but "
                f"{free / 1e9:,.1f} GB is free"
            )

    @contextmanager
    def guard(self, message: str = _DAMAGED, *faults: type[BaseException]) -> Iterator[None]:
        """Turn the errors of a library that reads this file, and `faults`, into an `InputError`.

        The library's own words take the place of {} in the message. A warning that the user's
        filters raise as an error says nothing of the file, so it passes.
        """
        faults += _UNPACKING + _PARSING
        try:
            yield
        except (InputError, MemoryError, KeyboardInterrupt, Warning):
            raise
        except faults as error:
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
                raise self.error(
                    f"it is over the limit of {MAX_BYTES:,} bytes; only edge lists may be larger"
                )
            self.check_memory(size)
            blocks.append(block)
        self.data = b"".join(blocks)
        return self.data

    def reopener(self) -> Opener:
        """Return a function that opens the content from its start, with random access."""
        return self.opener or partial(BytesIO, self.whole())


@lru_cache(maxsize=16)  # Every format and every refusal asks for it.
def _suffix(name: str) -> str:
    return Path(re.sub(r"\.(?:gz|bz2|xz)$", "", name.lower())).suffix


def _by_kind(kind: str) -> tuple[bool, str]:
    return kind != DATA, kind


def _blocks(file: File, opener: Opener) -> Iterator[bytes]:
    """Yield a stream's bytes in blocks that end with a line, within the limit on expansion."""
    # One buffer serves all reads, since new memory takes longer to map than a file takes to read.
    size, buffer = 0, np.empty(max(FIRST_BYTES, BLOCK_BYTES), np.uint8).data
    with file.guard(), opener() as opened:
        stream = cast(BufferedIOBase, opened)
        while count := stream.readinto(buffer[: BLOCK_BYTES if size else FIRST_BYTES]):
            is_cut = buffer[count - 1] != ord("\n")
            rest = stream.readline(max(file.room - size - count, 0) + 1) if is_cut else b""
            block = b"".join((buffer[:count], rest))
            file.check_unpacked(size := size + len(block))
            yield block
