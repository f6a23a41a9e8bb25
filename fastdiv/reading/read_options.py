"""The options of `read`, their types, and the checks on them."""

import math
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias, get_args

from fastdiv.errors import InputError, check_choice, show
from fastdiv.graph.argument_types import AttributesLike, Feed, NodeValues, Sides
from fastdiv.graph.feeds import check_feed
from fastdiv.graph.labels import check_sides, is_nominal
from fastdiv.graph.numbers import RESPONSES, is_number

if TYPE_CHECKING:
    import pandas as pd

    from fastdiv.reading.tables.table import Column


class ArrowStream(Protocol):
    """A table with the Arrow stream interface, as those of polars, DuckDB and pyarrow have."""

    def __arrow_c_stream__(self) -> object: ...


PathLike: TypeAlias = str | os.PathLike[str]
Input: TypeAlias = "PathLike | Sequence[PathLike] | pd.DataFrame | ArrowStream"
Duplicates = Literal["max", "sum"]
Missing = Literal["error", "drop", "neutral"]
Shape = Literal["edges", "matrix", "adjlist", "pairs"]
FormatName = Literal[
    Shape, "parquet", "mtx", "gset", "gml", "graphml", "gexf", "pajek", "json", "npz", "mat"
]


def find_name(names: Collection[str], wanted: str | int) -> str | None:
    """Find the one name that is meant: exactly, in any case, or without its folder and suffix."""
    forms: tuple[Callable[[str], str], ...] = (
        str,
        str.casefold,
        lambda name: PurePosixPath(name.casefold()).name,
        lambda name: PurePosixPath(name.casefold()).stem,
    )
    for form in forms:
        text = str(wanted) if form is str else str(wanted).casefold()
        if len(found := [name for name in names if form(name) == text]) == 1:
            return found[0]
    return None


@dataclass(frozen=True)
class Options:
    """The keywords of `read`, with its defaults. They are checked when the object is made."""

    nodes: "Input | None" = None
    exposure: NodeValues | None = None
    sides: Sides | None = None
    cost: NodeValues | None = None
    weight: str | None = "weight"
    duplicates: Duplicates = "max"
    format: FormatName | None = None
    missing: Missing = "error"
    rescale: tuple[float, float] | None = None
    source: str | None = None
    target: str | None = None
    node_id: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    header: bool | None = None
    network: str | int | None = None
    acceptance: NodeValues | None = None
    max_shift: NodeValues | None = None
    na_values: str | float | Collection[str | float] | None = None
    attributes: "AttributesLike | None" = None
    feed: Feed | None = None
    known: "tuple[Column, ...]" = ()  # not a keyword: columns that may hold the user's node ids

    def __post_init__(self) -> None:
        check_choice("duplicates", self.duplicates, get_args(Duplicates))
        check_choice("missing", self.missing, get_args(Missing))
        check_feed(self.feed)
        for name, (is_valid, rule) in _RULES.items():
            if (value := getattr(self, name)) is not None and not is_valid(value):
                raise InputError(f"{name}={show(value)} must be {rule}")
        if (self.source is None) != (self.target is None):
            raise InputError("source= and target= go together; pass both")
        if self.sides is not None:
            check_sides(self.sides)
            if self.rescale is not None:
                raise InputError("sides= and rescale= both turn values into exposures; pass one")
            if is_nominal(self.sides) and self.missing == "neutral":
                raise InputError(
                    "missing='neutral' does not apply to sides='all' or a list, as no side is "
                    "neutral; pass missing='drop'"
                )

    @property
    def node_columns(self) -> list[str]:
        """The columns or attributes of the nodes that the options ask for by name."""
        values = (getattr(self, name) for name in ("exposure", "cost", *RESPONSES))
        return [value for value in values if isinstance(value, str)]

    @property
    def na_cells(self) -> list[str]:
        """`na_values` as the text of cells, in which 9.0 is "9"."""
        cells = _listed(() if self.na_values is None else self.na_values)
        return [c.strip() if isinstance(c, str) else str(c).removesuffix(".0") for c in cells]

    def refuse(self, names: Iterable[str], reason: str) -> None:
        """Raise if any of the named options was given."""
        for name in names:
            value, default = getattr(self, name), getattr(Options, name)
            if value is not default and not (isinstance(value, str) and value == default):
                raise InputError(f"{name}= does not apply: {reason}; leave it out")


def _listed(value: object) -> list[object]:
    if isinstance(value, Collection) and not isinstance(value, str | bytes | Mapping):
        return list(value)
    return [value]


def _is_encoding(name: str) -> bool:
    try:
        return bool("a".encode(name))
    except (LookupError, TypeError, ValueError):
        return False


def _is_scale(ends: Sequence[float]) -> bool:
    pair = isinstance(ends, tuple | list) and len(ends) == 2 and all(map(is_number, ends))
    return pair and 0 < abs(ends[1] - ends[0]) < math.inf


# The test that each option must pass unless it is None, and what the error says it must be.
_RULES: dict[str, tuple[Callable[[Any], bool], str]] = {
    **dict.fromkeys(
        ("weight", "source", "target", "node_id"),
        (lambda name: isinstance(name, str), "a column's name; 'column3' names the third"),
    ),
    "network": (lambda name: isinstance(name, str | int), "a name or a number"),
    "header": (lambda flag: isinstance(flag, bool), "True, False or None"),
    "delimiter": (
        lambda c: isinstance(c, str) and len(c) == 1 and c.isascii() and c not in '"\r\n\0',
        "one ASCII character, such as ';', a tab, or ' ' for any run of spaces and tabs",
    ),
    "decimal": (lambda mark: mark in (".", ","), "'.' or ','"),
    "encoding": (_is_encoding, "the name of an encoding, such as 'cp1251'"),
    "rescale": (_is_scale, "the two ends of a scale, as in (1, 7)"),
    "na_values": (
        lambda cells: all(isinstance(c, str) or is_number(c) for c in _listed(cells)),
        "a list of words or numbers, as in ['NA', -9]",
    ),
}
