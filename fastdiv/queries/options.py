"""The options of `solve` and `sweep`, checked before any work starts."""

import math
import secrets
from concurrent.futures import Executor
from typing import Literal, NamedTuple, get_args

from fastdiv.engine.bounds.low_rank.side_relaxation import MOST_SIDES
from fastdiv.engine.settings import DEFAULT, Settings
from fastdiv.engine.state import Backend
from fastdiv.errors import InputError, check_choice, show
from fastdiv.graph.numbers import amount, whole
from fastdiv.graph.scales import ManyLabels
from fastdiv.network import Network, data_of
from fastdiv.objectives import MODELS, Mode
from fastdiv.paper import glover, sdp_relax
from fastdiv.runtime.executors import available_cores, is_dask

Solver = Literal["auto", "s-greedy", "i-greedy", "sdp", "glover", "exact"]
Baseline = Literal["degree", "strength", "pagerank", "echo-chamber", "random"]
Method = Solver | Baseline

_SEED_BITS = 48  # Many readers of JSON hold numbers as doubles, and would round a seed of over 53.


class _Solver(NamedTuple):
    """The options that a method takes and others do not, and whether it has a bound."""

    takes: tuple[str, ...] = ()
    bounded: bool = True


METHODS = {
    "auto": _Solver(("executor", "gap", "quota", "start")),
    "s-greedy": _Solver(("quota", "start"), bounded=False),
    "i-greedy": _Solver(("iterations", "executor", "quota", "start"), False),
    "sdp": _Solver(("iterations", "gap", "start")),
    "glover": _Solver(("iterations", "gap", "start")),
    "exact": _Solver(("backend", "gap", "quota", "start")),
}

BASELINES = ("degree", "strength", "pagerank", "echo-chamber", "random")

_NEED_SCORES = ("sdp", "glover", "gerschgorin", "eigenvalue", "rows")
_NEED_ALL_EDGES = ("s-greedy", "i-greedy", *_NEED_SCORES)


class Options(NamedTuple):
    """Checked options. No time limit is an infinite one, and no gap is 0."""

    method: str
    mode: Mode
    time_limit: float
    seed: int
    threads: int | None
    iterations: int | None
    backend: Backend | None
    gap: float
    settings: Settings = DEFAULT
    objective: str = "diversity"

    @property
    def cores(self) -> int:
        return self.threads or available_cores()


def check_network(net: object) -> None:
    if not isinstance(net, Network):
        raise InputError(
            f"net must be a fastdiv.Network, not {type(net).__name__}; "
            "build one with Network(graph, exposure) or fastdiv.read"
        )


def require_edges(net: Network, what: str) -> None:
    """Refuse a partitioned network for something that needs all the edges in memory."""
    data_of(net).adjacency.require_all(what)


def check_size(net: Network, method: str, mode: Mode, objective: str) -> None:
    """Refuse what a method cannot take, before anything is allocated or imported."""
    check_network(net)
    check_choice("mode", mode, ("flip", "continuous"))
    check_choice("objective", objective, list(MODELS))
    if cause := MODELS[objective][0].refusal(data_of(net), mode, method):
        raise InputError(f"objective={objective!r} {cause}")
    if data_of(net).scale.is_nominal and (mode != "flip" or method in _NEED_SCORES):
        what = "mode='continuous'" if mode != "flip" else f"method={method!r}"
        raise InputError(
            f"{what} needs exposures from -1 to 1, but this network's sides are labels; leave it "
            "out, or give each label an exposure with a mapping as sides="
        )
    if method == "low-rank" and len(data_of(net).scale.groups) > MOST_SIDES:
        raise InputError(
            f"method='low-rank' takes at most {MOST_SIDES} sides; with more, 'lagrangian' is tight"
        )
    if method in _NEED_ALL_EDGES:
        require_edges(net, f"method={method!r}")
    if method == "sdp":
        sdp_relax.check_size(net, mode)
    if method == "glover":
        glover.check_size(net, mode)


def check_executor(executor: object) -> None:
    if not (executor is None or isinstance(executor, Executor) or is_dask(executor)):
        raise InputError(
            f"executor={show(executor)} must be a concurrent.futures.Executor or a Dask Client"
        )


def check_takes(method: str, **given: object) -> None:
    """Refuse an option that the method cannot honour."""
    for name, value in given.items():
        takers = [other for other, solver in METHODS.items() if name in solver.takes]
        takers += BASELINES if name == "quota" else ()
        if value is not None and method not in takers:
            raise InputError(
                f"method={method!r} does not take {name}=; only {', '.join(takers)} can"
            )


def check_options(
    net: Network,
    method: str,
    mode: Mode,
    time_limit: float | None,
    seed: int | None,
    threads: int | None,
    iterations: int | None,
    backend: Backend | None,
    gap: float | None,
    objective: str,
) -> Options:
    """Check the options that the solving functions share, and fill in their defaults."""
    check_choice("method", method, [*METHODS, *BASELINES])
    check_size(net, method, mode, objective)
    check_takes(method, iterations=iterations, backend=backend, gap=gap)
    if backend is not None:
        check_choice("backend", backend, get_args(Backend))
    if backend == "sdp" and isinstance(data_of(net).scale, ManyLabels):
        raise InputError("backend='sdp' takes only two sides; use 'cp-sat' or 'mip'")
    if time_limit is not None and not amount("time_limit", time_limit):
        raise InputError("time_limit=0 leaves no time; pass seconds above 0, or None")
    if gap is not None and amount("gap", gap) >= 1:
        raise InputError(f"gap={show(gap)} must be a share below 1; for 1%, pass gap=0.01")
    if iterations is not None:
        iterations = whole("iterations", iterations, 0 if method == "i-greedy" else 1)
    return Options(
        method,
        mode,
        math.inf if time_limit is None else float(time_limit),
        whole("seed", secrets.randbits(_SEED_BITS) if seed is None else seed, 0),
        None if threads is None else whole("threads", threads, 1),
        iterations,
        backend,
        0.0 if gap is None else float(gap),
        MODELS[objective][0].settings,
        objective,
    )
