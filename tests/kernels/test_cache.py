"""No fault of Numba's cache ends a solve, and a cache that cannot be written to is still used."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fastdiv as fd

CALL = """
import numpy as np
from numba.core import event
from fastdiv.kernels.greedy import those_that_fit
with event.install_recorder("numba:compile") as compiled:
    found = those_that_fit(np.arange(3), np.ones(3), 2.0, np.arange(0), np.empty(0))
print(found.sum(), "compiled" if compiled.buffer else "cached")
"""
DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "zeros": lambda data: bytes(len(data)),
}


@pytest.mark.parametrize("suffix", [".nbc", ".nbi"])
def test_a_damaged_file_is_replaced(python, tmp_path, suffix):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    python(CALL, **cache)
    for damage in DAMAGE.values():
        (file,) = tmp_path.rglob(f"*{suffix}")
        file.write_bytes(damage(file.read_bytes()))
        assert python(CALL, **cache) == "2 compiled"
    assert python(CALL, **cache) == "2 cached"


def test_a_file_that_can_be_neither_read_nor_deleted_is_passed_over(python, tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    python(CALL, **cache)
    (index,) = tmp_path.rglob("*.nbi")
    index.unlink()
    index.mkdir()
    assert python(CALL, **cache) == "2 compiled"


@pytest.mark.skipif(os.name != "posix", reason="this system has no limit on a file's size")
def test_a_failed_write_costs_only_the_cache(python, tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))"
    saved = "from fastdiv.kernels import cache; print(cache.lasting_folder())"
    printed = python(f"{full}\n{CALL}\n{saved}", PYTHONDONTWRITEBYTECODE="1", **cache)
    assert printed == "2 compiled\nNone"
    assert [python(CALL, **cache) for _ in range(2)] == ["2 compiled", "2 cached"]


@pytest.mark.skipif(sys.platform != "linux", reason="container images are for Linux")
@pytest.mark.parametrize("built_in", ["package", "NUMBA_CACHE_DIR"])
def test_a_read_only_image_compiles_nothing(tmp_path, built_in):
    image, package = tmp_path / "image", Path(fd.__file__).parent
    shutil.copytree(package, image / "fastdiv", ignore=shutil.ignore_patterns("__pycache__"))
    variables = os.environ | {"HOME": str(image), "XDG_CACHE_HOME": str(image / ".cache")}
    variables["NUMBA_CACHE_DIR"] = "" if built_in == "package" else str(image / "cache")
    # Without this capability, the superuser too must heed a folder's permissions.
    as_user = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []

    def run():
        command = [*as_user, sys.executable, "-c", CALL]
        return subprocess.check_output(command, cwd=image, env=variables, text=True).strip()

    assert run() == "2 compiled"
    subprocess.run(["chmod", "-R", "a-w", image], check=True)
    try:
        assert run() == "2 cached"
        variables["XDG_CACHE_HOME"] = str(tmp_path / "writable")
        assert run() == "2 cached"
    finally:
        subprocess.run(["chmod", "-R", "u+w", image], check=True)
