"""Read the arrays of NumPy, SciPy and MATLAB, of which one is the matrix. Nothing is unpickled."""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from io import BytesIO
from typing import Any

import numpy as np
import pyarrow as pa
import scipy.sparse as sp

from fastdiv.errors import examples
from fastdiv.graph import direction, matrices
from fastdiv.reading.archives import members
from fastdiv.reading.files import MAX_BYTES, File
from fastdiv.reading.listing import Listing, numbered_nodes
from fastdiv.reading.options import Options, find_name

MATLAB = rb"(?s)MATLAB (?!7\.3).{117}(?:\x00\x01IM|\x01\x00MI)"
MAX_ATTRIBUTES = 100  # A wider array beside the matrix holds features, not attributes.
_MATRIX, _COMPRESSED, _PLAIN = 14, 15, {*range(1, 8), 9, 12, 13, 16, 17, 18}  # MATLAB's elements
_CELL, _STRUCT, _SPARSE, _COMPLEX = 1, 2, 5, 0x800  # its classes of array, and a flag
_PARTS = dict.fromkeys(range(4, 16), 4) | {_CELL: 3, _STRUCT: 5, _SPARSE: 6}  # by class


def _read_arrays(file: File, arrays: dict[str, Any], first: int, options: Options) -> Listing:
    """Read the matrix. The other arrays that have a row for each node become attributes."""
    square = [name for name, x in arrays.items() if x.ndim == 2 and x.shape[0] == x.shape[1]]
    square = [name for name in square if arrays[name].shape[0] > 1 - sp.issparse(arrays[name])]
    if not square:
        shapes = examples(f"{name} {array.shape}" for name, array in arrays.items()) or "no array"
        raise file.error(f"a graph needs a square matrix, not {shapes}; use Network.from_edges")
    name = square[0] if len(square) == 1 else None
    if (name := name if options.network is None else find_name(square, options.network)) is None:
        raise file.error(f"pass network={square[0]!r} or another of {examples(square)}")
    if (matrix := arrays.pop(name)).dtype.kind not in "biuf":
        raise file.error(f"{name!r} holds {matrix.dtype}; a graph needs real weights")
    nodes = numbered_nodes(file, n := matrix.shape[0], None, first)
    file.note(f"adjacency matrix from {name!r}")
    for other, array in arrays.items():
        if not sp.issparse(array) and array.dtype.kind in "biuf" and 0 < array.ndim < 3:
            columns = array.reshape(1, -1) if array.size == n else np.atleast_2d(array.T)
            fits = columns.shape[1] == n and len(columns) <= MAX_ATTRIBUTES
            for i, column in enumerate(columns.astype(np.float64) if fits else (), 1):
                nodes = nodes.with_column(other + str(i) * (len(columns) > 1), pa.array(column))
    with file.guard("the sparse matrix is damaged ({})"):
        if hasattr(matrix, "check_format"):  # SciPy trusts the offsets when it converts.
            matrix.check_format(full_check=True)
        if not sp.issparse(matrix):
            matrix = sp.coo_array((matrix[at := np.nonzero(matrix)].astype(float), at), (n, n))
        (entries := matrices.widened(sp.coo_array(matrix))).sum_duplicates()
        entries.eliminate_zeros()
    source, target, values = entries.row, entries.col, entries.data.astype(float, copy=False)

    def where(entry: int) -> str:
        return f"{file.name}, entry ({source[entry] + first}, {target[entry] + first})"

    # NaN is no tie either, so it is refused even where weights are ignored.
    weights = values if options.weight is not None or np.isnan(values).any() else None
    directed = direction.of_matrix(source, target)
    return Listing(nodes, source, target, weights, where, anonymous=True, directed=directed)


def _array(data: bytes) -> Any:
    """Load one array. Raises if it holds pickled objects, or less than it declares."""
    major, _ = np.lib.format.read_magic(stream := BytesIO(data))
    shape, _, dtype = getattr(np.lib.format, f"read_array_header_{min(major, 2)}_0")(stream)
    if dtype.hasobject:
        raise ValueError("it has a pickle, which could run any code; use scipy.sparse.save_npz")
    if np.prod(shape, dtype=float) * max(dtype.itemsize, 1) > len(data):
        raise ValueError(f"an array of shape {shape} is declared in {len(data):,} bytes")
    return np.load(BytesIO(data), allow_pickle=False)


def read_npz(file: File, options: Options) -> Listing:
    parts = members(file, together=True) or {"array": lambda: file}
    with file.guard("this is not a whole NumPy or SciPy file of numbers ({})"):
        arrays = {name.removesuffix(".npy"): _array(load().whole()) for name, load in parts.items()}
        if {"format", "shape", "data"} <= arrays.keys():
            arrays = {"matrix": sp.load_npz(BytesIO(file.data))}
    return _read_arrays(file, arrays, 0, options)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Yield the type and the content of each of MATLAB's elements."""
    while len(data):
        kind, size = struct.unpack_from(f"{order}II", data)
        start, size = (4, min(kind >> 16, 4)) if kind >> 16 else (8, size)  # It may be in the tag.
        if start + size > len(data):
            raise ValueError("an element is cut short")
        yield kind & 0xFFFF, data[start : (end := start + size)]
        data = data[end if kind == _COMPRESSED else end + -end % 8 :]


def _is_plain(array: memoryview, order: str) -> bool:
    """Return whether an array holds only numbers and text. Raises for faults that crash SciPy."""
    if not (elements := list(_elements(array, order))):
        return True
    types, parts = zip(*elements, strict=True)
    if (kind := (flags := struct.unpack_from(f"{order}I", parts[0])[0]) & 0xFF) not in _PARTS:
        return False  # an object or a function
    size = math.prod(np.frombuffer(parts[1], f"{order}i4").tolist()) * (kind != _SPARSE)
    own, inner = _PARTS[kind] + bool(flags & _COMPLEX), size * (kind <= _STRUCT)
    inner *= len(parts[4]) // struct.unpack_from(f"{order}I", parts[3])[0] if kind == _STRUCT else 1
    whole = len(parts) == own + inner and {*types[:own]} <= _PLAIN and {*types[own:]} <= {_MATRIX}
    if not (whole and 0 <= size <= len(array)):
        raise ValueError("an array has the wrong parts")
    return all(_is_plain(part, order) for part in parts[own:])


def _checked(file: File) -> bytes:
    """Return MATLAB's plain arrays without compression, which SciPy would undo at any size."""
    pieces, order, size = [file.data[:128]], "<" if file.data[126:128] == b"IM" else ">", 0
    for kind, body in _elements(memoryview(file.whole())[128:], order):
        if kind == _COMPRESSED:
            inner = zlib.decompressobj().decompress(body, min(file.room, MAX_BYTES) - size + 1)
            file.check_unpacked(size := size + len(inner))
            kind, body = next(_elements(memoryview(inner), order))
        if kind == _MATRIX and _is_plain(body, order):
            pieces.append(struct.pack(f"{order}II", kind, len(body)) + body)
    return b"".join(pieces)


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield the arrays in a variable, including fields such as SuiteSparse's `Problem.A`."""
    if sp.issparse(value) or (isinstance(value, np.ndarray) and value.dtype.kind in "biufc"):
        yield name, value
    elif isinstance(value, np.ndarray) and value.size == 1:
        for field in value.dtype.names or ():
            yield from _flatten(f"{name}.{field}", value.flat[0][field])


def read_matlab(file: File, options: Options) -> Listing:
    from scipy.io import loadmat

    guard = file.guard("this is not a whole MATLAB file ({})")
    with guard, warnings.catch_warnings(action="ignore"):  # of defaults that do not matter here
        variables = loadmat(BytesIO(_checked(file)))
    arrays = dict(item for name, value in variables.items() for item in _flatten(name, value))
    return _read_arrays(file, arrays, 1, options)
