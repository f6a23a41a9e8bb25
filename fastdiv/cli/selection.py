"""Match the node ids and group labels that the command gets as text to those of the network."""

import json
from argparse import Namespace
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import suppress
from functools import cache, partial
from typing import Any

from fastdiv.cli.arguments import NODE_LISTS
from fastdiv.cli.compression import unpacked
from fastdiv.cli.tables import csv_output, excel_output
from fastdiv.cli.tables.table_cells import Row
from fastdiv.errors import InputError, examples, show
from fastdiv.graph.labels import label_meaning
from fastdiv.graph.response import flipped
from fastdiv.graph.scales import ManyLabels
from fastdiv.limits import Quotas, groups_of
from fastdiv.network import Network, data_of
from fastdiv.storage.atomic import as_path
from fastdiv.storage.network_file import as_tuples

Listed = list[tuple[Hashable, Row]]
"""Nodes, each with the row that lists it."""


def _from_json(path: str, data: bytes) -> list[Row] | None:
    """Return the chosen nodes in what `--json` printed, or None if this is no such file."""
    try:
        record = json.loads(data)
    except (ValueError, RecursionError):
        return None
    first = record[0] if isinstance(record, list) and record else record
    if not (isinstance(first, dict) and first.keys() & {"selected", "version"}):
        return None  # A list of one id, such as 7, is valid JSON too.
    if first is not record or not isinstance(record.get("selected"), list):
        raise InputError(f"{path} does not hold one choice; use the JSON of solve or evaluate")
    rows = [{"node": str(node)} for node in as_tuples(record["selected"])]
    try:
        if "exposure" in record:
            new = as_tuples([record["exposure"][index] for index in record["indices"]])
            rows = [row | {"new_exposure": str(x)} for row, x in zip(rows, new, strict=True)]
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"in {path}, 'selected' does not fit 'indices' and 'exposure'; to give the ids alone, "
            "delete 'exposure'"
        ) from error
    return rows


def _from_file(path: str, is_id: Callable[[str], object]) -> list[Row]:
    """Read one id a line, a table with the column `node`, or the JSON that `solve` wrote."""
    try:
        data = unpacked(path, as_path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot open {path}: {error.strerror}") from error
    if (rows := _from_json(path, data)) is not None:
        return rows
    if data.startswith(b"PAR1") and b"\0" in data:  # A list may begin with the id PAR1.
        from fastdiv.cli.tables import parquet_output

        return parquet_output.read_plan(path, data)
    if data.startswith(b"PK\x03\x04"):
        return excel_output.read_plan(path, data)
    return csv_output.read_plan(path, data, is_id)


def _forms(text: str) -> tuple[str, ...]:
    """Return what a cell may stand for. Our tables have an apostrophe before some text."""
    return text, text.strip(), text.removeprefix("'")


def _listed(net: Network, args: Namespace, name: str) -> Listed:
    """Return the nodes that a flag and its files list. Text that is no id stays text."""
    by_text: dict[str, list[Hashable]] = {}
    for node in net.nodes.tolist():
        by_text.setdefault(str(node), []).append(node)

    def named(text: str) -> list[Hashable]:
        return next((by_text[x] for x in _forms(text) if x in by_text), [])

    words = vars(args)[name] or ()
    rows = [{"node": x} for word in words for x in ([word] if word in by_text else word.split(","))]
    rows += [row for path in vars(args)[f"{name}_from"] or () for row in _from_file(path, named)]
    listed: Listed = []
    for row in rows:
        found = named(row["node"]) or [row["node"]]
        if len(found) > 1:
            raise InputError(f"{row['node']} could be any of the nodes {examples(found)}")
        listed.append((found[0], row))
    return listed


def _ids(listed: Listed) -> list[Hashable]:
    """Return each node once, since lists that add up may overlap."""
    return list(dict.fromkeys(node for node, _ in listed))


def _new_value(net: Network, number: str | None, name: str | None) -> object:
    """Return the side or the exposure that the cells `new_exposure` and `new_side` stand for."""
    sides = net.sides or ()
    if not isinstance(sides, list) and number is not None:
        with suppress(ValueError):
            return float(number.replace(",", "."))
    for form in (x for text in (number, name) if text is not None for x in _forms(text)):
        if (label := _label(form, sides)) in sides:
            return sides[label] if isinstance(sides, Mapping) else label
    raise InputError(
        f"the new side {show(number or name)} is not one of the network's "
        f"({examples(sides) or 'its exposures are numbers'}); mend it, or give the ids alone"
    )


def _changes(net: Network, listed: Listed, mode: str | None) -> dict[Hashable, object] | None:
    """Return each node's new side or exposure, or None if the rows give none."""
    changes, value_of = dict[Hashable, object](), cache(partial(_new_value, net))
    for node, row in listed:
        if len(row) > 1:
            new = value_of(row.get("new_exposure"), row.get("new_side"))
            if changes.setdefault(node, new) != new:
                raise InputError(
                    f"node {show(node)} is sent both to {show(changes[node])} and to {show(new)}; "
                    "keep one"
                )
    if not changes:
        return None
    if bare := [node for node in _ids(listed) if node not in changes]:
        data = data_of(net)
        if mode == "continuous" or isinstance(data.scale, ManyLabels):
            raise InputError(
                f"the nodes {examples(bare)} have no new side, but others do; give one for all or "
                "for none"
            )
        flips = dict(zip(net.nodes.tolist(), data.scale.shown(flipped(data)), strict=True))
        changes |= {node: flips.get(node) for node in bare}
    return changes


def chosen(net: Network, args: Namespace) -> list[Hashable] | dict[Hashable, object]:
    """Return the nodes of `--select` and `--select-from`, with any new sides that are given."""
    listed = _listed(net, args, "select")
    return _changes(net, listed, args.mode) or _ids(listed)


def _label(text: str, labels: Iterable[object]) -> object:
    """Return the label that is written as `text`, or else one that means the same, as 1.0 for 1."""
    known = [label for label in labels if label is not None]
    found = [label for label in known if str(label) == text]
    found = found or [label for label in known if label_meaning(label) == label_meaning(text)]
    if len(found) > 1:
        raise InputError(f"{text} could be any of the labels {examples(found)}")
    return found[0] if found else text


def _quota(net: Network, given: Any, by: str | None) -> Any:
    """Return the value of one `--quota`, with the network's own labels as its keys."""
    if not isinstance(given, dict):
        return given
    data = data_of(net)
    labels = data.scale.groups if by is None else groups_of(data, by).labels
    quota = {_label(text, labels): limit for text, limit in given.items()}
    if len(quota) < len(given):
        raise InputError(f"--quota names one group twice among {examples(given)}")
    return quota


def limit_options(net: Network, args: Namespace) -> dict[str, Any]:
    """Return the keywords `quota`, `by`, `include`, `exclude`, `start` and `to` if they are set."""
    options = {"by": args.by, "to": args.to}
    if args.quota:
        options["quota"] = Quotas([_quota(net, each, args.by) for each in args.quota])
    for name in NODE_LISTS:
        if vars(args).get(name) or vars(args).get(f"{name}_from"):
            options[name] = _ids(listed := _listed(net, args, name))
            if name == "start":
                with suppress(InputError):  # A start may come from a network with other sides.
                    options[name] = _changes(net, listed, args.mode) or options[name]
    return {name: value for name, value in options.items() if value is not None}
