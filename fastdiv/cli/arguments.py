"""Parse the command's arguments. Their values are left for the library to check."""

import csv
import re
import sys
from argparse import Action, ArgumentError, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

from fastdiv import __version__

Flags = dict[str, dict[str, Any]]
"""The arguments of `add_argument` for some flags, by the keyword that each flag stands for."""


class _Once(Action):
    """Stores a flag's value, or its `const` if it takes none. A second value is an error."""

    def __call__(
        self, parser: ArgumentParser, args: Namespace, value: object, flag: str | None = None
    ) -> None:
        if getattr(args, self.dest) is not self.default:
            raise ArgumentError(self, "its value was already given; pass it once")
        setattr(args, self.dest, self.const if self.nargs == 0 else value)


_SWITCH: dict[str, Any] = {"action": _Once, "nargs": 0, "const": True, "default": False}


def _add(group: Any, name: str, **spec: Any) -> None:
    """Add the flag for a keyword. Unless `spec` has an action that adds values up, it takes one."""
    group.add_argument(_flag(name), **{"action": _Once, **spec})


def _budget(text: str) -> float | str:
    """Return an amount as a number, and a share such as 1% as the text that the library takes."""
    try:
        number = float(text.strip().removesuffix("%"))
    except ValueError:
        raise ArgumentTypeError(
            f"{text!r} is no budget; write an amount such as 20, or a share such as 1%"
        ) from None
    return text if text.strip().endswith("%") else number


def _share(text: str) -> float:
    try:
        number = float(text.strip().removesuffix("%"))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is no share; write 0.01 or 1%") from None
    return number / 100 if text.strip().endswith("%") else number


def _budgets(text: str) -> list[float | str]:
    return [_budget(part) for part in text.split(",")]


def _quota(text: str) -> float | str | dict[str, float | str]:
    """Return one limit for all groups, or a limit for each label. A label may hold commas."""
    with suppress(ArgumentTypeError):
        if "=" not in text:
            return _budget(text)
        pairs = re.findall(r"(.+?)=([^,=]+)(?:,|$)", text)
        limits = {label.strip(): _budget(limit) for label, limit in pairs}
        if len(limits) == len(pairs) and ",".join(map("=".join, pairs)) == text:
            return limits
    raise ArgumentTypeError(
        f"{text!r} must be one limit, such as 50%, or one for each group, as in R=30,D=20%"
    )


def _column_or_number(text: str) -> str | float:
    with suppress(ValueError):
        return float(text)
    return text


def _labels(text: str) -> list[str]:
    """Return labels that commas divide. One that holds a comma stands in double quotes."""
    rows = csv.reader(text.splitlines(), skipinitialspace=True)
    return [label.strip() for row in rows for label in row]


def _sides(text: str) -> dict[str, float] | list[str] | str:
    if text == "all":
        return text
    if "=" not in text and len(labels := _labels(text)) > 1:
        return labels
    with suppress(ValueError):
        pairs = [part.rsplit("=", 1) for part in text.split(",")]
        if len(sides := {label.strip(): float(value) for label, value in pairs}) == len(pairs):
            return sides
    raise ArgumentTypeError(
        f"{text!r} must give each label one exposure, as in R=1,D=-1,I=0; or list the sides, as in "
        "Lab,Con,SNP; or be the word all"
    )


def _items(text: str) -> list[str]:
    return text.split(",") if text else []


def _delimiter(text: str) -> str:
    return "\t" if text in (r"\t", "tab") else text


READING: Flags = {
    "nodes": {"metavar": "FILE", "help": "a table of nodes: a file, folder, glob or sheet"},
    "exposure": {"metavar": "COLUMN", "type": _column_or_number, "help": "or one number for all"},
    "sides": {
        "metavar": "all|LABEL,...|LABEL=X,...",
        "action": "append",
        "help": "make each label a side, or give each an exposure as in R=1,D=-1,I=0",
    },
    "rescale": {
        "metavar": ("LOW", "HIGH"),
        "nargs": 2,
        "type": float,
        "help": "the scores for -1, +1",
    },
    "missing": {"metavar": "error|drop|neutral", "help": "for nodes with no exposure"},
    "cost": {"metavar": "COLUMN", "type": _column_or_number, "help": "or one number for all"},
    "acceptance": {"metavar": "COLUMN", "type": _column_or_number, "help": "or one probability"},
    "max_shift": {"metavar": "COLUMN", "type": _column_or_number, "help": "or one distance"},
    "weight": {"metavar": "COLUMN", "help": "the edges' weights"},
    "default_weight": {"metavar": "X", "type": float, "help": "for edges with none; 0 drops them"},
    "duplicates": {"metavar": "max|sum", "help": "the weight of a pair that is listed twice"},
    "feed": {"metavar": "source|target|both", "help": "the end of an edge that reads the other"},
    "format": {"metavar": "NAME", "help": "as in edges, matrix, adjlist, pairs, gml or pajek"},
    "source": {"metavar": "COLUMN", "help": "one end of each edge"},
    "target": {"metavar": "COLUMN", "action": "append", "help": "with --source: the other end"},
    "node_id": {"metavar": "COLUMN", "help": "the ids in the nodes table, or row_order"},
    "delimiter": {"metavar": "CHARACTER", "type": _delimiter, "help": "or tab"},
    "decimal": {"metavar": "MARK", "help": ". or ,"},
    "encoding": {"metavar": "NAME", "help": "as in cp1251"},
    "header": {"nargs": 0, "const": True, "help": "the graph's table has a header"},
    "quotes": {"nargs": 0, "const": True, "help": "quotes enclose cells, also over several lines"},
    "as_written": {"nargs": 0, "const": True, "help": "ids and weights that look odd are right"},
    "network": {"metavar": "NAME", "help": "the sheet, member, matrix or network, of several"},
    "na_values": {
        "metavar": "CELL,...",
        "type": _items,
        "action": "extend",
        "help": "cells that mean nobody or no value, as in NA,-9; '' if NA is an id",
    },
    "attributes": {
        "metavar": "COLUMN,...",
        "nargs": "?",
        "const": True,
        "type": _items,
        "action": "append",
        "help": "the nodes' columns for the outputs and the report; all of them if none is named",
    },
}
_NEGATED = {"header": "the graph's table has no header", "quotes": "quotes are plain text"}
MODELLING: Flags = {
    "mode": {"metavar": "flip|continuous", "help": "negate an exposure, or give it any value"},
    "objective": {"metavar": "diversity|balance", "help": "ties across, or mixed views"},
}
SOLVING: Flags = {
    "method": {
        "metavar": "NAME",
        "help": "auto, s-greedy, i-greedy, sdp, glover or exact; or the baselines degree, "
        "strength, pagerank, echo-chamber or random",
    },
    **MODELLING,
    "time_limit": {"metavar": "SECONDS", "type": float, "help": "for each budget"},
    "seed": {"metavar": "N", "type": int, "help": "0 by default"},
    "threads": {"metavar": "N", "type": int, "help": "all cores by default"},
    "iterations": {"metavar": "N", "type": int, "help": "for i-greedy, sdp and glover"},
    "backend": {"metavar": "sdp|cp-sat|mip", "help": "for exact"},
    "gap": {"metavar": "SHARE", "type": _share, "help": "stop at this gap, as in 0.01 or 1%%"},
}
BOUNDING: Flags = {
    "method": {
        "metavar": "NAME",
        "help": "auto, gerschgorin, eigenvalue, rows, glover, sdp, lagrangian or low-rank",
    },
    **MODELLING,
}
PARTITIONING: Flags = {
    "threads": SOLVING["threads"],
    "part_size": {"metavar": "EDGES", "type": int, "help": "about how many edges a part holds"},
}
GROUPING: Flags = {
    "quota": {
        "metavar": "LIMIT|GROUP=LIMIT,...",
        "type": _quota,
        "action": "append",
        "help": "the cost, or the share of the budget, that a group may take: 50%% or R=30,D=20",
    },
    "by": {"metavar": "COLUMN", "help": "the nodes' groups; by default their sides"},
    "to": {
        "metavar": "SIDE,...",
        "type": _labels,
        "action": "extend",
        "help": "the sides that chosen nodes may go to",
    },
}
NODE_LISTS = {
    "include": "nodes that must be chosen",
    "exclude": "nodes that must stay as they are",
    "start": "a choice that the answer must be no worse than",
}
"""The keywords that take node ids, with their help. Each also has a flag that takes a file."""
_ID_FILE = "a file with one id a line, or the table that solve wrote"


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def given(args: Namespace, options: Flags) -> dict[str, Any]:
    """Return the keywords that the user set. The library's defaults apply to the others."""
    return {name: value for name in options if (value := getattr(args, name)) is not None}


def flag_hints(message: str) -> str:
    """Return a note that gives the flags for the Python keywords which a message names."""
    hints = []
    lists: Flags = {name: {"metavar": "ID,..."} for name in NODE_LISTS}
    for name, spec in (READING | SOLVING | PARTITIONING | GROUPING | lists).items():
        if re.search(rf"\b{name}=", message):
            value = spec.get("metavar", f"or --no-{name}" * (name in _NEGATED))
            words = value if isinstance(value, tuple) else (value,)
            hints.append(" ".join((_flag(name), *words)).strip())
    if "weight=None" in message:
        hints.append("--unweighted")
    return f" (flags: {'; '.join(hints)})" if hints else ""


def _add_limits(sub: ArgumentParser, node_lists: Iterable[str]) -> None:
    """Add the flags for quotas, and those for the named lists of nodes."""
    limits = sub.add_argument_group("limits on the choice")
    for option, spec in GROUPING.items():
        _add(limits, option, **spec)
    for name in node_lists:
        _add_nodes(limits, name, NODE_LISTS[name])


def _add_nodes(group: Any, name: str, text: str) -> None:
    """Add the flags that list nodes, by their ids or in files."""
    _add(group, name, nargs="+", action="extend", metavar="ID,...", help=text)
    _add(group, f"{name}_from", action="append", metavar="FILE", help=_ID_FILE)


def _make_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="fastdiv",
        description="Choose whose exposure to change so that friends see the most diverse content.",
        allow_abbrev=False,  # A new flag could make a script's abbreviation ambiguous.
    )
    parser.add_argument("--version", action="version", version=f"fastdiv {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, options: Flags) -> ArgumentParser:
        sub = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if name == "verify":
            sub.add_argument("certificate", metavar="PLAN.npz", help="a file that --output wrote")
        text, count = "a file or folder, or a name such as karate", "?" * (name == "verify")
        sub.add_argument("input", nargs=count or None, metavar="FILE|DATASET", help=text)
        _add(sub, "json", **_SWITCH, help="print JSON instead of a summary")
        text = "treat warnings about the input as errors"
        _add(sub, "strict", **_SWITCH, help=text)
        for option, spec in options.items():
            _add(sub, option, **spec)
        reading = sub.add_argument_group("reading a file")
        for option, spec in READING.items():
            _add(reading, option, **spec)
        for option, text in _NEGATED.items():
            _add(reading, f"no_{option}", dest=option, nargs=0, const=False, help=text)
        _add(reading, "unweighted", **_SWITCH, help="ignore weights")
        return sub

    purpose = "choose the nodes to change, within --budget K or to reach the value --target X"
    solve = command("solve", purpose, SOLVING)
    evaluate = command("evaluate", "judge your own choice of nodes", MODELLING)
    bound = command("bound", "bound the value that a budget can buy", BOUNDING)
    sweep = command("sweep", "solve for several budgets", SOLVING)
    command("verify", "check a certificate and, if a network is named, that it is about that", {})
    info = command("info", "show what a file holds", {})
    convert = command("convert", "save a network in the format that opens at once", {})
    purpose = "turn an edge list that may be larger than memory into a folder of parts"
    partition = command("partition", purpose, PARTITIONING)
    partition.add_argument("into", metavar="FOLDER", help="the folder to write, or its URL")
    purpose = "compile every kernel now, so that no later run waits for it"
    commands.add_parser("compile", help=purpose, description=purpose)

    for sub in (solve, evaluate, bound, sweep):
        text = "print a line for each stage of a solve to standard error"
        _add(sub, "verbose", **_SWITCH, help=text)
    for sub in (solve, evaluate, bound, sweep, partition):
        text = "a Dask scheduler whose workers share the work, as in tcp://host:8786"
        _add(sub, "scheduler", metavar="ADDRESS", help=text)
    for sub in (solve, bound):
        text = "an amount of cost, or a share of the total such as 1%%"
        _add(sub, "budget", required=sub is bound, type=_budget, metavar="K", help=text)
    text = "amounts or shares, as in 5,10,2%%"
    spec: dict[str, Any] = {"type": _budgets, "nargs": "+", "action": "extend", "help": text}
    _add(sweep, "budgets", required=True, metavar="K,...", **spec)
    _add_nodes(evaluate, "select", "the nodes to change")
    for sub in (solve, sweep):
        _add_limits(sub, NODE_LISTS)
    _add_limits(bound, ("include", "exclude"))
    tables = "as .csv, .tsv, .parquet, .xlsx or .json"
    nodes = f"the chosen nodes {tables}, a report as .html, a certificate as .npz, "
    nodes += "or the graph as .graphml or .gexf"
    rows = f"a row for each budget {tables}"
    for sub, content in ((solve, nodes), (evaluate, nodes), (sweep, rows)):
        text = f"write {content}; .gz compresses; it may be given several times"
        _add(sub, "output", action="append", metavar="FILE", help=text)
        _add(sub, "plot", action="append", metavar="FILE.png", help="write a png, svg or pdf")
    for sub in (solve, evaluate):
        _add(sub, "title", metavar="TEXT", help="the heading of the report")
    for sub in (solve, evaluate, info):
        _add(sub, "opinions", **_SWITCH, help="add all measures, with those of opinions")
    text = "the file to write, such as graph.fdv; only a saved network is replaced"
    convert.add_argument("output", nargs=1, metavar="OUTPUT", help=text)
    return parser


def _attach_negative_values(words: Sequence[str]) -> list[str]:
    """Join a value such as -1=30 to its flag, since argparse would take it for another flag."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1] in ("--quota", "--sides", "--to") and re.match(r"-\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _settle_targets(parser: ArgumentParser, args: Namespace) -> None:
    """Tell the two meanings of `--target` apart.

    Beside `--source`, it names a column. In place of `--budget`, it is the value to
    reach, which is stored as `diversity`.
    """
    targets, args.diversity = args.target or [], None
    numbers = [text for text in targets if isinstance(_column_or_number(text), float)]
    if args.command == "solve" and args.budget is None:
        if not numbers or len(targets) <= (args.source is not None):
            parser.error("solve needs --budget K, or --target X for the value to reach")
        args.diversity = float(numbers[-1])
        targets.remove(numbers[-1])
    elif args.command == "solve" and numbers and args.source is None:
        parser.error("--budget and --target both say when to stop; pass one")
    if len(targets) > 1 or (targets and args.source is None and args.diversity is not None):
        parser.error("argument --target: its value was already given; pass it once")
    args.target = targets[0] if targets else None


def parse(argv: Sequence[str] | None) -> Namespace:
    """Parse the arguments. Lists, limits and outputs add up if their flag is repeated."""
    parser = _make_parser()
    words = _attach_negative_values(sys.argv[1:] if argv is None else argv)
    args, rest = parser.parse_known_args(words)
    if rest and vars(args).get("input", "") is None and not rest[0].startswith("-"):
        args.input = rest.pop(0)  # argparse misses an optional argument that follows a flag.
    if rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    args.output, args.plot = (vars(args).get(name) or [] for name in ("output", "plot"))
    if args.command == "compile":
        return args
    if args.command == "evaluate" and args.select is None and args.select_from is None:
        parser.error("evaluate needs --select ID,... or --select-from FILE")
    _settle_targets(parser, args)
    if args.input is None and (given(args, READING) or args.unweighted):
        parser.error("the flags for reading need a network; name its file after the certificate")
    if lists := args.attributes:
        args.attributes = True in lists or list(dict.fromkeys(chain(*lists)))
    if texts := args.sides:
        if len(texts) > 1 and ("all" in texts or len({"=" in text for text in texts}) > 1):
            parser.error("argument --sides: only lists of one kind add up; pass it once")
        try:
            args.sides = _sides(",".join(texts))
        except ArgumentTypeError as error:
            parser.error(f"argument --sides: {error}")
    return args
