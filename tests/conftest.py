import gc
import os
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
# A test that loses its `storage_options` must reach neither AWS nor a machine's metadata service.
os.environ |= {"AWS_ENDPOINT_URL": "http://127.0.0.1:9", "AWS_EC2_METADATA_DISABLED": "true"}

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("FASTDIV_EXAMPLES", "100")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Keep the garbage collector from walking all the libraries, which takes a tenth of the run."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_works():
    """A shell's background job starts with Ctrl-C ignored, and the tests of it would never end."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets. Tests that need it skip without it, except in CI."""
    folder = os.environ.get("FASTDIV_DATA")
    if folder and Path(folder).is_dir():
        return Path(folder)
    reason = "FASTDIV_DATA does not name a folder with the public data sets"
    if os.environ.get("FASTDIV_REQUIRE_DATA"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def karate():
    import fastdiv as fd

    return fd.datasets.load("karate")


@pytest.fixture(scope="session")
def hard():
    """A synthetic graph on which a budget of 150 cannot be proved, so every stage runs."""
    import fastdiv as fd

    return fd.datasets.synthetic(n_nodes=600, n_edges=3000, n_across=600)


@pytest.fixture
def python(tmp_path):
    """Run code in a new interpreter, and return what it printed."""

    def run(code, **environment):
        done = subprocess.run(
            [sys.executable, "-c", textwrap.dedent(code)],
            cwd=tmp_path,
            env=os.environ | environment,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    return run
