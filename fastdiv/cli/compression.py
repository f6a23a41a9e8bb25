"""Compress an output file, and undo that when it comes back as a list of nodes."""

import bz2
import gzip
import lzma
import zipfile
from collections.abc import Callable
from io import BytesIO


def _zipped(data: bytes, name: str) -> bytes:
    with zipfile.ZipFile(packed := BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name.encode(errors="replace").decode(), data)
    return packed.getvalue()


def _zstd(data: bytes, name: str) -> bytes:
    import pyarrow as pa

    return pa.compress(data, "zstd", asbytes=True)


PACKERS: dict[str, Callable[[bytes, str], bytes]] = {
    ".gz": lambda data, _: gzip.compress(data, mtime=0),
    ".bz2": lambda data, _: bz2.compress(data),
    ".xz": lambda data, _: lzma.compress(data),
    ".zst": _zstd,
    ".zip": _zipped,
}
"""For each suffix, what compresses a content, given the name that it has inside an archive."""


def unpacked(path: str, data: bytes) -> bytes:
    """Return a file's content without its compression. An archive of several files stays whole."""
    from fastdiv.reading import archives, files

    file = files.File(path, data, room=max(files.FREE_BYTES, files.MAX_EXPANSION * len(data)))
    if len(members := archives.members(file) or {}) == 1:
        return members.popitem()[1]().whole()
    archives.decompress(file)
    return file.whole()
