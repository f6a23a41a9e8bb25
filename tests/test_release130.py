"""What release 1.3.0 wrote opens whole. The files stand for users' own: never write them again."""

from pathlib import Path

import fsspec
import pandas as pd
import pytest

import fastdiv as fd
from tests.stored import unpickle_from_pandas_3

FILES = Path(__file__).parent / "files/release130"
FEEDS = {"feed": "source", "acceptance": 0.5, "max_shift": 1.5, "attributes": ["town"]}
LIMITS = {"quota": {"x": 1}, "by": "town", "exclude": ["f"]}


def built(kind):
    """Return the network that the files of this kind were written from."""
    edges = {"source": list("aabcdde"), "target": list("bccabef"), "weight": [1, 3, 2, 1, 1, 1, 2]}
    people = {"id": list("abcdef"), "party": list("RRRDID"), "town": list("xxyyzz")}
    nodes = pd.DataFrame(people).assign(fee=[1, 2, 1, 1, 1, 1])
    options = {"sides": "all"} if kind == "sides" else {"sides": {"R": 1, "D": -1, "I": 0}, **FEEDS}
    return fd.read(
        pd.DataFrame(edges), nodes=nodes, exposure="party", cost="fee", duplicates="sum", **options
    )


def contents(net):
    whole = net.to_network() if isinstance(net, fd.PartitionedNetwork) else net
    graph = whole.to_networkx()
    return list(graph.nodes(data=True)), list(graph.edges(data=True)), net.sides, net.feed


@pytest.mark.parametrize("name", ["feeds.fdv", "sides.fdv", "parts"])
def test_files_and_a_folder_of_parts_with_feeds(name):
    assert contents(fd.load(FILES / name)) == contents(built(name.removesuffix(".fdv")))


def test_a_file_that_it_wrote_in_format_1():
    assert contents(fd.load(FILES / "plain.fdv")) == contents(
        fd.Network([[0, 1], [1, 0]], [1, -0.5])
    )


@pytest.mark.parametrize("kind", ["feeds", "sides", "parts"])
def test_pickles(kind):
    for file in filter(Path.is_file, (FILES / "parts").rglob("*")):  # The pickle names this folder.
        name = f"/release130/{file.relative_to(FILES / 'parts').as_posix()}"
        fsspec.filesystem("memory").pipe_file(name, file.read_bytes())
    net, result = unpickle_from_pandas_3(FILES / f"{kind}.pickle")
    assert contents(net) == contents(built(kind))
    again = fd.solve(
        net, 2, **({"to": ["D", "I"], "include": ["a"]} if kind == "sides" else LIMITS)
    )
    assert (result.diversity, result.across, result.optimal) == (
        again.diversity,
        again.across,
        True,
    )
    assert result.selected == again.selected != []
    for table in "to_frame", "explain", "by_group", "measures":
        assert getattr(result, table)().equals(getattr(again, table)())
