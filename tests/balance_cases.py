"""Small problems of balance, with a plain loop over the readers and brute force to judge them."""

from dataclasses import dataclass
from itertools import product

import numpy as np

import fastdiv as fd
from tests.cases import COSTS, EXPOSURES, WEIGHTS


def views(reads):
    """The share of each node in what each reader sees."""
    rows = []
    for reader, weights in enumerate(np.abs(reads)):
        if count := np.count_nonzero(weights):
            row = weights / weights.sum() * count / (count + 1)
            row[reader] = 1 / (count + 1)
            rows.append(row)
    return np.array(rows).reshape(-1, len(reads))


def balances(reads, exposure, sides=0):
    found = []
    for row in views(reads):
        if sides:
            shares = np.array([row[exposure == side].sum() for side in range(sides)])
            found.append(sides / (sides - 1) * (1 - shares @ shares))
        else:
            found.append(row @ (exposure - row @ exposure) ** 2)
    return np.array(found)


def lopsided(reads, exposure, sides=0):
    marks = [exposure == side for side in range(sides)] or [exposure < 0, exposure > 0]
    return np.array([max(row[x].sum() for x in marks) > 0.8 - 1e-12 for row in views(reads)])


@dataclass
class Case:
    reads: np.ndarray
    feed: str | None
    exposure: np.ndarray
    sides: int
    cost: np.ndarray
    budget: float
    acceptance: np.ndarray
    max_shift: np.ndarray | None
    limits: dict

    def network(self, graph=None):
        """The network, or one with the same nodes on another graph."""
        scores = {x: x for x in self.exposure.tolist()}
        return fd.Network(
            (self.reads.T if self.feed == "target" else self.reads) if graph is None else graph,
            self.exposure,
            sides=list(range(self.sides)) or (scores if len(scores) <= 2 else None),
            cost=self.cost,
            acceptance=self.acceptance,
            max_shift=self.max_shift,
            feed=self.feed if graph is None else None,
        )

    def pairs(self):
        """The explicit graph on which the index is the mean balance."""
        seen, sides = views(self.reads), self.sides or 2
        both = np.triu(seen.T @ seen, 1) * sides / (2 * (sides - 1) * max(len(seen), 1))
        return both + both.T

    def value(self, exposure):
        """The mean balance, over every outcome of who accepts."""
        exposure, total = np.asarray(exposure), 0.0
        changed = np.flatnonzero((exposure != self.exposure) & (self.acceptance < 1))
        for accepts in product([True, False], repeat=changed.size):
            outcome, declined = exposure.copy(), changed[~np.array(accepts, bool)]
            outcome[declined] = self.exposure[declined]
            chance = np.where(accepts, self.acceptance[changed], 1 - self.acceptance[changed])
            each = balances(self.reads, outcome, self.sides)
            total += chance.prod() * each.sum() / max(each.size, 1)
        return total

    def targets(self, node):
        old = self.exposure[node]
        if self.sides:
            return [side for side in self.limits.get("to", range(self.sides)) if side != old]
        shift = 2 if self.max_shift is None else self.max_shift[node]
        return [np.clip(-old, old - shift, old + shift)]

    def fits(self, chosen, budget=None):
        """Whether each row of marks is within the limits."""
        spent = np.where(chosen, self.cost, 0)
        fits = spent.sum(-1) <= (self.budget if budget is None else budget) * (1 + 1e-12)
        fits &= (spent < np.inf).all(-1)
        fits &= chosen[..., self.limits.get("include", [])].all(-1)
        fits &= ~chosen[..., self.limits.get("exclude", [])].any(-1)
        for group, most in self.limits.get("quota", {}).items():
            fits &= spent[..., self.limits["by"] == group].sum(-1) <= most * (1 + 1e-12)
        return fits

    def all_plans(self):
        """The marks of the chosen nodes and the expected value, for every plan."""
        n, p, pairs = self.exposure.size, self.acceptance, self.pairs()
        options = [[self.exposure[i], *self.targets(i)] for i in range(n)]
        picks = np.array(list(product(*(range(len(each)) for each in options))))
        new = np.column_stack([np.array(options[i])[picks[:, i]] for i in range(n)])
        if not self.sides:
            mean, square = (p * new**k + (1 - p) * self.exposure**k for k in (1, 2))
            return picks > 0, square @ pairs.sum(1) - ((mean @ pairs) * mean).sum(1)
        there = (p * (new == s) + (1 - p) * (self.exposure == s) for s in range(self.sides))
        return picks > 0, 2 * pairs.sum() - 2 * sum(((x @ pairs) * x).sum(1) for x in there)

    def optimum(self, budget=None):
        chosen, values = self.all_plans()
        return values[self.fits(chosen, budget)].max()


def seeded(seed, limited=True):
    rng = np.random.default_rng(seed)

    def pick(options):
        return list(options)[rng.integers(len(options))]

    sides, feed = pick([0, 0, 0, 2, 3, 4]), pick([None, None, "both", "source", "target"])
    n = int(rng.integers(2, 8 if sides > 2 else 12))
    reads = WEIGHTS[pick(["unit", "whole", "real"])](rng, (n, n)) * pick([1, 1, 1e-9, 1e9])
    reads = reads * (rng.random((n, n)) < pick([0.15, 0.3, 0.5, 0.9])) * (1 - np.eye(n))
    if feed in (None, "both"):
        reads = np.triu(reads) + np.triu(reads).T
    exposure = rng.integers(sides, size=n) if sides else EXPOSURES[pick(EXPOSURES)](rng, n)
    cost = COSTS[pick([*COSTS, "unit"])](rng, n)
    budget = round(pick([0, 0.2, 0.3, 0.4, 0.5, 1]) * cost[cost < np.inf].sum(), 1)
    acceptance = pick([np.ones(n), np.ones(n), rng.random(n), rng.choice([0, 0.5, 1], n)])
    shift = None if sides else pick([None, None, rng.uniform(0, 2, n), rng.choice([0, 0.5, 2], n)])
    case = Case(reads, feed, exposure, sides, cost, budget, acceptance, shift, {})
    if limited and sides > 2 and rng.random() < 0.4:
        case.limits["to"] = rng.permutation(sides)[: rng.integers(1, sides)].tolist()
    if limited and rng.random() < 0.4:
        case.limits["exclude"] = [0]
    if limited and rng.random() < 0.4 and cost[1] <= budget and case.targets(1):
        case.limits["include"] = [1]
    if limited and rng.random() < 0.4:
        case.limits |= {"by": (np.arange(n) + 1) % 3, "quota": {1: float(rng.integers(3))}}
    return case


def planted(rng, n, sides):
    """A network and a budget at which every reader can see all sides in equal shares."""
    side = np.arange(n) % sides
    readers = np.flatnonzero(rng.random(n) < 0.7)
    each, popular = rng.zipf(2, readers.size).clip(max=20), rng.permutation(n // sides)
    source, target = [], []
    for reader, count in zip(readers, each, strict=True):
        rows = popular[np.unique((rng.random(count + 1) ** 3 * popular.size).astype(int))]
        rows = np.append(rows[rows != reader // sides], reader // sides)
        seen = (rows[:, None] * sides + np.arange(sides)).ravel()
        source += [reader] * seen.size
        target += seen.tolist()
    moved = rng.random(n) < rng.uniform(0.02, 0.3)
    start = np.where(moved, (side + rng.integers(1, sides, n)) % sides, side)
    cost = rng.lognormal(size=n) if rng.random() < 0.5 else np.ones(n)
    labels = list(range(sides))
    net = fd.Network.from_edges(source, target, start, sides=labels, cost=cost, feed="source")
    return net, cost[moved].sum()
