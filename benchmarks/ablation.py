"""Switch each of the solver's mechanisms off in turn, and measure what that loses.

    python -m benchmarks.ablation                       every mechanism
    python -m benchmarks.ablation crossover triangles   only these
    python -m benchmarks.ablation annealing.leeway=4    any other value of a setting

Each row compares with the unchanged solver on the same cases: the mean change of the value in parts
per million, the ratio of the gaps, the proofs won or lost, and the ratio of the processor time on
one thread. The rows "another seed" show how much of that is chance.
"""

import argparse
import time
from ast import literal_eval
from functools import cache

import networkx as nx
import numpy as np
import scipy.sparse as sp

import fastdiv as fd
from benchmarks.reference import SMALLER, for_mode, graph
from benchmarks.timing import matvec
from fastdiv.cli.compiling import compile_all
from fastdiv.engine.settings import DEFAULT, ON_PAIRS
from tests import tuned

GAP_FLOOR = 5e-5  # Added to every gap, so that tiny ones do not decide the ratio.

# Each case is a graph, a variant, a budget in percent, and options.
SUITES = {
    "auto": [
        *(("blogs", "flip", percent, {}) for percent in (5, 20, 100)),
        *(("gun_control", "flip", percent, {}) for percent in (3, 5, 10, 20)),
        *(("retweets", "flip", percent, {}) for percent in (3, 10, 100)),
        *(("github", "flip", percent, {}) for percent in (1, 3, 5)),
        *((name, "flip", 100, {}) for name in ("G11.txt", "G14.txt", "G22.txt")),
        *((name, "continuous", 5, {}) for name in ("gun_control", "debate", "retweets")),
        *((name, "log-normal", 10, {}) for name in ("blogs", "retweets")),
        ("github", "continuous", 1, {}),
        ("github", "log-normal", 1, {}),
        ("debate", "flip", 20, {}),
        ("facebook", "flip", 1, {}),
        ("twitter", "flip", 3, {}),
    ],
    "priced": [
        *(("facebook", "flip", percent, {}) for percent in (1, 3)),
        *(("github", "flip", percent, {}) for percent in (3, 10)),
        ("blogs", "flip", 10, {}),
    ],
    "lumpy": [
        (name, "log-normal", 1, {}) for name in ("blogs", "gun_control", "retweets", "github")
    ],
    "large budgets": [(name, "flip", 20, {}) for name in ("blogs", "debate", "elections")],
    "two ends": [("elections", "continuous", 20, {})],
    "largest": [("twitter", "flip", 10, {})],
    "tiny": [(name, "flip", 0.1, {}) for name in SMALLER] * 20,
    "presolve": [
        *(("twitter", variant, 3, {"gap": 1e-5}) for variant in ("flip", "continuous")),
        *((name, "log-normal", 1, {}) for name in ("twitter", "github", "retweets", "debate")),
        *(("elections", variant, 3, {}) for variant in ("flip", "continuous")),
        ("facebook", "log-normal", 0.2, {}),
        ("debate", "continuous", 5, {}),
        ("github", "continuous", 1, {}),
    ],
    "search": [
        *(("elections", "flip", percent, {}) for percent in (10, 100)),
        *((name, "log-normal", 20, {}) for name in ("elections", "retweets")),
        *((name, "flip", 100, {}) for name in ("G22.txt", "G55.txt")),
        ("G55.txt", "flip", 30, {}),
        ("github", "flip", 20, {}),
    ],
    "exact": [
        (name, "flip", percent, {"method": "exact"})
        for name, percent in [
            ("g05_60.0", 100),
            ("g05_80.0", 100),
            ("pm1s_100.0", 100),
            ("blogs", 10),
            ("gun_control", 5),
        ]
    ],
    "sides": [
        *(("pages", "flip", percent, {}) for percent in (10, 20, 100)),
        ("github", "three sides", 20, {}),
    ],
    "three cuts": [(f"G{number}.txt", "three sides", 100, {}) for number in (1, 14, 22, 55)],
    "many sides": [("facebook-50", "flip", 0.1, {})],
    "screened": [("facebook-20", "flip", 1, {})],
    "balance": [
        (name, "flip", percent, {"objective": "balance"})
        for name, percent in [("github", 3), ("github", 10), ("facebook", 10), ("retweets", 30)]
    ],
    "small balance": [
        (name, "flip", percent, {"objective": "balance"})
        for name in ("blogs", "lastfm", "mps", "pages")
        for percent in (3, 10)
    ],
    "lattices": [("torus", "flip", 100, {}), ("retweets", "log-normal", 1, {})],
    "brief": [(name, "flip", 100, {"time_limit": 0.3}) for name in ("debate", "G55.txt")] * 3,
    "timed": [(f"G{number}.txt", "flip", 100, {"time_limit": 6}) for number in (14, 22, 55)],
}

# Each mechanism has a suite, and the settings that switch it off.
MECHANISMS = {
    "working set": ("auto", {"working_set.min_work": 1e99}),
    "one price": ("priced", {"skip": ("one price",)}),
    "the range beside one price": (
        "auto",
        {"working_set.most_left": 9, "working_set.sharp_from": 0, "working_set.one_price_work": 0},
    ),
    "stopping a stalled search": ("priced", {"annealing.stalled": -1}),
    "reopening": ("lumpy", {"skip": ("reopening",)}),
    "the budget's term": ("large budgets", {"working_set.most_open": 9}),
    "larger cores in continuous mode": ("two ends", {"working_set.with_placeholders": 1}),
    "early look at the LP": ("lumpy", {"presolve.first_passes": DEFAULT.presolve.passes}),
    "less settling": ("largest", {"certificate.full_settling": 1}),
    "price check": ("auto", {"skip": ("price check",)}),
    "bold rates": ("priced", {"low_rank.bold_rates": DEFAULT.low_rank.cutting_rates}),
    "dominance before the peel": ("tiny", {"presolve.tiny_budget": 0}),
    "dominance before the LP": ("presolve", {"presolve.dominance_first": 0}),
    "LP restart": ("presolve", {"presolve.restart_work": 1e99}),
    "carried multipliers": ("presolve", {"presolve.carry_multipliers": False}),
    "LP stops when converged": ("presolve", {"presolve.converged": 0}),
    "warm-up": ("presolve", {"presolve.narrow_gap": 0}),
    "second presolve": ("presolve", {"presolve.repeat_passes": 1e99}),
    "elimination": ("auto", {"skip": ("elimination",)}),
    "integer program": (
        "lattices",
        {"program.forest_degree": 0, "program.lattice_degree": 0},
    ),
    "extra round": ("search", {"annealing.extra_round": 1e99}),
    "selection": ("search", {"annealing.selections": 1}),
    "final local search": ("search", {"annealing.explore": 0}),
    "crossover": ("search", {"annealing.crossover": False}),
    "crossover with sides": ("sides", {"annealing.crossover": False}),
    "longer runs on small cores": ("three cuts", {"sides.most_longer": 1}),
    "cooler start without a budget": ("three cuts", {"sides.free_heat": DEFAULT.sides.heat}),
    "screening": ("many sides", {"working_set.many_sides": 1e99}),
    "tolerance for screening": ("screened", {"working_set.screened_excess": 0}),
    "short feeds": ("balance", {"skip": ("short feeds",)}),
    "annealing the views": ("balance", {"skip": ("annealing",)}),
    "resting nodes": ("balance", {"pairs.patience": 1e99}),
    "the settings for balance": (
        "small balance",
        {
            "low_rank.negligible_gap": DEFAULT.low_rank.negligible_gap,
            "presolve.stalled": DEFAULT.presolve.stalled,
            "sides.heat": DEFAULT.sides.heat,
        },
    ),
    "triangles": ("auto", {"low_rank.triangle_rounds": 1e99}),
    "retries": ("auto", {"certificate.retries": 0}),
    "first turns": ("auto", {"low_rank.first_turns": 0}),
    "growing rounds": ("exact", {"branching.growth": 1.05}),
    "tilted hyperplanes": ("brief", {"low_rank.first_tilts": (0,)}),
}


@cache
def network(name, variant):
    if name == "torus":
        lattice = nx.to_scipy_sparse_array(nx.grid_2d_graph(22, 22, periodic=True))
        upper = sp.triu(lattice).astype(float)
        upper.data = np.random.default_rng(0).choice([-1.0, 1.0], upper.nnz)
        return fd.Network(upper + upper.T, 1)
    plain = graph(name)
    if variant == "three sides":
        return plain.replace(exposure=np.zeros(plain.n_nodes, int), sides=[0, 1, 2])
    if variant != "log-normal":
        return for_mode(plain, variant)
    rng, ends = np.random.default_rng(0), sp.triu(plain.to_scipy()).nonzero()
    weight, cost = rng.lognormal(size=ends[0].size), rng.lognormal(size=plain.n_nodes)
    return fd.Network.from_edges(*ends, plain.exposure, weight=weight, cost=cost)


@cache
def product():
    return matvec(graph("debate"))


def unit():
    """Return the processor time of a fixed task, which follows the machine's changing speed."""
    began = time.process_time()
    for _ in range(50):
        product()()
    return time.process_time() - began


def measure(suite, changes, seeds):
    """Return the values, gaps, proofs and seconds of a suite's cases, with the changes made."""
    rows, settings = [], ON_PAIRS if "balance" in suite else DEFAULT
    for name, value in changes.items():
        group, _, field = name.partition(".")
        settings = settings.but(**{group: {field: value} if field else value})
    for seed in seeds:
        for name, variant, percent, options in SUITES[suite]:
            net, before = network(name, variant), unit()
            began = time.process_time()
            mode = "continuous" if variant == "continuous" else "flip"
            budget = int(net.cost.sum() * percent / 100)
            result = tuned.solve(net, budget, settings, mode=mode, seed=seed, threads=1, **options)
            seconds = (time.process_time() - began) / (before + unit())
            rows.append((result.value, result.gap + GAP_FLOOR, result.optimal, seconds))
    return np.array(rows).T


def compare(label, suite, changed, usual):
    value, gap, _, seconds = changed / np.where(usual, usual, 1)
    worst = SUITES[suite][int(gap.argmax()) % len(SUITES[suite])]
    print(
        f"{label:<34}{suite:<11}{1e6 * (value.mean() - 1):>+8.0f}{np.exp(np.log(gap).mean()):>7.2f}"
        f"{(changed[2] - usual[2]).sum():>+7.0f}{np.exp(np.log(seconds).mean()):>7.2f}"
        f"   {gap.max():.1f} on {' '.join(map(str, worst[:3]))}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help="mechanisms, or group.field=value")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--suite", default="auto", choices=SUITES, help="for group.field=value")
    args, chosen = parser.parse_args(), {}
    for name in args.names or MECHANISMS:
        pairs = [change.partition("=") for change in name.split(";")]
        chosen[name] = MECHANISMS.get(name) or (
            args.suite,
            {k: literal_eval(v) for k, _, v in pairs},
        )
    compile_all()
    print(f"{'without':<34}{'suite':<11}{'value':>8}{'gap':>7}{'proofs':>7}{'time':>7}   worst gap")
    for suite in dict.fromkeys(suite for suite, _ in chosen.values()):
        others = measure(suite, {}, range(args.seeds, 2 * args.seeds))  # It also warms the caches.
        usual = measure(suite, {}, range(args.seeds))
        compare("another seed", suite, others, usual)
        for name, (own, changes) in chosen.items():
            if own == suite:
                compare(name, suite, measure(suite, changes, range(args.seeds)), usual)


if __name__ == "__main__":
    main()
