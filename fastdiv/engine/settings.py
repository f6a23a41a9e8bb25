"""The tuned numbers of the solver, in one frozen dataclass for each stage. `Settings` has them all.

No bound and no proof depends on them: they only trade time against the gap. Each was chosen on the
benchmark graphs. `benchmarks/ablation.py` measures any other value, and what each mechanism earns.
Work is counted in entries of the graph that are read; 1e9 of them take about a second.
"""

from dataclasses import dataclass, replace
from typing import Any

from fastdiv.kernels.mixing import Rates


@dataclass(frozen=True)
class EffortSettings:
    """How much work a solve without a time limit may do.

    More gives a tighter gap, ever more slowly.
    """

    passes: int = 4000
    """Passes for the low-rank bound on a small core. More help only where triangles join."""
    small_work: int = 200_000
    decay: float = 0.43
    """Above `small_work` entries, passes fall by this power of the size, as each is felt more."""
    min_passes: int = 800
    """With fewer, the bound on millions of edges stays far from what the method can do."""
    side_work: float = 0.72
    min_side_passes: int = 1500
    """With several sides, a fraction of that work but at least so many passes."""
    min_work: float = 1e8
    max_passes: int = 20_000
    """A tiny core gets `min_work` but at most `max_passes`, which gives many of them a proof."""
    saved_work: float = 6e8
    """A core may use the whole problem's work up to this, so that a working set loosens no gap."""
    presolve: float = 1 / 3
    annealing: float = 1 / 5
    """These stages' fractions of the bound's work. Values gain less from time than bounds do."""
    move_work: int = 32
    """Annealing decides on a move in the time that it reads this many entries."""
    patient_work: int = 1_000_000
    """On more entries, sweeps that are slow for their uneven terms are fewer in proportion."""
    branching: float = 1e9
    narrow_gap: float = 2
    """Branching gets its work at a gap of so many edges, and less by the square of a wider one."""
    hopeless_gap: float = 30
    """At a gap of more edges, branching is hopeless, so the search gets the time."""
    proof_work: int = 30_000
    """`auto` tries for a proof on cores of up to this many entries. On larger ones it rarely
    ends."""


@dataclass(frozen=True)
class TimeSlices:
    """Fractions of the time that is left. Each leaves enough for the steps that must follow it."""

    phase: float = 0.6
    """For a phase of cuts, which is of no use until it has settled and been certified."""
    settling: float = 0.25
    lanczos: float = 0.7
    """For the two steps of a certificate, which ends with conjugate gradients."""
    warm_up: float = 0.3
    """For the quick search that gives branching its first incumbent."""
    external: float = 0.93
    """For work that must hand in its answer before time is up, such as OR-Tools or a worker."""


@dataclass(frozen=True)
class WorkingSetSettings:
    """A narrow range of prices leaves a small core, but must move if it misses the price."""

    min_work: int = 10_000
    """Smaller problems are solved whole, since the peel's Python would cost more than it saves."""
    low: float = 0.985
    high: float = 1.25
    """The range, as multiples of the estimate. The true price was 0.98 to 1.7 times that. The core
    grows quickly as `low` falls, and slowly as `high` rises."""
    least_progress: float = 0.01
    """The peel ends after a round that decides less than this fraction. Later ones change
    little."""
    most_open: float = 0.6
    with_placeholders: float = 1.25
    """If more of the moves stay open, the whole problem is kept for its budget's quadratic term.
    The factor holds where hubs have one move in place of two, which can halve the entries."""
    first_size: tuple[float, float] = (4 / 3, 2 / 3)
    """The first core may be so many times as large, since a better price may shrink it. The second
    factor holds if a time limit leaves too little for a bound, and so for a large copy."""
    most_pairs: float = 4e6
    pairs_per_entry: float = 1
    """A graph of pairs is written out up to so many entries, or that multiple of the network's."""
    most_left: float = 0.8
    """One price pays if it leaves at most this fraction of the core: at a tie in all components,
    and later in the largest."""
    one_price_work: int = 100_000
    sharp_from: int = 100
    """It replaces the range only on more entries than this, and where each limit buys so many
    moves. Elsewhere, gaps were up to five times as wide."""
    many_sides: int = 8
    screen_from: int = 50
    screen_work: float = 0.2
    """From so many sides, and so many times `min_work`, nodes are screened if their degrees would
    leave this fraction. A smaller problem is better solved whole, as screening loosens it."""
    most_kept: float = 0.75
    """A screening that keeps more than this fraction of the entries is given up."""
    screened_excess: float = 3e-10
    """Screening stays if it loosens the bound by less than this of the value for each entry of the
    graph. Doing without took 6 to 40 times as long, for a gap that was a tenth narrower."""
    cell_seconds: float = 6e-8
    """The time for each node and side without which a stage does not start. Setting up its tables
    takes half to two thirds of that, and cannot be interrupted."""
    widening: float = 1.12
    """The first factor by which a wrong price moves: about the estimate's largest error."""
    max_excess: float = 0.4
    least_loss: float = 2e-5
    """A price is wrong if it causes this fraction of the gap. The range also moves if it loses
    that fraction of the value, since the gap is not known before the costly stages."""


@dataclass(frozen=True)
class NeighbourhoodSettings:
    """A round of the search on a graph in parts takes up to three passes over the files."""

    moves: int = 4
    """A neighbourhood has this many times the moves that fit. Fewer miss moves of the optimum."""
    work: int = 2**25
    """Its entries at most. More save rounds, but can take more memory than the core itself."""
    first_progress: float = 0.1
    last_progress: float = 1e-3
    """Rounds end after one that adds less than this fraction of the gain: the first where only a
    price is needed, and the last where the core does not fit and this search gives the answer."""


@dataclass(frozen=True)
class PresolveSettings:
    """The Lagrangian bound is cheap and often gives a proof, but it is weak at larger budgets."""

    carry_multipliers: bool = True
    """Whether the bound on a smaller core goes on from the last one's multipliers."""
    first_passes: int = 6
    passes: int = 16
    """Passes between two evaluations of the bound, each of which costs about three. The first few
    often show that the bound will fix nothing."""
    lumpy_work: int = 3000
    """With uneven costs, a poor incumbent may be the cause. So on fewer entries than this, the
    bound goes on even then, and is rounded from its first evaluation."""
    tiny_budget: float = 0.01
    """Up to this fraction of the moves, dominance goes first, which saves a millisecond's peel."""
    dominance_first: float = 0.75
    """If dominance leaves at most this fraction of the moves, it runs again before the bound
    does."""
    worth_a_copy: float = 0.97
    """Presolve ends when more than this fraction stays free, as a copy costs several passes."""
    rounding_growth: float = 1.4
    """The iterate is rounded each time its passes grow by this factor. A better incumbent fixes
    more moves."""
    restart_work: int = 20_000
    copy_passes: int = 20
    """On more entries than this, the bound restarts on a copy, which takes about so many passes."""
    converged: float = 0.15
    """It stops this near its limit, as a fraction of the gap that will remain in any case."""
    stalled: float = 0.03
    """As the last bound, it stops once half of its passes closed less than this of the gap."""
    narrow_gap: float = 0.02
    """Under this fraction of the gain, a better incumbent fixes many moves, so annealing runs
    early."""
    repeat_passes: int = 100
    """A second presolve takes about this many, and must be repaid by a like fall in the gap."""
    last_work: int = 300_000
    """On so few entries, a third may follow the low-rank bound, whose search has improved the
    incumbent."""


@dataclass(frozen=True)
class StructureSettings:
    """Limits on the exact reductions, whose cost is exponential in the width of a part."""

    max_width: int = 16
    table_entries: int = 2**24
    """The widest table, and about the entries of all. Those take 150 MB."""
    ordering_passes: int = 200
    """The search for an order gives up after so many. It guards against hubs that keep coming
    up."""
    least_eliminated: float = 0.25
    """A large core must lose this fraction of its work, since the weights that arise slow
    annealing down."""
    options: int = 2**20
    partial_sums: int = 5_000_000
    """The knapsack's choices within components, and their combinations. They limit its time and
    memory."""


@dataclass(frozen=True)
class LocalSearchSettings:
    """I-Greedy ignores weak moves while that is safe, which saves most of its updates."""

    steps: int = 1000
    """The random steps of I-Greedy, which `auto` takes too."""
    floor: float = 0.5
    """With equal costs, moves that gain less than this fraction of the weakest chosen are
    ignored."""
    copy_from: int = 20_000
    copy_fraction: float = 0.2
    """Above so many entries, it copies the moves that remain if they are under this fraction."""


@dataclass(frozen=True)
class AnnealingSettings:
    """Temperatures are fractions of the one at which well-connected moves freeze."""

    restarts: int = 2
    """Restarts in a round without a time limit. It is fixed so that threads change no answer."""
    growth: int = 3
    planned_rounds: int = 4
    """Each round is so much longer than the last, so an early stop wastes at most half of the
    work."""
    min_sweeps: int = 20
    max_sweeps: int = 100_000
    """Much shorter runs are all set-up, and much longer ones are better spent on restarts."""
    warm_up_work: float = 1e7
    warm_up_sweeps: int = 40
    """The limits of the early round, which keep it as cheap as the presolve that it serves."""
    extra_round: float = 2e-4
    extra_round_work: int = 1_000_000
    """If the last planned round gains this fraction, a core under that size gets one more."""
    stalled: float = 1.5e-5
    """On a larger core or at a negligible gap, no round follows one that gains less than this
    fraction."""
    melting: float = 0.75
    melting_sweeps: int = 500
    melting_power: float = 0.25
    """The temperature, the sweeps that can afford it, and the power of their fraction by which a
    shorter run starts cooler. A hot start leaves a poor region, but needs time to find a good
    one."""
    cold: float = 0.075
    """The last temperature, as a fraction of a small interaction. Nothing moves below it."""
    leeway: float = 2.0
    """Spending may stray by about so many mean costs. Less blocks swaps, and more needs repair."""
    selections: int = 64
    """How often in a run the best replicas replace the worst. More would lose their variety."""
    crossover: bool = True
    """Whether outcomes are merged, in place of keeping the best."""
    explore: float = 1e-3
    """Local-search steps at the end, for each move and sweep. They fill what the repair left."""


@dataclass(frozen=True)
class LowRankSettings:
    """A round of cuts tightens the bound. Each phase has twice the rounds of the last."""

    turning_rates: Rates = Rates(momentum=0.8, penalty_step=0.5)
    settling_rates: Rates = Rates(momentum=0.85)
    cutting_rates: Rates = Rates(0.65, 0.04, 0.22, 0.42, 0.02, 0.6, 0.1, 0.15)
    """Larger steps and momentum converge sooner, until multipliers and vectors start to swing.
    Inertia damps that. Noise keeps vectors off ±v_0, where they tell the multipliers nothing."""
    bold_rates: Rates = cutting_rates._replace(inertia=0.13, momentum=0.58)
    bold_from: int = 400_000
    """These narrow the gap by a seventh in the few rounds that so many entries get, and where no
    price moves. Beside triangles, or a price that few moves can swing, they may double it."""
    lean: float = 0.6
    """How far the random first vectors lean towards the incumbent. More would trap them there."""
    first_tilts: tuple[float, ...] = (0, 1, 3)
    """The hyperplanes of the first rounding under a time limit. That may be the only one, and a
    tilted plane can leave the incumbent's region while the vectors still lean towards it."""
    set_up_seconds: float = 1e-7
    """With less time than this for each entry, no bound would come, so annealing gets it all."""
    first_turns: int = 4
    first_rounds: int = 20
    max_rounds: int = 4000
    """The first phase is just long enough for good rounded starts, and the longest takes
    seconds."""
    shortest_phase: float = 0.6
    """A last phase under this fraction of the one before would give worse means, and is not run."""
    settling: int = 10
    settling_per_round: float = 1 / 8
    """The rounds that give an estimate after a phase. Fewer make it too low."""
    certifying: float = 0.25
    """The fraction of the work that is kept for the last certificate."""
    negligible_gap: float = 4e-4
    negligible_per_pass: float = 0.5
    """A gap under the first is left alone. For a core it shrinks with the core's fraction of the
    problem, down to the second divided by the passes allowed."""
    tiny_gap: float = 5e-5
    first_fall: float = 16
    """Under this gap, the first phase is the last unless a fall by that factor gives a proof."""
    fast_fall: float = 7
    """A phase that closes so many times the gap that it leaves is heading for a proof."""
    slowing: float = 1.2
    stalled: float = 0.15
    stalled_with_time: float = 0.02
    """If a phase closes less than these fractions of the gap, triangles join; or the work ends."""
    wide_gap: float = 0.01
    """Under a time limit, a gap that triangles leave this wide gains more from the search."""
    triangle_rounds: float = 120
    """The first phase with triangles, whose multipliers converge slowly. They join only if the work
    pays for `shortest_phase` of it."""
    renewal: int = 30
    max_renewals: int = 30
    """Rounds between two searches for triangles, each of which costs about fifteen; and their
    limit."""
    triangles_per_edge: int = 3
    max_triangles: int = 1_000_000
    """The pool's size. About one cut for each edge ever binds, and each takes 400 bytes."""
    triangle_search: int = 100
    """The passes that one search may take. A graph with more triangles gets a sample of its
    nodes."""
    searched_a_second: float = 3e8
    added_a_second: float = 3e5
    """A search cannot be stopped. For each second that it has, it may read so many entries and add
    so many triangles, each of which takes about a third of that second on a large graph."""
    least_violation: float = 0.02
    """A cut that is violated by less costs more in passes than it gains."""


@dataclass(frozen=True)
class CertificateSettings:
    """More settling and more steps of Lanczos bring the valid bound nearer to the estimate."""

    dense_limit: int = 300
    """Up to this many moves, every bound is proved by a factorisation."""
    proof_limit: int = 5000
    """Up to this many, a bound that would meet the incumbent is. That takes 200 MB and a second."""
    precision_per_pass: float = 0.4
    finest: float = 2e-5
    margin: float = 0.025
    """Lanczos stops once its margin adds less than the largest of these: the first, divided by the
    passes allowed, or the second, as fractions of the value; or the third, of the gap."""
    wide_margin: float = 0.35
    """The last certificate passes its allowance while its margin is this much of the gap."""
    hopeful: float = 0.8
    """An early certificate is tried if the estimate is within this fraction of what ends the
    solve."""
    full_settling: int = 2500
    """With fewer passes allowed, the vectors settle less in proportion, since the margin of Lanczos
    then hides what more would gain. That saves a tenth of the largest solves."""
    settling_growth: int = 3
    max_settling: int = 1000
    retries: int = 2
    """A proof, and each retry, settles so much longer, up to a number of rounds."""
    first_steps: int = 40
    steps_per_round: int = 10
    steps: tuple[int, int] = (100, 3000)
    """The steps before a first bound; and the limit on all, by the phase's length, within a
    range."""
    first_accuracy: float = 0.2
    """The first bound only shows a slope, so it is solved to this fraction of the gap."""
    guessing_steps: int = 150
    """The steps before a factorisation, which itself tells whether their guess was right."""
    headroom: float = 1.15
    clearance: float = 1.3
    """The shift over the ceiling and over the Ritz value. Nearer, the residual costs more than
    it."""


@dataclass(frozen=True)
class BranchingSettings:
    """More cuts at a node make the tree smaller, and each node dearer."""

    most_choices: int = 2**18
    """So many are enumerated, in about a millisecond. Presolve takes longer than that to start."""
    dense_limit: int = 160
    """Up to this many moves, a node's cuts may use all triples of moves, and not only triangles."""
    rounds: int = 20
    growth: float = 1.3
    max_rounds: int = 1000
    settling: int = 30
    """The rounds between two searches for triangles, their growth and limit, and those to
    settle."""
    stalled: float = 0.25
    """Cuts that cover less than this fraction of the way to pruning are dearer than a split."""
    batch: int = 16
    """Nodes explored at once. More keep more threads busy, and fewer see a new incumbent sooner."""
    memory: float = 250e6
    """Bytes of open nodes, past which the deepest go first in place of the highest."""


@dataclass(frozen=True)
class ProgramSettings:
    """When OR-Tools beats branching on the low-rank bound, and how large its model may grow."""

    max_edges: int = 200_000
    """The most edges in a core that is handed to OR-Tools."""
    isolate_from: int = 100_000
    isolate_mip_from: int = 500
    """From so many entries for each side, CP-SAT and SCIP get a process of their own, since they
    may go for long without a look at the time or Ctrl-C. SCIP did so for 8 s on 4,200 entries."""
    forest_degree: float = 2.3
    lattice_degree: int = 8
    lattice_squares: float = 0.1
    """A near forest has at most this mean degree. A lattice has at most that largest degree, and
    more frustrated squares but fewer triangles than this for each edge."""
    effort: float = 3.0
    small_work: int = 3000
    ample_seconds: float = 10
    """`auto` gives CP-SAT so many seconds' work. That closes a wide gap only on so few entries, so
    larger cores need a narrow gap or this much of a time limit."""
    first_turn: float = 2
    stalled: float = 0.75
    other_turn: float = 0.25
    """In `exact`, a back end's first turn is so many seconds' work. If a turn leaves this
    fraction of the gap, another back end gets a fraction of a turn, which limits what a wrong
    switch costs."""
    max_mip_edges: int = 1000
    """SCIP takes turns only up to this size, as nothing limits its work before it branches."""
    triangles_per_edge: int = 10
    cycles_per_edge: int = 2
    squares_per_path: int = 3
    max_paths: int = 3_000_000
    """Limits on the cycle inequalities, and on the paths searched. More cost more than they cut
    off."""


@dataclass(frozen=True)
class SidesSettings:
    """What differs with three or more sides."""

    linear_work: float = 1 / 4
    """The first presolve gets this fraction of its usual work. That shows if it could be tight."""
    linear_gap: float = 0.005
    dense_work: int = 200_000
    """The low-rank bound runs if the linear one leaves a gap of this fraction of the gain, or any
    gap on so few entries with few sides."""
    cutting_rates: Rates = Rates(0.22, 0.15, 0.22, 0.72, 0.02, 0.0, 0.15, 0.4)
    """As with two sides, but `triangle_step` is that of y >= 0, and the budget is a quota."""
    negligible_gap: float = 1e-4
    """Under this fraction of the value, the early round of annealing is the only one."""
    cheap_work: int = 50_000
    """On so few entries, the linear bound goes on even then."""
    small_work: int = 1500
    program_effort: float = 0.25
    """On so few entries, `auto` tries the low-rank bound, and CP-SAT for about so many seconds."""
    lean: float = 0.8
    """How far the random first vectors lean towards the incumbent."""
    heat: float = 3.0
    leeway: float = 1.0
    """Annealing starts so many times as hot as with two sides, and spending strays by so many mean
    costs. A single chain must itself leave the region that it starts in."""
    free_heat: float = 1.2
    """In place of `heat` if every move is free. At 3, half of the sweeps did nothing but melt."""
    longer_under: int = 200_000
    most_longer: float = 8
    """On fewer entries, runs are longer in proportion, up to that factor: a sweep is then cheap."""


@dataclass(frozen=True)
class PairsSettings:
    """The search and the bound for balance, where a core has too many pairs to write out."""

    heats: tuple[float, float] = (1.5, 0.02)
    """The first and the last temperature, as multiples of a chosen node's own square. The last is
    divided by the other sides, which differ little."""
    penalties: tuple[float, float] = (0.03, 0.01)
    sweeps: int = 60
    """The same for the relaxation's penalty, and its sweeps. With 400, its bound is 0.01% lower."""
    patience: float = 8.0
    """A node skips a sweep for each such multiple of the temperature that holds it in place."""
    fall: float = 3
    """Each try for a core that fits keeps so many times fewer pairs."""
    close: float = 0.1
    """The short feeds' solve ends at a gap of this fraction of what the tangent overstates."""


@dataclass(frozen=True)
class MultiplierSettings:
    """How far a certificate goes. Its tree has no dominance, so it is dearer than the solver's."""

    gaps: float = 1.2
    narrow: float = 1e-4
    narrow_gaps: float = 1 / 3
    """It aims at so many times the solver's gap. Where that is a `narrow` fraction of the value,
    the solver has stopped early, so the first step aims lower."""
    work: float = 1e9
    most_work: float = 6e9
    progress: float = 0.15
    """The tree's work. It gets more while its gap is not narrow, if it has come so far."""
    moves: int = 2000
    entries: int = 100_000
    """No branch has more moves or entries. A larger one takes a second, and gains little."""
    doubtful: float = 0.2
    few_doubtful: int = 8
    """With so few moves in doubt, the costs cause the linear bound's gap, and a split mends it."""
    coarse_from: int = 500_000
    coarse_loss: float = 0.1
    """Multipliers are rounded to a byte if the core has over a tenth of all edges, and of so many.
    A linear bound may lose this fraction of its gap by that."""


@dataclass(frozen=True)
class Settings:
    """All tuned numbers, and the names of the stages to skip."""

    effort: EffortSettings = EffortSettings()
    slices: TimeSlices = TimeSlices()
    working_set: WorkingSetSettings = WorkingSetSettings()
    neighbourhood: NeighbourhoodSettings = NeighbourhoodSettings()
    presolve: PresolveSettings = PresolveSettings()
    structure: StructureSettings = StructureSettings()
    local_search: LocalSearchSettings = LocalSearchSettings()
    annealing: AnnealingSettings = AnnealingSettings()
    low_rank: LowRankSettings = LowRankSettings()
    certificate: CertificateSettings = CertificateSettings()
    branching: BranchingSettings = BranchingSettings()
    program: ProgramSettings = ProgramSettings()
    sides: SidesSettings = SidesSettings()
    pairs: PairsSettings = PairsSettings()
    multipliers: MultiplierSettings = MultiplierSettings()
    skip: tuple[str, ...] = ()

    def but(self, **changes: Any) -> "Settings":
        """Return other settings, as in `but(annealing={"leeway": 4}, skip=("parts",))`."""
        for name, change in changes.items():
            if isinstance(change, dict):
                changes[name] = replace(getattr(self, name), **change)
        return replace(self, **changes)


DEFAULT = Settings()

ON_PAIRS = DEFAULT.but(
    low_rank={"negligible_gap": 1e-4}, presolve={"stalled": 0.003}, sides={"heat": 1.0}
)
"""The settings for balance. Its cores are small and dense, so a narrower gap costs little, and
their many weak edges make the freezing point look higher than it is."""
