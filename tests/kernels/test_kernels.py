"""Each kernel against a dense version. `test_with_the_jit_off` runs them again as plain Python."""

import os
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

import fastdiv as fd
from fastdiv.engine.adjacency import InMemory
from fastdiv.engine.bounds import spectrum
from fastdiv.engine.bounds.lagrangian import Lagrangian
from fastdiv.engine.bounds.low_rank.relaxation import LowRank
from fastdiv.engine.proof import enumeration
from fastdiv.engine.search.annealing import _Population
from fastdiv.engine.search.local import LocalSearch
from fastdiv.engine.search.position import Position
from fastdiv.engine.settings import DEFAULT
from fastdiv.graph.matrices import is_sound, to_scipy
from fastdiv.kernels import anneal, csr, lagrangian, mixing, row_sums
from fastdiv.kernels.arrays import frozen
from fastdiv.kernels.lanczos import Operator
from fastdiv.kernels.words import WIDTH
from fastdiv.network import data_of
from fastdiv.objectives import objective_of
from fastdiv.paper.rounding import matrix_of
from fastdiv.runtime.clock import Clock
from tests import naive
from tests.cases import cases
from tests.engine.problems import problem_of

any_case = given(st.one_of(cases(), cases("continuous")))
quick = settings(max_examples=40)


def close(left, right, case, factor=1):
    return np.allclose(left, right, rtol=0, atol=factor * case.tolerance)


@quick
@any_case
def test_graph_passes(case):
    graph, s = data_of(case.network()).graph, case.exposure
    assert close(csr.multiply(graph, s, False), case.weights @ s, case)
    assert close(csr.multiply(graph, s, True), np.abs(case.weights) @ s, case)
    assert close(csr.diversity_index(graph, s), naive.diversity(case.weights, s), case)
    keep = np.flatnonzero(s > 0)
    assert (
        to_scipy(csr.seal(*csr.subgraph(graph, keep))).toarray() == case.weights[keep][:, keep]
    ).all()
    assert (csr.labels(graph) == connected_components(case.weights != 0)[1]).all()


@quick
@any_case
def test_moves_give_the_diversity_of_their_exposures(case):
    objective = objective_of(data_of(case.network()), case.mode)
    problem = objective.problem(case.budget)
    assert is_sound(problem.graph)
    chosen = np.random.default_rng(0).random(problem.size) < 0.5
    owner = np.arange(problem.size) * case.exposure.size // problem.size

    def value(mask):
        change = np.bincount(owner, mask * problem.step, case.exposure.size)
        return naive.diversity(case.weights, case.exposure + change)

    assert close(problem.value(chosen), value(chosen), case)
    gains = [value(chosen | one) - value(chosen & ~one) for one in np.eye(problem.size, dtype=bool)]
    assert close(problem.gains(chosen), gains, case)
    explicit = problem.restrict(~problem.no_moves())
    assert is_sound(explicit.graph)
    assert close(explicit.gains(chosen), gains, case)
    assert close(explicit.value(chosen), value(chosen), case)
    assert (
        naive.diversity(case.weights, objective.exposure(chosen)) >= value(chosen) - case.tolerance
    )


@quick
@any_case
def test_local_search_ends_at_a_local_optimum_with_exact_gains(case):
    problem, rng = problem_of(case), np.random.default_rng(0)
    search = LocalSearch(problem, rng.random(problem.size) < 0.5).descend(Clock())
    chosen, before = search.chosen, problem.value(search.chosen)
    room = problem.budget.capacity - problem.budget.spent(chosen)
    assert room >= 0
    assert (problem.gains(chosen)[chosen] >= -case.tolerance).all()
    assert (problem.gains(chosen)[~chosen & (problem.budget.cost <= room)] <= case.tolerance).all()
    search.explore(30, rng, 0.5, Clock())
    assert problem.budget.fits(search.chosen)
    assert problem.value(search.chosen) >= before - case.tolerance
    assert close(search._state.gain, problem.gains(search.chosen), case)


@quick
@any_case
def test_row_kernels(case):
    problem = problem_of(case).affordable()
    matrix = matrix_of(problem).toarray()
    for count in range(problem.size + 1):
        largest = -np.sort(-np.maximum(matrix, 0))[:, :count].sum(1)
        assert close(row_sums.top_sums(problem.moves, 0.5, True, count), largest, case)
    joint = 2 * (matrix - np.diag(problem.linear))
    assert close(problem.interaction_sizes, np.abs(joint).sum(1), case)
    assert close(problem.interaction_sums, joint.sum(1), case)
    helpful = -np.sort(-np.maximum(joint, 0))[:, : max(problem.budget.max_moves - 1, 0)].sum(1)
    assert close(problem.extreme_gains(1.0), problem.linear + helpful, case)


@quick
@any_case
def test_colouring_keeps_the_problem(case):
    problem = problem_of(case).affordable()
    if not problem.size:
        return
    problem = replace(problem, steps=())
    coloured, matrix = problem.coloured(), matrix_of(problem).toarray()
    assert is_sound(coloured.graph)
    assert close(
        matrix_of(coloured).toarray(), matrix[coloured.numbers()][:, coloured.numbers()], case
    )
    assert (coloured.budget.cost == problem.budget.cost[coloured.numbers()]).all()
    assert coloured.colours[[0, -1]].tolist() == [0, problem.size]
    for first, last in pairwise(coloured.colours):
        assert not to_scipy(coloured.graph)[first:last, first:last].nnz


@quick
@any_case
def test_enumeration(case):
    problem = problem_of(case).affordable()
    best = enumeration.optimum(problem)
    assert problem.budget.fits(best)
    assert close(problem.value(best), naive.optimum(case), case)


@quick
@any_case
def test_lanczos_and_the_factorisation_find_the_top_eigenvalue(case):
    rng, n = np.random.default_rng(0), case.exposure.size
    scale = rng.normal(size=n) / np.sqrt(np.abs(case.weights).max() or 1)
    diagonal, spike = rng.normal(size=(2, n))
    operator = Operator(data_of(case.network()).graph, *map(frozen, (diagonal, scale, spike)))
    matrix = np.diag(diagonal) + np.outer(scale, scale) * case.weights - np.outer(spike, spike)
    assert np.allclose(spectrum.apply(operator, case.exposure), matrix @ case.exposure)
    top, lanczos = np.linalg.eigvalsh(matrix)[-1], spectrum.Lanczos(operator, rng)
    for _ in range(10):
        lanczos.advance(3, Clock())
        ritz, ceiling = lanczos.bracket()
        assert ritz - 1e-12 <= top <= ceiling
    assert ceiling <= top + 1e-6
    assert spectrum.factorise(operator, top) is None
    assert top < spectrum.factorise(operator, top + 1e-9)[1] < top + 1e-9


@quick
@any_case
def test_lagrangian_steps(case):
    problem, rng = problem_of(case).affordable(), np.random.default_rng(0)
    assume(n := problem.size)
    relaxed, terms = Lagrangian(problem, rng.random(n) < 0.5), np.empty((3, n))
    relaxed.advance(3, Clock())
    point, (masks, values) = relaxed._point, naive.choices(problem)
    lagrangian.evaluate(0, n, problem.moves, point.multiplier, masks[-1] * 1.0, terms)
    profit, constant, parts = terms
    assert (np.abs(point.profit - profit) <= 1e-5 * point.unit + case.tolerance).all()
    assert (problem.base + constant.sum() + masks @ profit >= values - case.tolerance).all()
    assert close(problem.base + parts.sum(), values[-1], case)
    assert ((point.x >= 0) & (point.x <= 1)).all()
    assert point.x @ problem.budget.cost <= problem.budget.capacity * (1 + 1e-8)


@quick
@any_case
def test_a_position_keeps_the_gains_of_its_choice(case):
    problem, rng = problem_of(case).unbudgeted(), np.random.default_rng(0)
    position = Position.at(problem, rng.random(problem.size) < 0.7)
    for changed in 0.2, 0.9, 0.1:
        position = position.to(position.chosen ^ (rng.random(problem.size) < changed))
        position = Position(problem, *[*problem.equally_good(*position[1:])][-1])
        assert close(position.gain, problem.gains(position.chosen), case)
        assert close(position.value, problem.value(position.chosen), case)


@quick
@any_case
def test_lane_kernels(case):
    problem, rng = problem_of(case).affordable(), np.random.default_rng(0)
    if not problem.size or not case.tolerance:
        return
    unit = 1e8 * case.tolerance
    population = _Population(Position.at(problem, problem.no_moves()), [], unit, 2.0, rng)
    population.cool(np.full(3, unit), np.array([False, True, True]))
    values = [problem.value(population.replica(lane)) for lane in range(WIDTH)]
    assert close(problem.base + unit * population._state.records[anneal.VALUE], values, case, 1e4)

    relaxed = LowRank(problem, problem.no_moves(), DEFAULT, rng)
    relaxed.cut(2, Clock())
    relaxed.separate(Clock())
    before, state = relaxed.vectors.copy(), relaxed.state
    relaxed.cut(1, Clock())
    assert np.allclose(np.linalg.norm(relaxed.vectors, axis=1), 1, atol=1e-5)
    ends = np.repeat(np.arange(problem.size), np.diff(state.graph.indptr)), state.graph.indices
    assert np.allclose(state.cosine, (before @ before.T)[ends], atol=1e-5)
    # After one round the means are the multipliers, so both precisions hold one Lagrangian.
    exact = relaxed.fix_multipliers()._quadratic
    assert np.allclose(state.weight, exact.graph.weights, atol=1e-5)
    assert np.allclose(state.pull, exact.field, atol=1e-5)


def test_a_tally_of_more_neighbours_than_a_byte_counts():
    star = fd.Network.from_edges(np.zeros(600, int), np.arange(1, 601), np.ones(601))
    problem = objective_of(data_of(star), "flip").problem(601)
    population = _Population(
        Position.at(problem, problem.no_moves()), [], 4.0, 2.0, np.random.default_rng(0)
    )
    population.cool(np.array([40.0, 0.01]), np.zeros(2, bool))
    values = [problem.value(population.replica(lane)) for lane in range(WIDTH)]
    assert np.allclose(4 * population._state.records[anneal.VALUE], values, atol=0.1)


def test_offsets_past_32_bits(karate, tmp_path):
    """The rows lie behind a hole of 2³² entries in a sparse file."""
    hole, (indptr, indices, weights) = 2**32, data_of(karate).graph
    far = np.memmap(tmp_path / "indices", np.uint32, "w+", shape=hole + indices.size)
    far[hole:] = indices
    graph = csr.seal(indptr + hole, np.asarray(far), weights)
    near = objective_of(data_of(karate), "flip").problem(4)
    problem = replace(near, adjacency=InMemory(graph))
    assert csr.diversity_index(graph, karate.exposure) == 40
    assert problem.value(LocalSearch(problem, problem.no_moves()).descend(Clock()).chosen) == 184
    assert (
        row_sums.top_sums(problem.moves, 1.0, False, 3)
        == row_sums.top_sums(near.moves, 1.0, False, 3)
    ).all()
    assert (csr.subgraph(graph, np.arange(34))[1] == indices).all()


@pytest.mark.parametrize("name", ["mix", "sweeps"])
def test_the_inner_loops_are_vectorised(karate, name):
    import numba

    problem, rng = objective_of(data_of(karate), "flip").problem(4), np.random.default_rng(0)
    LowRank(problem, problem.no_moves(), DEFAULT, rng).turn(1, Clock())
    _Population(Position.at(problem, problem.no_moves()), [], 1.0, 2.0, rng).cool(
        np.ones(1), np.ones(1, bool)
    )
    kernel = (mixing._mix if name == "mix" else anneal.sweeps).compiled
    options = {**kernel.targetoptions}
    del options["nopython"]
    fresh = numba.njit(kernel.signatures[0], **options)(kernel.py_func)
    code = fresh.inspect_llvm(kernel.signatures[0])
    # A running sum that lives in registers from one neighbour to the next, and no reference counts.
    assert f"phi <{WIDTH} x float>" in code
    assert f"fadd <{WIDTH} x float>" in code
    assert name == "mix" or f"phi <{WIDTH} x i8>" in code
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
