import numpy as np
import pytest

import fastdiv as fd


def sizes(net):
    return net.n_nodes, net.n_edges, (net.exposure > 0).sum(), fd.diversity(net) / 4


def test_the_stand_ins_have_the_papers_sizes():
    assert sizes(fd.datasets.synthetic("elections")) == (18_893, 269_696, 6_612, 28_164)
    twitter = fd.datasets.synthetic("twitter")
    assert sizes(twitter) == (200_073, 4_009_548, 81_793, 251_450)
    assert np.diff(twitter.to_scipy().indptr).max() > 5_000
    assert "synthetic" in repr(twitter)
    assert fd.solve(twitter, 200).optimal


@pytest.mark.parametrize(
    "wanted", [(1, 0, 0, 0), (10, 45, 4, 24), (50, 30, 0, 0), (300, 9000, 7, 99)]
)
def test_any_sizes_are_met_exactly(wanted):
    names = ("n_nodes", "n_edges", "n_positive", "n_across")
    assert sizes(fd.datasets.synthetic(**dict(zip(names, wanted, strict=True)))) == wanted


def test_the_seed_decides_the_graph():
    a, b, c = (fd.datasets.synthetic(n_nodes=200, seed=seed).to_scipy() for seed in (1, 1, 2))
    assert (a != b).nnz == 0 < (a != c).nnz


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"name": "facebook"}, "twitter, elections"),
        ({"n_nodes": 4, "n_edges": 7}, "6 pairs"),
        ({"n_nodes": 4, "n_positive": 5}, "n_positive"),
        ({"n_nodes": 100, "n_edges": 5, "n_across": 6}, "n_across"),
        ({"n_edges": 10**13}, "limits"),
        ({"seed": -1}, "seed"),
    ],
)
def test_impossible_sizes_are_refused(options, cause):
    with pytest.raises(fd.InputError, match=cause):
        fd.datasets.synthetic(**options)
