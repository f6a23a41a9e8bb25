"""Run the same code on this checkout and on the last release, each in a process of its own."""

import io
import pickle
import subprocess
import sys
import tarfile
from contextlib import contextmanager
from pathlib import Path

RELEASE, COMMIT = "1.3.0", "02a0ec2"
ROOT = Path(__file__).parent.parent

_SERVER = """
import pickle, sys
names = {}
while True:
    try:
        code = pickle.load(sys.stdin.buffer)
    except EOFError:
        break
    exec(code, names)
    pickle.dump(names.pop("answer", None), sys.stdout.buffer)
    sys.stdout.flush()
"""


def release_folder():
    """Return a folder with the release's package and benchmarks, taken from the git history."""
    folder = ROOT / "build" / RELEASE
    if not folder.exists():
        command = ["git", "archive", COMMIT, "fastdiv", "benchmarks"]
        archive = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


@contextmanager
def interpreter(folder, environment=None):
    """Yield a function that runs code with that folder's fastdiv, and returns its `answer`."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    command = [sys.executable, "-c", _SERVER]
    with subprocess.Popen(command, cwd=folder, env=environment, **pipes) as process:

        def run(code):
            pickle.dump(code, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)

        assert Path(run("import fastdiv as fd; answer = fd.__file__")).parent.parent == folder
        yield run
