"""Check a certificate of fastdiv with NumPy and SciPy alone: `python checker.py plan.npz`.

A certificate holds a problem, a plan and multipliers. The multipliers add terms to the index that
are never negative on a plan that fits, until what remains is easy to maximise. Any multipliers give
a true bound, so none is trusted. fastdiv's docs/certificates.md describes the arrays.
"""

import itertools
import os
import sys
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from math import fsum, inf
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse import coo_array as Edges  # An edge is one entry w, in row u and column v.

Array = np.ndarray[Any, Any]
VERSION = 1
EPS, HUGE = 2.0**-52, 1e130  # EPS is twice the relative error of one operation.
SCALE = 64  # Slopes and shares are stored times this, so that a byte can hold one.
DENSE, RISK = 5000, 1e-12  # A larger matrix is not factorised, but tested with that risk.
DEPTH = 200  # Steps may be nested so deeply.
OVER = "the plan passes the budget, a quota or an exclusion"


def require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


class Certificate(dict[str, Array]):
    """The arrays of a file, by name."""

    def numbers(self, name: str, size: int, low: float, high: float, kind: type = float) -> Array:
        """Return an array of that size, or of any for -1. A step's missing array is all zeros."""
        require(name in self or name[0].isdigit(), f"it has no array {name!r}")
        array = self.get(name, np.zeros(int(size >= 0), int)).ravel()
        require(np.can_cast(array.dtype, kind, "same_kind"), f"{name!r} has the wrong type")
        require(size in (-1, array.size) or array.size == 1, f"{name!r} has the wrong size")
        array = array.astype(kind, copy=False)
        within = not array.size or low <= array.min() <= array.max() <= high  # NaN fails.
        require(within, f"{name!r} must lie between {low:g} and {high:g}")
        return array if size < 0 else np.broadcast_to(array, size)

    def mask(self, name: str, size: int) -> Array:
        return self.numbers(name, size, 0, 1, int) > 0


def read(path: str | os.PathLike[str]) -> Certificate:
    try:
        with zipfile.ZipFile(path) as archive:
            members, most = archive.infolist(), 100 * os.path.getsize(path) + 2**24
            require(sum(member.file_size for member in members) <= most, "it claims huge sizes")
            require({member.compress_type for member in members} <= {0, 8}, "it is not deflated")
            arrays = {m.filename: np.lib.format.read_array(archive.open(m)) for m in members}
    except Exception as error:
        raise ValueError(f"it cannot be read as an .npz file: {error}") from error
    return Certificate({name.removesuffix(".npy"): array for name, array in arrays.items()})


def around(edges: Edges, x: Array) -> Array:
    """Return each node's sum of w x over its neighbours."""
    return np.reshape(edges @ x + edges.T @ x, x.shape)


def scaled(edges: Edges, x: Array, factor: float) -> Edges:
    return Edges((factor * edges.data * x[edges.row] * x[edges.col], edges.coords), edges.shape)


def by_rank(edges: Edges, file: Certificate, step: str) -> tuple[Edges, Edges]:
    """Return the edges that have a ranked end, with the lower rank as u, and the other edges."""
    rank = file.numbers(step + "rank", edges.shape[0], 0, 2**15, int)
    (u, v), w, order = edges.coords, edges.data, (rank - 1).astype(np.uint16)  # 0 comes last.
    at_u, at_v = order[u], order[v]
    swap, rest = (v - u) * (at_v < at_u), np.minimum(at_u, at_v) >= 2**15
    ranked = Edges((w * ~rest, (u + swap, v - swap)), edges.shape)
    return ranked, Edges((w[rest], (u[rest], v[rest])), edges.shape)


class Limits(NamedTuple):
    """The costs and the limits, in whole units. Nodes that are `included` are paid for already."""

    cost: Array
    group: Array
    room: Array  # This has each group's quota, and last the budget.
    included: Array

    def spending(self, nodes: Array) -> Array:
        by_group = np.bincount(self.group[nodes], self.cost[nodes], self.room.size - 1)
        return np.append(by_group, by_group.sum())

    def charges(self, file: Certificate, step: str) -> tuple[float, Array, float]:
        """Return price (limit - spending) >= 0 as a constant less charges, and the capacity."""
        price = file.numbers(step + "price", self.room.size, 0, HUGE)
        fits = self.cost <= np.minimum(self.room[self.group], self.room[-1])
        room = np.minimum(self.room, self.spending(fits))
        room = np.minimum(room, min(room[-1], room[:-1].sum()))
        charge = np.where(fits, self.cost * (price[self.group] + price[-1]), inf)
        return fsum(price * room) * (1 + 8 * EPS) + 8 * EPS * charge[fits].sum(), charge, room[-1]


def is_definite(matrix: sp.csr_array, spike: Array) -> bool:
    """Return True only if the symmetric matrix + spike spikeᵀ has no negative eigenvalue."""
    if (n := spike.size) <= DENSE:  # The margin covers a factorisation's rounding (Rump 2006).
        dense = scipy.linalg.blas.dsyr(1.0, spike, a=matrix.toarray().T, overwrite_a=True)
        dense[np.diag_indices(n)] -= (n + 8) * EPS * np.abs(dense.diagonal()).sum()
        factor, failed = scipy.linalg.lapack.dpotrf(dense, overwrite_a=True)
        return not failed and bool(np.isfinite(factor.diagonal()).all())
    # Conjugate gradients with positive steps never shrink the residual along an eigenvector of a
    # negative eigenvalue. Four Gaussian vectors have less than `least` along it only by RISK.
    residual = direction = np.random.default_rng().standard_normal((n, 4))
    least, squared = (8 * RISK) ** 0.25, np.vdot(residual, residual)
    rounding = ((np.diff(matrix.indptr) + 8.0) ** 2 @ matrix.power(2).sum(1)) ** 0.5
    rounding += (n + 8) * spike @ spike
    for _ in range(20_000):
        image = matrix @ direction + np.outer(spike, spike @ direction)
        step = squared / np.vdot(direction, image)
        least -= EPS * (step * rounding + 8) * (np.linalg.norm(direction) + squared**0.5)
        residual = residual - step * image
        before, squared = squared, np.vdot(residual, residual)
        if not (step > 0 and 0 < least <= squared**0.5):
            break
        direction = residual + squared / before * direction
    return bool(step > 0 and squared**0.5 < least)


def core_bound(pairs: Edges, share: Array, file: Certificate, step: str) -> tuple[float, float]:
    """Bound Σ w z_u z_v where z_0 is 1 and Σ share z is from -1 to 1. Also return the risk."""
    # Any three nodes, each with any sign, have 1 + ab + bc + ca >= 0.
    n, multiplier = share.size, file.numbers(step + "multiplier", -1, 0, HUGE)[:, None]
    corner = file.numbers(step + "corner", 3 * multiplier.size, 0, n - 1, int).reshape(-1, 3)
    sign = 2 * file.mask(step + "sign", corner.size).reshape(-1, 3) - 1
    terms = np.append(pairs.data, multiplier * sign * np.roll(sign, 1, 1))
    ends = np.append(pairs.row, corner), np.append(pairs.col, np.roll(corner, 1, 1))
    # Adding penalty (1 - (Σ share z)²) >= 0 and diagonal (1 - z²) = 0 leaves a constant less z M z.
    penalty = file.numbers(step + "penalty", 1, 0, HUGE)[0]
    diagonal, spike = file.numbers(step + "diagonal", n, -HUGE, HUGE), penalty**0.5 * share
    scale = np.maximum(np.abs(diagonal) + spike**2, HUGE**-2) ** -0.5
    half = scaled(Edges((terms, ends), (n, n)), scale, -0.5).tocsr()
    if not is_definite(half + half.T + sp.diags_array(diagonal * scale**2), spike * scale):
        return fsum(np.abs(pairs.data)), 0.0
    sizes = np.abs(terms).sum() + np.abs(diagonal).sum() + (penalty**0.5 + np.abs(spike).sum()) ** 2
    rounding = (3 * multiplier.size + 32) * EPS * sizes
    return fsum([*diagonal, *multiplier.ravel(), penalty, rounding]), RISK * (n > DENSE)


class Quadratic(NamedTuple):
    """The index as constant + Σ field z + Σ w z_u z_v, with z = 1 for a chosen node and else -1."""

    constant: float
    field: Array
    edges: Edges
    limits: Limits

    def restricted(self, z: Array) -> "Quadratic":
        """Return the problem over the nodes whose z is 0, with the others fixed at their z."""
        (u, v), (cost, group, room, included), free = self.edges.coords, self.limits, z == 0
        pull, kept, place = around(self.edges, z), free[u] & free[v], np.cumsum(free) - 1
        edges = Edges((self.edges.data[kept], (place[u[kept]], place[v[kept]])), (free.sum(),) * 2)
        limits = Limits(cost[free], group[free], room - self.limits.spending(z > 0), included[free])
        constant = self.constant + fsum(z * (self.field + pull / 2))
        return Quadratic(constant, (self.field + pull)[free], edges, limits)

    def relaxed(self, file: Certificate, step: str, guess: Array) -> tuple[float, float, Array]:
        """Return a bound, its risk, and how far it falls if a node leaves its guess."""
        n, (worth, charge, most) = guess.size, self.limits.charges(file, step)
        core, included = file.mask(step + "core", n) & (charge < inf), self.limits.included
        # At a ranked end a with the guess g, w a b <= w g b + |w| (1 - g a).
        ranked, rest = by_rank(self.edges, file, step)
        size = np.bincount(ranked.row, np.abs(ranked.data), n)
        field = self.field + ranked.T @ guess - guess * size
        # For any slope t, w a b <= (1 - |t|) w a b + |w t| + t (|w| a - w b).
        (u, v), w = rest.coords, rest.data
        slope = file.numbers(step + "slope", w.size, -2 * SCALE, 2 * SCALE) / SCALE
        field += np.bincount(u, np.abs(w) * slope, n) - np.bincount(v, w * slope, n)
        left, inside = w * (1 - np.abs(slope)), core[u] & core[v]
        size = size + np.bincount(u, np.abs(w * slope) + np.abs(left) * ~inside, n)
        # A node adds gain (z + 1) / 2 - field. Outside the core, it takes its better z.
        gain, place, count = 2 * field - charge, np.cumsum(core), int(core.sum()) + 1
        parts = np.select([core, included], [gain / 2, gain], np.maximum(gain, 0)) - field + size
        loss = np.where(core, 0, np.maximum(guess * np.where(included, inf, gain), 0))
        # In the core, a field is an edge to a further node 0.
        ends = np.append(place[u[inside]], place[core]), np.pad(place[v[inside]], (0, count - 1))
        pairs = Edges((np.append(left[inside], gain[core] / 2), ends), (count, count))
        capacity = max(file.numbers(step + "capacity", 1, 0, HUGE)[0], most, 1)
        share = self.limits.cost[core] / capacity
        top, risk = core_bound(pairs, np.append(fsum(share) - 1, share), file, step)
        return fsum([self.constant, worth, top, *parts.tolist()]), risk, loss

    def bound(self, file: Certificate, steps: Iterator[int], depth: int = 0) -> tuple[float, float]:
        """Return a bound and its risk, from the next step and from those that it leads to."""
        require(depth < DEPTH, "its steps are nested too deeply")
        if (self.limits.room < 0).any():
            return -inf, 0.0
        step, n = f"{next(steps)}.", self.field.size
        if not n:
            return self.constant, 0.0
        guess, fixed = 2.0 * file.mask(step + "guess", n) - 1, file.mask(step + "fixed", n)
        own, risk, loss = self.relaxed(file, step, guess)
        split = np.flatnonzero(file.mask(step + "split", n))[:1]
        if not (fixed.any() or split.size):
            return own, risk
        # A plan leaves the guess at some fixed node, or else it is in one of the branches.
        found, z = [(own - loss[fixed].min(initial=inf), risk)], fixed * guess
        for side in (-1, 1)[: 1 + split.size]:
            z[split] = side
            found.append(self.restricted(z).bound(file, steps, depth + 1))
        return min(own, max(found)[0]), sum(risk for _, risk in found)


class Found(NamedTuple):
    """A plan's index, and a bound. Two plans differ by a signed sum of some `terms`."""

    value: float
    bound: float
    risk: float
    terms: tuple[Array, Array]


def with_scores(file: Certificate, edges: Edges, limits: Limits) -> Found:
    """Check a problem whose exposures are numbers, which a chosen node negates."""
    old, chosen = file.numbers("exposure", n := edges.shape[0], -1, 1), file.mask("plan", n)
    shift, chance = file.numbers("max_shift", n, 0, inf), file.numbers("acceptance", n, 0, 1)
    change, strength = np.clip(-2 * old, -shift, shift), around(edges, np.ones(n))
    mean, variance = old + (p := chance * chosen) * change, p * (1 - p) * change**2
    squares = np.bincount(edges.row, edges.data * (mean[edges.row] - mean[edges.col]) ** 2)
    # The expected exposure is middle + half z, and its expected square old² + rise (1 + z).
    half = chance * change / 2
    middle, rise, pairs = old + half, half * (2 * old + change), scaled(edges, half, -2)
    pull = around(edges, middle)
    constant, field = strength * (old**2 + rise) - middle * pull, strength * rise - 2 * half * pull
    bound = Quadratic(fsum(constant), field, pairs, limits).bound(file, itertools.count())
    terms = 2 * (field - around(pairs, np.ones(n))), 4 * pairs.data
    return Found(fsum(squares) + fsum(strength * variance), *bound, terms)


def with_labels(file: Certificate, edges: Edges, limits: Limits) -> Found:
    """Check a problem whose exposures are sides. An edge is worth 4 w unless its ends share one."""
    nodes, links, last = np.arange(n := edges.shape[0]), 4 * edges.tocsr(), file["sides"].item() - 1
    allowed, chance = file.mask("to", last + 1), file.numbers("acceptance", n, 0, 1)
    old, new, guess = (file.numbers(x, n, 0, last, int) for x in ("exposure", "plan", "0.guess"))
    require(allowed[new[new != old]].all(), "the plan uses a side that is not allowed")
    require((edges.data >= 0).all(), "sides that are labels take no negative weights")

    def table(amount: Array, side: Array, node: Array = nodes) -> sp.csr_array:
        some = amount != 0
        return sp.csr_array((amount[some], (node[some], side[some])), (n, allowed.size))

    ends, whole = table(chance, new) + (stays := table(1 - chance, old)), fsum(links.sum(1))
    value = whole - fsum((ends * (links @ ends)).sum(1))
    # Where one end declines, the other's loss is linear. The pairs hold for when both accept.
    linear = sp.csr_array(((beside := links @ stays) + links.T @ stays) * chance[:, None])
    ranked, rest = by_rank(pairs := scaled(edges, chance, 4), file, "0.")
    # Shares >= 0 that add up to at most 1 give [a = b] >= Σ share ([a = side] + [b = side] - 1).
    # At a ranked end, its guess is the one side.
    side = file.numbers("0.side", 3 * rest.nnz, 0, last, int)
    used = np.flatnonzero((share := file.numbers("0.share", side.size, 0, SCALE)) > 0)
    share, side, edge = share[used], side[used], used // 3
    share = share * rest.data[edge] / np.maximum(np.bincount(edge, share)[edge], SCALE)
    size, u, v = np.bincount(ranked.row, ranked.data, n), rest.row[edge], rest.col[edge]
    loss = linear + table(size, guess) + table(ranked.data, guess[ranked.row], ranked.col)
    loss += table(share, side, u) + table(share, side, v)
    at_home, worth, charge, _ = (loss * table(np.ones(n), old)).sum(1), *limits.charges(file, "0.")
    away = (loss + table(np.full(n, inf), old))[:, allowed].min(1).toarray().ravel() + charge
    lost = np.where(limits.included, away, np.minimum(at_home, away)) - np.bincount(u, share, n)
    bound = fsum([whole, worth, *(size - lost - (stays * beside).sum(1)).tolist()])
    return Found(value, bound, 0.0, (linear.data, pairs.data))


@dataclass(frozen=True)
class Verdict:
    """What a certificate proves. `risk` is the chance that its `upper_bound` is too low."""

    problem: str
    budget: float
    cost: float
    diversity: float
    upper_bound: float
    gap: float
    optimal: bool
    risk: float
    solver_gap: float | None  # This is the solver's own claim, which is not checked.

    def __str__(self) -> str:
        return "\n".join(f"{name:<13}{value}" for name, value in vars(self).items())


@np.errstate(all="ignore")
def check(file: Certificate) -> Verdict:
    """Recompute the plan's index, its cost and the bound. A fault raises ValueError."""
    require(file.numbers("version", 1, 0, inf)[0] == VERSION, "it needs a later checker")
    exposure = file.numbers("exposure", -1, -HUGE, HUGE)
    v = file.numbers("target", -1, 0, (n := exposure.size) - 1, int)
    w = file.numbers("weight", v.size, -HUGE, HUGE)
    degree = file.numbers("degree", n, 0, v.size, int)
    require(n and degree.sum() == v.size, "the degrees do not match the edges")
    require(((u := np.repeat(np.arange(n), degree)) != v).all(), "a node is linked to itself")
    edges = Edges((w, (u, v)), (n, n))
    if file.mask("feeds", 1)[0]:  # Each u reads v. The shares of a pair's two feeds add up.
        require((w > 0).all(), "feeds need positive weights")
        w, ways = np.maximum(w / np.bincount(u, w, n)[u], 1e-300), ((u < v, u, v), (v < u, v, u))
        edges = Edges(sum(sp.csr_array((w[k], (a[k], b[k])), (n, n)) for k, a, b in ways))
    included, excluded = file.mask("include", n), file.mask("exclude", n)
    cost = np.where(excluded, inf, file.numbers("cost", n, 0, inf))
    given, sides = file.numbers("limits", -1, 0, inf), file.numbers("sides", 1, 0, 2**16, int)[0]
    group = file.numbers("group", n, 0, given.size - 2, int)
    # Costs may pass a limit by 1e-12 of it, so that 0.1 + 0.2 fits in 0.3.
    room = np.minimum(given, min(given[-1], cost[cost < inf].sum())) * (1 + 2e-12)
    real = Limits(cost, group, room, included)
    chosen = file.numbers("plan", n, 0, 2**16, int) != (exposure if sides else 0)
    require(chosen[included].all(), "the plan leaves out a node that is included")
    require((real.spending(chosen) <= room * (1 + n * EPS)).all(), OVER)
    # A plan still fits if costs and limits are rounded down to any unit. Sums are then exact.
    unit, cost_unit = file.numbers("units", 2, 0, HUGE)
    counts, most = np.floor(cost / cost_unit * (1 + 8 * EPS)), np.floor(room / cost_unit)
    require(most.max() <= 2**52, "the unit of cost is too small")
    most -= real._replace(cost=counts).spending(included)
    limits = Limits(np.where(included, 0, counts), group, most, included)
    value, bound, risk, terms = (with_labels if sides else with_scores)(file, edges, limits)
    # An edge's terms add up to under 64 |w| reach². None passes through more roundings than a few
    # for each edge of a node, and one for each level of steps.
    reach = 1 if sides else np.abs(exposure).max()
    longest = 4 * (degree + np.bincount(v, minlength=n)).max() + 2 * DEPTH
    error = longest * EPS * 32 * reach**2 * np.abs(edges.data).sum() + 1e-200
    require((bound := bound + error) + error >= value, OVER)
    if unit:  # All indices lie whole multiples of the unit apart, or within `off` of that.
        off = sum(np.abs(x - unit * np.rint(x / unit)).sum() for x in terms)
        bound = min(bound, value + unit * np.floor((bound + 2 * error + off - value) / unit) + off)
    bound = value if bound - value <= min(4 * error, unit / 2 or inf) else float(bound)
    optimal = not risk and bound - value <= min(1e-9 * abs(value), unit / 2 or inf)
    gap = float((bound - value) / np.abs(bound)) if bound > value else 0.0
    barred = sides - file.mask("to", sides).sum()
    problem = f"{n} nodes, {edges.nnz} edges, {np.isfinite(given[:-1]).sum()} quotas, "
    problem += f"{included.sum()} included, {excluded.sum()} excluded, {barred} sides barred"
    claim = next(iter(file.numbers("solver_gap", -1, 0, inf).tolist()), None)
    spending = float(given[-1]), fsum(cost[chosen])
    return Verdict(problem, *spending, value, bound, gap, bool(optimal), risk, claim)


if __name__ == "__main__":
    try:
        require(len(sys.argv) == 2, "name one file, as in: python checker.py plan.npz")
        print(check(read(sys.argv[1])))
    except ValueError as error:
        sys.exit(f"The certificate cannot be verified: {error}")
