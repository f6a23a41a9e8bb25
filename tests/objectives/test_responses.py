"""`acceptance` and `max_shift`, against every choice and every pattern of acceptance."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import fastdiv as fd
from tests import naive, tuned
from tests.cases import responding_case
from tests.tuned import NO_SHORTCUTS

MODES = ["flip", "continuous"]
SOLVERS = [
    {},
    {"method": "s-greedy"},
    {"method": "i-greedy"},
    {"method": "sdp", "iterations": 5},
    {"method": "glover", "iterations": 5},
    *({"method": "exact", "backend": backend} for backend in ("sdp", "cp-sat", "mip")),
]


def optimum(case):
    vectors, spent = naive.offers(case, inner=True)
    return naive.expected(case, vectors[naive.fits(spent, case.budget) & np.isfinite(spent)]).max()


def check(case, options):
    result, best = (
        tuned.solve(case.network(), case.budget, mode=case.mode, **options),
        optimum(case),
    )
    assert abs(result.diversity - naive.expected(case, result.exposure)) <= case.tolerance
    assert result.diversity <= best + case.tolerance
    assert naive.fits(result.cost, case.budget)
    assert (np.abs(result.exposure - case.exposure) <= case.network().max_shift + 1e-15).all()
    assert (np.abs(result.exposure) <= 1).all()
    if result.upper_bound is not None:
        assert result.upper_bound >= best - case.tolerance
    if options.get("method", "exact") == "exact":
        assert result.optimal
        assert result.diversity >= best - case.tolerance


@pytest.mark.parametrize("mode", MODES)
def test_by_enumeration(mode):
    for seed in range(200):
        check(responding_case(seed, mode), {})


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("options", SOLVERS, ids=str)
def test_every_solver(mode, options):
    if (options.get("method"), mode) == ("glover", "continuous"):
        with pytest.raises(fd.InputError, match="use method='auto'"):
            check(responding_case(5, mode), options)
        return
    for seed in range(64):
        check(responding_case(seed, mode), {**options, "settings": NO_SHORTCUTS})


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("method", ["gerschgorin", "eigenvalue", "rows", "lagrangian", "low-rank"])
def test_every_bound(mode, method):
    for seed in range(64):
        case = responding_case(seed, mode)
        bound = fd.upper_bound(case.network(), case.budget, method=method, mode=mode)
        assert bound >= optimum(case) - case.tolerance


@pytest.mark.parametrize("mode", MODES)
def test_contributions_are_expected_values(mode):
    rows = 0
    for seed in range(64):
        case = responding_case(seed, mode)
        result = fd.solve(case.network(), case.budget, mode=mode)
        for row in result.explain().itertuples():
            undone = result.exposure.copy()
            undone[row.node], rows = row.old_exposure, rows + 1
            loss = result.diversity - naive.expected(case, undone)
            assert abs(row.contribution - loss) <= case.tolerance
    assert rows > 10


@pytest.mark.parametrize("mode", MODES)
def test_the_defaults_change_nothing(hard, mode):
    plain = fd.Network(hard.to_scipy(), hard.exposure / 2)
    given = fd.Network(hard.to_scipy(), hard.exposure / 2, acceptance=1, max_shift=np.inf)
    first, second = (fd.solve(net, 40, mode=mode) for net in (plain, given))
    assert (first.selected, first.upper_bound) == (second.selected, second.upper_bound)
    assert repr(plain) == repr(given)
    assert (given.acceptance.tolist(), given.max_shift.tolist()) == ([1] * 600, [2] * 600)


def test_every_way_to_give_them(tmp_path):
    people = pd.DataFrame({"side": [1, -1, 1], "p": [0.5, 1, 0], "d": [0, 0.5, 2]}, list("abc"))
    graph = nx.path_graph("abc")
    nx.set_node_attributes(graph, people.to_dict("index"))
    (tmp_path / "edges.csv").write_text("source,target\na,b\nb,c\n")
    people[::-1].to_csv(tmp_path / "nodes.csv", index_label="id")
    columns = {"acceptance": "p", "max_shift": "d"}
    fd.Network(graph, "side").save(tmp_path / "plain.fdv")
    for net in (
        fd.Network(graph, "side", **columns),
        fd.Network(graph, "side", acceptance=people.p[::-1], max_shift=[0, 0.5, 2]),
        fd.Network.from_edges(
            ["a", "b"], ["b", "c"], people.side, acceptance=people.p, max_shift=people.d
        ),
        fd.read(tmp_path / "edges.csv", nodes=tmp_path / "nodes.csv", exposure="side", **columns),
        fd.read(tmp_path / "plain.fdv", acceptance=people.p, max_shift=people.d),
    ):
        assert dict(zip(net.nodes, net.acceptance, strict=True)) == people.p.to_dict()
        assert dict(zip(net.nodes, net.max_shift, strict=True)) == people.d.to_dict()
        assert not net.acceptance.flags.writeable
        assert "acceptance  0 to 1" in repr(net)


def test_the_largest_component_keeps_them():
    net = fd.Network.from_edges([1], [2], [1, 1, 1], acceptance=[0.1, 0.2, 0.3], max_shift=0.5)
    part = net.largest_component()
    assert (part.acceptance.tolist(), part.max_shift.tolist()) == ([0.2, 0.3], [0.5, 0.5])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("acceptance", value) for value in (-0.1, 60, np.nan, np.inf, [1], ["a", "b"])),
        *(("max_shift", value) for value in (-1, np.nan, {0: 1}, "reach")),
    ],
)
def test_bad_values_are_named(name, value):
    with pytest.raises(fd.InputError, match=name):
        fd.Network([[0, 1], [1, 0]], 1, **{name: value})
