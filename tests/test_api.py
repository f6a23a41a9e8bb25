import sys

import numpy as np
import pytest

import fastdiv as fd
from fastdiv.engine.proof import cp_sat
from fastdiv.engine.proof.integer_program import Found
from fastdiv.engine.settings import DEFAULT
from tests import tuned
from tests.tuned import NO_SHORTCUTS


@pytest.mark.parametrize(
    ("budget", "options", "cause"),
    [
        (-1, {}, "budget=-1"),
        (np.nan, {}, "budget=nan"),
        ("1 percent", {}, "budget='1 percent'"),
        (True, {}, "budget=True"),
        (4, {"method": "magic"}, "choose from auto, s-greedy"),
        (4, {"mode": "both"}, "flip, continuous"),
        (4, {"method": "glover", "mode": "continuous"}, "no continuous mode; use method='auto'"),
        (4, {"iterations": 5}, "does not take iterations=; only i-greedy, sdp, glover"),
        (4, {"method": "sdp", "backend": "mip"}, "does not take backend="),
        (4, {"method": "exact", "backend": "cplex"}, "sdp, cp-sat, mip"),
        (4, {"gap": 1}, "for 1%, pass gap=0.01"),
        (4, {"gap": -0.1}, "gap=-0.1"),
        (4, {"gap": 0.1, "method": "i-greedy"}, "does not take gap="),
        (4, {"method": "sdp", "iterations": 0}, "iterations=0"),
        (4, {"method": "i-greedy", "iterations": 1.5}, "iterations=1.5"),
        (4, {"time_limit": -1}, "time_limit=-1"),
        (4, {"time_limit": 0}, "time_limit=0"),
        (4, {"threads": 0}, "threads=0"),
        (4, {"seed": -1}, "seed=-1"),
        (4, {"executor": 2}, "executor=2"),
    ],
)
def test_bad_options_name_their_cause(karate, budget, options, cause):
    with pytest.raises(fd.InputError, match=cause):
        fd.solve(karate, budget, **options)
    with pytest.raises(fd.InputError):
        fd.sweep(karate, [1, budget], **options)


def test_other_bad_arguments(karate):
    with pytest.raises(fd.InputError, match=r"fastdiv\.Network, not ndarray"):
        fd.solve(np.eye(2), 1)
    with pytest.raises(fd.InputError, match="lagrangian"):
        fd.upper_bound(karate, 4, method="exact")
    with pytest.raises(fd.InputError, match="list of budgets"):
        fd.sweep(karate, 4)
    with pytest.raises(fd.InputError, match="weights of at least 0"):
        fd.solve(fd.Network([[0, -1], [-1, 0]], 1), 1, mode="continuous")
    with pytest.raises(fd.InputError, match="scale them up"):
        fd.solve(fd.Network(karate.to_scipy() * 1e-200, 1), 1)
    for exposure in (np.full(34, 2), np.full(34, np.nan), [1, -1]):
        with pytest.raises(fd.InputError, match="exposure"):
            fd.diversity(karate, exposure)


def test_diversity_takes_numbers_as_they_stand():
    assert fd.diversity(fd.Network([[0, 3], [3, 0]], 1), [0, 1]) == 3


def test_too_large_a_graph_is_refused_before_any_work(hard, monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    for call in (fd.solve, fd.upper_bound):
        with pytest.raises(fd.InputError, match=r"at most 400 nodes.*'low-rank'"):
            call(hard, 5, method="sdp")
    settings = DEFAULT.but(program={"max_edges": 100}, certificate={"proof_limit": 100})
    with pytest.raises(fd.InputError, match="at most 100 edges"):
        tuned.solve(hard, 150, settings, method="exact", backend="cp-sat")
    with pytest.raises(fd.InputError, match="at most 100 nodes with backend='sdp'"):
        tuned.solve(hard, 150, settings, method="exact", backend="sdp")


@pytest.mark.parametrize("method", ["sdp", "glover"])
@pytest.mark.parametrize("damage", ["status", "nan"])
def test_a_failing_scs_is_an_error(karate, monkeypatch, method, damage):
    import scs

    def failing(*args, solve=scs.solve, **options):
        raw = solve(*args, **options)
        if damage == "status":
            raw["info"].update(status_val=-4, status="failure")
        else:
            raw["y"][:] = np.nan
        return raw

    monkeypatch.setattr(scs, "solve", failing)
    with pytest.raises(fd.SolverError, match="SCS ended"):
        fd.solve(karate, 4, method=method)


def test_scs_without_a_solution_at_the_time_limit_is_no_error(karate, monkeypatch):
    import scs

    def late(*args, solve=scs.solve, **options):
        raw = solve(*args, **options)
        raw["info"].update(status_val=-6, status="unbounded (inaccurate - reached time_limit_secs)")
        return raw

    monkeypatch.setattr(scs, "solve", late)
    assert fd.solve(karate, 4, method="sdp", time_limit=60).cut == 46


@pytest.mark.parametrize("method", ["sdp", "glover"])
def test_scs_gets_the_option_that_its_version_knows_without_help_from_cvxpy(
    karate, monkeypatch, method
):
    import scs
    from cvxpy.reductions.solvers.conic_solvers.scs_conif import SCS

    def parse(options, translate=SCS.parse_solver_options):
        assert ("use_indirect" in options) != hasattr(scs, "LinearSolver")
        return translate(options)

    monkeypatch.setattr(SCS, "parse_solver_options", staticmethod(parse))
    assert fd.solve(karate, 4, method=method).cut == 46


def test_an_integer_solver_that_contradicts_itself_is_an_error(karate, monkeypatch):
    monkeypatch.setattr(cp_sat, "solve", lambda model, hint, *_: Found(hint & False, 0.0, True))
    with pytest.raises(fd.SolverError, match="gave the bound"):
        tuned.solve(karate, 33, NO_SHORTCUTS, method="exact", backend="cp-sat")


@pytest.mark.parametrize(
    "modules", ["highspy, cvxpy, ortools.sat.python.cp_model", "ortools.sat.python.cp_model, cvxpy"]
)
def test_solvers_share_a_process_in_either_order(python, modules):
    printed = python(f"""
        import {modules}, fastdiv as fd
        net = fd.datasets.load("karate")
        for method, backend in ("glover", None), ("exact", "cp-sat"), ("exact", "mip"):
            print(fd.solve(net, 33, method=method, backend=backend).cut, end=" ")
    """)
    assert printed == "61.0 61.0 61.0"


def test_heavy_libraries_load_only_when_used(python):
    printed = python("""
        import sys, fastdiv as fd, fastdiv.cli
        print("numpy" in sys.modules)
        fd.solve(fd.datasets.load("karate"), 4, method="i-greedy")
        print({"cvxpy", "scs", "ortools", "pandas", "pyarrow", "matplotlib"} & set(sys.modules))
    """)
    assert printed.split() == ["False", "set()"]


def test_each_kernel_compiles_once_whatever_the_input(python):
    printed = python("""
        import pickle, sys, numpy as np, fastdiv as fd
        from fastdiv.kernels.cache import CachedKernel as Cached
        plain = fd.datasets.synthetic(n_nodes=400, n_edges=2000)
        matrix = plain.to_scipy().astype(np.float32) * 1.5
        fd.Network(matrix, plain.exposure / 2, cost=np.arange(400) % 3).save("rich.fdv")
        for net in plain, pickle.loads(pickle.dumps(plain)), fd.load("rich.fdv"):
            fd.solve(net, 60, mode="continuous").explain()
            fd.solve(net.largest_component(), 5.5, method="s-greedy")
            fd.upper_bound(net, 5, method="eigenvalue")
        modules = [m for name, m in sys.modules.items() if name.startswith("fastdiv.kernels")]
        kernels = {k for m in modules for k in vars(m).values() if isinstance(k, Cached)}
        print([k.__name__ for k in kernels if len(k.signatures) > 1], len(kernels) > 20)
    """)
    assert printed == "[] True"
