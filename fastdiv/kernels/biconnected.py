"""Split a graph into its biconnected blocks (Hopcroft and Tarjan 1973)."""

import numpy as np

from fastdiv.kernels.arrays import Ints
from fastdiv.kernels.csr import Graph
from fastdiv.kernels.jit import allocating_kernel


@allocating_kernel
def find_blocks(graph: Graph, block: Ints, head: Ints) -> int:
    """Number the blocks from the root of each component down, and return their count. O(m).

    Block b consists of the node head[b] and of the nodes i with block[i] == b. Its head is a root,
    whose own number is -1, or belongs to an earlier block.
    """
    n = block.size
    rank, low, parent, order = np.full((4, n), -1)
    entry, visited = graph.indptr[:-1].copy(), 0
    for root in range(n):
        i = root if rank[root] < 0 else -1
        while i >= 0:
            if rank[i] < 0:
                rank[i] = low[i] = visited
                order[visited] = i
                visited += 1
            if entry[i] == graph.indptr[i + 1]:
                if parent[i] >= 0:
                    low[parent[i]] = min(low[parent[i]], low[i])
                i = parent[i]
                continue
            j = int(graph.indices[entry[i]])
            entry[i] += 1
            if rank[j] < 0:
                parent[j], i = i, j
            else:
                low[i] = min(low[i], rank[j])
    count = 0
    for i in order:
        if parent[i] < 0:
            block[i] = -1
        elif low[i] >= rank[parent[i]]:  # Nothing below node i reaches past its parent.
            block[i], head[count] = count, parent[i]
            count += 1
        else:
            block[i] = block[parent[i]]
    return count
