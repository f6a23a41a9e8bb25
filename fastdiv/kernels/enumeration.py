"""The kernel that tries every choice that fits."""

import numpy as np

from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.kernels.csr import row
from fastdiv.kernels.jit import allocating_kernel
from fastdiv.kernels.moves import Moves, coupling


@allocating_kernel
def best_of_all(
    moves: Moves, error: float, joint: Floats, levels: Floats, path: Ints, best: Mask
) -> None:
    """Write the best choice that fits into `best`, by a depth-first search over rising moves.

    A later choice must be better by `error`. `joint` is n by n zeros. `levels` has a row for each
    depth: the later moves' gains, and then the value and the spending. Sums are never undone, so no
    rounding error builds up. O(1) a choice on average, plus O(n) for each that can be extended.
    """
    n = best.size
    for i in range(n):
        levels[0, i] = moves.linear[i]
        for e in row(moves.graph, i):
            joint[i, moves.graph.indices[e]] = -2 * moves.step[i] * coupling(moves, e)
    depth, i, record, left = 0, 0, 0.0, moves.quota.copy()
    while i < n or depth:
        if i == n:
            depth -= 1
            i = path[depth]
            if left.size:
                left[moves.group[i]] += moves.cost[i]
        elif levels[depth, n + 1] + moves.cost[i] <= moves.capacity and (
            not left.size or moves.cost[i] <= left[moves.group[i]]
        ):
            value, path[depth] = levels[depth, n] + levels[depth, i], i
            if value > record + error:
                record = value
                for j in range(n):
                    best[j] = False
                for level in range(depth + 1):
                    best[path[level]] = True
            if depth + 1 < path.size:
                for later in range(np.uint64(i + 1), np.uint64(n)):
                    levels[depth + 1, later] = levels[depth, later] + joint[i, later]
                levels[depth + 1, n] = value
                levels[depth + 1, n + 1] = levels[depth, n + 1] + moves.cost[i]
                depth += 1
                if left.size:
                    left[moves.group[i]] -= moves.cost[i]
        i += 1
