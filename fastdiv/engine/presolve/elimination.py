"""Remove, exactly, each part of small treewidth that hangs on the rest by at most two moves.

That covers small components, trees, chains, and cliques on a separator node or on a pair of nodes.
The most that such a part can add is a function of two binary moves, which is a constant, two linear
terms and an interaction. `separator` says if a kind of problem allows more.
The budget must not bind.
"""

import math
from itertools import combinations

import numpy as np

from fastdiv.engine.budget import Budget
from fastdiv.engine.presolve.postsolve import Translation, push
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.settings import Settings, StructureSettings
from fastdiv.kernels import elimination as kernels
from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.kernels.moves import interacting_pairs
from fastdiv.runtime import memory

_TABLE_BYTES, _EDGE_BYTES = 9, 80  # The memory for each entry of a table, and to rebuild an edge.
_COPY_WORK = 100_000  # Copying so many entries takes as long as solving one tiny part apart.


def _ordering(problem: QuadraticProblem, tuned: StructureSettings) -> tuple[kernels.Ordering, int]:
    """Return an order of elimination, and the number of moves in it."""
    n, separator = problem.size, problem.separator
    widest = min(max(int(math.log2(tuned.table_entries / n)), separator), tuned.max_width)
    memory.require(16 * (widest + 5) * n, "variable elimination")
    order, width, parent, first_link = np.full((4, n), -1)
    scope, next_link = np.empty((n, widest), np.int64), np.empty(n * widest, np.int64)
    ordering = kernels.Ordering(order, width, scope, parent, first_link, next_link)
    work = tuned.ordering_passes * problem.pass_work
    count = kernels.order_moves(problem.graph, ordering, problem.degrees(), work)
    return ordering, count


def _hanging(ordering: kernels.Ordering, count: int, separator: int) -> Ints:
    """Return, in order, the moves of the parts that hang on at most `separator` other moves."""
    inside, order = np.zeros(ordering.order.size, bool), ordering.order[:count]
    kernels.below_small_separators(ordering, count, separator, inside)
    return order[inside[order]]


def _terms_of_tables(
    ordering: kernels.Ordering, roots: Ints, start: Ints, tables: Floats, separator: int
) -> tuple[Floats, list[tuple[Ints, Ints, Floats]]]:
    """Return the tables of `roots` as linear terms, and as interactions between pairs of moves."""
    linear, pairs = np.zeros(start.size), []
    for place in range(separator):
        wide = roots[ordering.width[roots] > place]
        np.add.at(linear, ordering.scope[wide, place], tables[start[wide] + (1 << place)])
    for one, other in combinations(range(separator), 2):
        wide = roots[ordering.width[roots] > other]
        at, a, b = start[wide], 1 << one, 1 << other
        interaction = tables[at + a + b] - tables[at + a] - tables[at + b]
        pairs.append((ordering.scope[wide, one], ordering.scope[wide, other], interaction))
    return linear, pairs


def eliminate(
    problem: QuadraticProblem, least_fraction: float, settings: Settings
) -> QuadraticProblem | None:
    """Remove the trees, chains and small cliques of a problem in which every move is free.

    If they account for at most `least_fraction` of the time of a pass, it removes only those that
    hang on a single move, which changes no edge. Returns the smaller problem, which has the same
    optimum, or None if too little is removed to repay its copy.
    """
    separator, (ordering, count) = problem.separator, _ordering(problem, settings.structure)
    order = _hanging(ordering, count, separator)
    time = settings.effort.move_work + problem.degrees()
    if time[order].sum() <= least_fraction * time.sum():
        separator = 1
        order = _hanging(ordering, count, separator)
    if order.size <= bool(least_fraction) * problem.pass_work // _COPY_WORK:
        return None
    start, sizes = np.zeros(problem.size, np.int64), 1 << ordering.width[order]
    start[order] = np.cumsum(sizes) - sizes
    memory.require(_TABLE_BYTES * sizes.sum() + _EDGE_BYTES * problem.edges, "variable elimination")
    tables, best_state = np.empty(sizes.sum()), np.empty(sizes.sum(), bool)
    constants = kernels.fill_tables(problem.moves, ordering, order, start, tables, best_state)

    kept = np.ones(problem.size, bool)
    kept[order] = False
    roots = order[(ordering.parent[order] < 0) | kept[ordering.parent[order]]]
    linear, pairs = _terms_of_tables(ordering, roots, start, tables, separator)

    def to_original(chosen: Mask) -> Mask:
        original = problem.no_moves()
        original[kept] = chosen
        kernels.trace_back(ordering, order, start, best_state, original)
        return original

    step, linear = Translation(to_original, lambda x: x[kept]), (problem.linear + linear)[kept]
    budget, base = Budget.unlimited(kept[kept]), problem.base + float(constants.sum())
    if not pairs:  # The edges stay as they are, so an unweighted graph keeps its faster kernels.
        moves, steps = np.flatnonzero(kept), push(problem.steps, step)
        return problem.among(moves, linear=linear, budget=budget, base=base, steps=steps)
    columns = zip(interacting_pairs(problem.moves), *pairs, strict=True)
    first, second, interaction = map(np.concatenate, columns)
    number, stays = np.cumsum(kept) - 1, kept[first] & kept[second]
    edges = number[first[stays]], number[second[stays]], interaction[stays]
    return problem.with_terms(step, linear, edges, budget=budget, base=base)
