"""The command's arguments. Values are checked by the library, in one place."""

import re
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from fastdiv import __version__


class Budget(NamedTuple):
    amount: float
    percent: bool


def _budget(text: str) -> Budget:
    try:
        return Budget(float(text.strip().removesuffix("%")), text.strip().endswith("%"))
    except ValueError:
        raise ArgumentTypeError(
            f"{text!r} is no budget; write an amount, 20, or a share, 1%"
        ) from None


def _share(text: str) -> float:
    try:
        amount, percent = _budget(text)
    except ArgumentTypeError:
        raise ArgumentTypeError(f"{text!r} is no share; write 0.01 or 1%") from None
    return amount / 100 if percent else amount


def _budgets(text: str) -> list[Budget]:
    return [_budget(part) for part in text.split(",")]


def _column_or_number(text: str) -> str | float:
    with suppress(ValueError):
        return float(text)
    return text


def _sides(text: str) -> dict[str, float]:
    with suppress(ValueError):
        pairs = [part.rsplit("=", 1) for part in text.split(",")]
        if len(sides := {label.strip(): float(value) for label, value in pairs}) == len(pairs):
            return sides
    raise ArgumentTypeError(f"{text!r} must give each label one exposure, as in R=1,D=-1,I=0")


def _delimiter(text: str) -> str:
    return "\t" if text in (r"\t", "tab") else text


READING: dict[str, dict[str, Any]] = {
    "nodes": {"metavar": "FILE", "help": "a table with a row for each node, or a sheet's name"},
    "exposure": {"metavar": "COLUMN", "type": _column_or_number, "help": "or one number for all"},
    "sides": {"metavar": "LABEL=X,...", "type": _sides, "help": "as in R=1,D=-1,I=0"},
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
    "duplicates": {"metavar": "max|sum", "help": "the weight of a pair that is listed twice"},
    "format": {"metavar": "NAME", "help": "as in edges, matrix, adjlist, pairs, gml or pajek"},
    "source": {"metavar": "COLUMN", "help": "one end of each edge"},
    "target": {"metavar": "COLUMN", "action": "append", "help": "with --source: the other end"},
    "node_id": {"metavar": "COLUMN", "help": "the ids in the nodes table"},
    "delimiter": {"metavar": "CHARACTER", "type": _delimiter, "help": "or tab"},
    "decimal": {"metavar": "MARK", "help": ". or ,"},
    "encoding": {"metavar": "NAME", "help": "as in cp1251"},
    "header": {"action": BooleanOptionalAction, "help": "whether the graph's table has a header"},
    "network": {"metavar": "NAME", "help": "the sheet, member, matrix or network, of several"},
}
SOLVING: dict[str, dict[str, Any]] = {
    "method": {
        "metavar": "NAME",
        "help": "auto, s-greedy, i-greedy, sdp, glover or exact; or the baselines degree, "
        "pagerank, echo-chamber or random",
    },
    "mode": {"metavar": "flip|continuous", "help": "negate an exposure, or give it any value"},
    "time_limit": {"metavar": "SECONDS", "type": float, "help": "for each budget"},
    "seed": {"metavar": "N", "type": int, "help": "0 by default"},
    "threads": {"metavar": "N", "type": int, "help": "all cores by default"},
    "iterations": {"metavar": "N", "type": int, "help": "for i-greedy, sdp and glover"},
    "backend": {"metavar": "sdp|cp-sat|mip", "help": "for exact"},
    "gap": {"metavar": "SHARE", "type": _share, "help": "stop at this gap, as in 0.01 or 1%%"},
}
BOUNDING: dict[str, dict[str, Any]] = {
    "method": {
        "metavar": "NAME",
        "help": "auto, gerschgorin, eigenvalue, rows, glover, sdp, lagrangian or low-rank",
    },
    "mode": SOLVING["mode"],
}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def given(args: Namespace, options: dict[str, Any]) -> dict[str, Any]:
    """The keywords that the user set. The library's defaults stand for the others."""
    return {name: value for name in options if (value := getattr(args, name)) is not None}


def flag_hints(message: str) -> str:
    """How to spell, as flags, the Python keywords that a message names."""
    hints = []
    for name, spec in (READING | SOLVING).items():
        if re.search(rf"\b{name}=", message):
            value = spec.get("metavar", "or --no-header")
            hints.append(f"{_flag(name)} {' '.join(value) if isinstance(value, tuple) else value}")
    if "weight=None" in message:
        hints.append("--unweighted")
    return f" (flags: {'; '.join(hints)})" if hints else ""


def _make_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="fastdiv",
        description="Choose whose exposure to change so that friends see the most diverse content.",
        allow_abbrev=False,  # A new flag could make a script's abbreviation ambiguous.
    )
    parser.add_argument("--version", action="version", version=f"fastdiv {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, options: dict[str, Any]) -> ArgumentParser:
        sub = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        sub.add_argument("input", metavar="FILE|DATASET", help="a file, or a name such as karate")
        sub.add_argument("--json", action="store_true", help="print JSON instead of a summary")
        for option, spec in options.items():
            sub.add_argument(_flag(option), **spec)
        reading = sub.add_argument_group("reading a file")
        for option, spec in READING.items():
            reading.add_argument(_flag(option), **spec)
        reading.add_argument("--unweighted", action="store_true", help="ignore weights")
        return sub

    purpose = "choose the nodes to change, within --budget K or to reach the index --target X"
    solve = command("solve", purpose, SOLVING)
    evaluate = command("evaluate", "judge your own choice of nodes", {"mode": SOLVING["mode"]})
    bound = command("bound", "bound the diversity that a budget can buy", BOUNDING)
    sweep = command("sweep", "solve for several budgets", SOLVING)
    command("info", "show what a file holds", {})
    convert = command("convert", "save a network in the format that opens at once", {})
    purpose = "compile every kernel now, so that no later run waits for it"
    commands.add_parser("compile", help=purpose, description=purpose)

    for sub in (solve, evaluate, bound, sweep):
        text = "print a line for each stage of a solve to standard error"
        sub.add_argument("--verbose", action="store_true", help=text)
    for sub in (solve, bound):
        text = "an amount of cost, or a share of the total such as 1%%"
        sub.add_argument("--budget", required=sub is bound, type=_budget, metavar="K", help=text)
    text = "amounts or shares, as in 5,10,2%%"
    sweep.add_argument(
        "--budgets", required=True, type=_budgets, nargs="+", metavar="K,...", help=text
    )
    choice = evaluate.add_mutually_exclusive_group(required=True)
    choice.add_argument("--select", nargs="+", metavar="ID,...", help="the nodes to change")
    text = "a file with one id a line, or the table that solve wrote"
    choice.add_argument("--select-from", metavar="FILE", help=text)
    nodes = "the changed nodes as a table, or all as .graphml or .gexf"
    for sub, table in ((solve, nodes), (evaluate, nodes), (sweep, "a row for each budget")):
        sub.add_argument("--output", metavar="FILE.csv", help=f"write {table}")
        sub.add_argument("--plot", metavar="FILE.png", help="write a picture: png, svg or pdf")
    convert.add_argument("output", metavar="OUTPUT", help="the file to write, such as graph.fdv")
    return parser


def parse(argv: Sequence[str] | None) -> Namespace:
    """`--target` names a column beside `--source`. In place of `--budget`, it is an index."""
    parser = _make_parser()
    args = parser.parse_args(argv)
    targets, args.diversity = vars(args).get("target") or [], None
    numbers = [text for text in targets if isinstance(_column_or_number(text), float)]
    if args.command == "solve" and args.budget is None:
        if not numbers or len(targets) <= (args.source is not None):
            parser.error("solve needs --budget K, or --target X for the diversity index to reach")
        args.diversity = float(numbers[-1])
        targets.remove(numbers[-1])
    elif args.command == "solve" and numbers and args.source is None:
        parser.error("--budget and --target both say when to stop; pass one")
    args.target = targets[-1] if targets else None
    return args
