import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest

import fastdiv as fd
from fastdiv.errors import InputWarning
from fastdiv.limits import NO_LIMITS, groups_of, parse_budget, parse_limits
from fastdiv.network import data_of

INF = np.inf
SIDES = {"a": 1, "b": 0.5, "c": -1, "d": -1, "e": 1}


def chain(sides=SIDES, **options):
    return fd.Network.from_edges(list("abcd"), list("bcde"), sides, **options)


@pytest.fixture(scope="module")
def net():
    return data_of(chain(cost=[0.1, 0.2, 3, 4, INF]))


def labels_of(groups):
    return [groups.labels[i] for i in groups.index]


def test_the_default_groups_are_the_signs_in_use(net):
    groups = groups_of(net, None)
    assert (groups.name, groups.labels, labels_of(groups)) == ("side", [-1, 1], [1, 1, -1, -1, 1])
    assert groups_of(data_of(chain(SIDES | {"b": 0})), None).labels == [-1, 0, 1]


@pytest.mark.parametrize(
    "by",
    [
        [7, 2, None, 7, np.nan],
        np.array([7, 2, np.nan, 7, np.nan]),
        {"d": 7, "b": 2, "a": 7},
        pd.Series([7, 2, 7], list("dba")),
        pd.Series([None, 7, 2, 7], list("cdba"), "category"),
    ],
)
def test_nodes_without_a_value_form_a_last_group_without_a_limit(net, by):
    limits = parse_limits(net, quota=3, by=by)
    assert (limits.groups.name, limits.groups.labels) == ("group", [2, 7, None])
    assert labels_of(limits.groups) == [7, 2, None, 7, None]
    assert limits.quotas(10).tolist() == [3, 3, INF]


def test_labels_of_any_hashable_kind(net):
    by = [("x", 1), 2, "y", frozenset(), 2]
    assert labels_of(groups_of(net, by)) == by


def test_quotas_as_costs_and_shares(net):
    limits = parse_limits(net, quota={"x": "25%", "y": 2, "z": "0%"}, by=list("xyzww"))
    assert limits.groups.labels == list("wxyz")
    assert limits.quotas(8).tolist() == [INF, 2, 2, 0]
    assert limits.quotas(0).tolist() == [INF, 0, 2, 0]
    assert limits.quotas(INF).tolist() == [INF, INF, 2, 0]
    assert parse_limits(net, quota=pd.Series({1: 5})).quotas(9).tolist() == [INF, 5]
    assert limits.has_quotas
    assert not parse_limits(net, quota=INF).has_quotas
    assert not parse_limits(net, by=list("xyzww")).has_quotas
    assert parse_limits(net) is NO_LIMITS


def test_included_nodes_must_fit(net):
    limits = parse_limits(net, include=["c", "b", "a"], exclude={"d"}, quota={1: "5%"})
    assert (limits.include.tolist(), limits.exclude.tolist()) == ([0, 1, 2], [3])
    limits.check(net, 6)  # 0.1 + 0.2 fits in 0.3.
    with pytest.raises(fd.InputError, match=r"side is 1 \('a', 'b'\) cost 0.3, .* quota of 0.25"):
        limits.check(net, 5)
    with pytest.raises(fd.InputError, match=r"cost 3.3, .* budget of 3;"):
        limits.check(net, 3)


def test_a_start_goes_by_ids(net):
    other = chain({"e": 1, "d": 0.25, "c": 1, "b": 1, "a": -0.75})
    limits = parse_limits(net, start=fd.evaluate(other, ["a", "d"]))
    assert limits.start.tolist() == [0, 3]
    assert limits.start_exposure.tolist() == [0.75, 0.5, -1, -0.25, 1]
    listed = parse_limits(net, start=iter("da"))
    assert (listed.start.tolist(), listed.start_exposure) == ([0, 3], None)
    assert parse_limits(net, start=fd.evaluate(other, [])).start.size == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"include": ["a", "zed"]}, "include has 1 ids that are not in the network: 'zed'"),
        ({"exclude": [3]}, "exclude has 1 ids that are not in the network: 3"),
        ({"start": "a"}, "start='a' must be a list of node ids"),
        ({"include": ["a", "b"], "exclude": ["b"]}, "both list 'b'"),
        ({"include": ["e"]}, "'e', whose cost is inf"),
        ({"quota": {"R": 1}}, "do not exist: 'R'. The groups by side are -1, 1; pass by="),
        ({"quota": {"q": 1}, "by": list("xxyyy")}, "do not exist: 'q'. .* are 'x', 'y'"),
        ({"quota": "half"}, "quota='half' must be .* a share"),
        ({"quota": "-5%"}, "at least 0"),
        ({"quota": "nan%"}, "at least 0"),
        ({"quota": "120%"}, "from 0% to 100%"),
        ({"quota": {1: -2}}, r"quota\[1\]=-2"),
        ({"quota": [1, 2]}, "or a mapping from group to limit"),
        ({"by": "party"}, "by='party' is not an attribute of the network, which has none"),
        ({"by": [1, 2]}, "by has 2 values for 5 nodes"),
        ({"by": [None] * 5, "quota": 1}, "no node a group"),
        ({"by": 3}, "a value for each node"),
        ({"by": [[1]] * 5}, "numbers, text or tuples"),
        ({"by": pd.Series(list("xxyyy"))}, "none of its ids"),
    ],
)
def test_errors_name_the_cause(net, options, message):
    with pytest.raises(fd.InputError, match=message):
        parse_limits(net, **options)


def test_likely_slips_are_errors():
    with pytest.raises(fd.InputError, match="write '50%'; to bar the group, write 0"):
        parse_limits(data_of(chain()), quota=0.5)
    with pytest.raises(fd.InputError, match="the node 'b', but has the id 'B'"):
        parse_limits(data_of(chain()), by={"a": 1, "B": 1})


def test_a_budget_may_be_a_share_of_the_finite_costs(net):
    assert parse_budget(net, " 50 % ") == pytest.approx(3.65)
    assert (parse_budget(net, 2), parse_budget(net, INF)) == (2, INF)
    for bad in ("5", "%", "-1%", -1, None):
        with pytest.raises(fd.InputError, match=r"budgets\[2\]="):
            parse_budget(net, bad, "budgets[2]")


def test_limits_can_be_pickled(net):
    limits = pickle.loads(pickle.dumps(parse_limits(net, quota="50%", include=["a"])))
    assert (limits.quotas(4).tolist(), limits.include.tolist()) == ([2, 2], [0])


@pytest.mark.parametrize(
    "call",
    [
        fd.solve,
        partial(fd.solve, method="degree"),
        fd.upper_bound,
        partial(fd.upper_bound, method="lagrangian"),
        lambda net, budget, **limits: fd.sweep(net, [0, budget], **limits),
    ],
)
@pytest.mark.parametrize(
    ("cost", "budget", "limits", "cause"),
    [
        (1, "1%", {}, "the budget comes to 0.05, but the cheapest node that may change costs 1;"),
        (1, 1, {"quota": "60%"}, "the quota for the side 1 comes to 0.6"),
        (1, INF, {"quota": 0}, "the quota for the side 1 comes to 0,"),
        (1, 3, {"quota": {"x": 0}, "by": list("xxxxy"), "exclude": ["e"]}, "the group 'x'"),
        (1, 3, {"exclude": list("abcde")}, "every node is in exclude="),
        (INF, 3, {}, "every node costs inf"),
        ([1, 3, 3, 3, 3], 2, {"exclude": ["a"]}, "that may change costs 3;"),
        ([5, 5, 2, 2, 5], 4, {"quota": {-1: 1}}, "the side -1 comes to 1, but its cheapest node"),
    ],
)
def test_a_budget_that_buys_no_node_gives_one_warning(call, cost, budget, limits, cause):
    with pytest.warns(InputWarning) as caught:
        call(chain(cost=cost), budget, **limits)
    assert [(cause in str(each.message), each.filename) for each in caught] == [(True, __file__)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("cost", "budget", "limits", "chosen"),
    [
        (1, 0, {}, 0),
        (0.1 + 0.2, 0.3, {}, 1),
        (0.1 + 0.2, 0.5, {"quota": "60%"}, 1),
        (1, 1, {"include": ["a"]}, 1),
        (1, 1, {"quota": {"x": 0}, "by": list("xxxxy")}, 1),
        (1, 1, {"quota": 0, "by": ["x", "x", "x", None, "x"], "exclude": ["a"]}, 1),
        ([0, 1, 1, 1, 1], 0.5, {}, 1),
    ],
)
def test_a_budget_that_buys_a_node_or_is_zero_gives_no_warning(cost, budget, limits, chosen):
    assert len(fd.solve(chain(1, cost=cost), budget, **limits).selected) == chosen


@pytest.mark.parametrize("labels", [(0, 1), (1, 2), ("0", "1"), (False, True), (-1, 5)], ids=str)
@pytest.mark.parametrize("limited", [0, 1])
def test_a_label_wins_over_a_sign(karate, labels, limited):
    net = karate.replace(exposure=[labels[int(x > 0)] for x in karate.exposure])
    key = int(labels[limited])
    assert fd.solve(net, 4, quota={key: 0}).by_group().chosen.tolist()[limited] == 0


def test_a_key_that_names_no_group_or_mixes_signs_and_labels_is_an_error(karate):
    with pytest.raises(fd.InputError, match="do not exist: 0"):
        fd.solve(karate, 4, quota={0: 0})
    scale = karate.replace(exposure=np.arange(34) % 3 + 1, sides={1: -1, 2: 0, 3: 1})
    assert fd.solve(scale, 4, quota={2: 0, 1: 0}).by_group().chosen.tolist() == [0, 0, 1]
    with pytest.raises(fd.InputError, match="the sign 0 beside 1, which is the label"):
        fd.solve(scale, 4, quota={0: 0, 1: 0})
