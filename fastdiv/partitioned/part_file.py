"""The file of one part, and the work that a pass does on its rows. All this runs on the workers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from fastdiv.kernels import csr, peel
from fastdiv.kernels.arrays import Floats, Ints, frozen
from fastdiv.kernels.node_set import NodeSet, entries_into
from fastdiv.partitioned.manifest import Part, damaged, read_checked, write_checked
from fastdiv.storage.locations import Location

_T = TypeVar("_T")


def write_part(folder: Location, name: str, first: int, rows: csr.Graph) -> Part:
    """Write the rows of the nodes from `first` on. Their columns are positions in the network."""
    arrays = (rows.indptr, "<i8"), (rows.weights, "<f8"), (rows.indices, "<u4")
    blocks = (np.ascontiguousarray(array, kind).data for array, kind in arrays)
    file = write_checked(folder, name, *blocks)
    return Part(file, first, rows.indptr.size - 1, rows.indices.size)


def read_part(folder: Location, part: Part, nodes: int) -> csr.Graph:
    """Read a part, and check all that keeps the kernels within their arrays."""
    data, offsets = read_checked(folder, part.file), 8 * (part.rows + 1)
    weight_bytes = len(data) - offsets - 4 * part.entries
    if weight_bytes in (0, 8 * part.entries):
        indptr = np.frombuffer(data, "<i8", part.rows + 1)
        weights = np.frombuffer(data, "<f8", weight_bytes // 8, offsets)
        indices = np.frombuffer(data, "<u4", part.entries, offsets + weight_bytes)
        rising = indptr[0] == 0 and indptr[-1] == part.entries and (np.diff(indptr) >= 0).all()
        if rising and indices.max(initial=0) < nodes:
            return csr.Graph(indptr, indices, weights)
    raise damaged(folder / part.file.name, "it does not hold the rows that the manifest says")


@dataclass(frozen=True)
class Pass(Generic[_T]):
    """All that a worker needs for one pass, which is sent to it once."""

    folder: Location
    nodes: int
    rows: NodeSet | None
    """The nodes whose rows are wanted, or None for all."""
    work: Callable[[csr.Graph, int, Ints], _T]
    """Takes a part, its first node, and the wanted rows counted from that."""
    weighted: bool

    def __call__(self, part: Part) -> _T:
        wanted = np.arange(part.rows)
        if self.rows is not None:
            wanted = np.flatnonzero(self.rows.marks(part.first, part.first + part.rows))
        rows = read_part(self.folder, part, self.nodes)
        return self.work(rows if self.weighted else csr.unweighted(rows), part.first, wanted)


def whole(part: csr.Graph, first: int, wanted: Ints) -> csr.Graph:
    return part


def among(columns: NodeSet, part: csr.Graph, first: int, wanted: Ints) -> csr.Graph:
    """Return the wanted rows with only their entries in `columns`, numbered by rank."""
    indptr, indices, weights = entries_into(part, wanted, columns)
    return csr.Graph(indptr, indices.copy(), weights.copy())  # The copies free the spare room.


def product(
    columns: NodeSet, values: Floats, absolute: bool, part: csr.Graph, first: int, wanted: Ints
) -> Floats:
    """Multiply the rows by a vector that has `values` in `columns`, and is 0 elsewhere."""
    kept = entries_into(part, wanted, columns)
    return csr.multiply(kept, np.require(values, requirements="W"), absolute)


def shift_sums(
    columns: NodeSet, shifts: Floats, part: csr.Graph, first: int, wanted: Ints
) -> Floats:
    """Return the peel's sums for the wanted rows, given the rows of `shifts` that are not zero."""
    kept = entries_into(part, wanted, columns)
    return peel.neighbour_shifts(kept, np.arange(wanted.size), np.require(shifts, requirements="W"))


def coded_shift_sums(
    codes: peel.Codes, shifts: Floats, part: csr.Graph, first: int, wanted: Ints
) -> Floats:
    """Return the same, given the distinct rows of `shifts` and which of them each node has."""
    rows = csr.seal(*part)
    return peel.neighbour_shifts(rows, wanted, np.require(shifts, requirements="W"), codes)


def diversity(
    exposure: Floats, narrow: NDArray[np.int8], part: csr.Graph, first: int, wanted: Ints
) -> Floats:
    """Return each row's term of the diversity index."""
    # The kernel finds a row by its node, so empty rows go before. Unused zeros take no memory.
    indptr = np.zeros(first + part.indptr.size, np.int64)
    indptr[first:] = part.indptr
    whole = csr.seal(indptr, part.indices, part.weights)
    return csr.diversity_by_row(whole, first, frozen(exposure), frozen(narrow))
