"""The tuned numbers of the solver, in one frozen dataclass for each stage."""

from dataclasses import dataclass


@dataclass(frozen=True)
class WorkingSetParameters:
    min_work: int = 10_000
    low: float = 0.93
    high: float = 1.25
    last_round: float = 0.01
    max_work: float = 0.75
    widening: float = 1.12
    max_excess: float = 0.4
    cover_growth: float = 1.1


@dataclass(frozen=True)
class PresolveParameters:
    dominance_first: float = 0.75
    worth_a_copy: float = 0.97
    converged: float = 0.15
    futile: float = 0.05
    restart_work: int = 20_000
    narrow_gap: float = 0.02
    repeat_passes: int = 100
    passes: int = 10
    carry: bool = True


@dataclass(frozen=True)
class EffortParameters:
    passes: int = 4000
    small_work: int = 200_000
    decay: float = 0.4
    min_passes: int = 900
    max_passes: int = 20_000
    min_work: float = 3e8
    presolve: float = 1 / 3
    annealing: float = 1 / 5
    move_work: int = 32
    branching: float = 1e9
    narrow_gap: float = 2
    hopeless_gap: float = 30


@dataclass(frozen=True)
class AnnealingParameters:
    growth: int = 3
    restarts: int = 2
    min_sweeps: int = 20
    max_sweeps: int = 100_000
    warm_up_work: float = 3e7
    warm_up_sweeps: int = 300
    patience: int = 2
    notable: float = 1e-5
    extra_round: float = 2e-4
    melting: float = 0.75
    melting_sweeps: int = 500
    refining: float = 0.45
    spread: tuple[float, float] = (0.7, 1.4)
    adapt: bool = True
    campaign_from: int = 3000
    campaign_short: int = 1000
    campaign_seeking: float = 0.6
    campaign_kept: int = 6
    cold: float = 0.075
    leeway: float = 2.0
    selections: int = 64
    merged: int = 8
    explore: float = 1e-3
    floor: float = 0.5
    hyperplanes: tuple[float, ...] = (0.0, 1.0, 0.3, 3.0)


@dataclass(frozen=True)
class LowRankParameters:
    first_turns: int = 10
    first_rounds: int = 16
    settling: int = 10
    max_rounds: int = 4000
    renewal: int = 30
    stalled: float = 0.15
    stalled_with_time: float = 0.02
    wide_gap: float = 0.01
    negligible_gap: float = 3e-4
    negligible_per_pass: float = 0.5
    precision: float = 0.5
    finest: float = 2e-5
    max_settling: int = 1000
    retries: int = 2
    certifying: float = 0.25
    triangles: bool = True


@dataclass(frozen=True)
class StructureParameters:
    max_width: int = 16
    table_entries: int = 2**24
    ordering_passes: int = 200
    least_eliminated: float = 0.25
    options: int = 2**20
    partial_sums: int = 5_000_000


@dataclass(frozen=True)
class ProgramParameters:
    effort: float = 1.0
    first_turn: float = 2
    stalled: float = 0.75
    max_mip_edges: int = 1000
    other_turn: float = 0.25


@dataclass(frozen=True)
class BranchingParameters:
    rounds: int = 20
    growth: float = 1.3
    max_rounds: int = 1000
    settling: int = 30
    stalled: float = 0.25
    refixed: float = 0.8
    batch: int = 16
    memory: float = 250e6


BRANCHING = BranchingParameters()
PROGRAM = ProgramParameters()
STRUCTURE = StructureParameters()
WORKING_SET = WorkingSetParameters()
PRESOLVE = PresolveParameters()
EFFORT = EffortParameters()
ANNEALING = AnnealingParameters()
LOW_RANK = LowRankParameters()
