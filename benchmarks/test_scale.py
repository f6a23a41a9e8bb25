"""From 40 thousand to 100 million edges. The largest takes about 8 GB of memory."""

import json
import sys
from functools import partial

import pytest

import fastdiv as fd
from benchmarks.timing import in_new_process, matvec, peak_bytes, seconds

EDGES = [40_000, 400_000, 4_000_000, 40_000_000, 100_000_000]
SOLVERS = ["s-greedy", "i-greedy", "auto"]
BOUNDS = ["gerschgorin", "rows", "eigenvalue", "lagrangian", "low-rank"]

linux = pytest.mark.skipif(sys.platform != "linux", reason="peak memory is read from /proc")


def measured(setup, work):
    """Seconds, peak GB of the whole process, and the value of `work`, in a new process."""
    printed = in_new_process(f"""
        import json, time, fastdiv as fd
        {setup}
        began = time.perf_counter()
        value = {work}
        taken = time.perf_counter() - began
        peak = open("/proc/self/status").read().split("VmHWM:")[1].split()[0]
        print(json.dumps([taken, int(peak) * 1024 / 1e9, value]))
    """)
    return json.loads(printed)


@pytest.fixture(scope="module")
def largest(tmp_path_factory):
    path = tmp_path_factory.mktemp("scale") / "largest.fdv"
    work = f"fd.datasets.synthetic(n_nodes=5_000_000, n_edges={EDGES[-1]}).save({str(path)!r})"
    yield path, measured("", work)
    path.unlink()


@linux
def test_building_100_million_edges(benchmark, note, largest):
    taken, peak, _ = benchmark.pedantic(lambda: largest[1])
    note("seconds to generate and save", taken)
    note("process GB", peak, at_most=6)


@linux
def test_opening_100_million_edges(in_units, largest):
    in_units(fd.load(largest[0]), lambda: fd.load(largest[0]), rounds=3, at_most=5)


@linux
def test_solving_100_million_edges(benchmark, note, largest):
    setup = f"net = fd.load({str(largest[0])!r})"
    taken, peak, gap = benchmark.pedantic(measured, (setup, "fd.solve(net, 5000).gap"))
    note("seconds", taken, at_most=60)
    note("process GB", peak, at_most=4)
    note("gap %", 100 * gap, at_most=0.1)


@pytest.fixture(scope="module", params=EDGES)
def rung(request):
    if request.param == EDGES[-1] and sys.platform == "linux":
        net = fd.load(request.getfixturevalue("largest")[0])
    else:
        net = fd.datasets.synthetic(n_nodes=request.param // 20, n_edges=request.param)
    product = matvec(net)
    return net, min(seconds(product) for _ in range(5))


@pytest.mark.parametrize("method", SOLVERS + BOUNDS)
def test_ladder(benchmark, note, rung, method):
    """At a budget of n/1000. Memory is what the call allocates on top of the network."""
    net, unit = rung
    if method == "low-rank" and net.n_edges > 10**7:
        pytest.skip("a fixed number of passes, which would take minutes here")
    function = fd.solve if method in SOLVERS else fd.upper_bound
    call, peaks = partial(function, net, net.n_nodes // 1000, method=method), []
    if net.n_edges < 10**7:
        peaks.append(peak_bytes(call))
        benchmark.pedantic(call, rounds=3)
    else:  # Here tracing costs next to nothing, and a second run would cost minutes.
        benchmark.pedantic(lambda: peaks.append(peak_bytes(call)))
    benchmark.extra_info.update(method=method, edges=net.n_edges)
    note("seconds", benchmark.stats["min"])
    note("units", benchmark.stats["min"] / unit)
    note("peak MB", peaks[0] / 1e6)


@pytest.mark.parametrize("mode", ["flip", "continuous"])
@pytest.mark.parametrize("budget", [200, 20_000])
def test_memory_of_auto(benchmark, note, dataset, mode, budget):
    """The gap is one that takes a low-rank certificate, which is the peak."""
    plain, gap = dataset("twitter"), 0.06 if budget > 200 else None
    net = fd.Network(plain.to_scipy(), plain.exposure / 2)
    peak = benchmark.pedantic(peak_bytes, (lambda: fd.solve(net, budget, mode=mode, gap=gap),))
    note("bytes an edge", peak / net.n_edges)


@linux
def test_40_million_edges_under_a_cap(benchmark, note, tmp_path):
    """A large budget, with 1.2 GB of address space left: too little for the low-rank bound."""
    path = str(tmp_path / "net.fdv")
    fd.datasets.synthetic(n_nodes=2_000_000, n_edges=40_000_000).save(path)
    setup = (
        f"import psutil, resource, warnings; net = fd.load({path!r}); "
        "seen = []; warnings.showwarning = lambda message, *_: seen.append(str(message)); "
        "fd.solve(fd.datasets.synthetic(n_nodes=20_000), 2000, gap=0.5); "
        "cap = psutil.Process().memory_info().vms + 1_200_000_000; "
        "resource.setrlimit(resource.RLIMIT_AS, (cap, cap))"
    )
    work = "fd.solve(net, 200_000, time_limit=40).gap, seen"
    _, peak, (gap, seen) = benchmark.pedantic(measured, (setup, work))
    note("warned", any("cheaper stages" in text for text in seen), at_least=1)
    note("process GB", peak)
    note("gap %", 100 * gap)
