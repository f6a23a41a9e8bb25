"""Rules that fix moves which some optimal choice is sure to make, or to leave out."""

import numpy as np

from fastdiv.engine.bounds.relaxations import Fixing
from fastdiv.engine.quadratic import QuadraticProblem


def dominance(problem: QuadraticProblem) -> Fixing:
    """Fix the moves that their best and worst cases decide. Costs must be finite.

    A move that can never gain is left out, and a free one that can never lose is made. With equal
    costs, a move is also decided if a swap would always gain. The swap rules are strict, so they
    hold in every optimal choice. That is why all rules may be applied at once.
    """
    budget, best, error = problem.budget, problem.extreme_gains(1.0), problem.rounding_error
    out, made, count = best <= 0, problem.no_moves(), budget.max_moves
    if budget.interchangeable or not budget.cost.all():
        worst = problem.extreme_gains(-1.0)
        made = (budget.cost == 0) & (worst >= 0) & ~out
        if budget.interchangeable and 0 < count < problem.size:
            out |= best < np.partition(worst, -count)[-count] - error
            made |= worst > max(np.partition(best, -count - 1)[-count - 1], 0) + error
    return Fixing(~(out | made), made)
