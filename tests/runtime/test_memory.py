import tracemalloc

import pytest

import fastdiv as fd
from fastdiv.bounds.low_rank import relaxation
from fastdiv.cli import main
from fastdiv.model.encoding import MoveEncoding
from fastdiv.queries import solve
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


def test_continuous_mode_falls_back_to_flips_but_not_to_their_bound(hard, leave, monkeypatch):
    monkeypatch.setattr(solve, "_BRIEF", 0)
    net = fd.Network(hard.to_scipy(), hard.exposure / 2)
    best, flips = fd.solve(net, 3, mode="continuous"), fd.solve(net, 3)
    leave(300e3)
    with pytest.warns(UserWarning, match="answer of mode='flip'"):
        result = fd.solve(net, 3, mode="continuous")
    assert (result.selected, result.optimal) == (flips.selected, False)
    assert result.upper_bound >= best.diversity
    with pytest.raises(fd.InputError, match="mode='continuous' needs about"):
        fd.solve(net, 3, mode="continuous", method="i-greedy")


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
    problem = MoveEncoding(net, "flip").problem(1500)
    fd.upper_bound(fd.datasets.synthetic(n_nodes=400), 40, method="low-rank")  # compiles
    tracemalloc.start()
    try:
        fd.upper_bound(net, 1500, method="low-rank")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    copy = 4 * problem.entries + 230 * problem.size
    assert 0.7 < peak / (relaxation.need(problem) + copy) <= 1.05
