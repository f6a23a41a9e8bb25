"""Quality against time beside dwave-samplers and CP-SAT, with equal time and cores."""

import gc
import math
from statistics import median

import pytest

import fastdiv as fd
from benchmarks import peers
from benchmarks.reference import MAXCUT, MIDDLE, REAL, SIDES, row_id

TIMES = (0.1, 0.3, 1, 3)
SEEDS = (0, 1, 2)
ROWS = [row for row in REAL if row.sdp_bound] + [row for row in MAXCUT if row.dataset[0] == "G"]
ROWS += [row for row in MIDDLE if (row.dataset, row.k) == ("facebook", 7938)]
ROWS += [row for row in SIDES if row.dataset in ("mps", "lastfm", "pages") and not row.proved]
ROWS += [row for row in SIDES if (row.dataset, row.k) == ("facebook-5", 794)]
MOST_CLAUSES = 5_000_000  # CP-SAT has one for each edge and side. More take too long to build.
time_shares = []


def curve_of(run):
    """A solver that cannot even load the problem in the longest time gets one point."""
    first = run(TIMES[0], 0)
    return [first, *(run(limit, 0) for limit in TIMES[1:] if first[0] < TIMES[-1])]


@pytest.mark.parametrize("row", ROWS, ids=row_id)
def test_beside_peers(benchmark, note, dataset, row):
    pytest.importorskip("dwave.samplers")
    net = dataset(row.dataset)
    k = getattr(row, "k", net.n_nodes)

    def ours(seconds, seed):
        result = fd.solve(net, k, time_limit=seconds, seed=seed, threads=peers.CORES)
        return result.seconds, result.cut

    with peers.dwave(net, k) as annealer:
        solvers = {"fastdiv": ours, "dwave-samplers": annealer}
        if row not in SIDES or net.n_edges * len(net.sides) <= MOST_CLAUSES:
            solvers["CP-SAT"] = peers.cp_sat(net, k)
        gc.collect()  # The peers' models would otherwise be collected during our first run.
        curves = benchmark.pedantic(lambda: {name: curve_of(run) for name, run in solvers.items()})
        shares = []
        for seed in SEEDS if k == net.n_nodes else ():
            taken, cut = annealer(3, seed)
            history = fd.solve(net, k, time_limit=taken / 2, seed=seed, threads=peers.CORES).history
            shares.append(
                next((at / taken for at, value, _ in history if value >= 4 * cut), math.inf)
            )
    title = f"{row.dataset.removesuffix('.txt')}, k = {'n' if k == net.n_nodes else 'n/10'}"
    if row not in SIDES:  # The picture shows two sides.
        benchmark.extra_info.update(title=title, best=row.best, curves=curves)
    for name, curve in curves.items():
        note(name, curve[-1][1])
    # A point is lost if a peer has a better value than any that we have by then.
    lost = sum(
        cut
        > max(
            value
            for limit, (_, value) in zip(TIMES, curves["fastdiv"], strict=True)
            if limit <= max(1.15 * taken, TIMES[0])
        )
        for curve in curves.values()
        for taken, cut in curve
        if curve is not curves["fastdiv"]
    )
    note("points lost", lost, at_most=0)
    if shares:
        time_shares.extend(shares)
        note("share of its time to match dwave", median(shares))


def test_time_to_match_dwave(benchmark, note):
    if not time_shares:
        pytest.skip("needs the runs of test_beside_peers")
    note("median share", benchmark.pedantic(median, (time_shares,)), at_most=0.5)
