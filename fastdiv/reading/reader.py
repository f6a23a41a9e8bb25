"""The function `read`, which opens the inputs and joins the graph to its nodes' values."""

import os
from collections.abc import Collection, Iterator
from dataclasses import fields, replace
from functools import partial
from typing import Literal, get_args

import numpy as np
import pyarrow as pa

from fastdiv.errors import InputError, warn
from fastdiv.graph import argument_types as types
from fastdiv.graph import direction, id_table, matrices, node_ids, numbers, spelling
from fastdiv.graph.feeds import is_one_way
from fastdiv.graph.network_data import Stored
from fastdiv.kernels.arrays import Array
from fastdiv.kernels.csr import edgeless
from fastdiv.network import Network, assemble, load, with_responses
from fastdiv.reading import ends, formats, odd_ids, shapes
from fastdiv.reading.edge_list import EdgeList
from fastdiv.reading.files import File, encoding_for
from fastdiv.reading.folders import LOCAL, FileSystem
from fastdiv.reading.frames import from_memory, is_table
from fastdiv.reading.ids import normalise, refuse_rounded, share_among
from fastdiv.reading.listing import Listing
from fastdiv.reading.node_files import MEMBERS, read_nodes
from fastdiv.reading.options import Options
from fastdiv.reading.parts import Part, join_parts, open_file, open_parts, split_member
from fastdiv.reading.roster import build_roster, keyed_ids
from fastdiv.reading.table import TEXT, Batches, Table, concatenated
from fastdiv.reading.unwrap import unwrap_graph, unwrap_nodes
from fastdiv.reading.values import read_attributes, read_values
from fastdiv.runtime import cores, memory
from fastdiv.storage.network_file import MAGIC

_FOR_SAVED = (*numbers.RESPONSES, "attributes")  # the options that also apply to a saved network
Opened = tuple[Listing | EdgeList, Table | None, Options]


def read(
    path: types.Input,
    *,
    nodes: "types.Input | None" = None,
    exposure: types.NodeValues | None = None,
    sides: types.Sides | None = None,
    cost: types.NodeValues | None = None,
    weight: str | None = spelling.ANY_WEIGHT,
    default_weight: float | None = None,
    duplicates: types.Duplicates | None = None,
    format: types.FormatName | None = None,
    missing: types.Missing = "error",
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
    acceptance: types.NodeValues | None = None,
    max_shift: types.NodeValues | None = None,
    na_values: str | float | Collection[str | float] | None = None,
    attributes: types.AttributesLike | None = None,
    feed: types.Feed | None = None,
) -> Network:
    """Read a network from files or from tables in memory.

    What the options or the files state decides. Failing that, a reading stands only if no other
    fits. Print the result to see how the input was read.

    Parameters
    ----------
    path : path, list of paths or table
        A table (edge list, adjacency matrix, adjacency list or all pairs) as text, Parquet, JSON
        Lines or .xlsx; a folder, glob or list of its parts; a table of pandas, Dask, polars, DuckDB
        or pyarrow; a file in another `format`, which may be packed; or one that `save` wrote.
    nodes : path, list of paths or table, optional
        A table with a row for each node, given like `path`; a JSON mapping; a file with one value
        a line; or the name of a sheet or a member of `path`.
    exposure : str, number, mapping, Series or array, optional
        Each node's side or score in [-1, 1]: the name of a column or attribute, one number for
        all, or the values. It may be left out where only one column can hold it.
    sides : mapping, list or "all", optional
        The exposure of each label, as in ``{"R": 1, "D": -1, "I": 0}``. Two labels need none.
        "all" or a list makes each label a side of its own.
    cost, acceptance, max_shift : str, number, mapping, Series or array, optional
        The cost of changing each node (1 by default), the probability that it accepts, and how
        far its exposure can move. They are given like `exposure`.
    weight : str or None
        The column or attribute that holds the weights, if there is one. None ignores weights.
    default_weight : float, optional
        The weight of an edge that has none while others do. 0 leaves such edges out.
    duplicates : {"max", "sum"}, optional
        The weight of a pair that is listed twice or in both directions, if its weights differ.
    format : str, optional
        A table's shape, "edges", "matrix", "adjlist" or "pairs"; or "parquet", "mtx", "gset",
        "gml", "graphml", "gexf", "pajek", "json", "npz" or "mat".
    missing : {"error", "drop", "neutral"}
        What becomes of nodes that have no exposure, or a label that `sides` leaves out.
    rescale : (float, float), optional
        The scores that stand for -1 and +1, as in ``(1, 7)``.
    source, target, node_id : str, optional
        The columns of an edge's ends and of a node's id. "column3" names the third column.
        ``node_id="row_order"`` gives values without ids to the nodes in order.
    delimiter, decimal, encoding : str, optional
        As in ";", "," and "cp1251". The delimiter " " is any run of spaces and tabs.
    header, quotes : bool, optional
        Whether the graph's table has a header, and whether quotes enclose cells or are text.
    as_written : bool, default False
        Whether ids, weights and files that look mistaken, such as ``NA`` or -999, are meant.
    network : str or int, optional
        Which graph to read where a file has several, such as a sheet or a member of an archive.
    na_values : list of str or numbers, optional
        The cells that mean "nobody" among ids and "none" among values, as in ``["NA", -9]``.
        An edge to nobody, or with such a weight, is skipped.
    attributes : list of str, True or DataFrame, optional
        The columns of the nodes table, or the attributes in the graph file, to keep with the
        nodes. True keeps them all. A DataFrame must be indexed by node id.
    feed : {"source", "target", "both"}, optional
        Which end of an edge reads the other; a source is the row of a matrix, or heads a list. A
        file that declares itself undirected takes only "both". By default, direction is dropped.

    Returns
    -------
    Network
        The graph, without self-loops, and its nodes' values.

    Raises
    ------
    InputError
        If an input is faulty, or has two readings. The message names the option that settles it.
    TooLargeError
        If the graph does not fit in the free memory.

    Examples
    --------
    >>> import pandas as pd
    >>> import fastdiv as fd
    >>> edges = pd.DataFrame({"from": ["ann", "bob", "cy"], "to": ["bob", "cy", None]})
    >>> people = pd.DataFrame({"id": ["ann", "bob", "cy"], "party": ["R", "D", "D"]})
    >>> net = fd.read(edges, nodes=people, exposure="party")
    >>> net.n_edges, net.exposure.tolist()
    (2, [1.0, -1.0, -1.0])
    """
    options = Options(**{name: value for name, value in locals().items() if name != "path"})
    name = os.path.expanduser(path) if isinstance(path, str | os.PathLike) else ""
    if os.path.isfile(name) and open_file(name, LOCAL).data.startswith(MAGIC):
        others = (field.name for field in fields(options) if field.name not in _FOR_SAVED)
        options.refuse(others, f"{name} is a saved network, complete as it is")
        net = with_responses(load(name), acceptance=acceptance, max_shift=max_shift)
        keeps_all = attributes is None or attributes is True
        return net if keeps_all else net.replace(attributes=attributes)
    with cores.local_team():
        return _read(path, options)


def _read(path: types.Input, options: Options) -> Network:
    listing, table, options = open_inputs(path, options, LOCAL)
    listing = listing.listing() if isinstance(listing, EdgeList) else listing
    file, directed = listing.nodes.file, listing.directed
    direction.require(options.feed, directed, file.name)
    nodes, positions = join_nodes(listing, table, options)
    if is_one_way(options.feed):
        listing = listing.with_reverses()
    # An edge list's arrays are the largest in memory, and no longer needed as they are.
    source, target = (ends.astype(np.int32, copy=listing.declared) for ends in listing[1:3])
    id_table.relabel(positions, source, target)
    weights, where, notes = [listing.weights], listing.where, list(nodes.notes)
    if (positions < 0).any():
        kept = (source >= 0) & (target >= 0)
        notes.append(f"edges dropped with them: {kept.size - np.count_nonzero(kept):,}")
        source, target = source[kept], target[kept]
        weights = [None if listing.weights is None else listing.weights[kept]]
        where = partial(lambda place, edge: place(int(np.flatnonzero(kept)[edge])), where)
    count, how = nodes.nodes.size, (options.duplicates, where, options.feed, directed)
    del listing, table, options  # With this and `pop`, each array is freed once it has been used.
    memory.release_arrow()
    graph, merged, feeds = matrices.from_pairs(count, source, target, weights.pop(), *how)
    if not graph.indices.size:
        warn_of_no_edges(file, merged)
    return assemble(*nodes._replace(graph=graph, notes=notes + merged, feeds=feeds))


def join_nodes(listing: Listing, table: Table | None, options: Options) -> tuple[Stored, Array]:
    """Return the network without its edges, and the position in it of each node of the listing.

    The position of a node that is dropped is -1.
    """
    file = listing.nodes.file
    if not listing.declared:
        refuse_rounded(listing.nodes, listing.nodes.columns[0])
    if not (listing.declared or options.as_written):
        odd_ids.check_ids(listing.nodes, options)
    try:
        if not len((roster := build_roster(listing, table, options)).ids):
            raise file.error("there are no edges and no nodes in it")
        memory.release_arrow()
        nodes, keep, values, notes = read_values(roster, options)
    except InputError as error:
        advice = _advice(listing, table) if isinstance(options.exposure, str | None) else ""
        raise InputError(f"{error}. {advice}") if advice else error from None
    attributes = read_attributes(roster, nodes, keep, options)
    for each in (files := [file] if table is None else [file, table.file]):
        each.note_lines()
    notes = [*(note for each in files for note in each.notes), *notes]
    values |= {"notes": notes, "attributes": attributes, "feed": options.feed}
    joined = Stored(edgeless(nodes.size), nodes, **values)
    return joined, np.where(keep, np.cumsum(keep) - 1, -1)[roster.places].astype(np.int32)


def _advice(listing: Listing, table: Table | None) -> str:
    """Say how to make a nodes table of sides on the edges' rows, or of lists of members."""
    if table is None:
        return listing.nodes.file.advice
    places = range(table.ordered, len(table.names))[:50]
    cells = [cell for i in places for cell in table.head(i, 300) if cell]
    distinct, ids = normalise(pa.array({*cells}, TEXT)), normalise(listing.nodes.columns[0])
    return MEMBERS if share_among(distinct, ids) * len(distinct) > 0.6 * len(cells) else ""


def warn_of_no_edges(file: File, merged: list[str]) -> None:
    causes = "; ".join(merged) or "none is listed between the nodes that are kept"
    warn(f"{file.name} gives a graph with no edges ({causes}). Check format= and weight=.")


def open_inputs(data: types.Input, options: Options, system: FileSystem) -> Opened:
    """Return the graph, the nodes table, and the options that remain to be applied."""
    parts, whole, file, packed = list[Part](), File("the table", typed=True), None, None
    if not is_table(data):
        parts, whole = open_parts(data, "path", system, options.as_written)
    if len(parts) == 1 and not parts[0].keys:
        file = replace(open_file(parts[0].path, system), notes=whole.notes)
        file, packed, options = unwrap_graph(file, options)
    nodes, options = _open_nodes(packed, file, options, system)
    if node_ids.is_keyed(options.exposure):
        options = replace(options, known=(keyed_ids(options.exposure, "exposure")[0],))
    elif nodes is not None and not nodes.ordered:
        options = replace(options, known=tuple(nodes.columns))
    if file is not None:
        return formats.detect(file, options).read(file, options), nodes, options
    if not parts:
        others = () if options.format in get_args(types.Shape) else ("format",)
        options.refuse(("header", "network", *others), "the graph is a table in memory")
    pieces = partial(graph_parts, whole, parts, options, system)
    batches = Batches(pieces if parts else partial(from_memory, whole, data))
    return shapes.read_table(batches, options), nodes, options


def graph_parts(
    whole: File, parts: list[Part], options: Options, fs: FileSystem, unused: set[str], *top: Table
) -> Iterator[Table]:
    """Yield the pieces of a graph's files as those of one table. See `join_parts`."""

    def pieces(part: Part) -> Iterator[Table]:
        file, _, left = unwrap_graph(open_file(part.path, fs), replace(options, nodes=()))
        if (form := formats.detect(file, left, part=True)).pieces is None:
            raise file.error(f"this is {form.name}, not a part of a table; read it on its own")
        later = left.header and whole.data and part.path != whole.first_part  # It may have none.
        yield from form.pieces(file, replace(left, header=None) if later else left, unused)

    tables, settle = ((x, pieces(x)) for x in parts), partial(ends.settle_header, options=options)
    return join_parts(whole, tables, settle, options.header, *top)


def _open_nodes(
    file: File | None, graph: File | None, options: Options, system: FileSystem
) -> tuple[Table | None, Options]:
    """Read the nodes table, and return it with the options that hold for the graph's file."""
    if file is None and (options.nodes is None or is_table(options.nodes)):
        pieces = partial(from_memory, File("nodes=", typed=True), options.nodes, set(), nodes=True)
        return None if options.nodes is None else concatenated([*pieces()]), options
    if file is None:
        data, member = split_member(x) if isinstance(x := options.nodes, str) else (x, None)
        parts, whole = open_parts(data, "nodes", system, options.as_written)
        opened = (unwrap_nodes(open_file(part.path, system), options, member) for part in parts)
        if len(parts) > 1 or parts[0].keys:
            tables = [read_nodes(each, options, part=True) for each in opened]
            repeated = len({frozenset(table.row(0)) for table in tables if table}) == 1  # a header
            pairs = zip(parts, ([table] for table in tables), strict=True)
            found = join_parts(whole, pairs, lambda x: x.with_header() if repeated else x, None)
            return concatenated(list(found)), options
        file = replace(next(opened), notes=whole.notes)
    own, other = encoding_for(file, graph, options.encoding), options.encoding
    other = encoding_for(graph, file, other) if graph else other
    return read_nodes(file, replace(options, encoding=own)), replace(options, encoding=other)
