"""The Result type: a choice, its value, and how far from optimal it can be."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastdiv.data import NetworkData
from fastdiv.errors import examples
from fastdiv.kernels.arrays import Array, Floats, Ints
from fastdiv.limits import NO_LIMITS, Limits
from fastdiv.measures.explanation import explain
from fastdiv.measures.response import share_across
from fastdiv.network import Network, data_of
from fastdiv.views import summary
from fastdiv.views.export import to_networkx

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd


class Step(NamedTuple):
    seconds: float
    value: float
    bound: float | None


class StageReport(NamedTuple):
    """What one stage of a solve worked on, and the index and its bound when it ended."""

    name: str
    seconds: float
    moves: int
    edges: int
    value: float
    bound: float | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(summary.Summarised):
    """What `solve` returns. Values are diversity indices (η), except for `cut`."""

    _network: Network = field(repr=False)
    exposure: Floats
    """Every node's exposure after the change, if all accept it."""
    indices: Ints
    """The positions of the changed nodes, rising."""
    diversity: float
    """Recomputed from `exposure`. With `acceptance`, this and the bound are expected values."""
    upper_bound: float | None
    """No choice within the budget does better. None for the greedy methods and the baselines."""
    optimal: bool
    """True only where proved."""
    budget: float
    method: str
    mode: str
    seconds: float
    history: list[Step]
    """(seconds, value, bound) at each improvement of either, and at the end."""
    cost_bound: float | None = None
    """From `cheapest`: no cheaper choice reaches the target."""
    stages: list[StageReport] = field(default_factory=list)
    _limits: Limits = NO_LIMITS

    def __setstate__(self, state: dict[str, object]) -> None:
        """Unpickle, with defaults for the fields that earlier releases did not have."""
        vars(self).update({"stages": [], "_limits": NO_LIMITS, **state})

    @property
    def _data(self) -> NetworkData:
        return data_of(self._network)

    @property
    def selected(self) -> list[Any]:
        """The ids of the changed nodes."""
        return self._network.nodes[self.indices].tolist()

    @property
    def cost(self) -> float:
        """The budget spent."""
        return math.fsum(self._network.cost[self.indices])

    @property
    def initial_diversity(self) -> float:
        return self._data.diversity

    @property
    def cut(self) -> float:
        """η/4, as the paper prints it: with exposures ±1, the weight of the edges across."""
        return self.diversity / 4

    @property
    def gap(self) -> float | None:
        """(upper_bound - diversity) / |upper_bound|; 0 where they are equal."""
        if self.upper_bound is None:
            return None
        if self.upper_bound == self.diversity:
            return 0.0
        size = abs(self.upper_bound)
        return (self.upper_bound - self.diversity) / size if size else math.inf

    @property
    def initial_across(self) -> float:
        """The share of the absolute weight on edges whose ends have opposite signs, before."""
        return share_across(self._data, self._data.exposure)

    @property
    def across(self) -> float:
        """That share under `exposure`."""
        return share_across(self._data, self.exposure)

    def _columns(self) -> dict[str, Array]:
        net, chosen = self._data, np.zeros(self.exposure.size, bool)
        chosen[self.indices] = True
        exposures = {"old_exposure": net.exposure, "new_exposure": self.exposure}
        return {**exposures, "chosen": chosen, **net.columns()}

    def to_frame(self) -> "pd.DataFrame":
        """A row for every node: its old and new exposure, whether it was chosen, and its cost."""
        import pandas as pd

        nodes = self._network.nodes
        return pd.DataFrame({"node": pd.Series(nodes, dtype=nodes.dtype), **self._columns()})

    def to_networkx(self) -> "nx.Graph":
        """A new graph whose nodes have the columns of `to_frame` as attributes."""
        return to_networkx(self._data.graph, self._data.nodes, self._columns())

    def explain(self) -> "pd.DataFrame":
        """A table of the changed nodes, the largest contribution first."""
        return explain(self._data, self.exposure, self.indices)

    def to_dict(self) -> dict[str, Any]:
        """Plain values that `json.dumps` takes. An infinite budget or gap becomes None."""
        return {
            "method": self.method,
            "mode": self.mode,
            "budget": _finite(self.budget),
            "cost": self.cost,
            "cost_bound": self.cost_bound,
            "initial_diversity": self.initial_diversity,
            "diversity": self.diversity,
            "cut": self.cut,
            "initial_across": self.initial_across,
            "across": self.across,
            "upper_bound": self.upper_bound,
            "gap": _finite(self.gap),
            "optimal": self.optimal,
            "seconds": self.seconds,
            "selected": [_json_id(node) for node in self.selected],
            "indices": self.indices.tolist(),
            "exposure": self.exposure.tolist(),
            "history": [list(step) for step in self.history],
            "stages": [stage._asdict() for stage in self.stages],
        }

    def _rows(self) -> summary.Rows:
        number = summary.number
        bound = "none"
        if self.upper_bound is not None:
            verdict = "proved optimal" if self.optimal else f"gap {self.gap:.3%}"
            bound = f"{number(self.upper_bound)} ({verdict})"
        changed = f"{self.indices.size:,} of {self.exposure.size:,} nodes"
        if self.indices.size:
            changed += f": {examples(self._network.nodes[self.indices[:9]])}"
        diversity = f"{number(self.initial_diversity)} -> {number(self.diversity)}"
        across = f"{self.initial_across:.1%} -> {self.across:.1%}"
        if self._data.acceptance is not None:
            diversity, across = f"{diversity} expected", f"{across} if all accept"
        cost = f"{number(self.cost)} of {number(self.budget)}"
        if self.cost_bound is not None:
            cost = f"{number(self.cost)} (the target takes at least {number(self.cost_bound)})"
        return [
            ("diversity", diversity),
            ("ties across", across),
            ("upper bound", bound),
            ("changed", changed),
            ("cost", cost),
            ("time", f"{self.seconds:.3f} s"),
        ]

    def _title(self) -> str:
        return f"Result of {self.method} ({self.mode} mode)"


def network_of(result: Result) -> Network:
    """Return the network that a result is for, for use within the package."""
    return result._network


def _finite(value: float | None) -> float | None:
    return None if value == math.inf else value


def _json_id(node: Any) -> Any:
    if isinstance(node, tuple):
        return [_json_id(part) for part in node]
    node = node.item() if isinstance(node, np.generic) else node
    plain = isinstance(node, str | int) or (isinstance(node, float) and math.isfinite(node))
    return node if plain else str(node)
