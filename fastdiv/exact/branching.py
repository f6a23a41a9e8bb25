"""Branch and bound on the low-rank bound. Only a factorised bound closes a node or fixes a move.

Nodes are taken in batches. All of a batch see the same incumbent, and their outcomes are merged in
order, so the answer does not depend on the number of threads.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastdiv.bounds.low_rank.certificate import prove
from fastdiv.bounds.low_rank.dual import Dual
from fastdiv.bounds.low_rank.relaxation import LowRank
from fastdiv.bounds.low_rank.warm_start import WarmStart
from fastdiv.bounds.spectrum import factor_bytes
from fastdiv.exact import enumeration
from fastdiv.kernels.arrays import Mask
from fastdiv.model.parameters import BRANCHING
from fastdiv.model.problem import BinaryProblem
from fastdiv.model.reductions import dominance
from fastdiv.model.state import SolveState, Stream
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock
from fastdiv.search.local import polish

DENSE_LIMIT = 160
"""Up to this many moves, a node's cuts may use all triangles and not only the graph's."""

_NODE_WORK = 3e6  # what a node costs beside its passes, in entries


class Node(NamedTuple):
    """The root's moves that are still `free`, and those that are made."""

    bound: float
    free: Mask
    take: Mask
    start: WarmStart | None


class Outcome(NamedTuple):
    children: list[Node]
    found: Mask | None  # a choice of the root's moves
    work: float


def _tightened(relaxed: LowRank, closing: float, clock: Clock) -> Dual:
    """Cut until the bound promises to close the node, or falls too slowly for that."""
    before, rounds, cutting = math.inf, BRANCHING.rounds, clock.slice(0.7)
    relaxed.cut(rounds // 2, cutting)
    while True:
        for _ in range(2):
            relaxed.separate(cutting)
            relaxed.cut(rounds, cutting)
        settling = relaxed.fix_multipliers()
        estimate = settling.after(BRANCHING.settling, clock).estimate
        stalled = (
            before - estimate < BRANCHING.stalled * (estimate - closing)
            or rounds > BRANCHING.max_rounds
        )
        if estimate < closing or stalled or cutting.expired:
            return settling.after(BRANCHING.settling + 2 * rounds, clock.slice(0.5))
        before, rounds = estimate, int(rounds * BRANCHING.growth)


def _reduced(root: BinaryProblem, free: Mask, take: Mask) -> BinaryProblem | None:
    """The node's problem after dominance, which also updates the masks. None if nothing fits."""
    while root.budget.fits(take):
        free &= root.budget.remaining(np.arange(root.size), take).affordable
        problem, places = root.restrict(free, take), np.flatnonzero(free)
        if enumeration.is_tiny(problem):
            return problem
        free[places], take[places] = dominance(problem)
        if free[places].all():
            return problem
    return None


def _explore(
    root: BinaryProblem, node: Node, closing: float, rng: np.random.Generator, clock: Clock
) -> Outcome:
    """Look for choices worth `closing` or more."""
    if clock.expired:
        return Outcome([node], None, 0)
    free, take = node.free.copy(), node.take.copy()
    if (problem := _reduced(root, free, take)) is None:
        return Outcome([], None, 0)
    places, found = np.flatnonzero(free), take.copy()
    if enumeration.is_tiny(problem):
        found[places] = enumeration.optimum(problem)
        return Outcome([], found, _NODE_WORK)

    relaxed = LowRank(problem, problem.no_moves(), rng, dense=problem.size <= DENSE_LIMIT)
    if node.start:
        node.start.apply(relaxed)
    else:
        relaxed.turn(BRANCHING.rounds, clock)
    dual = _tightened(relaxed, closing, clock)
    rounded = (polish(problem, relaxed.rounded(spread), clock) for spread in (0, 1))
    found[places] = max(rounded, key=problem.value)
    work = _NODE_WORK + relaxed.work * relaxed.entries + problem.size**3 / 30
    if (proof := prove(dual, rng, clock)) is None:
        return Outcome([node], found, math.inf)
    if proof.bound < closing:
        return Outcome([], found, work)

    # For each move, the bounds with it left out and made.
    bounds = np.minimum(proof.bound - dual.losses(proof, clock), node.bound)
    hopeless, start = bounds < closing, WarmStart(relaxed)
    if hopeless.all(0).any():
        return Outcome([], found, work)
    undecided = ~hopeless.any(0)
    free[places], take[places] = undecided, hopeless[0]
    if undecided.mean() <= BRANCHING.refixed:
        return Outcome([Node(float(bounds.max(0).min()), free, take, start)], found, work)
    weight = problem.interaction_sizes + 1e-3 * np.abs(problem.linear)
    doubt = 1.001 - relaxed.vectors[:, 0] ** 2
    move = int(np.argmax(np.where(undecided, weight * doubt, -1)))
    free[places[move]], made = False, take.copy()
    made[places[move]] = True
    children = [Node(bounds[0, move], free, take, start), Node(bounds[1, move], free, made, start)]
    return Outcome(children, found, work)


def gap_in_edges(state: SolveState, core: BinaryProblem) -> float:
    """The gap in typical edges. The nodes that a proof takes grow exponentially with it."""
    edge = core.interaction_sizes.sum() / max(core.graph.indices.size, 1) / 2
    return (state.bound - state.best_value) / max(edge, core.rounding_error) if edge else 0.0


class Tree:
    """Costs must be finite. `start` is from a relaxation of the same core."""

    def __init__(
        self, state: SolveState, core: BinaryProblem, start: WarmStart | None = None
    ) -> None:
        self._state, self._core, self.explored, self.work = state, core, 0, 0.0
        self.is_out_of_time = False
        free = ~core.no_moves()
        if (
            core.is_max_cut and not core.budget.capacity
        ):  # A choice is worth what its mirror image is.
            free[core.interaction_sizes.argmax()], start = False, None
        self._open = [Node(math.inf, free, core.no_moves(), start)]

    def _next_batch(self, size: int) -> list[Node]:
        nodes = self._open
        starts = {id(node.start): node.start.bytes for node in nodes if node.start}
        roomy = sum(starts.values()) + 2 * self._core.size * len(nodes) < BRANCHING.memory
        nodes.sort(key=lambda node: node.bound if roomy else -node.free.sum())
        self._open = nodes[:-size]
        return nodes[-size:]

    def _explore_all(self, tasks: list[tuple[Any, ...]]) -> list[Outcome]:
        """Side by side, unless their dense matrices would not fit together."""
        workers, size = self._state.run.workers, max(int(task[1].free.sum()) for task in tasks)
        if memory.fits(factor_bytes(size) * min(len(tasks), workers.threads)):
            return workers.locally(_explore, tasks)
        return [_explore(*task) for task in tasks]

    def grow(self, clock: Clock, work: Callable[[], float] = lambda: math.inf) -> None:
        """Until the answer is proved or good enough, or `work` entries are read in all."""
        state, core = self._state, self._core
        self.is_out_of_time = False
        size = (
            max(BRANCHING.batch, 4 * state.run.workers.threads) if clock.timed else BRANCHING.batch
        )
        while (
            self._open
            and self.work < work()
            and not (state.is_done or clock.expired or self.is_out_of_time)
        ):
            tasks: list[tuple[Any, ...]] = []
            for node in self._next_batch(size):
                rng = np.random.default_rng(
                    state.run.random_stream(Stream.BRANCHING, self.explored)
                )
                tasks.append((core, node, state.prune_threshold, rng, clock))
                self.explored += 1
            for outcome in self._explore_all(tasks):
                if outcome.found is not None:
                    state.offer(core, outcome.found)
                self._open += outcome.children
                self.is_out_of_time |= outcome.work == math.inf
                self.work += outcome.work if outcome.work < math.inf else 0
            self._open = [node for node in self._open if node.bound >= state.prune_threshold]
            if not self._open:
                state.add_bound(state.best_value)
            elif (highest := max(node.bound for node in self._open)) < math.inf:
                state.add_bound(core.round_down(highest))
