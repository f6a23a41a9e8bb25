"""The network, before and after a change."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D

from fastdiv.errors import InputError
from fastdiv.kernels.arrays import Floats, Ints
from fastdiv.network import Network, data_of
from fastdiv.plot.layout import place
from fastdiv.result import Result, network_of
from fastdiv.views.summary import number, printable

_SIDES = LinearSegmentedColormap.from_list("sides", ["#4a90d9", "#eeeeee", "#e8743b"])
ACROSS, WITHIN = "#5b2a86", "#b5b5b5"
_LABELLED = 60  # nodes, up to which each shows its id


def network(subject: Network | Result, *, ax: Axes | None = None, positions: Any = None) -> Axes:
    """Draw a Network, or a Result's network after the change with the changed nodes ringed.

    `positions` is an (n, 2) array or a mapping from node to (x, y).
    """
    if isinstance(subject, Result):
        net, exposure, changed = network_of(subject), subject.exposure, subject.indices
        value = subject.diversity
    elif isinstance(subject, Network):
        net, exposure, changed = subject, subject.exposure, np.empty(0, np.int64)
        value = data_of(subject).diversity
    else:
        raise InputError(f"subject must be a Network or a Result, not {type(subject).__name__}")
    points = place(net, positions)
    ax = ax or plt.subplots(figsize=(6, 6), layout="constrained")[1]
    _draw(ax, net, points, exposure, changed, f"Diversity {number(value)}")
    _legend(ax, changed.size > 0)
    return ax


def before_after(result: Result, *, ax: Any = None, positions: Any = None) -> tuple[Axes, Axes]:
    """Draw the network before and after the change. `ax` is a pair of Axes, or one to split."""
    if not isinstance(result, Result):
        raise InputError(f"result must be a Result, not {type(result).__name__}")
    net, points = network_of(result), place(network_of(result), positions)
    if ax is None:
        ax = plt.subplots(1, 2, figsize=(11, 5.6), layout="constrained")[1]
    elif isinstance(ax, Axes):
        ax.set_axis_off()
        ax = [ax.inset_axes((left, 0, 0.5, 1)) for left in (0, 0.5)]
    if len(ax) != 2:
        raise InputError(f"ax must be one Axes or a pair, not {len(ax)}")
    before, after = ax
    title = f"Before: diversity {number(result.initial_diversity)}"
    _draw(before, net, points, net.exposure, result.indices, title)
    title = f"After changing {result.indices.size:,}: diversity {number(result.diversity)}"
    _draw(after, net, points, result.exposure, result.indices, title)
    _legend(before, True)
    return before, after


def _draw(
    ax: Axes, net: Network, points: Floats, exposure: Floats, changed: Ints, title: str
) -> None:
    edges = sp.triu(net.to_scipy()).tocoo()
    segments = np.stack([points[edges.row], points[edges.col]], axis=1)
    across = exposure[edges.row] * exposure[edges.col] < 0
    ink = float(np.clip(12 / np.sqrt(edges.nnz + 1), 0.03, 1))  # Many edges need thin lines.
    for which, colour, width in ((~across, WITHIN, 0.8), (across, ACROSS, 1.4)):
        lines = LineCollection(
            list(segments[which]), colors=colour, alpha=min(0.9, 1.5 * ink), zorder=1
        )
        lines.set_linewidth(width * max(ink, 0.3))
        ax.add_collection(lines)

    x, y = points.T
    size = float(np.clip(11_000 / net.n_nodes, 3, 320))
    style: dict[str, Any] = {"cmap": _SIDES, "vmin": -1, "vmax": 1}
    ax.scatter(x, y, s=size, c=exposure, edgecolors="white", linewidths=0.3, zorder=2, **style)
    style |= {
        "edgecolors": "black",
        "linewidths": 2.5 if net.n_nodes <= _LABELLED else 1,
        "zorder": 3,
    }
    ax.scatter(x[changed], y[changed], s=1.3 * size + 20, c=exposure[changed], **style)
    if net.n_nodes <= _LABELLED:
        for i, node in enumerate(net.nodes):
            # An id such as $x$ is text, not mathematics.
            label = printable(str(node))[:24]
            ax.text(
                x[i],
                y[i],
                label,
                size=8,
                ha="center",
                va="center",
                zorder=4,
                parse_math=False,
                usetex=False,
            )
    ax.set_title(title)
    ax.set_axis_off()


def _legend(ax: Axes, with_changed: bool) -> None:
    dot: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 8}
    handles = [
        Line2D([], [], color=_SIDES(0.0), label="exposure −1", **dot),
        Line2D([], [], color=_SIDES(1.0), label="+1", **dot),
        Line2D([], [], color=ACROSS, label="edge across"),
    ]
    if with_changed:
        handles.append(Line2D([], [], color="white", mec="black", mew=2, label="changed", **dot))
    ax.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=4,
        frameon=False,
        fontsize=9,
        handletextpad=0.3,
        columnspacing=1,
    )
