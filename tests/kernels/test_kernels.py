"""Each kernel against a dense version. `test_with_the_jit_off` runs them again as plain Python."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from fastdiv.clock import Clock
from fastdiv.inputs.adjacency import is_sound, to_scipy
from fastdiv.instance import Instance
from fastdiv.kernels import anneal, csr, lagrangian, mixing, rows
from fastdiv.kernels.lanes import WIDTH
from fastdiv.kernels.moves import interacting_pairs
from fastdiv.relaxations.low_rank import LowRank
from fastdiv.search.annealing import _Population
from fastdiv.search.local import LocalSearch
from tests import naive
from tests.cases import cases

any_case = given(st.one_of(cases(), cases("continuous")))
quick = settings(max_examples=40)


def problem_of(case):
    return Instance(case.network(), case.mode).problem(case.budget)


def close(left, right, case, factor=1):
    return np.allclose(left, right, rtol=0, atol=factor * case.tolerance)


@quick
@any_case
def test_graph_passes(case):
    graph, s = case.network()._graph, case.exposure
    assert close(csr.multiply(graph, s, False), case.weights @ s, case)
    assert close(csr.multiply(graph, s, True), np.abs(case.weights) @ s, case)
    assert close(csr.diversity_index(graph, s), naive.diversity(case.weights, s), case)
    keep = np.flatnonzero(s > 0)
    assert (
        to_scipy(csr.seal(*csr.subgraph(graph, keep))).toarray() == case.weights[keep][:, keep]
    ).all()
    label = np.zeros(s.size, np.int64)
    csr.components(graph, label)
    assert (label - 1 == connected_components(case.weights != 0)[1]).all()


@quick
@any_case
def test_moves_give_the_diversity_of_their_exposures(case):
    instance = Instance(case.network(), case.mode)
    problem = instance.problem(case.budget)
    assert is_sound(problem.moves.graph)
    chosen = np.random.default_rng(0).random(problem.size) < 0.5
    owner = np.arange(problem.size) if instance.owner is None else instance.owner

    def value(mask):
        change = np.bincount(owner, mask * instance.step, case.exposure.size)
        return naive.diversity(case.weights, case.exposure + change)

    assert close(problem.value(chosen), value(chosen), case)
    gains = [value(chosen | one) - value(chosen & ~one) for one in np.eye(problem.size, dtype=bool)]
    assert close(problem.gains(chosen), gains, case)
    assert (
        naive.diversity(case.weights, instance.exposure(chosen)) >= value(chosen) - case.tolerance
    )


@quick
@any_case
def test_local_search_ends_at_a_local_optimum_with_exact_gains(case):
    problem, rng = problem_of(case), np.random.default_rng(0)
    search = LocalSearch(problem, rng.random(problem.size) < 0.5).settle(Clock())
    chosen, before = search.chosen, problem.value(search.chosen)
    room = problem.moves.capacity - problem.spent(chosen)
    assert room >= 0
    assert (problem.gains(chosen)[chosen] >= -case.tolerance).all()
    assert (problem.gains(chosen)[~chosen & (problem.moves.cost <= room)] <= case.tolerance).all()
    search.explore(30, rng, Clock())
    assert problem.fits(search.chosen)
    assert problem.value(search.chosen) >= before - case.tolerance
    assert close(search._state.gain, problem.gains(search.chosen), case)


@quick
@any_case
def test_row_kernels(case):
    problem = problem_of(case)
    matrix = problem.matrix().toarray()
    for count in range(problem.size + 1):
        largest = -np.sort(-np.maximum(matrix, 0))[:, :count].sum(1)
        assert close(rows.top_sums(problem.moves, 0.5, True, count), largest, case)
    vector = np.full(problem.size, problem.size**-0.5)
    image = matrix @ vector
    expected = image @ vector, np.linalg.norm(image - (image @ vector) * vector)
    assert close(
        rows.power_step(problem.moves, 1e12, vector, np.empty((2, problem.size))), expected, case
    )


@quick
@any_case
def test_lagrangian_steps(case):
    problem, rng = problem_of(case).affordable(), np.random.default_rng(0)
    moves, n = problem.moves, problem.size
    pairs, profit, x = interacting_pairs(moves), moves.linear.copy(), rng.random(n)
    constant = lagrangian.dual_step(*pairs, rng.random(pairs[0].size, np.float32), x, 0.5, profit)
    masks, values = naive.choices(problem)
    assert (problem.base + constant + masks @ profit >= values - case.tolerance).all()
    exact = masks[-1] @ moves.linear + lagrangian.relaxed_interactions(*pairs, masks[-1] * 1.0)
    assert close(problem.base + exact, values[-1], case)
    lagrangian.primal_step(
        x, x.copy(), rng.normal(size=n), np.ones(n), moves.cost, moves.capacity, 0.0
    )
    assert ((x >= 0) & (x <= 1)).all()
    assert x @ moves.cost <= moves.capacity * (1 + 1e-8)


@quick
@any_case
def test_lane_kernels(case):
    problem, rng = problem_of(case).affordable(), np.random.default_rng(0)
    if not problem.size or not case.tolerance:
        return
    unit = 1e8 * case.tolerance
    population = _Population(problem, [problem.nothing()], unit, rng)
    population.cool(np.full(3, unit))
    population.select()
    values = [problem.value(population.replica(lane)) for lane in range(WIDTH)]
    assert close(problem.base + unit * population._values, values, case, 1e4)

    relaxed = LowRank(problem, problem.nothing(), rng)
    relaxed.advance(3, Clock())
    vectors, field = relaxed._state.vectors[:-2], relaxed._state.field
    assert np.allclose(np.linalg.norm(vectors, axis=1), 1, atol=1e-5)
    joint = 2 * (problem.matrix().toarray() - np.diag(problem.moves.linear))
    expected = field * vectors[:, 0] + (joint @ vectors / 4 * vectors).sum(1)
    assert close(mixing.alignments(problem.moves, relaxed._state), expected, case, 1e4)


def test_offsets_past_32_bits(karate, tmp_path):
    """The rows lie behind a hole of 2³² entries in a sparse file."""
    hole, (indptr, indices, weights) = 2**32, karate._graph
    far = np.memmap(tmp_path / "indices", np.uint32, "w+", shape=hole + indices.size)
    far[hole:] = indices
    graph = csr.seal(indptr + hole, np.asarray(far), weights)
    near = Instance(karate, "flip").problem(4)
    problem = replace(near, moves=near.moves._replace(graph=graph))
    assert csr.diversity_index(graph, karate.exposure) == 40
    assert problem.value(LocalSearch(problem, problem.nothing()).settle(Clock()).chosen) == 184
    assert (
        rows.top_sums(problem.moves, 1.0, False, 3) == rows.top_sums(near.moves, 1.0, False, 3)
    ).all()
    assert (csr.subgraph(graph, np.arange(34))[1] == indices).all()


@pytest.mark.parametrize("name", ["mix", "sweeps"])
def test_the_inner_loops_are_vectorised(karate, name):
    import numba

    problem, rng = Instance(karate, "flip").problem(4), np.random.default_rng(0)
    LowRank(problem, problem.nothing(), rng).advance(1, Clock())
    _Population(problem, [problem.nothing()], 1.0, rng).cool(np.ones(1))
    kernel = getattr(mixing if name == "mix" else anneal, name)
    fresh = numba.njit(kernel.signatures[0], error_model="numpy")(kernel.py_func)
    code = fresh.inspect_llvm(kernel.signatures[0])
    # A running sum that lives in registers from one neighbour to the next, and no reference counts.
    assert f"phi <{WIDTH} x float>" in code
    assert f"fadd <{WIDTH} x float>" in code
    assert "call void @NRT_incref" not in code


def test_with_the_jit_off():
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        __file__,
        "-k",
        "not jit_off and not vectorised",
    ]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
