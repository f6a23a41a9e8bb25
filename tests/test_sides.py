"""The public functions on networks whose sides are labels, and the names of two sides."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import fastdiv as fd
from fastdiv.queries.options import BASELINES
from tests.sided import PARTIES, index_of, parties

METHODS = ["auto", "exact", "s-greedy", "i-greedy", *BASELINES]


@pytest.fixture(scope="module")
def net():
    return parties(weighted=True)


def new_sides(result):
    return dict(zip(result.selected, result.exposure[result.indices], strict=True))


@pytest.mark.parametrize("to", [None, ["Lab", "Con"], ["SNP"]])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_sends_its_nodes_to_allowed_sides(net, method, to):
    result = fd.solve(net, 4, method=method, to=to)
    assert np.flatnonzero(result.exposure != net.exposure).tolist() == result.selected
    assert len(result.selected) == 4
    assert set(new_sides(result).values()) <= set(to or PARTIES)
    assert result.diversity == index_of(net, result.exposure) <= fd.upper_bound(net, 4, to=to)
    assert fd.evaluate(net, new_sides(result)).diversity == result.diversity


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_all_limits_at_once(net, method):
    net = net.replace(cost=1 + np.arange(30) % 2, acceptance=np.linspace(0.2, 1, 30))
    limits = {"quota": {"Lab": 1}, "include": [0], "exclude": [29], "to": ["Con", "Green"]}
    result = fd.solve(net, 6, method=method, **limits)
    assert result.cost <= 6
    assert result.by_group().cost["Lab"] <= 1
    assert (new_sides(result)[0], 29 in result.selected) == ("Green", False)
    assert result.diversity == pytest.approx(index_of(net, result.exposure))


@pytest.mark.parametrize("method", ["auto", "s-greedy", "degree"])
def test_sweep_and_cheapest_take_to(net, method):
    options = {"method": method, "to": ["Lab", "Con"]}
    results = fd.sweep(net, [1, 3, 5], **options)
    cheap = fd.cheapest(net, results[1].diversity, **options)
    assert cheap.cost <= 3
    assert cheap.diversity >= results[1].diversity > results[0].diversity
    for result in (*results, cheap):
        assert set(new_sides(result).values()) <= {"Lab", "Con"}
        assert result.diversity == index_of(net, result.exposure)


@pytest.mark.parametrize("method", ["lagrangian", "low-rank"])
def test_named_bounds_take_to(net, method):
    best, bound = fd.solve(net, 4, to=["Lab"]), fd.upper_bound(net, 4, method=method, to=["Lab"])
    assert best.diversity <= bound < fd.solve(net, 4).diversity


def test_a_start_is_a_result_a_mapping_or_a_list(net, karate):
    best = fd.solve(net, 8)
    for start in best, new_sides(best), best.selected:
        assert fd.solve(net, 8, method="s-greedy", start=start).diversity == best.diversity
    limited = fd.solve(net, 8, start=best, to=["Lab"])
    assert set(new_sides(limited).values()) == {"Lab"}
    assert fd.solve(net, 8, start=fd.evaluate(karate, [0, 1])).diversity == best.diversity
    assert fd.solve(karate, 4, start=best).diversity == 184


def test_evaluate_takes_sides_or_finds_the_best(net):
    plan, labels = {0: "lab", 1: "Green"}, ["Lab", *net.exposure[1:]]
    for given in plan, pd.Series(plan):
        result = fd.evaluate(net, given)
        assert (result.exposure.tolist(), result.cost) == (labels, 2)
        assert result.diversity == index_of(net, labels)
    values = [
        fd.evaluate(net, {0: one, 2: other}).diversity
        for one in set(PARTIES) - {"Con"}
        for other in set(PARTIES) - {"Lab"}
    ]
    for given in [0, 2], pd.Series([0, 2]):
        assert fd.evaluate(net, given).diversity == max(values)
    assert fd.evaluate(net, {}).diversity == fd.evaluate(net, []).diversity == fd.diversity(net)


def test_a_series_whose_labels_are_also_ids_is_refused():
    net = parties(labels=[0, 1, 2])
    with pytest.raises(fd.InputError, match=r"to_dict\(\).*tolist\(\)"):
        fd.evaluate(net, pd.Series({7: 2, 9: 1}))
    assert fd.evaluate(net, pd.Series([7, 9])).selected == [7, 9]


def test_diversity_takes_labels(net):
    labels = np.roll(net.exposure, 1)
    assert fd.diversity(net, labels) == fd.diversity(net, dict(enumerate(labels)))
    assert fd.diversity(net, labels) == index_of(net, labels)


def test_two_labels_give_the_values_of_two_sides(karate):
    net = karate.replace(exposure=np.where(karate.exposure > 0, "b", "a"), sides="all")
    result, plain = fd.solve(net, 4), fd.solve(karate, 4)
    assert (result.selected, result.diversity) == (plain.selected, 184)
    assert result.measures().equals(plain.measures())
    assert result.transitions().to_numpy().tolist() == [[0, 2], [2, 0]]
    assert plain.transitions().to_dict() == {-1: {-1: 0, 1: 2}, 1: {-1: 2, 1: 0}}
    one_way = fd.solve(net, 4, to=["a"])
    assert one_way.diversity == fd.solve(karate, 4, quota={-1: 0}).diversity
    assert one_way.transitions().loc["b", "a"] == 4


def test_tables_have_the_labels(net):
    result = fd.solve(net, 5)
    table = result.to_frame()
    assert list(table) == ["node", "old_exposure", "new_exposure", "chosen", "cost"]
    chosen, moves = table[table.chosen], result.transitions()
    assert list(moves.index) == list(moves) == list(result.by_group().index) == PARTIES
    counts = {pair: count for pair, count in moves.stack().items() if count}
    assert counts == chosen.groupby(["old_exposure", "new_exposure"]).size().to_dict()
    record = json.loads(json.dumps(result.to_dict()))
    assert (record["sides"], record["exposure"]) == (PARTIES, table.new_exposure.tolist())
    graph = result.to_networkx()
    assert [side for _, side in graph.nodes(data="new_exposure")] == record["exposure"]


def test_pickles_keep_the_labels_and_the_limits(net):
    result = fd.solve(net, 3, to=["Lab", "Con"])
    again, same = pickle.loads(pickle.dumps((net, result)))
    assert (again.sides, repr(again), repr(same)) == (PARTIES, repr(net), repr(result))
    assert same.explain().equals(result.explain())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda net: fd.solve(net, 2, mode="continuous"), "mode='continuous' needs"),
        (lambda net: fd.evaluate(net, [0], mode="continuous"), "mode='continuous' needs"),
        (lambda net: fd.upper_bound(net, 2, mode="continuous"), "mode='continuous' needs"),
        (lambda net: fd.solve(net, 2, method="sdp"), "method='sdp' needs"),
        (lambda net: fd.sweep(net, [2], method="glover"), "method='glover' needs"),
        (lambda net: fd.solve(net, 2, method="exact", backend="sdp"), "backend='sdp' takes"),
        *(
            (lambda net, name=name: fd.upper_bound(net, 2, method=name), f"method='{name}' needs")
            for name in ("sdp", "glover", "gerschgorin", "eigenvalue", "rows")
        ),
        (lambda net: fd.solve(net, 2, to="Lab"), r"must be a list of sides, as in \['Lab'\]"),
        (lambda net: fd.solve(net, 2, to=[]), "lists no side"),
        (lambda net: fd.solve(net, 2, to=["Whig"]), "to= has 'Whig'.*the sides are 'Con'"),
        (lambda net: fd.solve(net, 2, to=[["Lab"]]), "to= "),
        (lambda net: fd.solve(net, 2, to=["Con"], include=[0]), "no other side to go to"),
        (lambda net: fd.solve(net, 2, quota={"Whig": 1}), "do not exist: 'Whig'"),
        (lambda net: fd.evaluate(net, {0: "Whig"}), "'Whig', first at node 0"),
        (lambda net: fd.evaluate(net, {0: None}), "None, first at node 0"),
        (lambda net: fd.evaluate(net, {99: "Lab"}), "99"),
        (lambda net: fd.diversity(net, np.ones(30)), "the sides are 'Con'"),
        (lambda net: fd.cheapest(net, 1e9), "cannot be reached"),
    ],
)
def test_refusals_name_their_cause(net, call, message):
    with pytest.raises(fd.InputError, match=message):
        call(net)


def test_to_needs_labels_and_warns_if_nobody_can_go(karate, net):
    with pytest.raises(fd.InputError, match="to= needs a network whose sides are labels"):
        fd.solve(karate, 2, to=[1])
    with pytest.warns(UserWarning, match="on the one side in to= already"):
        assert fd.solve(net.replace(exposure=["Lab"] * 30), 2, to=["Lab"]).selected == []


@pytest.fixture(scope="module")
def named(karate):
    return karate.replace(exposure=np.where(karate.exposure > 0, "Lab", "Con"))


def test_a_quota_takes_the_names_of_two_sides_and_their_signs(named):
    by_name, by_sign = (fd.solve(named, 4, quota=quota) for quota in ({"lab": 1}, {1: 1}))
    assert by_name.selected == by_sign.selected
    table = by_name.by_group()
    assert (list(table.index), list(table.name)) == ([-1, 1], ["Con", "Lab"])
    assert (list(table.chosen), list(table)[:4]) == ([3, 1], ["nodes", "chosen", "cost", "quota"])
    with pytest.raises(fd.InputError, match="one side twice"):
        fd.solve(named, 4, quota={"Lab": 1, 1: 2})
    with pytest.raises(fd.InputError, match="or by name 'Con', 'Lab'"):
        fd.solve(named, 4, quota={"Whig": 1})


def test_a_quota_for_one_of_several_labels_of_a_side_is_refused(net):
    net = net.replace(exposure=net.exposure, sides={"Con": 1, "Green": -1, "Lab": -0.5, "SNP": 0})
    assert fd.solve(net, 4, quota={"Con": 0}).by_group().chosen[1] == 0
    with pytest.raises(fd.InputError, match="its side has the labels 'Green', 'Lab'"):
        fd.solve(net, 4, quota={"Lab": 1})


def test_the_names_of_two_sides_stand_beside_the_numbers(named, karate):
    result, plain = fd.solve(named, 4), fd.solve(karate, 4)
    for table, old in (result.explain(), plain.explain()), (result.to_frame(), plain.to_frame()):
        assert list(table) == [*old, "old_side", "new_side"]
        assert table[list(old)].equals(old)
        assert table.new_side.tolist() == np.where(old.new_exposure > 0, "Lab", "Con").tolist()
    assert (result.to_dict()["sides"], plain.to_dict()["sides"]) == ({"Con": -1, "Lab": 1}, None)


def test_no_attribute_displaces_one_of_our_columns(named):
    plain = fd.solve(named, 4)
    names = dict.fromkeys([*plain.to_frame(), *plain.explain()])
    result = fd.solve(named.replace(attributes=pd.DataFrame(7, range(34), list(names))), 4)
    for ours, both in (plain.to_frame(), result.to_frame()), (plain.explain(), result.explain()):
        assert both[list(ours)].equals(ours)
        assert (both[[f"attribute_{name}" for name in ours]] == 7).all(axis=None)
    assert result.to_networkx().nodes[0]["old_side"] == plain.to_frame().old_side[0]


@pytest.mark.parametrize("sides", [None, "all"])
def test_tables_hold_labels_that_are_not_valid_unicode(sides):
    result = fd.solve(fd.Network.from_edges([0, 1], [1, 2], [*"aa\udcff"], sides=sides), 1)
    for table in result.explain(), result.to_frame(), result.by_group():
        assert "\udcff" in [*table.index, *table.to_numpy(object).ravel()]


def test_replace_reads_the_present_labels_with_other_sides():
    vote = {2: "Lab", 0: "Con", 1: "SNP"}
    three = fd.Network.from_edges([0, 1], [1, 2], vote, sides="all")
    wider = three.replace(sides=["SNP", "Green", "Lab", "Con"])
    assert (wider.sides[1], wider.exposure.tolist()) == ("Green", list(vote.values()))
    scored = three.replace(sides={"Lab": -1, "SNP": -0.5, "Con": 1})
    assert scored.exposure.tolist() == [-1, 1, -0.5]
    assert scored.replace(sides="all").exposure.tolist() == list(vote.values())
    plain = scored.replace(exposure={0: 1, 1: -0.5, 2: -1})
    assert plain.replace(sides="all").sides == [-1, -0.5, 1]
    with pytest.raises(fd.InputError, match="no entry for the exposure labels 'SNP'"):
        three.replace(sides=["Lab", "Con"])
    with pytest.raises(fd.InputError, match="several labels have become one exposure"):
        three.replace(sides={"Lab": -1, "SNP": -1, "Con": 1}).replace(sides="all")


def test_the_summary_shows_a_quota_on_whole_users_as_a_whole_number(karate):
    assert "1 of 1;" in repr(fd.solve(karate, 3, quota="60%"))
    assert "1.5 of 1.8;" in repr(fd.solve(karate.replace(cost=1.5), 3, quota="60%"))
