"""What each subcommand does."""

import json
import os
import sys
from argparse import Namespace
from collections.abc import Callable
from typing import Any

import numpy as np

import fastdiv as fd
from fastdiv.checks.numbers import RESPONSES
from fastdiv.cli import outputs
from fastdiv.cli.arguments import BOUNDING, READING, SOLVING, given
from fastdiv.cli.compiling import compile_all
from fastdiv.cli.selection import limit_options, selected
from fastdiv.datasets.catalogue import NAMES
from fastdiv.datasets.generator import STAND_INS
from fastdiv.errors import InputError
from fastdiv.limits import parse_budget
from fastdiv.network import data_of, with_responses
from fastdiv.result import network_of
from fastdiv.views.layout import is_drawable
from fastdiv.views.summary import number, percent

_SWEEP_COLUMNS = ("budget", "cost", "diversity", "upper_bound", "gap", "optimal", "seconds")


def run(args: Namespace) -> None:
    """Carry out the subcommand that the parsed arguments name."""
    if args.command == "compile":
        compile_all()
        return
    outputs.check(args)
    command = {
        "solve": _solve,
        "evaluate": _evaluate,
        "bound": _bound,
        "sweep": _sweep,
        "info": _info,
        "convert": _convert,
    }
    command[args.command](_open(args), args)


def _open(args: Namespace) -> fd.Network:
    name, options = args.input, given(args, READING)
    if args.unweighted:
        if "weight" in options:
            raise InputError("--weight and --unweighted contradict each other; pass one")
        options["weight"] = None
    if name in (*NAMES, *STAND_INS) and not os.path.isfile(name):
        responses = {key: options.pop(key) for key in RESPONSES if key in options}
        if options:
            raise InputError(f"{name} is a data set, so {next(iter(options))}= does not apply")
        net = fd.datasets.load(name) if name in NAMES else fd.datasets.synthetic(name)
        return with_responses(net, **responses)
    if not os.path.exists(os.path.expanduser(name)) and set(name).isdisjoint("*?["):
        known = ", ".join((*NAMES, *STAND_INS))
        raise InputError(f"{name} is neither a file nor one of the data sets {known}")
    _check_parts(args)
    net = fd.read(name, **options)
    if args.command not in ("info", "convert"):  # Those print it as their result.
        print(net, file=sys.stderr, flush=True)
    return net


def _check_parts(args: Namespace) -> None:
    """Refuse to write over one of the files that a folder or a glob gives as input."""
    from fastdiv.io.containers.parts import LOCAL, list_parts  # pyarrow is slow to import.

    parts = list_parts([*filter(None, (args.input, args.nodes))], "input", LOCAL)
    output = vars(args).get("output")
    if output and os.path.realpath(output) in {os.path.realpath(part.path) for part in parts}:
        raise InputError(f"cannot write {output}: this command already uses that file")


def _report(args: Namespace, data: Callable[[], object], text: object) -> None:
    """Print what `data` returns as JSON if that was asked for, or else `text`."""
    shown = json.dumps(data(), allow_nan=False) if args.json else str(text)
    encoding = sys.stdout.encoding or "utf-8"
    print(shown.encode(encoding, "backslashreplace").decode(encoding))


def _solve_options(net: fd.Network, args: Namespace) -> dict[str, Any]:
    """Return the keywords that `solve`, `cheapest` and `sweep` share."""
    progress = sys.stderr.isatty() and not args.verbose
    return {"progress": progress, **given(args, SOLVING), **limit_options(net, args)}


def _solve(net: fd.Network, args: Namespace) -> None:
    outputs.check_text(net, args.output)
    options = _solve_options(net, args)
    if args.diversity is None:
        _deliver(fd.solve(net, parse_budget(data_of(net), args.budget), **options), args)
    else:
        _deliver(fd.cheapest(net, args.diversity, **options), args)


def _evaluate(net: fd.Network, args: Namespace) -> None:
    outputs.check_text(net, args.output)
    nodes = selected(net, args.select, args.select_from)
    _deliver(fd.evaluate(net, nodes, mode=args.mode or "flip"), args)


def _deliver(result: fd.Result, args: Namespace) -> None:
    """Print a result, and write the files that were asked for."""
    _report(args, result.to_dict, result)
    if args.output:
        outputs.write_result(args.output, result)
    if args.plot:
        drawable = is_drawable(data_of(network_of(result)))
        ax = fd.plot.before_after(result)[0] if drawable else fd.plot.mixing(result)
        outputs.write_picture(args.plot, ax)


def _bound(net: fd.Network, args: Namespace) -> None:
    budget = parse_budget(data_of(net), args.budget)
    bound = fd.upper_bound(net, budget, **given(args, BOUNDING), **limit_options(net, args))
    data = {"budget": budget if budget < np.inf else None, "upper_bound": bound}
    _report(args, lambda: data, bound)


def _sweep(net: fd.Network, args: Namespace) -> None:
    budgets = [parse_budget(data_of(net), budget) for group in args.budgets for budget in group]
    results = fd.sweep(net, budgets, **_solve_options(net, args))
    rows = [[getattr(result, column) for column in _SWEEP_COLUMNS] for result in results]
    lines = [_SWEEP_COLUMNS, *(list(map(_shown, _SWEEP_COLUMNS, row)) for row in rows)]
    text = "\n".join(" ".join(f"{cell:>13}" for cell in line) for line in lines)
    _report(args, lambda: [result.to_dict() for result in results], text)
    if args.output:
        outputs.write_table(args.output, _SWEEP_COLUMNS, rows)
    if args.plot:
        outputs.write_picture(args.plot, fd.plot.budget_curve(results))


def _shown(column: str, value: float | None) -> str:
    """Write a cell of the sweep's table for people to read."""
    if value is None:
        return "-"
    if column == "gap":
        return percent(value)
    if column == "seconds":
        return f"{value:.2f}" if value >= 0.01 else "<0.01"
    return ("no", "yes")[bool(value)] if column == "optimal" else number(value)


def _info(net: fd.Network, args: Namespace) -> None:
    data = {"n_nodes": net.n_nodes, "n_edges": net.n_edges, "diversity": fd.diversity(net)}
    _report(args, lambda: {**data, "notes": data_of(net).notes}, net)


def _convert(net: fd.Network, args: Namespace) -> None:
    net.save(args.output)
    _info(net, args)
