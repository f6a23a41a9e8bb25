"""Benchmarks note figures beside their targets. A miss is reported, never failed: machines vary."""

import math
import os
from statistics import median

import pytest

import fastdiv as fd
from benchmarks.reference import graph
from benchmarks.timing import matvec, peak_bytes, seconds
from fastdiv.cli.compiling import compile_all

_NOTES = pytest.StashKey[list]()


@pytest.fixture
def note(request, benchmark):
    def note(name, value, at_least=-math.inf, at_most=math.inf):
        benchmark.extra_info[name] = value = float(value)
        verdict = ""
        if math.isfinite(at_least) or math.isfinite(at_most):
            target = f">= {at_least:g}" if math.isfinite(at_least) else f"<= {at_most:g}"
            verdict = f" ({target}: {'met' if at_least <= value <= at_most else 'MISSED'})"
        line = request.node.name.removeprefix("test_"), f"{name} {value:.6g}{verdict}"
        request.config.stash.setdefault(_NOTES, []).append(line)

    return note


def pytest_terminal_summary(terminalreporter, config):
    lines = {}
    for test, text in config.stash.get(_NOTES, []):
        lines.setdefault(test, []).append(text)
    terminalreporter.section(
        f"figures, compiled for {os.environ.get('NUMBA_CPU_NAME', 'this processor')}"
    )
    for test, texts in lines.items():
        terminalreporter.line(f"{test:<48}{'; '.join(texts)}")
    missed = sum("MISSED" in text for texts in lines.values() for text in texts)
    terminalreporter.line(f"targets missed: {missed}")


@pytest.fixture
def in_units(benchmark, note):
    """Time a call in matrix-vector units, taking turns with the unit, and trace its memory."""

    def measure(net, call, rounds=5, at_most=math.inf):
        product, units = matvec(net), []
        peak = peak_bytes(call)
        result = benchmark.pedantic(
            call, setup=lambda: units.extend(seconds(product) for _ in range(2)), rounds=rounds
        )
        note("seconds", benchmark.stats["min"])
        note("units", benchmark.stats["min"] / min(units), at_most=at_most)
        note("peak MB", peak / 1e6)
        return result

    return measure


@pytest.fixture
def solve(benchmark, note):
    """Time one solve, in seconds and in units, with the unit timed before and after it."""

    def solve(net, budget, within=math.inf, units=math.inf, **options):
        product = matvec(net)
        before = [seconds(product) for _ in range(7)]
        result = benchmark.pedantic(fd.solve, (net, budget), options)
        unit = median(before + [seconds(product) for _ in range(7)])
        if limit := options.get("time_limit"):
            within = 1.1 * limit + 0.2
        note("seconds", benchmark.stats["min"], at_most=within)
        if not limit:
            note("units", benchmark.stats["min"] / unit, at_most=units)
        return result

    return solve


@pytest.fixture(scope="session")
def dataset():
    def load(name):
        try:
            return graph(name)
        except fd.InputError as error:
            pytest.skip(str(error))

    return load


@pytest.fixture(scope="session", autouse=True)
def warm():
    """Compile the kernels and import the solvers before anything is timed."""
    compile_all()
    small = fd.Network(graph("karate").to_scipy(), graph("karate").exposure / 2)
    for method in ("s-greedy", "sdp"):
        fd.solve(small, 9, method=method, mode="continuous")
    for backend in ("mip", "cp-sat"):
        fd.solve(small, 33, method="exact", backend=backend)
