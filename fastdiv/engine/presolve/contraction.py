"""Merge clusters of moves that heavy interactions hold together into single moves.

An interaction q > 0 equals q/2 for each end that is made, less a penalty of q/2 if just one is. A
choice that splits a connected cluster pays at least the smallest such penalty. If that is more than
all the cluster's moves can gain otherwise, leaving them all out is better. That costs nothing, so
no optimum splits the cluster, whatever the budget. A cluster that is too dear is simply left out.
"""

import numpy as np
import scipy.sparse as sp

from fastdiv.engine.presolve.postsolve import Translation
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.kernels.arrays import Floats, Ints
from fastdiv.kernels.moves import interacting_pairs
from fastdiv.kernels.row_sums import top_sums
from fastdiv.runtime import memory

_BYTES_PER_EDGE = 100


def _inseparable_edges(
    first: Ints, second: Ints, penalty: Floats, best: Floats, error: float
) -> Ints:
    """Return edges that span the clusters which no optimum splits. Penalties must be falling.

    Clusters grow along the edges in turn, as in Kruskal's algorithm. `best` starts as each move's
    best case, and loses the penalties of the edges so far, which the cluster cannot gain twice.
    """
    leader, gain = list(range(best.size)), np.maximum(best, 0).tolist()
    inseparable: list[int] = []
    pending: dict[int, list[int]] = {}  # Each cluster's spanning edges that are not yet settled.

    def find(i: int) -> int:
        while leader[i] != i:
            leader[i] = leader[leader[i]]
            i = leader[i]
        return i

    for edge, ends in enumerate(zip(first.tolist(), second.tolist(), strict=True)):
        for i in ends:
            gain[find(i)] -= min(penalty[edge], max(best[i], 0))
            best[i] -= penalty[edge]
        small, large = sorted(map(find, ends), key=lambda i: len(pending.get(i, ())))
        if small != large:
            leader[small], gain[large] = large, gain[large] + gain[small]
            pending.setdefault(large, []).extend([*pending.pop(small, ()), edge])
        if penalty[edge] > gain[large] + error:
            inseparable += pending.pop(large, ())
    return np.array(inseparable, np.int64)


def contract(problem: QuadraticProblem) -> QuadraticProblem | None:
    """Merge each cluster of moves that every optimum makes all or none of into a single move.

    A cluster qualifies if splitting it always loses more, through a heavy positive interaction,
    than its moves can gain. Leaving all of it out then beats any split, and fits any budget.
    Returns the smaller problem, or None if no cluster qualifies.
    """
    helping = (problem.interaction_sizes + problem.interaction_sums) / 2
    # A positive interaction q is q/2 for each end, less a penalty of q/2 if only one is made. So
    # whatever its cluster, a move's best case is at least this, and a penalty must exceed it.
    least_gain = np.maximum(problem.linear + helping / 2, 0)
    largest_penalty = top_sums(problem.moves, factor=0.5, diagonal=False, count=1)
    if not (is_end := largest_penalty > least_gain).any():
        return None
    memory.require(_BYTES_PER_EDGE * problem.edges, "contracting heavy edges")
    *places, interaction = interacting_pairs(problem.restrict(is_end).moves)
    first, second = (np.flatnonzero(is_end)[place] for place in places)
    heavy = np.flatnonzero(interaction / 2 > least_gain[first] + least_gain[second])
    if problem.budget.has_quotas:  # A move counts towards one quota only.
        heavy = heavy[problem.budget.group[first[heavy]] == problem.budget.group[second[heavy]]]
    heavy = heavy[np.argsort(-interaction[heavy], kind="stable")]
    edges = first[heavy], second[heavy], interaction[heavy] / 2
    heavy = heavy[_inseparable_edges(*edges, problem.linear + helping, problem.rounding_error)]
    if not heavy.size:
        return None
    from scipy.sparse import csgraph

    links = sp.coo_array((np.ones(heavy.size), (first[heavy], second[heavy])), (problem.size,) * 2)
    *ends, interaction = interacting_pairs(problem.moves)
    count, cluster = csgraph.connected_components(links, directed=False)
    one, other = (cluster[end] for end in ends)
    inner = one == other
    linear = np.bincount(cluster, problem.linear).astype(float)
    linear += np.bincount(one[inner], interaction[inner], count)
    between = one[~inner], other[~inner], interaction[~inner]
    representatives = np.unique(cluster, return_index=True)[1]
    budget = problem.budget.select(
        representatives, np.bincount(cluster, problem.budget.cost).astype(float)
    )
    step = Translation(lambda x: x[cluster], lambda x: np.bincount(cluster, ~x) == 0)
    return problem.with_terms(step, linear, between, budget=budget)
