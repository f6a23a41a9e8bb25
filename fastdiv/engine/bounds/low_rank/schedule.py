"""Tighten the low-rank relaxation in ever longer phases, while that closes the gap.

A phase moves the cuts' multipliers. The vectors then *settle* at the multipliers' means, which
shows what bound the phase can give. Edge cuts come first. Triangle cuts join when those slow down,
if the work that is left pays for them.
"""

import math

import numpy as np

from fastdiv.engine.bounds.low_rank.certificate import Certificate, Goal, certify
from fastdiv.engine.bounds.low_rank.vectors import (
    PRICING_WORK,
    STEP_WORK,
    TURN_WORK,
    Settling,
    VectorRelaxation,
)
from fastdiv.runtime.clock import Clock

_MAX_PHASES = 30  # Each phase may run Lanczos, and the risks of those runs add up.


class Schedule:
    """Decides how long to work on a relaxation. `passes` is infinite under a time limit.

    A core that is a small `fraction` of its problem is cheap, and is taken to a smaller gap.
    """

    def __init__(
        self,
        relaxed: VectorRelaxation,
        passes: float,
        rng: np.random.Generator,
        fraction: float = 1.0,
    ) -> None:
        self._relaxed, self._passes, self._rng = relaxed, passes, rng
        settings = relaxed.settings
        self._tuned, self._checks, self._slices = (
            settings.low_rank,
            settings.certificate,
            settings.slices,
        )
        self._edges = relaxed.has_edge_cuts
        self._triangles, self._rounds, self._phases = False, self._tuned.first_rounds, 0
        widest = self._tuned.negligible_gap
        self._negligible = min(
            max(fraction * widest, self._tuned.negligible_per_pass / passes), widest
        )
        precision = self._checks.precision_per_pass / passes * (1 + fraction) / 2
        self._precision = max(precision, self._checks.finest)
        self._settling: Settling | None = None
        self._before = self.estimate = math.inf
        """About the bound that the last phase can give. It is no bound itself."""

    def begin(self, clock: Clock) -> None:
        """Run the first phase, after which the vectors round to good choices."""
        self._relaxed.turn(self._tuned.first_turns, clock)
        self._run_phase(clock)

    def _run_phase(self, clock: Clock) -> None:
        """Run two halves. The multipliers are averaged over the second, when they have calmed."""
        relaxed, half = self._relaxed, self._rounds // 2
        self._settling, self._phases, first_half = None, self._phases + 1, clock.slice(0.5)
        if self._triangles:
            renewals = min(max(half // self._tuned.renewal, 1), self._tuned.max_renewals)
            for _ in range(renewals):
                if not first_half.expired:
                    relaxed.separate(first_half)
                    relaxed.cut(half // renewals, first_half)
        elif self._edges:
            relaxed.cut(half, first_half, averaged=False)
        else:
            relaxed.turn(2 * self._rounds, clock)
            return
        relaxed.cut(half, clock)

    def settle(self, clock: Clock) -> None:
        """Let a copy of the vectors settle briefly, and update `estimate` from them."""
        self._settling = self._relaxed.fix_multipliers()
        rounds = self._tuned.settling + int(self._tuned.settling_per_round * self._rounds)
        dual = self._settling.after(rounds, clock.slice(self._slices.settling))
        self._before, self.estimate = self.estimate, dual.estimate

    def could_end_solve(self, goal: Goal) -> bool:
        """Whether a certificate now would probably give a proof or reach the caller's gap."""
        return self.estimate < goal.value + self._checks.hopeful * (goal.stop - goal.value)

    def has_stalled(self, goal: Goal) -> bool:
        """Whether even triangle cuts now close the gap only slowly."""
        gained = self._before - self.estimate
        return self._triangles and gained < self._tuned.stalled * (self.estimate - goal.value)

    def gap_is_negligible(self, goal: Goal) -> bool:
        return self.estimate - goal.value < self._negligible * abs(goal.value)

    def certify(self, goal: Goal, clock: Clock, last: bool) -> Certificate:
        """Settle further, and return a valid bound. The `last` may use all the work that is left.

        Vectors that have not settled spoil the bound, so a spoilt last one is tried again.
        """
        growth = self._checks.settling_growth
        fraction = min(self._passes / self._checks.full_settling, 1)
        rounds = int(fraction * (self._rounds - self._tuned.settling))
        if not (self._edges or self._triangles):  # Settling is then all that there is to do.
            rounds = self._checks.max_settling // 2 if last else 2 * self._rounds
        steps = math.inf if last else self._checks.steps_per_round * self._rounds
        found = self._certify_after(rounds, steps, goal, clock)
        for _ in range(self._checks.retries):
            harmless = max(self.estimate - goal.value, 2 * self._precision * abs(goal.value))
            missed_proof = self.estimate < goal.prune <= found.bound
            spoilt = missed_proof or (last and found.bound - self.estimate > harmless)
            rounds = growth * (rounds + self._tuned.settling)
            work = self._relaxed.work + TURN_WORK * rounds + STEP_WORK * found.steps
            if found.bound < goal.stop or not spoilt or work > self._passes:
                break
            again = self._certify_after(rounds, math.inf, goal, clock)
            found = min(found, again, key=lambda each: each.bound)
        return found

    def _certify_after(self, rounds: int, steps: float, goal: Goal, clock: Clock) -> Certificate:
        """Settle for `rounds`, and certify in `steps` of Lanczos, as far as the work allows."""
        assert self._settling is not None
        relaxed = self._relaxed
        rounds = int(
            min(rounds, (self._passes - relaxed.work) / 2 / TURN_WORK, self._checks.max_settling)
        )
        dual = self._settling.after(max(rounds, 0), clock.slice(self._slices.settling))
        last, steps = steps == math.inf, min((self._passes - relaxed.work) / STEP_WORK, steps)
        effort = int(np.clip(steps, *self._checks.steps)), last, self._precision
        found = certify(dual, goal, *effort, relaxed.settings, self._rng, clock)
        relaxed.work += STEP_WORK * found.steps
        return found

    def advance(self, goal: Goal, clock: Clock) -> bool:
        """Run the next phase and return True, or return False if it is not worth its work."""
        rounds = self._next_rounds(goal)
        if not rounds or self._phases == _MAX_PHASES or clock.expired:
            return False
        self._rounds = rounds
        self._run_phase(clock.slice(self._slices.phase))
        return True

    def _next_rounds(self, goal: Goal) -> int:
        """Return the length of the next phase, or 0 for none. This may switch triangle cuts on."""
        relaxed, timed = self._relaxed, self._passes == math.inf
        gap, gained = self.estimate - goal.value, self._before - self.estimate
        # At the last phase's rate, two more phases would bring the estimate to this.
        expected = goal.value + gap * (gap / (gap + gained)) ** 2 if gained > 0 < gap else math.inf
        # After the first phase that rate is not known. A tiny gap goes on only if it may close.
        if gained == math.inf and gap < self._tuned.tiny_gap * abs(goal.value):
            expected = goal.value + gap / self._tuned.first_fall
        closing = expected < goal.prune or gap * self._tuned.fast_fall < gained < math.inf
        provable = closing and relaxed.problem.size <= self._checks.proof_limit
        if self.gap_is_negligible(goal) and not (provable or timed):
            return 0
        left = (1 - self._tuned.certifying) * self._passes - relaxed.work - PRICING_WORK
        slowing = not self._triangles and (gained < self._tuned.slowing * gap or not self._edges)
        affordable, least = left / relaxed.round_work(triangles=True), self._tuned.triangle_rounds
        long_enough = affordable > self._tuned.shortest_phase * least
        if slowing and long_enough and relaxed.can_add_triangles():
            self._triangles = True
            return int(min(max(self._rounds, least), affordable))
        patient = timed and not (self._triangles and gap > self._tuned.wide_gap * abs(goal.value))
        stalled = gained <= (
            self._tuned.stalled_with_time if patient else self._tuned.stalled
        ) * abs(gap)
        if stalled or not (self._edges or self._triangles or timed):
            return 0
        rounds = int(min(2 * self._rounds, left / relaxed.round_work(), self._tuned.max_rounds))
        return rounds if rounds >= self._tuned.shortest_phase * self._rounds else 0
