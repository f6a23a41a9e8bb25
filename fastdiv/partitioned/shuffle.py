"""Send each entry to the part that holds its row, with Dask's shuffle, and write the parts.

A row of the shuffled table is all that one chunk has for one part, as bytes. With a row for each
entry, the shuffle took two and a half times the disk and three times the memory.
"""

import secrets
import tempfile
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple

import cloudpickle
import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
from dask.delayed import Delayed, delayed
from dask.local import get_async

from fastdiv.errors import SolverError
from fastdiv.graph.matrices import check_weights, without_zeros
from fastdiv.graph.passes import EdgesInMemory
from fastdiv.io.storage.locations import Location
from fastdiv.kernels import build, csr
from fastdiv.kernels.arrays import Array, Floats, Ints
from fastdiv.kernels.pool import ThreadPool
from fastdiv.partitioned import part_file
from fastdiv.partitioned.manifest import Part
from fastdiv.partitioned.runner import Runner, counter
from fastdiv.partitioned.scratch import Chunk, Scratch
from fastdiv.runtime.executors import DaskClient, is_dask

SAMPLE = np.linspace(0, 1, 33)
"""The quantiles that stand for the weights."""

_SAMPLED = 10_000  # This many weights of a part give its quantiles well enough.
_CONFIGURING = threading.Lock()  # Dask has one configuration for all threads.


class Plan(NamedTuple):
    """What every task of the shuffle must know."""

    scratch: Scratch
    folder: Location
    borders: Ints
    """The first node of each part, and then the number of nodes."""
    add: bool
    """Whether the weights of a repeated pair add up. Otherwise the largest is kept."""


class Written(NamedTuple):
    """A part that has been written, with what the manifest and the notes need to know of it."""

    part: Part
    degree: Array
    strength: Floats
    listed: int  # its entries before repeats were merged
    clashes: int  # the merges of two different weights
    cancelled: int  # the entries whose weights added up to 0
    total_weight: float
    weight_unit: float
    weight_sample: Floats


def _runs(values: Array, starts: Ints) -> "pd.arrays.ArrowExtensionArray":
    """Return the bytes of values[starts[p]:starts[p + 1]] for each p, without a copy."""
    offsets = starts * values.itemsize * bool(values.size)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(values)]
    return pd.arrays.ArrowExtensionArray(
        pa.Array.from_buffers(pa.large_binary(), starts.size - 1, buffers)
    )


def _table(number: int, starts: Ints, keys: Array, weights: Floats) -> pd.DataFrame:
    runs = {"keys": _runs(keys, starts), "weights": _runs(weights, starts)}
    table = pd.DataFrame({"part": np.arange(starts.size - 1), "chunk": number, **runs})
    return table if np.diff(starts).all() else table[np.diff(starts) > 0]


def _split(numbered: tuple[int, Chunk], plan: Plan) -> pd.DataFrame:
    """Return a chunk's entries, in a row for each part that gets some."""
    number, chunk = numbered
    position = plan.scratch.positions(chunk)
    part = np.searchsorted(plan.borders, position, "right") - 1
    edges = plan.scratch.edges(chunk)
    return _table(number, *build.entries_by_part(*edges, position, part, plan.borders.size - 1))


def _joined(table: pd.DataFrame, column: str, kind: type[np.generic]) -> Array:
    """Join the runs that a part has received, in the order of the input.

    Repeats then add up alike in both of their rows, and in every run.
    """
    runs, order = pa.array(table[column]), np.argsort(np.asarray(table["chunk"]))
    arrays = [np.frombuffer(runs[i].as_buffer(), kind) for i in order]
    return np.concatenate(arrays) if arrays else np.empty(0, kind)


def _write(table: pd.DataFrame, number: int, plan: Plan) -> Written:
    """Sort a part's entries, merge the repeated ones, and write it."""
    keys, weights = _joined(table, "keys", np.uint64), _joined(table, "weights", np.float64)
    if plan.add and not weights.size:
        weights = np.ones(keys.size)
    first, last, nodes = plan.borders[[number, number + 1, -1]].tolist()
    indptr, indices, weights = build.sorted_rows(keys, weights, first, last - first, nodes)
    del keys
    listed, clashes = indices.size, build.merge_repeats(indptr, indices, weights, plan.add)
    merged = int(indptr[-1])
    check_weights(weights[:merged], lambda _: "a sum of repeated pairs")
    graph = without_zeros(indptr, indices[:merged], weights[:merged])
    part = part_file.write_part(plan.folder, number, first, graph)
    degree = np.diff(graph.indptr).astype(np.int32)
    counts = listed, clashes, merged - part.entries
    scales = EdgesInMemory(graph).weight_scales()
    return Written(part, degree, _strength(graph), *counts, *scales, _sample(graph))


def _strength(part: csr.Graph) -> Floats:
    degree = np.diff(part.indptr)
    if not part.weights.size:
        return degree.astype(float)
    return np.bincount(np.repeat(np.arange(degree.size), degree), part.weights, degree.size).astype(
        float
    )


def _sample(part: csr.Graph) -> Floats:
    """Return the quantiles of a part's weights. Only the least and the largest are exact."""
    if not (weights := part.weights).size:
        return np.ones(SAMPLE.size)
    some = np.append(weights[:: weights.size // _SAMPLED + 1], [weights.min(), weights.max()])
    return np.quantile(some, SAMPLE, method="nearest")


def _on_cluster(
    client: DaskClient, tasks: Sequence[Delayed], tick: Callable[[int], object]
) -> list[Written]:
    import distributed

    futures = client.compute(tasks)
    try:
        for future in distributed.as_completed(futures, loop=client.loop):
            if future.status != "finished":
                future.result()  # The first error ends the run.
            tick(1)
        return client.gather(futures)
    except distributed.KilledWorker as error:
        raise SolverError(
            "a task kept killing its Dask workers, perhaps for lack of memory; try a smaller "
            "part_size"
        ) from error
    finally:
        client.cancel(futures)


def _on_executor(
    executor: Executor, lanes: int, tasks: Sequence[Delayed], tick: Callable[[int], object]
) -> list[Written]:
    """Run the tasks with Dask's scheduler for one machine.

    It pickles them even for threads. Only then does its shuffle keep nothing back in memory.
    """
    pickling = {"dumps": cloudpickle.dumps, "loads": cloudpickle.loads}
    # Of the five hooks of Dask's callbacks, the fourth is called after each task.
    counting = None, None, None, lambda key, result, *_: tick(isinstance(result, Written)), None
    scheduler = partial(get_async, executor.submit, lanes, **pickling)
    return list(dask.compute(*tasks, scheduler=scheduler, chunksize=1, callbacks=[counting]))


def _tasks(chunks: list[Chunk], plan: Plan, method: str) -> list[Delayed]:
    """Return a task for each part, which writes it after a shuffle by that method of Dask's."""
    count = plan.borders.size - 1
    empty = _table(0, np.zeros(1, np.int64), np.empty(0, np.uint64), np.empty(0))
    tables = [empty] * count
    if chunks:
        split = partial(_split, plan=plan)
        table = dd.from_map(split, list(enumerate(chunks)), meta=empty, enforce_metadata=False)
        table = table.set_index("part", divisions=[*range(count + 1)], shuffle_method=method)
        tables = table.to_delayed()
    write = delayed(partial(_write, plan=plan), name=f"write-part-{secrets.token_hex(8)}")
    return [write(table, number) for number, table in enumerate(tables)]


def write_parts(chunks: list[Chunk], plan: Plan, runner: Runner) -> list[Written]:
    """Shuffle the chunks' entries and write all the parts."""
    with ExitStack() as stack:
        tick = stack.enter_context(counter("shuffling", plan.borders.size - 1, runner.progress))
        if is_dask(executor := runner.executor):
            return _on_cluster(executor, _tasks(chunks, plan, "p2p"), tick)
        # Left to itself, Dask deletes the shuffle's files only when the program ends.
        with _CONFIGURING:
            parent = dask.config.get("temporary_directory", None)
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="fastdiv-", dir=parent))
            with dask.config.set(temporary_directory=folder):
                tasks = _tasks(chunks, plan, "disk")
        if not isinstance(executor, Executor):
            executor = stack.enter_context(ThreadPool(runner.lanes))
        return _on_executor(executor, runner.lanes, tasks, tick)
