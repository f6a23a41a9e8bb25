import shutil
from pathlib import Path

import fastdiv as fd


def test_a_change_to_a_helper_in_another_file_is_not_served_from_the_cache(python, tmp_path):
    """As after an upgrade that leaves a kernel's own file as it was."""
    package = tmp_path / "fastdiv"
    shutil.copytree(Path(fd.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    code = """
        import numpy as np
        from fastdiv.kernels import csr, range_ends as ends
        graph = csr.seal(np.array([0, 1, 2]), np.array([1, 0], np.uint32), np.empty(0))
        exposure = np.array([0.0, 1.0])
        ends.send_to_ends(graph, exposure, np.array([0]), np.zeros(1), np.array([[-1.0, 1.0]]))
        print(exposure[0], len(ends.send_to_ends.compiled.stats.cache_hits))
    """
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert [python(code, **cache) for _ in range(2)] == ["-1.0 0", "-1.0 1"]
    helpers = package / "kernels/csr.py"
    helpers.write_text(helpers.read_text().replace("size else 1.0", "size else -1.0"))
    assert python(code, **cache) == "1.0 0"


def test_a_terminal_is_told_once_of_compiling_and_only_then(python, tmp_path):
    code = """
        import io, sys, numpy as np
        from fastdiv.kernels.greedy import those_that_fit
        sys.stderr = io.StringIO()
        sys.stderr.isatty = lambda: {}
        for kind in np.float64, np.float32:
            those_that_fit(np.arange(2), np.ones(2, kind), 1.0, np.arange(0), np.empty(0))
        print(sys.stderr.getvalue().count("compiling"))
    """
    runs = [(False, "first"), (True, "second"), (True, "second")]
    printed = [python(code.format(tty), NUMBA_CACHE_DIR=str(tmp_path / d)) for tty, d in runs]
    assert printed == ["0", "1", "0"]


def test_compiling_leaves_the_garbage_collector_as_it_was(python, tmp_path):
    code = """
        import gc, numba, numpy as np
        from fastdiv.kernels.lanczos import crossing
        states = []
        for switch, kind in (gc.disable, np.float64), (gc.enable, np.float32), (gc.enable, str):
            switch()
            try:
                crossing(np.ones(2, kind), np.ones(2, kind), 0.0, 0.0, 9.0)
            except numba.TypingError:
                states.append("refused")
            states.append(gc.isenabled())
        print(*states)
    """
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)) == "False True refused True"
