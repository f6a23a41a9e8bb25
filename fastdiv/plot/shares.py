"""Plot how many of each user's friends are on the other side."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from fastdiv.errors import InputError
from fastdiv.network import data_of
from fastdiv.report import polarisation
from fastdiv.report.drawing import ACROSS, WITHIN
from fastdiv.result import Result, choice_of, network_of


def mixing(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw users by the share of their friends who are on the other side, before and after.

    Friends count by the weight of their tie. Users with no friend on another side get bars of their
    own, and neutral users are left out. With `feed`, the bars count readers by their own feeds. The
    network may be of any size.

    Parameters
    ----------
    result : Result
        The change to show.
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
    >>> ax = fd.plot.mixing(fd.solve(fd.datasets.load("karate"), 4))
    >>> ax.figure.savefig("mixing.png")
    """
    if not isinstance(result, Result):
        raise InputError(f"result must be a Result, not {type(result).__name__}")
    net = data_of(network_of(result))
    ax = ax or plt.subplots(figsize=(7.2, 4), layout="constrained")[1]
    after = "after" if net.acceptance is None else "after, if all accept"
    whole, across, users = "ties across", "friends on another side", "users"
    if net.feed is not None:
        whole, across, users = "a feed on average", "feed from another side", "readers"
    states = [
        (net.exposure, f"before: {result.initial_across:.1%} of {whole}", WITHIN),
        (choice_of(result).exposure, f"{after}: {result.across:.1%}", ACROSS),
    ]
    ranges = [name.removesuffix("%") for name in polarisation.mixing_ranges()]
    for place, (exposure, label, colour) in enumerate(states):
        centres = np.arange(len(ranges)) + 0.4 * place - 0.2
        ax.bar(centres, polarisation.mixing(net, exposure), 0.4, label=label, color=colour)
    ax.set_xticks(range(len(ranges)), ranges, fontsize=8)
    neutral = polarisation.neutral_note(net, states[1][0])
    ax.set(
        xlabel=f"{across} (%)" + f"\nwithout {neutral}" * bool(neutral), ylabel=f"share of {users}"
    )
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    ax.margins(y=0.2)  # This leaves room for the legend above the tallest bar.
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    return ax
