"""Small lists of arcs, and what a plain loop over their readers makes of them."""

from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st

import fastdiv as fd
from fastdiv.network import data_of
from fastdiv.report.polarisation import own_shares


def few(count):
    """That many examples for every hundred of the profile."""
    return settings(max_examples=count * settings().max_examples // 100)


class Case(NamedTuple):
    arcs: list  # (source, target, weight), with repeats, loops and zeros
    side: dict  # by node; a node that it lacks is dropped
    feed: str
    duplicates: str
    weighted: bool

    @property
    def options(self):
        sides = ["a", "b", "c"] if "c" in self.side.values() else ["a", "b"]
        return {"feed": self.feed, "duplicates": self.duplicates, "sides": sides}

    def kept(self):
        return [arc for arc in self.arcs if arc[0] in self.side and arc[1] in self.side]

    def shares(self):
        """For each reader, the share that each author has in their feed."""
        read = {}
        for source, target, weight in self.kept():
            pairs = {"source": [(source, target)], "target": [(target, source)]}
            for reader, author in pairs.get(self.feed, [(source, target), (target, source)]):
                if reader != author and weight:
                    old = read.setdefault(reader, {}).get(author, 0)
                    new = old + weight if self.duplicates == "sum" else max(old, weight)
                    read[reader][author] = new
        return {
            reader: {author: weight / sum(own.values()) for author, weight in own.items()}
            for reader, own in read.items()
        }


@st.composite
def cases(draw, dropping=False):
    n, weighted = draw(st.integers(2, 7)), draw(st.booleans())
    node = st.integers(0, n - 1)
    weight = st.sampled_from([0, 0.3, 1, 2, 7.5] if weighted else [1])
    arcs = [(0, 1, 1), *draw(st.lists(st.tuples(node, node, weight), min_size=3, max_size=25))]
    labels = st.sampled_from(draw(st.sampled_from(["ab", "abc"])))
    side = {i: draw(labels) for i in range(n) if i < 2 or not dropping or draw(st.integers(0, 3))}
    feed = draw(st.sampled_from(["source", "target", "both"]))
    return Case(arcs, side, feed, draw(st.sampled_from(["max", "sum"])), weighted)


def from_edges(case, **options):
    source, target, weight = zip(*case.kept(), strict=True)
    weight = weight if case.weighted else None
    return fd.Network.from_edges(source, target, case.side, weight=weight, **case.options | options)


def heard(shares, side):
    """The share of each reader's feed that comes from another side, in the order of `side`."""
    return [
        sum(share for author, share in shares[reader].items() if side[author] != side[reader])
        for reader in side
        if reader in shares
    ]


def assert_follows(net, case):
    """The network has the weights and the measures that the loop over readers gives."""
    shares, nodes = case.shares(), list(case.side)
    assert (net.feed, net.nodes.tolist()) == (case.feed, nodes)
    directed = np.array([[shares.get(i, {}).get(j, 0) for j in nodes] for i in nodes])
    whole = net.to_network() if isinstance(net, fd.PartitionedNetwork) else net
    np.testing.assert_allclose(whole.to_scipy().toarray(), directed + directed.T, rtol=1e-12)
    assert net.n_edges == np.count_nonzero(directed + directed.T) // 2
    own, measures = heard(shares, case.side), net.measures()
    for data in data_of(net), data_of(whole):
        assert own_shares(data, data.exposure).tolist() == pytest.approx(own)
    assert measures.diversity == pytest.approx(4 * sum(own))
    assert measures.across == pytest.approx(np.mean(own))
    assert measures.no_tie_across == np.mean(np.equal(own, 0))


FOLLOWS = Case(
    [(0, 1, 3), (0, 2, 1), (1, 0, 1), (3, 0, 2), (3, 2, 2), (4, 5, 1)],
    dict(enumerate("aabbab")),
    "source",
    "max",
    True,
)
"""Two components, and users who read nobody. Readers hear 1/4, 0, 1/2 and 1 of another side."""
