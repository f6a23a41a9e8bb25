"""Problems with three or more sides, and their optima by enumeration and dynamic programming.

Nothing here uses the package's arithmetic: the index is 4 times the weight of each edge, times the
probability that its ends are on different sides.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from hypothesis import strategies as st

import fastdiv as fd
from tests import cases, naive

WEIGHTS = {name: cases.WEIGHTS[name] for name in ("unit", "whole", "real")} | {
    "tenths": lambda rng, size: rng.choice([0.1, 0.2, 0.7], size),
    "spread": lambda rng, size: 10 ** rng.uniform(-3, 3, size),
}
CHANCES = {
    "sure": lambda rng, n: None,
    "halves": lambda rng, n: rng.choice([0, 0.5, 0.5, 1], n),
    "tenths": lambda rng, n: rng.choice([0.3, 0.9, 1], n),
    "real": lambda rng, n: rng.random(n),
}
SHAPES = [(3, 8), (4, 7), (3, 6), (5, 6), (6, 5), (9, 4), (4, 4), (3, 2), (17, 3), (3, 1)]
"""Sides and nodes. Kernels take the sides in blocks of 8, so some have more."""


@dataclass
class SideCase:
    weights: np.ndarray | sp.csr_array
    side: np.ndarray
    sides: int
    cost: np.ndarray
    budget: float
    acceptance: np.ndarray | None = None
    to: list | None = None
    by: np.ndarray | None = None
    """The groups of `quota`. None stands for the old sides."""
    quota: dict = field(default_factory=dict)
    include: list = field(default_factory=list)
    exclude: list = field(default_factory=list)

    @property
    def values(self):
        return {"cost": self.cost, "acceptance": self.acceptance, "sides": list(range(self.sides))}

    def network(self):
        return fd.Network(self.weights, self.side, **self.values)

    @property
    def options(self):
        by = None if self.by is None else dict(enumerate(self.by.tolist()))
        limits = {"quota": self.quota, "include": self.include, "exclude": self.exclude}
        return {
            name: value for name, value in (limits | {"to": self.to, "by": by}).items() if value
        }

    @property
    def group(self):
        return self.side if self.by is None else self.by

    @property
    def tolerance(self):
        return 1e-11 * self.weights.sum()

    @cached_property
    def edges(self):
        upper = sp.triu(sp.csr_array(self.weights)).tocoo()
        return upper.row, upper.col, upper.data

    def apart(self, i, j, a, b):
        """The probability that nodes i and j end on different sides, if offered a and b."""
        if self.acceptance is None:
            return a != b
        p, q, s, t = self.acceptance[i], self.acceptance[j], self.side[i], self.side[j]
        first_goes = q * (a != b) + (1 - q) * (a != t)
        return p * first_goes + (1 - p) * (q * (s != b) + (1 - q) * (s != t))

    def index(self, offered):
        """The expected index, of one labelling or of each row."""
        i, j, weight = self.edges
        return 4 * (weight * self.apart(i, j, offered[..., i], offered[..., j])).sum(-1)

    def allows(self, offered, budget=None):
        """Whether one labelling, or each row, is within all limits."""
        moved, budget = offered != self.side, self.budget if budget is None else budget
        cost = np.where(moved, self.cost, 0)
        fine = naive.fits(cost.sum(-1), budget) & np.isfinite(cost.sum(-1))
        for group, most in self.quota.items():
            fine &= naive.fits(cost[..., self.group == group].sum(-1), most)
        if self.to:
            fine &= (np.isin(offered, self.to) | ~moved).all(-1)
        return fine & moved[..., self.include].all(-1) & ~moved[..., self.exclude].any(-1)

    @cached_property
    def table(self):
        """Every labelling that is allowed at some budget, with its cost and its index."""
        every = np.indices((self.sides,) * self.side.size, np.int8).reshape(self.side.size, -1).T
        every = every[self.allows(every, np.inf)]
        return every, np.where(every != self.side, self.cost, 0).sum(1), self.index(every)

    def optimum(self, budget=None):
        _, spent, index = self.table
        return index[naive.fits(spent, self.budget if budget is None else budget)].max()


def side_case(seed, shape=None):
    """A case in which each option is on at random. Sides may be empty, and nodes isolated."""
    rng = np.random.default_rng(seed)

    def pick(options):
        return list(options)[rng.integers(len(options))]

    sides, n = shape or pick(SHAPES[:4] + SHAPES)
    upper = pick(WEIGHTS.values())(rng, (n, n)) * (rng.random((n, n)) < pick([0.2, 0.5, 0.8, 1]))
    upper = np.triu(upper, 1) * pick([1.0, 1.0, 1.0, 1e-9, 1e9])
    side = rng.choice(sides, n, p=rng.dirichlet(np.full(sides, pick([0.2, 1, 5]))))
    cost = pick([cases.COSTS["unit"], *cases.COSTS.values()])(rng, n)
    free = pick([0, 0.2, 0.3, 0.3, 0.4, 0.5, 0.7, 1]) * cost[np.isfinite(cost)].sum()
    free = float(round(free, pick([0, 1, 9])))
    case = SideCase(upper + upper.T, side, sides, cost, free)
    case.acceptance = pick([CHANCES["sure"], *CHANCES.values()])(rng, n)
    if rng.random() < 0.4:
        case.to = rng.permutation(sides)[: rng.integers(1, sides)].tolist()
    if rng.random() < 0.4:
        role = rng.choice(3, n, p=[0.6, 0.25, 0.15])
        may_go = np.isfinite(cost) & [case.to != [own] for own in side.tolist()]
        case.include = np.flatnonzero((role == 1) & may_go).tolist()
        case.exclude = np.flatnonzero(role == 2).tolist()
        case.budget += float(cost[case.include].sum())
    if rng.random() < 0.4:
        case.by = pick([None, rng.integers(2, size=n)])
        for group in np.unique(case.group[rng.random(n) < 0.6]).tolist():
            paid = cost[case.include][case.group[case.include] == group].sum()
            case.quota[group] = cases.as_quota(paid + pick([0, 0.3, 0.5, 0.7]) * free, cost)
    return case


seeds = st.integers(0, 2**32)
side_cases = st.builds(side_case, seeds)


def band_case(seed, n, width, sides, budget, weights="real", costs=False, chances="sure", **limits):
    """A band graph with runs of nodes on one side, in which some nodes have far heavier edges."""
    rng, second = np.random.default_rng(seed), np.repeat(np.arange(n), width)
    first = second - np.tile(np.arange(1, width + 1), n)
    kept = (first >= 0) & (rng.random(first.size) < 0.9)
    first, second, fame = first[kept], second[kept], rng.lognormal(0, 0.7, n)
    weight = fame[first] * fame[second] * rng.lognormal(0, 0.3, first.size)
    weight = {"real": weight, "whole": np.ceil(2 * weight), "unit": np.ones(first.size)}[weights]
    upper = sp.csr_array((weight, (first, second)), (n, n))
    side = rng.integers(sides, size=n)[np.cumsum(rng.random(n) < 0.2) % n]
    cost = rng.choice([0, 1, 2, 3, np.inf], n, p=[0.01, 0.35, 0.3, 0.3, 0.04]) if costs else 1.0
    cost = np.ones(n) * cost
    cost[limits.get("include", [])] = 1
    return SideCase(upper + upper.T, side, sides, cost, budget, CHANCES[chances](rng, n), **limits)


def band_optimum(case):
    """The largest index of a band graph with whole costs, and at most one quota.

    The table has an axis for the side of each of the last few nodes, one for what may be spent, and
    one for what the quota's group may.
    """
    lower, count = sp.tril(case.weights).tocsr(), case.sides
    width, offers = int((case.edges[1] - case.edges[0]).max()), np.arange(count)
    ((group, quota),) = case.quota.items() or [(-1, 0)]
    limits = int(case.budget) + 1, int(quota) + 1
    table = np.zeros((count,) * width + limits)
    for i, home in enumerate(case.side):
        edges = np.zeros((count,) * (width + 1))
        row = slice(lower.indptr[i], lower.indptr[i + 1])
        for j, weight in zip(lower.indices[row], lower.data[row], strict=True):
            shape = [1] * width + [count]
            shape[width - (i - j)] = count
            edges += 4 * weight * case.apart(j, i, offers[:, None], offers).reshape(shape)
        best = (table[..., None, :, :] + edges[..., None, None]).max(0)
        table = np.full_like(best, -np.inf)
        a, b = case.cost[i], case.cost[i] if case.group[i] == group else 0
        if a < limits[0] and b < limits[1] and i not in case.exclude:
            a, b, to = int(a), int(b), case.to or slice(None)
            table[..., to, a:, b:] = best[..., to, : limits[0] - a, : limits[1] - b]
        table[..., home, :, :] = -np.inf if i in case.include else best[..., home, :, :]
    return table[..., -1, -1].max()
