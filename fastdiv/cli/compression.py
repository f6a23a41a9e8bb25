"""Compress an output file, and undo that when it comes back as a list of nodes."""

import bz2
import gzip
import lzma
import re
import zipfile
from collections.abc import Callable
from io import BytesIO
from typing import Any, NamedTuple


class Codec(NamedTuple):
    """One kind of compression."""

    magic: bytes
    """A pattern for the first bytes of such a file."""
    pack: Callable[[bytes, str], bytes]
    """Compresses a content, given the name that it has inside an archive."""
    open: Callable[[BytesIO], Any]
    """Returns a stream of the content."""


def _zipped(data: bytes, name: str) -> bytes:
    with zipfile.ZipFile(packed := BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name.encode(errors="replace").decode(), data)
    return packed.getvalue()


def _only_member(file: BytesIO) -> Any:
    """Open the one member of a zip archive. One with several may be a workbook, and stays whole."""
    archive = zipfile.ZipFile(file)
    names = archive.namelist()
    return archive.open(names[0]) if len(names) == 1 else BytesIO(file.getvalue())


def _zstd(data: bytes, name: str) -> bytes:
    import pyarrow as pa

    return pa.compress(data, "zstd", asbytes=True)


def _from_zstd(file: BytesIO) -> Any:
    import pyarrow as pa

    return pa.CompressedInputStream(file, "zstd")


CODECS = {
    ".gz": Codec(rb"\x1f\x8b", lambda data, _: gzip.compress(data, mtime=0), gzip.open),
    ".bz2": Codec(rb"BZh\d1AY&SY", lambda data, _: bz2.compress(data), bz2.open),
    ".xz": Codec(rb"\xfd7zXZ\0", lambda data, _: lzma.compress(data), lzma.open),
    ".zst": Codec(
        rb"\x28\xb5\x2f\xfd",
        _zstd,
        _from_zstd,
    ),
    ".zip": Codec(rb"PK\x03\x04", _zipped, _only_member),
}
"""The kinds of compression, by their suffix."""


def unpacked(path: str, data: bytes) -> bytes:
    """Return a file's content without its compression, which its first bytes tell."""
    from fastdiv.reading import files

    codec = next((codec for codec in CODECS.values() if re.match(codec.magic, data)), None)
    if codec is None:
        return data
    blocks, size = [], 0
    file = files.File(path, room=max(files.FREE_BYTES, files.MAX_EXPANSION * len(data)))
    with file.guard(), codec.open(BytesIO(data)) as stream:
        while block := stream.read(files.BLOCK_BYTES):
            file.check_unpacked(size := size + len(block))
            blocks.append(block)
    return b"".join(blocks)
