import networkx as nx
import numpy as np
import pytest

import fastdiv as fd
from fastdiv.network import data_of
from fastdiv.report.rankings import pagerank


@pytest.mark.filterwarnings("error:overflow")
@pytest.mark.parametrize(("heavy", "light"), [(1, 3e-317), (1e100, 5e-324), (1, -3e-317)])
def test_a_subnormal_weight_ranks_like_any_other_tiny_one(heavy, light):
    net = fd.Network.from_edges([0, 1, 2], [1, 2, 3], [1, 1, 1, -1], weight=[heavy, heavy, light])
    similar = nx.path_graph(4)
    similar.edges[2, 3]["weight"] = 1e-30
    expected = np.array(list(nx.pagerank(similar, tol=1e-13, max_iter=1000).values()))
    assert pagerank(data_of(net).adjacency) == pytest.approx(expected, abs=1e-9)
    table = fd.evaluate(net, [1]).explain()
    assert table.pagerank.tolist() == pytest.approx([expected[1]])
