"""Certificates: the gap that the checker confirms, its time, the writer's time, and the bytes."""

import math
import zipfile
from functools import partial
from statistics import median

import numpy as np
import pytest
import scipy.sparse as sp

import fastdiv as fd
from benchmarks.reference import PAPER
from benchmarks.timing import matvec, peak_bytes, seconds
from fastdiv.engine.settings import DEFAULT
from fastdiv.network import data_of
from fastdiv.report import certificate
from fastdiv.result import choice_of

GRAPHS = "blogs", "gun_control", "debate", "retweets", "github", "facebook", "twitter"
CASES = [
    *((row.dataset, row.k, "plain") for row in PAPER if row.k not in (33, 104)),
    *((name, f"{share}%", "plain") for name in GRAPHS for share in (0.1, 1, 3, 5, 10)),
    *((name, k, "plain") for name in ("lastfm", "facebook-5") for k in ("1%", "3%")),
    *((f"facebook-{sides}", "1%", "plain") for sides in (10, 20, 50)),
    *((name, k, "log-normal") for name in GRAPHS[:5] for k in ("1%", "3%", "10%")),
    *((name, "1%", way) for name in GRAPHS[4:6] for way in ("quota", "feeds", "acceptance")),
]


def varied(net, variant):
    rng = np.random.default_rng(0)
    if variant == "log-normal":
        ends = sp.triu(net.to_scipy()).nonzero()
        weight, cost = rng.lognormal(size=ends[0].size), rng.lognormal(size=net.n_nodes)
        return fd.Network.from_edges(*ends, net.exposure, weight=weight, cost=cost)
    if variant == "feeds":
        return fd.Network(net.to_scipy(), net.exposure, feed="both")
    if variant == "one way":
        return fd.Network(sp.triu(net.to_scipy()), net.exposure, feed="source")
    return net.replace(acceptance=rng.random(net.n_nodes)) if variant == "acceptance" else net


def widest_gap(name, budget, variant, result):
    """The target in percent, or 0 where the check must prove the plan optimal."""
    if name.startswith("facebook-"):
        return math.inf
    if variant == "plain" and name == "facebook" and budget in ("1%", "3%"):
        return {"1%": 0.002, "3%": 0.03}[budget]
    if variant == "plain" and name != "gun_control" and budget not in ("5%", "10%"):
        return 0
    return max(150 * result.gap, 0.01)


def step_bytes(path):
    with zipfile.ZipFile(path) as file:
        return sum(each.compress_size for each in file.infolist() if each.filename[0].isdigit())


@pytest.mark.parametrize(("name", "budget", "variant"), CASES)
def test_certificate(benchmark, note, dataset, tmp_path, name, budget, variant):
    net, path = varied(dataset(name), variant), tmp_path / "plan.npz"
    solve = partial(fd.solve, net, budget, quota="50%" if variant == "quota" else None)
    result, product, large = solve(), matvec(net), net.n_edges > 1e6
    verdict = benchmark.pedantic(result.certify, (path,))
    note("solver's gap %", 100 * result.gap)
    note(
        "checked gap %",
        100 * verdict.gap,
        at_most=(most := widest_gap(name, budget, variant, result)),
    )
    note("optimal", verdict.optimal, at_least=1 if most == 0 else -math.inf)
    if not large:
        note("seconds", benchmark.stats["min"])
        return
    calls = solve, partial(result.certify, path), partial(fd.verify, path)
    rounds = 5 if benchmark.stats["min"] < 3 else 1
    times = [
        [*map(seconds, calls), median(seconds(product) for _ in range(5))] for _ in range(rounds)
    ]
    solving, writing, checking, unit = np.min(times, 0)
    units = {"0.1%": 100, "1%": 100, "3%": 1500}.get(budget, math.inf)
    note("solve s", solving)
    note("certify s", writing)
    note("check units", checking / unit, at_most=units)
    note("certify over 2 (solve + check)", writing / (2 * (solving + checking)), at_most=1)
    note("certify over 2 solve + check", writing / (2 * solving + checking), at_most=1)
    note("bytes an edge", step_bytes(path) / net.n_edges, at_most=1)
    if budget in ("1%", "10%"):
        note("check's peak bytes an edge", peak_bytes(calls[2]) / net.n_edges)


@pytest.mark.parametrize(
    ("mechanism", "name", "budget", "variant", "changes"),
    [
        ("tree", "gun_control", "1%", "log-normal", {"multipliers": {"work": 0, "most_work": 0}}),
        ("longer tree", "gun_control", "5%", "plain", {"multipliers": {"progress": 1}}),
        ("early split", "gun_control", "2%", "log-normal", {"multipliers": {"few_doubtful": 0}}),
        ("one price", "github", "3%", "plain", {"working_set": {"sharp_from": math.inf}}),
        ("screening", "facebook-50", "1%", "plain", {"working_set": {"screen_work": math.inf}}),
        ("lower aim", "facebook", "1%", "plain", {"multipliers": {"narrow_gaps": 1.2}}),
        ("bytes", "facebook", "10%", "plain", {"multipliers": {"coarse_from": math.inf}}),
        ("check of bytes", "github", "10%", "one way", {"multipliers": {"coarse_loss": 1e9}}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_mechanism(benchmark, note, dataset, tmp_path, mechanism, name, budget, variant, changes):
    net, path = varied(dataset(name), variant), tmp_path / "plan.npz"
    result = benchmark.pedantic(fd.solve, (net, budget))
    given = path, data_of(net), choice_of(result), result._limits, result.upper_bound, result.gap
    for label, settings in ("with", DEFAULT), ("without", DEFAULT.but(**changes)):
        write = partial(certificate.write, *given, None, settings)
        note(f"{label}: gap %", 100 * write().gap)
        note("seconds", seconds(write))
        note("bytes an edge", step_bytes(path) / net.n_edges)
