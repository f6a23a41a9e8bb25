"""The helper process that runs solvers which cannot be stopped."""

import os
import subprocess
import sys
import time

import psutil
import pytest

from fastdiv.runtime.clock import Clock
from fastdiv.runtime.isolation import isolated


@pytest.mark.parametrize("on_our_path", [None, "", ".", "absolute"])
def test_the_helper_runs_no_file_of_the_current_folder(tmp_path, monkeypatch, on_our_path):
    for name in "struct", "tempfile", "psutil":
        (tmp_path / f"{name}.py").write_text("raise SystemExit(3)")
    monkeypatch.chdir(tmp_path)
    if on_our_path is not None:
        entry = str(tmp_path) if on_our_path == "absolute" else on_our_path
        monkeypatch.setattr(sys, "path", [entry, *sys.path])
    assert isolated(callable, (), Clock()) is False


@pytest.mark.skipif(os.name != "posix", reason="it compares files by their inodes")
def test_the_helper_has_no_pipe_as_standard_input(tmp_path, monkeypatch):
    """On Windows, a pending read of such a pipe hangs the import of NumPy."""
    (tmp_path / "probe.py").write_text("import os\ndef stdin(clock): return os.fstat(0)")
    monkeypatch.syspath_prepend(tmp_path)
    from probe import stdin

    assert os.path.samestat(isolated(stdin, (), Clock()), os.stat(os.devnull))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_the_helper_ends_with_a_killed_parent_whose_forked_child_lives_on(tmp_path):
    (tmp_path / "task.py").write_text(
        "import os, time\n"
        "def linger(clock):\n"
        "    print(os.getpid(), flush=True)\n"
        "    time.sleep(100)"
    )
    code = f"""if True:
        import os, sys, threading
        sys.path.append({str(tmp_path)!r})
        from fastdiv.runtime.clock import Clock
        from fastdiv.runtime.isolation import isolated
        from task import linger
        threading.Thread(target=isolated, args=(linger, (), Clock())).start()
        input()
        if not os.fork():
            print("forked", flush=True)
            sys.stdin.read()
            os._exit(0)
    """
    with subprocess.Popen(
        [sys.executable, "-c", code],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(tmp_path)},
    ) as parent:
        helper = psutil.Process(int(parent.stdout.readline()))
        print(file=parent.stdin, flush=True)
        assert parent.stdout.readline() == "forked\n"
        parent.kill()
        deadline = time.monotonic() + 20
        while not has_ended(helper):
            assert time.monotonic() < deadline
            time.sleep(0.02)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
