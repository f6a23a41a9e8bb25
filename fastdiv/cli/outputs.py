"""Write the command's output files. Each replaces its old copy atomically."""

import csv
import io
import math
import os
import re
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable, Sequence
from importlib import import_module
from importlib.util import find_spec
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, cast

from fastdiv.checks.attributes import plain_values
from fastdiv.cli.arguments import NODE_LISTS
from fastdiv.errors import InputError, examples
from fastdiv.network import Network, data_of
from fastdiv.result import Result, network_of, node_columns
from fastdiv.storage.atomic import check_target, replacing
from fastdiv.views.export import to_networkx

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PICTURES, _GRAPHS, _PAGES = (".png", ".svg", ".pdf"), (".graphml", ".gexf"), (".html", ".htm")
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# We write each id under the first two names. The writer of GEXF reads the others as instructions.
_RESERVED = ("label", "name", "id", "pid", "parents", "start", "end", "spells", "viz")


def _suffix(path: str | None) -> str:
    return Path(path or "").suffix.lower()


def check(args: Namespace) -> None:
    """Raise an error before solving for whatever would prevent the writing afterwards."""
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
    if args.command == "sweep" and _suffix(output) in _GRAPHS + _PAGES:
        raise InputError(f"--output {output} would hold one result, but a sweep has many")
    if args.command != "convert" and _suffix(output) in _GRAPHS and not find_spec("networkx"):
        raise ImportError("writing a graph needs networkx: pip install 'fastdiv[plot]'")
    if plot is not None:
        if _suffix(plot) not in _PICTURES:
            raise InputError(f"--plot {plot} must end in one of {', '.join(_PICTURES)}")
        import_module("fastdiv.plot")
        import_module("matplotlib").use("Agg")


def check_text(net: Network, path: str | None) -> None:
    """Raise InputError if `path` is a graph file whose XML cannot hold the ids or attributes."""
    if _suffix(path) not in _GRAPHS:
        return
    counts = Counter(map(str, net.nodes.tolist()))
    if twins := [text for text, count in counts.items() if count > 1]:
        raise InputError(f"cannot write {path}: as text, several nodes are {examples(twins)}")
    texts: dict[str, Iterable[str]] = {"the ids": counts}
    if (attributes := data_of(net).attributes) is not None:
        texts |= {
            f"these values of {name!r}:": [name, *map(str, values)]
            for name, values in attributes.items()
        }
    for place, values in texts.items():
        if illegal := [text for text in values if _NOT_XML.search(text)]:
            raise InputError(
                f"cannot write {path}: XML cannot hold {place} {examples(illegal)}; write a .csv"
            )


def write_result(path: str, result: Result) -> None:
    """Write the report, the whole graph or the table of `explain`, as the suffix says."""
    if _suffix(path) in _PAGES:
        result.to_html(path)
    elif _suffix(path) in _GRAPHS:
        _write_graph(path, result)
    else:
        table = result.explain()
        columns = [plain_values(column) for _, column in table.items()]
        write_table(path, table.columns, zip(*columns, strict=True))


def _write_graph(path: str, result: Result) -> None:
    """Write GraphML or GEXF, with each id also as `label` for Gephi and as `name` for igraph.

    An infinite cost is left out, since Gephi cannot read it. These formats give each attribute one
    simple type, so an attribute of any other type, or of several, is written as text.
    """
    graph = to_networkx(data_of(network_of(result)), node_columns(result), _RESERVED)
    types: dict[str, set[type]] = {}
    for _, attributes in graph.nodes(data=True):
        for name, value in attributes.items():
            types.setdefault(name, set()).add(type(value))
    as_text = {name for name, found in types.items() if found not in ({bool}, {int}, {float})}
    for node, attributes in graph.nodes(data=True):
        attributes |= {name: str(attributes[name]) for name in as_text & attributes.keys()}
        attributes["label"] = attributes["name"] = str(node)
        if attributes["cost"] == math.inf:
            del attributes["cost"]
    nx = import_module("networkx")
    with replacing(path) as file:
        (nx.write_gexf if _suffix(path) == ".gexf" else nx.write_graphml_xml)(graph, file)


def _cell(value: object) -> object:
    """Return a number as it is, and anything else as text that a spreadsheet will not run."""
    if value is None or isinstance(value, Real):
        return value
    text = str(value)
    is_formula = text.lstrip()[:1] in tuple("=+-@") or text[:1] in ("\t", "\r")
    return "'" + text if is_formula else text


def write_table(path: str, header: Iterable[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a CSV file in which the user's text stays text, in the header too.

    Text is quoted, which keeps it in one cell where a spreadsheet also splits at semicolons.
    Only names in the header that are plain words go without quotes.
    """
    text = io.StringIO()
    names = (
        n if n.isidentifier() else '"' + str(_cell(n)).replace('"', '""') + '"' for n in header
    )
    text.write(",".join(names) + "\r\n")
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([_cell(value) for value in row] for row in rows)
    with replacing(path) as file:
        file.write(text.getvalue().encode(errors="backslashreplace"))


def write_picture(path: str, ax: "Axes") -> None:
    """Save the figure that holds `ax`, in the format that the suffix names."""
    with replacing(path) as file:
        cast("Figure", ax.figure).savefig(file, format=_suffix(path)[1:], dpi=130)
