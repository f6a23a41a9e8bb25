"""Unpack gzip, bz2, xz, zstd, zip and tar as streams. Nothing is written to the disk."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from io import BufferedReader, BytesIO
from typing import IO, Any

import pyarrow as pa

from fastdiv.reading.files import File, Opener

Members = dict[str, Callable[[], File]]  # of an archive or a workbook, each with what opens it
_CODECS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(?:1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda stream: BufferedReader(pa.CompressedInputStream(stream, "zstd")),
}


@contextmanager
def _unpacked(codec: Callable[[IO[bytes]], Any], packed: Opener) -> Iterator[IO[bytes]]:
    with packed() as stream, codec(stream) as inner:
        yield inner


def decompress(file: File) -> bool:
    """Take off one layer of compression, and return whether there was one."""
    codec = next((codec for magic, codec in _CODECS.items() if re.match(magic, file.data)), None)
    if codec is not None:
        file.start(partial(_unpacked, codec, file.reopener())).opener = None
    return codec is not None


def _member(file: File, name: str, size: int, opener: Callable[[], Any]) -> File:
    file.check_unpacked(size)
    return File(f"{file.name}/{name}", room=file.room, size=size).start(opener)


def members(file: File, together: bool = False) -> Members | None:
    """List an archive. With `together`, the limit on expansion is for the sum of its members."""
    found: list[tuple[str, int, Callable[[], Any]]]
    with file.guard():
        if re.match(rb"(?s:.{257})ustar(?:\0|  \0)", file.data):
            tar = tarfile.TarFile(fileobj=BytesIO(file.whole()))
            found = [(e.name, e.size, partial(tar.extractfile, e)) for e in tar if e.isfile()]
        elif file.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            entries = (archive := zipfile.ZipFile(BytesIO(file.whole()))).infolist()
            # Only for these two methods does zipfile stop at the declared size.
            if any(e.flag_bits & 1 or e.compress_type not in (0, 8) for e in entries):
                raise file.error("it is encrypted or not deflated; unpack it yourself")
            found = [(e.filename, e.file_size, partial(archive.open, e)) for e in entries]
        else:
            return None
    if len({name for name, _, _ in found}) < len(found):
        raise file.error("the archive has two members of one name; unpack the right one")
    file.check_unpacked(together * sum(size for _, size, _ in found))
    return {x[0].removeprefix("./"): partial(_member, file, *x) for x in found if x[0][-1:] != "/"}
