"""The PartitionedNetwork type, and the function that opens any saved network."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

import numpy as np

from fastdiv import network
from fastdiv.errors import InputError
from fastdiv.graph.network_data import Stored, derive
from fastdiv.kernels.arrays import Floats, Ints
from fastdiv.kernels.csr import edgeless
from fastdiv.network import Network, data_of, wrap
from fastdiv.partitioned import manifest
from fastdiv.partitioned.edges_in_files import InFiles
from fastdiv.partitioned.runner import Runner
from fastdiv.report import summary
from fastdiv.runtime.executors import ExecutorLike
from fastdiv.storage import network_file
from fastdiv.storage.locations import Location, cause_of
from fastdiv.storage.urls import StorageOptions, is_url, without_password


class PartitionedNetwork(Network):
    """A network whose edges stay in a folder of parts, while its nodes' values are in memory.

    It comes from `fastdiv.partition` or `fastdiv.load`; the constructor is not public. `solve`,
    `sweep`, `upper_bound`, `evaluate` and `diversity` take it, and give bounds that hold for the
    whole graph. It has the members of a `Network`, but `to_scipy`, `to_networkx`,
    `largest_component` and `save` need all the edges, and raise `InputError`. Call `to_network`
    first for those.

    Examples
    --------
    >>> import pandas as pd
    >>> import fastdiv as fd
    >>> edges = pd.DataFrame({"source": [1, 2, 3], "target": [2, 3, 4]})
    >>> big = fd.partition(edges, "line", exposure=1)
    >>> big.n_edges, big.replace(cost=2).cost.tolist()
    (3, [2.0, 2.0, 2.0, 2.0])
    """

    def to_network(self) -> Network:
        """Read all the edges into memory.

        Returns
        -------
        Network
            The same network, which no longer needs the folder.

        Raises
        ------
        InputError
            If a part is missing or has changed, or if the edges do not fit in the free memory.

        Examples
        --------
        >>> import pandas as pd
        >>> import fastdiv as fd
        >>> edges = pd.DataFrame({"source": [1, 2, 3], "target": [2, 3, 4]})
        >>> fd.partition(edges, "line", exposure=1).to_network().to_scipy().nnz
        6
        """
        return wrap(Network, self._data.with_edges(lambda edges: edges.load()))

    @property
    def _files(self) -> InFiles:
        assert isinstance(self._data.adjacency, InFiles)
        return self._data.adjacency

    def __copy__(self) -> "PartitionedNetwork":
        """Return this immutable network. A copy by way of `__reduce__` would lose its options."""
        return self

    def __deepcopy__(self, memo: object) -> "PartitionedNetwork":
        return self

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle the nodes and where the parts are, without a password or `storage_options`."""
        files, data = self._files, self._data
        url = without_password(files.folder.url)
        graph = url, manifest.to_fields(files.manifest), files.indptr, files.strength()
        feeds = [] if data.feeds is None else [(data.feeds.indptr, data.feeds.strength())]
        return restore, (graph, data.sums, tuple(data.without_edges()[1:]), *feeds)

    def _title(self) -> str:
        return f"Partitioned network: {self.n_nodes:,} nodes, {self.n_edges:,} edges"

    def _rows(self) -> summary.Rows:
        files = self._files
        return [("parts", f"{len(files.manifest.parts):,} in {files.folder}"), *super()._rows()]


def restore(
    graph: tuple[str, dict[str, Any], Ints, Floats],
    sums: tuple[float, Floats],
    values: tuple[Any, ...],
    feed_sums: tuple[Ints, Floats] | None = None,
) -> PartitionedNetwork:
    """Rebuild a pickled network without reading its folder. Pickles name this function."""
    url, fields, indptr, strength = graph
    folder, listed = Location(url), manifest.from_fields(fields)
    adjacency = InFiles(folder, listed, indptr, strength)
    feeds = InFiles(folder, listed.feeds, *feed_sums) if listed.feeds and feed_sums else None
    nodes = Stored(edgeless(strength.size), *values)
    return wrap(PartitionedNetwork, derive(nodes, adjacency, sums, feeds))


def _open_rows(
    folder: Location, listed: manifest.Manifest, size: int, count: int
) -> tuple[InFiles, Floats]:
    """Return the graph of some parts, and the `count` sums by node that are stored with it."""
    files = folder / listed.generation
    sums = manifest.read_checked(files, listed.sums)
    if len(sums) != 8 * (count + 1) * size + 8:
        raise manifest.damaged(files / listed.sums.name, "it does not fit the nodes")
    indptr = np.frombuffer(sums, "<i8", size + 1)
    by_node = np.frombuffer(sums, "<f8", offset=indptr.nbytes).reshape(count, size)
    ends = np.cumsum([(0, 0), *((part.rows, part.entries) for part in listed.parts)], axis=0)
    in_order = [*(part.first for part in listed.parts), size] == ends[:, 0].tolist()
    if not (in_order and np.array_equal(indptr[ends[:, 0]], ends[:, 1])):
        raise manifest.damaged(folder / manifest.NAME, "its parts do not cover the nodes")
    return InFiles(folder, listed, indptr, by_node[0]), by_node


def open_folder(folder: Location) -> PartitionedNetwork:
    """Open a folder of parts. If a run replaces its network meanwhile, open the new one."""
    listed = manifest.read(folder)
    while True:
        try:
            return open_listed(folder, listed)
        except InputError:
            failed, listed = listed, manifest.read(folder)
            if listed.generation == failed.generation:
                raise


def open_listed(folder: Location, listed: manifest.Manifest) -> PartitionedNetwork:
    """Open the network of a manifest, and check all but the content of the parts."""
    manifest.check_sizes(folder, listed)
    files = folder / listed.generation
    nodes = network_file.decode(
        manifest.read_checked(files, listed.nodes), files / listed.nodes.name
    )
    # Copies let go of the file's content, a quarter of which is the offsets of no edges.
    values = [each.copy() if isinstance(each, np.ndarray) else each for each in nodes[1:]]
    size = nodes.nodes.size
    nodes = Stored(edgeless(size), *cast(list[Any], values))._replace(feeds=None)
    if (nodes.feed is None) != (listed.feeds is None):
        raise manifest.damaged(folder / manifest.NAME, "it and the nodes disagree about feeds")
    adjacency, (_, around) = _open_rows(folder, listed, size, 2)
    feeds = None if listed.feeds is None else _open_rows(folder, listed.feeds, size, 1)[0]
    return wrap(PartitionedNetwork, derive(nodes, adjacency, (listed.diversity, around), feeds))


def load(path: str | os.PathLike[str], *, storage_options: StorageOptions | None = None) -> Network:
    """Open a file that `Network.save` wrote, or a folder that `partition` wrote, in any release.

    A file is checked in full and mapped into memory, so do not change it in place while it is
    open. Of a folder, only the nodes are read now, and each part is checked whenever it is read.
    Nothing is unpickled.

    Parameters
    ----------
    path : str or path
        The file or the folder. It may be a URL that fsspec knows, such as "s3://bucket/graph".
    storage_options : mapping, optional
        Keywords for the file system of a URL, such as its credentials.

    Returns
    -------
    Network
        For a folder, it is a `PartitionedNetwork`.

    Raises
    ------
    InputError
        If something is missing or damaged, is not a saved network, or needs a newer release.

    Examples
    --------
    >>> import fastdiv as fd
    >>> fd.datasets.load("karate").save("karate.fdv")
    >>> fd.load("karate.fdv").n_nodes
    34
    """
    place = Location.of(path, storage_options, "path")
    if not is_url(place.url):
        local = place.url if is_url(path) else path
        return open_folder(place) if os.path.isdir(place.url) else network.load(local)
    try:
        if not place.ask("isfile"):
            return open_folder(place)
        return network.assemble(*network_file.decode(place.read(), place))
    except OSError as error:
        raise InputError(f"cannot open {place}: {cause_of(error)}") from error


@contextmanager
def passes_on(
    net: Network, executor: ExecutorLike | None, threads: int | None = None, progress: bool = False
) -> Iterator[tuple[Network, ExecutorLike | None]]:
    """Yield the network for one call, and the executor that is left for the solver.

    The executor of a partitioned network serves its passes alone. The core is solved here, so that
    the answer is the same with any executor.
    """
    data = data_of(net)
    if not isinstance(data.adjacency, InFiles):
        yield net, executor
        return
    runner = Runner(executor, threads, progress)
    try:
        yield (
            wrap(type(net), data.with_edges(lambda edges: cast(InFiles, edges).using(runner))),
            None,
        )
    finally:
        runner.finish()
