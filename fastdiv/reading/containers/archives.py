"""Unpack gzip, bz2, xz, zip and tar as streams. Nothing is written to the disk."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from typing import IO, cast

from fastdiv.reading.files import File, Opener

Members = dict[str, Callable[[], File]]
"""The members of an archive or the sheets of a workbook, each with a function that opens it."""

_CODECS = {rb"\x1f\x8b": gzip, rb"BZh\d(?:1AY&SY|\x17rE8P)": bz2, rb"\xfd7zXZ\0": lzma}


def decompress(file: File) -> bool:
    """Take off one layer of compression, and return whether there was one."""
    codec = next((codec for magic, codec in _CODECS.items() if re.match(magic, file.data)), None)
    if codec is None:
        return False

    @contextmanager
    def unpacked(packed: Opener) -> Iterator[IO[bytes]]:
        with packed() as stream, codec.open(stream) as inner:
            yield inner

    file.start(partial(unpacked, file.reopener())).opener = None
    return True


def is_zip(file: File) -> bool:
    return file.data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_tar(file: File) -> bool:
    return re.match(rb"(?s:.{257})ustar(?:\0|  \0)", file.data) is not None


def _member(file: File, name: str, size: int, opener: Opener) -> File:
    file.check_unpacked(size)
    return File(f"{file.name}/{name}", room=file.room, size=size).start(opener)


def zip_members(file: File, together: bool = False) -> Members:
    """List a zip archive. With `together`, the limit on expansion is for the sum of its members."""
    with file.guard():
        archive = zipfile.ZipFile(BytesIO(file.whole()))
    entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
    if len({entry.filename for entry in entries}) < len(entries):
        raise file.error("the zip archive has two members of one name; unpack the right one")
    file.check_unpacked(together * sum(entry.file_size for entry in entries))

    def load(entry: zipfile.ZipInfo) -> File:
        # Only for these two methods does zipfile stop at the declared size.
        if entry.flag_bits & 1 or entry.compress_type not in (0, zipfile.ZIP_DEFLATED):
            raise file.error(f"{entry.filename!r} is encrypted or not deflated; unpack it yourself")
        return _member(file, entry.filename, entry.file_size, partial(archive.open, entry))

    return {entry.filename: partial(load, entry) for entry in entries}


def tar_members(file: File) -> Members:
    with file.guard():
        archive = tarfile.TarFile(fileobj=BytesIO(file.whole()))
        entries = {entry.name.removeprefix("./"): entry for entry in archive if entry.isfile()}
    return {
        name: partial(_member, file, name, e.size, cast(Opener, partial(archive.extractfile, e)))
        for name, e in entries.items()
    }
