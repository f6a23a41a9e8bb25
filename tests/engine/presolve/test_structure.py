"""Each structural reduction on its own, against every choice."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from fastdiv.engine.presolve.components import join
from fastdiv.engine.presolve.contraction import contract
from fastdiv.engine.presolve.elimination import eliminate
from fastdiv.engine.proof import knapsack
from fastdiv.engine.settings import DEFAULT
from fastdiv.runtime.clock import Clock
from tests import naive
from tests.cases import cases, responding_case, seeded_case
from tests.engine.problems import cut_problem, problem_of

any_case = st.one_of(
    cases(),
    cases("continuous").filter(lambda case: case.exposure.size < 6),
    st.builds(responding_case, st.integers(0, 10**6), st.sampled_from(["flip", "continuous"])),
    st.builds(seeded_case, st.integers(0, 10**6), st.just((8, 13))),
)


def unbudgeted(case):
    case.budget, case.cost = 0, np.where(np.isfinite(case.cost), 0, np.inf)
    return problem_of(case).affordable()


def best_of(problem):
    masks, values = naive.choices(problem)
    return masks[values.argmax()], values.max()


@pytest.mark.parametrize("least_fraction", [0, 1])
@given(case=any_case, width=st.sampled_from([16, 3, 4]))
def test_elimination_gives_each_remaining_choice_its_best_completion(least_fraction, case, width):
    problem, settings = unbudgeted(case), DEFAULT.but(structure={"max_width": width})
    if not problem.size or not (reduced := eliminate(problem, least_fraction, settings)):
        return
    to_original, from_original, _ = reduced.steps[-1]
    assert reduced.size < problem.size
    masks, values = naive.choices(problem)
    kept = np.array([from_original(mask) for mask in masks])
    for mask, value in list(zip(*naive.choices(reduced), strict=True))[::7]:
        assert abs(value - values[(kept == mask).all(1)].max()) <= case.tolerance
        assert abs(value - problem.value(to_original(mask))) <= case.tolerance
        assert reduced.round_down(value) >= value - case.tolerance


@pytest.mark.parametrize("acceptance", [None, np.full(14, 0.5)])
def test_elimination_leaves_a_dense_block_and_removes_what_hangs_on_it(acceptance):
    settings = DEFAULT.but(structure={"max_width": 5})
    graph, rng = nx.complete_graph(8), np.random.default_rng(0)
    for clique in [0, 1, 8, 9, 10], [2, 11, 12, 13]:
        graph.update(nx.complete_graph(clique))
    nx.set_edge_attributes(graph, {edge: rng.normal() for edge in graph.edges}, "weight")
    problem = cut_problem(graph, 14, acceptance=acceptance).unbudgeted()
    reduced = eliminate(problem, 0, settings)
    assert (reduced.size, type(reduced)) == (8, type(problem))
    assert best_of(reduced)[1] == pytest.approx(best_of(problem)[1])
    reduced = eliminate(problem, 0.5, settings)  # Only the clique on one node goes.
    assert (reduced.size, type(reduced)) == (11, type(problem))
    assert best_of(reduced)[1] == pytest.approx(best_of(problem)[1])
    assert eliminate(reduced, 0.5, settings) is None


@given(any_case)
def test_the_parts_optima_join_to_the_optimum(case):
    problem = unbudgeted(case)
    found = problem.parts()
    solved = [best_of(problem.part(part.moves)) for part in found]
    joined = join(problem, found, [chosen for chosen, _ in solved])
    assert abs(problem.base + sum(v for _, v in solved) - best_of(problem)[1]) <= case.tolerance
    assert abs(problem.value(joined) - best_of(problem)[1]) <= case.tolerance


def test_the_blocks_are_those_of_networkx():
    for seed in range(20):
        graph = nx.gnm_random_graph(60, 40 + 3 * seed, seed)
        found = cut_problem(graph, 60).parts()
        expected = sorted(map(sorted, nx.biconnected_components(graph)))
        assert sorted(part.moves.tolist() for part in found) == expected


def with_heavy_edges(seed):
    case, rng = seeded_case(seed, (5, 12)), np.random.default_rng(seed)
    heavy = np.triu(rng.random(case.weights.shape) < 0.15, 1) * 10 ** rng.uniform(
        0, 3, case.weights.shape
    )
    case.weights -= (heavy + heavy.T) * np.sign(np.outer(case.exposure, case.exposure))
    return case


def test_contraction_keeps_an_optimum_at_any_budget():
    merged = too_dear = 0
    for case in map(with_heavy_edges, range(400)):
        problem = problem_of(case).affordable()
        if problem.size and (found := contract(problem)):
            chosen, value = best_of(found)
            assert abs(value - naive.optimum(case)) <= case.tolerance
            assert abs(value - problem.value(found.steps[-1].to_original(chosen))) <= case.tolerance
            assert problem.budget.fits(found.steps[-1].to_original(chosen))
            merged += problem.size - found.size
            too_dear += (~found.budget.affordable).sum()
    assert merged > 300
    assert too_dear > 20


@given(any_case, st.sampled_from([0, 0.5, 1, 1.1]))
def test_the_knapsack_finds_the_optimum_from_any_target(case, fraction):
    apart = np.arange(case.exposure.size) % 3
    case.weights = case.weights * (apart[:, None] == apart)
    problem = problem_of(case).affordable()
    if problem.budget.binds:
        best = best_of(problem)[1]
        chosen = knapsack.solve(
            problem, problem.base + fraction * (best - problem.base), DEFAULT.structure, Clock()
        )
        assert problem.budget.fits(chosen)
        assert fraction > 1 or abs(problem.value(chosen) - best) <= case.tolerance


def test_the_knapsack_gives_up_on_too_many_partial_sums():
    cost = np.random.default_rng(0).uniform(1, 2, 60)
    problem = cut_problem(sp.block_diag([1 - np.eye(3)] * 20), 20, cost=cost)
    assert problem.budget.fits(knapsack.solve(problem, 0, DEFAULT.structure, Clock()))
    few = DEFAULT.but(structure={"partial_sums": 100}).structure
    assert knapsack.solve(problem, 0, few, Clock()) is None
