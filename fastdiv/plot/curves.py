"""Values and bounds against the budget, and against time."""

from collections.abc import Iterable, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from fastdiv.errors import InputError
from fastdiv.result import Result


def budget_curve(results: Iterable[Result], *, ax: Axes | None = None) -> Axes:
    """Diversity against budget for the results of a sweep, with a band up to the bound."""
    listed = list(results) if np.iterable(results) else []
    if not listed or not all(isinstance(result, Result) for result in listed):
        raise InputError("results must be a list of one or more Results, as sweep returns")
    # An unlimited budget is drawn at what it spent.
    points = [
        (r.budget if r.budget < np.inf else r.cost, r.diversity, r.upper_bound) for r in listed
    ]
    return _band(ax, sorted(points, key=lambda point: point[0]), "budget", steps=False)


def convergence(result: Result, *, ax: Axes | None = None) -> Axes:
    """The best value and the bound against time."""
    if not isinstance(result, Result):
        raise InputError(f"result must be a Result, not {type(result).__name__}")
    ax = _band(ax, result.history, "seconds", steps=True)
    if result.history[-1].seconds > 10 * result.history[0].seconds:
        ax.set_xscale("log")
    if result.upper_bound is not None and (rise := result.upper_bound - result.initial_diversity):
        # The first bounds are loose enough to flatten all the rest.
        low, high = result.history[0].value, result.upper_bound + rise / 4
        ax.set_ylim(low - (high - low) / 20, high)
    return ax


def _band(
    ax: Axes | None, points: Sequence[tuple[float, float, float | None]], label: str, steps: bool
) -> Axes:
    ax = ax or plt.subplots(figsize=(6.4, 4), layout="constrained")[1]
    x, value, bound = np.array(points, np.float64).T  # None becomes NaN, which is not drawn.
    style = "steps-post" if steps else "default"
    (line,) = ax.plot(x, value, marker="o", markersize=3, drawstyle=style, label="answer")
    if np.isfinite(bound).any():
        colour = line.get_color()
        ax.plot(x, bound, "--", color=colour, linewidth=1, drawstyle=style, label="upper bound")
        ax.fill_between(
            x, value, bound, step="post" if steps else None, color=colour, alpha=0.2, linewidth=0
        )
    ax.set(xlabel=label, ylabel="diversity index")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    return ax
