"""Clocks and baselines."""

import subprocess
import sys
import textwrap
import time
import tracemalloc

import numpy as np


def seconds(call):
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def peak_bytes(call):
    """The most that a call holds at once. NumPy's and Numba's arrays both count."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def matvec(net):
    """The unit: one SciPy `A @ x`, float64 with 32-bit indices. It reads the graph once."""
    matrix, x = net.to_scipy(), np.ones(net.n_nodes)
    return lambda: matrix @ x


def in_new_process(code, environment=None):
    command = [sys.executable, "-c", textwrap.dedent(code)]
    return subprocess.run(
        command, env=environment, stdout=subprocess.PIPE, text=True, check=True
    ).stdout
