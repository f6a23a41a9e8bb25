"""Time limits, Ctrl-C and progress. How promptly they act is measured in benchmarks/."""

import _thread
import threading

import pytest

import fastdiv as fd
from fastdiv.relaxations import sdp
from fastdiv.search import rounds
from fastdiv.solvers import i_greedy


@pytest.mark.parametrize("limit", [1e-4, 0.4])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"threads": 1},
        {"method": "glover"},
        {"method": "exact"},
        {"method": "exact", "backend": "mip"},
    ],
)
def test_a_time_limit_gives_an_answer_and_a_valid_bound(hard, options, limit):
    result = fd.solve(hard, 150, time_limit=limit, **options)
    assert result.cost <= 150
    assert result.initial_diversity < result.diversity
    assert result.upper_bound >= fd.solve(hard, 150, method="i-greedy").diversity
    assert not result.optimal


def test_a_time_limit_ends_endless_iterations(hard):
    assert fd.solve(hard, 150, method="i-greedy", iterations=10**12, time_limit=0.2).cost > 0


def test_a_time_limit_holds_when_a_solver_hangs(karate, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(sdp, "solve_with_scs", lambda *_: release.wait())
    result = fd.solve(karate, 4, method="sdp", time_limit=0.1)
    release.set()
    assert (result.cut, result.upper_bound / 4) == (46, pytest.approx(57))


def press_ctrl_c(*args):
    """Stands in for a stage of work, during which the user interrupts."""
    _thread.interrupt_main()
    while not args[-1].expired:
        threading.Event().wait(0.01)
    raise RuntimeError("nobody waits for this any more")


def test_ctrl_c_makes_auto_return_its_best(hard, monkeypatch):
    monkeypatch.setattr(rounds.Rounds, "_once", press_ctrl_c)
    with pytest.warns(UserWarning, match="interrupted"):
        result = fd.solve(hard, 150)
    assert result.upper_bound > result.diversity >= fd.solve(hard, 150, method="i-greedy").diversity


def test_ctrl_c_ends_other_methods(hard, monkeypatch):
    monkeypatch.setattr(i_greedy, "begin", press_ctrl_c)
    with pytest.raises(KeyboardInterrupt):
        fd.solve(hard, 150, method="i-greedy")


def test_progress_goes_to_standard_error(karate, capsys):
    fd.solve(karate, 4)
    assert tuple(capsys.readouterr()) == ("", "")
    fd.solve(karate, 4, progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert "diversity 184, gap 0.000%" in err
