"""What a plan must respect: the budget, quotas for groups, and nodes to include or to exclude."""

import math
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import compress, filterfalse
from typing import Any, NamedTuple, Protocol, cast

import numpy as np

from fastdiv.engine.budget import TOLERANCE
from fastdiv.errors import InputError, examples, show, warn
from fastdiv.graph.argument_types import NodeIds, SupportsArray
from fastdiv.graph.attribute_columns import column_by_node
from fastdiv.graph.labels import matches
from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.node_ids import (
    at_node,
    is_keyed,
    locate,
    own_ids,
    positions_of,
    split_keyed,
)
from fastdiv.graph.numbers import amount
from fastdiv.graph.scales import Scores
from fastdiv.kernels.arrays import Array, Floats, Ints, frozen


class Plan(Protocol):
    """The part of a Result that can serve as a start."""

    @property
    def selected(self) -> list[Any]: ...
    @property
    def indices(self) -> Ints: ...
    @property
    def exposure(self) -> Array: ...


BudgetLike = float | str
"""An amount of cost, or a share of the total finite cost such as "1%"."""

QuotaLike = float | str | Mapping[Any, float | str] | SupportsArray
"""A cost or a share of the budget such as "50%": one for all groups, or one by group."""

GroupsLike = str | list[Any] | tuple[object, ...] | SupportsArray | Mapping[Any, object]
"""Each node's group: an attribute's name, or labels in node order or by node id."""

StartLike = NodeIds | Plan
"""A choice to start from: node ids, or a Result."""


class Groups(NamedTuple):
    """A division of the nodes into groups."""

    name: str
    """The attribute's name, "side" for the default groups, or else "group"."""
    labels: list[object]
    """The labels in use, sorted if they can be. Nodes without a value come last, under None."""
    index: Ints  # type: ignore[assignment]  # It hides tuple.index, which is not needed.
    """Each node's place in `labels`."""


@dataclass(frozen=True)
class Quotas:
    """Several values of `quota` that all hold, as the command gets them from a repeated flag."""

    parts: list[QuotaLike]


def _no_floats() -> Floats:
    return frozen(np.empty(0))


def _no_nodes() -> Ints:
    return frozen(np.empty(0, np.int64))


@dataclass(frozen=True, eq=False)
class Limits:
    """The checked options `quota`, `by`, `include`, `exclude`, `start` and `to`."""

    groups: Groups | None = None
    """The groups, if `by` or `quota` was given."""
    quota_cost: Floats = field(default_factory=_no_floats)
    """The cost that each group may take, or inf. It is empty without `quota`."""
    quota_fraction: Floats = field(default_factory=_no_floats)
    """The fraction of the budget that each group may take, or inf. It is empty without `quota`."""
    include: Ints = field(default_factory=_no_nodes)
    """The rising positions of the nodes that are chosen and paid for, whether they help or not."""
    exclude: Ints = field(default_factory=_no_nodes)
    """The rising positions of the nodes that must stay as they are."""
    start: Ints | None = None
    """The rising positions of a choice to start from. It may break the other limits."""
    start_exposure: Floats | None = None
    """Every node's exposure under that choice, if it was given as a Result.

    A Result of another network or mode may hold exposures that this solve does not allow.
    """
    to: Ints | None = None
    """The rising places of the sides that a chosen node may go to, if they are limited."""

    def barred(self, net: NetworkData) -> Ints:
        """Return the nodes that are excluded, or that have no other side to go to."""
        if self.to is None or self.to.size > 1:
            return self.exclude
        return np.union1d(self.exclude, np.flatnonzero(net.scale.side(net.exposure) == self.to[0]))

    @property
    def has_quotas(self) -> bool:
        """Whether any group has a limit."""
        return bool(np.isfinite(self.quota_cost).any() or np.isfinite(self.quota_fraction).any())

    def quotas(self, budget: float) -> Floats:
        """Return the cost that each group may take of this budget, or inf where it has no limit."""
        shares = self.quota_fraction.copy()
        # Zero and infinity stay as they are, because their product is undefined.
        shares[(shares > 0) & (shares < np.inf)] *= budget
        return np.minimum(self.quota_cost, shares)

    def check(self, net: NetworkData, budget: float) -> None:
        """Raise InputError if the included nodes cost more than the budget or than a quota.

        If there are none, warn if a positive budget can buy no node.
        """
        if not self.include.size:
            if budget > 0 and net.size and (cause := self._why_nothing_fits(net, budget)):
                warn(f"no node can be chosen: {cause}")
            return
        if (spent := math.fsum(net.cost[self.include])) > budget * (1 + TOLERANCE):
            raise InputError(
                f"the nodes in include= ({examples(net.nodes[self.include])}) cost {spent:.15g}, "
                f"which is more than the budget of {budget:.15g}; raise it, or include fewer"
            )
        if self.groups is None or not self.has_quotas:
            return
        quotas, group_of = self.quotas(budget), self.groups.index[self.include]
        for group in np.unique(group_of):
            members = self.include[group_of == group]
            if (spent := math.fsum(net.cost[members])) > quotas[group] * (1 + TOLERANCE):
                raise InputError(
                    f"the nodes in include= whose {self.groups.name} is "
                    f"{show(self.groups.labels[group])} ({examples(net.nodes[members])}) cost "
                    f"{spent:.15g}, which is more than their quota of {quotas[group]:.15g}; "
                    "raise it, or include fewer"
                )

    def _why_nothing_fits(self, net: NetworkData, budget: float) -> str | None:
        """Return what keeps every node from being chosen, with advice, or None if one fits."""
        allowed = net.cost < np.inf
        allowed[self.barred(net)] = False
        if not allowed.any() and self.barred(net).size > self.exclude.size:
            return "every node that may change is on the one side in to= already"
        if not allowed.any():
            return f"every node {'is in exclude= or ' if self.exclude.size else ''}costs inf"
        if (least := net.cost.min(where=allowed, initial=np.inf)) > budget * (1 + TOLERANCE):
            return (
                f"the budget comes to {budget:.15g}, but the cheapest node that may change costs "
                f"{least:.15g}; raise the budget"
            )
        if self.groups is None or not self.has_quotas:
            return None
        quotas = self.quotas(budget)
        room = np.minimum(quotas, budget)[self.groups.index] * (1 + TOLERANCE)
        if (allowed & (net.cost <= room)).any():
            return None
        group = self.groups.index[np.argmax(allowed & (net.cost == least))]
        return (
            f"at a budget of {budget:.15g}, the quota for the {self.groups.name} "
            f"{show(self.groups.labels[group])} comes to {quotas[group]:.15g}, but its cheapest "
            f"node costs {least:.15g}, and no other group can pay for one; raise the budget or "
            "the quota"
        )


NO_LIMITS = Limits()


def groups_of(net: NetworkData, by: GroupsLike | None) -> Groups:
    """Divide the nodes by an attribute or by given labels, or by their sides if `by` is None."""
    if by is None:
        side = net.scale.side(net.exposure)
        present = np.bincount(side, minlength=len(net.scale.groups)) > 0
        labels: list[object] = list(compress(net.scale.groups, present))
        return Groups("side", labels, frozen((np.cumsum(present) - 1)[side]))
    if not isinstance(by, str):
        name, column = "group", column_by_node(by, "by", net.nodes)
    elif net.attributes is not None and by in net.attributes:
        name, column = by, net.attributes[by]
    else:
        known = "none" if net.attributes is None else examples(net.attributes)
        raise InputError(
            f"by={show(by)} is not an attribute of the network, which has {known}; keep that "
            "column with attributes=, or pass each node's group"
        )
    try:
        index, found = column.factorize()
    except TypeError as error:
        raise InputError(f"the groups in by= must be numbers, text or tuples ({error})") from error
    with suppress(TypeError):  # Labels that cannot be compared stay in order of appearance.
        index, found = column.factorize(sort=True)
    labels = [label.item() if isinstance(label, np.generic) else label for label in found.tolist()]
    if (index < 0).any():
        index = np.where(index < 0, len(labels), index)
        labels.append(None)
    return Groups(name, labels, frozen(index.astype(np.int64)))


def _percentage(name: str, text: str) -> float:
    """Return the number in a share such as "1.5%"."""
    with suppress(ValueError):
        if text.strip().endswith("%") and (value := float(text.strip()[:-1])) >= 0:
            return value
    raise InputError(
        f"{name}={show(text)} must be a number that is at least 0, or a share such as '10%'"
    )


def parse_budget(net: NetworkData, budget: BudgetLike, name: str = "budget") -> float:
    """Return a budget as an amount of cost. A share such as "1%" is of the total finite cost."""
    if not isinstance(budget, str):
        return amount(name, budget)
    percentage = _percentage(name, budget)
    total = float(np.sum(net.cost, where=net.cost < np.inf))
    return percentage * total / 100 if total else 0.0


def _one_quota(name: str, value: object) -> tuple[float, float]:
    """Return a quota as a cost and as a fraction of the budget, one of which is infinite."""
    if not isinstance(value, str):
        return amount(name, value), math.inf
    if (percentage := _percentage(name, value)) > 100:
        raise InputError(f"{name}={show(value)} must be a share of the budget from 0% to 100%")
    return math.inf, percentage / 100


def _sides_named(scale: Scores, keys: list[Any]) -> list[Any]:
    """Return the keys of a quota with each label of a side replaced by what stands for that side.

    A key that is both a label and a sign is the label.
    """
    sides = [(x, side) for side in range(len(scale.groups)) for x in scale.labels_of(side)]
    places = matches(np.fromiter(keys, object, len(keys)), [label for label, _ in sides])
    labels = {key: sides[at][1] for key, at in zip(keys, places, strict=True) if at >= 0}
    signs = [key for key in keys if key not in labels and key in scale.groups]
    for key, side in labels.items():
        sign = scale.groups[side]
        if len(others := scale.labels_of(side)) > 1:
            whole = f", or limit the whole side as {sign}"
            raise InputError(
                f"quota= names {show(key)}, but its side has the labels {examples(others)}; pass "
                f"by= with the labels{whole if all(x != sign for x, _ in sides) else ''}"
            )
        if signs and key in scale.groups and key != sign:
            raise InputError(
                f"quota= names the sign {show(signs[0])} beside {show(key)}, which is the label of "
                f"the side {sign}; name each side by its label"
            )
    named = [scale.groups[labels[key]] if key in labels else key for key in keys]
    if len(set(named)) < len(named):
        raise InputError(f"quota= names one side twice among {examples(keys)}")
    return named


def _parse_quota(
    quota: QuotaLike | Quotas, groups: Groups, by_side: Scores | None
) -> tuple[Floats, Floats]:
    """Return each group's quota as a cost and as a fraction of the budget."""
    place = {label: i for i, label in enumerate(groups.labels) if label is not None}
    if not place:
        raise InputError("by= gives no node a group, so quota= would limit nothing")
    if isinstance(quota, Quotas):
        costs, fractions = np.min([_parse_quota(each, groups, by_side) for each in quota.parts], 0)
        return frozen(costs), frozen(fractions)
    table = np.full((len(groups.labels), 2), np.inf)
    if is_keyed(quota):
        keys, values = split_keyed(quota, "quota")
        known: list[Any] = list(place)
        if by_side:  # A side that has a label is a group, even if no node is on it.
            known = [x for i, x in enumerate(by_side.groups) if x in place or by_side.labels_of(i)]
        labels = _sides_named(by_side, keys.tolist()) if by_side else keys.tolist()
        if unknown := list(filterfalse(set(known).__contains__, labels)):
            names = by_side.names if by_side and not by_side.is_nominal else None
            advice = "; pass by= to group the nodes in another way" if by_side else ""
            advice = f", or by name {examples(names)}{advice}" if names else advice
            raise InputError(
                f"quota= names groups that do not exist: {examples(unknown)}. "
                f"The groups by {groups.name} are {examples(known)}{advice}"
            )
        for label, value in zip(labels, values.tolist(), strict=True):
            limit = _one_quota(f"quota[{show(label)}]", value)
            if label in place:
                table[place[label]] = limit
    elif np.iterable(quota) and not isinstance(quota, str):
        raise InputError(
            f"quota={show(quota)} must be one limit for all groups, or a mapping from group to "
            f"limit. The groups by {groups.name} are {examples(place)}"
        )
    else:
        table[list(place.values())] = _one_quota("quota", quota)
    return frozen(table[:, 0].copy()), frozen(table[:, 1].copy())


def _refuse_fractions(net: NetworkData, quota_cost: Floats) -> None:
    """Raise for a quota such as 0.5 where every node costs 1, since it may be meant as 50%."""
    fractions = quota_cost[(quota_cost > 0) & (quota_cost < 1)]
    if fractions.size and (net.cost[net.cost < np.inf] == 1).all():
        raise InputError(
            f"a quota of {fractions[0]:g} is a cost, and pays for no node. For a share of the "
            f"budget, write '{100 * fractions[0]:g}%'; to bar the group, write 0"
        )


def _parse_start(net: NetworkData, start: StartLike | None) -> tuple[Ints | None, Floats | None]:
    """Return the positions of the start's nodes, and every node's exposure if it is a Result."""
    if start is None:
        return None, None
    if not all(hasattr(start, member) for member in ("selected", "indices", "exposure")):
        return parse_changes(net, start, "start")
    plan = cast(Plan, start)
    positions = positions_of(plan.selected, net.nodes, "start")
    given = own_ids(plan.selected, "start")
    try:
        return frozen(positions), _changed(net, given, plan.exposure[plan.indices], "start")
    except InputError:  # It is the result for a network with other sides.
        return frozen(positions), None


def _changed(net: NetworkData, nodes: Array, values: Array, name: str) -> Floats:
    """Return every node's exposure, with these values for the nodes of these ids."""
    exposure = net.exposure.copy()
    exposure[locate(net.nodes, nodes)] = net.scale.parse(values, name, at_node(nodes))
    return frozen(exposure)


def _gives_sides(net: NetworkData, given: Any, name: str) -> bool:
    """Return whether `given` has a side for each of its keys. A Series may also list ids."""
    if isinstance(given, Mapping):
        return True
    if not (net.scale.is_nominal and is_keyed(given)):
        return False
    keys, values = split_keyed(given, name)
    are_ids = locate(net.nodes, own_ids(values.tolist(), name)) >= 0
    if not (matches(values, net.scale.groups) >= 0).all():
        return not are_ids.any()
    if values.size and are_ids.all() and (locate(net.nodes, keys) >= 0).all():
        raise InputError(
            f"{name} is a Series whose values could be sides or node ids; pass its to_dict() for "
            "each node's side, or its tolist() for ids"
        )
    return not are_ids.all()


def parse_changes(net: NetworkData, given: Any, name: str) -> tuple[Ints, Floats | None]:
    """Return the positions of some nodes, and every node's exposure if each is given a new one."""
    if not _gives_sides(net, given, name):
        return frozen(positions_of(given, net.nodes, name)), None
    nodes, sides = split_keyed(given, name)
    return frozen(positions_of(nodes, net.nodes, name)), _changed(net, nodes, sides, name)


def _parse_to(net: NetworkData, to: Iterable[Hashable] | None, included: Ints) -> Ints | None:
    """Return the places of the sides that chosen nodes may go to."""
    if to is None:
        return None
    if not net.scale.is_nominal:
        raise InputError("to= needs a network whose sides are labels; build it with sides='all'")
    if isinstance(to, str | bytes) or not np.iterable(to):
        raise InputError(f"to={show(to)} must be a list of sides, as in [{show(to)}]")
    if not (labels := list(to)):
        raise InputError("to= lists no side; list those that chosen nodes may go to, or pass None")
    if not all(isinstance(label, Hashable) for label in labels):
        raise InputError(f"to= lists {examples(labels)}; pass one flat list of sides")
    values = np.fromiter(labels, object, len(labels))
    places = np.unique(net.scale.side(net.scale.parse(values, "to=", "place {}".format)))
    stuck = included[net.scale.side(net.exposure[included]) == places[0]]
    if places.size == 1 and stuck.size:
        raise InputError(
            f"include= lists {examples(net.nodes[stuck])}, which to= leaves no other side to go "
            "to; leave them out, or list another side"
        )
    return frozen(places.astype(np.int64))


def parse_limits(
    net: NetworkData,
    *,
    quota: QuotaLike | None = None,
    by: GroupsLike | None = None,
    include: NodeIds | None = None,
    exclude: NodeIds | None = None,
    start: StartLike | None = None,
    to: Iterable[Hashable] | None = None,
) -> Limits:
    """Check the options that limit a choice. `Limits.check` then compares them with a budget."""
    if all(option is None for option in (quota, by, include, exclude, start, to)):
        return NO_LIMITS
    included, excluded = (
        _no_nodes() if ids is None else frozen(positions_of(ids, net.nodes, name))
        for name, ids in (("include", include), ("exclude", exclude))
    )
    if (both := np.intersect1d(included, excluded)).size:
        raise InputError(
            f"include= and exclude= both list {examples(net.nodes[both])}; keep each node in one"
        )
    if (barred := included[net.cost[included] == np.inf]).size:
        raise InputError(
            f"include= lists {examples(net.nodes[barred])}, whose cost is inf, so they must not "
            "change; leave them out, or give them a finite cost"
        )
    groups = None if by is None and quota is None else groups_of(net, by)
    costs = fractions = _no_floats()
    if groups is not None and quota is not None:
        costs, fractions = _parse_quota(quota, groups, net.scale if by is None else None)
        _refuse_fractions(net, costs)
    rest = *_parse_start(net, start), _parse_to(net, to, included)
    return Limits(groups, costs, fractions, included, excluded, *rest)
