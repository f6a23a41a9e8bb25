import gc
import tracemalloc

import pytest

import fastdiv as fd
from fastdiv.cli import main
from fastdiv.engine.bounds.low_rank import relaxation
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.network import data_of
from fastdiv.objectives import objective_of
from fastdiv.runtime import memory


@pytest.fixture
def leave(monkeypatch):
    """Pretend that only so many bytes are free."""
    monkeypatch.setattr(memory, "_TRIFLE", 0)
    return lambda size: monkeypatch.setattr(memory, "free", lambda: size)


@pytest.mark.parametrize("options", [{}, {"time_limit": 0.3}], ids=str)
@pytest.mark.parametrize("size", [105e3, 150e3, 300e3])
def test_auto_falls_back_with_a_warning_and_a_valid_bound(hard, leave, size, options):
    best, greedy = fd.solve(hard, 150), fd.solve(hard, 150, method="i-greedy", iterations=0)
    leave(size)
    with pytest.warns(UserWarning, match="needs about .* is free; .* cheaper stages"):
        result = fd.solve(hard, 150, **options)
    assert greedy.diversity <= result.diversity <= best.upper_bound < result.upper_bound
    assert result.cost <= 150


def test_with_memory_for_the_linear_bound_alone_presolve_goes_on_with_it(leave):
    net = fd.datasets.synthetic(n_nodes=5000)
    linear = fd.upper_bound(net, 1000, method="lagrangian")
    leave((19 * net.n_edges + 160 * net.n_nodes) / memory._USABLE)
    with pytest.warns(UserWarning, match="the low-rank bound needs"):
        result = fd.solve(net, 1000)
    assert next(stage for stage in result.stages if stage.name == "presolve").bound < 1.03 * linear


def test_continuous_mode_makes_do_with_the_moves_that_fit(hard, leave):
    net = fd.Network(hard.to_scipy(), hard.exposure / 2)
    best, flips = fd.solve(net, 60, mode="continuous"), fd.solve(net, 60)
    leave(300e3)
    with pytest.warns(UserWarning, match="memory"):
        result = fd.solve(net, 60, mode="continuous")
    assert not result.optimal
    assert flips.diversity < result.diversity <= best.diversity < result.upper_bound
    with pytest.raises(fd.InputError, match="mode='continuous' needs about"):
        fd.solve(net, 60, mode="continuous", method="exact")


def test_a_working_set_is_narrowed_until_it_fits(leave):
    plain = fd.datasets.synthetic(n_nodes=3000)
    net = fd.Network(plain.to_scipy(), plain.exposure / 2)
    best = fd.solve(net, 200, mode="continuous")
    leave(1.5e6)
    with pytest.warns(UserWarning, match="only those that fit were searched"):
        result = fd.solve(net, 200, mode="continuous")
    assert 0.99 * best.diversity < result.diversity <= best.upper_bound < result.upper_bound
    assert result.gap < 0.2


@pytest.mark.parametrize("mode", ["flip", "continuous"])
def test_a_solve_frees_its_arrays_without_the_garbage_collector(mode):
    plain = fd.datasets.synthetic(n_nodes=3000)
    net = plain.replace(exposure=plain.exposure / 2)
    fd.solve(net, 150, mode=mode)
    gc.collect()
    gc.disable()
    try:
        before = sum(QuadraticProblem in type(each).__mro__ for each in gc.get_objects())
        fd.solve(net, 150, mode=mode)
        assert sum(QuadraticProblem in type(each).__mro__ for each in gc.get_objects()) == before
    finally:
        gc.enable()


def test_other_methods_refuse_with_the_figure(hard, karate, leave, capsys):
    leave(300e3)
    for call in (
        lambda: fd.upper_bound(hard, 150, method="low-rank"),
        lambda: fd.solve(hard, 150, method="glover"),
        lambda: fd.solve(karate, 9, method="sdp"),
        lambda: fd.solve(hard, 150, method="exact", backend="sdp"),
        lambda: fd.solve(hard, 150, method="exact", backend="cp-sat"),
    ):
        with pytest.raises(fd.InputError, match=r"needs about \d+ MB of memory") as caught:
            call()
        assert isinstance(caught.value, MemoryError)
    assert main(["solve", "karate", "--budget", "9", "--method", "sdp"]) == 1
    assert "of memory" in capsys.readouterr().err


def test_a_limit_on_the_address_space_counts(python):
    pytest.importorskip("resource")
    printed = python("""
        import psutil, resource
        from fastdiv.runtime import memory
        resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 10**8, -1))
        print(memory.free())
    """)
    assert 0.8e8 < float(printed) <= 1e8


def test_the_estimate_of_the_largest_stage_covers_its_allocations():
    net = fd.datasets.synthetic(n_nodes=15_000)
    problem = objective_of(data_of(net), "flip").problem(6000)
    fd.upper_bound(fd.datasets.synthetic(n_nodes=400), 40, method="low-rank")  # compiles
    tracemalloc.start()
    try:
        fd.upper_bound(net, 6000, method="low-rank")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    copy = 4 * problem.pass_work + 230 * problem.size
    assert 0.7 < peak / (relaxation.need(problem.pass_work, problem.size) + copy) <= 1.05
