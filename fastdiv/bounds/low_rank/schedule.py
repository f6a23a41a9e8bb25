"""Tighten the relaxation in ever longer stages, while that closes the gap.

A stage moves the multipliers, and then settles at their means to see what bound they promise.
Edge cuts come first. Triangle cuts join when those stall, if the work that is left pays for them.
"""

import math

import numpy as np

from fastdiv.bounds.low_rank import triangles
from fastdiv.bounds.low_rank.certificate import PROOF_LIMIT, Certificate, Goal, certify
from fastdiv.bounds.low_rank.relaxation import PRICING_WORK, TURN_WORK, LowRank, Settling
from fastdiv.model.parameters import LOW_RANK
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock

_MOST_STAGES = 30  # each runs Lanczos at most twice, and the risks add up
_MOST_RENEWALS = 30
_STEP_WORK = 1.3  # passes in a step of Lanczos
_FEWEST_STEPS, _MOST_STEPS = 100, 3000


class Schedule:
    """`work` is counted in passes over the problem. With a time limit it is infinite."""

    def __init__(self, relaxed: LowRank, work: float, rng: np.random.Generator) -> None:
        self._relaxed, self._work, self._rng = relaxed, work, rng
        # With no field and no budget, v_0 is arbitrary, and so are the cuts through it.
        self._edges = not relaxed.problem.is_max_cut or bool(relaxed.problem.budget.capacity)
        self._triangles, self._rounds, self._stages = False, LOW_RANK.first_rounds, 0
        self._negligible = min(LOW_RANK.negligible_per_pass / work, LOW_RANK.negligible_gap)
        self._precision = max(LOW_RANK.precision * self._negligible, LOW_RANK.finest)
        self._settling: Settling | None = None
        self._before = self.estimate = math.inf

    def begin(self, clock: Clock) -> None:
        """The first stage, after which the vectors round to good choices."""
        self._relaxed.turn(LOW_RANK.first_turns, clock)
        self._stage(clock)

    def _stage(self, clock: Clock) -> None:
        relaxed, half = self._relaxed, self._rounds // 2
        self._settling, self._stages = None, self._stages + 1
        if self._triangles:
            renewals, renewing = (
                min(max(half // LOW_RANK.renewal, 1), _MOST_RENEWALS),
                clock.slice(0.6),
            )
            for _ in range(renewals):
                if not renewing.expired:
                    relaxed.separate(renewing)
                    relaxed.cut(half // renewals, renewing)
            relaxed.cut(half, clock)
        elif self._edges:
            relaxed.cut(half, clock.slice(0.5))
            relaxed.cut(half, clock)
        else:
            relaxed.turn(2 * self._rounds, clock)

    def settle(self, clock: Clock) -> None:
        """Update `estimate`, which is about the bound that the stage can give."""
        self._settling = self._relaxed.fix_multipliers()
        dual = self._settling.after(LOW_RANK.settling + self._rounds // 8, clock.slice(0.2))
        self._before, self.estimate = self.estimate, dual.estimate

    @property
    def _left(self) -> float:
        """The work that is not yet spent."""
        return self._work - self._relaxed.work

    def hopeful(self, goal: Goal) -> bool:
        """Whether a certificate now could end the solve."""
        return self.estimate < goal.value + 0.8 * (goal.enough - goal.value)

    def stalling(self, goal: Goal) -> bool:
        """Whether even triangle cuts now close the gap only slowly."""
        gained = self._before - self.estimate
        return self._triangles and gained < LOW_RANK.stalled * (self.estimate - goal.value)

    def negligible(self, goal: Goal) -> bool:
        return self.estimate - goal.value < self._negligible * abs(goal.value)

    def certify(self, goal: Goal, clock: Clock, last: bool) -> Certificate:
        """The bound of the settled stage. The `last` one may use all the work that is left."""
        # The nearer the bound is to the answer, the more an unsettled diagonal would spoil it.
        rounds = self._rounds * (3 if self.estimate < goal.closing else 1) - LOW_RANK.settling
        if not (self._edges or self._triangles):  # Settling is then all that there is to do.
            rounds = LOW_RANK.max_settling // 2 if last else 2 * self._rounds
        found = self._certify_after(rounds, _MOST_STEPS if last else 10 * self._rounds, goal, clock)
        for _ in range(LOW_RANK.retries if last else 0):
            spoilt = found.bound - self.estimate
            loose = spoilt > max(self.estimate - goal.value, 2 * self._precision * abs(goal.value))
            missed = self.estimate < goal.closing <= found.bound
            rounds = 3 * (rounds + LOW_RANK.settling)
            if found.bound < goal.enough or not (loose or missed):
                break
            if self._left < TURN_WORK * rounds + _STEP_WORK * found.steps:
                break
            found = min(found, self._certify_after(rounds, _MOST_STEPS, goal, clock))
        return found

    def _certify_after(self, rounds: int, steps: float, goal: Goal, clock: Clock) -> Certificate:
        assert self._settling is not None
        rounds = int(min(rounds, self._left / 2 / TURN_WORK, LOW_RANK.max_settling))
        dual = self._settling.after(max(rounds, 0), clock.slice(0.3))
        steps = max(min(self._left / _STEP_WORK, steps), _FEWEST_STEPS)
        found = certify(dual, goal, int(steps), self._precision, self._rng, clock)
        self._relaxed.work += _STEP_WORK * found.steps
        return found

    def advance(self, goal: Goal, clock: Clock) -> bool:
        """Do the next stage, if it is worth its work."""
        rounds = self._next_rounds(goal)
        if not rounds or self._stages == _MOST_STAGES or clock.expired:
            return False
        self._rounds = rounds
        self._stage(clock.slice(0.5))
        return True

    def _next_rounds(self, goal: Goal) -> int:
        relaxed, timed = self._relaxed, self._work == math.inf
        gap, gained = self.estimate - goal.value, self._before - self.estimate
        # At the last phase's rate, two more phases would bring the estimate to this.
        expected = goal.value + gap * (gap / (gap + gained)) ** 2 if gained > 0 < gap else math.inf
        provable = relaxed.problem.size <= PROOF_LIMIT and expected < goal.closing
        if self.negligible(goal) and not (provable or timed):
            return 0
        left = (1 - LOW_RANK.certifying) * self._work - relaxed.work - PRICING_WORK
        slowing = gained < 2 * LOW_RANK.stalled * gap or not self._edges
        affordable = left / relaxed.round_work(triangles=True)
        if (
            slowing
            and LOW_RANK.triangles
            and not self._triangles
            and affordable > 4 * LOW_RANK.renewal
            and memory.fits(triangles.need(relaxed.entries))
        ):
            self._triangles = True
            return int(min(max(self._rounds, 4 * LOW_RANK.renewal), affordable))
        patient = timed and not (self._triangles and gap > LOW_RANK.wide_gap * abs(goal.value))
        if gained <= (LOW_RANK.stalled_with_time if patient else LOW_RANK.stalled) * abs(gap):
            return 0
        if not (self._edges or self._triangles or timed):
            return 0
        rounds = int(min(2 * self._rounds, left / relaxed.round_work(), LOW_RANK.max_rounds))
        return rounds if rounds >= 0.6 * self._rounds else 0
