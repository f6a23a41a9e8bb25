"""Remove, exactly, each part of small treewidth that hangs on the rest by at most two moves.

That covers small components, trees, chains, and cliques on a cut node or on a pair of nodes. The
most that such a part can add is a function of two binary moves, which is a constant, two linear
terms and an interaction. In a max-cut problem, symmetry makes the same true of three moves.
The budget must not bind.
"""

import math
from itertools import combinations

import numpy as np

from fastdiv.kernels import elimination as kernels
from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.kernels.moves import interacting_pairs
from fastdiv.model.budget import Budget
from fastdiv.model.parameters import STRUCTURE
from fastdiv.model.problem import BinaryProblem, Reformulation
from fastdiv.runtime import memory


def _ordering(problem: BinaryProblem, cut: int) -> tuple[kernels.Ordering, Ints]:
    """Return an ordering, and those of its moves that lie below a cut of at most `cut` moves."""
    n = problem.size
    widest = min(max(int(math.log2(STRUCTURE.table_entries / n)), cut), STRUCTURE.max_width)
    memory.require(16 * (widest + 5) * n, "variable elimination")
    order, width, parent, first_link = np.full((4, n), -1)
    scope, next_link = np.empty((n, widest), np.int64), np.empty(n * widest, np.int64)
    found = kernels.Ordering(order, width, scope, parent, first_link, next_link)
    work = STRUCTURE.ordering_passes * problem.pass_work
    count = kernels.order_moves(problem.graph, found, np.diff(problem.graph.indptr), work)
    inside = problem.no_moves()
    kernels.below_narrow_cuts(found, count, cut, inside)
    return found, order[:count][inside[order[:count]]]


def _terms_of_tables(
    found: kernels.Ordering, roots: Ints, start: Ints, tables: Floats, cut: int
) -> tuple[Floats, list[tuple[Ints, Ints, Floats]]]:
    """Return the tables of `roots` as linear terms, and as interactions between pairs of moves."""
    linear, pairs = np.zeros(start.size), []
    for place in range(cut):
        wide = roots[found.width[roots] > place]
        np.add.at(linear, found.scope[wide, place], tables[start[wide] + (1 << place)])
    for one, other in combinations(range(cut), 2):
        wide = roots[found.width[roots] > other]
        at, a, b = start[wide], 1 << one, 1 << other
        interaction = tables[at + a + b] - tables[at + a] - tables[at + b]
        pairs.append((found.scope[wide, one], found.scope[wide, other], interaction))
    return linear, pairs


def eliminate(problem: BinaryProblem, least_fraction: float) -> Reformulation | None:
    """Return the problem without those parts, or None if they hold too few of its moves."""
    cut = 3 if problem.is_max_cut else 2
    found, order = _ordering(problem, cut)
    if order.size <= least_fraction * problem.size:
        return None
    start, sizes = np.zeros(problem.size, np.int64), 1 << found.width[order]
    start[order] = np.cumsum(sizes) - sizes
    memory.require(9 * sizes.sum() + 80 * problem.edges, "variable elimination")
    tables, makes = np.empty(sizes.sum()), np.empty(sizes.sum(), bool)
    constants = kernels.fill_tables(problem.moves, found, order, start, tables, makes)

    kept = ~problem.no_moves()
    kept[order] = False
    roots = order[(found.parent[order] < 0) | kept[found.parent[order]]]
    linear, pairs = _terms_of_tables(found, roots, start, tables, cut)
    first, second, interaction = map(
        np.concatenate, zip(interacting_pairs(problem.moves), *pairs, strict=True)
    )
    number, stays = np.cumsum(kept) - 1, kept[first] & kept[second]
    reduced = problem.with_terms(
        problem.base + float(constants.sum()),
        (problem.linear + linear)[kept],
        (number[first[stays]], number[second[stays]], interaction[stays]),
        Budget.unlimited(kept[kept]),
    )

    def to_original(chosen: Mask) -> Mask:
        original = problem.no_moves()
        original[kept] = chosen
        kernels.trace_back(found, order, start, makes, original)
        return original

    return Reformulation(reduced, to_original, lambda chosen: chosen[kept])
