"""Graphs that are easy by their structure, through the public functions."""

from itertools import pairwise
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import fastdiv as fd
from benchmarks import sparse
from fastdiv.engine.settings import DEFAULT
from fastdiv.engine.stages import proving
from tests import band, naive, tuned
from tests.cases import seeded_case
from tests.queries.test_working_set import assert_sound


def best_cuts(graph):
    """The largest cut with at most 0, 1, 2 and so on nodes on one side."""
    matrix, n = nx.to_numpy_array(graph), len(graph)
    return [naive.optimum(naive.Case(matrix, np.ones(n), np.ones(n), k)) / 4 for k in range(n + 1)]


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize(
    ("name", "cut"),
    [("petersen graphs", 40 * 12), ("small cliques", None), ("ring of cliques", 14 * 6 + 14)],
)
def test_sparse_graphs_are_proved(name, cut, method):
    graph = sparse.GRAPHS[name]()
    cut = cut or sum(len(nodes) ** 2 // 4 for nodes in nx.connected_components(graph))
    result = fd.solve(fd.Network(graph, 1), len(graph), method=method, time_limit=60)
    assert (result.cut, result.optimal) == (cut, True)
    assert result.stages[-1].name == "elimination"


def test_a_weighted_tree_is_proved():
    tree = sparse.GRAPHS["weighted tree"]()
    result = fd.solve(fd.Network(tree, 1), len(tree))
    assert result.optimal
    assert result.cut == pytest.approx(sum(max(w, 0) for *_, w in tree.edges(data="weight")))


def test_a_graph_of_cliques_and_trees_around_a_block_is_proved():
    graph = sparse.GRAPHS["co-authors"]()
    net = fd.Network(graph, 1)
    result = fd.solve(net, len(graph), method="exact")
    assert result.optimal
    assert result.diversity <= fd.upper_bound(net, len(graph), method="low-rank")


@pytest.mark.parametrize("k", [7, 61, 100, 150])
def test_small_components_share_a_budget_that_binds(k):
    table, options = np.zeros(1), best_cuts(nx.petersen_graph())
    for _ in range(40):
        shifted = [
            np.pad(table + v, (i, 10 - i), "edge") - 1e9 * (np.arange(table.size + 10) < i)
            for i, v in enumerate(options)
        ]
        table = np.max(shifted, 0)
    result = fd.solve(fd.Network(sparse.GRAPHS["petersen graphs"](), 1), k)
    assert (result.cut, result.optimal) == (table[k], True)


@pytest.mark.parametrize("options", [{}, {"method": "exact"}, {"time_limit": 60}], ids=str)
@pytest.mark.parametrize("chained", [False, True])
def test_dense_blocks_are_solved_apart(chained, options):
    blocks = [nx.gnp_random_graph(32, 0.7, seed) for seed in range(8)]
    cut = sum(fd.solve(fd.Network(block, 1), 32, method="exact").cut for block in blocks)
    graph = nx.Graph()
    for number, block in enumerate(blocks):
        graph.add_edges_from(np.array(block.edges) + number * (31 if chained else 32))
    result = fd.solve(fd.Network(graph, 1), len(graph), **options)
    assert (result.cut, result.optimal) == (cut, True)
    assert result.stages[-1].name == "parts"
    for limit in 0.002, 0.02, 0.1:
        assert_sound(fd.solve(fd.Network(graph, 1), len(graph), time_limit=limit), 4 * cut)
    assert fd.solve(fd.Network(graph, 1), len(graph), method="exact", gap=0.01).gap <= 0.01


def test_parts_with_real_weights_and_responses_are_proved():
    settings = DEFAULT.but(skip=("elimination",))
    pieces = [seeded_case(seed, (8, 12)) for seed in range(12)]
    exposure = np.concatenate([piece.exposure for piece in pieces])
    matrix = sp.block_diag([piece.weights for piece in pieces])
    for shift in 2, 0.7:
        results = [
            tuned.solve(
                fd.Network(w, s, sides={x: x for x in s}, max_shift=shift), s.size, settings
            )
            for w, s in [(matrix, exposure), *((p.weights, p.exposure) for p in pieces)]
        ]
        assert results[0].optimal
        assert results[0].diversity == pytest.approx(sum(r.diversity for r in results[1:]))


@pytest.mark.parametrize(("k", "best"), [(30, 800), (90, 1980), (150, 2204)])
def test_groups_on_heavy_edges_move_as_one(k, best):
    net = fd.read(Path(__file__).parents[1] / "files/heavy_edges.csv", exposure=1)
    assert fd.solve(net, k).diversity == best


@pytest.mark.parametrize("heavy", [1000, 30])
def test_a_thousand_nodes_on_heavy_edges_come_near_the_oracle(heavy):
    net = sparse.heavy_band(1500, heavy)
    for k in 100, 450:
        result, best = fd.solve(net, k), band.optimum(net, k)
        assert_sound(result, best)
        assert result.diversity >= 0.995 * best


def test_exact_tries_another_back_end_when_its_first_stalls(monkeypatch):
    """Elimination is off, so branching has to face all the cliques at once."""
    settings = DEFAULT.but(skip=("elimination",), program={"first_turn": 0.05, "other_turn": 5})
    calls, solve = [], proving.solve_program
    monkeypatch.setattr(
        proving, "solve_program", lambda *args, **more: calls.append(solve(*args, **more))
    )
    result = tuned.solve(fd.Network(nx.ring_of_cliques(14, 5), 1), 70, settings, method="exact")
    assert (result.cut, result.optimal, bool(calls)) == (98, True, True)


@pytest.mark.parametrize("backend", ["sdp", "cp-sat", "mip"])
def test_every_back_end_solves_what_elimination_leaves(backend):
    """Eliminating a node of three neighbours leaves weights that are halves of the common unit."""
    settings = DEFAULT.but(branching={"most_choices": 1}, structure={"max_width": 3})
    for seed in range(12):
        matrix = nx.to_numpy_array(nx.gnm_random_graph(13, 34, seed))
        case = naive.Case(matrix, np.ones(13), np.ones(13), 13)
        result = tuned.solve(case.network(), 13, settings, method="exact", backend=backend)
        assert (result.diversity, result.optimal) == (naive.optimum(case), True)


def test_the_leaves_of_a_large_block_go_at_once_and_not_as_parts():
    """Hundreds of tiny parts would use up a short time limit before the block had its turn."""
    graph = nx.gnm_random_graph(2000, 20_000, seed=0)
    graph.add_edges_from((node, 2000 + node) for node in range(200))
    result = fd.solve(fd.Network(graph, 1), len(graph), gap=0.1)
    following = dict(pairwise(result.stages))
    rest = next(after for stage, after in following.items() if stage.name == "elimination")
    assert (rest.name, rest.moves, rest.edges) == ("parts", 2000, 20_000)
    assert result.stages[-1].name != "parts"
