"""Pictures of networks and results. Needs the extra `plot`."""

from importlib.util import find_spec as _find_spec

if not (_find_spec("matplotlib") and _find_spec("networkx")):
    raise ImportError("plots need matplotlib and networkx: pip install 'fastdiv[plot]'")

from fastdiv.plot.curves import budget_curve, convergence
from fastdiv.plot.network_picture import before_after, network
from fastdiv.plot.shares import mixing

__all__ = ["before_after", "budget_curve", "convergence", "mixing", "network"]
