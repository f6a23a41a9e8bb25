"""Read what SciPy's save_npz and NumPy's savez and save write. Nothing is ever unpickled."""

import re
from io import BytesIO

import numpy as np
import scipy.sparse as sp

from fastdiv.kernels.arrays import Array
from fastdiv.reading.containers.archives import is_zip, zip_members
from fastdiv.reading.files import File
from fastdiv.reading.formats import Format
from fastdiv.reading.formats._arrays import read_arrays
from fastdiv.reading.listing import Listing
from fastdiv.reading.read_options import Options


def _array(member: File, file: File, name: str) -> Array:
    """Load one array of a file. Raises if it holds pickled objects, or less than it declares."""
    stream = BytesIO(data := member.whole())
    major, _ = np.lib.format.read_magic(stream)
    shape, _, dtype = getattr(np.lib.format, f"read_array_header_{min(major, 2)}_0")(stream)
    if dtype.hasobject:
        raise file.error(
            f"{name!r} is a pickle of objects, which is not read, as loading one can run any "
            "code; save the matrix with scipy.sparse.save_npz"
        )
    if np.prod(shape, dtype=float) * max(dtype.itemsize, 1) > len(data):
        raise ValueError(f"an array of shape {shape} is declared in {len(data):,} bytes")
    return np.load(BytesIO(data), allow_pickle=False)


def read_npz(file: File, options: Options) -> Listing:
    parts = zip_members(file, together=True) if is_zip(file) else {"array": lambda: file}
    members = {name.removesuffix(".npy"): load() for name, load in parts.items()}
    with file.guard("this is not a whole NumPy or SciPy file ({})", Exception):
        arrays = {name: _array(member, file, name) for name, member in members.items()}
        if {"format", "shape", "data"} <= arrays.keys():
            arrays = {"matrix": sp.load_npz(BytesIO(file.data))}
    return read_arrays(file, arrays, 0, options)


# Any other zip archive has been opened by now.
_SIGNATURE = re.compile(rb"\x93NUMPY|PK\x03\x04")
FORMAT = Format(("npz",), read_npz, _SIGNATURE, (".npz", ".npy"), ("network",), binary=True)
