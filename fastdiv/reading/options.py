"""The options of `read`, their types, and the checks on them."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any, Literal, get_args

import pyarrow as pa

from fastdiv.errors import InputError, check_choice, show
from fastdiv.graph import argument_types as types
from fastdiv.graph import feeds, labels, matrices, spelling
from fastdiv.graph.numbers import RESPONSES, is_number

ROW_ORDER = "row_order"  # as `node_id`: the values go to the nodes in order


def find_name(names: Collection[str], wanted: str | int) -> str | None:
    """Find the one name that is meant: exactly, in any case, or without its folder and suffix."""
    paths, text = {name: PurePosixPath(name.casefold()) for name in names}, str(wanted).casefold()
    exact = [name for name in names if name == str(wanted)]
    loose = [name for name, path in paths.items() if text in (str(path), path.name, path.stem)]
    return found[0] if len(found := exact or loose) == 1 else None


@dataclass(frozen=True)
class Options:
    """The keywords of `read`, with its defaults. They are checked when the object is made."""

    nodes: "types.Input | None" = None
    exposure: types.NodeValues | None = None
    sides: types.Sides | None = None
    cost: types.NodeValues | None = None
    weight: str | None = spelling.ANY_WEIGHT
    default_weight: float | None = None
    duplicates: types.Duplicates | None = None
    format: types.FormatName | None = None
    missing: types.Missing = "error"
    rescale: tuple[float, float] | None = None
    source: str | None = None
    target: str | None = None
    node_id: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    header: bool | None = None
    quotes: bool | None = None
    as_written: bool = False
    network: str | int | None = None
    acceptance: types.NodeValues | None = None
    max_shift: types.NodeValues | None = None
    na_values: str | float | Collection[str | float] | None = None
    attributes: "types.AttributesLike | None" = None
    feed: types.Feed | None = None
    known: tuple[pa.Array, ...] = ()  # not a keyword: columns that may hold the user's node ids

    def __post_init__(self) -> None:
        matrices.check_duplicates(self.duplicates)
        check_choice("missing", self.missing, get_args(types.Missing))
        feeds.check_feed(self.feed)
        if self.format is not None:
            check_choice("format", self.format, get_args(types.FormatName))
        for names, (is_valid, rule) in _RULES.items():
            for name in names.split():
                if (value := getattr(self, name)) is not None and not is_valid(value):
                    raise InputError(f"{name}={show(value)} must be {rule}")
        if (self.source is None) != (self.target is None):
            raise InputError("source= and target= go together; pass both")
        if self.sides is not None:
            labels.check_sides(self.sides)
            self.refuse(["rescale"], "sides= turns the values into exposures already")
        if labels.is_nominal(self.sides) and self.missing == "neutral":
            raise InputError("with such sides=, no side is neutral; pass missing='drop'")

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

    @property
    def is_literal(self) -> bool:
        """Whether the user has said that no cell other than `na_values` stands for none."""
        return self.as_written or (self.na_values is not None and not self.na_cells)

    def refuse(self, names: Iterable[str], reason: str) -> None:
        """Raise if any of the named options was given."""
        for name in names:
            value, default = getattr(self, name), getattr(Options, name)
            if value is not default and not (isinstance(value, str) and value == default):
                raise InputError(f"{name}= does not apply: {reason}; leave it out")


def _listed(value: Any) -> list[object]:
    is_one = not isinstance(value, Collection) or isinstance(value, str | bytes | Mapping)
    return [value] if is_one else list(value)


def _is_encoding(name: str) -> bool:
    try:
        return bool("a".encode(name))
    except (LookupError, TypeError, ValueError):
        return False


def _is_scale(ends: Sequence[float]) -> bool:
    pair = isinstance(ends, tuple | list) and len(ends) == 2 and all(map(is_number, ends))
    return pair and 0 < abs(ends[1] - ends[0]) < math.inf


_DELIMITERS = [chr(code) for code in range(1, 128) if chr(code) not in '"\r\n']
# The test that each option must pass unless it is None, and what the error says it must be.
_RULES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "weight source target node_id": (lambda x: isinstance(x, str), "a name, such as 'column3'"),
    "header quotes as_written": (lambda flag: isinstance(flag, bool), "True or False"),
    "default_weight": (lambda weight: is_number(weight) and abs(weight) < math.inf, "a number"),
    "network": (lambda name: isinstance(name, str | int), "a name or a number"),
    "delimiter": (_DELIMITERS.__contains__, "one ASCII character, or ' ' for spaces and tabs"),
    "decimal": (lambda mark: mark in (".", ","), "'.' or ','"),
    "encoding": (_is_encoding, "the name of an encoding, such as 'cp1251'"),
    "rescale": (_is_scale, "the two ends of a scale, as in (1, 7)"),
    "na_values": (lambda x: all(isinstance(c, str) or is_number(c) for c in _listed(x)), "cells"),
}
