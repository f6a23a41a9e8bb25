"""Read MATLAB's .mat files of versions 5 to 7, checking them before SciPy parses them."""

import math
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from io import BytesIO

import numpy as np
import scipy.sparse as sp

from fastdiv.reading.files import MAX_BYTES, File
from fastdiv.reading.formats import Format
from fastdiv.reading.formats._arrays import Matrix, read_arrays
from fastdiv.reading.listing import Listing
from fastdiv.reading.read_options import Options

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15  # types of element
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _SPARSE, _LAST_NUMERIC = 1, 2, 5, 15  # classes of array
_COMPLEX = 0x800


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # Up to four bytes are stored inside the tag.
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            size = 0
        elif at + 8 + size > len(data):
            raise ValueError("an element is cut short")
        else:
            yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _is_plain(array: memoryview, order: str) -> bool:
    """Return whether an array holds only numbers and text. Raises for faults that crash SciPy."""
    parts = list(_elements(array, order))
    if not parts:
        return True
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    if not _CELL <= (kind := flags & 0xFF) <= _LAST_NUMERIC or kind == 3:
        return False  # an object or a function
    size = math.prod(np.frombuffer(parts[1][1], f"{order}i4").tolist())
    if kind != _SPARSE and not 0 <= size <= len(array):
        raise ValueError(f"{size:,} values are declared in {len(array):,} bytes")
    own = {_CELL: 3, _STRUCT: 5, _SPARSE: 6}.get(kind, 4) + bool(flags & _COMPLEX)
    types, inner = [part[0] for part in parts], parts[own:]
    if len(parts) < own or not _PLAIN.issuperset(types[:own]) or set(types[own:]) - {_MATRIX}:
        raise ValueError("an array has the wrong parts")
    if kind == _STRUCT:
        size *= len(parts[4][1]) // struct.unpack_from(f"{order}I", parts[3][1])[0]
    if len(inner) != (size if kind <= _STRUCT else 0):
        raise ValueError("an array has the wrong number of parts")
    return all(_is_plain(part, order) for _, part in inner)


def _unpacked(file: File) -> bytes:
    """Return the file without compression, which SciPy would undo whatever the size."""
    order = "<" if file.data[126:128] == b"IM" else ">"
    pieces: list[bytes | memoryview] = [file.data[:_HEADER]]
    total = 0
    for kind, body in _elements(memoryview(file.whole())[_HEADER:], order):
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            inner = stream.decompress(body, min(file.room, MAX_BYTES) - total + 1)
            file.check_unpacked(total := total + len(inner))
            kind, body = next(_elements(memoryview(inner), order))
        if kind == _MATRIX and _is_plain(body, order):
            pieces += [struct.pack(f"{order}II", kind, len(body)), body]
    return b"".join(pieces)


def _flatten(name: str, value: object) -> Iterator[tuple[str, Matrix]]:
    """Yield the arrays in a variable, including fields such as SuiteSparse's `Problem.A`."""
    if sp.issparse(value) or (isinstance(value, np.ndarray) and value.dtype.kind in "biufc"):
        yield name, value
    elif isinstance(value, np.ndarray) and value.size == 1:
        for field in value.dtype.names or ():
            yield from _flatten(f"{name}.{field}", value.flat[0][field])


def read_matlab(file: File, options: Options) -> Listing:
    from scipy.io import loadmat

    # SciPy raises whatever its parser runs into, and warns of defaults that do not matter here.
    guard = file.guard("this is not a whole MATLAB file ({})", Exception)
    with guard, warnings.catch_warnings(action="ignore"):
        variables = loadmat(BytesIO(_unpacked(file)))
    arrays = dict(item for name, value in variables.items() for item in _flatten(name, value))
    return read_arrays(file, arrays, 1, options)


_SIGNATURE = re.compile(rb"MATLAB (?!7\.3).{117}(?:\x00\x01IM|\x01\x00MI)", re.DOTALL)
FORMAT = Format(("mat",), read_matlab, _SIGNATURE, takes=("network",), binary=True)
