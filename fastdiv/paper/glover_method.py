"""Glover's linear program, rounded by taking each move with its fractional value as probability."""

from fastdiv.engine.state import SolveState
from fastdiv.paper.glover import relax
from fastdiv.paper.rounding import prepare_fallback, round_randomly


def solve(state: SolveState) -> None:
    """Solve Glover's linear program for a bound, and round its solution at random."""
    prepare_fallback(state)
    problem = state.problem.affordable()
    if (relaxed := relax(problem, state.run.clock)) is None:
        return
    x, bound = relaxed
    state.add_bound(bound)
    round_randomly(state, problem, lambda rng: rng.random(problem.size) < x)
