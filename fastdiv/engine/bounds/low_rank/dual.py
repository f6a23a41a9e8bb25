"""Compute a bound from the multipliers of the low-rank relaxation.

Any multipliers give a valid one.

For z of ±1 and any y, the Lagrangian equals the quadratic

    F(z) = constant + field.z + zᵀWz/2 - penalty (r² - 1) + Σ y_i (1 - z_i²).

Raising each y_i by `shift` times d_i makes F concave once the shift passes the top eigenvalue of
its scaled Hessian. The bound is then F's maximum over all real z. The value and the gradient at any
z limit that maximum. A move that sits firmly at ±1 pays for the shift only in the second order, so
this costs about a tenth of what the shift times Σ d_i would.
"""

import math
from typing import NamedTuple

import numpy as np

from fastdiv.engine.bounds import lapack, spectrum
from fastdiv.engine.problem import Problem
from fastdiv.kernels import csr, cuts, lanczos, team
from fastdiv.kernels.arrays import Floats, dot, frozen
from fastdiv.kernels.lanczos import COPIES, Operator
from fastdiv.runtime.clock import Clock

_ROUNDING = 2.0**-46  # This fraction of the sizes of F's terms covers their rounding errors.
_STEPS = 150  # So many steps of conjugate gradients are ample for all but the smallest shifts.
_LEAST_SCALE = 1e-3  # Each d_i is at least this fraction of their mean, so that it can divide.
_SAFETY = 0.999  # This covers the rounding errors in an inverted factor.


class Quadratic(NamedTuple):
    """The terms of F other than y, in multiples of `unit`, with r = size.(z + 1) - 1."""

    unit: float
    constant: float
    field: Floats
    graph: csr.Graph  # holds W
    penalty: float
    size: Floats


class Proof(NamedTuple):
    """A bound that rests on a factorisation, and F's maximiser."""

    bound: float
    z: Floats
    factor: Floats


class Dual:
    """The function F at fixed multipliers, and its bounds. `guess` is near F's maximiser."""

    def __init__(self, problem: Problem, quadratic: Quadratic, y: Floats, guess: Floats) -> None:
        self.problem, self._quadratic, self._y, self._z = problem, quadratic, y, guess
        unit, constant, field, graph, penalty, size = quadratic
        # The row's length keeps the scaled spectrum narrow where y is near 0, which saves steps.
        lengths = np.empty(y.size)
        team.over_rows(cuts.row_lengths, graph.indptr, graph, lengths)
        d = np.abs(y) + lengths / 2
        self._d = d = d + max(_LEAST_SCALE * float(d.mean()), 1e-30)
        self._root = root = 1 / np.sqrt(d)
        parts = -y / d, root * math.sqrt(0.5), math.sqrt(penalty) * size * root
        self.operator = Operator(graph, *map(frozen, parts))
        self._terms = abs(constant) + penalty + float(np.abs(field).sum())
        self._terms += dot(lengths, np.sqrt(np.diff(graph.indptr)))
        self.estimate = problem.base + unit * self._value_and_slope(guess, 0.0)[0]
        """About what the bound would be if no shift were needed. It is no bound."""
        self.work = 0
        """The number of products with the operator so far."""
        self.least = math.inf, 0.0
        """The least bound so far, and its shift."""

    def _by_row(self, values: Floats) -> Floats:
        """Return one value for each move, in a shape that multiplies z."""
        return values

    def _squares(self, z: Floats) -> Floats:
        return z * z

    def _apply(self, vector: Floats) -> Floats:
        return spectrum.apply(self.operator, vector)

    def _solve(self, factor: Floats, vector: Floats) -> Floats:
        """Solve a system whose matrix has this Cholesky factor."""
        from scipy.linalg.blas import dtrsv

        return dtrsv(factor, dtrsv(factor, vector, lower=True), lower=True, trans=1)

    def _value_and_slope(self, z: Floats, shift: float) -> tuple[float, Floats]:
        """Return F at z, and half of its gradient times d^-½."""
        _, constant, field, graph, penalty, size = self._quadratic
        around, y, r = (
            csr.multiply(graph, z, False),
            self._y + shift * self._d,
            dot(size, z + 1) - 1,
        )
        value = constant + dot(z, field + around / 2) - penalty * (r * r - 1) + dot(y, 1 - z * z)
        return value, ((field + around) / 2 - penalty * r * size - y * z) * self._root

    def _bound_from(self, z: Floats, shift: float, ceiling: float) -> float:
        """Bound F's maximum by its value and gradient at z, and by its least curvature."""
        value, slope = self._value_and_slope(z, shift)
        terms = self._terms + (1 + abs(shift)) * dot(self._d, 1 + self._squares(z))
        gain = value + dot(slope, slope) / (shift - ceiling)
        gain += _ROUNDING * terms * max(float(np.abs(z).max()), 1.0) ** 2
        bound = self.problem.pad(self.problem.base + self._quadratic.unit * gain)
        self.least = min(self.least, (bound, shift))
        return bound if math.isfinite(bound) else math.inf

    def diagonal(self) -> Floats:
        """Return the y of the least bound so far, after a first entry for a further z that is 1.

        That entry makes F, as a quadratic form in all of them, the bound less a semidefinite one.
        """
        (bound, shift), (unit, constant, _, _, penalty, _) = self.least, self._quadratic
        y = unit * (self._y + shift * self._d)
        return np.append(bound - self.problem.base - unit * (constant + penalty) - y.sum(), y)

    def bound(
        self, ceiling: float, shift: float, accuracy: float, clock: Clock, steps: int = _STEPS
    ) -> float:
        """Return a bound, given that no eigenvalue of `operator` is above `ceiling` < `shift`.

        Conjugate gradients bring it within about `accuracy` of the best for this shift, and what
        they leave counts against the bound. A smaller shift needs more `steps` of them.
        They also improve the guess at the maximiser. Returns inf if the ceiling proves to be wrong.
        """
        residual = self._value_and_slope(self._z, shift)[1]
        correction, direction, squared = (
            np.zeros(residual.shape),
            residual.copy(),
            dot(residual, residual),
        )
        for _ in range(max(steps, _STEPS)):
            if self._quadratic.unit * squared <= accuracy * (shift - ceiling) or clock.expired:
                break
            self.work += 1
            image = shift * direction - self._apply(direction)
            if not (curvature := dot(direction, image)) >= 0:
                return math.inf
            if not curvature:  # At an accuracy of 0, the residual shrinks until it underflows.
                break
            correction += squared / curvature * direction
            residual -= squared / curvature * image
            before, squared = squared, dot(residual, residual)
            direction = residual + squared / before * direction
        self._z = self._z + correction * self._by_row(self._root)
        return self._bound_from(self._z, shift, ceiling)

    @property
    def time_to_prove(self) -> float:
        """The seconds that a factorisation may take. Once begun, it cannot be stopped."""
        return spectrum.factor_seconds(self.problem.size)

    def prove(self, shift: float) -> Proof | None:
        """Return a bound with no risk, or None if the shift is too low. O(n³), and 8n² bytes."""
        if (found := spectrum.factorise(self.operator, shift)) is None:
            return None
        (factor, ceiling), z = found, self._z
        for _ in range(3):  # The factor is of a slightly other matrix, so the solution is refined.
            z = z + self._solve(factor, self._value_and_slope(z, shift)[1]) * self._by_row(
                self._root
            )
        return Proof(self._bound_from(z, shift, ceiling), z, factor)

    def losses(self, proof: Proof, clock: Clock) -> Floats:
        """Return how far the bound falls if a move is left out (row 0) or made (row 1). O(n³).

        F is a paraboloid, so holding z_i at ±1 costs (±1 - z_i)² over the inverse Hessian's entry.
        This uses up the proof's factor.
        """
        if self.time_to_prove > clock.remaining or not lapack.invert_lower(proof.factor):
            return np.zeros((2, proof.z.size))
        softness = np.einsum("ij,ij->j", proof.factor, proof.factor) / self._d
        distance = np.array([[-1.0], [1.0]]) - proof.z
        return np.nan_to_num(_SAFETY * self._quadratic.unit * distance**2 / softness, posinf=0)


class BlockDual(Dual):
    """The same for a vector z_i of unit length in place of each ±1, and with no penalty.

    Each coordinate is a column of z, and all have the same Hessian. Their number is a multiple of
    COPIES.
    """

    def _by_row(self, values: Floats) -> Floats:
        return values[:, None]

    def _squares(self, z: Floats) -> Floats:
        return np.einsum("ij,ij->i", z, z)

    def _multiply(self, z: Floats) -> Floats:
        graph, blocks = self._quadratic.graph, []
        for block in np.split(z, z.shape[1] // COPIES, 1):
            blocks.append(np.empty(block.shape))
            team.over_rows(lanczos.multiply_block, graph.indptr, graph, block.copy(), blocks[-1])
        return np.hstack(blocks)

    def _apply(self, vector: Floats) -> Floats:
        scale = self.operator.scale[:, None]
        return scale * self._multiply(scale * vector) + self.operator.diagonal[:, None] * vector

    def _solve(self, factor: Floats, vector: Floats) -> Floats:
        solve = super()._solve
        return np.column_stack([solve(factor, column) for column in vector.T])

    def _value_and_slope(self, z: Floats, shift: float) -> tuple[float, Floats]:
        field, around, y = self._quadratic.field, self._multiply(z), self._y + shift * self._d
        value = self._quadratic.constant + dot(z, field + around / 2) + dot(y, 1 - self._squares(z))
        return value, ((field + around) / 2 - y[:, None] * z) * self._root[:, None]
