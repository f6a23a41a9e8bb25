import hashlib
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parent.parent

# Numba's cache misses a change to a callee in another file, so each state of the kernels
# gets a cache of its own.
_sources = b"".join(p.read_bytes() for p in sorted((ROOT / "fastdiv/kernels").glob("*.py")))
_cache = ROOT / "build" / "numba" / hashlib.sha256(_sources).hexdigest()[:12]
os.environ.setdefault("NUMBA_CACHE_DIR", str(_cache))
os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("FASTDIV_EXAMPLES", "100")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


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
