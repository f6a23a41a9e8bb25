"""Show labelled rows as plain text for a terminal and as HTML for a notebook."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # The command imports this module before it needs NumPy.
    from fastdiv.kernels.arrays import Floats

Rows = Sequence[tuple[str, str]]


def number(value: float) -> str:
    """Write whole and large numbers in full, and others to seven significant digits."""
    whole = (float(value).is_integer() or abs(value) >= 1e6) and abs(value) < 1e15
    return f"{round(value):,}" if whole else f"{value:,.7g}"


def percent(share: float) -> str:
    """Write a share as a percentage with two significant digits, which is never rounded to 0."""
    if 0 < share < 1e-5:
        return "<0.001%"
    return f"{100 * share:.2g}%" if share < 0.1 else f"{share:.0%}"


def span(values: "Floats") -> str:
    """Describe the range of an array's values."""
    low, high = number(values.min()), number(values.max())
    return f"{low} each" if low == high else f"{low} to {high}"


def group_name(label: object) -> str:
    """Write a group's label. None stands for the nodes that have no label."""
    return "(no value)" if label is None else str(label)


def neutral_name(label: str | None) -> str:
    """Name the nodes whose exposure is 0, with the user's own label for them if there is one."""
    return "neutral" if (label or "neutral").lower() == "neutral" else f"{label} (neutral)"


def printable(text: str) -> str:
    """Escape control characters, so that users' text cannot steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


class Summarised(ABC):
    """A base class that gives an object both summaries, from a title and labelled rows."""

    @abstractmethod
    def _title(self) -> str: ...

    @abstractmethod
    def _rows(self) -> Rows: ...

    def __repr__(self) -> str:
        rows = self._rows()
        width = max(len(label) for label, _ in rows)
        lines = (f"  {label:<{width}}  {printable(text)}" for label, text in rows)
        return "\n".join([self._title(), *lines])

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        body = "".join(
            f"<tr><th {left}>{escape(label)}</th><td {left}>{escape(text)}</td></tr>"
            for label, text in self._rows()
        )
        return f"<table><caption {left}>{escape(self._title())}</caption>{body}</table>"
