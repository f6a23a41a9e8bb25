import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

from fastdiv.kernels import jobs, team


@pytest.fixture
def four_threads():
    with ThreadPoolExecutor(4) as pool, team.team_of(pool, 4):
        yield


def test_blocks_cover_the_rows_once_whatever_their_lengths():
    lengths = np.random.default_rng(0).pareto(1, 5000).astype(int)
    indptr = 7 + np.append(0, np.cumsum(lengths))
    borders = team.blocks(indptr, 500)
    assert (borders[0], borders[-1]) == (0, 5000)
    assert (np.diff(borders) > 0).all()
    assert np.median(np.diff(indptr[borders])) < 500


@pytest.mark.usefixtures("four_threads")
def test_every_job_runs_once_and_after_the_phases_before_it():
    plan, log = team.plan([np.arange(6), None, team.SERIAL, np.arange(4)], 10**9), []

    def kernel(queue):
        job = jobs.claim(queue)
        while job >= 0:
            log.append(job)
            job = jobs.finish_and_claim(queue)

    team.share(kernel, plan, rounds=20)
    rounds = np.reshape(log, (20, 9))
    assert (np.sort(rounds) == np.arange(9)).all()
    assert (plan.jobs[rounds, jobs.PHASE] == [0] * 5 + [2] + [3] * 3).all()


@pytest.mark.usefixtures("four_threads")
def test_tasks_run_side_by_side_and_answer_in_order():
    together = threading.Barrier(4, timeout=60)

    def task(number):
        together.wait()
        return number

    assert team.each([partial(task, number) for number in range(8)], 10**9) == list(range(8))


@pytest.mark.usefixtures("four_threads")
def test_long_tasks_divide_the_threads_and_the_last_has_them_all():
    together = threading.Barrier(2, timeout=60)

    def task(waits):
        together.wait()
        shared = team.size()
        together.wait()
        while waits and team.size() == shared:
            time.sleep(0.001)
        return shared, waits and team.size()

    assert team.apart([partial(task, True), partial(task, False)]) == [(2, 4), (2, False)]


@pytest.mark.usefixtures("four_threads")
def test_tasks_within_tasks_never_wait_for_a_free_thread():
    def count(depth):
        return sum(team.apart([partial(count, depth - 1)] * 5)) if depth else 1

    assert count(3) == 125


@pytest.mark.usefixtures("four_threads")
def test_a_job_that_fails_does_not_leave_the_others_waiting():
    def kernel(queue):
        job = jobs.claim(queue)
        while job >= 0:
            if job == 3:
                raise MemoryError
            job = jobs.finish_and_claim(queue)

    with pytest.raises(MemoryError):
        team.share(kernel, team.plan([np.arange(6), np.arange(6)], 10**9))


@pytest.mark.parametrize("threads", [1, 2])
def test_items_that_are_made_ahead_keep_their_order_and_their_error(threads):
    def items():
        yield from range(5)
        raise ValueError("late")

    found, fails = [], pytest.raises(ValueError, match="late")
    with ThreadPoolExecutor(threads) as pool, team.team_of(pool, threads), fails:
        found.extend(team.ahead(items()))
    assert found == [0, 1, 2, 3, 4]
