"""Simulated annealing of a problem with several sides, with the limits as an augmented Lagrangian.

A table holds each node's score for each side, so a change of side touches two numbers for each
neighbour. A visit adds Gumbel noise to the scores and takes the highest side, which is a draw from
the Boltzmann distribution. Spending has a price that follows it, as in `anneal`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastdiv.kernels.arrays import Floats, Ints
from fastdiv.kernels.csr import Graph, row, weight
from fastdiv.kernels.jit import helper, kernel
from fastdiv.kernels.lanes import Lanes, load, positive, total, zeros
from fastdiv.kernels.records import record
from fastdiv.kernels.side_scores import Sides

BLOCK = 8
"""Sides are taken in blocks of this many, which fill an AVX2 register."""

EXCESS, PRICE = range(2)
"""The columns of `Chain.ledger`."""

_DRIFT = 8  # A node goes between two equally good sides in one sweep of so many, as that is dear.


@record
class Chain(NamedTuple):
    """One run of annealing. The unit of cost is the amount by which spending may stray."""

    side: Sides
    home: Sides
    table: NDArray[np.float32]  # The scores, in rows that are padded with -inf to whole blocks.
    blocks: Lanes  # The same memory, with one block in each row.
    gumbel: Lanes  # Random blocks. Their number is a power of two.
    scale: float  # What a unit of weight within a side loses, in the unit of the scores.
    size: Floats  # Each node's cost.
    group: Ints  # Empty without quotas.
    ledger: Floats  # A row for each quota, and a last one for the budget.


@helper
def charge(ledger: Floats, line: int, extra: float, temperature: Any) -> float:
    """Return the price of a unit of cost, halfway between the old excess and the new one."""
    return max(ledger[line, PRICE] + temperature * (ledger[line, EXCESS] + 0.5 * extra), 0.0)


@helper
def update_prices(ledger: Floats, temperature: Any) -> None:
    """Do the update of the multipliers, damped by going only halfway."""
    for line in range(len(ledger)):
        ledger[line, PRICE] = 0.5 * (ledger[line, PRICE] + charge(ledger, line, 0.0, temperature))


@kernel
def sweeps(graph: Graph, chain: Chain, offsets: Ints, temperatures: Floats) -> None:
    """Visit every node once at each temperature. O(n sides + the changed nodes' degrees) a sweep.

    Each sweep reads `gumbel` from its own offset. The outcome may be over budget.
    """
    table, gumbel, ledger, overall = chain.table, chain.gumbel, chain.ledger, len(chain.ledger) - 1
    count, last = np.uint64(table.shape[1] // BLOCK), np.uint64(gumbel.shape[0] - 1)
    block, scale = np.uint64(BLOCK), np.float32(chain.scale)
    for sweep in range(temperatures.size):
        temperature, offset = np.float32(temperatures[sweep]), np.uint64(offsets[sweep])
        for i in range(np.uint64(chain.side.size)):
            old, home, first = np.uint64(chain.side[i]), np.uint64(chain.home[i]), i * count
            extra = chain.size[i] if old == home else -chain.size[i]
            price = charge(ledger, overall, extra, temperature)
            if chain.group.size:
                price += charge(ledger, chain.group[i], extra, temperature)
            luck, paid = offset + first, np.float32(price * chain.size[i])
            top = table[i, old] + temperature * gumbel[(luck + old // block) & last, old % block]
            stay = (
                table[i, home] + temperature * gumbel[(luck + home // block) & last, home % block]
            )
            new = old
            if stay + paid >= top:
                new, top = home, stay + paid
            above = zeros(gumbel, BLOCK)
            for b in range(count):
                noise = temperature * load(gumbel, (luck + b) & last, BLOCK)
                above = above + positive(load(chain.blocks, first + b, BLOCK) + noise - top)
            if total(above) > 0:
                for s in range(count * block):
                    noisy = (
                        table[i, s] + temperature * gumbel[(luck + s // block) & last, s % block]
                    )
                    if noisy > top:
                        new, top = np.uint64(s), noisy
            if new == old:
                continue
            if old == home or new == home:
                ledger[overall, EXCESS] += extra
                if chain.group.size:
                    ledger[chain.group[i], EXCESS] += extra
            elif table[i, new] == table[i, old] and luck % np.uint64(_DRIFT):
                continue
            chain.side[i] = new
            for e in row(graph, i):
                j, change = graph.indices[e], scale * np.float32(weight(graph, e))
                table[j, old] += change
                table[j, new] -= change
        update_prices(ledger, temperature)
