import dataclasses
import json
import pickle
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import fastdiv as fd
from fastdiv.limits import parse_limits
from fastdiv.network import data_of
from tests import naive
from tests.cases import make_case


def test_summary_and_dictionary(karate):
    result = fd.solve(karate, 4)
    assert "40 -> 184" in repr(result)
    assert "proved optimal" in result._repr_html_()
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (data["selected"], data["cut"], data["gap"]) == ([0, 1, 32, 33], 46, 0)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_every_result_names_its_seed(karate):
    results = [
        fd.solve(karate, 4, seed=np.int64(7)),
        fd.solve(karate, 4, seed=7, method="degree"),
        fd.cheapest(karate, 100, seed=7),
        *fd.sweep(karate, [1, 2], seed=7),
    ]
    for result in results:
        data = json.loads(json.dumps(result.to_dict()))
        assert (data["seed"], data["interrupted"], data["version"]) == (7, False, fd.__version__)


@pytest.mark.parametrize("method", ["random", "i-greedy"])
def test_a_drawn_seed_repeats_the_run_after_passing_through_a_double(hard, method):
    first, other = (fd.solve(hard, 150, method=method, seed=None) for _ in range(2))
    seed = int(json.loads(json.dumps(first.to_dict()), parse_int=float)["seed"])
    assert seed == first.seed != other.seed
    assert fd.solve(hard, 150, method=method, seed=seed).selected == first.selected


def test_any_id_and_budget_survive_json_and_html():
    ids = [("<b>", np.int64(1)), frozenset()]
    result = fd.solve(
        fd.Network.from_edges(ids, ["x", "x"], 1, cost={**dict.fromkeys(ids, 1), "x": 9}), np.inf
    )
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (data["selected"], data["budget"]) == ([["<b>", 1], "frozenset()"], None)
    assert "<b>" not in result._repr_html_() + result.explain()._repr_html_()


def test_history_closes_in_from_both_sides(hard):
    result = fd.solve(hard, 150)
    seconds, values, bounds = zip(*result.history, strict=True)
    assert (list(seconds), list(values)) == (sorted(seconds), sorted(values))
    assert list(bounds) == sorted(bounds, reverse=True)
    assert len(set(values)) > 1 < len(set(bounds))
    assert result.history[-1] == (result.seconds, result.diversity, result.upper_bound)
    assert result.gap == (result.upper_bound - result.diversity) / result.upper_bound > 0


@pytest.mark.parametrize("mode", ["flip", "continuous"])
def test_explain_agrees_with_networkx_and_brute_force(mode):
    case = make_case(np.random.default_rng(1), 25, mode, 0.12, "real", "steps", "whole", 0.3)
    result = fd.solve(case.network(), case.budget, mode=mode)
    table, graph, s = result.explain(), nx.Graph(case.weights), case.exposure
    pagerank = nx.pagerank(graph, tol=1e-13, max_iter=1000)
    echo = {i: sum(np.sign(s[j]) == np.sign(s[i]) for j in graph[i]) for i in graph}
    assert sorted(table.node) == result.selected != []
    assert table.contribution.is_monotonic_decreasing
    for row in table.itertuples():
        i, without = row.node, result.exposure.copy()
        without[i] = s[i]
        assert (row.old_exposure, row.new_exposure, row.cost) == (
            s[i],
            result.exposure[i],
            case.cost[i],
        )
        assert row.contribution == pytest.approx(
            result.diversity - naive.diversity(case.weights, without)
        )
        for name, values in (
            ("echo_chamber", echo),
            ("degree", dict(graph.degree)),
            ("pagerank", pagerank),
        ):
            assert getattr(row, name) == pytest.approx(values[i])
            assert getattr(row, f"{name}_rank") == 1 + sum(
                v > values[i] + 1e-9 for v in values.values()
            )


def test_explain_with_nothing_chosen(karate):
    assert fd.solve(karate, 0).explain().shape == (0, 14)


def test_the_share_of_ties_across():
    net = fd.Network.from_edges([0, 1, 2], [1, 2, 3], [1, -1, -1, 0], weight=[1, -3, 4])
    result = fd.evaluate(net, [2])
    assert (result.initial_across, result.across) == (1 / 8, 4 / 8)
    assert (result.to_dict()["initial_across"], result.to_dict()["across"]) == (1 / 8, 4 / 8)
    assert "12.5% -> 50.0%" in repr(result)
    assert fd.solve(fd.Network([[0]], 1), 1).across == 0


def test_every_node_goes_to_a_frame_and_to_networkx():
    sides = {"007": 1, ("a", 1): 0.5, "alone": -1}
    net = fd.Network.from_edges(["007"], [("a", 1)], sides, weight=[2.5], acceptance=[1, 0.1, 1])
    result = fd.solve(net, 1)
    table, graph = result.to_frame(), result.to_networkx()
    assert table.node.tolist() == list(graph) == list(sides)
    assert table.drop(columns="node").to_dict("records") == [graph.nodes[i] for i in sides]
    assert graph.nodes["007"] == {
        "old_exposure": 1,
        "new_exposure": -1,
        "chosen": True,
        "cost": 1,
        "acceptance": 1,
    }
    assert list(graph.edges(data="weight")) == [("007", ("a", 1), 2.5)]
    table.loc[0, "new_exposure"] = 0  # The table is the caller's own.
    assert repr(fd.Network(net.to_networkx(), "exposure", acceptance="acceptance")) == repr(net)


def test_by_group_shows_the_quotas_only_for_the_groups_that_had_them():
    people = pd.DataFrame({"town": ["x", "y", None, "x"]})
    net = fd.Network.from_edges(
        [0, 1, 2], [1, 2, 3], [1, 1, -1, -1], cost=[1, 2, 4, 8], attributes=people
    )
    limits = parse_limits(data_of(net), quota={"x": "75%"}, by="town", include=[2], exclude=[1])
    result = dataclasses.replace(fd.evaluate(net, [0, 2, 3]), _limits=limits, budget=20)
    table = result.by_group()
    assert (table.index.name, table.index.tolist()) == ("town", ["x", "y", None])
    assert table.iloc[:, :4].to_dict("list") == {
        "nodes": [2, 1, 1],
        "chosen": [2, 0, 1],
        "cost": [9, 0, 4],
        "quota": [15, np.inf, np.inf],
    }
    assert result.by_group("town").equals(table)
    assert result.by_group(list("abcc")).iloc[:, :4].values.tolist() == [
        [1, 1, 1, np.inf],
        [1, 0, 0, np.inf],
        [2, 2, 12, np.inf],
    ]
    assert "x: 9 of 15; y: 0; (no value): 4" in repr(result)
    assert re.search(r"included +1: 2\n +excluded +1: 1", repr(result))
    assert pickle.loads(pickle.dumps(result)).by_group().equals(table)
    assert fd.evaluate(net, [0]).by_group().chosen.to_dict() == {-1: 0, 1: 1}


def test_strength_ranks_by_absolute_weight():
    net = fd.Network.from_edges([0, 0, 0, 4, 5], [1, 2, 3, 5, 6], 1, weight=[1, 1, 1, 5, -4])
    assert fd.solve(net, 1, method="degree").selected == [0]
    results = fd.sweep(net, [1, 2, 3], method="strength")
    assert [result.selected for result in results] == [[5], [4, 5], [4, 5, 6]]
