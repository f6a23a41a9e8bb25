"""Turn a dual point into a valid bound, and spend on that only what the gap makes worthwhile.

The bound holds once the dual's *shift* exceeds the top eigenvalue of its operator, and it rises
with the shift. Lanczos gives a ceiling on that eigenvalue with a tiny risk; a factorisation has
none.
"""

import math
from typing import NamedTuple

import numpy as np

from fastdiv.engine.bounds.low_rank.dual import Dual, Proof
from fastdiv.engine.bounds.spectrum import RISK, Lanczos, factor_bytes
from fastdiv.engine.settings import CertificateSettings, Settings
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock

_LEAST_SHIFT = 1e-7  # The operator's norm is about 1, and the vectors have single precision.
_ATTEMPTS = 30  # The shift grows ever faster, so this many pass the norm of any operator.


class Goal(NamedTuple):
    """The values against which a bound is judged."""

    value: float
    """The incumbent's."""
    prune: float
    """A bound under this proves the incumbent optimal."""
    stop: float
    """A bound under this ends the solve."""
    share: float = 1.0
    """The core's fraction of all parts, and so of the risk that a run of Lanczos may take."""
    certain: bool = False
    """Whether even a bound that gives no proof must not rest on chance."""


class Certificate(NamedTuple):
    """A bound, whether a factorisation proved it, the products that it took, and its dual."""

    bound: float
    proved: bool
    steps: int
    dual: Dual | None = None


def _least_useful_shift(ritz: float, tuned: CertificateSettings) -> float:
    """Return a shift so far above the top Ritz value that the dual's maximiser stays near ±1."""
    return max(tuned.clearance * ritz, 0.0) + _LEAST_SHIFT


def prove(dual: Dual, settings: Settings, rng: np.random.Generator, clock: Clock) -> Proof | None:
    """Return a factorised bound at about the least shift, or None if time is too short."""
    lanczos, tuned = Lanczos(dual.operator, rng), settings.certificate
    lanczos.advance(min(dual.problem.size + 5, tuned.guessing_steps), clock)
    shift = _least_useful_shift(lanczos.bracket()[0], tuned)
    for attempt in range(1, _ATTEMPTS):
        if dual.time_to_prove >= clock.remaining:
            break
        if proof := dual.prove(shift):
            return proof
        shift = 3**attempt * shift + 100 * _LEAST_SHIFT
    return None


def certify(
    dual: Dual,
    goal: Goal,
    steps: int,
    last: bool,
    precision: float,
    settings: Settings,
    rng: np.random.Generator,
    clock: Clock,
) -> Certificate:
    """Return a bound that is within about `precision`, a fraction of the value, of the best.

    Lanczos runs for `steps` at most, except that the `last` goes on while its margin is much of the
    gap. The bound is infinite if time runs out too soon.
    """
    tuned = settings.certificate
    if dual.problem.size <= tuned.dense_limit or goal.certain:
        proof = prove(dual, settings, rng, clock)
        return Certificate(proof.bound if proof else math.inf, True, 0, dual)

    # A first bound, from few steps, shows how fast the bound rises with the shift.
    lanczos = Lanczos(dual.operator, rng, RISK * goal.share)
    stepping = clock.slice(settings.slices.lanczos)
    lanczos.advance(tuned.first_steps, stepping)
    ritz, ceiling = lanczos.bracket()
    if ceiling == math.inf:
        return Certificate(math.inf, False, lanczos.steps)
    finest = precision * max(abs(dual.estimate), dual.estimate - dual.problem.base)
    shift = max(tuned.headroom * ceiling, least := _least_useful_shift(ritz, tuned))
    rough = max(tuned.first_accuracy * (dual.estimate - goal.value), 2 * finest)
    bound = dual.bound(ceiling, shift, rough, clock)
    slope = max(bound - dual.estimate, 0.0) / shift

    # More steps lower the ceiling. They go on while the shift above the least costs notably.
    allowed = rough
    while bound >= goal.stop and lanczos.steps < tuned.steps[1] and not stepping.expired:
        is_wide = slope * (shift - least) > tuned.wide_margin * max(
            dual.estimate - goal.value, finest
        )
        if lanczos.steps >= steps and not (is_wide and last):
            break
        lanczos.advance(lanczos.steps // 3, stepping)
        ritz, ceiling = lanczos.bracket()
        shift = max(tuned.headroom * ceiling, least := _least_useful_shift(ritz, tuned))
        best = dual.estimate + slope * least
        allowed = max(tuned.margin * (best - goal.value), finest)
        allowed = (goal.stop - best) / 2 if best < goal.stop else allowed
        if shift == least or slope * (shift - least) <= allowed:
            break
    if lanczos.steps > tuned.first_steps:
        # Both kinds of steps grow as the root of 1 / shift, so Lanczos tells how many it takes.
        bound = min(bound, dual.bound(ceiling, shift, allowed / 10, clock, 2 * lanczos.steps))

    # A factorisation needs no margin, so it may prove what Lanczos only comes near to.
    size, rise = dual.problem.size, bound - dual.estimate
    feasible = size <= tuned.proof_limit and dual.time_to_prove < clock.remaining
    hopeful = min(bound, dual.estimate + rise * least / shift) < goal.prune
    if feasible and hopeful and memory.fits(factor_bytes(size)):
        if bound >= goal.prune:
            shift = (least + shift * (goal.prune - dual.estimate) / rise) / 2
        proof = dual.prove(shift)
        if proof and proof.bound < max(goal.prune, bound):
            return Certificate(proof.bound, True, lanczos.steps + dual.work, dual)
    return Certificate(bound, False, lanczos.steps + dual.work, dual)
