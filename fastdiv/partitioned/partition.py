"""The public function `partition`, which checks its arguments and hands over to `writing`."""

import os
from collections.abc import Collection
from typing import Literal

from fastdiv.graph.argument_types import (
    AttributesLike,
    Duplicates,
    Feed,
    FormatName,
    Input,
    Missing,
    NodeValues,
    Sides,
)
from fastdiv.graph.numbers import whole
from fastdiv.graph.spelling import ANY_WEIGHT
from fastdiv.partitioned.network import PartitionedNetwork
from fastdiv.partitioned.runner import Runner
from fastdiv.queries.options import check_executor
from fastdiv.reading.options import Options
from fastdiv.runtime.executors import ExecutorLike
from fastdiv.storage.locations import Location
from fastdiv.storage.urls import StorageOptions


def partition(
    edges: Input,
    into: str | os.PathLike[str],
    *,
    nodes: "Input | None" = None,
    exposure: NodeValues | None = None,
    sides: Sides | None = None,
    cost: NodeValues | None = None,
    weight: str | None = ANY_WEIGHT,
    default_weight: float | None = None,
    duplicates: Duplicates | None = None,
    format: FormatName | None = None,
    missing: Missing = "error",
    rescale: tuple[float, float] | None = None,
    source: str | None = None,
    target: str | None = None,
    node_id: str | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    quotes: bool | None = None,
    as_written: bool = False,
    network: str | int | None = None,
    acceptance: NodeValues | None = None,
    max_shift: NodeValues | None = None,
    na_values: str | float | Collection[str | float] | None = None,
    attributes: AttributesLike | None = None,
    feed: Feed | None = None,
    executor: ExecutorLike | None = None,
    threads: int | None = None,
    progress: bool = False,
    part_size: int | None = None,
    storage_options: StorageOptions | None = None,
) -> PartitionedNetwork:
    """Turn an edge list that may be larger than memory into a folder of parts, and open that.

    It gives the network that `read` would, but no process ever holds more than the nodes and a few
    million edges.

    Parameters
    ----------
    edges : path, list of paths or table
        An edge list, given as to `read`: usually a folder or a glob of Parquet or CSV files. A
        path may be a URL that fsspec knows, such as "s3://bucket/edges/". A Dask DataFrame is
        computed one partition at a time.
    into : str or path
        The folder to write, which may be a URL too. Every worker must be able to reach it. It must
        be new or empty, or hold a partitioned network, which stays whole until the new one is.
    nodes, exposure, sides, cost, weight, duplicates, format, missing, rescale : optional
        As in `read`.
    source, target, node_id, delimiter, decimal, encoding, header, network : optional
        As in `read`.
    acceptance, max_shift, na_values, attributes, feed, default_weight, quotes, as_written
        As in `read`.
    executor : distributed.Client or concurrent.futures.Executor, optional
        Where the files are read, shuffled and written. The default is this machine's threads.
    threads : int, optional
        How many threads work without an executor. The default is one for each core.
    progress : bool, default False
        Whether to show a bar for each step on standard error.
    part_size : int, optional
        About how many edges a part holds. The default follows the graph, up to four million.
    storage_options : mapping, optional
        Keywords for the file system of the URLs, such as its credentials. For several stores, give
        them by protocol, as in ``{"s3": {...}, "https": {...}}``. They are not saved.

    Returns
    -------
    PartitionedNetwork
        The network, which `load` opens again later.

    Raises
    ------
    InputError
        If an input is faulty, can be read in two ways or is no edge list; if `into` cannot be
        written or holds other files; or if a run that began later has written to it first.
    SolverError
        If a task keeps killing the workers.

    Examples
    --------
    >>> import pandas as pd
    >>> import fastdiv as fd
    >>> pd.DataFrame({"source": [1, 2], "target": [2, 3]}).to_parquet("edges-1.parquet")
    >>> pd.DataFrame({"source": [3, 4], "target": [4, 5]}).to_parquet("edges-2.parquet")
    >>> big = fd.partition("edges-*.parquet", "line", exposure=1)
    >>> fd.solve(big, 2).selected
    [2, 4]
    """
    own = (
        "edges",
        "into",
        "executor",
        "threads",
        "progress",
        "part_size",
        "storage_options",
        "own",
    )
    options = Options(**{name: value for name, value in locals().items() if name not in own})
    paths = [
        x for each in (edges, nodes) for x in (each if isinstance(each, list | tuple) else [each])
    ]
    folder = Location.of(into, storage_options, "into", paths)
    check_executor(executor)
    threads = None if threads is None else whole("threads", threads, 1)
    part_size = None if part_size is None else whole("part_size", part_size, 1)
    from fastdiv.partitioned import writing

    runner = Runner(executor, threads, progress)
    return writing.write_folder(edges, options, folder, part_size, runner)
