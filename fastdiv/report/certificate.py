"""Write a plan's certificate, and verify one. `fastdiv.checker` does all the checking."""

import os
import zipfile
from contextlib import closing
from typing import BinaryIO

import numpy as np

from fastdiv import checker
from fastdiv.engine import loop
from fastdiv.engine.budget import counting_unit
from fastdiv.engine.multipliers.tree import find_steps
from fastdiv.engine.settings import DEFAULT, Settings
from fastdiv.engine.state import OPTIMALITY_TOLERANCE, Run, State
from fastdiv.errors import InputError, SolverError, TooLargeError
from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.numbers import whole
from fastdiv.graph.response import Choice
from fastdiv.graph.scales import ManyLabels
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Array
from fastdiv.kernels.pool import ThreadPool
from fastdiv.limits import Limits
from fastdiv.objectives import objective_of
from fastdiv.objectives.objective import Objective
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock
from fastdiv.runtime.cores import available_cores
from fastdiv.runtime.executors import Workers
from fastdiv.runtime.interrupts import interruptible
from fastdiv.storage.atomic import as_path, check_target, replacing

_EDGE_BYTES, _CORE_BYTES = 110, 200  # The checker needs these for an edge, and more in the core.


def check_certifiable(net: NetworkData, mode: str, objective: str = "diversity") -> None:
    """Refuse what certificates do not cover, or what the checker has no memory for."""
    if objective != "diversity":
        raise InputError(f"certificates do not cover objective={objective!r}, only the index")
    if mode != "flip":
        raise InputError("certificates do not cover mode='continuous'; they need mode='flip'")
    net.adjacency.require_all("a certificate")
    listed = net.feeds.entries if net.feeds else net.adjacency.entries / 2
    memory.require(_EDGE_BYTES * (listed + net.size), "a certificate")


def _require_memory(arrays: checker.Certificate) -> None:
    names = "target", "exposure", "0.slope", "0.share"
    edges, nodes, slopes, shares = (np.size(arrays.get(name, ())) for name in names)
    need = _EDGE_BYTES * (edges + nodes) + _CORE_BYTES * (slopes + shares / 3)
    memory.require(need, "checking a certificate")


def _as_stored(net: NetworkData, exposure: Array) -> Array:
    return net.scale.side(exposure) if isinstance(net.scale, ManyLabels) else exposure


def _network_arrays(net: NetworkData) -> dict[str, Array]:
    """Return the user's own numbers. An array of one number stands for that number everywhere."""
    indptr, target, weight = graph = net.reads.graph
    if net.feeds is None:
        upper = np.flatnonzero(csr.owners(graph, np.uint32) < target)
        indptr, target = np.searchsorted(upper, indptr), target[upper]
        weight = weight[upper[: weight.size]]
    return {
        "feeds": np.array([net.feeds is not None]),
        "sides": np.array([len(net.scale.groups) * isinstance(net.scale, ManyLabels)]),
        "exposure": _as_stored(net, net.exposure),
        "degree": np.diff(indptr),
        "target": target,
        "weight": weight if weight.size else np.ones(1),
        "cost": net.cost,
        "acceptance": np.ones(1) if net.acceptance is None else net.acceptance,
        "max_shift": np.full(1, 2.0) if net.max_shift is None else net.max_shift,
    }


def _arrays(objective: Objective, choice: Choice, state: State) -> dict[str, Array]:
    """Return the problem, the plan and the multipliers."""
    net, limits, steps = objective.net, objective.limits, find_steps(state, checker.DEPTH)
    arrays, nodes = _network_arrays(net), np.arange(net.size)
    included, excluded = np.isin(nodes, limits.include), np.isin(nodes, limits.barred(net))
    cost, sides = np.where(excluded, np.inf, net.cost), np.arange(arrays["sides"][0])
    groups = limits.groups if limits.has_quotas else None
    quotas = limits.quotas(choice.budget) if groups else np.array([np.inf])
    if sides.size:  # An included node's guess is the side that it goes to by default.
        plan = _as_stored(net, choice.exposure)
        steps[0]["guess"] = _as_stored(net, objective.exposure(state.problem.no_moves()))
    else:
        plan = (choice.exposure != net.exposure) | included
        steps[0]["guess"] |= included
    unit = objective.unit if objective.unprovable else state.problem.grid
    arrays |= {
        "version": np.array([checker.VERSION]),
        "limits": np.append(quotas, choice.budget),
        "group": groups.index if groups else np.zeros(1, int),
        "include": included,
        "exclude": excluded,
        "to": np.isin(sides, sides if limits.to is None else limits.to),
        "plan": plan,
        "units": np.array([unit, counting_unit(cost, net.units.cost_unit, choice.budget)]),
    }
    for number, step in enumerate(steps):  # Quotas that cannot bind have no price in the engine.
        step["price"] = np.pad(step["price"], (quotas.size + 1 - step["price"].size, 0))
        arrays |= {f"{number}.{name}": array for name, array in step.items() if array.any()}
    return arrays


def _save(arrays: dict[str, Array], file: BinaryIO) -> None:
    """Write an .npz file in which only the steps are deflated, since edges would take seconds."""
    with zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            member = zipfile.ZipInfo(f"{name}.npy")
            member.compress_type = zipfile.ZIP_DEFLATED if name[0].isdigit() else zipfile.ZIP_STORED
            with archive.open(member, "w", force_zip64=True) as stream:
                np.lib.format.write_array(stream, array, allow_pickle=False)
    file.flush()
    os.fsync(file.fileno())


def write(
    path: str | os.PathLike[str],
    net: NetworkData,
    choice: Choice,
    limits: Limits,
    bound: float | None,
    gap: float | None,
    threads: int | None,
    settings: Settings = DEFAULT,
) -> checker.Verdict:
    """Write and check a certificate that aims at `bound`, or else at that of a new solve."""
    check_target(path)
    check_certifiable(net, choice.mode, choice.objective)
    workers = Workers(available_cores() if threads is None else whole("threads", threads, 1))
    objective = objective_of(net, "flip", limits)

    def find(clock: Clock) -> dict[str, Array]:
        run = Run(settings, clock, workers, tolerance=OPTIMALITY_TOLERANCE / 4)
        state = State(run, objective.problem(choice.budget))
        state.offer(state.problem, objective.choice(choice.exposure))
        with workers.team():
            if bound is None:
                loop.solve(state)
            else:
                state.add_bound(bound, proved=False)
            claim = {"solver_gap": np.array([] if gap is None else [gap])}
            return _arrays(objective, choice, state) | claim

    with closing(workers):
        arrays = checker.Certificate(interruptible(find))
    _require_memory(arrays)
    with replacing(path) as file, ThreadPool(1) as pool:
        saving = pool.submit(_save, arrays, file)
        try:
            verdict = checker.check(arrays)
        except ValueError as error:
            raise SolverError(f"the new certificate fails its check: {error}") from error
        saving.result()
    return verdict


def verify(path: str | os.PathLike[str], net: NetworkData | None) -> checker.Verdict:
    """Check a certificate, and that its problem is that of `net`."""
    if net is not None:
        check_certifiable(net, "flip")
    file = as_path(path)
    try:
        arrays = checker.read(file)
        for name, own in ({} if net is None else _network_arrays(net)).items():
            found = arrays.numbers(name, -1, -np.inf, np.inf)
            checker.require(
                np.array_equal(found, own),
                f"it is of another network, as {name!r} differs; build the network with the "
                "options and the order of nodes that the solve had",
            )
        _require_memory(arrays)
        return checker.check(arrays)
    except (ValueError, MemoryError) as error:
        kind = TooLargeError if isinstance(error, MemoryError) else InputError
        raise kind(f"the certificate {path} cannot be verified: {error}") from error
