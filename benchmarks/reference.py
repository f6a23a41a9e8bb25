"""Values to meet, in η/4 except for balance, and the graphs that they belong to."""

import os
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import fastdiv as fd
from fastdiv.datasets.catalogue import files_of
from fastdiv.datasets.download import locate
from fastdiv.datasets.facebook import campuses


class Printed(NamedTuple):
    """A row of Matakos and Gionis's tables. Their "0.1n, 0.2n, n" were really these budgets."""

    dataset: str
    k: int
    optimum: float
    sdp: float
    sdp_bound: float
    glover: float
    glover_bound: float
    i_greedy: float
    s_greedy: float
    gerschgorin: float
    eigenvalue: float
    rows: float


class Known(NamedTuple):
    """One greedy pass, the best of long annealing runs and of peers, and independent bounds."""

    dataset: str
    k: int
    greedy: float
    best: float
    lp_bound: float
    sdp_bound: float | None


class Middle(NamedTuple):
    """The best known value at a budget where neither simple bound is tight."""

    dataset: str
    mode: str
    k: int
    best: float


class Balanced(NamedTuple):
    """The best known value and an independent bound, with at most half the budget for each side."""

    dataset: str
    k: int
    best: float
    bound: float


class Sided(NamedTuple):
    """With three or more sides: the best known value, and the best independent bound."""

    dataset: str
    k: int
    best: float
    bound: float
    proved: bool = False


class Mixed(NamedTuple):
    """The best known mean balance and an independent bound, without weights or direction."""

    dataset: str
    k: int
    best: float
    bound: float

    @property
    def gap(self):
        """The gap to meet."""
        return max(1 - self.best / self.bound, 1e-4)


class Cut(NamedTuple):
    """The published best cut, and the least that 5 s must reach."""

    dataset: str
    best: float
    least: float


PAPER = [
    Printed("karate", 4, 46, 46, 46.43, 46, 52.28, 46, 46, 122, 63.62, 57),
    Printed("karate", 9, 56, 56, 59.13, 54, 69.05, 56, 51, 262, 130.63, 83),
    Printed("karate", 33, 61, 61, 63.48, 52, 78, 57, 51, 934, 452.32, 145),
    Printed("books", 10, 207, 207, 207.81, 207, 235.9, 207, 207, 535, 297.6, 245),
    Printed("books", 20, 264, 262, 272.26, 249, 330.01, 264, 248, 1035, 560.2, 387),
    Printed("books", 104, 309, 306, 318.43, 267, 447, 298, 253, 5235, 2766.04, 857),
]
REAL = [
    Known("blogs", 12, 3884, 3884, 3884, None),
    Known("blogs", 122, 9975, 9986, 11035.5, 10112.3),
    Known("blogs", 1222, 11030, 11587, 16714, 11680.7),
    Known("gun_control", 10, 4574, 4574, 4577.2, None),
    Known("gun_control", 109, 11396, 11918, 13773, 12556.2),
    Known("gun_control", 1092, 14800, 16100, 22471, 16202.3),
    Known("debate", 46, 23038, 23038, 23038, None),
    Known("debate", 469, 64187, 64196, 66265.2, 64273.4),
    Known("debate", 4697, 66799, 67145, 94497, 67482.5),
    Known("retweets", 184, 20887, 20892, 20892, None),
    Known("retweets", 1847, 36197, 36961, 38784.5, 37555.7),
    Known("retweets", 18470, 39281, 41185, 48053, 41584.9),
    Known("github", 377, 149188, 149188, 149188, None),
    Known("github", 3770, 197502, 200421, 215102.1, 204717.4),
    Known("github", 37700, 210918, 220996, 289003, 223405.5),
]
MIDDLE = [
    Middle("blogs", "flip", 61, 7942),
    Middle("blogs", "flip", 122, 9986),
    Middle("blogs", "flip", 244, 11042),
    Middle("gun_control", "flip", 54, 8829),
    Middle("gun_control", "flip", 109, 11918),
    Middle("gun_control", "flip", 218, 14672),
    Middle("debate", "flip", 234, 53485),
    Middle("debate", "flip", 469, 64196),
    Middle("debate", "flip", 939, 66670),
    Middle("retweets", "flip", 923, 33072),
    Middle("retweets", "flip", 1847, 36961),
    Middle("retweets", "flip", 3694, 39587),
    Middle("github", "flip", 1885, 186878),
    Middle("github", "flip", 3770, 200421),
    Middle("github", "flip", 7540, 213213),
    Middle("facebook", "flip", 793, 834239),
    Middle("facebook", "flip", 7938, 1518176),
    Middle("blogs", "continuous", 122, 6673.01),
    Middle("gun_control", "continuous", 109, 7292.14),
    Middle("retweets", "continuous", 1847, 28153.4),
]
QUOTAS = [
    Balanced("blogs", 60, 7891, 7892),
    Balanced("gun_control", 54, 7410, 7410),
    Balanced("retweets", 184, 20824, 20824),
    Balanced("github", 376, 135381, 135410.2),
    Balanced("facebook", 792, 808745, 809008),
]
SIDES = [
    Sided("books-3", 1, 94, 94, proved=True),
    Sided("books-3", 3, 136, 136, proved=True),
    Sided("books-3", 10, 246, 246.1, proved=True),
    Sided("mps", 6, 6727, 6727, proved=True),
    Sided("mps", 18, 8816, 8819.1),
    Sided("mps", 58, 13094, 13114),
    Sided("lastfm", 76, 9001, 9001, proved=True),
    Sided("lastfm", 229, 13634, 13634, proved=True),
    Sided("lastfm", 762, 20615, 20627.5),
    Sided("pages", 225, 54484, 54546.7),
    Sided("pages", 674, 80409, 80655.4),
    Sided("pages", 2247, 118133, 119619.7),
    Sided("facebook-5", 79, 1511494, 1511539),
    Sided("facebook-5", 794, 1665740, 1666747),
    Sided("facebook-5", 2382, 1876854, 1882674.5),
]
BALANCE = [
    Mixed("blogs", 12, 0.521423, 0.521424),
    Mixed("blogs", 37, 0.693449, 0.693463),
    Mixed("blogs", 122, 0.897542, 0.897673),
    Mixed("gun_control", 11, 0.457498, 0.457499),
    Mixed("gun_control", 109, 0.835416, 0.835573),
    Mixed("debate", 47, 0.575267, 0.575268),
    Mixed("debate", 141, 0.737291, 0.737313),
    Mixed("retweets", 185, 0.483051, 0.483052),
    Mixed("retweets", 554, 0.667188, 0.667189),
    Mixed("retweets", 1847, 0.867152, 0.867419),
    Mixed("github", 38, 0.583296, 0.583297),
    Mixed("github", 377, 0.735246, 0.735284),
    Mixed("github", 1131, 0.807103, 0.807710),
    Mixed("github", 3770, 0.904640, 0.940769),
    Mixed("facebook", 79, 0.451163, 0.451171),
    Mixed("facebook", 794, 0.534918, 0.534933),
    Mixed("facebook", 2382, 0.647791, 0.647809),
    Mixed("facebook", 7939, 0.853309, 0.855859),
    Mixed("mps", 6, 0.443058, 0.443059),
    Mixed("mps", 18, 0.529364, 0.530508),
    Mixed("lastfm", 76, 0.263037, 0.263047),
    Mixed("lastfm", 229, 0.356739, 0.356796),
]
THREE_CUTS = {"G1.txt": 15165, "G22.txt": 17169, "G55.txt": 12432}
SMALLER = ("blogs", "gun_control", "debate", "retweets", "github")
MAXCUT = [
    Cut("G1.txt", 11624, 11624),
    Cut("G11.txt", 564, 564),
    Cut("G14.txt", 3064, 3064),
    Cut("G22.txt", 13359, 13359),
    Cut("G55.txt", 10299, 10294),
    Cut("g05_60.0", 536, 536),
    Cut("g05_80.0", 929, 929),
    Cut("pm1s_80.0", 79, 79),
    Cut("pm1s_100.0", 127, 127),
]


def row_id(row):
    if getattr(row, "mode", "flip") != "flip":
        return f"{row.dataset}-{row.k}-{row.mode}"
    return f"{row.dataset}-{row.k}" if hasattr(row, "k") else row.dataset


@cache
def graph(name):
    """A data set, a synthetic stand-in, or a max-cut file in the FASTDIV_DATA folder."""
    if name in ("twitter", "elections"):
        return fd.datasets.synthetic(name)
    if name in (cut.dataset for cut in MAXCUT):
        return fd.read(Path(os.environ.get("FASTDIV_DATA", ".")) / "maxcut" / name, exposure=1)
    if name == "books-3":
        return fd.read(locate(files_of("books")[0]), exposure="value", sides="all", node_id="id")
    if name == "facebook-5":
        return campuses([locate(file) for file in files_of("facebook")], range(2005, 2010))
    if name.startswith("facebook-"):  # Each class year is split at random into synthetic sides.
        five, each = graph("facebook-5"), int(name.removeprefix("facebook-")) // 5
        part = np.random.default_rng(0).integers(each, size=five.n_nodes)
        return five.replace(exposure=each * five.exposure.astype(int) + part, sides="all")
    return fd.datasets.load(name)


def for_mode(net, mode):
    """Continuous mode needs fractions: node i gets its side times (1 + i mod 8) / 8."""
    if mode == "flip":
        return net
    return fd.Network(net.to_scipy(), net.exposure * (1 + np.arange(net.n_nodes) % 8) / 8)
