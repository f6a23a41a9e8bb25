"""Rules that fix moves which some optimal choice is sure to make, or to leave out."""

from typing import NamedTuple

import numpy as np

from fastdiv.engine.presolve.peel import GainRanges
from fastdiv.engine.quadratic import BinaryProblem
from fastdiv.kernels.arrays import Floats, Mask


class Fixing(NamedTuple):
    """The moves that stay `free` and those that are `made`. All others are left out."""

    free: Mask
    made: Mask


def _extreme_gains(problem: BinaryProblem, sign: float) -> Floats:
    """Return each move's best case if `sign` is 1, or its worst case if it is -1."""
    if problem.has_twins or not (problem.adjacency.in_memory or problem.common_interaction):
        _, best, worst = GainRanges(problem, ~problem.no_moves()).of(np.arange(problem.size))
        return best if sign > 0 else worst
    return problem.extreme_gains(sign)


def best_case(problem: BinaryProblem) -> Floats:
    """Return the most that each move can add to a choice that still fits with it."""
    return _extreme_gains(problem, 1.0)


def dominance(problem: BinaryProblem) -> Fixing:
    """Fix the moves that their best and worst cases decide. Costs must be finite.

    A move that can never gain is left out, and a free one that can never lose is made. With equal
    costs, a move is also decided if a swap would always gain. The swap rules are strict, so they
    hold in every optimal choice. That is why all rules may be applied at once.
    """
    budget, best, error = problem.budget, best_case(problem), problem.rounding_error
    out, made, count = best <= 0, problem.no_moves(), budget.max_moves
    if budget.interchangeable or not budget.cost.all():
        worst = _extreme_gains(problem, -1.0)
        made = (budget.cost == 0) & (worst >= 0) & ~out
        if budget.interchangeable and 0 < count < problem.size:
            out |= best < np.partition(worst, -count)[-count] - error
            made |= worst > max(np.partition(best, -count - 1)[-count - 1], 0) + error
    return Fixing(~(out | made), made)


def by_reduced_cost(problem: BinaryProblem, bound: float, surplus: Floats, target: float) -> Fixing:
    """Fix each move whose other value would lower a linear `bound` to less than `target`."""
    fixed = bound - np.abs(surplus) + problem.rounding_error < target
    return Fixing(~fixed, fixed & (surplus > 0))
