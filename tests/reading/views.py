"""A Network as plain values, to compare with what a file says."""


def edges(net):
    """Each edge's weight, by its two ids in sorted order."""
    ids, matrix = net.nodes.tolist(), net.to_scipy().tocoo()
    entries = zip(matrix.row, matrix.col, matrix.data.tolist(), strict=True)
    return {(ids[i], ids[j]): weight for i, j, weight in entries if ids[i] < ids[j]}


def exposures(net):
    return dict(zip(net.nodes.tolist(), net.exposure.tolist(), strict=True))
