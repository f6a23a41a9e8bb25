"""The public data sets, each prepared as datasets/README.md describes."""

from dataclasses import replace
from functools import partial

import numpy as np

from fastdiv.datasets.catalogue import NAMES, files_of
from fastdiv.datasets.download import locate
from fastdiv.datasets.facebook import campuses
from fastdiv.datasets.karate import karate
from fastdiv.errors import check_choice
from fastdiv.graph.direction import DROPPED
from fastdiv.network import Network, assemble, data_of, wrap

# Matakos and Gionis drew sides for the 13 neutral books at random. With these ids at +1 and the
# other seven at -1, every bound and optimum in their paper is reproduced.
_NEUTRAL_BOOKS_AT_PLUS = (4, 6, 7, 46, 48, 51)

_SIDE_COLUMNS = {"mps": "party", "lastfm": "target", "pages": "target"}


def load(name: str) -> Network:
    """Load a public social network whose nodes are on two or more sides.

    Karate is built in. The others are read from the folder that the environment variable
    FASTDIV_DATA names. If that is not set, they are downloaded once to the user's cache.

    Parameters
    ----------
    name : str
        One of "karate", "books", "blogs", "retweets", "gun_control", "debate", "github" and
        "facebook", which have two sides; or "mps", "lastfm" and "pages", which have 12, 18 and 4.
        They range from 78 edges (karate) to 3.3 million (facebook).

    Returns
    -------
    Network
        An unweighted network in which every node costs 1. With two sides, the exposures are -1 and
        +1; with more, they are labels.

    Raises
    ------
    InputError
        If the name is unknown, or if a file is missing, cannot be downloaded or has the wrong
        checksum.

    Examples
    --------
    >>> import fastdiv as fd
    >>> net = fd.datasets.load("karate")
    >>> net.n_nodes, net.n_edges
    (34, 78)
    """
    check_choice("name", name, NAMES)
    if name == "karate":
        return karate()
    paths = [locate(file) for file in files_of(name)]
    if name == "facebook":
        return campuses(paths)
    from fastdiv.reading import reader  # pyarrow is slow to import, and karate does without it.

    read = partial(reader.read, duplicates="max")
    if name == "books":
        books = read(paths[0], exposure="value", sides={"c": 1, "l": -1, "n": 0}, node_id="id")
        drawn = np.where(np.isin(books.nodes, _NEUTRAL_BOOKS_AT_PLUS), 1.0, -1.0)
        graph, nodes, exposure, cost = data_of(books).stored()[:4]
        notes = ["sides: conservative is +1, liberal is -1; 13 neutral books were given a side"]
        return assemble(graph, nodes, np.where(exposure == 0, drawn, exposure), cost, notes)
    if name == "blogs":
        net = read(paths[0], exposure="value", node_id="id").largest_component()
    elif name in _SIDE_COLUMNS:
        net = read(paths[0], nodes=paths[1], exposure=_SIDE_COLUMNS[name], sides="all", weight=None)
    else:
        net = read(paths[0], nodes=paths[1])
    data = data_of(net)  # A data set takes no `feed`, so it must not advise that.
    kept = tuple("direction dropped" if note == DROPPED else note for note in data.notes)
    return wrap(Network, replace(data, notes=kept))
