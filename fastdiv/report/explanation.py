"""What each chosen node contributes, how central it is, and who could take its place."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.response import Choice
from fastdiv.kernels.arrays import Array, Ints
from fastdiv.objectives.objective import Objective
from fastdiv.report.attribute_names import as_frame, exposure_columns
from fastdiv.report.rankings import SCORES
from fastdiv.report.substitutes import substitutes

if TYPE_CHECKING:
    import pandas as pd

_SCORES = "echo_chamber", "degree", "pagerank"
_TIE = 1e-12  # Values that differ by less than this fraction share a rank.


def _ranks(values: Array, among: Array) -> Ints:
    """Return each value's rank in `among`, from 1 for the largest. Ties share the better rank."""
    raised = values + _TIE * np.abs(values)
    return 1 + among.size - np.searchsorted(np.sort(among), raised, "right")


def explain(
    objective: Objective, net: NetworkData, choice: Choice, scores: Iterable[str] = _SCORES
) -> tuple["pd.DataFrame", Ints]:
    """Return the table of `Result.explain` without attributes, and the node of each row.

    With the edges in files, it leaves out PageRank, which takes over a hundred passes, and the
    substitutes, which need all the edges of the chosen nodes.
    """
    indices, changes = choice.indices, objective.changes(choice.exposure)
    contribution = changes.contributions(indices)
    exposures, names = exposure_columns(net, net.exposure[indices], choice.exposure[indices])
    columns = {
        "node": net.nodes[indices],
        **exposures,
        "cost": net.cost[indices],
        "contribution": contribution,
        "contribution_rank": _ranks(contribution, contribution),
    }
    for name in [name for name in scores if net.adjacency.in_memory or name != "pagerank"]:
        values = SCORES[name](net)
        columns[name], columns[f"{name}_rank"] = values[indices], _ranks(values[indices], values)
    if net.adjacency.in_memory:
        substitute, gain = substitutes(objective.net, choice, objective.limits, changes)
        ids = net.nodes[substitute].astype(object)
        ids[substitute < 0] = None
        columns |= {"substitute": ids, "regret": contribution - gain}
    order = np.argsort(columns["contribution_rank"], kind="stable")
    return as_frame(columns | names).take(order).reset_index(drop=True), indices[order]
