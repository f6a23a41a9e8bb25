"""Choose each output file's format by its name, check that it can be written, and write it."""

import math
import os
from argparse import Namespace
from collections.abc import Mapping
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from fastdiv.cli import graphs
from fastdiv.cli.arguments import NODE_LISTS
from fastdiv.cli.tables import delimited, parquet, workbook
from fastdiv.cli.tables.cells import ID_COLUMNS
from fastdiv.errors import InputError
from fastdiv.fork_guard import load
from fastdiv.network import Network, data_of
from fastdiv.queries.options import require_edges
from fastdiv.result import Result, network_of
from fastdiv.storage.atomic import check_target, replacing
from fastdiv.views.layout import is_drawable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TABLES = (".csv", ".tsv", ".parquet", ".xlsx")
_PICTURES, _GRAPHS, _PAGES = (".png", ".svg", ".pdf"), (".graphml", ".gexf"), (".html", ".htm")
_OWN_COLUMNS = 14  # The columns of `explain` that come before the attributes.


def _suffix(path: str) -> str:
    return Path(path).suffix.lower()


def _format(path: str | None) -> str:
    """Return the suffix that names the format of `--output`. It is .csv where none is named.

    An ending without a letter, such as a date or a job's number, is passed over.
    """
    suffixes = [text for text in Path(path or "").suffixes if any(map(str.isalpha, text))]
    suffix = suffixes[-1].lower() if suffixes else ".csv"
    return ".csv" if suffix == ".txt" else suffix


def check(args: Namespace) -> None:
    """Raise an error before reading for whatever would prevent the writing afterwards."""
    output, plot = vars(args).get("output"), vars(args).get("plot")
    lists = [vars(args).get(f"{name}_from") for name in ("select", *NODE_LISTS)]
    taken = [Path(os.path.realpath(path)) for path in (args.input, args.nodes, *lists) if path]
    for path in (output, plot):
        if path is not None:
            target = check_target(path)
            if target in taken:
                raise InputError(f"cannot write {path}: this command already uses that file")
            if not os.access(target.parent, os.W_OK):
                raise InputError(f"cannot write {path}: its folder is read-only")
            taken.append(target)
    if output is not None and args.command != "convert":
        _check_format(output, args.command)
    if plot is not None:
        if _suffix(plot) not in _PICTURES:
            raise InputError(f"--plot {plot} must end in one of {', '.join(_PICTURES)}")
        import_module("fastdiv.plot")
        import_module("matplotlib").use("Agg")


def _check_format(path: str, command: str) -> None:
    """Refuse a format that the command does not write, or whose library is missing."""
    suffix, known = _format(path), _TABLES + (() if command == "sweep" else _PAGES + _GRAPHS)
    if suffix not in known:
        if suffix in _PAGES + _GRAPHS:
            raise InputError(f"--output {path} would hold one result, but a sweep has many")
        advice = "; for JSON, redirect what --json prints" if suffix == ".json" else ""
        choices = f"use one of {', '.join(known)}{advice}"
        raise InputError(f"--output {path} has the unknown suffix {suffix}; {choices}")
    if suffix in _GRAPHS and not find_spec("networkx"):
        raise ImportError("writing a graph needs networkx: pip install 'fastdiv[plot]'")
    if suffix == ".xlsx":
        workbook.check_library()
    if suffix == ".parquet":
        load("pyarrow.parquet")  # Some builds of pyarrow lack it.


def check_content(path: str | None, net: Network, rows: int) -> None:
    """Raise InputError if the format cannot hold a result that chooses `rows` nodes of `net`."""
    if path is None:
        return
    if _format(path) in _GRAPHS:
        require_edges(net, f"--output {path}")
        graphs.check_text(net, path)
    if _format(path) == ".xlsx":
        attributes = _attributes(net)
        workbook.check_size(path, rows, _OWN_COLUMNS + len(attributes))
        for values in (net.nodes, np.array(list(attributes), object), *attributes.values()):
            if values.dtype.kind not in "biufmM":
                workbook.check_cells(path, values)


def most_chosen(net: Network, budget: float) -> int:
    """Return the largest number of nodes that a budget pays for."""
    return int(np.searchsorted(np.sort(net.cost[net.cost < math.inf]).cumsum(), budget, "right"))


def _attributes(net: Network) -> dict[str, "pd.Series"]:
    table = data_of(net).attributes
    return {} if table is None else dict(table.items())


def write_result(path: str, result: Result) -> None:
    """Write the report, the whole graph or the table of `explain`, as the suffix says."""
    if _format(path) in _PAGES:
        result.to_html(path)
    elif _format(path) in _GRAPHS:
        graphs.write(path, result, _format(path))
    else:
        table, net = result.explain(), network_of(result)
        ids, attributes = load("pandas").Series(net.nodes, dtype=net.nodes.dtype), _attributes(net)
        # An attribute may have another name in the table, so it is matched by its place.
        names = table.columns[table.shape[1] - len(attributes) :]
        sources = dict(zip(names, attributes.values(), strict=True))
        write_table(path, table, sources | dict.fromkeys(ID_COLUMNS, ids))


def write_table(path: str, table: "pd.DataFrame", sources: Mapping[str, "pd.Series"]) -> None:
    """Write a table as the suffix says. `sources` has, for some columns, all nodes' values."""
    if _format(path) == ".parquet":
        parquet.write(path, table, sources)
    elif _format(path) == ".xlsx":
        workbook.write(path, table)
    else:
        delimited.write(path, table, "\t" if _format(path) == ".tsv" else ",")


def plot_result(path: str, result: Result) -> None:
    """Draw the network before and after, or its mixing if it is too large to lay out."""
    plot, drawable = load("fastdiv.plot"), is_drawable(data_of(network_of(result)))
    _write_picture(path, plot.before_after(result)[0] if drawable else plot.mixing(result))


def plot_sweep(path: str, results: list[Result]) -> None:
    """Draw diversity against budget."""
    _write_picture(path, load("fastdiv.plot").budget_curve(results))


def _write_picture(path: str, ax: "Axes") -> None:
    """Save the figure that holds `ax`, in the format that the suffix names."""
    with replacing(path) as file:
        cast("Figure", ax.figure).savefig(file, format=_suffix(path)[1:], dpi=130)
