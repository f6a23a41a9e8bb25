import threading

import pytest

from fastdiv.kernels.pool import ThreadPool


def test_tasks_run_side_by_side_on_no_more_threads_than_asked():
    together = threading.Barrier(3, timeout=60)

    def task():
        together.wait()
        return threading.current_thread()

    with ThreadPool(3) as pool:
        futures = [pool.submit(task) for _ in range(9)]
    threads = {future.result() for future in futures}
    assert len(threads) == 3
    assert not any(thread.is_alive() for thread in threads)


def test_an_exception_reaches_the_caller_and_the_thread_goes_on():
    with ThreadPool(1) as pool:
        with pytest.raises(ValueError, match="invalid literal"):
            pool.submit(int, "x").result()
        assert pool.submit(int, "11", base=2).result() == 3


def test_shutting_down_can_cancel_the_queued_tasks():
    pool, started, release = ThreadPool(1), threading.Event(), threading.Event()
    running = pool.submit(lambda: (started.set(), release.wait(60))[1])
    queued = pool.submit(abs, -1)
    started.wait(60)
    pool.shutdown(wait=False, cancel_futures=True)
    release.set()
    pool.shutdown(cancel_futures=True)
    assert running.result()
    assert queued.cancelled()
    with pytest.raises(RuntimeError, match="shut down"):
        pool.submit(abs, -1)
