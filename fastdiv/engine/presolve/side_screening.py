"""Screen out most nodes of a problem with many sides, before the peel.

The peel's best case for a node supposes that all its open neighbours come to its side, so that it
gains by leaving them. With many sides that is far above any price, and the peel never starts.

But a node j needs only a few good sides, so the priced core may forgive it what the others
would cost. Of its weight to the screened nodes on another side, j is charged only up to a *level*:
what its best side loses, or what keeps its move from paying if that is less. A screened node can
then gain only its own side's weight, and its share of what its neighbours are charged for joining
it. At any levels the core's values are never below the true ones.
"""

from functools import partial

import numpy as np

from fastdiv.engine.core import Forgiveness, Screening
from fastdiv.engine.labelling import LabellingProblem
from fastdiv.engine.settings import WorkingSetSettings
from fastdiv.kernels import side_scores
from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.kernels.side_scores import AT_HOME, BEST, Sides
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock

_EARLY = 0.9  # Nodes are kept from this fraction of their price, which saves rounds.
_MOST_ROUNDS = 8
_BYTES = 48  # The tables take this much for each node that is kept and each side.


def _losses(problem: LabellingProblem, side: Sides, nodes: Ints) -> Floats:
    """Return what these nodes lose on each side. It is inf at home and where they may not go."""
    memory.require(_BYTES * nodes.size * problem.sides, "a table of nodes and sides")
    table = problem.adjacency.by_rows(partial(side_scores.losses, problem.terms, side), nodes)
    table[np.arange(nodes.size), problem.home[nodes]] = np.inf
    return table


def loss_to(problem: LabellingProblem, screened: Mask, nodes: Ints) -> Floats:
    """Return what these nodes lose to the screened ones on each side that they may be sent to."""
    beside_all = _losses(problem, problem.home, nodes)
    beside_rest = _losses(problem, problem.opened(screened), nodes)
    allowed = beside_all < np.inf
    return np.subtract(beside_all, beside_rest, out=np.zeros(allowed.shape), where=allowed)


def charged_shares(problem: LabellingProblem, screened: Mask, nodes: Ints, level: Floats) -> Floats:
    """Return the share of `loss_to` that is charged, by side and by node after a column of 0."""
    loss, share = loss_to(problem, screened, nodes), np.zeros((problem.sides, nodes.size + 1))
    np.divide(np.minimum(loss, level[nodes, None]), loss, out=share[:, 1:].T, where=loss > 0)
    return share


def screen(
    problem: LabellingProblem, threshold: Floats, tuned: WorkingSetSettings, clock: Clock
) -> Screening | None:
    """Screen out nodes whose best cases are at most `threshold`, in a problem that is not explicit.

    Returns None if too much of the graph would be left, or if memory or time is short.
    """
    own, usable = problem.scan(problem.home)[:, AT_HOME], problem.budget.affordable
    best, kept = np.where(usable, own, 0), usable & (own > _EARLY * threshold)
    charged, level = np.flatnonzero(kept), np.zeros(problem.size)
    place = (np.cumsum(kept) * kept).astype(np.uint32)
    has_time = partial(problem.has_time_for, charged.size, tuned, clock)
    if not (has_time() and memory.fits(_BYTES * charged.size * problem.sides)):
        return None
    enough = own[charged] - _EARLY * threshold[charged]
    least = _losses(problem, problem.home, charged).min(1)
    level[charged] = problem.round_up(np.minimum(least, enough))
    for _ in range(_MOST_ROUNDS):
        if problem.work_among(kept) > tuned.most_kept * problem.work_among() or not has_time():
            break
        screened = usable & ~kept
        others, share = np.flatnonzero(screened), charged_shares(problem, screened, charged, level)
        received = partial(side_scores.received, problem.terms, place, share)
        best[others] = own[others] + problem.adjacency.by_rows(received, others)
        if not (best[others] > threshold[others]).any():
            nodes, slack = np.flatnonzero(kept), np.zeros(problem.size)
            least = own[nodes] - problem.scan(problem.home, nodes)[:, BEST]
            slack[nodes] = np.where(least < np.inf, np.maximum(least - level[nodes], 0), 0)
            return Screening(kept, problem.round_up(best), Forgiveness(screened, level, slack))
        kept |= usable & (best > _EARLY * threshold)
    return None
