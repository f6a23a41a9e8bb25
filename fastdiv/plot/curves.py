"""Plot the value and its bound against the budget, and against time."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from fastdiv.errors import InputError
from fastdiv.report.summary import number, percent, printable
from fastdiv.result import Result

_BOUND = "upper bound"
_AXES = {"diversity": "diversity index", "balance": "mean balance"}


def budget_curve(
    results: Iterable[Result | Sequence[Result]] | Mapping[Any, Iterable[Result]],
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the objective against the budget, with a band up to the upper bound.

    Parameters
    ----------
    results : list of Result, list of such lists, or mapping
        The results of one sweep or of several, which get a curve for each method and mode. A
        mapping from a label to results gives a curve for each label.
    ax : matplotlib Axes, optional
        Where to draw. By default, a new figure is made.

    Returns
    -------
    matplotlib Axes

    Raises
    ------
    InputError
        If `results` is empty, or holds anything but results of one objective.

    Examples
    --------
    >>> import fastdiv as fd
    >>> net = fd.datasets.load("karate")
    >>> sweeps = [fd.sweep(net, [0, 4, 8], method=method) for method in ("auto", "degree")]
    >>> fd.plot.budget_curve(sweeps).figure.savefig("budgets.png")
    """
    curves = _curves(results)
    if len(objectives := {result.objective for some in curves.values() for result in some}) > 1:
        raise InputError("the results have different objectives; draw each on axes of its own")
    for label, some in curves.items():
        # An unlimited budget is drawn at what it spent.
        points = [(r.budget if r.budget < np.inf else r.cost, r.value, r.upper_bound) for r in some]
        ax = _band(ax, sorted(points, key=lambda point: point[0]), label, steps=False)
    assert ax is not None
    ax.xaxis.set_major_formatter(_tick)
    return _finish(ax, "budget", *objectives)


def _curves(results: object) -> dict[str, list[Result]]:
    """Return the results of each curve, by its label."""

    def listed(given: object) -> list[Result]:
        items = list(given) if np.iterable(given) else []
        items = [r for item in items for r in (item if isinstance(item, list | tuple) else [item])]
        if not items or not all(isinstance(result, Result) for result in items):
            raise InputError("results must be a list of one or more Results, as sweep returns")
        return items

    if isinstance(results, Mapping) and results:
        return {printable(str(label)): listed(some) for label, some in results.items()}
    flat, curves = listed(results), dict[str, list[Result]]()
    modes = len({result.mode for result in flat}) > 1
    for result in flat:
        curves.setdefault(result.method + f", {result.mode}" * modes, []).append(result)
    return curves


def convergence(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw the best value found and its upper bound against the time of a solve.

    Parameters
    ----------
    result : Result
        The solve whose `history` is drawn.
    ax : matplotlib Axes, optional
        Where to draw. By default, a new figure is made.

    Returns
    -------
    matplotlib Axes

    Raises
    ------
    InputError
        If `result` is not a Result.

    Examples
    --------
    >>> import fastdiv as fd
    >>> fd.plot.convergence(fd.solve(fd.datasets.load("karate"), 4)).get_title()
    'Diversity 184, proved optimal'
    """
    if not isinstance(result, Result):
        raise InputError(f"result must be a Result, not {type(result).__name__}")
    ax = _finish(_band(ax, result.history, "answer", steps=True), "seconds", result.objective)
    if result.history[-1].seconds > 10 * result.history[0].seconds:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(_tick)
    if result.upper_bound is not None and (rise := result.upper_bound - result.initial_value):
        # The first bounds are so loose that they would flatten the rest of the picture.
        low, high = result.history[0].value, result.upper_bound + rise / 4
        ax.set_ylim(low - (high - low) / 20, high)
    # The last gap is usually too narrow to see, so the title states it.
    verdict = "" if result.gap is None else f", gap {percent(result.gap)}"
    verdict = ", proved optimal" if result.optimal else verdict
    ax.set_title(f"{result.objective.capitalize()} {number(result.value)}{verdict}")
    return ax


def _tick(value: float, position: float) -> str:
    """Write a tick's value in full, where matplotlib would move a power of ten to the corner."""
    return number(value)


def _band(
    ax: Axes | None, points: Sequence[tuple[float, float, float | None]], label: str, steps: bool
) -> Axes:
    """Draw one curve of (x, value, bound), and shade the space between the value and the bound."""
    ax = ax or plt.subplots(figsize=(6.4, 4), layout="constrained")[1]
    x, value, bound = np.array(points, np.float64).T  # None becomes NaN, which is not drawn.
    style = "steps-post" if steps else "default"
    (line,) = ax.plot(x, value, "o-", linewidth=2, markersize=4, drawstyle=style, label=label)
    if np.isfinite(bound).any():
        # Black dashes stay visible where the bound lies on the curve, as it mostly does.
        ax.plot(x, bound, color="black", dashes=(4, 4), linewidth=1, drawstyle=style, label=_BOUND)
        step: Literal["post"] | None = "post" if steps else None
        ax.fill_between(x, value, bound, step=step, color=line.get_color(), alpha=0.2, linewidth=0)
    return ax


def _finish(ax: Axes, label: str, objective: str) -> Axes:
    """Label the axes, and add a legend that lists the bound once and last."""
    ax.set(xlabel=label, ylabel=_AXES[objective])
    ax.yaxis.set_major_formatter(_tick)
    ax.spines[["top", "right"]].set_visible(False)
    lines = {
        str(line.get_label()): line
        for line in ax.lines
        if not str(line.get_label()).startswith("_")
    }
    labels = sorted(lines, key=lambda text: text == _BOUND)
    legend = ax.legend([lines[text] for text in labels], labels, frameon=False)
    for text in legend.get_texts():  # A label such as $x$ is text, not mathematics.
        text.set(parse_math=False, usetex=False)
    return ax
