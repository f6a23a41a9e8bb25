"""Choose whose exposure to change so that friends see the most diverse content."""

# pandas and OR-Tools import this module, which Python refuses once the main thread has ended.
import concurrent.futures.thread as _thread  # noqa: F401
from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

__version__ = "1.3.0"

__all__ = [
    "InputError",
    "Network",
    "PartitionedNetwork",
    "Result",
    "SolverError",
    "cheapest",
    "datasets",
    "diversity",
    "evaluate",
    "load",
    "partition",
    "read",
    "solve",
    "sweep",
    "upper_bound",
    "verify",
]

if _TYPE_CHECKING:
    import fastdiv.plot as plot  # noqa: F401
    from fastdiv import datasets
    from fastdiv.api import cheapest, diversity, evaluate, solve, sweep, upper_bound, verify
    from fastdiv.errors import InputError, SolverError
    from fastdiv.network import Network
    from fastdiv.partitioned.network import PartitionedNetwork, load
    from fastdiv.partitioned.partition import partition
    from fastdiv.reading.reader import read
    from fastdiv.result import Result
else:
    # Names load on first use, so that `fastdiv --help` does not wait for Numba.
    _HOMES = {
        "InputError": "errors",
        "SolverError": "errors",
        "Network": "network",
        "PartitionedNetwork": "partitioned.network",
        "load": "partitioned.network",
        "partition": "partitioned.partition",
        "Result": "result",
        "read": "reading.reader",
        "cheapest": "api",
        "diversity": "api",
        "evaluate": "api",
        "solve": "api",
        "sweep": "api",
        "upper_bound": "api",
        "verify": "api",
    }

    def __getattr__(name: str) -> object:
        if name in ("datasets", "plot"):
            return _import_module(f"fastdiv.{name}")
        if name in _HOMES:
            return getattr(_import_module(f"fastdiv.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'fastdiv' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
