"""From a file of 27.6 million synthetic edges to a graph, in parses and beside DuckDB and SciPy.

A parse is the time that pyarrow takes to read the same file into a table.
"""

import json
import shutil
import sys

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


@pytest.fixture
def timer(tmp_path):
    """Write a file, and return a function that gives the figures of some ways to read it."""

    def timer(form, scale=1):
        paths = [*map(str, write_form(tmp_path, form, scale * EDGES, NODES)), str(tmp_path)]
        code = "from benchmarks.file_to_graph import main; main(*{})"
        return lambda ways: json.loads(in_new_process(code.format([ways, *paths])))

    yield timer
    shutil.rmtree(tmp_path)


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_read(benchmark, note, timer, form):
    found = benchmark.pedantic(timer(form), ("read,parse,alone,duckdb",))
    assert found["read gives"] == found["duckdb gives"] == found["alone gives"]
    note("a parse", found["parse"])
    note("seconds", read := found["read"])
    note("parses", read / found["parse"], at_most=PARSES[form.ids])
    note("of DuckDB and SciPy", read / found["duckdb"], at_most=0.5)
    note("without nodes, times", found["alone"] / read, at_most=1.25)
    note("peak bytes an edge", 1e9 * found["GB"] / EDGES, at_most=52 if form.extra else 29)


@pytest.mark.parametrize("form", PLAIN, ids=str)
def test_other_ways(benchmark, note, timer, form):
    run = timer(form)
    found = benchmark.pedantic(run, ("partition,parse",))
    note("partition, in parses", found["partition"] / found["parse"], at_most=10)
    found |= run("frame,from_edges") | run("cluster")
    for way in "partition", "cluster", "frame", "from_edges":
        assert found[f"{way} gives"] == found["partition gives"]
        note(f"{way} seconds", found[way])


def test_ten_times_the_edges(benchmark, note, timer):
    unit = timer(LONG)("read")["read"]
    large = benchmark.pedantic(timer(LONG, 10), ("read",))["read"]
    note("time an edge, times", large / (10 * unit), at_most=1.5)


def test_from_a_file_to_a_proved_plan(benchmark, note, timer):
    found = benchmark.pedantic(timer(LONG), ("plan",))
    note("seconds", found["plan"])
    note("proved", found["plan gives"], at_least=1)
