"""Read Parquet, which holds a typed table of any shape, in batches."""

import re
from collections.abc import Collection, Iterator
from functools import partial

import pyarrow as pa

from fastdiv.reading.files import File
from fastdiv.reading.formats import Format
from fastdiv.reading.listing import Listing
from fastdiv.reading.read_options import Options
from fastdiv.reading.shapes.decide import read_table
from fastdiv.reading.shapes.edge_list import EdgeList
from fastdiv.reading.tables.frames import BATCH_ROWS, from_batch
from fastdiv.reading.tables.table import Batches, Table


def read_pieces(file: File, options: Options, unused: Collection[str] = ()) -> Iterator[Table]:
    """Yield the rows in pieces. Each row group is read without the columns then `unused`."""
    import pyarrow.parquet as pq

    file.typed, first = True, 1
    guard = file.guard("this is not a whole Parquet file ({})", pa.ArrowException)
    with guard, file.reopener()() as stream:
        stored = pq.ParquetFile(stream, buffer_size=2**20, pre_buffer=False)
        schema, file.rows = stored.schema_arrow, stored.metadata.num_rows
        yield from_batch(file, schema, schema.empty_table(), 1)
        for group in range(stored.num_row_groups):
            used = [name for name in schema.names if name not in unused] if unused else None
            meta = stored.metadata.row_group(group)
            file.check_memory(meta.total_byte_size * min(BATCH_ROWS / max(meta.num_rows, 1), 1))
            for batch in stored.iter_batches(BATCH_ROWS, [group], used):
                yield from_batch(file, schema, batch, first, unused)
                first += len(batch)


def read_parquet(file: File, options: Options) -> Listing | EdgeList:
    return read_table(Batches(partial(read_pieces, file, options)), options)


FORMAT = Format(
    ("parquet",),
    read_parquet,
    re.compile(rb"PAR1[^\0]{0,4092}\0"),
    (".parquet",),
    ("source", "target", "weight"),
    binary=True,
    pieces=read_pieces,
)
