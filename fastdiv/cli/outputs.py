"""Choose each output file's format by its name, check that it can be written, and write it."""

import math
import re
import tempfile
from argparse import Namespace
from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from fastdiv.cli import graph_export, overwriting
from fastdiv.cli.compression import PACKERS
from fastdiv.cli.tables import csv_output, excel_output
from fastdiv.cli.tables.table_cells import ID_COLUMNS
from fastdiv.errors import InputError
from fastdiv.network import Network, data_of
from fastdiv.queries.options import require_edges
from fastdiv.report.node_positions import is_drawable
from fastdiv.result import Result, network_of
from fastdiv.storage.atomic import check_target, replacing

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TABLES = (".csv", ".tsv", ".parquet", ".xlsx")
_PICTURES, _GRAPHS, _PAGES = (".png", ".svg", ".pdf"), (".graphml", ".gexf"), (".html", ".htm")
_OF_ONE_RESULT = (*_PAGES, *_GRAPHS, ".npz")
_OWN_COLUMNS = 14  # The columns of `explain` that come before the sides' names and the attributes.


def _suffix(path: str) -> str:
    return Path(path).suffix.lower()


def _parts_of(path: str) -> tuple[str, str]:
    """Return the suffixes that name the format of `--output` and its compression, or "" for none.

    The format is .csv where none is named. An ending without a letter, such as a date or a job's
    number, is passed over.
    """
    suffixes = [text.lower() for text in Path(path).suffixes if any(map(str.isalpha, text))]
    packing = suffixes.pop() if suffixes and suffixes[-1] in PACKERS else ""
    return ".csv" if suffixes[-1:] in ([], [".txt"]) else suffixes[-1], packing


def _format(path: str) -> str:
    return _parts_of(path)[0]


def is_json(path: str) -> bool:
    """Return whether an `--output` asks for what `--json` prints."""
    return _format(path) == ".json"


def is_certificate(path: str) -> bool:
    return _format(path) == ".npz"


def check(args: Namespace) -> None:
    """Raise an error before reading for whatever would prevent the writing afterwards."""
    overwriting.check(args)
    for path in args.output if args.command != "convert" else ():
        _check_format(path, args.command)
    for path in args.plot:
        if _suffix(path) not in _PICTURES:
            raise InputError(f"--plot {path} must end in one of {', '.join(_PICTURES)}")
        import_module("fastdiv.plot")
        import_module("matplotlib").use("Agg")


def _check_format(path: str, command: str) -> None:
    """Refuse a suffix that names none of the command's formats, and check for the libraries."""
    suffix, packing = _parts_of(path)
    known = (*_TABLES, ".json", *(() if command == "sweep" else _OF_ONE_RESULT))
    if command == "sweep" and suffix in _OF_ONE_RESULT:
        raise InputError(f"--output {path} would hold one result, but a sweep has many")
    if suffix not in known:
        raise InputError(
            f"--output {path} has the suffix {suffix}, which names no format; end it in one of "
            f"{', '.join(known)}"
        )
    if suffix == ".npz" and packing:
        raise InputError(f"--output {path}: the checker reads no {packing}; end the name in .npz")
    if suffix in _GRAPHS and not find_spec("networkx"):
        raise ImportError("writing a graph needs networkx: pip install 'fastdiv[plot]'")
    if suffix == ".xlsx":
        excel_output.check_library()
    if suffix == ".parquet":
        import_module("pyarrow.parquet")  # Some builds of pyarrow lack it.
    if packing == ".zst":
        import pyarrow as pa

        if not pa.Codec.is_available("zstd"):
            raise ImportError(f"--output {path} needs a build of pyarrow with zstd; use .gz")


def check_content(path: str, net: Network, rows: int, args: Namespace) -> None:
    """Raise InputError if the format cannot hold a result that chooses `rows` nodes of `net`."""
    if is_certificate(path):
        from fastdiv.report.certificate import check_certifiable

        check_certifiable(data_of(net), args.mode or "flip", args.objective or "diversity")
    if _format(path) in _GRAPHS:
        require_edges(net, f"--output {path}")
        graph_export.check_text(net, path)
    if _format(path) == ".xlsx":
        attributes = _attributes(net)
        named = ("old_side", "new_side") if isinstance(net.sides, dict) else ()
        excel_output.check_size(path, rows, _OWN_COLUMNS + len(named) + len(attributes))
        names = np.fromiter([*attributes, *(net.sides or ())], object)
        for values in (net.nodes, names, *attributes.values()):
            if values.dtype.kind not in "biufmM":
                excel_output.check_cells(path, values)


def most_chosen(net: Network, budget: float) -> int:
    """Return the largest number of nodes that a budget pays for."""
    return int(np.searchsorted(np.sort(net.cost[net.cost < math.inf]).cumsum(), budget, "right"))


def _attributes(net: Network) -> dict[str, "pd.Series"]:
    table = data_of(net).attributes
    return {} if table is None else dict(table.items())


def write_compressed(path: str, write: Callable[[str], object]) -> None:
    """Let `write` write the file of `--output`, and compress that if its name asks for it."""
    suffix, packing = _parts_of(path)
    if not packing:
        write(path)
        return
    with tempfile.TemporaryDirectory(".tmp", ".fastdiv-", check_target(path).parent) as folder:
        write(plain := f"{folder}/output{suffix}")
        content = Path(plain).read_bytes()
    name = re.sub(rf"(?is)(.+){re.escape(packing)}.*", r"\1", Path(path).name)
    with replacing(path) as file:
        file.write(PACKERS[packing](content, name if Path(name).suffix else name + suffix))


def write_text(path: str, text: str) -> None:
    """Write a line of text, as `print` would."""
    with replacing(path) as file:
        file.write(f"{text}\n".encode())


def write_result(path: str, result: Result, args: Namespace) -> None:
    """Write the certificate, the report, the graph or the chosen nodes, as the suffix says."""
    import pandas as pd

    if is_certificate(path):
        result.certify(path, threads=vars(args).get("threads"))
    elif _format(path) in _PAGES:
        result.to_html(path, title=args.title, attributes=args.attributes or False)
    elif _format(path) in _GRAPHS:
        graph_export.write(path, result, _format(path))
    else:
        table, net = result.explain(), network_of(result)
        ids, attributes = pd.Series(net.nodes, dtype=net.nodes.dtype), _attributes(net)
        # An attribute may have another name in the table, so it is matched by its place.
        names = table.columns[table.shape[1] - len(attributes) :]
        sources = dict(zip(names, attributes.values(), strict=True))
        if isinstance(net.sides, list):
            sides = pd.Series(net.sides, dtype=net.exposure.dtype)
            sources |= dict.fromkeys(("old_exposure", "new_exposure"), sides)
        elif net.sides:
            text = pd.Series(map(str, net.sides), dtype=object)
            sources |= dict.fromkeys(("old_side", "new_side"), text)
        write_table(path, table, sources | dict.fromkeys(ID_COLUMNS, ids))


def write_table(path: str, table: "pd.DataFrame", sources: Mapping[str, "pd.Series"]) -> None:
    """Write a table as the suffix says. `sources` has, for some columns, all nodes' values."""
    if _format(path) == ".parquet":
        from fastdiv.cli.tables import parquet_output

        parquet_output.write(path, table, sources)
    elif _format(path) == ".xlsx":
        excel_output.write(path, table)
    else:
        csv_output.write(path, table, "\t" if _format(path) == ".tsv" else ",")


def plot_result(path: str, result: Result) -> None:
    """Draw the network before and after, or its mixing if it is too large to lay out."""
    from fastdiv import plot

    drawable = is_drawable(data_of(network_of(result)))
    _write_picture(path, plot.before_after(result)[0] if drawable else plot.mixing(result))


def plot_sweep(path: str, results: list[Result]) -> None:
    """Draw the value against budget."""
    from fastdiv import plot

    _write_picture(path, plot.budget_curve(results))


def _write_picture(path: str, ax: "Axes") -> None:
    """Save the figure that holds `ax`, in the format that the suffix names."""
    with replacing(path) as file:
        cast("Figure", ax.figure).savefig(file, format=_suffix(path)[1:], dpi=130)
