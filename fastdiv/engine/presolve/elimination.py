"""Remove, exactly, each part of small treewidth that hangs on the rest by at most two moves.

That covers small components, trees, chains, and cliques on a separator node or on a pair of nodes.
The most that such a part can add is a function of two binary moves, which is a constant, two linear
terms and an interaction. In a max-cut problem, symmetry makes the same true of three moves.
The budget must not bind.
"""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from fastdiv.engine.budget import Budget
from fastdiv.engine.quadratic import BinaryProblem, Reformulation
from fastdiv.engine.settings import EFFORT, STRUCTURE
from fastdiv.kernels import elimination as kernels
from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.kernels.moves import interacting_pairs
from fastdiv.runtime import memory

_TABLE_BYTES, _EDGE_BYTES = 9, 80  # The memory for each entry of a table, and to rebuild an edge.


def _ordering(problem: BinaryProblem, separator: int) -> tuple[kernels.Ordering, int]:
    """Return an order of elimination, and the number of moves in it."""
    n = problem.size
    widest = min(max(int(math.log2(STRUCTURE.table_entries / n)), separator), STRUCTURE.max_width)
    memory.require(16 * (widest + 5) * n, "variable elimination")
    order, width, parent, first_link = np.full((4, n), -1)
    scope, next_link = np.empty((n, widest), np.int64), np.empty(n * widest, np.int64)
    ordering = kernels.Ordering(order, width, scope, parent, first_link, next_link)
    work = STRUCTURE.ordering_passes * problem.pass_work
    count = kernels.order_moves(problem.graph, ordering, np.diff(problem.graph.indptr), work)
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


def _rest(
    problem: BinaryProblem,
    kept: Mask,
    base: float,
    linear: Floats,
    pairs: list[tuple[Ints, Ints, Floats]],
) -> BinaryProblem:
    """Return the problem over the `kept` moves, with these terms and these further interactions."""
    if not pairs:  # The edges stay as they are, so an unweighted graph keeps its faster kernels.
        rest = replace(problem.restrict(kept), origin=None, fixed=None)
        return replace(rest, base=base, linear=linear[kept], is_max_cut=problem.is_max_cut)
    first, second, interaction = map(
        np.concatenate, zip(interacting_pairs(problem.moves), *pairs, strict=True)
    )
    number, stays = np.cumsum(kept) - 1, kept[first] & kept[second]
    return problem.with_terms(
        base,
        linear[kept],
        (number[first[stays]], number[second[stays]], interaction[stays]),
        Budget.unlimited(np.ones(kept.sum(), bool)),
    )


def eliminate(problem: BinaryProblem, least_fraction: float) -> Reformulation | None:
    """Remove the trees, chains and small cliques of a problem in which every move is free.

    If they account for at most `least_fraction` of the time of a pass, it removes only those that
    hang on a single move, which changes no edge. Returns the smaller problem, which has the same
    optimum, or None if nothing is removed.
    """
    # A part may hang on this many moves, so that what it adds is still a quadratic in them.
    separator = 3 if problem.is_max_cut else 2
    ordering, count = _ordering(problem, separator)
    order = _hanging(ordering, count, separator)
    time = EFFORT.move_work + np.diff(problem.graph.indptr)
    if time[order].sum() <= least_fraction * time.sum():
        order = _hanging(ordering, count, separator := 1)
    if not order.size:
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
    base = problem.base + float(constants.sum())
    reduced = _rest(problem, kept, base, problem.linear + linear, pairs)

    def to_original(chosen: Mask) -> Mask:
        original = problem.no_moves()
        original[kept] = chosen
        kernels.trace_back(ordering, order, start, best_state, original)
        return original

    return Reformulation(reduced, to_original, lambda chosen: chosen[kept])
