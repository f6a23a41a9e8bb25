"""The opinions at which a network settles in the model of Friedkin and Johnsen."""

import math

import numpy as np

from fastdiv.errors import SolverError
from fastdiv.graph.network_data import NetworkData
from fastdiv.kernels.arrays import Floats, dot, frozen

_TOLERANCE = 1e-8  # The residual at which conjugate gradients stop, relative to the exposures.
_MOST_STEPS = 10_000  # Social graphs take under a hundred.
_MOST_ERROR = 1e-6  # No opinion is wrong by more than the residual, as I + L is at least I.


def opinion_measures(net: NetworkData, exposure: Floats) -> dict[str, float]:
    """Return the polarisation and the disagreement of the opinions z = (I + L)⁻¹ s.

    They are NaN for labels, and with negative weights, where the opinions need not settle.
    """
    from scipy.sparse.linalg import LinearOperator, cg

    edges, names = net.adjacency, ("opinion_polarisation", "opinion_disagreement")
    if net.scale.is_nominal or edges.weight_sample.min(initial=0) < 0:
        return dict.fromkeys(names, math.nan)
    # Each component keeps its mean. Solving for the rest spares heavy weights a cancellation.
    label = edges.components()
    mean = (np.bincount(label, exposure) / np.bincount(label))[label]
    centred, diagonal, shape = exposure - mean, 1 + edges.strength(), (net.size,) * 2
    system = LinearOperator(shape, lambda z: diagonal * z - edges.multiply(z), dtype=float)
    jacobi = LinearOperator(shape, lambda z: z / diagonal, dtype=float)
    with np.errstate(all="ignore"):
        z = cg(system, centred, rtol=_TOLERANCE, maxiter=_MOST_STEPS, M=jacobi)[0]
        residual = system @ z - centred
    if not dot(residual, residual) <= _MOST_ERROR**2 * dot(exposure, exposure):
        raise SolverError(
            "some weights are too large for the opinions to be found; scale them down"
        )
    return dict(
        zip(
            names,
            (net.size * float((mean + z).var()), edges.diversity_index(frozen(z))),
            strict=True,
        )
    )
