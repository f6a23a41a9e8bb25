"""What `sides=` makes of users' labels, and what a network then remembers."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import fastdiv as fd
from tests.reading.advice import answers
from tests.sided import PARTIES, index_of, parties

PATH = [0, 1, 2], [1, 2, 3]


def on_path(exposure, **options):
    return fd.Network.from_edges(*PATH, exposure, **options)


@pytest.mark.parametrize(
    ("given", "sides", "exposure"),
    [
        (list("cabb"), list("abc"), list("cabb")),
        (["Lab", " lab", "Con", "SNP"], ["Con", "Lab", "SNP"], ["Lab", "Lab", "Con", "SNP"]),
        ([10, 9, 2, 2], [2, 9, 10], [10, 9, 2, 2]),
        (np.array([2007.0, 2008, 2009, 2009]), [2007, 2008, 2009], [2007, 2008, 2009, 2009]),
        ([-1, 0, 1, 1], [-1, 0, 1], [-1, 0, 1, 1]),
        ([0.5, 2, "x", "x"], [0.5, 2, "x"], [0.5, 2, "x", "x"]),
        (pd.Categorical(list("cabb"), list("cbaz")), list("abc"), list("cabb")),
        (list("baaa"), list("ab"), list("baaa")),
        ([True, False, False, False], [False, True], [True, False, False, False]),
        (
            dict(enumerate([(1, 2), (0, 1), (3, 4), (3, 4)])),
            [(0, 1), (1, 2), (3, 4)],
            [(1, 2), (0, 1), (3, 4), (3, 4)],
        ),
    ],
)
def test_all_keeps_the_labels_in_sorted_order(given, sides, exposure):
    net = on_path(given, sides="all")
    assert (repr(net.sides), net.exposure.tolist()) == (repr(sides), exposure)
    assert fd.diversity(net) == index_of(net, exposure)
    assert not net.exposure.flags.writeable
    assert on_path(net.exposure, sides=net.sides).exposure.tolist() == exposure
    result = fd.solve(net, 1)
    assert result.diversity == fd.diversity(net, result.exposure) == index_of(net, result.exposure)
    assert result.transitions().to_numpy().sum() == len(result.explain()) == len(result.selected)


@pytest.mark.parametrize("kind", [list, tuple, np.array, pd.Series, pd.Index, pd.Categorical])
def test_a_list_keeps_its_order_and_may_name_an_empty_side(kind):
    net = on_path(list("aaab"), sides=kind(list("bza")))
    assert (net.sides, net.exposure.tolist()) == (list("bza"), list("aaab"))
    net.sides.clear()
    assert net.sides == list("bza")


@pytest.mark.parametrize(
    ("given", "options", "sides"),
    [
        (["Lab", "Con", "lab", "Con"], {}, {"Con": -1, "Lab": 1}),
        ([0, 1, 1, 0], {}, {0: -1, 1: 1}),
        (list("RDDD"), {"sides": {"R": 1, "D": -1, "I": 0}}, {"R": 1, "D": -1, "I": 0}),
        ([1, -1, 1, 1], {}, None),
        ([0.5, -1, 0, 1], {}, None),
    ],
)
def test_labels_that_became_numbers_are_remembered(given, options, sides):
    net = on_path(given, **options)
    assert (net.sides, net.exposure.dtype) == (sides, float)
    assert net.replace(cost=2).sides == net.largest_component().sides == sides


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (list("abcc"), {}, "pass sides='all'"),
        ([1, 2, 3, 3], {}, "pass sides='all'"),
        (list("abcc"), {"sides": "every"}, "sides='every' must be"),
        (list("abcc"), {"sides": 3}, "sides=3 must be"),
        (list("abcc"), {"sides": {"a", "b", "c"}}, "must be a mapping"),
        (list("abcc"), {"sides": ["a", "b"]}, "no entry for the exposure labels 'c'"),
        (list("abcc"), {"sides": list("abca")}, "'a' more than once"),
        (list("abcc"), {"sides": [*"abc", None]}, "lists None"),
        (list("abcc"), {"sides": [*"abc", ["d"]]}, "labels must be"),
        (list("aaaa"), {"sides": ["a"]}, "from 2 to 1,000 sides"),
        (list("aaaa"), {"sides": "all"}, "from 2 to 1,000 sides"),
        ([0, 1, 2, 2], {"sides": range(1001)}, "1,001 labels"),
        (["a", "b", None, "c"], {"sides": "all"}, "every node needs an exposure"),
        ([1, 2, np.nan, 3], {"sides": "all"}, "every node needs an exposure"),
        (list("abcc"), {"sides": "all", "weight": [1, -1, 1]}, "no negative weights"),
        (list("abbb"), {"sides": "all", "weight": [1, -1, 1]}, "no negative weights"),
        (list("abcc"), {"sides": "all", "max_shift": 1}, "no max_shift"),
    ],
)
def test_refusals_name_their_cause(given, options, message):
    with pytest.raises(fd.InputError, match=message):
        on_path(given, **options)


def test_the_most_sides_work():
    net = fd.Network.from_edges(range(1999), range(1, 2000), np.arange(2000) // 2, sides="all")
    assert (len(net.sides), fd.diversity(net)) == (1000, 4 * 999)
    assert fd.solve(net, 3).diversity == 4 * 1002


def test_a_graph_object_gives_its_attribute():
    graph = nx.path_graph(4)
    nx.set_node_attributes(graph, dict(enumerate("aabc")), "party")
    net = fd.Network(graph, "party", sides="all")
    assert dict(net.to_networkx().nodes(data="exposure")) == dict(enumerate("aabc"))


def test_replace_keeps_the_list_unless_it_gets_another():
    net = parties()
    all_lab = net.replace(exposure=["lab"] * 30)
    assert (all_lab.sides, set(all_lab.exposure), fd.diversity(all_lab)) == (PARTIES, {"Lab"}, 0)
    assert net.replace(cost=2).exposure.tolist() == net.exposure.tolist()
    scores = dict(zip(PARTIES, [1, -1, -1, 0], strict=True))
    scored = net.replace(exposure=net.exposure, sides=scores)
    assert (scored.sides, scored.exposure[:4].tolist()) == (scores, [1, -1, -1, 0])
    assert fd.diversity(scored.replace(exposure=net.exposure, sides="all")) == fd.diversity(net)
    with pytest.raises(fd.InputError, match="no max_shift"):
        net.replace(max_shift=0.5)
    with pytest.raises(fd.InputError, match="no negative weights"):
        on_path(1, weight=[1, -1, 1]).replace(exposure=list("abcc"), sides="all")


def test_the_largest_component_keeps_every_side():
    net = fd.Network.from_edges([0, 2, 3], [1, 3, 4], list("abccd"), sides="all")
    part = net.largest_component()
    assert (part.sides, part.exposure.tolist(), fd.diversity(part)) == ([*"abcd"], [*"ccd"], 4)


def test_summaries_use_the_names():
    assert "c (2), a (1), b (1)" in repr(on_path(list("abcc"), sides="all"))
    net = on_path(["Lab", "Lab", "Lab", "Con"])
    assert "1 negative (Con), 3 positive (Lab)" in repr(net)
    text = repr(fd.solve(net, 1, quota={"Lab": 1}))
    assert "Lab -> Con: 1" in text
    assert "Con: 0; Lab: 1 of 1" in text


def test_summaries_of_many_sides_show_the_largest_and_the_busiest():
    net = fd.Network.from_edges([11, 11], [12, 13], [*range(12), 11, 11], sides="all")
    assert "11 (3), 0 (1)" in repr(net)
    assert "6 (1), and 4 more" in repr(net)
    assert "11: 1 of 1; ..." in repr(fd.solve(net, 1, quota=1))


@pytest.mark.parametrize("slip", ["Lab.", "\uff2c\uff41\uff42", "La\u200bb"])
def test_labels_that_look_alike_must_be_listed(slip):
    (net,) = answers("look alike", on_path, ["Lab", slip, "Con", "Con"], sides="all")
    assert len(net.sides) == 3


def test_signs_tell_labels_apart_without_a_warning(recwarn):
    assert len(on_path(["C", "C++", "C#", ".NET"], sides="all").sides) == 4
    assert not recwarn
