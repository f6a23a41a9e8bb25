"""How a choice is spread over groups of nodes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.response import Choice
from fastdiv.kernels.arrays import Floats, Ints
from fastdiv.limits import TOLERANCE, Groups, GroupsLike, Limits, groups_of
from fastdiv.report.attribute_names import as_frame
from fastdiv.report.polarisation import by_groups
from fastdiv.report.summary import group_name, neutral_name

if TYPE_CHECKING:
    import pandas as pd


def _are_alike(first: Groups, second: Groups | None) -> bool:
    """Return whether two divisions put the same nodes in the same places."""
    return (
        second is not None
        and len(first.labels) == len(second.labels)
        and np.array_equal(first.index, second.index)
    )


def _are_signs(net: NetworkData, groups: Groups) -> bool:
    if net.scale.is_nominal:
        return False
    signs = groups_of(net, None)
    return groups.labels == signs.labels and _are_alike(groups, signs)


def side_names(net: NetworkData, groups: Groups) -> list[str | None]:
    """Return the user's names for the groups if those are the signs, or else an empty list."""
    scale = net.scale
    if not (scale.names and _are_signs(net, groups)):
        return []
    return [scale.name_of(scale.groups.index(label)) for label in groups.labels]


def titles(net: NetworkData, groups: Groups) -> list[str]:
    """Return what each group is called in a summary or a report."""
    names = side_names(net, groups) or [None] * len(groups.labels)
    signs = _are_signs(net, groups)
    return [
        neutral_name(name) if signs and label == 0 else name or group_name(label)
        for name, label in zip(names, groups.labels, strict=True)
    ]


def _index(labels: Sequence[object], name: str) -> "pd.Index":
    """Return labels as an index. Inference would turn None into NaN, and fail on a surrogate."""
    import pandas as pd

    odd = any(x is None or (isinstance(x, str) and not x.isprintable()) for x in labels)
    return pd.Index(labels, object if odd else None, name=name, tupleize_cols=False)


def transitions(net: NetworkData, indices: Ints, exposure: Floats) -> "pd.DataFrame":
    """Return the table of `Result.transitions`."""
    import pandas as pd

    scale, count = net.scale, len(net.scale.groups)
    old, new = scale.side(net.exposure), scale.side(exposure)
    table = np.zeros((count, count), np.int64)
    np.add.at(table, (old[indices], new[indices]), 1)
    used = np.arange(count) if scale.is_nominal else np.union1d(old, new)
    labels = [scale.groups[side] for side in used]
    return pd.DataFrame(table[np.ix_(used, used)], _index(labels, "from"), _index(labels, "to"))


def by_group(
    net: NetworkData, choice: Choice, limits: Limits, by: GroupsLike | None
) -> "pd.DataFrame":
    """Return the table of `Result.by_group`. Without `by`, the groups are those of the solve."""
    groups = limits.groups if by is None and limits.groups is not None else groups_of(net, by)
    count, chosen = len(groups.labels), groups.index[indices := choice.indices]
    old, new = (by_groups(net, x, groups.index, count) for x in (net.exposure, choice.exposure))
    has_quotas = limits.has_quotas and _are_alike(groups, limits.groups)
    columns = {
        "nodes": np.bincount(groups.index, minlength=count),
        "chosen": np.bincount(chosen, minlength=count),
        "cost": np.bincount(chosen, net.cost[indices], count).astype(float),
        "quota": limits.quotas(choice.budget) if has_quotas else np.full(count, np.inf),
        "initial_across": old[0],
        "across": new[0],
        "initial_balance": old[1],
        "balance": new[1],
    }
    if names := side_names(net, groups):
        columns["name"] = np.array(names, object)
    return as_frame(columns).set_axis(_index(groups.labels, groups.name))


def counts_users(net: NetworkData) -> bool:
    """Return whether every node that may change costs 1, so that a cost is a number of users."""
    return bool((net.cost[net.cost < np.inf] == 1).all())


def usable(net: NetworkData, amounts: Floats) -> Floats:
    """Round budgets or quotas down to whole users, if costs count users."""
    return np.floor(amounts * (1 + TOLERANCE)) if counts_users(net) else amounts
