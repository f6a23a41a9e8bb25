"""Fill the template page.html: one page on a result, for someone who will not run Python."""

import math
from base64 import b64encode
from collections.abc import Iterable
from datetime import date
from importlib.resources import files
from importlib.util import find_spec
from typing import TYPE_CHECKING, NamedTuple

import jinja2
import numpy as np

from fastdiv import __version__
from fastdiv.errors import InputError, show
from fastdiv.graph.attribute_columns import chosen_names, plain_values
from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.response import Choice
from fastdiv.kernels.arrays import Floats
from fastdiv.limits import groups_of
from fastdiv.objectives.objective import Objective
from fastdiv.report import node_positions, polarisation
from fastdiv.report.comparison import compare
from fastdiv.report.explanation import explain
from fastdiv.report.groups import by_group, counts_users, titles, transitions, usable
from fastdiv.report.network_summary import counts_sides
from fastdiv.report.summary import neutral_name, number, percent, printable

if TYPE_CHECKING:
    import pandas as pd

_OPEN_ROWS = 25  # A longer table shows this many rows, and folds the others away.
_MOST_ROWS = 10_000  # A browser takes seconds to lay out a table that is much longer.


class Verdict(NamedTuple):
    """A choice's value, how it was found, and what is proved about it."""

    value: float
    diversity: float
    upper_bound: float | None
    optimal: bool
    risk: float | None
    cost_bound: float | None
    method: str
    seed: int
    checked: dict[str, float] | None
    """What the last certificate gave: its `upper_bound`, `optimal` and `risk`."""


class Column(NamedTuple):
    """A column of a table on the page, with its cells as text."""

    title: str
    cells: list[str]
    is_numeric: bool


def _text(value: object) -> str:
    """Write a user's value as it is, apart from characters that a page cannot show."""
    return "" if value is None else printable(str(value))


def _chance(values: Floats) -> str:
    """Write the range of some probabilities."""
    ends = (f"{100 * value:.6g}%" for value in (values.min(), values.max()))
    return " to ".join(dict.fromkeys(ends))


def _figures(title: str, values: Iterable[float], signed: bool = False) -> Column:
    """Return a column of numbers, with four significant digits for those that are not whole."""

    def cell(value: float) -> str:
        if not math.isfinite(value):
            return "–"
        shown = number(round(value) if abs(value) >= 1000 else float(f"{value:.4g}"))
        return ("+" if signed and value > 0 else "") + shown.replace("-", "−")

    return Column(title, [cell(value) for value in values], True)


def _own_column(title: str, values: "pd.Series") -> Column:
    """Return a column of the user's. Its numbers may be years or ids, so they are not rounded."""
    cells = [_text(value) for value in plain_values(values)]
    return Column(_text(title), cells, values.dtype.kind in "iuf")


def _exposures(title: str, net: NetworkData, values: Floats) -> Column:
    """Return a column of exposures. One that no label stands for shows its number too."""
    scores = net.scale.names.values() if isinstance(net.scale.names, dict) else None

    def cell(name: str | None, value: float, figure: str) -> str:
        if value == 0 and not net.scale.is_nominal:
            return _text(neutral_name(name))
        unnamed = scores is not None and value not in scores
        return figure if name is None else _text(name) + f" ({figure})" * unnamed

    figures = _figures(title, values, signed=True).cells
    return Column(
        title, list(map(cell, net.scale.named(values), values, figures)), not net.scale.names
    )


def _transition_columns(net: NetworkData, choice: Choice) -> list[Column]:
    """Return the table of who goes where, without the sides that nobody leaves or goes to."""
    table = transitions(net, choice.indices, choice.exposure)
    table = table.loc[table.any(axis=1).to_numpy(), table.any().to_numpy()]
    return [
        Column("From ↓, to →", [_text(label) for label in table.index], False),
        *(
            Column(_text(label), [number(x) if x else "·" for x in counts], True)
            for label, counts in table.items()
        ),
    ]


def _chosen_columns(
    objective: Objective, net: NetworkData, choice: Choice, names: list[object]
) -> list[Column]:
    """Return the table of the chosen nodes, the largest contribution first."""
    table, nodes = explain(objective, net, choice, ["degree"])
    table, nodes = table.head(_MOST_ROWS), nodes[:_MOST_ROWS]
    own = [] if net.attributes is None else net.attributes[names].take(nodes).items()
    stand_ins = []
    if "substitute" in table:
        pairs = zip(table.substitute, np.isin(nodes, objective.limits.include), strict=True)
        cells = [
            "(required)" if included else "(nobody)" if node is None else _text(node)
            for node, included in pairs
        ]
        stand_ins = [Column("Stand-in", cells, False), _figures("Loss", table.regret)]
    return [
        Column("User", [_text(node) for node in table.node], False),
        *(_own_column(name, values) for name, values in own),
        _exposures("From", net, net.exposure[nodes]),
        _exposures("To", net, choice.exposure[nodes]),
        *([] if (table.cost == 1).all() else [_figures("Cost", table.cost)]),
        _figures("Ties", table.degree),
        _figures("Adds", table.contribution),
        *stand_ins,
    ]


def _group_columns(net: NetworkData, groups: "pd.DataFrame", names: list[str]) -> list[Column]:
    """Return the table of the groups, without the columns that would say nothing."""
    name, groups = groups.index.name, groups.head(_MOST_ROWS)
    columns = [
        Column(_text(name), [printable(title) for title in names[:_MOST_ROWS]], False),
        _figures("Users", groups.nodes),
        _figures("Chosen", groups.chosen),
    ]
    if (groups.cost != groups.chosen).any():
        columns.append(_figures("Cost", groups.cost))
    if np.isfinite(groups.quota).any():
        columns.append(_figures("Quota", usable(net, groups.quota.to_numpy())))
    shares = [percent(share) for share in groups.chosen / groups.nodes]
    columns.append(Column("Share chosen", shares, True))
    for title, name, form in ("Across", "across", ".1%"), ("Balance", "balance", ".3f"):
        pairs = groups[[f"initial_{name}", name]].to_numpy()
        cells = [" → ".join("–" if x != x else format(x, form) for x in pair) for pair in pairs]
        columns.append(Column(title, cells, True))
    return columns


def _headroom(verdict: Verdict) -> float | None:
    """Return the fraction by which another choice could be better, or None if that is unknown.

    It is rounded up to the two digits that the page shows, so that "at most" stays true.
    """
    bound = verdict.upper_bound
    if verdict.checked:
        bound = min(verdict.checked["upper_bound"], math.inf if bound is None else bound)
    if bound is None or verdict.value <= 0:
        return None
    if (fraction := bound / verdict.value - 1) <= 0:
        return 0.0
    step = min(10 ** (math.floor(math.log10(fraction)) - 1), 0.01)
    return math.ceil(fraction / step) * step


def _pictures(net: NetworkData, choice: Choice) -> list[str]:
    """Return the network before and after as PNG images in base 64, if it can be drawn."""
    if not (node_positions.is_drawable(net) and find_spec("matplotlib") and find_spec("networkx")):
        return []
    from fastdiv.report import drawing

    points = node_positions.place(net, None)
    return [
        b64encode(drawing.as_png(net, points, exposure, choice.indices)).decode()
        for exposure in (net.exposure, choice.exposure)
    ]


def render(
    objective: Objective,
    net: NetworkData,
    choice: Choice,
    verdict: Verdict,
    title: object,
    attributes: object,
) -> str:
    """Return the page. It has no script and loads nothing, and every value on it is escaped."""
    if not (title is None or isinstance(title, str)):
        raise InputError(f"title={show(title)} must be text")
    limits = objective.limits
    known = [] if net.attributes is None else list(net.attributes)
    names = chosen_names(() if attributes is None else attributes, known)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"number": number, "percent": percent, "text": _text, "chance": _chance}
    environment.globals |= {"zip": zip, "inf": math.inf}
    template = files("fastdiv.report").joinpath("page.html").read_text(encoding="utf-8")
    groups = by_group(net, choice, limits, None)
    shares = [polarisation.own_shares(net, state) for state in (net.exposure, choice.exposure)]
    mixing = [polarisation.distribution(each) for each in shares]
    return environment.from_string(template).render(
        net=net,
        choice=choice,
        limits=limits,
        verdict=verdict,
        title=title,
        date=date.today().isoformat(),
        plans=compare(objective, net, choice, verdict.value, verdict.seed),
        neutrals=0 if net.scale.is_nominal else int((net.exposure == 0).sum()),
        headroom=_headroom(verdict),
        spent=math.fsum(net.cost[choice.indices]),
        counts_users=counts_users(net),
        paid_users=float(usable(net, np.asarray(choice.budget))),
        readers=int(net.readers.sum()),
        counts_sides=counts_sides(net),
        opted_out=int((net.cost == np.inf).sum()),
        before=polarisation.measures(net, net.exposure, net.diversity),
        after=polarisation.measures(net, choice.exposure, verdict.diversity),
        expected=polarisation.expected_across(net, choice.exposure, verdict.diversity)
        if net.acceptance is not None
        else None,
        acceptance=net.probability[choice.indices] if choice.indices.size else net.probability,
        neutral=polarisation.neutral_note(net, choice.exposure),
        mixing=list(zip(polarisation.mixing_ranges(), *mixing, strict=True)),
        only_across=[polarisation.count_only_across(each) for each in shares],
        longest_bar=float(np.max(mixing)),
        is_drawable=node_positions.is_drawable(net),
        pictures=_pictures(net, choice),
        n_groups=len(groups),
        groups=_group_columns(net, groups, titles(net, limits.groups or groups_of(net, None))),
        transitions=_transition_columns(net, choice) if net.scale.is_nominal else [],
        chosen=_chosen_columns(objective, net, choice, names),
        open_rows=_OPEN_ROWS,
        version=__version__,
    )
