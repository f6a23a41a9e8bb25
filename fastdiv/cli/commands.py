"""What each subcommand does."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

import fastdiv as fd
from fastdiv.cli import outputs
from fastdiv.cli.arguments import BOUNDING, MODELLING, SOLVING, given
from fastdiv.cli.compiling import compile_all
from fastdiv.cli.messages import WarningLog
from fastdiv.cli.open_network import describe, open_network, partition
from fastdiv.cli.results_output import Answer, Record, deliver
from fastdiv.cli.selection import chosen, limit_options
from fastdiv.cli.signals import Signals
from fastdiv.errors import InputError
from fastdiv.limits import parse_budget
from fastdiv.network import data_of
from fastdiv.report.summary import number, percent
from fastdiv.runtime.executors import DaskClient
from fastdiv.runtime.interrupts import stopping_when
from fastdiv.storage.urls import for_display

_SWEEP_COLUMNS = ("budget", "cost", "value", "upper_bound", "gap", "optimal", "seconds")


def run(args: Namespace, signals: Signals, log: WarningLog) -> None:
    """Carry out the subcommand that the parsed arguments name."""
    if args.command == "compile":
        compile_all()
        sys.stdout.flush()
        return
    if args.command == "verify" and args.input is None:
        deliver(_verify(None, args, signals), args, None, log)
        return
    command = {
        "solve": _solve,
        "evaluate": _evaluate,
        "bound": _bound,
        "sweep": _sweep,
        "verify": _verify,
        "info": _info,
        "convert": _convert,
        "partition": _info,
    }
    outputs.check(args)
    with _connected(vars(args).get("scheduler")) as args.executor:
        if args.command == "partition":  # With --strict, the first warning must stop the writing.
            net = partition(args)
            signals.hold()
        else:
            with log.deferring():
                net = open_network(args)
            signals.check()
        answer = command[args.command](net, args, signals)
        signals.hold()
        with stopping_when(lambda: signals.received is not None):  # This shortens a certificate.
            deliver(answer, args, describe(net, args), log)


def _connected(address: str | None) -> AbstractContextManager[DaskClient | None]:
    """Return a context with a client of the Dask scheduler at that address, if there is one."""
    if address is None:
        return nullcontext()
    if find_spec("distributed") is None:
        raise ImportError("--scheduler needs Dask: pip install 'fastdiv[dask]'")
    import distributed

    try:
        return distributed.Client(address, set_as_default=False)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"--scheduler {for_display(address)} is no address; write tcp://host:8786"
        ) from error
    except OSError as error:
        raise OSError(f"cannot reach a Dask scheduler at {for_display(address)}") from error


@contextmanager
def _best_so_far(args: Namespace, signals: Signals) -> Iterator[None]:
    """Let a signal cut the solves of a block short, if their method is `auto`.

    With another method, a signal ends the command. Its exit code 0 says that it ran to its end.
    """
    if args.method in (None, "auto"):
        signals.hold()
        with stopping_when(lambda: signals.received is not None):
            yield
    else:
        yield


def _solve_options(net: fd.Network, args: Namespace) -> dict[str, Any]:
    """Return the keywords that `solve`, `cheapest` and `sweep` share."""
    running = {"progress": sys.stderr.isatty() and not args.verbose, "executor": args.executor}
    return {**running, **given(args, SOLVING), **limit_options(net, args)}


def _solve(net: fd.Network, args: Namespace, signals: Signals) -> Answer:
    if args.diversity is None:
        budget = parse_budget(data_of(net), args.budget)
        solve, rows = partial(fd.solve, net, budget), outputs.most_chosen(net, budget)
    else:  # How many nodes a target takes is not known yet.
        solve, rows = partial(fd.cheapest, net, args.diversity), 0
    for path in args.output:
        outputs.check_content(path, net, rows, args)
    options = _solve_options(net, args)
    with _best_so_far(args, signals):
        return _of_result(solve(**options), args)


def _evaluate(net: fd.Network, args: Namespace, signals: Signals) -> Answer:
    nodes = chosen(net, args)
    for path in args.output:
        outputs.check_content(path, net, len(nodes), args)
    result = fd.evaluate(net, nodes, executor=args.executor, **given(args, MODELLING))
    return _of_result(result, args)


def _of_result(result: fd.Result, args: Namespace) -> Answer:
    output = partial(outputs.write_result, result=result, args=args)
    plot = partial(outputs.plot_result, result=result)
    return Answer(*_with_opinions(result, result.to_dict, args), output, plot)


def _with_opinions(
    subject: fd.Network | fd.Result, data: Callable[[], Record], args: Namespace
) -> tuple[object, Callable[[], Record]]:
    """Return a summary and what gives the JSON, with the measures if `--opinions` asks for them."""
    if not vars(args).get("opinions"):
        return subject, data
    table = subject.measures(opinions=True)
    plain = table.astype(object).where(table.notna(), None).to_dict()
    return f"{subject}\n{table.to_string()}", lambda: {**data(), "measures": plain}


def _bound(net: fd.Network, args: Namespace, signals: Signals) -> Answer:
    budget = parse_budget(data_of(net), args.budget)
    options = given(args, BOUNDING) | limit_options(net, args)
    with _best_so_far(args, signals):
        bound = fd.upper_bound(net, budget, executor=args.executor, **options)
    data = {
        "budget": budget if budget < np.inf else None,
        "upper_bound": bound,
        "interrupted": signals.received is not None,
    }
    return Answer(bound, lambda: data)


def _sweep(net: fd.Network, args: Namespace, signals: Signals) -> Answer:
    budgets = [parse_budget(data_of(net), budget) for group in args.budgets for budget in group]
    options = _solve_options(net, args)
    with _best_so_far(args, signals):
        results = fd.sweep(net, budgets, **options)
    rows = [[getattr(result, column) for column in _SWEEP_COLUMNS] for result in results]
    columns = [results[0].objective if name == "value" else name for name in _SWEEP_COLUMNS]
    lines = [columns, *(list(map(_shown, columns, row)) for row in rows)]
    text = "\n".join(" ".join(f"{cell:>13}" for cell in line) for line in lines)

    def write(path: str) -> None:
        import pandas as pd

        # A column of missing bounds is one of numbers all the same.
        table = pd.DataFrame(rows, columns=columns).astype(float)
        table["interrupted"] = [result.interrupted for result in results]
        outputs.write_table(path, table.astype({"optimal": bool}), {})

    plot = partial(outputs.plot_sweep, results=results)
    return Answer(text, lambda: [result.to_dict() for result in results], write, plot)


def _shown(column: str, value: float | None) -> str:
    """Write a cell of the sweep's table for people to read."""
    if value is None:
        return "-"
    if column == "gap":
        return percent(value)
    if column == "seconds":
        return f"{value:.2f}" if value >= 0.01 else "<0.01"
    return ("no", "yes")[bool(value)] if column == "optimal" else number(value)


def _verify(net: fd.Network | None, args: Namespace, signals: Signals) -> Answer:
    verdict = fd.verify(args.certificate, net)
    data = {name: None if value == np.inf else value for name, value in vars(verdict).items()}
    return Answer(verdict, lambda: data)


def _info(net: fd.Network, args: Namespace, signals: Signals) -> Answer:
    data = {"n_nodes": net.n_nodes, "n_edges": net.n_edges, "diversity": fd.diversity(net)}
    return Answer(*_with_opinions(net, lambda: {**data, "notes": data_of(net).notes}, args))


def _convert(net: fd.Network, args: Namespace, signals: Signals) -> Answer:
    net = net.to_network() if isinstance(net, fd.PartitionedNetwork) else net
    signals.hold()
    net.save(*args.output)
    return _info(net, args, signals)
