import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import fastdiv as fd
from fastdiv.network import data_of

SIDES = {"a": 1, "b": 1, "c": -1, "d": -1, "e": 1}


@pytest.fixture
def people():
    columns = {"name": list("EDCBA"), "year": [5, 4, 3, 2, 1], "party": list("RLLLR")}
    return pd.DataFrame(columns, index=list("edcba"))


def network(attributes, exposure=SIDES, **options):
    return fd.Network.from_edges(
        list("bcd"), list("cde"), exposure, attributes=attributes, **options
    )


def test_a_table_goes_by_its_index_and_is_never_shared(people):
    net = network(people)
    expected = people.iloc[::-1].rename_axis("node").copy()
    people.loc["a", "year"] = 99
    handed = net.attributes
    handed.loc["b", "year"] = 99
    pd.testing.assert_frame_equal(net.attributes, expected, check_index_type=False)
    assert "'name', 'year', 'party'" in repr(net)
    assert net.largest_component().attributes.name.to_dict() == dict(
        zip("bcde", "BCDE", strict=True)
    )


def test_without_attributes_there_are_no_columns_and_pandas_is_not_imported(python):
    assert network(None).attributes.index.tolist() == list(SIDES)
    assert network(pd.DataFrame()).attributes.shape == (5, 0)
    code = """
        import sys, fastdiv as fd
        fd.datasets.load("karate").replace(cost=2).save("net.fdv")
        print(fd.solve(fd.load("net.fdv"), 2, method="s-greedy"), file=sys.stderr)
        print({"pandas", "jinja2", "matplotlib", "networkx"} & set(sys.modules))
    """
    assert python(code) == "set()"


def test_missing_rows_leave_gaps_and_integers_stay_exact(people):
    table = network(people.assign(year=2**62 + 1).drop("b")).attributes
    assert table.year.tolist() == [2**62 + 1, pd.NA, *[2**62 + 1] * 3]
    assert table.name.isna().tolist() == [False, True, False, False, False]


@pytest.mark.parametrize("convert", [lambda graph: graph, igraph.Graph.from_networkx])
def test_a_graph_gives_the_attributes_that_are_named(convert):
    graph = nx.path_graph(3)
    graph.add_nodes_from([(0, {"age": 30, "tag": 1, "ok": True}), (2, {"age": 40, "tag": "x"})])
    table = fd.Network(convert(graph), 1, attributes=True).attributes
    assert {name: (str(table[name].dtype), table[name].tolist()) for name in table} == {
        "age": ("Int64", [30, pd.NA, 40]),
        "tag": ("object", [1, None, "x"]),
        "ok": ("boolean", [True, pd.NA, pd.NA]),
    }
    assert list(fd.Network(convert(graph), 1, attributes=["tag", "age"]).attributes) == [
        "tag",
        "age",
    ]
    assert list(fd.Network(convert(graph), 1, attributes="age").attributes) == ["age"]
    with pytest.raises(fd.InputError, match=r"names 'size', but the nodes have .*'age'"):
        fd.Network(convert(graph), 1, attributes=["size"])


def test_tuples_as_ids():
    table = pd.DataFrame({"x": [1, 2]}, index=pd.MultiIndex.from_tuples([(0, 1), (0, 0)]))
    net = fd.Network(nx.grid_2d_graph(1, 2), 1, attributes=table)
    assert net.attributes.x.to_dict() == {(0, 0): 2, (0, 1): 1}
    assert net.replace(attributes=net.attributes).attributes.equals(net.attributes)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.reset_index(), "call set_index"),
        (lambda table: table.set_axis(list("aabcd")), "lists the nodes 'a' twice"),
        (lambda table: table.set_axis([1, "1", 2], axis=1), "several columns named '1'"),
        (lambda table: table.name, "must be a pandas DataFrame .* not Series"),
        (lambda table: table.to_dict(), "not dict"),
        (lambda table: True, "these have none"),
        (lambda table: ["name"], "names 'name', but the nodes have none"),
    ],
)
def test_errors_name_the_cause(people, change, message):
    with pytest.raises(fd.InputError, match=message):
        network(change(people))


def test_attributes_follow_our_columns_and_none_is_lost_to_a_shared_name(people):
    people = people.rename(columns={"year": "cost", "party": "attribute_cost"})
    result = fd.evaluate(network(people.drop("e")), ["e", "d", "b"])
    names = ["name", "attribute_attribute_cost", "attribute_cost"]
    for table in result.explain(), result.to_frame():
        assert list(table)[-3:] == names
        rows = table.set_index("node")
        assert rows.loc["d", ["cost", *names]].tolist() == [1, "D", 4, "L"]
        assert rows.loc["e", names].isna().all()
    for graph in result.to_networkx(), network(people.drop("e")).to_networkx():
        assert [graph.nodes["d"][name] for name in ("cost", *names)] == [1, "D", 4, "L"]
        assert not set(names) & set(graph.nodes["e"])


def test_other_arguments_can_name_an_attribute(people):
    net = network(people, "party", cost="year")
    assert (net.exposure.tolist(), net.cost.tolist()) == ([-1, -1, -1, 1], [2, 3, 4, 5])
    with pytest.raises(fd.InputError, match="cost='price' is not an attribute"):
        net.replace(cost="price")


def test_replace_shares_the_graph_and_equals_a_new_network(people):
    net = network(people, weight=[1, 2, 3], max_shift=0.5)
    options = {"cost": "year", "acceptance": 0.5, "sides": {"R": 0.5, "L": -1}}
    changed = net.replace(exposure="party", attributes=["name"], **options)
    by_id = people.party.iloc[::-1]
    built = network(people, by_id, weight=[1, 2, 3], max_shift=0.5, **options)
    assert all(map(np.shares_memory, data_of(net).graph, data_of(changed).graph))
    pd.testing.assert_frame_equal(
        fd.solve(changed, 6).explain(), fd.solve(built, 6).explain().iloc[:, :-2]
    )
    assert fd.diversity(changed) == fd.diversity(built) != fd.diversity(net)
    assert "replaced since: cost, acceptance, exposure" in repr(changed)
    assert (net.cost.tolist(), net.attributes.shape) == ([1] * 5, (5, 3))
    assert repr(net.replace()) == repr(net)
    assert "max_shift  " not in repr(net.replace(max_shift=2))


def test_replace_checks_its_arguments(karate):
    for options, message in [
        ({"cost": -1}, "cost is -1"),
        ({"exposure": [1, 2]}, "2 values for 34 nodes"),
        ({"sides": {"R": 1}}, "sides has no entry for the exposure labels"),
    ]:
        with pytest.raises(fd.InputError, match=message):
            karate.replace(**options)
