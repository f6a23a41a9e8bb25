"""Keep compiled kernels in Numba's cache, without letting a fault of that cache end a solve.

Numba raises an error if a cached file is damaged or cannot be written, and ignores a cache in a
read-only folder. Its manual says that cached files may be copied, and that it tolerates lost ones.
So we delete a kernel's files after an error, and copy them from read-only folders.
"""

import hashlib
import os
import shutil
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, update_wrapper
from pathlib import Path
from typing import Any

import numba
from numba.core.errors import NumbaError

_CONFIG: Any = numba.config
_HERE = Path(__file__).parent

DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(_HERE.glob("*.py")))
).hexdigest()[:12]
"""A digest of all kernel sources. Its 12 digits tell versions apart and keep file names short.

Numba renews a cached function only when its own file changes, so it would miss a change to a callee
in another file. It names the cached files after the function, so we add this to that name.
"""

_setting_up = threading.Lock()
_called: list["CachedKernel"] = []


@cache
def _read_only_folders() -> list[Path]:
    """Return the folders in which Numba would have cached the kernels, but can write no longer."""
    users = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folders = [_HERE / "__pycache__"]
    for root in filter(None, (_CONFIG.CACHE_DIR, f"{users}/numba")):
        with suppress(OSError):
            folders += Path(root).iterdir()
    return [folder for folder in folders if not os.access(folder, os.W_OK)]


@cache
def _temporary_folder() -> tempfile.TemporaryDirectory[str]:
    """Return a folder that lasts as long as this process."""
    return tempfile.TemporaryDirectory(prefix="fastdiv-", ignore_cleanup_errors=True)


def _with_cache(function: Callable[..., object], options: dict[str, Any]) -> Any:
    """Return Numba's dispatcher with a cache, which is temporary if no usual folder is writable."""
    with suppress(RuntimeError):
        return numba.njit(cache=True, **options)(function)
    usual, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, _temporary_folder().name
    try:
        return numba.njit(cache=True, **options)(function)
    finally:
        _CONFIG.CACHE_DIR = usual


class CachedKernel:
    """A function that Numba compiles, or takes from its cache, when it is first called."""

    def __init__(self, function: Callable[..., object], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self._name = function.__qualname__
        function.__qualname__ += f"_{DIGEST}"
        self._function, self._options = function, options
        self._folder: Path | None = None
        self.compiled: Any = function if _CONFIG.DISABLE_JIT else None
        """Numba's dispatcher, from the first call on."""

    def __reduce__(self) -> str:
        """Pickle the name alone, so that a worker uses its own cache."""
        return self._name

    def __call__(self, *args: object) -> object:
        compiled = self.compiled or self._set_up()
        try:
            return compiled(*args)
        except Exception as error:
            if not self._is_fault_of_cache(error, args):
                raise
        self._delete_files()
        try:
            return compiled(*args)
        except Exception as error:
            if not self._is_fault_of_cache(error, args):
                raise
        self.compiled, self._folder = numba.njit(**self._options)(self._function), None
        return self.compiled(*args)

    @property
    def signatures(self) -> list[tuple[object, ...]]:
        """The types of arguments for which it has been compiled or loaded."""
        return getattr(self.compiled, "signatures", [])

    @property
    def saved_in(self) -> Path | None:
        """The folder that holds the compiled code, if one does."""
        return self._folder if self._folder and self._files_in(self._folder) else None

    def _files_in(self, folder: Path) -> list[Path]:
        return sorted(folder.glob(f"*.{self._function.__qualname__}-*.nb[ci]"))

    def _set_up(self) -> Any:
        """Make the dispatcher. If its cache lacks this kernel, copy that from a read-only one."""
        with _setting_up:
            if self.compiled is not None:
                return self.compiled
            try:
                compiled = _with_cache(self._function, self._options)
            except (OSError, RuntimeError):  # Not even a temporary folder is writable.
                compiled = numba.njit(**self._options)(self._function)
            else:
                self._folder = Path(compiled.stats.cache_path)
                for other in _read_only_folders():
                    with suppress(OSError):
                        for file in () if self.saved_in else self._files_in(other):
                            shutil.copyfile(file, self._folder / file.name)
            self.compiled = compiled
            _called.append(self)
            return compiled

    def _is_fault_of_cache(self, error: Exception, args: tuple[object, ...]) -> bool:
        """Return whether Numba raised an error at its cache, and so before the kernel ran.

        No kernel opens a file, and none can run before it is compiled for its arguments.
        """
        if self._folder is None or isinstance(error, NumbaError | Warning):
            return False
        types = tuple(map(numba.typeof, args))
        return isinstance(error, OSError) or types not in self.signatures

    def _delete_files(self) -> None:
        with suppress(OSError):
            for file in self._files_in(self._folder) if self._folder else ():
                file.unlink(missing_ok=True)


def lasting_folder() -> Path | None:
    """Return the folder in which a later process finds all kernels that were called, if any."""
    folders = {kernel.saved_in for kernel in _called}
    is_temporary = _temporary_folder.cache_info().currsize
    return folders.pop() if len(folders) == 1 and not is_temporary else None
