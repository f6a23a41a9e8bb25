"""Draw a network with matplotlib, for `fastdiv.plot` and for the report."""

import io
import math

import numpy as np
import scipy.sparse as sp
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, hsv_to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.scales import ManyLabels, Scores
from fastdiv.kernels.arrays import Floats, Ints
from fastdiv.report.node_positions import relative_weights
from fastdiv.report.summary import neutral_name, printable

ACROSS, WITHIN = "#5b2a86", "#b5b5b5"
_SIDES = LinearSegmentedColormap.from_list("sides", ["#4a90d9", "#c9c9c9", "#e8743b"])
_MOST_KEYS, _KEYS_A_ROW = 60, 3  # The legend names so many of the largest sides.
_LABELLED = 60  # Up to this many nodes, each shows its id.
_INSIDE, _LONGEST = 3, 24  # The most characters that fit in a dot, and that are shown at all.


def _colours(scale: Scores, exposure: Floats) -> Floats:
    """Return each exposure's colour: from a range for scores, and from a palette for many sides."""
    if not isinstance(scale, ManyLabels):
        return _SIDES((exposure + 1) / 2)
    place = np.arange(len(scale.groups))
    # Past the palette, steps of the golden ratio keep the hues of nearby sides far apart.
    palette = hsv_to_rgb(
        np.column_stack([place * 0.618034 % 1, 0.45 + place % 3 / 4, 0.95 - place % 2 / 4])
    )
    strong_first = np.array(colormaps["tab20"](np.r_[0:20:2, 1:20:2]))[: place.size, :3]
    palette[: len(strong_first)] = strong_first
    return palette[scale.side(exposure)]


def _short(text: str) -> str:
    return text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…"


def draw(ax: Axes, net: NetworkData, points: Floats, exposure: Floats, changed: Ints) -> None:
    """Draw the edges, the nodes in the colours of `exposure`, and a ring around the `changed`."""
    _draw_edges(ax, net, points, exposure)
    size, colours = float(np.clip(11_000 / net.size, 4, 320)), _colours(net.scale, exposure)
    rim = math.sqrt(size) / 18  # Outlines grow with the dots, or they would cover the small ones.
    x, y = points.T
    ax.scatter(x, y, s=size, c=colours, edgecolors="white", linewidths=rim, zorder=2)
    ringed = ax.scatter(x[changed], y[changed], s=1.3 * size + 10, c=colours[changed], zorder=3)
    ringed.set(edgecolor="black", linewidth=0.4 + 2 * rim)
    if net.size <= _LABELLED:
        _label(ax, [printable(str(node)) for node in net.nodes], points)
    ax.set_axis_off()


def _label(ax: Axes, ids: list[str], points: Floats) -> None:
    """Write the ids inside the dots if all are short enough, or else below them."""
    inside = max(map(len, ids)) <= _INSIDE
    for text, (x, y) in zip(ids, points, strict=True):
        label = ax.annotate(
            _short(text), (x, y), (0, 0 if inside else -15), textcoords="offset points"
        )
        label.set(size=8, ha="center", va="center", zorder=4)
        label.set(parse_math=False, usetex=False)  # An id such as $x$ is text, not mathematics.
        if not inside:
            label.set_bbox({"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.5})


def _draw_edges(ax: Axes, net: NetworkData, points: Floats, exposure: Floats) -> None:
    """Draw the edges within a side, and above them the edges across. Heavy edges are wider."""
    edges = sp.triu(relative_weights(net)).tocoo()
    segments = np.stack([points[edges.row], points[edges.col]], axis=1)
    one, other = exposure[edges.row], exposure[edges.col]
    across = one != other if net.scale.is_nominal else one * other < 0
    ink = min(12 / math.sqrt(edges.nnz + 1), 1)  # The more edges there are, the fainter each is.
    for which, colour, width in ((~across, WITHIN, 0.8), (across, ACROSS, 1.4)):
        lines = LineCollection(list(segments[which]), colors=colour, zorder=1)
        widths = width * max(ink, 0.15) * edges.data[which]
        lines.set(alpha=min(0.9, max(1.5 * ink, 0.04)), linewidth=widths)
        ax.add_collection(lines)


def _keys(scale: Scores, exposure: Floats) -> list[tuple[str, float]]:
    """Return the legend's name for each side that it shows, with an exposure of that colour."""
    if scale.is_nominal:
        values, counts = np.unique(exposure, return_counts=True)
        values = np.sort(values[np.argsort(-counts, kind="stable")[:_MOST_KEYS]])
        return list(zip(scale.named(values), values, strict=True))
    middle = [(neutral_name(scale.name_of(1)), 0)] * bool((np.abs(exposure) < 1).any())
    return [(scale.name_of(0) or "exposure −1", -1), *middle, (scale.name_of(2) or "+1", 1)]


def add_legend(ax: Axes, scale: Scores, exposure: Floats, changed: Ints) -> None:
    """Explain the colours below the drawing."""

    def dot(label: str, colour: object, ring: float = 0) -> Line2D:
        line = Line2D([], [], linestyle="", marker="o", markersize=8, label=label)
        line.set(markerfacecolor=colour, markeredgecolor="black", markeredgewidth=ring)
        return line

    keys = _keys(scale, exposure)
    colours = _colours(scale, np.array([value for _, value in keys], float))
    handles = [
        *(dot("side", colour) for colour in colours),
        Line2D([], [], color=ACROSS, label="edge across"),
        *([dot("changed", "white", 2)] if changed.size else []),
    ]
    names = [_short(printable(name)) for name, _ in keys]
    in_one_row = sum(map(len, names)) <= _LONGEST and len(names) <= _KEYS_A_ROW
    legend = ax.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=len(handles) if in_one_row else _KEYS_A_ROW,
        frameon=False,
        fontsize=9 if in_one_row else 7.5,
        handletextpad=0.3,
        columnspacing=1,
    )
    for text, name in zip(legend.get_texts(), names, strict=False):
        text.set(text=name, parse_math=False, usetex=False)  # A label such as $x$ or _x is text.


def as_png(net: NetworkData, points: Floats, exposure: Floats, changed: Ints) -> bytes:
    """Return a drawing with its legend as an image. It needs no screen and opens no window."""
    height = 5.2 + 0.15 * (len(_keys(net.scale, exposure)) // _KEYS_A_ROW)
    figure, image = Figure(figsize=(5, height), layout="constrained"), io.BytesIO()
    ax = figure.add_subplot()
    draw(ax, net, points, exposure, changed)
    add_legend(ax, net.scale, exposure, changed)
    figure.savefig(image, format="png", dpi=180)
    return image.getvalue()
