"""Match the node ids and group labels that the command gets as text to those of the network."""

import json
from argparse import Namespace
from collections.abc import Hashable, Iterable
from typing import Any

from fastdiv.cli.arguments import NODE_LISTS
from fastdiv.cli.compression import unpacked
from fastdiv.cli.tables import csv_output, excel_output, parquet_output
from fastdiv.errors import InputError, examples
from fastdiv.graph.labels import label_meaning
from fastdiv.io.storage.atomic import as_path
from fastdiv.io.storage.network_file import as_tuples
from fastdiv.limits import groups_of
from fastdiv.network import Network, data_of


def _from_json(path: str, data: bytes) -> list[str] | None:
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
    return [str(node) for node in as_tuples(record["selected"])]


def _from_file(path: str) -> list[str]:
    """Read one id a line, or the nodes of a table or of the JSON that `solve --output` wrote.

    The content tells the format, since earlier releases wrote a CSV under any name.
    """
    try:
        data = unpacked(path, as_path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot open {path}: {error.strerror}") from error
    if (chosen := _from_json(path, data)) is not None:
        return chosen
    if (
        data.startswith(parquet_output.MAGIC) and b"\0" in data
    ):  # A list may begin with the id PAR1.
        return parquet_output.read_ids(path, data)
    return (excel_output if data.startswith(excel_output.MAGIC) else csv_output).read_ids(
        path, data
    )


def selected(net: Network, listed: list[str] | None, path: str | None) -> list[Hashable]:
    """Return the ids that a flag lists, and those in a file. Text that is no id stays text."""
    by_text: dict[str, list[Hashable]] = {}
    for node in net.nodes.tolist():
        by_text.setdefault(str(node), []).append(node)
    texts = [t for word in listed or () for t in ([word] if word in by_text else word.split(","))]
    nodes: list[Hashable] = []
    for text in texts + ([] if path is None else _from_file(path)):
        # A table that we wrote may have an apostrophe before an id, for the sake of spreadsheets.
        forms = text, text.strip(), text.removeprefix("'")
        found = next((by_text[form] for form in forms if form in by_text), [text])
        if len(found) > 1:
            raise InputError(f"{text} could be any of the nodes {examples(found)}")
        nodes += found
    return nodes


def _group(text: str, labels: Iterable[object]) -> object:
    """Return the label that is written as `text`, or else one that means the same, as 1.0 for 1."""
    known = [label for label in labels if label is not None]
    found = [label for label in known if str(label) == text]
    found = found or [label for label in known if label_meaning(label) == label_meaning(text)]
    if len(found) > 1:
        raise InputError(f"{text} in --quota could be any of the groups {examples(found)}")
    return found[0] if found else text


def limit_options(net: Network, args: Namespace) -> dict[str, Any]:
    """Return the keywords `quota`, `by`, `include`, `exclude`, `start` and `to` if they are set."""
    options = {"quota": args.quota, "by": args.by, "to": args.to}
    if isinstance(args.quota, dict):
        data = data_of(net)
        labels = data.scale.groups if args.by is None else groups_of(data, args.by).labels
        options["quota"] = {_group(text, labels): limit for text, limit in args.quota.items()}
        if len(options["quota"]) < len(args.quota):
            raise InputError(f"--quota names one group twice among {examples(args.quota)}")
    for name in NODE_LISTS:
        listed, path = vars(args).get(name), vars(args).get(f"{name}_from")
        if listed is not None or path is not None:
            options[name] = selected(net, listed, path)
    return {name: value for name, value in options.items() if value is not None}
