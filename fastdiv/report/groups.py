"""How a choice is spread over groups of nodes."""

from typing import TYPE_CHECKING

import numpy as np

from fastdiv.graph.network_data import NetworkData
from fastdiv.kernels.arrays import Ints
from fastdiv.kernels.fork_guard import load
from fastdiv.limits import Groups, GroupsLike, Limits, groups_of

if TYPE_CHECKING:
    import pandas as pd


def _are_alike(first: Groups, second: Groups | None) -> bool:
    """Return whether two divisions put the same nodes in the same places."""
    return (
        second is not None
        and len(first.labels) == len(second.labels)
        and np.array_equal(first.index, second.index)
    )


def by_group(
    net: NetworkData, indices: Ints, budget: float, limits: Limits, by: GroupsLike | None
) -> "pd.DataFrame":
    """Return the table of `Result.by_group`. Without `by`, the groups are those of the solve."""
    pandas = load("pandas")
    groups = limits.groups if by is None and limits.groups is not None else groups_of(net, by)
    count, chosen = len(groups.labels), groups.index[indices]
    has_quotas = limits.has_quotas and _are_alike(groups, limits.groups)
    columns = {
        "nodes": np.bincount(groups.index, minlength=count),
        "chosen": np.bincount(chosen, minlength=count),
        "cost": np.bincount(chosen, net.cost[indices], count).astype(float),
        "quota": limits.quotas(budget) if has_quotas else np.full(count, np.inf),
    }
    kind = object if groups.labels[-1] is None else None  # Inference would turn None into NaN.
    labels = pandas.Index(groups.labels, dtype=kind, name=groups.name, tupleize_cols=False)
    return pandas.DataFrame(columns, index=labels)
