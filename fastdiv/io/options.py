"""The options of `read`, checked once."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fastdiv.errors import InputError, check_choice, show
from fastdiv.inputs.labels import check_sides
from fastdiv.inputs.numbers import is_number

FORMATS = ("edges", "parquet", "mtx", "gset", "gml", "graphml", "gexf", "pajek")


@dataclass(frozen=True)
class Options:
    """The keywords of `read`, with its defaults."""

    nodes: Any = None
    exposure: Any = None
    sides: Mapping[Any, float] | None = None
    cost: Any = None
    weight: str | None = "weight"
    duplicates: str = "max"
    format: str | None = None
    missing: str = "error"
    rescale: tuple[float, float] | None = None
    source: str | None = None
    target: str | None = None
    node_id: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None

    def __post_init__(self) -> None:
        check_choice("duplicates", self.duplicates, ("max", "sum"))
        check_choice("missing", self.missing, ("error", "drop", "neutral"))
        if self.format is not None:
            check_choice("format", self.format, FORMATS)
        for name in ("weight", "source", "target", "node_id"):
            if not isinstance(value := getattr(self, name), str | None):
                raise InputError(
                    f"{name}={show(value)} must be a column's name; 'column3' names the third"
                )
        if (self.source is None) != (self.target is None):
            raise InputError("source= and target= go together; pass both")
        if not isinstance(self.header, bool | None):
            raise InputError(f"header={show(self.header)} must be True, False or None")
        if self.sides is not None:
            check_sides(self.sides)
        self._check_text()
        self._check_rescale()

    def _check_text(self) -> None:
        mark = self.delimiter
        if mark is not None and not (
            isinstance(mark, str) and len(mark) == 1 and mark.isascii() and mark not in '"\r\n\0'
        ):
            raise InputError(
                f"delimiter={show(mark)} must be one ASCII character, such as ';', a tab, or ' ' "
                "for any run of spaces and tabs"
            )
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal={show(self.decimal)} must be '.' or ','")
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
            except (LookupError, TypeError, ValueError):
                raise InputError(
                    f"encoding={show(self.encoding)} is unknown; use a name such as 'cp1251'"
                ) from None

    def _check_rescale(self) -> None:
        ends: Any = self.rescale
        if ends is None:
            return
        if not (
            isinstance(ends, tuple | list)
            and len(ends) == 2
            and all(is_number(end) for end in ends)
            and 0 < abs(ends[1] - ends[0]) < math.inf
        ):
            raise InputError(f"rescale={show(ends)} must be the two ends of a scale, as in (1, 7)")
        if self.sides is not None:
            raise InputError("sides= and rescale= both turn values into exposures; pass one")

    def refuse(self, names: tuple[str, ...], reason: str) -> None:
        """Raise if any of the named options was given."""
        for name in names:
            value, default = getattr(self, name), getattr(Options, name)
            if value is not default and not (isinstance(value, str) and value == default):
                raise InputError(f"{name}= does not apply: {reason}; leave it out")
