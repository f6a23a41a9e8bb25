"""Merge groups of moves that heavy interactions hold together into single moves.

An interaction q > 0 equals q/2 for each end that is made, less a penalty of q/2 if just one is.
A choice that splits a connected group pays at least the smallest such penalty. If that is more
than all the group's moves can gain otherwise, leaving them all out is better. That costs nothing,
so no optimum splits the group, whatever the budget. A group that is too dear is simply left out.
"""

import numpy as np
import scipy.sparse as sp

from fastdiv.kernels.arrays import Floats, Ints
from fastdiv.kernels.moves import interacting_pairs
from fastdiv.kernels.rows import top_sums
from fastdiv.model.problem import BinaryProblem, Reformulation
from fastdiv.runtime import memory
from fastdiv.runtime.forks import load


def _binding_edges(first: Ints, second: Ints, penalty: Floats, best: Floats, error: float) -> Ints:
    """Return edges that span the groups which no optimum splits. Penalties must be falling.

    Groups grow along the edges in turn, as in Kruskal's algorithm. `best` starts as each move's
    best case, and loses the penalties of the edges so far, which the group cannot gain twice.
    """
    leader, gain = list(range(best.size)), np.maximum(best, 0).tolist()
    binding: list[int] = []
    pending: dict[int, list[int]] = {}  # Each group's spanning edges that are not yet binding.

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
            binding += pending.pop(large, ())
    return np.array(binding, np.int64)


def contract(problem: BinaryProblem) -> Reformulation | None:
    """Return the problem with one move for each such group, or None if there is no group."""
    helping = (problem.interaction_sizes + problem.interaction_sums) / 2
    least_gain = np.maximum(problem.linear + helping / 2, 0)  # of a move within any group
    if not (top_sums(problem.moves, 0.5, False, 1) > least_gain).any():
        return None
    memory.require(100 * problem.edges, "contracting heavy edges")
    first, second, interaction = interacting_pairs(problem.moves)
    heavy = np.flatnonzero(interaction / 2 > least_gain[first] + least_gain[second])
    if problem.budget.has_quotas:  # A move counts towards one quota only.
        heavy = heavy[problem.budget.group[first[heavy]] == problem.budget.group[second[heavy]]]
    heavy = heavy[np.argsort(-interaction[heavy], kind="stable")]
    edges = first[heavy].astype(np.int64), second[heavy].astype(np.int64), interaction[heavy] / 2
    heavy = heavy[_binding_edges(*edges, problem.linear + helping, problem.rounding_error)]
    if not heavy.size:
        return None
    links = sp.coo_array((np.ones(heavy.size), (first[heavy], second[heavy])), (problem.size,) * 2)
    count, group = load("scipy.sparse.csgraph").connected_components(links, directed=False)
    inner = group[first] == group[second]
    linear = np.bincount(group, problem.linear).astype(float)
    linear += np.bincount(group[first[inner]], interaction[inner], count)
    between = group[first[~inner]], group[second[~inner]], interaction[~inner]
    members = np.unique(group, return_index=True)[1]
    budget = problem.budget.select(members, np.bincount(group, problem.budget.cost).astype(float))
    merged = problem.with_terms(problem.base, linear, between, budget)
    return Reformulation(
        merged, lambda chosen: chosen[group], lambda chosen: np.bincount(group, ~chosen) == 0
    )
