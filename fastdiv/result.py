"""The Result type: a choice, its value, and how far from optimal it can be."""

import math
import os
from collections import Counter
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastdiv import __version__
from fastdiv.errors import examples
from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.response import Choice
from fastdiv.kernels.arrays import Array, Ints, frozen
from fastdiv.limits import NO_LIMITS, GroupsLike, Limits
from fastdiv.network import Network, data_of
from fastdiv.objectives import objective_of
from fastdiv.objectives.objective import Objective
from fastdiv.report import summary
from fastdiv.report.attribute_names import as_frame, exposure_columns, with_attributes
from fastdiv.report.explanation import explain
from fastdiv.report.export import to_networkx
from fastdiv.report.groups import by_group, titles, transitions, usable
from fastdiv.report.network_summary import feed_rows
from fastdiv.report.polarisation import expected_across, measures, neutral_note, share_across
from fastdiv.storage.atomic import check_target, replacing

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

    from fastdiv.checker import Verdict

_RISK = 1e-9  # This covers the random starts of all bounds in a solve.
_CHECKED = "upper_bound", "optimal", "risk"  # A result keeps these of its last verdict.
_SHOWN = 8  # The summary names at most this many nodes or groups in a row.


class Step(NamedTuple):
    """The best value and its bound at one moment of a solve."""

    seconds: float
    value: float
    bound: float | None


class StageReport(NamedTuple):
    """What one stage of a solve worked on, and the value and its bound when it ended."""

    name: str
    seconds: float
    moves: int
    edges: int
    value: float
    bound: float | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(summary.Summarised):
    """A choice of nodes to change, its value, and how far from the best it can be.

    Results come from `solve`, `sweep`, `cheapest` and `evaluate`; the constructor is not public.
    If the network has an `acceptance`, the value, its bounds and the index are expected ones.

    Attributes
    ----------
    selected : list
        The ids of the chosen nodes. An included node is among them even if its exposure stays.
    indices : ndarray
        The positions of the chosen nodes in `Network.nodes`, in rising order.
    exposure : ndarray
        Every node's exposure after the change, if all accept it. It is a label if
        `Network.sides` is a list.
    budget, cost : float
        What could be spent, and what was.
    objective : str
        What was maximised: "diversity" or "balance".
    initial_value, value : float
        The objective before and after the change: the index, or the readers' mean balance.
    initial_diversity, diversity : float
        The index η = Σ w (s_i - s_j)² over the edges, before and after the change.
    initial_across, across : float
        The share of the absolute weight on edges between opposite sides, before and after. With
        `feed`, it is the mean share of a feed from another side, over the readers with a side.
    cut : float
        A quarter of `diversity`. With exposures of ±1, it is the weight of the edges across.
    upper_bound : float or None
        A value that no choice within the budget and the other limits exceeds. It is None for the
        greedy methods, the baselines and `evaluate`.
    gap : float or None
        (upper_bound - value) / |upper_bound|, or None without a bound.
    optimal : bool
        Whether it is proved that no choice does better.
    risk : float or None
        The most that the chance of too low a bound can be: 0 if the bound is certain, 1e-9 if it
        rests on a random start, and None without a bound.
    cost_bound : float or None
        For `cheapest`, a budget below which no choice reaches the target.
    method, mode : str
        The method and the mode of the solve.
    seconds : float
        The time that the solve took.
    interrupted : bool
        Whether Ctrl-C cut the solve short. The answer and its bound hold all the same.
    seed : int or None
        The seed that was used, also if `seed=None` drew it. It is None in a pickle of release
        1.1.0 or earlier.
    history : list of tuple
        (seconds, value, bound) at each improvement of the value or its bound, and at the end.
    stages : list of tuple
        (name, seconds, moves, edges, value, bound) for each stage of the solve: the size of what it
        worked on, and the value and its bound when it ended.

    Examples
    --------
    >>> import fastdiv as fd
    >>> result = fd.solve(fd.datasets.load("karate"), 4)
    >>> result.selected, result.diversity, result.optimal
    ([0, 1, 32, 33], 184.0, True)
    """

    _network: Network = field(repr=False)
    exposure: Array
    indices: Ints
    diversity: float
    upper_bound: float | None
    optimal: bool
    budget: float
    method: str
    mode: str
    seconds: float
    history: list[Step]
    cost_bound: float | None = None
    stages: list[StageReport] = field(default_factory=list)
    _limits: Limits = NO_LIMITS
    interrupted: bool = False
    seed: int | None = None
    _certain: bool = False
    objective: str = "diversity"
    _values: tuple[float, float] | None = None
    """The objective's value before and after, unless that is the index."""

    def __setstate__(self, state: dict[str, object]) -> None:
        """Unpickle, with defaults for the fields that earlier releases did not have."""
        defaults = {"stages": [], "_limits": NO_LIMITS, "interrupted": False, "seed": None}
        vars(self).update(defaults | state)
        if self._data.feed is not None:  # Release 1.3.0 counted neutral readers in these.
            vars(self).pop("_shares_across", None)

    @property
    def _data(self) -> NetworkData:
        return data_of(self._network)

    @property
    def selected(self) -> list[Any]:
        """The ids of the chosen nodes."""
        return self._network.nodes[self.indices].tolist()

    @property
    def cost(self) -> float:
        """The total cost of the chosen nodes."""
        return math.fsum(self._network.cost[self.indices])

    @property
    def initial_diversity(self) -> float:
        """The diversity index before the change."""
        return self._data.diversity

    @property
    def initial_value(self) -> float:
        """The objective before the change: the index, or the readers' mean balance."""
        return self._values[0] if self._values else self.initial_diversity

    @property
    def value(self) -> float:
        """The objective after the change. The bound, the gap and the history are of this."""
        return self._values[1] if self._values else self.diversity

    @property
    def cut(self) -> float:
        """A quarter of the index. With exposures of ±1, it is the weight of the edges across."""
        return self.diversity / 4

    @property
    def gap(self) -> float | None:
        """(upper_bound - value) / |upper_bound|: 0 if they are equal, None without a bound."""
        return None if self.upper_bound is None else _gap(self.value, self.upper_bound)

    @property
    def risk(self) -> float | None:
        """0 if the bound is certain, 1e-9 if it rests on chance, and None without a bound."""
        if self.upper_bound is None:
            return None
        return 0.0 if self._certain or self.optimal else _RISK

    @property
    def initial_across(self) -> float:
        """The share of the absolute weight on edges between opposite sides, before the change."""
        return self._shares_across[0]

    @property
    def across(self) -> float:
        """The share of the absolute weight on edges between opposite sides, if all accept."""
        return self._shares_across[1]

    @cached_property
    def _shares_across(self) -> tuple[float, float]:
        """Both shares, which are kept since each takes a pass over the graph."""
        net = self._data
        return share_across(net, net.exposure), share_across(net, choice_of(self).exposure)

    def measures(self, *, opinions: bool = False) -> "pd.DataFrame":
        """Measure how divided the network is before and after the change.

        Edges count by their weight. A node's side is its label, or the sign of its exposure. With
        `acceptance`, the diversity is the expected one, and the others hold if all accept.

        Parameters
        ----------
        opinions : bool, default False
            Whether to add the measures of opinions, as in `Network.measures`.

        Returns
        -------
        DataFrame
            It has the columns `before` and `after`, and the rows of `Network.measures`.

        Examples
        --------
        >>> import fastdiv as fd
        >>> fd.solve(fd.datasets.load("karate"), 4).measures().round(2)
                       before   after
        diversity       40.00  184.00
        across           0.13    0.59
        e_i_index       -0.74    0.18
        assortativity    0.74   -0.18
        modularity       0.37   -0.09
        no_tie_across    0.62    0.12
        balance          0.24    0.77
        lopsided         0.85    0.18
        """
        import pandas as pd

        after = measures(self._data, choice_of(self).exposure, self.diversity, opinions)
        return pd.DataFrame({"before": self._network.measures(opinions=opinions), "after": after})

    def by_group(self, by: GroupsLike | None = None) -> "pd.DataFrame":
        """Show what each group takes of the plan, and what its users see before and after.

        Parameters
        ----------
        by : str, array, mapping or Series, optional
            The name of an attribute, or each node's group. By default, the groups are those that
            the solve was given, or else the original sides.

        Returns
        -------
        DataFrame
            A row for each group, with its number of `nodes`, how many of them were `chosen`, their
            `cost`, and the group's `quota` as a cost, which is inf if it had none. Then come
            `initial_across`, `across`, `initial_balance` and `balance`, if all accept. Nodes
            without a group are last, under None. Where labels became the signs, `name` has them.

        Raises
        ------
        InputError
            If `by` is not an attribute of the network, or does not fit its nodes.

        Examples
        --------
        >>> import fastdiv as fd
        >>> fd.solve(fd.datasets.load("karate"), 4).by_group()[["chosen", "balance"]].round(2)
              chosen  balance
        side
        -1         2     0.74
         1         2     0.79
        """
        return by_group(self._data, choice_of(self), self._limits, by)

    def transitions(self) -> "pd.DataFrame":
        """Count the chosen nodes by the side that they leave and the side that they go to.

        Returns
        -------
        DataFrame
            The old sides are its rows, and the new sides its columns. Where exposures are numbers,
            the sides are their signs.

        Examples
        --------
        >>> import fastdiv as fd
        >>> star = [0, 0, 0], [1, 2, 3]
        >>> net = fd.Network.from_edges(*star, ["a", "a", "a", "b"], sides=["a", "b", "c"])
        >>> fd.solve(net, 1).transitions()
        to    a  b  c
        from
        a     0  0  1
        b     0  0  0
        c     0  0  0
        """
        return transitions(self._data, self.indices, choice_of(self).exposure)

    def explain(self) -> "pd.DataFrame":
        """List the chosen nodes with what each adds, and who could take its place.

        Returns
        -------
        DataFrame
            A row for each chosen node, the largest contribution first, with these columns:

            node, old_exposure, new_exposure, cost
                The change.
            contribution
                How far the value would fall if this change alone were undone.
            echo_chamber
                The number of neighbours that were on the same side before the change.
            degree, pagerank
                The number of neighbours, and PageRank by absolute weight. With `feed`, a
                neighbour is a node that this one reads or is read by, and weights are shares.
            substitute
                The unchosen node that does best in this one's place, within the budget and all
                other limits, while the other changes stay. It is None if no such node helps, and
                for an included node.
            regret
                How far the value falls if the substitute takes this node's place, or nobody does
                where there is none. It is NaN for an included node.

            `contribution_rank` ranks the chosen nodes, and the three other `_rank` columns rank
            all nodes, with 1 for the largest. Where labels became numbers, `old_side` and
            `new_side` follow. The network's attributes come last.

        Examples
        --------
        >>> import fastdiv as fd
        >>> table = fd.solve(fd.datasets.load("karate"), 2).explain()
        >>> table[["node", "contribution", "substitute", "regret"]]
           node  contribution substitute  regret
        0     0          48.0         32    16.0
        1    33          44.0         32     4.0
        """
        table, nodes = explain(self._model(), self._data, choice_of(self))
        return with_attributes(table, self._data, nodes)

    def _model(self) -> Objective:
        return objective_of(self._data, self.mode, self._limits, self.objective)

    def to_frame(self) -> "pd.DataFrame":
        """Return a table with a row for every node, chosen or not.

        Returns
        -------
        DataFrame
            Its columns are `node`, `old_exposure`, `new_exposure`, `chosen` and `cost`, then
            `acceptance` and `max_shift` where they are set, `old_side` and `new_side` where labels
            became numbers, and then the network's attributes.

        Examples
        --------
        >>> import fastdiv as fd
        >>> fd.solve(fd.datasets.load("karate"), 4).to_frame().head(3)
           node  old_exposure  new_exposure  chosen  cost
        0     0          -1.0           1.0    True   1.0
        1     1          -1.0           1.0    True   1.0
        2     2          -1.0          -1.0   False   1.0
        """
        table = as_frame({"node": self._data.nodes, **node_columns(self)})
        return with_attributes(table, self._data, np.arange(len(table)))

    def to_networkx(self) -> "nx.Graph":
        """Return a new networkx graph whose nodes have the columns of `to_frame` as attributes.

        Returns
        -------
        networkx.Graph
            Its edges have `weight`, unless all weights are 1. Missing values are left out. With
            `feed`, it is a DiGraph, as in `Network.to_networkx`.

        Raises
        ------
        ImportError
            If networkx is not installed.

        Examples
        --------
        >>> import fastdiv as fd
        >>> fd.solve(fd.datasets.load("karate"), 4).to_networkx().nodes[0]
        {'old_exposure': -1.0, 'new_exposure': 1.0, 'chosen': True, 'cost': 1.0}
        """
        return to_networkx(self._data, node_columns(self))

    def certify(self, path: str | os.PathLike[str], *, threads: int | None = None) -> "Verdict":
        """Write a certificate that anyone can check without fastdiv, and check it.

        It holds the graph, the exposures, the costs, the limits, this plan and the multipliers of
        a bound, but no ids or attributes. A report that is written afterwards states the check.

        Parameters
        ----------
        path : str or path
            The .npz file to write. An older one is replaced atomically.
        threads : int, optional
            The most threads that look for the multipliers, as in `solve`.

        Returns
        -------
        Verdict
            What the checker finds; see `verify`.

        Raises
        ------
        InputError
            For balance, in continuous mode, for a network in parts, or if `path` cannot be written.

        Examples
        --------
        >>> import fastdiv as fd
        >>> verdict = fd.solve(fd.datasets.load("karate"), 4).certify("plan.npz")
        >>> verdict.upper_bound, verdict.optimal
        (184.0, True)
        """
        from fastdiv.report.certificate import write

        aim = self.upper_bound if self.method in ("auto", "exact") else None
        verdict = write(path, self._data, choice_of(self), self._limits, aim, self.gap, threads)
        vars(self)["_checked"] = {name: getattr(verdict, name) for name in _CHECKED}
        return verdict

    def to_html(
        self,
        path: str | os.PathLike[str],
        *,
        title: str | None = None,
        attributes: Iterable[str] | bool = (),
    ) -> None:
        """Write a report for someone who will not run Python, as one page that needs no network.

        It says in words what was asked, what was found and how sure that is. It has the measures,
        a comparison with simpler plans, the groups, pictures, and the chosen nodes. The network
        itself is drawn if it has at most 5,000 nodes and the extra `plot` is installed.

        Parameters
        ----------
        path : str or path
            The file to write. An older one is replaced atomically.
        title : str, optional
            The page's heading.
        attributes : list of str or True, optional
            The attributes to list beside each chosen node, or True for all. By default the page
            has none, since it is made to be handed on.

        Raises
        ------
        InputError
            If the folder does not exist, `path` is not a regular file, or an attribute is unknown.

        Examples
        --------
        >>> import fastdiv as fd
        >>> fd.solve(fd.datasets.load("karate"), 4).to_html("report.html")
        """
        from fastdiv.report import page as report

        check_target(path)
        proof = self.upper_bound, self.optimal, self.risk, self.cost_bound
        how = self.method, self.seed or 0, vars(self).get("_checked")
        verdict = report.Verdict(self.value, self.diversity, *proof, *how)
        page = report.render(self._model(), self._data, choice_of(self), verdict, title, attributes)
        with replacing(path) as file:
            file.write(page.encode())

    def to_dict(self) -> dict[str, Any]:
        """Return the result's attributes as plain values that `json.dumps` takes.

        Returns
        -------
        dict
            An infinite budget or gap is None. An id that JSON cannot hold is written as text.
            The key `version` gives the release of fastdiv that made the dictionary.

        Examples
        --------
        >>> import fastdiv as fd
        >>> fd.solve(fd.datasets.load("karate"), 4).to_dict()["selected"]
        [0, 1, 32, 33]
        """
        exposure = self.exposure.tolist()
        if self.exposure.dtype == object:
            exposure = [_json_id(label) for label in exposure]
        return {
            "method": self.method,
            "mode": self.mode,
            "objective": self.objective,
            "budget": _finite(self.budget),
            "cost": self.cost,
            "cost_bound": self.cost_bound,
            "initial_value": self.initial_value,
            "value": self.value,
            "initial_diversity": self.initial_diversity,
            "diversity": self.diversity,
            "cut": self.cut,
            "initial_across": self.initial_across,
            "across": self.across,
            "upper_bound": self.upper_bound,
            "gap": _finite(self.gap),
            "optimal": self.optimal,
            "risk": self.risk,
            "checked": copy(vars(self).get("_checked")),
            "seconds": self.seconds,
            "selected": [_json_id(node) for node in self.selected],
            "indices": self.indices.tolist(),
            "exposure": exposure,
            "sides": sides_as_json(self._network),
            "feed": self._data.feed,
            "history": [list(step) for step in self.history],
            "stages": [stage._asdict() for stage in self.stages],
            "interrupted": self.interrupted,
            "seed": self.seed,
            "version": __version__,
        }

    def _rows(self) -> summary.Rows:
        number = summary.number
        bound = "none"
        if self.upper_bound is not None:
            bound = self._bound_text(self.upper_bound, self.optimal, self.risk)
        checked = vars(self).get("_checked")
        changed = f"{self.indices.size:,} of {self.exposure.size:,} nodes"
        if self.indices.size:
            changed += f": {examples(self._network.nodes[self.indices], _SHOWN)}"
        diversity = f"{number(self.initial_diversity)} -> {number(self.diversity)}"
        net, exposure = self._data, choice_of(self).exposure
        has_feeds, of_what = net.feed is not None, ""
        if has_feeds:
            neutral = neutral_note(net, exposure)
            of_what = " of a reader's feed on average" + f", without {neutral}" * bool(neutral)
        after = f"{self.across:.1%}"
        if net.acceptance is not None:
            expected = expected_across(net, exposure, self.diversity)
            diversity += f" expected, at an acceptance of {summary.span(net.acceptance)}"
            after = f"{expected:.1%} expected ({after} if all accept)"
        across = f"{self.initial_across:.1%} -> {after}{of_what}"
        cost = f"{number(self.cost)} of {number(self.budget)}"
        if self.cost_bound is not None:
            cost = number(self.cost) if math.isclose(self.cost, self.budget) else cost
            cost += f" (the target takes at least {number(self.cost_bound)})"
        value = f"{number(self.initial_value)} -> {number(self.value)}"
        value += " expected" * (net.acceptance is not None)
        return [
            *feed_rows(net, with_index=not self._values),
            *([(self.objective, f"{value}, which is the objective")] if self._values else []),
            ("diversity", diversity),
            ("other side" if has_feeds else "ties across", across),
            ("upper bound", bound),
            *([("checked", self._bound_text(**checked))] if checked else []),
            ("changed", changed),
            *self._move_rows(),
            ("cost", cost),
            *self._limit_rows(),
            ("time", f"{self.seconds:.3f} s" + (", then interrupted" if self.interrupted else "")),
        ]

    def _bound_text(self, upper_bound: float, optimal: bool, risk: float | None) -> str:
        gap = f"gap {_gap(self.value, upper_bound):.3%}, "
        gap += f"risk {risk:.2g}" if risk else "certain"
        return f"{summary.number(upper_bound)} ({'proved optimal' if optimal else gap})"

    def _move_rows(self) -> summary.Rows:
        """Return a row with the commonest changes of side, if the sides have names."""
        scale, exposures = self._data.scale, (self._data.exposure, choice_of(self).exposure)
        if not (scale.names and self.indices.size):
            return []
        counts = Counter(zip(*(scale.named(x[self.indices]) for x in exposures), strict=True))
        parts = [
            f"{old or '(no name)'} -> {new or '(no name)'}: {count:,}"
            for (old, new), count in counts.most_common(_SHOWN // 2)
        ]
        return [("moves", "; ".join(parts + ["..."] * (len(counts) > len(parts))))]

    def _limit_rows(self) -> summary.Rows:
        """Return rows that say what the busiest groups took, and how many nodes were fixed."""
        limits, rows = self._limits, []
        if (groups := limits.groups) is not None:
            count = len(groups.labels)
            spent = np.bincount(groups.index[self.indices], self._data.cost[self.indices], count)
            quotas = limits.quotas(self.budget) if limits.has_quotas else np.full(count, np.inf)
            names, quotas = titles(self._data, groups), usable(self._data, quotas)
            parts = [
                f"{names[group]}: {summary.number(spent[group])}"
                + (f" of {summary.number(quotas[group])}" if quotas[group] < np.inf else "")
                for group in np.sort(np.argsort(-spent, kind="stable")[:_SHOWN])
            ]
            rows.append(("by group", "; ".join(parts + ["..."] * (count > _SHOWN))))
        for label, nodes in (("included", limits.include), ("excluded", limits.exclude)):
            if nodes.size:
                rows.append((label, f"{nodes.size:,}: {examples(self._data.nodes[nodes], _SHOWN)}"))
        if limits.to is not None:
            rows.append(
                ("to", examples((self._data.scale.groups[side] for side in limits.to), _SHOWN))
            )
        return rows

    def _title(self) -> str:
        return f"Result of {self.method} ({self.mode} mode)"


def network_of(result: Result) -> Network:
    """Return the network that a result is for, for use within the package."""
    return result._network


def node_columns(result: Result) -> dict[str, Array]:
    """Return the library's own values for every node, by the name of their column."""
    net, chosen = data_of(network_of(result)), np.zeros(result.exposure.size, bool)
    chosen[result.indices] = True
    exposures, names = exposure_columns(net, net.exposure, choice_of(result).exposure)
    return {**exposures, "chosen": chosen, **net.columns(), **names}


def choice_of(result: Result) -> Choice:
    """Return a result's choice with its exposures as the network holds them."""
    net, indices, exposure = data_of(network_of(result)), result.indices, result.exposure
    if net.scale.is_nominal:
        exposure = net.exposure.copy()
        exposure[indices] = net.scale.parse(result.exposure[indices], "exposure", str)
    return Choice(indices, frozen(exposure), result.budget, result.mode, result.objective)


def sides_as_json(net: Network) -> object:
    """Return `Network.sides` as values that JSON can hold."""
    if isinstance(sides := net.sides, dict):
        return {str(label): score for label, score in sides.items()}
    return sides and [_json_id(label) for label in sides]


def _gap(value: float, bound: float) -> float:
    if bound <= value:
        return 0.0
    return (bound - value) / abs(bound) if bound else math.inf


def _finite(value: float | None) -> float | None:
    return None if value == math.inf else value


def _json_id(node: object) -> object:
    """Convert a node id to a value that JSON can hold, or else to text."""
    if isinstance(node, tuple):
        return [_json_id(part) for part in node]
    node = node.item() if isinstance(node, np.generic) else node
    plain = isinstance(node, str | int) or (isinstance(node, float) and math.isfinite(node))
    return node if plain else str(node)
