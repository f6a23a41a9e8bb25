"""Local search, annealing and the concave relaxation on a graph of pairs that is not built."""

import numpy as np

from fastdiv.engine.budget import Budget
from fastdiv.engine.core import Cooling
from fastdiv.engine.pairs import Pairs
from fastdiv.engine.search.annealing import cool
from fastdiv.engine.search.side_search import ledger_for
from fastdiv.engine.settings import Settings
from fastdiv.kernels import views as kernels
from fastdiv.kernels.arrays import Floats, Mask
from fastdiv.kernels.side_scores import Sides, Terms
from fastdiv.runtime.clock import Clock

_RANDOM = 2**16  # So many random numbers are reused, from a new offset in each sweep.
_NEVER = 2**62  # A node that cannot be bought rests for so many sweeps.


def shifts(terms: Terms, share: Floats) -> Floats:
    """Return, for each side, how far each node's expected fraction there is from that at home."""
    moved = share.T.copy()
    moved[terms.home, np.arange(terms.home.size)] -= 1
    return moved * terms.chance


def views_at(pairs: Pairs, terms: Terms, side: Sides) -> kernels.Views:
    """Return what the readers see while the nodes are on these sides."""
    share, age = np.zeros(terms.worth.shape), np.zeros(side.size + 1, np.int64)
    share[np.arange(side.size), side] = 1
    seen = [
        pairs.factor * kernels.views_of(pairs.read_by, row) for row in shifts(terms, share)[:-1]
    ]
    return kernels.Views(*pairs.read_by, pairs.factor, pairs.own, share, np.array(seen), age)


def walk(
    views: kernels.Views,
    terms: Terms,
    budget: Budget,
    gains: Floats,
    bend: Floats | None,
    cooling: Cooling,
    settings: Settings,
    clock: Clock,
) -> Floats:
    """Anneal from the `views`, whose moves have these `gains`, and return the nodes' fractions.

    With a `bend`, climb without noise instead; see `kernels.views.Walk`.
    """
    rng, n, tuned = np.random.default_rng(cooling.seed), gains.size, settings.pairs
    moved = views.share[np.arange(n), terms.home] < 1
    ledger, leeway = ledger_for(budget, moved, gains, settings.sides.leeway, 1.0)
    state = kernels.Walk(
        np.zeros(n) if bend is None else bend,
        rng.gumbel(size=_RANDOM) if bend is None else np.zeros(1),
        tuned.patience,
        np.where(budget.affordable & (terms.chance > 0), 0, _NEVER),
        budget.cost / leeway,
        budget.group,
        ledger,
        np.empty(terms.worth.shape[1]),
    )

    def sweep(heats: Floats, ends: Mask) -> None:
        kernels.sweeps(views, terms, state, rng.integers(_RANDOM, size=heats.size), heats)

    cool(sweep, (views.indices.size + n) * len(views.seen), cooling, settings, clock)
    return views.share
