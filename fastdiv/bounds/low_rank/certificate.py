"""Spend on the eigenvalue what the gap makes worthwhile."""

import math
from typing import NamedTuple

import numpy as np

from fastdiv.bounds.low_rank.dual import Dual, Proof
from fastdiv.bounds.spectrum import Lanczos, factor_bytes
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock

DENSE_LIMIT = 300
"""Up to this many moves, every bound is proved by a factorisation."""

PROOF_LIMIT = 5000
"""Up to this many, one that would meet the answer is. That takes 200 MB and about a second."""

_FIRST_STEPS = 40
_STEPS_FOR_A_GUESS = 150  # where a factorisation will tell whether it was right
_MARGIN_SHARE = 0.01  # of the gap: what the eigenvalue's margin may add before more steps repay
_HEADROOM = 1.15  # the shift over the ceiling; nearer, the residual costs more than the shift


class Goal(NamedTuple):
    value: float  # of the best answer
    closing: float  # a bound under this proves that answer optimal
    enough: float  # a bound under this ends the solve


class Certificate(NamedTuple):
    bound: float
    proved: bool
    steps: int  # products with the operator


def _clear_of(ritz: float) -> float:
    """A shift far enough above the top eigenvalue that F's maximiser stays near the vectors."""
    return max(1.3 * ritz, 0.0) + 1e-7


def prove(dual: Dual, rng: np.random.Generator, clock: Clock) -> Proof | None:
    """A proved bound at about the least shift. None only if time runs out."""
    lanczos = Lanczos(dual.operator, rng)
    lanczos.advance(min(dual.problem.size + 5, _STEPS_FOR_A_GUESS), clock)
    shift = _clear_of(lanczos.bracket()[0])
    while shift < math.inf and dual.time_to_prove < clock.remaining:
        if proof := dual.prove(shift):
            return proof
        shift = 3 * shift + 1e-5
    return None


def certify(
    dual: Dual,
    goal: Goal,
    most_steps: int,
    precision: float,
    rng: np.random.Generator,
    clock: Clock,
) -> Certificate:
    """`precision` is a share of the value. The bound is infinite if time runs out too soon."""
    if dual.problem.size <= DENSE_LIMIT:
        proof = prove(dual, rng, clock)
        return Certificate(proof.bound if proof else math.inf, True, 0)

    lanczos, stepping = Lanczos(dual.operator, rng), clock.slice(0.7)
    lanczos.advance(_FIRST_STEPS, stepping)
    ritz, ceiling = lanczos.bracket()
    if ceiling == math.inf:
        return Certificate(math.inf, False, lanczos.steps)
    finest = precision * max(abs(dual.estimate), dual.estimate - dual.problem.base)
    shift = max(_HEADROOM * ceiling, _clear_of(ritz))
    bound = dual.bound(ceiling, shift, max(dual.estimate - goal.value, 10 * finest) / 5, clock)
    rate = max(bound - dual.estimate, 0.0) / shift  # what the shift costs, roughly

    while bound >= goal.enough and lanczos.steps < most_steps and not stepping.expired:
        lanczos.advance(min(lanczos.steps // 3, most_steps - lanczos.steps), stepping)
        ritz, ceiling = lanczos.bracket()
        shift = max(_HEADROOM * ceiling, _clear_of(ritz))
        hoped = dual.estimate + rate * _clear_of(ritz)  # after any number of steps
        allowed = max(_MARGIN_SHARE * (hoped - goal.value), finest)
        if hoped < goal.enough:
            allowed = (goal.enough - hoped) / 2
        if rate * (shift - _clear_of(ritz)) <= allowed:
            break
    if lanczos.steps > _FIRST_STEPS:
        # Both kinds of steps grow as the root of 1 / shift, so Lanczos tells how many it takes.
        bound = min(bound, dual.bound(ceiling, shift, allowed / 3, clock, 2 * lanczos.steps))

    least = dual.estimate + (bound - dual.estimate) * _clear_of(ritz) / shift
    provable = dual.problem.size <= PROOF_LIMIT and dual.time_to_prove < clock.remaining
    if (
        provable
        and min(bound, least) < goal.closing
        and memory.fits(factor_bytes(dual.problem.size))
    ):
        if bound >= goal.closing:  # The factorisation needs no margin, so a smaller shift may do.
            shift = (
                _clear_of(ritz) + shift * (goal.closing - dual.estimate) / (bound - dual.estimate)
            ) / 2
        proof = dual.prove(shift)
        if proof and proof.bound < max(goal.closing, bound):
            return Certificate(proof.bound, True, lanczos.steps + dual.work)
    return Certificate(bound, False, lanczos.steps + dual.work)
