import numpy as np

from fastdiv.engine import loop
from fastdiv.engine.core import Cooling
from fastdiv.engine.search.annealing import anneal, temperatures
from fastdiv.engine.search.crossover import cross
from fastdiv.engine.search.position import Position
from fastdiv.engine.search.restarts import Annealer
from fastdiv.engine.settings import DEFAULT
from fastdiv.engine.state import Stream
from fastdiv.runtime.clock import Clock
from tests import naive
from tests.cases import seeded_case
from tests.engine.problems import hard_problem, problem_of, start


def test_a_search_that_finds_nothing_more_gets_no_extra_round():
    run, solved = start(hard_problem(2)), start(hard_problem(2))
    loop.solve(solved)
    run.offer(run.problem, solved.incumbent.chosen)
    search = Annealer(run, run.problem, Stream.ANNEALING)
    planned = DEFAULT.annealing.planned_rounds
    assert [search.next_round(Clock()) for _ in range(planned + 1)] == [True] * planned + [False]


def test_annealing_and_crossover_alone_fit_and_find_optima():
    found = total = 0
    for seed in range(300):
        case = seeded_case(seed, (6, 12))
        problem = problem_of(case).affordable()
        if problem.size:
            cooling = Cooling(
                *temperatures(problem, DEFAULT.annealing), 200, np.random.SeedSequence(seed)
            )
            chosen = anneal(problem, [problem.no_moves()], cooling, DEFAULT, Clock())
            masks, values = naive.choices(problem)
            other = masks[seed % len(masks)]
            blend = cross(Position.at(problem, chosen), Position.at(problem, other), Clock()).chosen
            assert problem.budget.fits(chosen)
            assert problem.budget.fits(blend)
            assert problem.value(blend) >= max(problem.value(chosen), problem.value(other))
            found, total = (
                found + (problem.value(chosen) >= values.max() - case.tolerance),
                total + 1,
            )
    assert found >= 0.95 * total
