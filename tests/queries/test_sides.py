"""Three or more sides through the public functions, against enumeration."""

from dataclasses import replace
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastdiv as fd
from fastdiv.engine.presolve import working_set
from fastdiv.engine.problems import in_files
from fastdiv.queries.options import BASELINES
from tests import naive, tuned
from tests.engine.test_sides import NO_ENUMERATION, any_price, fewer, prices_for
from tests.side_cases import seeds, side_case, side_cases

fewest = settings(max_examples=settings().max_examples // 5)
pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "ignore:.*(no edges|need more memory)"
)


def check(case, result, best, proves=False):
    """The result is within all limits and worth what it says, and its claims are true."""
    side, room = np.asarray(result.exposure), case.tolerance + 1e-9 * best
    assert case.allows(side, result.budget)
    assert result.indices.tolist() == np.flatnonzero(side != case.side).tolist()
    assert result.cost == pytest.approx(case.cost[result.indices].sum())
    assert abs(result.diversity - case.index(side)) <= case.tolerance
    assert result.diversity <= best + case.tolerance
    assert result.upper_bound is None or result.upper_bound >= best - room
    assert result.optimal or not proves
    assert not result.optimal or result.diversity >= best - room


def in_parts(case, folder, part_size):
    table = pd.DataFrame(dict(zip(["source", "target", "weight"], case.edges, strict=True)))
    stated = {"exposure": case.side, "format": "edges", "na_values": []}
    return fd.partition(table, folder, part_size=part_size, **case.values, **stated)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "exact"},
        {"method": "exact", "backend": "cp-sat"},
        {"method": "exact", "backend": "mip"},
        {"method": "exact", "settings": NO_ENUMERATION},
        {"method": "s-greedy"},
        {"method": "i-greedy"},
        {"method": "i-greedy", "iterations": 10_001},
    ],
    ids=["auto", "exact", "cp-sat", "mip", "stages", "s-greedy", "i-greedy", "restarts"],
)
@fewer
@given(side_cases)
def test_solvers(options, case):
    net, greedy = case.network(), "greedy" in options.get("method", "")
    result = tuned.solve(net, case.budget, **options, **case.options)
    check(case, result, case.optimum(), proves=not greedy)
    assert (result.upper_bound is None) == greedy
    assert case.include or result.diversity >= result.initial_diversity - case.tolerance


@fewer
@given(side_cases, st.sampled_from(BASELINES))
def test_a_baseline_gives_its_nodes_their_best_sides(case, method):
    result = fd.solve(case.network(), case.budget, method=method, **case.options)
    check(case, result, case.optimum())
    every, _, index = case.table
    same_nodes = ((every != case.side) == (result.exposure != case.side)).all(1)
    assert result.diversity >= index[same_nodes].max() * (1 - 1e-9) - case.tolerance


@pytest.mark.parametrize("method", ["auto", "lagrangian", "low-rank"])
@fewest
@given(side_cases)
def test_upper_bounds(method, case):
    bound = fd.upper_bound(case.network(), case.budget, method=method, **case.options)
    assert case.optimum() - case.tolerance <= bound < np.inf


@fewest
@given(side_cases, seeds, st.sampled_from(["s-greedy", "i-greedy", "auto"]))
def test_a_start_is_never_lost_and_one_past_the_limits_is_repaired(case, seed, method):
    net, rng, best = case.network(), np.random.default_rng(seed), case.optimum()
    allowed = case.table[0][case.allows(case.table[0])]
    fine = allowed[np.argsort(-case.index(allowed))[rng.integers(min(len(allowed), 3))]]
    wild = np.where(np.isfinite(case.cost), rng.integers(case.sides, size=fine.size), case.side)
    for side in fine, wild:
        changes = {int(i): int(side[i]) for i in np.flatnonzero(side != case.side)}
        evaluated = fd.evaluate(net, changes)
        assert abs(evaluated.diversity - case.index(side)) <= case.tolerance
        for start in changes, evaluated, list(changes):
            result = fd.solve(net, case.budget, method=method, start=start, **case.options)
            check(case, result, best, proves=method == "auto")
            assert side is wild or result.diversity >= case.index(side) - 100 * case.tolerance


@fewer
@given(side_cases, st.sampled_from(["auto", "i-greedy", "s-greedy", "degree"]))
def test_sweep(case, method):
    budgets = [case.budget + more for more in (1, 0, 100, 2)]
    results = fd.sweep(case.network(), budgets, method=method, **case.options)
    assert sorted(result.budget for result in results) == sorted(budgets)
    for result in results:
        check(case, result, case.optimum(result.budget), proves=method == "auto")


@pytest.mark.parametrize("method", ["auto", "i-greedy", "degree"])
@fewer
@given(side_cases, st.floats(0, 1))
def test_cheapest(method, case, share):
    _, spent, index = case.table
    target = float(np.quantile(index, 0.5 + share / 2, method="nearest"))
    refusal = None
    try:
        result = fd.cheapest(case.network(), target, method=method, **case.options)
    except fd.InputError as error:
        refusal = str(error)
    if refusal:
        assert method != "auto"
        assert "was not reached" in refusal
        return
    check(case, result, case.optimum(result.budget))
    assert result.diversity >= target - case.tolerance
    least = spent[index >= target - 1e-3 * case.tolerance].min()
    assert naive.fits(result.cost_bound, least)
    assert method != "auto" or naive.fits(result.cost, least * (1 + 1e-8))


@fewest
@given(side_cases.filter(lambda case: case.weights.any()), any_price, st.integers(0, 4))
def test_in_parts(case, price, room):
    """As it comes, peeled at any price, and with room for only a few nodes."""
    best, peeled = case.optimum(), NO_ENUMERATION.but(working_set=tuned.ANY_SIZE)
    with TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        net = in_parts(case, folder, part_size=4)
        check(case, fd.solve(net, case.budget, **case.options), best, proves=True)
        bound = fd.upper_bound(net, case.budget, method="lagrangian", **case.options)
        assert bound >= best - case.tolerance
        patch.setattr(in_files, "prices_beside", lambda whole, *_: prices_for(whole, price))
        result = tuned.solve(net, case.budget, peeled, method="exact", **case.options)
        check(case, result, best, proves=True)
        patch.setattr(working_set, "_has_room", lambda problem, entries, moves: moves <= room)
        check(case, tuned.solve(net, case.budget, peeled, **case.options), best)


@pytest.mark.parametrize("budget", [0, 7, np.inf])
def test_no_budget_and_one_for_every_node(budget):
    for seed in range(10):
        case = replace(side_case(seed, (4, 7)), cost=np.ones(7), include=[], quota={}, by=None)
        result = tuned.solve(case.network(), budget, NO_ENUMERATION, **case.options)
        check(case, result, case.optimum(budget), proves=True)


@fewer
@given(seeds)
def test_two_labels_give_the_values_of_two_scores(seed):
    case = side_case(seed, (2, 8))
    result = fd.solve(case.network(), case.budget, **case.options)
    check(case, result, case.optimum(), proves=True)
    # A third side that nobody is on or may go to sends the same problem through the other model.
    three = replace(case, sides=3, to=case.to or [0, 1])
    check(three, fd.solve(three.network(), case.budget, **three.options), case.optimum(), True)


@pytest.mark.parametrize("method", ["auto", "s-greedy", "i-greedy", "degree"])
def test_two_labels_take_the_solver_for_two_scores(hard, method):
    labels = np.where(hard.exposure > 0, "right", "left")
    labelled = fd.Network(hard.to_scipy(), labels, sides="all")
    new, old = (fd.solve(net, 40, method=method) for net in (labelled, hard))
    assert (new.diversity, new.upper_bound) == (old.diversity, old.upper_bound)
    assert ((new.exposure == "right") == (old.exposure > 0)).all()


def test_two_sides_compile_no_kernel_for_more(python):
    printed = python("""
        import sys, fastdiv as fd
        net = fd.datasets.synthetic(n_nodes=600, n_edges=3000, n_across=600)
        labelled = fd.Network(net.to_scipy(), (net.exposure > 0) * 1, sides="all")
        for each in net, labelled:
            fd.solve(each, 150), fd.solve(each, 20, method="s-greedy")
        kernels = {
            (module, name): str(kernel.signatures)
            for module in list(sys.modules) if module.startswith("fastdiv.kernels.")
            for name, kernel in vars(sys.modules[module]).items() if hasattr(kernel, "signatures")
        }
        used = {key: types for key, types in kernels.items() if types != "[]"}
        new = [key for key, types in used.items() if "SideMoves" in types or ".side_" in key[0]]
        print(len(used) > 10, len(kernels) > len(used), new)
    """)
    assert printed == "True True []"
