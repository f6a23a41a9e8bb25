"""The binary problem that every method solves, and the smaller ones that presolve leaves."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from fastdiv.checks.adjacency import to_scipy
from fastdiv.engine.adjacency import BYTES_PER_MOVE, Adjacency, InMemory, require_copy
from fastdiv.engine.budget import Budget
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Floats, Ints, Mask, dot, frozen
from fastdiv.kernels.ends import split_nodes
from fastdiv.kernels.moves import Moves, make_moves, total_gain
from fastdiv.kernels.ordering import colour_greedily, permuted
from fastdiv.kernels.rows import top_sums
from fastdiv.runtime import memory
from fastdiv.runtime.forks import cached

_RELATIVE_ERROR = 1e-12  # This much of a bound's gain covers the rounding of its own sums.


@dataclass(frozen=True, eq=False)
class BinaryProblem:
    """Choose moves within the budget so that `base` plus their total gain is largest.

    Move i gains `linear[i]` alone. If it is joined to move j by an edge of weight w, making both
    adds the interaction q_ij = -2 w step[i] step[j]. Values are diversity indices of the whole
    network, however many moves have been fixed.
    """

    adjacency: Adjacency
    step: Floats
    linear: Floats
    budget: Budget
    base: float
    grid: float
    """Every value is `base` plus a multiple of this. It is 0 if there is no such unit."""
    rounding_error: float
    """The most by which a computed value can be wrong."""
    is_max_cut: bool = False
    """Whether toggling all moves of a connected component leaves the value as it is."""
    twin_bond: Floats = field(default_factory=lambda: np.empty(0))
    """Empty unless `graph` joins nodes that have two moves each; see `kernels.moves`."""
    origin: Ints | None = None
    """Each move's number in the problem that this one was restricted from, if any."""
    fixed: Mask | None = None
    """The moves of that problem which are fixed as made."""
    colours: Ints | None = None
    """The borders of runs of moves that share no edge, once `coloured` has made them."""

    def __post_init__(self) -> None:
        for array in self.step, self.linear, self.twin_bond:
            frozen(array)

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle without the cached values, and make the arrays read-only again on arrival."""
        return BinaryProblem, tuple(getattr(self, each.name) for each in fields(self))

    @property
    def graph(self) -> csr.Graph:
        """The edges as kernels take them. Raises InputError if they are not in memory."""
        return self.adjacency.graph

    @cached
    def moves(self) -> Moves:
        """The problem as the kernels take it."""
        budget = self.budget
        limits = budget.cost, float(budget.capacity), budget.group, budget.quota
        narrow_step = csr.narrowed(self.step)
        return Moves(self.graph, self.step, self.linear, *limits, narrow_step, self.twin_bond)

    @property
    def size(self) -> int:
        return self.step.size

    @property
    def has_twins(self) -> bool:
        """Whether `graph` is over nodes, not moves. Most bounds then need `affordable` first."""
        return bool(self.twin_bond.size)

    @property
    def edges(self) -> int:
        return self.adjacency.entries // 2

    @property
    def pass_work(self) -> int:
        """The work of one pass over the problem, counted in entries of the graph."""
        return self.adjacency.entries + self.size

    def no_moves(self) -> Mask:
        return np.zeros(self.size, bool)

    def value(self, chosen: Mask) -> float:
        if self.adjacency.in_memory:
            return self.base + total_gain(self.moves, chosen)
        return self.value_from(chosen, self.gains(chosen)[chosen])

    def value_from(self, chosen: Mask, gains: Floats) -> float:
        """Return the value of a choice, given the gain of each of its moves beside the others."""
        # Half of each move's interactions are its own, so the mean of its two gains is its part.
        return self.base + float((gains + self.linear[chosen]).sum()) / 2

    def gains(self, chosen: Mask) -> Floats:
        """Return what each move adds, given the other chosen moves."""
        if self.adjacency.in_memory:  # This reads only the rows of the chosen moves.
            gain = self.linear.copy()
            make_moves(self.moves, np.flatnonzero(chosen), self.no_moves(), gain)
            return gain
        if not self.has_twins:
            gain = self.interact(chosen)
            return np.add(gain, self.linear, out=gain)
        shift = (self.step * chosen).reshape(-1, 2)
        around = self.adjacency.multiply(shift.sum(1))[:, None]
        return (
            self.linear
            - 2 * self.step * (around - self.twin_bond[:, None] * shift[:, ::-1]).ravel()
        )

    def interact(self, vector: Floats | Mask) -> Floats:
        """Return Q @ vector, where Q is the matrix of the interactions."""
        assert not self.has_twins
        product = self.adjacency.multiply(self.step * vector)
        product *= self.step
        product *= -2
        return product

    @cached
    def common_interaction(self) -> float:
        """The absolute value of every interaction if they all have the same, or else 0."""
        length = np.abs(self.step)
        alike = self.size and not self.adjacency.weight_sample.size and length.min() == length.max()
        return 2 * float(length[0]) ** 2 if alike and not self.has_twins else 0.0

    @cached
    def interaction_sums(self) -> Floats:
        """The row sums of Q."""
        return frozen(-2 * self.linear if self.is_max_cut else self.interact(np.ones(self.size)))

    @cached
    def interaction_sizes(self) -> Floats:
        """The row sums of |Q|."""
        assert not self.has_twins
        if self.common_interaction:
            return frozen(self.common_interaction * np.diff(self.adjacency.indptr))
        length = np.abs(self.step)
        return frozen(2 * length * self.adjacency.multiply(length, absolute=True))

    @cached
    def total_size(self) -> float:
        """The sum of the absolute values of all terms."""
        return float(np.abs(self.linear).sum() + self.interaction_sizes.sum() / 2)

    def extreme_gains(self, sign: float) -> Floats:
        """Return each move's linear term plus as many interactions of one sign as can fit."""
        others = max(self.budget.max_moves - 1, 0)
        if each := self.common_interaction:  # The row sums then tell how many have that sign.
            count = self.linear * -2 if self.is_max_cut else self.interaction_sums.copy()
            count /= sign * 2 * each  # The steps work in place, since n may be huge.
            count += np.diff(self.adjacency.indptr) / 2
            np.minimum(np.rint(count, out=count), others, out=count)
            return np.add(self.linear, np.multiply(count, sign * each, out=count), out=count)
        return self.linear + sign * top_sums(self.moves, sign, False, others)

    def matrix(self) -> sp.csr_array:
        """Return the symmetric M for which x is worth base + xᵀMx: four times the paper's P."""
        step = sp.diags_array(self.step)
        return sp.csr_array(sp.diags_array(self.linear) - step @ to_scipy(self.graph) @ step)

    def work_among(self, moves: Mask | None = None) -> float:
        """Estimate the entries of the graph among some moves, or among all. O(n).

        It assumes that the moves' edges lead to each other as often as they would at random.
        """
        degree = np.diff(self.adjacency.indptr)
        if moves is None:
            return float(degree.sum()) * (4 if self.has_twins else 1)
        ends = dot(degree, moves[::2] * 1.0 + moves[1::2] if self.has_twins else moves * 1.0)
        return ends**2 / max(self.adjacency.entries, 1)

    def graph_among(self, moves: Ints) -> csr.Graph:
        """Return the graph that joins the listed moves, which must be in rising order."""
        nodes = moves >> 1 if self.has_twins else moves
        first = np.flatnonzero(np.diff(nodes, prepend=-1))
        nodes = nodes[first]
        graph = self.adjacency.subgraph(nodes)
        if nodes.size == moves.size:
            return graph
        return _split(graph, np.append(first, moves.size), self.twin_bond[nodes])

    def restrict(self, free: Mask, made: Mask | None = None) -> "BinaryProblem":
        """Return the problem over the `free` moves, with those in `made` made and no others."""
        kept = np.flatnonzero(free)
        made = self.no_moves() if made is None else made
        budget = self.budget.remaining(kept, made)
        if budget.fits(np.ones(kept.size, bool)):
            budget = Budget.unlimited(np.ones(kept.size, bool))
        gain = self.gains(made)
        linear, base = gain[kept], self.value_from(made, gain[made])
        del gain
        return replace(
            self,
            adjacency=InMemory(self.graph_among(kept)),
            step=self.step[kept],
            linear=linear,
            budget=budget,
            base=base,
            is_max_cut=self.is_max_cut
            and not ((np.diff(self.adjacency.indptr) > 0) & (self.step != 0) & ~free).any(),
            twin_bond=np.empty(0),
            origin=kept if self.origin is None else self.origin[kept],
            fixed=self.expand(made),
            colours=None if self.colours is None else np.searchsorted(kept, self.colours),
        )

    def with_terms(
        self, base: float, linear: Floats, pairs: tuple[Ints, Ints, Floats], budget: Budget
    ) -> "BinaryProblem":
        """Return a problem over new moves, whose values are on the same grid as these.

        `pairs` holds the two moves and the value of each interaction. Repeated pairs add up.
        """
        first, second, interaction = pairs
        ends = np.minimum(first, second), np.maximum(first, second)
        upper = sp.csr_array((interaction / -2, ends), (linear.size,) * 2)
        matrix = sp.csr_array(upper + upper.T)
        matrix.eliminate_zeros()
        matrix.sort_indices()
        arrays = matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), matrix.data
        scales = self.grid, self.rounding_error, self.is_max_cut
        return BinaryProblem(
            InMemory(csr.Graph(*arrays)), np.ones(linear.size), linear, budget, base, *scales
        )

    def coloured(self) -> "BinaryProblem":
        """Return the same problem with its moves sorted by colour, and then by falling degree.

        Moves of one colour share no edge, so threads can update them at once. Rows of like length
        follow each other, which lets the processor predict where each loop ends.
        """
        require_copy(self.adjacency, self.pass_work, self.size)
        colour = np.zeros(self.size, np.uint32)
        order = np.argsort(-np.diff(self.graph.indptr), kind="stable")
        colour_greedily(self.graph, order, colour)
        order = order[np.argsort(colour[order], kind="stable")]
        return replace(
            self,
            adjacency=InMemory(csr.Graph(*permuted(self.graph, order))),
            step=self.step[order],
            linear=self.linear[order],
            budget=self.budget.select(order),
            origin=self.numbers()[order],
            fixed=self.expand(self.no_moves()),
            colours=np.cumsum(np.bincount(colour)),
        )

    def affordable(self) -> "BinaryProblem":
        """Return the problem with finite costs only, and with a graph that joins its moves."""
        useful = self.budget.affordable
        if self.has_twins:
            return self.restrict(useful & (self.step != 0))
        return self if useful.all() else self.restrict(useful)

    def unbudgeted(self) -> "BinaryProblem":
        """Return the problem with every move free if that has the same optimum, or else itself.

        That is so when all moves fit. In a max-cut problem, half of their cost is enough, since
        `cheaper_sides` then brings any choice within the budget.
        """
        budget = self.budget
        if budget.has_quotas or budget.cost.sum() > (1 + self.is_max_cut) * budget.capacity:
            return self
        return replace(self, budget=Budget.unlimited(~self.no_moves()))

    def cheaper_sides(self, chosen: Mask) -> Mask:
        """Return an equally good max-cut choice that makes the cheaper side of each component's
        cut.
        """
        label = np.zeros(self.size, np.int64)
        csr.components(self.graph, label)
        saving = np.bincount(label, np.where(chosen, self.budget.cost, -self.budget.cost))
        return chosen ^ (saving > 0)[label]

    def numbers(self) -> Ints:
        """Return each move's number in the problem that this one was restricted from."""
        return np.arange(self.size) if self.origin is None else self.origin

    def expand(self, chosen: Mask) -> Mask:
        """Translate a choice to the problem that this one was restricted from, as a new array."""
        if self.fixed is None:
            return chosen.copy()
        whole = self.fixed.copy()
        whole[self.origin] = chosen
        return whole

    def project(self, whole: Mask) -> Mask:
        """Undo `expand`: keep the moves of a choice that are free here. They may not fit."""
        return whole.copy() if self.origin is None else whole[self.origin]

    def typical(self, values: Floats) -> float:
        """Return the mean absolute value, raised above the rounding error so that it can divide."""
        return max(float(np.abs(values).mean()) if values.size else 0.0, self.rounding_error) or 1.0

    def pad(self, bound: float) -> float:
        """Raise a computed bound by enough to cover its rounding errors."""
        return bound + self.rounding_error + _RELATIVE_ERROR * abs(bound - self.base)

    def round_down(self, bound: float) -> float:
        """Return the largest value on the grid that does not pass `bound`."""
        if not self.grid or not math.isfinite(bound):
            return bound
        return self.base + self.grid * math.floor((self.pad(bound) - self.base) / self.grid)


class Reformulation(NamedTuple):
    """A problem over other moves whose optimum is at least that of the one that it replaces."""

    problem: BinaryProblem
    to_original: Callable[[Mask], Mask]
    """Translates a choice that fits into one that fits the replaced problem."""
    from_original: Callable[[Mask], Mask]
    """Translates a choice the other way, into one that is about as good."""


def _split(graph: csr.Graph, first: Ints, bond: Floats) -> csr.Graph:
    """Return the graph in which node i is replaced by the moves first[i] to first[i + 1] - 1."""
    twins = np.diff(first)
    entries = int(dot(twins, csr.multiply(csr.unweighted(graph), twins * 1.0, False) + twins - 1))
    memory.require(12 * entries + BYTES_PER_MOVE * first[-1], "mode='continuous'")
    indices, weights = np.empty(entries, np.uint32), np.empty(entries)
    return csr.Graph(split_nodes(graph, first, bond, indices, weights), indices, weights)
