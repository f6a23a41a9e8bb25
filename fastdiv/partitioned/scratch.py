"""The scratch folder, through which the steps of partitioning hand their tables to each other."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fastdiv.errors import SolverError
from fastdiv.graph.id_table import Column
from fastdiv.kernels.arrays import Array, Floats
from fastdiv.kernels.pool import ThreadPool
from fastdiv.storage.locations import Location, as_os_errors

_REQUESTS = 16  # This many runs are fetched from an object store at once.
BATCH_ROWS = 2**20  # A batch of ids then takes tens of megabytes.


class Chunk(NamedTuple):
    """Some edges. One file has their distinct ids, and another their ends as places among those."""

    name: str
    edges: int
    loops: int  # those of its edges that join a node to itself
    zeros: int  # the pairs of weight 0, which are not among its edges
    has_text: bool
    has_weights: bool


class Run(NamedTuple):
    """Consecutive rows of an array in a file."""

    name: str
    start: int
    size: int


class Scratch(NamedTuple):
    """A folder of Arrow streams and plain arrays that every worker can reach."""

    folder: Location

    def save(self, name: str, **columns: Column | Array) -> None:
        """Write a table that is read whole, and then needs no copy."""
        self._write(name, pa.table(columns), None)

    def save_batches(self, name: str, **columns: Column | Array) -> None:
        """Write a table that `batches` can read a piece at a time."""
        self._write(name, pa.table(columns), BATCH_ROWS)

    def _write(self, name: str, table: pa.Table, batch_rows: int | None) -> None:
        with (
            as_os_errors(),
            (self.folder / name).open("wb") as stream,
            pa.ipc.new_stream(stream, table.schema) as writer,
        ):
            writer.write_table(table, batch_rows)

    def batches(self, name: str) -> Iterator[pa.RecordBatch]:
        with as_os_errors(), (self.folder / name).open("rb") as stream:
            yield from pa.ipc.open_stream(stream)

    def table(self, name: str) -> pa.Table:
        return pa.ipc.open_stream(pa.py_buffer((self.folder / name).read())).read_all()

    def column(self, name: str) -> Array:
        """Return the only column of a file."""
        return np.asarray(self.table(name)[0])

    def edges(self, chunk: Chunk) -> tuple[Array, Array, Floats]:
        """Return a chunk's sources, its targets, and its weights if it has any."""
        source, target, *weights = map(np.asarray, self.table(f"{chunk.name}.edges").columns)
        return source, target, weights[0] if weights else np.empty(0)

    def save_rows(self, name: str, rows: Array) -> None:
        """Write a matrix of int32 without a header, so that runs of its rows can be read alone."""
        with as_os_errors(), (self.folder / name).open("wb") as stream:
            stream.write(rows.astype("<i4", copy=False).reshape(-1).view(np.uint8).data)

    def rows(self, runs: Sequence[Run], width: int) -> Array:
        """Return runs of matrices with `width` columns, end to end."""
        starts = np.cumsum([0, *(run.size for run in runs)])
        filesystem, folder = self.folder.resolve()
        rows = np.empty((starts[-1], width), "<i4")

        def fetch(run: Run, at: int) -> None:
            path, into = f"{folder}/{run.name}", rows[at : at + run.size].view(np.uint8)
            first = run.start * width * rows.itemsize
            with as_os_errors():
                data = filesystem.cat_file(path, start=first, end=first + into.size)
            if len(data) != into.size:
                raise SolverError(f"the file {self.folder / run.name} is cut short; try again")
            into.reshape(-1)[:] = np.frombuffer(data, np.uint8)

        with ThreadPool(_REQUESTS if filesystem.async_impl else 1) as pool:
            for fetched in [pool.submit(fetch, *pair) for pair in zip(runs, starts, strict=False)]:
                fetched.result()
        return rows

    def remove(self, names: Iterable[str]) -> None:
        self.folder.remove_files(names)
