"""What a new process pays before its first answer."""

import os

from benchmarks.timing import in_new_process, seconds

SOLVE = "import fastdiv as fd; fd.solve(fd.datasets.load('karate'), {}, method={!r})"


def test_first_and_second_process(benchmark, note, tmp_path):
    environment, units = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, []

    def solve():
        in_new_process(SOLVE.format(4, "i-greedy"), environment)

    note("seconds with compiling", seconds(solve), at_most=20)
    benchmark.pedantic(
        solve,
        setup=lambda: units.append(seconds(lambda: in_new_process("import numba, scipy.sparse"))),
        rounds=5,
    )
    note("times importing Numba and SciPy", benchmark.stats["min"] / min(units), at_most=2.5)


def test_compiling_all_of_auto(benchmark, note, tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    benchmark.pedantic(in_new_process, (SOLVE.format(33, "auto"), environment))
    note("seconds", benchmark.stats["min"])


def test_help(benchmark, note):
    benchmark.pedantic(
        in_new_process, ("from fastdiv.cli import main; main(['--help'])",), rounds=5
    )
    note("seconds", benchmark.stats["min"])
