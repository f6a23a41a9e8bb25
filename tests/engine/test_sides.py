"""Each mechanism for three or more sides on its own, against enumeration."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from fastdiv.engine import loop
from fastdiv.engine.bounds import lagrangian
from fastdiv.engine.bounds.low_rank.standalone import low_rank_bound
from fastdiv.engine.budget import Budget, PriceRange
from fastdiv.engine.core import Cooling
from fastdiv.engine.presolve.peel import peel
from fastdiv.engine.problems.sides import SidesProblem
from fastdiv.engine.proof.integer_program import Precision
from fastdiv.engine.proof.program import solve_program
from fastdiv.engine.settings import DEFAULT
from fastdiv.engine.stages import pricing
from fastdiv.graph.units import common_unit, resolves
from fastdiv.runtime.clock import Clock
from tests.engine.problems import adjacency_of, budget_of, start
from tests.side_cases import SideCase, seeds, side_case, side_cases
from tests.tuned import ANY_SIZE

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

NO_ENUMERATION = DEFAULT.but(
    skip=("enumeration",), branching={"most_choices": 0}, effort={"max_passes": 2000}
)
fewer = settings(max_examples=settings().max_examples // 2)
any_price = st.one_of(st.floats(0, 3), st.sampled_from([0, 0.5, 1, 100]))


def problem_of(case):
    """The problem whose values are the indices of a case. An included node has a new home."""
    home, cost, n = case.side.copy(), case.cost.copy(), case.side.size
    worth = np.where(np.isin(np.arange(case.sides), case.to or range(case.sides)), 0, -np.inf)
    for i in case.include:
        home[i] = next(side for side in np.flatnonzero(worth == 0) if side != case.side[i])
    cost[case.exclude] = cost[[case.to == [own] for own in case.side.tolist()]] = np.inf
    quota = [case.quota.get(group, np.inf) for group in range(case.sides)]
    budget = budget_of(cost, case.budget, *((case.group, quota) if case.quota else ()))
    included = home != case.side
    chance = np.empty(0) if case.acceptance is None else case.acceptance
    grid = 4 * common_unit(np.append(chance, 1)) ** 2 * common_unit(case.edges[2])
    ceiling = 2 * float(case.weights.sum())
    return SidesProblem(
        adjacency=adjacency_of(case.weights),
        budget=budget.remaining(np.arange(n), included, np.where(included, 0, budget.cost)),
        base=float(case.index(home)),
        grid=grid if resolves(grid, ceiling) else 0.0,
        rounding_error=2.0**-48 * ceiling,
        ceiling=ceiling,
        home=home.astype(np.int16),
        origin=case.side.astype(np.int16),
        chance=chance,
        worth=worth[None],
        scale=4.0,
    )


def values_in(core, side):
    """The value of each row of sides in an explicit problem, from its definition."""
    graph, nodes = core.graph, np.arange(core.size)
    rows = np.repeat(nodes, np.diff(graph.indptr))
    weights = graph.weights if graph.weights.size else 1.0
    within = (side[:, rows] == side[:, graph.indices]) * 1.0
    within -= core.home[rows] == core.home[graph.indices]
    return core.base + core.worth[nodes, side].sum(1) - core.scale * (weights * within).sum(1) / 2


def labellings(core):
    """Every row of sides that fits an explicit problem, and its value."""
    side, budget = np.empty((1, 0), np.int16), core.budget
    for i in range(core.size):
        options = np.flatnonzero(core.worth[i] > -np.inf).astype(np.int16)
        side = np.column_stack([side.repeat(options.size, 0), np.tile(options, len(side))])
        cost = np.where(side != core.home[: i + 1], budget.cost[: i + 1], 0)
        fits = cost.sum(1) <= budget.capacity
        for group, quota in enumerate(budget.quota):
            fits &= cost[:, budget.group[: i + 1] == group].sum(1) <= quota
        side = side[fits]
    return side, values_in(core, side)


def some_choice(case, problem, rng):
    every = case.table[0][case.allows(case.table[0])]
    return problem.choice_of(every[rng.integers(len(every))])


def index_of(case, problem, chosen):
    """The index of a choice, which must be within all limits."""
    side = problem.sides_of(chosen)
    assert case.allows(side)
    return case.index(side)


def prices_for(problem, factor):
    cost = problem.budget.cost[problem.budget.affordable]
    usual = problem.typical(problem.strength) / max(cost.mean() if cost.size else 1, 1)
    by_group = np.full(max(problem.budget.quota.size, 1), usual)
    return PriceRange(*np.outer([factor, 2 * factor], by_group))


@given(side_cases, seeds)
def test_values_and_gains(case, seed):
    problem, rng = problem_of(case), np.random.default_rng(seed)
    chosen, near = some_choice(case, problem, rng), {"abs": case.tolerance, "rel": 0}
    side, gains = problem.sides_of(chosen), problem.gains(chosen)
    assert problem.value(chosen) == pytest.approx(case.index(side), **near)
    for i, home in enumerate(problem.home):
        varied = np.tile(side, (case.sides, 1))
        varied[:, i] = np.arange(case.sides)
        gain = case.index(varied) - case.index(varied[home])
        others = sorted(set(case.to or range(case.sides)) - {home, case.side[i]})
        expected = gain[side[i]] if chosen[i] else gain[others].max(initial=-np.inf)
        assert gains[i] == pytest.approx(expected, **near)
        assert gains[i] <= problem.quick_best_cases()[i] + case.tolerance
    assert problem.row_bound() >= case.optimum()


@given(side_cases, seeds)
def test_a_restriction_keeps_values_and_limits(case, seed):
    problem, rng = problem_of(case), np.random.default_rng(seed)
    free = rng.random(problem.size) < 0.7
    made = some_choice(case, problem, rng) * ~free
    every = case.table[0][case.allows(case.table[0])]
    every = every[(every == problem.sides_of(made))[:, ~free].all(1)]
    core = problem.restrict(free, made).affordable()
    core = core.coloured() if core.size else core
    side, values = labellings(core)
    assert np.allclose(np.sort(values), np.sort(case.index(every)), 0, case.tolerance)
    for chosen, value in (core.optimum(), values.max()), (core.choice_of(side[-1]), values[-1]):
        assert abs(index_of(case, problem, core.expand(chosen)) - value) <= case.tolerance
        assert abs(core.value(chosen) - value) <= case.tolerance


@given(side_cases, seeds)
def test_searches_repair_any_start_and_lose_nothing(case, seed):
    problem, rng, clock = problem_of(case), np.random.default_rng(seed), Clock()
    first, other = (some_choice(case, problem, rng) for _ in range(2))
    floor = problem.value(first) - case.tolerance
    polished = problem.polish(first, clock)
    side, value = problem.sides_of(polished), index_of(case, problem, polished)
    assert value >= floor
    every, _, index = case.table
    one_away = ((every != side).sum(1) == 1) & case.allows(every)
    assert index[one_away].max(initial=value) <= value + case.tolerance
    assert index_of(case, problem, problem.explore(polished, 30, rng, DEFAULT, clock)) >= (
        value - case.tolerance
    )
    assert index_of(case, problem, problem.merged(other, [first], clock)) >= floor
    assert index_of(case, problem, problem.without_waste(first)) >= floor
    wild = problem.choice_of(every[rng.integers(len(every))])
    assert case.allows(problem.sides_of(problem.polish(wild, clock)))
    if (core := problem.affordable()).size:
        hot = core.typical(core.strength)
        cooling = Cooling(hot, hot / 50, 5, np.random.SeedSequence(seed, spawn_key=(0,)))
        annealed = core.anneal([core.project(wild)], cooling, DEFAULT, clock)
        assert case.allows(problem.sides_of(core.expand(annealed)))


def screening(most_kept):
    """Settings under which any number of sides is screened, if `most_kept` is at most 1."""
    always = {"many_sides": 0, "screen_from": 0, "screen_work": 0 if most_kept <= 1 else np.inf}
    return replace(DEFAULT.working_set, **always, **ANY_SIZE, most_kept=most_kept)


def check_priced(case, problem, peeled):
    """No choice is worth more than the core's best priced value, less the slack that it defies."""
    core, (every, _, index) = problem.priced_core(peeled), case.table
    lost = np.where((every != problem.home) & ~peeled.open, peeled.slack, 0).sum(1)
    fits = np.array([case.allows(side) for side in every])
    for price in core.budget.prices:
        side, values = labellings(replace(core, budget=Budget.unlimited(np.ones(core.size, bool))))
        unspent = core.budget.capacity - (side != core.home) @ core.budget.cost
        best = (values + price[0] * unspent).max()
        assert best + case.tolerance + 1e-12 * abs(best) >= (index + lost)[fits].max()
    side, values = labellings(core)
    for row in np.argsort(-values)[:20]:
        if core.steps[-1].keeps_value(whole := core.expand(core.choice_of(side[row]))):
            assert abs(values[row] - index_of(case, problem, whole)) <= case.tolerance
    return core


@pytest.mark.parametrize("screened", [False, True])
@fewer
@given(side_cases, any_price, st.floats(0.2, 1))
def test_a_priced_core_bounds_every_choice(screened, case, price, share):
    problem, tuned = problem_of(case), screening(share if screened else np.inf)
    core = check_priced(case, problem, peel(problem, prices_for(problem, price), tuned, Clock()))
    for bound in (lagrangian.bound, low_rank_bound) if core.size else ():
        assert case.optimum() - case.tolerance <= bound(core, NO_ENUMERATION, Clock()) < np.inf


def hub_case(seed):
    """A hub whose neighbours are mostly on one other side, which screening forgives it."""
    case, rng = side_case(seed, (3, 8)), np.random.default_rng(seed)
    upper = np.triu(case.weights * (rng.random((8, 8)) < 0.15), 1)
    upper[0, 1:] = (case.weights.max() or 1) * rng.choice([1, 1, 2], 7)
    side = np.array([0, 0, rng.integers(3), 1, 1, 1, 1, 1])
    if seed % 4 == 3:  # Every side then costs it something, and it is forgiven a part of its best.
        side = np.array([0, 0, 0, 0, 1, 1, 2, 2])
    return replace(case, weights=upper + upper.T, side=side, to=None)


@pytest.mark.parametrize("most_kept", [np.inf, 0.6], ids=["peel", "screening"])
def test_the_priced_core_where_the_peel_or_the_screening_acts(most_kept):
    tuned, active = screening(most_kept), 0
    for seed in range(24):
        case = hub_case(seed) if seed % 2 else side_case(seed, (4, 6))
        case = replace(case, cost=np.ones(case.side.size), budget=3, quota={}, include=[])
        problem = problem_of(case)
        for price in 0.2, 0.35, 0.5, 0.9:
            peeled = peel(problem, prices_for(problem, price), tuned, Clock())
            check_priced(case, problem, peeled)
            active += peeled.forgiveness is not None if most_kept < 1 else not peeled.open.all()
    assert active >= 12


@given(side_cases)
def test_dominance_keeps_an_optimum(case):
    core = problem_of(case).affordable()
    best = labellings(core.restrict(*core.dominance()))[1].max()
    assert abs(best - case.optimum()) <= case.tolerance


@fewer
@given(side_cases, seeds)
def test_each_linear_iterate_bounds_and_bars_only_worse_choices(case, seed):
    problem, rng, before = problem_of(case), np.random.default_rng(seed), None
    core = problem.affordable()
    for _ in range(2):  # The second iteration goes on from the first, on fewer nodes.
        if not core.size:
            break
        side, values = labellings(core)
        relaxed = core.linear_relaxation(core.choice_of(side[rng.integers(len(side))]), before)
        for passes in 0, 3, 60:
            relaxed.advance(passes, Clock())
            assert values.max() <= relaxed.bound < np.inf
            for target in np.quantile(values, [0.5, 0.95, 1]):
                good, (free, made) = side[values >= target], relaxed.fixing(target)
                assert relaxed.viable(target)[np.arange(core.size), good].all()
                assert (good == core.sides_of(made))[:, ~free].all()
            assert core.value(relaxed.rounded()) > -np.inf
        core, before = core.restrict(rng.random(core.size) < 0.8), relaxed.iterate
    assert lagrangian.bound(problem, DEFAULT, Clock()) >= case.optimum() - case.tolerance


@pytest.mark.parametrize("dense_limit", [300, 0], ids=["factorised", "lanczos"])
@fewer
@given(side_cases)
@example(side_case(10829723))  # Its residual underflows.
def test_the_low_rank_bound(dense_limit, case):
    limits = {"dense_limit": dense_limit, "proof_limit": dense_limit}
    bound = low_rank_bound(problem_of(case), NO_ENUMERATION.but(certificate=limits), Clock())
    assert case.optimum() - case.tolerance <= bound < np.inf


@pytest.mark.parametrize("bound", [lagrangian.bound, low_rank_bound])
def test_the_bounds_are_tight_enough_for_their_tests_to_fail(bound):
    excess = []
    for case in (side_case(seed, (3, 8)) for seed in range(12)):
        found = bound(problem_of(case), NO_ENUMERATION, Clock())
        excess.append((found - case.optimum()) / (case.optimum() or 1))
    assert np.median(excess) < 0.02


@pytest.mark.parametrize("backend", ["cp-sat", "mip"])
@fewer
@given(side_cases)
def test_the_integer_program_alone_proves_the_optimum(backend, case):
    state = start(problem := problem_of(case), must_prove=True)
    with pytest.MonkeyPatch.context() as patch:  # Local search must not do the program's work.
        patch.setattr(SidesProblem, "polish", lambda core, x, clock: x * core.budget.fits(x))
        solve_program(state, problem.affordable(), Clock(), backend)
    assert_sound(case, state, proves=True)


@pytest.mark.parametrize("sides", [3, 4, 5])
def test_loose_nodes_that_find_no_sides_of_their_own_get_variables(sides):
    """In a clique on one side every node is loose, but there are too few sides for them all."""
    case = SideCase(1 - np.eye(7), np.zeros(7, int), sides, np.ones(7), 6)
    state, core = start(problem := problem_of(case)), problem.affordable()
    model = core.program(Precision(52, 40), DEFAULT, np.inf)
    assert model.objective.size == core.size + core.edges
    assert not model.choice(np.arange(model.objective.size) < 6)[1]
    assert model.objective.size > core.size + core.edges
    solve_program(state, core, Clock(), "cp-sat")
    assert_sound(case, state, proves=True)


def assert_sound(case, state, proves):
    best, room = case.optimum(), case.tolerance + state.tolerance
    assert abs(index_of(case, state.problem, state.incumbent.chosen) - state.best_value) <= room
    assert state.bound >= best - room
    assert state.is_optimal or not proves
    assert not state.is_optimal or state.best_value >= best - room


SEARCHES = ("greedy", "warm-up", "annealing")
WAYS = {
    "all stages": NO_ENUMERATION,
    "linear": NO_ENUMERATION.but(
        skip=("enumeration", "low-rank start", "integer program", *SEARCHES)
    ),
    "low-rank": NO_ENUMERATION.but(skip=("enumeration", "presolve", "integer program", *SEARCHES)),
    "barring": NO_ENUMERATION.but(
        skip=("enumeration", "low-rank start", *SEARCHES), presolve={"worth_a_copy": -1}
    ),
    "peeled": NO_ENUMERATION.but(working_set=ANY_SIZE),
    "screened": replace(NO_ENUMERATION, working_set=screening(0.7)),
    "tolerated": replace(NO_ENUMERATION, working_set=replace(screening(0.7), screened_excess=1)),
}


@pytest.mark.parametrize("way", WAYS)
@fewer
@given(side_cases, any_price, st.booleans())
def test_the_loop_without_enumeration(way, case, price, must_prove):
    must_prove &= "integer program" not in WAYS[way].skip
    state = start(problem_of(case), WAYS[way], must_prove=must_prove)
    assume(state.problem.usable.any() or way != "low-rank")  # Presolve settles an empty core.
    with pytest.MonkeyPatch.context() as patch:
        if way in ("peeled", "screened", "tolerated"):
            patch.setattr(pricing, "first_prices", lambda core, *_: prices_for(core, price))
        loop.solve(state)
    assert_sound(case, state, proves=must_prove)


def test_screening_is_dropped_only_for_a_wide_gap_or_a_proof(monkeypatch):
    def peels(case, way, **request):
        names = []
        state = start(problem_of(case), WAYS[way], **request)
        state.run.on_stage = lambda name, *_: names.append(name)
        loop.solve(state)
        assert_sound(case, state, proves=bool(request))
        return names.count("working set")

    monkeypatch.setattr(pricing, "first_prices", lambda core, *_: prices_for(core, 0.5))
    plain = {"cost": np.ones(8), "budget": 2, "quota": {}, "include": []}
    cases = [replace(hub_case(seed), **plain) for seed in range(20)]
    again = [case for case in cases if peels(case, "screened") > 1]
    assert any(
        peels(case, "tolerated") == 1 < peels(case, "tolerated", must_prove=True) for case in again
    )
