"""The rows of a network's summary, and the words for who reads whom."""

import numpy as np

from fastdiv.errors import examples
from fastdiv.graph.network_data import NetworkData
from fastdiv.report.summary import Rows, number, span

_SHOWN = 8  # The summary names at most this many sides.

WHO_READS = {
    "source": "each edge's source reads its target",
    "target": "each edge's target reads its source",
    "both": "the two ends of each edge read each other",
}


def counts_sides(net: NetworkData) -> bool:
    """Return whether the index is 4 times the weight between sides, also after any change."""
    return net.scale.is_nominal or (net.max_shift is None and bool((abs(net.exposure) == 1).all()))


def feed_rows(net: NetworkData, with_index: bool = True) -> Rows:
    """Return the rows that say who reads whom and what the index adds up, if there are feeds."""
    if net.feed is None:
        return []
    term = "the mean squared difference between their exposure and those in their feed"
    if counts_sides(net):
        term = "4 times the share of their feed that comes from another side"
    readers = f"{net.readers.sum():,} of {net.size:,} nodes read somebody"
    index = [("objective", f"the sum over readers of {term}")]
    return [("feed", f"{WHO_READS[net.feed]}; {readers}"), *index * with_index]


def _sides_row(net: NetworkData) -> tuple[str, str]:
    """Return the summary's row that counts the nodes on each side."""
    scale = net.scale
    counts = np.bincount(scale.side(net.exposure), minlength=len(scale.groups))
    if scale.is_nominal:
        largest = np.argsort(-counts, kind="stable")[:_SHOWN]
        parts = [f"{scale.groups[side]} ({counts[side]:,})" for side in largest]
        more = [f"and {counts.size - _SHOWN:,} more"] * (counts.size > _SHOWN)
        return "sides", ", ".join(parts + more)
    words = [(0, "negative"), (2, "positive"), *[(1, "neutral")] * bool(counts[1])]
    names = (f" ({name})" if (name := scale.name_of(side)) else "" for side, _ in words)
    return "exposure", ", ".join(f"{counts[side]:,} {word}{next(names)}" for side, word in words)


def _weights(net: NetworkData) -> str:
    """Describe the weights. Those of feeds are shares, whatever was given."""
    if net.feeds is not None:
        if net.feeds.weight_sample.size:
            return f"{span(net.feeds.weight_sample)}, scaled to a sum of 1 in each feed"
        return "equal shares of each feed"
    if not (weights := net.adjacency.weight_sample).size:
        return "none"
    total = number(net.adjacency.strength().sum() / 2)
    return f"{number(weights.min())} to {number(weights.max())}, {total} in total"


def network_rows(net: NetworkData) -> Rows:
    finite = net.cost[np.isfinite(net.cost)]
    cost = "1 each" if (finite == 1).all() else f"{number(finite.sum())} in total"
    if opted_out := net.size - finite.size:
        cost += f", {opted_out:,} opted out"
    return [
        _sides_row(net),
        *feed_rows(net),
        ("weights", _weights(net)),
        ("cost", cost),
        *((name, span(values)) for name, values in list(net.columns().items())[1:]),
        *([] if net.attributes is None else [("attributes", examples(net.attributes))]),
        ("diversity", number(net.diversity)),
        *(("" if i else "input", note) for i, note in enumerate(net.notes)),
    ]
