import inspect
import threading

import networkx as nx
import numpy as np
import pytest

import fastdiv as fd
from benchmarks.reference import for_mode, graph
from fastdiv.engine import primal_dual
from fastdiv.engine.bounds.low_rank.relaxation import LowRank
from fastdiv.engine.bounds.low_rank.schedule import Schedule
from fastdiv.engine.primal_dual import PrimalDual
from fastdiv.engine.problems import binary
from fastdiv.engine.search import restarts
from fastdiv.engine.search.annealing import anneal
from fastdiv.engine.stages import proving
from fastdiv.kernels import lanczos, mixing, team


@pytest.fixture(scope="module")
def rich(hard):
    """The hard graph with real weights, costs and exposures."""
    rng, edges = np.random.default_rng(0), hard.to_scipy().tocoo()
    return fd.Network.from_edges(
        edges.row,
        edges.col,
        hard.exposure * rng.random(hard.n_nodes),
        weight=rng.random(edges.nnz),
        cost=rng.uniform(0, 2, hard.n_nodes),
        duplicates="sum",
    )


@pytest.mark.parametrize("budget", [150, 600])
def test_one_seed_gives_one_answer_on_any_threads(hard, rich, budget):
    for net in (hard, rich):
        results = [fd.solve(net, budget, seed=5, threads=threads) for threads in (1, 2, 3)]
        assert len({(tuple(r.selected), r.upper_bound, r.optimal) for r in results}) == 1
        assert results[0].cost <= budget
        assert results[0].diversity >= fd.solve(net, budget, seed=5, method="i-greedy").diversity
        assert 0 < results[0].gap < 0.1


@pytest.mark.parametrize("budget", [3, 100])
def test_continuous_is_never_worse_than_flipping(hard, rich, budget):
    assert fd.solve(rich, budget, mode="continuous").diversity > fd.solve(rich, budget).diversity
    assert fd.solve(hard, budget, mode="continuous").selected == fd.solve(hard, budget).selected


def test_threads_that_share_passes_change_nothing(monkeypatch):
    net, shared = fd.datasets.synthetic(n_nodes=4000, n_edges=220_000), set()

    def starting(task, count, call=team._start):
        shared.update([inspect.getclosurevars(task).nonlocals.get("kernel")] * count)
        return call(task, count)

    monkeypatch.setattr(team, "_start", starting)
    results = [fd.solve(net, 700, threads=threads, gap=0.02) for threads in (1, 2, 5)]
    assert shared >= {mixing.mix, lanczos.iterate}
    assert len({(tuple(r.selected), r.upper_bound) for r in results}) == 1
    assert 0 < results[0].gap <= 0.02


@pytest.mark.parametrize(
    "options", [{}, *({"method": "exact", "backend": b} for b in ("sdp", "cp-sat", "mip"))], ids=str
)
def test_a_gap_ends_the_solve_early(karate, options):
    loose, full = fd.solve(karate, 33, gap=0.5, **options), fd.solve(karate, 33, **options)
    assert 0 < loose.gap <= 0.5
    assert not loose.optimal
    assert loose.upper_bound >= full.diversity == full.upper_bound
    assert fd.solve(karate, 33, gap=0.1, **options).gap <= 0.1
    assert all(result.gap <= 0.5 for result in fd.sweep(karate, [9, 33], gap=0.5, **options))


def test_no_budget_goes_on_changes_that_add_nothing(hard):
    result = fd.solve(hard, 600)
    assert result.cost <= 300
    assert (result.explain().contribution > 0).all()


def test_under_a_time_limit_the_search_goes_on_beside_cp_sat(monkeypatch):
    """The stand-in for CP-SAT ends the solve once it has seen a round of annealing start."""
    lattice, searched = nx.grid_2d_graph(16, 16, periodic=True), threading.Event()
    signs = np.random.default_rng(0).choice([-1, 1], lattice.size())
    nx.set_edge_attributes(lattice, dict(zip(lattice.edges, signs, strict=True)), "weight")
    seen = []

    def briefly(problem, starts, cooling, *more):
        searched.set()
        return anneal(problem, starts, cooling._replace(sweeps=min(cooling.sweeps, 100)), *more)

    def program(run, *_, **__):
        searched.clear()
        seen.append(searched.wait(10))
        run.run.clock.cancel()

    monkeypatch.setattr(binary, "anneal", briefly)
    monkeypatch.setattr(proving, "solve_program", program)
    fd.solve(fd.Network(lattice, 1), 256, time_limit=200, threads=2)
    assert seen == [True]


@pytest.mark.parametrize("branching_has_time", [True, False])
def test_branching_takes_over_a_negligible_gap_if_it_has_time(
    data, monkeypatch, branching_has_time
):
    """Here the estimate keeps nearing the optimum, while no certificate gets close enough."""
    negligible, advance = [], Schedule.advance

    def noting(self, goal, clock):
        negligible.append(self.gap_is_negligible(goal))
        return sum(negligible) < 2 and advance(self, goal, clock)

    monkeypatch.setattr(Schedule, "advance", noting)
    monkeypatch.setattr(Schedule, "has_stalled", lambda *_: False)
    if not branching_has_time:
        monkeypatch.setattr(primal_dual, "factor_seconds", lambda _: 600)
    net = for_mode(graph("gun_control"), "continuous")
    assert fd.solve(net, 109, method="exact", mode="continuous", time_limit=600, threads=2).optimal
    # The search beside the bound may narrow the gap just before one phase starts, but not two.
    assert (sum(negligible) < 2) == branching_has_time


def test_the_first_vectors_are_rounded_only_once_if_time_is_up(hard, monkeypatch):
    """Each rounding takes several passes over the core."""
    tilts, rounded, start = [], LowRank.rounded, PrimalDual.__init__

    def out_of_time(self, state, *others):
        state.run.clock.cancel()
        start(self, state, *others)

    monkeypatch.setattr(PrimalDual, "__init__", out_of_time)
    monkeypatch.setattr(LowRank, "rounded", lambda *call: tilts.append(call[1]) or rounded(*call))
    assert len(fd.solve(hard, 150, time_limit=200).selected) <= 150
    assert tilts == [0]


def test_an_error_of_the_bound_stops_the_search_beside_it(hard, monkeypatch):
    clocks, until = [], restarts.Annealer.until

    def searching(self, clock, busy):
        clocks.append(clock)
        until(self, clock.slice(0.05), busy)  # This ends the test if nothing stops the search.
        clocks.append(clock.expired)

    monkeypatch.setattr(restarts.Annealer, "until", searching)
    monkeypatch.setattr(PrimalDual, "_tighten", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        fd.solve(hard, 150, time_limit=200, threads=2)
    assert clocks[-1] is True


@pytest.mark.parametrize("backend", [None, "sdp", "cp-sat", "mip"])
def test_at_a_time_limit_every_back_end_has_the_low_rank_bound(backend):
    net = fd.Network(np.triu(np.random.default_rng(0).random((130, 130)) < 0.5, 1), 1)
    untimed = fd.solve(net, 130)
    result = fd.solve(net, 130, method="exact", backend=backend, time_limit=3)
    assert not result.optimal
    assert untimed.diversity <= result.upper_bound <= 1.015 * untimed.upper_bound
