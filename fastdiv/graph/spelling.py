"""Compare the names of columns and attributes, however a tool spells them."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from fastdiv.errors import examples, warn
from fastdiv.kernels.arrays import Floats

WEIGHTS = ("weight", "weights", "edgeweight")

_TYPE = "(?:double|float|int|integer|long|short|byte|number|numeric|real|string|boolean)"
# Neo4j writes "weight:double" and "person:ID(User)", and Pajek names a partition "party.clu".
_ANNOTATION = re.compile(
    rf"(?<=\w)(?:: ?(?:{_TYPE}|id(?:\(.*\))?)| ?\({_TYPE}\)|\.clu|\.vec)$", re.IGNORECASE
)


def fold(name: str) -> str:
    """Return a name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def bare(name: str) -> str:
    """Return a folded name, without the type that a tool has added to it."""
    return fold(_ANNOTATION.sub("", name))


def words(name: str) -> list[str]:
    """Return the words of a name such as "startTime" or "start_time", in lower case."""
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]


def pick_weights(
    names: Iterable[str], numbers: Callable[[str], Floats | None], origin: str
) -> str | None:
    """Find the name that spells "weight": of several, the first whose values are not all ones.

    `numbers` gives the values under a name, with NaN for a blank, or None if they are no numbers.
    """
    spelled = sorted(
        (name for name in names if bare(name) in WEIGHTS),
        key=lambda name: (name != "weight", WEIGHTS.index(bare(name))),
    )
    if len(spelled) < 2 or numbers(spelled[0]) is None:
        return next(iter(spelled), None)
    found = {
        name: np.where(np.isnan(values), 1, values)
        for name in spelled
        if (values := numbers(name)) is not None and not np.isnan(values).all()
    }
    # Gephi writes a weight of 1 beside the user's own attribute.
    best = next((name for name, values in found.items() if (values != 1).any()), spelled[0])
    if best in found and any((values != found[best]).any() for values in found.values()):
        warn(
            f"{origin} has different weights under {examples(found)}; those of {best!r} are used. "
            "Pass weight= to choose."
        )
    return best
