"""The relaxed problem that the peel leaves: open moves with their edges, and others without.

Each peeled move is worth the extreme at which it was peeled. Leaving out a move that was presumed
made loses at least its worst case, and making one that was presumed out gains at most its best
case. So the relaxed problem is never below the true one, and equals it on every choice that keeps
the peeled moves as presumed. This holds for any two prices: a bad guess only loosens the bound.
"""

import math
from dataclasses import replace

import numpy as np

from fastdiv.engine.adjacency import InMemory
from fastdiv.engine.presolve.peel import Peeled
from fastdiv.engine.quadratic import BinaryProblem, Reformulation
from fastdiv.engine.settings import WORKING_SET
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Floats, Ints, Mask


def _covering_moves(
    cost: Floats, worth: Floats, limit: float, grid: float
) -> tuple[Floats, Floats]:
    """Return the costs and worths of a few moves that stand for many moves without edges.

    For every subset of the many that fits, one of the few costs no more and is worth no less. Their
    costs rise geometrically, and each is worth the best ratio times the largest cost that it
    covers.
    """
    if not cost.size:
        return cost, worth
    growth, cheapest = WORKING_SET.cover_growth, cost.min()
    dearest = min(limit, cost.sum())
    steps = math.ceil(math.log(dearest / cheapest, growth)) + 1
    costs = np.unique(np.minimum(np.ceil(cheapest * growth ** np.arange(steps)), dearest))
    worths = (worth / cost).max() * np.append(costs[1:] - 1, dearest)
    return costs, grid * np.rint(worths / grid) if grid else worths


def _kept_outsiders(problem: BinaryProblem, peeled: Peeled) -> tuple[Ints, Ints, Floats, Floats]:
    """Return the moves presumed out that are kept, and the moves that cover the rest.

    Each of those is given by a move of its group, its cost and its worth.
    """
    budget, worth = problem.budget, peeled.worth
    outsiders = np.flatnonzero(~(peeled.open | peeled.made) & (worth > 0))
    found = [(outsiders[:0], outsiders[:0], np.empty(0), np.empty(0))]
    for moves, limit in budget.by_group(outsiders):
        cost = budget.cost[moves]
        if cost.min() == cost.max():  # No choice can use more than the best few.
            best = np.argpartition(
                -worth[moves], min(count := int(limit // cost[0]), moves.size - 1)
            )
            found.append((moves[best[:count]], *found[0][1:]))
            continue
        ratio, forced = worth[moves] / cost, peeled.forced[moves]
        near = forced | (ratio > ratio.max(initial=0, where=~forced) / WORKING_SET.cover_growth)
        costs, worths = _covering_moves(cost[~near], worth[moves[~near]], limit, problem.grid)
        found.append((moves[near], np.full(costs.size, moves[0]), costs, worths))
    kept, alike, costs, worths = map(np.concatenate, zip(*found, strict=True))
    return kept, alike, costs, worths


def relax(problem: BinaryProblem, peeled: Peeled) -> Reformulation:
    """Build the relaxed problem. Only the open moves get edges."""
    inside, made = np.flatnonzero(peeled.open), np.flatnonzero(peeled.made)
    outsiders, alike, cover_cost, cover_worth = _kept_outsiders(problem, peeled)
    moves = np.concatenate([inside, made, outsiders])
    graph, size = problem.graph_among(inside), moves.size + cover_cost.size
    indptr = np.append(graph.indptr, np.full(size - inside.size, graph.indptr[-1]))
    # The step of a move without edges has no effect. Equal steps allow faster kernels.
    any_step = problem.step[inside[0]] if inside.size else 1.0
    relaxed = replace(
        problem,
        adjacency=InMemory(csr.Graph(indptr, graph.indices, graph.weights)),
        step=np.append(problem.step[inside], np.full(size - inside.size, any_step)),
        linear=np.append(peeled.worth[moves], cover_worth),
        budget=problem.budget.select(
            np.append(moves, alike), np.append(problem.budget.cost[moves], cover_cost)
        ),
        base=peeled.value - float(peeled.worth[made].sum()),
        is_max_cut=False,
        twin_bond=np.empty(0),
        origin=None,
        fixed=None,
        colours=None,
    )

    # A free move whose worst case is 0 may be left out here at no loss, but not in the original.
    harmless = made[(problem.budget.cost[made] == 0) & (peeled.worth[made] >= 0)]

    def to_original(chosen: Mask) -> Mask:
        original = problem.no_moves()
        original[moves] = chosen[: moves.size]
        original[harmless] = True
        return original

    def from_original(chosen: Mask) -> Mask:
        return np.append(chosen[moves], np.zeros(cover_cost.size, bool))

    return Reformulation(relaxed, to_original, from_original)
