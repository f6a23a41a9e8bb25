"""Forks while another thread imports or compiles. Events fix the order, and alarms end a hang."""

import os
import textwrap

import pytest

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")

PRELUDE = """
import os, signal, sys, threading, time
signal.alarm(100)
reached = threading.Event()

def in_child(function):
    if not (child := os.fork()):
        signal.alarm(50)
        try:
            print(function(), flush=True)
        except RuntimeError as error:
            print(error, flush=True)
        os._exit(0)
    os.waitpid(child, 0)

def start(function):
    threading.Thread(target=function, daemon=True).start()
    reached.wait()
"""


@pytest.fixture
def run(python):
    return lambda code: python(PRELUDE + textwrap.dedent(code))


@pytest.mark.parametrize(
    ("module", "call"),
    [("fastdiv.api", "fd.solve.__name__"), ("pandas", "len(result.explain())")],
    ids=["the package's lazy names", "a library that a method loads"],
)
def test_a_fork_waits_for_an_import_on_first_use(run, module, call):
    printed = run(f"""
        import fastdiv as fd
        if "result" in {call!r}:
            result = fd.solve(fd.datasets.load("karate"), 4, method="s-greedy")

        def slow_down(event, args):
            if event == "exec" and not reached.is_set() and {module!r} in sys.modules:
                reached.set()
                time.sleep(0.3)

        sys.addaudithook(slow_down)
        start(lambda: {call})
        in_child(lambda: {call})
    """)
    assert printed in ("solve", "4")


def test_a_fork_waits_for_an_import_by_code_that_we_call(run, tmp_path):
    """cvxpy and pyarrow import modules on first use, outside any critical section."""
    (tmp_path / "slow.py").write_text(
        "import time, __main__\n__main__.reached.set()\ntime.sleep(0.3)\nSTATE = 'imported'"
    )
    printed = run("""
        import numpy as np, fastdiv as fd

        class Exposure:
            def __array__(self, dtype=None, copy=None):
                import slow
                return np.array([1.0, -1.0])

        start(lambda: fd.Network(np.array([[0, 1], [1, 0]]), Exposure()))
        in_child(lambda: vars(sys.modules["slow"]).get("STATE"))
    """)
    assert printed == "imported"


def test_cvxpy_starts_no_import_while_a_fork_is_pending(run):
    """The program's handler runs after ours, and holds the fork back while the solve goes on."""
    printed = run("""
        forking = threading.Event()
        os.register_at_fork(before=lambda: (forking.set(), time.sleep(0.3)))
        import cvxpy, fastdiv as fd
        from fastdiv.kernels import fork_guard
        from fastdiv.paper import glover
        fork_guard._LONGEST_PAUSE = 50

        def after_the_check(*args, solve=glover.solve_with_scs):
            reached.set()
            forking.wait()
            solve(*args)

        glover.solve_with_scs = after_the_check
        start(lambda: fd.solve(fd.datasets.load("karate"), 9, method="glover"))
        before = set(sys.modules)
        in_child(lambda: set(sys.modules) - before)
        os._exit(0)
    """)
    assert printed == "set()"


def test_a_fork_waits_for_the_compiler(run):
    printed = run("""
        import fastdiv.api
        from numba.core.compiler_lock import global_compiler_lock

        def compile_slowly():
            with global_compiler_lock:
                reached.set()
                time.sleep(0.3)

        start(compile_slowly)
        in_child(global_compiler_lock(lambda: "compiled"))
    """)
    assert printed == "compiled"


def test_a_fork_goes_ahead_if_the_compiler_waits_for_it_and_the_child_does_not_hang(run):
    printed = run("""
        import fastdiv.api
        from numba.core.compiler_lock import global_compiler_lock
        if guard := sys.modules.get("fastdiv.kernels.fork_guard"):
            guard._LONGEST_WAIT = 0.1

        def compile_for_ever():
            with global_compiler_lock:
                reached.set()
                threading.Event().wait()

        start(compile_for_ever)
        in_child(global_compiler_lock(lambda: "compiled"))
    """)
    assert printed.startswith("this process was forked while another thread was in Numba's")


def test_a_fork_handler_of_the_program_may_wait_for_a_thread_that_compiles(run):
    """Handlers run in reverse order, so the program's runs while our fork is pending."""
    printed = run("""
        lock, forking = threading.Lock(), threading.Event()
        os.register_at_fork(before=lambda: (forking.set(), lock.acquire()))
        import fastdiv.api
        from numba.core.compiler_lock import global_compiler_lock

        def compile_under_the_lock():
            with lock:
                reached.set()
                forking.wait()
                with global_compiler_lock:
                    pass

        start(compile_under_the_lock)
        in_child(lambda: "forked")
    """)
    assert printed == "forked"


def test_our_import_does_not_deadlock_with_an_import_that_compiles(run, tmp_path):
    (tmp_path / "compiles.py").write_text(
        "import time, __main__\n"
        "from numba.core.compiler_lock import global_compiler_lock\n"
        "__main__.reached.set()\n"
        "time.sleep(0.3)\n"
        "with global_compiler_lock: STATE = 'imported'"
    )
    printed = run("""
        from fastdiv.runtime import forks
        start(lambda: __import__("compiles"))
        print(forks.load("compiles").STATE)
    """)
    assert printed == "imported"
