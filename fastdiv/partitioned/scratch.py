"""The scratch folder, through which the steps of partitioning hand their tables to each other."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fastdiv.io.storage.locations import Location, as_os_errors
from fastdiv.kernels.arrays import Array, Floats


class Chunk(NamedTuple):
    """Some edges. One file has their distinct ids, and another their ends as places among those."""

    name: str
    origin: int  # the number of the input file that they came from
    ids: int
    edges: int
    loops: int  # those of its edges that join a node to itself
    zeros: int  # the pairs of weight 0, which are not among its edges
    has_text: bool


class Scratch(NamedTuple):
    """A folder of Arrow streams that every worker can reach."""

    folder: Location

    def save(self, name: str, tables: Iterable[pa.Table]) -> None:
        """Write tables that have the same columns as one file. There must be at least one."""
        with as_os_errors(), ExitStack() as stack:
            stream, writer = stack.enter_context((self.folder / name).open("wb")), None
            for table in tables:
                writer = writer or stack.enter_context(pa.ipc.new_stream(stream, table.schema))
                writer.write_table(table)

    def pieces(self, name: str) -> Iterator[pa.Table]:
        """Yield the rows of a file in the pieces in which they were written."""
        with as_os_errors(), (self.folder / name).open("rb") as stream:
            for batch in pa.ipc.open_stream(stream):
                yield pa.table(batch)

    def table(self, name: str) -> pa.Table:
        return pa.ipc.open_stream(pa.py_buffer((self.folder / name).read())).read_all()

    def ids(self, chunk: Chunk, kind: pa.DataType) -> pa.Table:
        """Return a chunk's ids as that type, with the number of its edges at each."""
        table = self.table(f"{chunk.name}.ids")
        return table.set_column(0, "id", table["id"].cast(kind))

    def edges(self, chunk: Chunk) -> tuple[Array, Floats]:
        """Return a chunk's sources followed by its targets, and its weights if it has any."""
        table = self.table(f"{chunk.name}.edges")
        ends = np.concatenate([np.asarray(table["source"]), np.asarray(table["target"])])
        return ends, np.array(table["weight"]) if "weight" in table.column_names else np.empty(0)

    def positions(self, chunk: Chunk) -> Array:
        """Return the position in the network of each of a chunk's ids, or -1."""
        return np.array(self.table(f"{chunk.name}.positions")["position"])

    def remove(self, names: Iterable[str]) -> None:
        self.folder.remove_files(names)
