"""Split a problem whose budget does not bind into parts that can be solved apart.

The parts are the connected components. In a max-cut problem they are the biconnected blocks: two
blocks share at most one move, and toggling a whole block makes them agree on it at no loss.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastdiv.engine.adjacency import InMemory
from fastdiv.engine.quadratic import BinaryProblem
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Ints, Mask
from fastdiv.kernels.blocks import find_blocks


class Part(NamedTuple):
    """Some moves of a problem, in rising order."""

    moves: Ints
    shared: int | None
    """The place among them of a move that an earlier part may have set already."""


def split(problem: BinaryProblem) -> list[Part]:
    """Return the connected components, or the biconnected blocks of a max-cut problem.

    Every move must be free. A block shares at most one move, its head, with the blocks before it.
    An isolated move of a max-cut problem gains nothing, and is in no block.
    """
    label, head = np.zeros((2, problem.size), np.int64)
    if problem.is_max_cut:
        count = find_blocks(problem.graph, label, head)
    else:
        count = csr.components(problem.graph, label)
        label -= 1  # Components are numbered from 1, and blocks from 0.
    order = np.argsort(label, kind="stable")
    groups = np.split(order, np.searchsorted(label[order], np.arange(count)))[1:]
    if not problem.is_max_cut:
        return [Part(moves, None) for moves in groups]
    places = [int(np.searchsorted(moves, head[b])) for b, moves in enumerate(groups)]
    return [Part(np.insert(groups[b], at, head[b]), at) for b, at in enumerate(places)]


def problem_of(whole: BinaryProblem, part: Part) -> BinaryProblem:
    """Return a part as a problem of its own. The parts' values add up to the whole's total gain."""
    graph, moves = InMemory(whole.graph_among(part.moves)), part.moves
    problem = BinaryProblem(
        graph, whole.step[moves], whole.linear[moves], whole.budget.select(moves), 0, whole.grid, 0
    )
    if whole.is_max_cut:  # A shared move's linear term is divided among its blocks.
        problem = replace(problem, linear=-problem.interaction_sums / 2, is_max_cut=True)
    fraction = problem.total_size / (whole.total_size or 1)
    return replace(problem, rounding_error=fraction * whole.rounding_error)


def join(whole: BinaryProblem, parts: list[Part], choices: list[Mask]) -> Mask:
    """Return the choice in the whole that is worth what the parts' choices are worth together."""
    chosen = whole.no_moves()
    for (moves, shared), own in zip(parts, choices, strict=True):
        chosen[moves] = own ^ (shared is not None and own[shared] != chosen[moves[shared]])
    return chosen
