"""Balance against a plain loop over the readers, brute force, and the index on explicit pairs."""

import json
import pickle
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import fastdiv as fd
from fastdiv.engine import pairs
from fastdiv.engine.problems import on_pairs
from fastdiv.engine.settings import DEFAULT
from fastdiv.kernels.greedy import WORK
from fastdiv.network import data_of
from fastdiv.objectives import objective_of
from fastdiv.runtime.clock import Clock
from tests import balance_cases as cases
from tests import tuned
from tests.parts import in_parts

BALANCE = {"objective": "balance"}
SEEDS = st.integers(0, 2**32)


def _with_room_for(entries, **more):
    limits = {"most_pairs": entries, "pairs_per_entry": 0, "min_work": 0}
    return tuned.ALWAYS_PEELED.but(working_set=limits, **more)


PATHS = {
    "default": None,
    "written out": tuned.NO_SHORTCUTS,
    "peeled": _with_room_for(1e6),
    "priced core": _with_room_for(1e6, effort={"proof_work": 0}),
    "small core": _with_room_for(20),
    "short feeds": _with_room_for(8),
    "no pairs": _with_room_for(0.5),
    "poor incumbent": _with_room_for(8, skip=("greedy", "annealing", "warm-up", "enumeration")),
}


def check(case, result):
    chosen = np.isin(np.arange(case.exposure.size), result.indices)
    assert case.fits(chosen)
    assert all(result.exposure[i] in case.targets(i) for i in result.indices)
    assert (result.exposure == case.exposure)[~chosen].all()
    assert result.value == pytest.approx(case.value(result.exposure), abs=1e-12)
    assert result.initial_value == pytest.approx(case.value(case.exposure), abs=1e-12)


@pytest.mark.parametrize("path", PATHS)
@example(5085)  # A gain here is a rounding error, which the greedy search must not try for ever.
@given(SEEDS)
def test_answers_and_bounds_agree_with_brute_force(path, seed):
    case = cases.seeded(seed)
    best = case.optimum()
    result = tuned.solve(case.network(), case.budget, PATHS[path], **BALANCE, **case.limits)
    check(case, result)
    assert result.value - 1e-12 <= best <= result.upper_bound + 2e-9
    assert result.optimal or path not in ("default", "written out") or case.sides > 2
    assert not result.optimal or result.value == pytest.approx(best, abs=2e-9)
    assert all(step.bound is None or step.bound >= best - 2e-9 for step in result.history)


def test_the_paths_reach_their_stages():
    def stages(path):
        some = (cases.seeded(seed) for seed in range(60))
        results = (tuned.solve(c.network(), c.budget, PATHS[path], **BALANCE) for c in some)
        return {stage.name for result in results for stage in result.stages}

    assert {"pairs", "presolve"} <= stages("written out")
    assert {"price check"} <= stages("priced core")
    assert {"concave bound", "annealing", "short feeds", "presolve"} <= stages("short feeds")


@given(SEEDS, st.sampled_from(["written out", "peeled"]), st.sampled_from([None, "cp-sat"]))
def test_exact_equals_the_index_on_the_explicit_pairs(seed, path, backend):
    case = cases.seeded(seed)
    options = {"method": "exact", **case.limits}
    result = tuned.solve(
        case.network(), case.budget, PATHS[path], **BALANCE, backend=backend, **options
    )
    explicit = fd.solve(case.network(case.pairs()), case.budget, **options)
    check(case, result)
    assert result.optimal
    assert result.value == pytest.approx(explicit.diversity, abs=4e-9)


@given(SEEDS, st.sampled_from(["s-greedy", "i-greedy", "degree", "random"]))
def test_methods_without_a_bound_fit(seed, method):
    case = cases.seeded(seed)
    net = case.network()
    result = fd.solve(net, case.budget, method=method, **BALANCE, **case.limits)
    check(case, result)
    assert (result.objective, result.upper_bound) == ("balance", None)
    plan = dict(zip(result.selected, result.exposure[result.indices], strict=True))
    assert result.diversity == pytest.approx(fd.evaluate(net, plan).diversity, rel=1e-9, abs=1e-20)
    assert fd.evaluate(net, plan, **BALANCE).value == pytest.approx(result.value, abs=1e-12)


@given(SEEDS, st.sampled_from(["lagrangian", "low-rank"]), st.sampled_from([1e6, 8, 0.5]))
def test_named_bounds_hold(seed, method, room):
    case = cases.seeded(seed, limited=False)
    bound = tuned.upper_bound(case.network(), case.budget, _with_room_for(room), method, **BALANCE)
    assert case.optimum() - 1e-12 <= bound < np.inf


@given(SEEDS)
def test_sweep_and_cheapest_agree_with_brute_force(seed):
    case = cases.seeded(seed)
    net, options = case.network(), BALANCE | case.limits
    budgets = [case.budget, case.budget + 1, case.budget + 2.5]
    values = [result.value for result in fd.sweep(net, budgets, **options)]
    assert values == pytest.approx([case.optimum(budget) for budget in budgets], abs=2e-9)
    assert fd.upper_bound(net, case.budget, **options) == pytest.approx(values[0], abs=2e-9)
    target, (chosen, value) = values[1] - 1e-7, case.all_plans()
    enough = chosen[case.fits(chosen, np.inf) & (value >= target)]
    least = np.where(enough, case.cost, 0).sum(1).min()
    result = fd.cheapest(net, target, **options)
    assert result.value >= target
    assert result.cost_bound <= least + 1e-9 <= result.cost + 2e-9
    assert not result.optimal or result.cost == pytest.approx(least)


@given(SEEDS)
def test_the_table_of_changes_agrees_with_trying_every_exchange(seed):
    case = cases.seeded(seed)
    result = fd.solve(case.network(), case.budget, method="random", **BALANCE, **case.limits)
    for row in result.explain().itertuples():
        without = result.exposure.copy()
        without[row.node] = case.exposure[row.node]
        assert row.contribution == pytest.approx(result.value - case.value(without), abs=1e-12)
        if row.node in case.limits.get("include", []):
            continue
        values = {None: case.value(without)}
        for other in np.setdiff1d(np.arange(without.size), result.indices):
            chosen = np.isin(np.arange(without.size), [*result.indices, other])
            chosen[row.node] = False
            for new in case.targets(other) if case.fits(chosen) else ():
                value = case.value(np.where(np.arange(without.size) == other, new, without))
                values[other] = max(values.get(other, 0), value)
        assert result.value - row.regret == pytest.approx(max(values.values()), abs=1e-11)
        assert values[row.substitute] == pytest.approx(max(values.values()), abs=1e-11)


@pytest.mark.parametrize("room", [4e6, 20_000])
@pytest.mark.parametrize(("seed", "sides"), [(0, 2), (1, 2), (2, 2), (3, 3), (4, 5)])
def test_bounds_hold_at_a_planted_optimum(seed, sides, room):
    net, budget = cases.planted(np.random.default_rng(seed), 3000, sides)
    settings = DEFAULT.but(working_set={"most_pairs": room, "pairs_per_entry": 0})
    result = tuned.solve(net, budget, settings, **BALANCE)
    assert result.initial_value < 0.995 < result.value <= 1 + 1e-12
    assert result.upper_bound == pytest.approx(1, abs=2e-9)


def star(leaves, feed, sides):
    """One hub. With feed="source" it reads all others, and with "target" they read it."""
    others = np.arange(1, leaves + 1)
    exposure = np.append(0, np.where(others % 10, 0, others // 10 % (sides - 1) + 1))
    return fd.Network.from_edges(0 * others, others, exposure, sides="all", feed=feed)


@pytest.mark.parametrize("sides", [2, 3])
@pytest.mark.parametrize("feed", [None, "source", "target"])
def test_memory_follows_the_edges_of_a_star(feed, sides):
    fd.solve(star(6000, feed, sides), 20, **BALANCE).explain()  # This compiles the kernels.
    net = star(100_000, feed, sides)
    tracemalloc.start()
    result = fd.solve(net, 20, **BALANCE)
    result.explain()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2500 * net.n_edges
    assert result.value > result.initial_value
    assert result.gap < 1e-4
    assert result.value == pytest.approx(result.measures().after.balance)


def test_exact_refuses_too_many_pairs_unless_it_has_a_time_limit():
    net = star(20_000, "source", 2)
    with pytest.raises(fd.InputError, match=r"exact.*pairs.*time_limit"):
        fd.solve(net, 500, method="exact", **BALANCE)
    assert fd.solve(net, 500, method="exact", time_limit=1, **BALANCE).upper_bound <= 1 + 1e-9


def test_exact_with_a_time_limit_goes_on_if_the_pairs_cannot_be_written_out(hard, monkeypatch):
    monkeypatch.setattr(pairs, "_MOST_ENTRIES", 0)
    with pytest.raises(fd.InputError, match="can write out 6,000 pairs"):
        fd.solve(hard, 150, method="exact", **BALANCE)
    with pytest.warns(UserWarning, match="cheaper stages"):
        result = fd.solve(hard, 150, method="exact", time_limit=1, **BALANCE)
    assert result.initial_value < result.value <= result.upper_bound


def test_a_greedy_step_scores_few_members_of_a_long_feed():
    """Each step lowers the gains of all 18,000 candidates, which are equal."""
    problem = objective_of(data_of(star(20_000, "source", 2)), "flip", name="balance").problem(500)
    search = on_pairs._Search(problem, problem.no_moves()).descend(Clock())
    assert search.chosen.sum() == 500
    assert search._state.counts[WORK] < 500 * 18_000


def test_what_does_not_apply_is_refused_by_name(karate, tmp_path):
    signed = fd.Network(-karate.to_scipy(), karate.exposure)
    parts = in_parts(karate, tmp_path / "parts", 30)
    for call, words in [
        (lambda: fd.solve(signed, 4, **BALANCE), "'balance' takes no negative weights"),
        (lambda: fd.evaluate(signed, [0], **BALANCE), "negative weights"),
        (lambda: fd.sweep(karate, [4], mode="continuous", **BALANCE), "mode='continuous'"),
        (lambda: fd.evaluate(karate, {0: 0.5}, mode="continuous", **BALANCE), "continuous"),
        (lambda: fd.solve(karate, 4, method="sdp", **BALANCE), "'balance' has no method='sdp'"),
        (lambda: fd.upper_bound(karate, 4, method="rows", **BALANCE), "method='rows'"),
        (lambda: fd.solve(parts, 4, method="degree", **BALANCE), "objective='balance'"),
        (lambda: fd.solve(karate, 4, **BALANCE).certify(tmp_path / "a.npz"), "'balance'"),
        (lambda: fd.solve(karate, 4, objective="mix"), "objective='mix'.*balance"),
        (lambda: fd.cheapest(karate, 1.5, **BALANCE), "balance=1.5 cannot be reached"),
    ]:
        with pytest.raises(fd.InputError, match=words):
            call()


def test_a_result_tells_its_objective_from_the_index(karate):
    index, balance = (fd.solve(karate, 9, objective=name) for name in ("diversity", "balance"))
    assert (index.objective, index.initial_value, index.value) == ("diversity", 40, 224)
    assert balance.diversity == fd.diversity(karate, balance.exposure) < 224
    assert index.measures().after.balance < balance.value == balance.measures().after.balance
    assert balance.history[-1][1:] == (balance.value, balance.upper_bound)
    assert "balance      0.2" in repr(balance)
    data = json.loads(json.dumps(pickle.loads(pickle.dumps(balance)).to_dict()))
    assert (data["objective"], data["value"], data["gap"]) == ("balance", balance.value, 0)


def test_a_start_is_never_lost(hard):
    good = fd.solve(hard, 60, **BALANCE)
    assert fd.solve(hard, 60, method="s-greedy", start=good, **BALANCE).value >= good.value - 1e-12


def test_threads_and_executors_change_no_answer():
    net, settings = fd.datasets.synthetic(n_nodes=3000, n_edges=120_000), _with_room_for(1e5)
    one, two = (tuned.solve(net, 300, settings, threads=count, **BALANCE) for count in (1, 2))
    assert "short feeds" in [stage.name for stage in one.stages]
    assert (one.selected, one.upper_bound) == (two.selected, two.upper_bound)
    small = fd.datasets.synthetic(n_nodes=300, n_edges=1500)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        remote = fd.sweep(small, [5, 9], executor=pool, **BALANCE)
    assert [r.selected for r in remote] == [r.selected for r in fd.sweep(small, [5, 9], **BALANCE)]
