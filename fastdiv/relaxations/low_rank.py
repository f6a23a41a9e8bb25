"""The semidefinite relaxation over unit vectors of low rank, and a bound from its dual.

With z = 2x - 1 and a sign z_0 for "made", the value is a constant plus zᵀCz. The budget enters as
(spent)(capacity - spent) >= 0, which is of rank one in z and a little tighter than the paper's.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal

from fastdiv.arrays import Floats, Mask, dot, top_eigenvalue
from fastdiv.clock import Clock
from fastdiv.kernels import mixing
from fastdiv.kernels.lanes import WIDTH
from fastdiv.problem import Problem
from fastdiv.search.local import marginal_price

DENSE_LIMIT = 300
"""Up to this many moves the eigenvalue comes from LAPACK, so the bound is a proof."""

_MOMENTUM = 0.8
_REFERENCE_SHARE = 0.1  # of the dual shift that z_0 takes


class Certificate(NamedTuple):
    bound: float
    estimate: float  # the value of the vectors: the bound approaches it as they converge
    proof: bool


class LowRank:
    """Costs must be finite."""

    def __init__(self, problem: Problem, start: Mask, rng: np.random.Generator) -> None:
        moves, n = problem.moves, problem.size
        self._problem, self._rng = problem, rng
        joint = problem.interact(np.ones(n))
        field = moves.linear / 2 + joint / 4
        self._constant = problem.base + float(moves.linear.sum() / 2 + joint.sum() / 8)
        size = moves.cost / moves.capacity if moves.capacity else np.zeros(n)
        scale = problem.interaction_sizes() / 4 + np.abs(field)
        scale = np.maximum(scale, 1e-3 * problem.typical(scale))
        self._penalty = 0.0
        if size.any():
            price = marginal_price(problem, start) * moves.capacity
            self._penalty = max(price / 4, 1e-3 * float(scale.mean()))
        self._least_penalty = 1e-9 * self._penalty

        vectors = rng.standard_normal((n + 2, WIDTH), np.float32)
        vectors[:n, 0] += np.where(start, 1, -1) * math.sqrt(WIDTH)
        vectors /= np.sqrt(np.einsum("ij,ij->i", vectors, vectors))[:, None]
        vectors[n] = np.eye(WIDTH)[0]
        self._state = mixing.Embedding(vectors, field, size, scale)
        self._spending()
        self.passes = 0

    def _spending(self) -> Floats:
        """Recompute the running sum r, whose float32 updates drift."""
        vectors, _, size, _ = self._state
        total = np.einsum("i,ij->j", size, vectors[:-2])
        total[0] += size.sum() - 1
        vectors[-1] = total
        return total

    def advance(self, passes: int, clock: Clock) -> None:
        for _ in range(passes):
            if clock.expired:
                return
            reach = mixing.mix(self._problem.moves, self._state, self._penalty, _MOMENTUM)
            self.passes += 1
            if self._penalty:
                change = math.sqrt(min(max(reach, 0.5), 2.0))
                self._penalty = max(self._penalty * change, self._least_penalty)
                if self.passes % 50 == 0:
                    self._spending()

    def rounded(self, spread: float) -> Mask:
        """The moves on v_0's side of a random hyperplane. At spread 0 it is normal to v_0."""
        direction = self._rng.standard_normal(WIDTH, np.float32) * spread
        direction[0] = 1
        return np.einsum("ij,j->i", self._state.vectors[:-2], direction) > 0

    def certify(self, steps: int, clock: Clock) -> Certificate:
        """For any y and positive d, zᵀCz <= Σy + Σd λmax(D^-½ (C - Diag y) D^-½).

        y is read off the vectors. Lanczos takes `steps` steps for the eigenvalue; if the clock
        runs out first, there is no bound.
        """
        problem, (vectors, field, size, scale), penalty = self._problem, self._state, self._penalty
        spending = self._spending()
        budget = np.append(size, size.sum() - 1)
        y = (
            np.append(mixing.alignments(problem.moves, self._state), dot(field, vectors[:-2, 0]))
            / 2
        )
        y -= penalty * budget * np.einsum("ij,j->i", vectors[:-1], spending)
        d = scale / scale.mean() + np.abs(y[:-1]) / problem.typical(y[:-1])
        d = np.append(d, _REFERENCE_SHARE * d.sum())
        root = 1 / np.sqrt(d)

        def slack(vector: Floats) -> Floats:
            z = vector * root
            product = np.append(
                problem.interact(z[:-1]) / 8 + field * (z[-1] / 2), dot(field, z[:-1]) / 2
            )
            product -= y * z + (penalty * dot(budget, z)) * budget
            return product * root

        if proof := problem.size <= DENSE_LIMIT:
            top = top_eigenvalue(np.array([slack(unit) for unit in np.eye(d.size)]))
        else:
            top = _largest_eigenvalue(slack, self._rng.standard_normal(d.size), steps, clock)
        estimate = self._constant + penalty + float(y.sum())
        return Certificate(problem.pad(estimate + float(top * d.sum())), estimate, proof)


def _largest_eigenvalue(
    apply: Callable[[Floats], Floats], vector: Floats, steps: int, clock: Clock
) -> float:
    """Lanczos's largest Ritz value plus its residual.

    The eigenvalue is near 0 and in a cluster, where ARPACK's relative test stalls; a fixed number
    of steps needs no test and no reorthogonalisation, and has a known cost.
    """
    vector = vector / math.sqrt(dot(vector, vector))
    previous, diagonal, beside = np.zeros(vector.size), list[float](), [0.0]
    for _ in range(steps):
        if clock.expired:
            return math.inf
        new = apply(vector) - beside[-1] * previous
        diagonal.append(dot(new, vector))
        new -= diagonal[-1] * vector
        beside.append(math.sqrt(dot(new, new)))
        if beside[-1] <= 1e-12 * max(beside):
            break
        previous, vector = vector, new / beside[-1]
    unit, last = max(*beside, *map(abs, diagonal)) or 1.0, len(diagonal) - 1
    values, vectors = eigh_tridiagonal(
        np.divide(diagonal, unit),
        np.divide(beside[1:-1], unit),
        select="i",
        select_range=(last, last),
    )
    return float(unit * values[0] + beside[-1] * abs(vectors[-1, 0]))
