"""A queue of jobs that any number of threads work through inside one kernel.

A job is a block of rows. Jobs are grouped into phases, and a job starts only when all earlier
phases are done. A job must not read what another job of its phase writes. One run through all
phases is a round. The blocks do not depend on the number of threads, so no result does either. A
kernel that shares its work has the form

    job = claim(queue)
    while job >= 0:
        for i in rows_of(queue, job): ...
        job = finish_and_claim(queue)

It may return at any `claim`, and is then called again. A waiting thread holds no job, so a thread
that loses its core delays the others only if that happens in the middle of a job.
"""

import os
import threading
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from llvmlite.ir import FunctionType, IntType, IRBuilder, Value
from numba import types
from numba.core.base import BaseContext
from numba.core.cgutils import get_or_insert_function
from numba.core.typing import Signature

from fastdiv.kernels.arrays import Ints
from fastdiv.kernels.intrinsics import address, emits
from fastdiv.kernels.jit import helper
from fastdiv.kernels.records import record

FIRST, LAST, PHASE, AFTER, PEERS = range(5)
"""The columns of `Queue.jobs`. A job covers the rows from FIRST up to, but not including, LAST.
AFTER counts the jobs in earlier phases of the round, and PEERS those in the job's own PHASE."""

CLAIMED, DONE, TOTAL, COUNTERS = 0, 16, 32, 33
"""The positions in `Queue.counters`, and its length. The counters are 128 bytes apart, so that no
two share a cache line."""

# A waiting thread polls the queue, because most waits are shorter than a sleep can be.
_POLLS_PER_YIELD = (
    1024  # About a microsecond, which is also what offering the core to others costs.
)
_MOST_POLLS = 64 * _POLLS_PER_YIELD  # About 0.1 ms. A longer wait is better spent asleep.
_without_jit = threading.Lock()  # Makes the Python forms of the counter operations atomic.


@record
class Queue(NamedTuple):
    """The jobs of one round, and the progress through all rounds."""

    jobs: Ints  # One row for each job.
    counters: Ints  # How many jobs are CLAIMED and DONE, and their TOTAL.


def _read(counters: Ints, place: int) -> int:
    """Read a counter atomically. What was written before its last increment is then visible."""
    return int(counters[place])


def _increment_if(counters: Ints, place: int, seen: int) -> bool:
    """Add 1 to a counter atomically if it still equals `seen`, and return whether it did."""
    with _without_jit:
        unchanged = bool(counters[place] == seen)
        counters[place] += unchanged
        return unchanged


def _increment(counters: Ints, place: int) -> None:
    """Add 1 to a counter atomically."""
    with _without_jit:
        counters[place] += 1


def _yield_core() -> None:
    """Let another thread that is ready to run have this core. Returns at once if there is none."""
    time.sleep(0)


@emits(_yield_core, types.none)
def _emit_yield_core(
    context: BaseContext, builder: IRBuilder, signature: Signature, args: Sequence[Value]
) -> Value:
    if hasattr(os, "sched_yield"):  # Elsewhere, a thread keeps its core until it stops polling.
        kind = FunctionType(IntType(32), [])
        builder.call(get_or_insert_function(builder.module, kind, "sched_yield"), [])
    return context.get_dummy_value()


@emits(_read, types.int64, types.Array, types.Integer)
def _emit_read(
    context: BaseContext, builder: IRBuilder, signature: Signature, args: Sequence[Value]
) -> Value:
    return builder.load_atomic(address(context, builder, signature, args), "acquire", align=8)


@emits(_increment_if, types.boolean, types.Array, types.Integer, types.Integer)
def _emit_increment_if(
    context: BaseContext, builder: IRBuilder, signature: Signature, args: Sequence[Value]
) -> Value:
    place, raised = (
        address(context, builder, signature, args),
        builder.add(args[2], args[2].type(1)),
    )
    return builder.extract_value(builder.cmpxchg(place, args[2], raised, "acq_rel", "acquire"), 1)


@emits(_increment, types.none, types.Array, types.Integer)
def _emit_increment(
    context: BaseContext, builder: IRBuilder, signature: Signature, args: Sequence[Value]
) -> Value:
    one = context.get_constant(types.int64, 1)
    builder.atomic_rmw("add", address(context, builder, signature, args), one, "acq_rel")
    return context.get_dummy_value()


@helper
def claim(queue: Queue) -> int:
    """Take the next job once its phase may start, and return its row in `queue.jobs`.

    Returns -1 if all jobs are done, or after a wait of about 0.1 ms. The thread that we wait for
    may need this very core, so the core is offered to other threads throughout the wait.
    """
    counters = queue.counters
    for poll in range(1, _MOST_POLLS):
        done, ticket = _read(counters, DONE), _read(counters, CLAIMED)
        if done >= counters[TOTAL]:
            break
        job = ticket % queue.jobs.shape[0]
        ready = ticket < counters[TOTAL] and done >= ticket - job + queue.jobs[job, AFTER]
        if ready and _increment_if(counters, CLAIMED, ticket):
            return int(job)
        if poll % _POLLS_PER_YIELD == 0:
            _yield_core()
    return -1


@helper
def finish_and_claim(queue: Queue) -> int:
    """Mark this thread's job as done, and `claim` the next one."""
    _increment(queue.counters, DONE)
    return claim(queue)


@helper
def rows_of(queue: Queue, job: int) -> range:
    """Return a job's rows. They are unsigned, which saves Numba's test for negative indices."""
    return range(np.uint64(queue.jobs[job, FIRST]), np.uint64(queue.jobs[job, LAST]))
