"""The Result type: a choice, its value, and how far from optimal it can be."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastdiv import summary
from fastdiv.arrays import Floats, Ints
from fastdiv.errors import examples
from fastdiv.explanation import explain
from fastdiv.network import Network

if TYPE_CHECKING:
    import pandas as pd


class Step(NamedTuple):
    seconds: float
    value: float
    bound: float | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(summary.Summarised):
    """What `solve` returns. Values are diversity indices (η), except for `cut`."""

    _network: Network = field(repr=False)
    exposure: Floats
    """Every node's exposure after the change."""
    indices: Ints
    """The positions of the changed nodes, rising."""
    diversity: float
    """Recomputed from `exposure`."""
    upper_bound: float | None
    """No choice within the budget does better. None for the two greedy methods."""
    optimal: bool
    """True only where proved."""
    budget: float
    method: str
    mode: str
    seconds: float
    history: list[Step]
    """(seconds, value, bound) at each improvement of either, and at the end."""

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
        return self._network._diversity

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

    def explain(self) -> "pd.DataFrame":
        """A table of the changed nodes, the largest contribution first."""
        return explain(self._network, self.exposure, self.indices)

    def to_dict(self) -> dict[str, Any]:
        """Plain values that `json.dumps` takes. An infinite budget or gap becomes None."""
        return {
            "method": self.method,
            "mode": self.mode,
            "budget": _finite(self.budget),
            "cost": self.cost,
            "initial_diversity": self.initial_diversity,
            "diversity": self.diversity,
            "cut": self.cut,
            "upper_bound": self.upper_bound,
            "gap": _finite(self.gap),
            "optimal": self.optimal,
            "seconds": self.seconds,
            "selected": [_json_id(node) for node in self.selected],
            "indices": self.indices.tolist(),
            "exposure": self.exposure.tolist(),
            "history": [list(step) for step in self.history],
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
        return [
            ("diversity", f"{number(self.initial_diversity)} -> {number(self.diversity)}"),
            ("upper bound", bound),
            ("changed", changed),
            ("cost", f"{number(self.cost)} of {number(self.budget)}"),
            ("time", f"{self.seconds:.3f} s"),
        ]

    def _title(self) -> str:
        return f"Result of {self.method} ({self.mode} mode)"


def _finite(value: float | None) -> float | None:
    return None if value == math.inf else value


def _json_id(node: Any) -> Any:
    if isinstance(node, tuple):
        return [_json_id(part) for part in node]
    node = node.item() if isinstance(node, np.generic) else node
    plain = isinstance(node, str | int) or (isinstance(node, float) and math.isfinite(node))
    return node if plain else str(node)
