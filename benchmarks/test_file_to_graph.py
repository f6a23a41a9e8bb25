"""From a file of 27.6 million synthetic edges to a graph, in parses and beside DuckDB and SciPy.

A parse is the time that pyarrow takes to read the same file into a table.
"""

import json
import shutil
import sys
from typing import NamedTuple

import pytest

from benchmarks.edge_files import Form, write_form
from benchmarks.timing import in_new_process

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")

NODES, EDGES = 742_000, 27_600_000
LONG = Form("long", "parquet")
PLAIN = [Form("counted", "csv"), LONG, Form("text", "csv"), Form("text", "parquet")]
FORMS = [*PLAIN, *(form._replace(extra="weighted") for form in PLAIN[:3])]
FORMS += [Form("text", "csv", "quoted")]
PARSES = {"counted": 3, "long": 4, "text": 5}


class Figures(NamedTuple):
    seconds: float
    gigabytes: float
    result: int


@pytest.fixture
def timer(tmp_path):
    """Write a file, and return a function that gives the figures of some ways to read it.

    The ways take turns, which exposes them to the same load, and each one's best round counts.
    """

    def timer(form, scale=1):
        paths = [*map(str, write_form(tmp_path, form, scale * EDGES, NODES)), str(tmp_path)]

        def once(way):
            code = f"from benchmarks.file_to_graph import main; main(*{[way, *paths]})"
            return Figures(*json.loads(in_new_process(code)))

        def run(*ways, rounds=2):
            turns = [[*map(once, ways)] for _ in range(rounds)]
            return [*map(min, zip(*turns, strict=True))]

        return run

    yield timer
    shutil.rmtree(tmp_path)


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_read(benchmark, note, timer, form):
    run = timer(form)
    read, parse, alone = benchmark.pedantic(run, ("read", "parse", "alone"))
    (duckdb,), (again,) = run("duckdb", rounds=1), run("second parse")
    assert read.result == duckdb.result == alone.result
    note("a parse", parse.seconds)
    note("a second one", again.seconds)
    note("seconds", read.seconds)
    note("parses", read.seconds / parse.seconds, at_most=PARSES[form.ids])
    note("second parses", read.seconds / again.seconds)
    note("of DuckDB and SciPy", read.seconds / duckdb.seconds, at_most=0.5)
    note("without nodes, times", alone.seconds / read.seconds, at_most=1.25)
    note("peak bytes an edge", 1e9 * read.gigabytes / EDGES, at_most=52 if form.extra else 29)


@pytest.mark.parametrize("form", PLAIN, ids=str)
def test_other_ways(benchmark, note, timer, form):
    run, others = timer(form), ("cluster", "frame", "from_edges")
    local, parse = benchmark.pedantic(run, ("partition", "parse"))
    note("partition seconds", local.seconds)
    note("in parses", local.seconds / parse.seconds, at_most=10)
    for way, found in zip(others, run(*others, rounds=1), strict=True):
        assert found.result == local.result
        note(f"{way} seconds", found.seconds)


def test_ten_times_the_edges(benchmark, note, timer):
    (unit,) = timer(LONG)("read")
    (large,) = benchmark.pedantic(timer(LONG, 10), ("read",), {"rounds": 1})
    note("time an edge, times", large.seconds / (10 * unit.seconds), at_most=1.5)


def test_from_a_file_to_a_proved_plan(benchmark, note, timer):
    (plan,) = benchmark.pedantic(timer(LONG), ("plan",))
    note("seconds", plan.seconds)
    note("proved", plan.result, at_least=1)
