"""A ceiling on the largest eigenvalue of a sparse operator: with a stated risk, or with a proof."""

import math

import numpy as np

from fastdiv.engine.bounds import lapack
from fastdiv.kernels import csr, lanczos, team
from fastdiv.kernels.arrays import Floats, dot
from fastdiv.kernels.lanczos import COPIES, Operator
from fastdiv.kernels.lanes import aligned
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock

RISK = 1e-12
"""The chance that one run of Lanczos ever gives too low a ceiling. A thousand runs stay within
1e-9."""

MOST_STEPS = 20_000
_ROUNDING = 2.0**-47  # One step's rounding errors stay under this fraction of the operator's norm.
_FACTORISING_SPEED = 5e10  # A slow processor factorises this many cubed rows a second.


def apply(operator: Operator, vector: Floats) -> Floats:
    """Return the product of the operator and a vector. O(m)."""
    graph, diagonal, scale, spike = operator
    product = csr.multiply(graph, scale * vector, False)
    product *= scale
    product += diagonal * vector
    product -= dot(spike, vector) * spike
    return product


def factor_bytes(rows: int) -> int:
    return 8 * rows**2


def factor_seconds(rows: int) -> float:
    return rows**3 / _FACTORISING_SPEED


def factorise(operator: Operator, shift: float) -> tuple[Floats, float] | None:
    """Return the lower Cholesky factor of about shift - operator, and the ceiling that it proves.

    Returns None if the shift is too low. A factorisation that succeeds is exact for a matrix within
    n times the rounding unit times the trace (Rump 2006), which the margin covers twice over.
    """
    n, (_, diagonal, _, spike) = operator.diagonal.size, operator
    margin = (n + 8) * 2.0**-52 * float((abs(shift) + np.abs(diagonal) + spike**2 + 1).sum())
    memory.require(factor_bytes(n), "a proof by factorisation")
    matrix = np.zeros((n, n))
    offsets = np.cumsum(np.arange(n + 1, 0, -1))
    team.over_rows(lanczos.fill_upper, offsets, operator, shift - 2 * margin, matrix)
    factor = matrix.T
    if lapack.cholesky(factor) and np.isfinite(factor.diagonal()).all():
        return factor, shift - margin
    return None


class Lanczos:
    """Brackets the top eigenvalue, after van Dorsselaer, Hochstenbach and van der Vorst (2001).

    Each Lanczos vector is a known polynomial of the operator times the start, and has length 1. So
    at the top eigenvalue, the polynomial is at most one over the start's overlap with that
    eigenspace. For a Gaussian start, that overlap is small with a known chance, whatever the
    operator. Several copies of the operator multiply the eigenspace's dimension, which makes a
    small overlap much rarer and saves over half of the steps. The risk is in the start alone, so
    any rule may stop it.
    """

    def __init__(self, operator: Operator, rng: np.random.Generator, risk: float = RISK) -> None:
        n, indptr = operator.diagonal.size, operator.graph.indptr
        memory.require(3 * 8 * COPIES * n, "the eigenvalue")
        rows = team.blocks(indptr)
        whole = team.blocks(np.zeros(n + 1, np.int64))
        self._plan = team.plan([whole, team.SERIAL, rows, team.SERIAL], int(indptr[-1]) + 8 * n)
        self._operator = operator
        current, previous, scaled = (aligned(n, COPIES, np.float64) for _ in range(3))
        sums = aligned(2 * len(self._plan.jobs) + 1, COPIES, np.float64)
        (alpha, beta), steps = np.zeros((2, MOST_STEPS + 1)), np.zeros(1, np.int64)
        self._state = lanczos.Recurrence(current, previous, scaled, sums, alpha, beta, steps)
        rng.standard_normal(out=self._state.current)
        half = COPIES / 2  # The squared overlap has a beta distribution; this bounds its tail.
        self._overlap = math.sqrt((risk * math.gamma(half + 1)) ** (1 / half) / (n * half))

    @property
    def steps(self) -> int:
        return int(self._state.steps[0])

    def advance(self, steps: int, clock: Clock) -> None:
        """Take more steps of the recurrence, each of which costs one product."""
        for rounds in clock.batches(min(steps, MOST_STEPS - self.steps), self._plan.work):
            team.share(lanczos.iterate, self._plan, self._operator, self._state, rounds=rounds)

    def bracket(self, negated: bool = False) -> tuple[float, float]:
        """Return the largest Ritz value and the ceiling, of the operator or of its negative."""
        alpha, beta = self._state.alpha[1 : self.steps], self._state.beta[1 : self.steps]
        alpha = -alpha if negated else alpha
        if not alpha.size:
            return -math.inf, math.inf
        norm = float(np.abs(alpha).max() + 2 * beta.max()) or 1.0
        # Past a breakdown, the vectors are rounding noise.
        steps = int(np.append(beta[:-1] > _ROUNDING * norm, False).argmin()) + 1
        alpha, beta = alpha[:steps] / norm, np.maximum(beta[:steps] / norm, _ROUNDING)
        ritz = lanczos.crossing(alpha, beta, -math.inf, -1.0, 2.0)
        # A quarter of the overlap is set aside for rounding, which this distance keeps below that.
        ceiling = lanczos.crossing(
            alpha, beta, -math.log(0.75 * self._overlap), ritz, 2 / self._overlap
        )
        return norm * ritz, norm * max(ceiling, ritz + _ROUNDING * math.sqrt(steps) / self._overlap)
