"""The relaxed problem that the peel leaves: open moves with their edges, and others without.

Each peeled move is worth the extreme at which it was peeled. Leaving out a move that was presumed
made loses at least its worst case, and making one that was presumed out gains at most its best
case. So the relaxed problem is never below the true one, and equals it on every choice that keeps
the peeled moves as presumed. This holds for any two prices: a bad guess only loosens the bound.
"""

import math
from dataclasses import replace

import numpy as np

from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.model.budget import Budget
from fastdiv.model.parameters import WORKING_SET
from fastdiv.model.peel import Peeled
from fastdiv.model.problem import BinaryProblem, Reformulation


def _covering_moves(problem: BinaryProblem, cost: Floats, worth: Floats) -> tuple[Floats, Floats]:
    """Return the costs and worths of a few moves that stand for many moves without edges.

    For every subset of the many that fits, one of the few costs no more and is worth no less. Their
    costs rise geometrically, and each is worth the best ratio times the largest cost that it covers.
    """
    if not cost.size:
        return cost, worth
    growth, cheapest = WORKING_SET.cover_growth, cost.min()
    dearest = min(problem.budget.capacity, cost.sum())
    steps = math.ceil(math.log(dearest / cheapest, growth)) + 1
    costs = np.unique(np.minimum(np.ceil(cheapest * growth ** np.arange(steps)), dearest))
    worths = (worth / cost).max() * np.append(costs[1:] - 1, dearest)
    if problem.grid:
        worths = problem.grid * np.floor(worths / problem.grid + 0.5)
    return costs, worths


def _kept_outsiders(problem: BinaryProblem, peeled: Peeled) -> tuple[Ints, Floats, Floats]:
    """Return the moves presumed out that are kept, and the costs and worths that cover the rest."""
    budget, worth = problem.budget, peeled.worth
    moves = np.flatnonzero(~(peeled.open | peeled.made) & (worth > 0))
    if (among := budget.select(moves)).equal_costs:  # No choice can use more than the best few.
        if moves.size > among.max_moves:
            moves = moves[np.argpartition(-worth[moves], among.max_moves)[: among.max_moves]]
        return moves, np.empty(0), np.empty(0)
    ratio = worth[moves] / budget.cost[moves]
    near = ratio > ratio.max(initial=0) / WORKING_SET.cover_growth
    rest = moves[~near]
    return moves[near], *_covering_moves(problem, budget.cost[rest], worth[rest])


def relax(problem: BinaryProblem, peeled: Peeled) -> Reformulation:
    """Build the relaxed problem. Only the open moves get edges."""
    inside, made = np.flatnonzero(peeled.open), np.flatnonzero(peeled.made)
    outsiders, cover_cost, cover_worth = _kept_outsiders(problem, peeled)
    moves = np.concatenate([inside, made, outsiders])
    graph, size = problem.graph_among(inside), moves.size + cover_cost.size
    indptr = np.append(graph.indptr, np.full(size - inside.size, graph.indptr[-1]))
    # The step of a move without edges has no effect. Equal steps allow faster kernels.
    any_step = problem.step[inside[0]] if inside.size else 1.0
    relaxed = replace(
        problem,
        graph=csr.Graph(indptr, graph.indices, graph.weights),
        step=np.append(problem.step[inside], np.full(size - inside.size, any_step)),
        linear=np.append(peeled.worth[moves], cover_worth),
        budget=Budget(np.append(problem.budget.cost[moves], cover_cost), problem.budget.capacity),
        base=peeled.value - float(peeled.worth[made].sum()),
        is_max_cut=False,
        twin_bond=np.empty(0),
        origin=None,
        fixed=None,
        colours=None,
    )

    def to_original(chosen: Mask) -> Mask:
        original = problem.no_moves()
        original[moves] = chosen[: moves.size]
        return original

    def from_original(chosen: Mask) -> Mask:
        return np.append(chosen[moves], np.zeros(cover_cost.size, bool))

    return Reformulation(relaxed, to_original, from_original)
