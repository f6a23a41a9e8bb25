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
from fastdiv.engine.core import CoreProblem, Peeled
from fastdiv.engine.presolve.postsolve import Translation, push
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.settings import (
    WorkingSetSettings,
)
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Floats, Ints, Mask


def _covering_moves(
    cost: Floats, worth: Floats, limit: float, grid: float, growth: float
) -> tuple[Floats, Floats]:
    """Return the costs and worths of a few moves that stand for many moves without edges.

    For every subset of the many that fits, one of the few costs no more and is worth no less. Their
    costs rise geometrically, and each is worth the best ratio times the largest cost that it
    covers.
    """
    if not cost.size:
        return cost, worth
    cheapest, dearest = cost.min(), min(limit, cost.sum())
    steps = math.ceil(math.log(dearest / cheapest, growth)) + 1
    costs = np.unique(np.minimum(np.ceil(cheapest * growth ** np.arange(steps)), dearest))
    worths = (worth / cost).max() * np.append(costs[1:] - 1, dearest)
    return costs, grid * np.rint(worths / grid) if grid else worths


def kept_outsiders(
    problem: CoreProblem, peeled: Peeled, growth: float
) -> tuple[Ints, Ints, Floats, Floats]:
    """Return the moves presumed out that are kept, and the moves that cover the rest.

    Each of those is given by a move of its group, its cost and its worth.
    """
    budget, worth = problem.budget, peeled.worth
    outsiders = np.flatnonzero(~(peeled.open | peeled.made) & (worth > 0))
    keep = (paid := budget.cost[outsiders]) == 0
    if budget.has_quotas and not keep.all():  # A small group has fewer moves than would cover it.
        group, least = budget.group[outsiders], paid[~keep].min()
        covers = np.log(np.maximum(budget.quota / least, 1)) / math.log(growth)
        keep |= np.bincount(group)[group] <= covers[group]
    found = [(outsiders[keep], outsiders[:0], np.empty(0), np.empty(0))]
    for moves, limit in budget.by_group(outsiders[~keep]):
        cost = budget.cost[moves]
        if cost.min() == cost.max():  # No choice can use more than the best few.
            best = np.argpartition(
                -worth[moves], min(count := int(limit // cost[0]), moves.size - 1)
            )
            found.append((moves[best[:count]], *found[0][1:]))
            continue
        ratio, forced = worth[moves] / cost, peeled.forced[moves]
        near = forced | (ratio > ratio.max(initial=0, where=~forced) / growth)
        costs, worths = _covering_moves(
            cost[~near], worth[moves[~near]], limit, problem.grid, growth
        )
        found.append((moves[near], np.full(costs.size, moves[0]), costs, worths))
    kept, alike, costs, worths = map(np.concatenate, zip(*found, strict=True))
    return kept, alike, costs, worths


def with_isolated(graph: csr.Graph, count: int) -> InMemory:
    """Return the graph with so many more nodes, which have no edges."""
    return InMemory(graph._replace(indptr=np.pad(graph.indptr, (0, count), "edge")))


def relax(problem: QuadraticProblem, peeled: Peeled, tuned: WorkingSetSettings) -> QuadraticProblem:
    """Build the relaxed problem of a quadratic one. Only the open moves get edges."""
    inside, made, budget = np.flatnonzero(peeled.open), np.flatnonzero(peeled.made), problem.budget
    outsiders, alike, cover_cost, cover_worth = kept_outsiders(problem, peeled, tuned.cover_growth)
    moves = np.concatenate([inside, made, outsiders])
    # A free move whose worst case is 0 may be left out here at no loss, but not in the original.
    harmless = made[(budget.cost[made] == 0) & (peeled.worth[made] >= 0)]

    def to_original(chosen: Mask) -> Mask:
        original = problem.no_moves()
        original[moves] = chosen[: moves.size]
        original[harmless] = True
        return original

    step = Translation(
        to_original,
        lambda original: np.append(original[moves], np.zeros(alike.size, bool)),
        lambda original: np.array_equal(original & ~peeled.open, peeled.made),
    )
    core = problem.among(
        inside,
        linear=np.append(peeled.worth[moves], cover_worth),
        budget=budget.select(np.append(moves, alike), np.append(budget.cost[moves], cover_cost)),
        base=problem.value_from(peeled.made, peeled.gain) - float(peeled.worth[made].sum()),
        steps=push(problem.steps, step),
    )
    # The step of a move without edges has no effect. Equal steps allow faster kernels.
    more = core.size - inside.size
    steps = np.append(core.step, np.full(more, core.step[0] if inside.size else 1.0))
    return replace(core.general(), adjacency=with_isolated(core.graph, more), step=steps)
