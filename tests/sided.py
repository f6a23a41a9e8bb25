"""Small networks whose sides are labels, and their index by a plain loop."""

import numpy as np

import fastdiv as fd

PARTIES = ["Con", "Green", "Lab", "SNP"]


def parties(size=30, seed=0, *, weighted=False, labels=PARTIES, **options):
    """A network in which most ties are within a side, and every side has a member."""
    rng = np.random.default_rng(seed)
    side = np.append(np.arange(len(labels)), rng.integers(len(labels), size=size - len(labels)))
    ties = np.triu(rng.random((size, size)) < np.where(side == side[:, None], 0.5, 0.12), 1)
    weights = ties * (rng.integers(1, 5, ties.shape) if weighted else 1)
    exposure = [labels[each] for each in side]
    return fd.Network(weights + weights.T, exposure, **{"sides": "all", **options})


def index_of(net, labels):
    """The expected index if each node is offered its label."""
    edges, total = net.to_scipy().tocoo(), 0.0
    outcomes = [
        [(new, chance), (old, 1 - chance)]
        for new, old, chance in zip(labels, net.exposure, net.acceptance, strict=True)
    ]
    for i, j, weight in zip(edges.row, edges.col, edges.data, strict=True):
        total += 2 * weight * sum(p * q for a, p in outcomes[i] for b, q in outcomes[j] if a != b)
    return total
