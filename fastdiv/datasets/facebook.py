"""Five campuses of Facebook100 as one graph, with no edge between two campuses."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from fastdiv.network import Network, assemble, data_of

_YEAR_COLUMN = 5  # The column of `local_info` that holds the class year, or 0 if it is unknown.
_FIRST_YEAR_AT_PLUS = 2008  # Classes from this year on get the exposure +1, earlier ones -1.


def campuses(paths: Sequence[Path], years: range | None = None) -> Network:
    """Read the campuses' .mat files, and return their disjoint union.

    People of unknown year are dropped, and then those left without a friend. A node's id is its
    campus and its row in that campus's matrix, as in "Harvard1:17".

    With `years`, each of those is a side. The first and the last take the classes beyond them too.
    """
    from scipy.io import loadmat

    blocks, classes, ids = [], [], []
    for path in paths:
        content = loadmat(path)
        matrix, year = sp.csr_array(content["A"]), content["local_info"][:, _YEAR_COLUMN]
        known = year != 0
        keep = np.flatnonzero(known & (matrix @ known > 0))
        blocks.append(matrix[keep][:, keep])
        classes.append(year[keep])
        ids += [f"{path.stem}:{row}" for row in keep]
    year, notes = np.concatenate(classes), [f"a disjoint union of {len(paths)} campuses"]
    if years:
        net = Network(sp.block_diag(blocks, "csr"), year.clip(years[0], years[-1]), sides=years)
    else:
        net = Network(
            sp.block_diag(blocks, "csr"), np.where(year >= _FIRST_YEAR_AT_PLUS, 1.0, -1.0)
        )
        notes.append(
            f"sides: the classes of {_FIRST_YEAR_AT_PLUS} and later are +1, earlier ones -1"
        )
    return assemble(*data_of(net).stored()._replace(nodes=np.array(ids, object), notes=notes))
