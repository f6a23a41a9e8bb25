"""Branch and bound on the low-rank bound. Only a factorised bound prunes a node or fixes a move.

Nodes are taken in batches. All nodes of a batch see the same incumbent, and their outcomes are
merged in order, so the answer does not depend on the number of threads.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from fastdiv.engine.bounds.low_rank.certificate import prove
from fastdiv.engine.bounds.low_rank.dual import Dual
from fastdiv.engine.bounds.low_rank.relaxation import LowRank
from fastdiv.engine.bounds.low_rank.warm_start import WarmStart
from fastdiv.engine.bounds.spectrum import factor_bytes
from fastdiv.engine.core import CoreProblem
from fastdiv.engine.presolve.fixing import dominance
from fastdiv.engine.proof import enumeration
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.settings import Settings
from fastdiv.engine.state import State, Stream
from fastdiv.kernels import team
from fastdiv.kernels.arrays import Floats, Mask
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock

NODE_WORK = 3e6  # A node's Python code takes as long as reading this many entries.
_FACTOR_WORK = 1 / 30  # A factorisation of n moves takes as long as this times n³ entries.
_TIE_BREAK = 1e-3  # This keeps a move without edges, or one that is all but decided, in the race.


class Node(NamedTuple):
    """A subproblem: the root's moves that are still `free`, and those that are `made`."""

    bound: float
    free: Mask
    made: Mask
    start: WarmStart | None


class Outcome(NamedTuple):
    """The nodes that replace one, a choice found in it, and the work, or None if cut short."""

    children: list[Node]
    found: Mask | None
    work: float | None


def tightened(relaxed: LowRank, threshold: float, clock: Clock) -> Dual:
    """Add cuts until the bound promises to fall under `threshold`, or falls too slowly for that."""
    tuned, slices = relaxed.settings.branching, relaxed.settings.slices
    before, rounds, cutting = math.inf, tuned.rounds, clock.slice(slices.phase)
    relaxed.cut(rounds // 2, cutting)
    while True:
        for _ in range(2):
            relaxed.separate(cutting)
            relaxed.cut(rounds, cutting)
        settling = relaxed.fix_multipliers()
        estimate = settling.after(tuned.settling, clock).estimate
        stalled = before - estimate < tuned.stalled * (estimate - threshold)
        if estimate < threshold or stalled or rounds > tuned.max_rounds or cutting.expired:
            return settling.after(tuned.settling + 2 * rounds, clock.slice(slices.settling))
        before, rounds = estimate, math.ceil(rounds * tuned.growth)


def node_work(relaxed: LowRank) -> float:
    """Return the work of a node that has run this relaxation and factorised its dual."""
    return NODE_WORK + relaxed.work * relaxed.entries + _FACTOR_WORK * relaxed.problem.size**3


def move_to_split(problem: QuadraticProblem, free: Mask, doubt: Floats) -> int:
    """Return a free move with heavy edges that is far from both "made" and "left out"."""
    weight = problem.interaction_sizes + _TIE_BREAK * np.abs(problem.linear)
    return int(np.argmax(np.where(free, weight * (doubt + _TIE_BREAK), -1)))


def _after_dominance(
    root: QuadraticProblem, free: Mask, made: Mask, settings: Settings
) -> QuadraticProblem | None:
    """Return a node's problem after dominance, or None if it cannot fit. This updates the masks."""
    while root.budget.fits(made):
        free &= root.budget.remaining(np.arange(root.size), made).affordable
        problem, places = root.restrict(free, made), np.flatnonzero(free)
        if problem.is_tiny(settings):
            return problem
        free[places], made[places] = dominance(problem)
        if free[places].all():
            return problem
    return None


def _explore(
    root: QuadraticProblem,
    node: Node,
    settings: Settings,
    threshold: float,
    rng: np.random.Generator,
    clock: Clock,
) -> Outcome:
    """Process one node: look for a good choice in it, and bound it.

    The node is pruned if its bound is under `threshold`. Otherwise the bound fixes what moves it
    can, and the node is split on one more.
    """
    if clock.expired:
        return Outcome([node], None, None)
    free, made, tuned = node.free.copy(), node.made.copy(), settings.branching
    # This fixes more moves in `free` and `made`.
    if (problem := _after_dominance(root, free, made, settings)) is None:
        return Outcome([], None, 0)
    places, found = np.flatnonzero(free), made.copy()
    if problem.is_tiny(settings):
        found[places] = enumeration.optimum(problem)
        return Outcome([], found, NODE_WORK)

    relaxed = LowRank(problem, problem.no_moves(), settings, rng, problem.size <= tuned.dense_limit)
    if node.start:
        node.start.apply(relaxed)
    else:
        relaxed.turn(tuned.rounds, clock)
    dual = tightened(relaxed, threshold, clock)
    # Round once along v_0, and once by a tilted random hyperplane.
    rounded = (problem.polish(relaxed.rounded(tilt), clock) for tilt in (0, 1))
    found[places] = max(rounded, key=problem.value)
    work = node_work(relaxed)
    if (proof := prove(dual, settings, rng, clock)) is None:
        return Outcome([node], found, None)
    if proof.bound < threshold:
        return Outcome([], found, work)

    # Row 0 holds each move's bound if it is left out, and row 1 if it is made.
    bounds = np.minimum(proof.bound - dual.losses(proof, clock), node.bound)
    hopeless, start = bounds < threshold, WarmStart(relaxed)
    if hopeless.all(0).any():
        return Outcome([], found, work)
    undecided = ~(hopeless[0] | hopeless[1])
    free[places], made[places] = undecided, hopeless[0]
    if not undecided.any():
        return Outcome([Node(float(bounds.max(0).min()), free, made, start)], found, work)
    move = move_to_split(problem, undecided, 1 - relaxed.vectors[:, 0] ** 2)
    with_move = made.copy()
    free[places[move]], with_move[places[move]] = False, True
    sides = zip(bounds[:, move], (made, with_move), strict=True)
    return Outcome([Node(bound, free, side, start) for bound, side in sides], found, work)


def gap_in_edges(state: State, core: CoreProblem, bound: float = math.inf) -> float:
    """Return the gap in multiples of a mean edge. A proof's tree grows exponentially with it."""
    edge = core.edge_strengths().sum() / max(core.graph.indices.size, 1) / 2
    gap = min(state.bound, bound) - state.best_value
    return gap / max(edge, core.rounding_error) if edge else 0.0


class Tree:
    """The open nodes of a core with finite costs. `start` is from a relaxation of the same core."""

    def __init__(
        self, state: State, core: QuadraticProblem, start: WarmStart | None = None
    ) -> None:
        self._state, self._core, self.explored, self.work = state, core, 0, 0.0
        free = ~core.no_moves()
        if (redundant := core.redundant_move(core.interaction_sizes)) is not None:
            free[redundant], start = False, None
        self._open = [Node(math.inf, free, core.no_moves(), start)]

    def _next_batch(self, size: int) -> list[Node]:
        """Take the nodes of highest bound, or the deepest if the open ones hold much memory."""
        nodes, tuned = self._open, self._state.settings.branching
        starts = {id(node.start): node.start.bytes for node in nodes if node.start}
        roomy = sum(starts.values()) + 2 * self._core.size * len(nodes) < tuned.memory
        nodes.sort(key=lambda node: node.bound if roomy else -node.free.sum())
        self._open = nodes[:-size]
        return nodes[-size:]

    def _explore_all(self, nodes: list[Node], clock: Clock) -> list[Outcome]:
        """Explore nodes side by side, unless their dense matrices would not fit together."""
        run, threshold = self._state.run, self._state.prune_threshold
        rngs = (run.rng(Stream.BRANCHING, self.explored + i) for i in range(len(nodes)))
        tasks = [(self._core, node, run.settings, threshold, next(rngs), clock) for node in nodes]
        self.explored += len(nodes)
        largest = max(int(node.free.sum()) for node in nodes)
        if memory.fits(factor_bytes(largest) * min(len(nodes), run.workers.threads)):
            return team.apart([partial(_explore, *task) for task in tasks])
        return [_explore(*task) for task in tasks]

    def grow(self, clock: Clock, work: Callable[[], float] = lambda: math.inf) -> bool:
        """Explore nodes until the solve is done, or the tree has read `work()` entries in all.

        Returns False if it stopped because time was too short for a node.
        """
        state, core, in_time = self._state, self._core, True
        size = max(
            state.settings.branching.batch, 4 * state.run.workers.threads if clock.timed else 0
        )
        while in_time and self._open and self.work < work() and not state.is_done:
            for outcome in self._explore_all(self._next_batch(size), clock):
                if outcome.found is not None:
                    state.offer(core, outcome.found)
                self._open += outcome.children
                self.work += outcome.work or 0
                in_time &= outcome.work is not None
            self._open = [node for node in self._open if node.bound >= state.prune_threshold]
            highest = max((node.bound for node in self._open), default=-math.inf)
            state.add_bound(max(core.round_down(highest), state.best_value), proved=True)
        return in_time
