"""What a new process pays before its first answer."""

import math
import os

import pytest

from benchmarks.timing import in_new_process, seconds

KARATE = "import fastdiv as fd; fd.solve(fd.datasets.load('karate'), 4)"


def importing():
    return min(seconds(lambda: in_new_process("import numba, scipy.sparse")) for _ in range(3))


def test_first_and_second_process(benchmark, note, tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, unit = seconds(lambda: in_new_process(KARATE, environment)), importing()
    note("seconds with compiling", first)
    note("times importing Numba and SciPy, with compiling", first / unit, at_most=15)
    benchmark.pedantic(in_new_process, (KARATE, environment), rounds=5)
    note("and without", benchmark.stats["min"] / unit, at_most=2.5)


@pytest.mark.parametrize(
    ("code", "imports"),
    [
        ("import fastdiv as fd; fd.solve(fd.datasets.synthetic(n_nodes=600), 150)", 23),
        ("from fastdiv.cli import main; main(['compile'])", math.inf),
    ],
    ids=["auto", "everything"],
)
def test_compiling(benchmark, note, tmp_path, code, imports):
    benchmark.pedantic(in_new_process, (code, os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}))
    note("seconds", benchmark.stats["min"])
    note("times importing Numba and SciPy", benchmark.stats["min"] / importing(), at_most=imports)


def test_help(benchmark, note):
    benchmark.pedantic(
        in_new_process, ("from fastdiv.cli import main; main(['--help'])",), rounds=5
    )
    note("seconds", benchmark.stats["min"])
