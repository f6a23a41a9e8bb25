import dataclasses

import numpy as np
import pytest

import fastdiv as fd
from fastdiv.graph import passes
from fastdiv.limits import parse_limits
from fastdiv.network import data_of
from tests import naive
from tests.cases import as_quota, responding_case, seeded_case
from tests.sided import index_of, parties


def limited_plan(case, rng):
    """A random choice, within a budget and quotas that leave it no room or a little."""
    net, n = case.network(), case.exposure.size
    chosen = np.flatnonzero((rng.random(n) < 0.4) & (case.cost < np.inf))
    group, exposure = rng.integers(0, 3, n), case.exposure.copy()
    exposure[chosen] = [rng.choice(targets(case, i)) for i in chosen]
    spent = np.bincount(group[chosen], case.cost[chosen], 3)
    quota = {
        g: as_quota(spent[g] + rng.choice([0, 0, 0.2, 1, np.inf]), case.cost)
        for g in np.unique(group)
    }
    options = {
        "include": chosen[rng.random(chosen.size) < 0.15],
        "exclude": np.setdiff1d(np.flatnonzero(rng.random(n) < 0.15), chosen),
        "quota": quota if rng.random() < 0.7 else None,
        "by": group,
    }
    result = dataclasses.replace(
        fd.evaluate(net, chosen),
        exposure=exposure,
        mode=case.mode,
        budget=spent.sum() + rng.choice([0, 0, 0.1, 1, np.inf]),
        _limits=parse_limits(data_of(net), **options),
    )
    return result, options


def targets(case, i):
    s, shift = case.exposure[i], 2 if case.max_shift is None else case.max_shift[i]
    if case.mode == "flip":
        return [s - np.sign(s) * min(2 * abs(s), shift)]
    return np.linspace(max(s - shift, -1), min(s + shift, 1), 3)


def values_of_exchanges(case, result, options, leaving):
    """The expected index with each node that may take the place of `leaving`, and with None."""
    without, found = result.exposure.copy(), {}
    without[leaving] = case.exposure[leaving]
    rest, group = [i for i in result.selected if i != leaving], options["by"]
    for j in set(range(without.size)) - {*result.selected, *options["exclude"]}:
        cost, quota = case.cost[[*rest, j]], (options["quota"] or {}).get(group[j], np.inf)
        in_group = cost[group[[*rest, j]] == group[j]].sum()
        if cost[-1] < np.inf and naive.fits(cost.sum(), result.budget):
            offered = np.where(np.arange(without.size) == j, np.c_[targets(case, j)], without)
            if naive.fits(in_group, quota):
                found[j] = naive.expected(case, offered).max()
    return found | {None: naive.expected(case, without)}


@pytest.mark.parametrize("mode", ["flip", "continuous"])
@pytest.mark.parametrize("responding", [False, True])
def test_against_every_exchange(mode, responding, monkeypatch):
    monkeypatch.setattr(passes, "_ROWS", 1)
    named = 0
    for seed in range(120):
        case = responding_case(seed, mode) if responding else seeded_case(seed, (2, 25), mode)
        if not responding:
            monkeypatch.setattr(naive, "expected", lambda c, s: naive.diversity(c.weights, s))
        result, options = limited_plan(case, np.random.default_rng(seed))
        value = naive.expected(case, result.exposure)
        for row in result.explain().itertuples():
            if row.node in options["include"]:
                assert row.substitute is None
                assert np.isnan(row.regret)
                continue
            values = values_of_exchanges(case, result, options, row.node)
            best = pytest.approx(max(values.values()), abs=case.tolerance)
            assert values[row.substitute] == best, seed
            assert value - row.regret == best, seed
            assert row.substitute is None or values[row.substitute] > values[None]
            named += row.substitute is not None
    assert named > 30


def test_nobody_gains_from_an_exchange_in_an_optimum(karate):
    result = fd.solve(karate, 4)
    for row in result.explain().itertuples():
        exchanged = {*result.selected, row.substitute} - {row.node}
        assert result.diversity - fd.evaluate(karate, exchanged).diversity == row.regret >= 0


def test_ids_keep_their_type():
    net = fd.Network.from_edges([2**62 + 1, 5], [2**62 + 3, 6], 1, cost=[0, 1, 1, 1])
    table = fd.evaluate(net, [5, 6, 2**62 + 3]).explain().set_index("node")
    assert table.substitute[2**62 + 3] == 2**62 + 1
    assert table.substitute[5] is None


@pytest.mark.parametrize("to", [None, ["Con", "Lab"], ["Lab"]])
@pytest.mark.parametrize("acceptance", [1, np.linspace(0.1, 1, 14)])
def test_explanations_of_sides_agree_with_trying_every_exchange(acceptance, to):
    net = parties(14, weighted=True, acceptance=acceptance)
    result = fd.solve(net, 3, method="degree", to=to)
    neighbours = net.to_scipy().toarray() > 0
    for row in result.explain().itertuples():
        without = result.exposure.copy()
        without[row.node] = row.old_exposure
        values = {None: index_of(net, without)}
        for other in set(range(14)) - set(result.selected):
            tries = (np.where(net.nodes == other, side, without) for side in to or net.sides)
            values[other] = max(index_of(net, labels) for labels in tries)
        assert row.contribution == pytest.approx(result.diversity - values[None])
        assert values[row.substitute] == pytest.approx(max(values.values()))
        assert row.regret == pytest.approx(result.diversity - values[row.substitute])
        assert row.echo_chamber == (net.exposure[neighbours[row.node]] == row.old_exposure).sum()
