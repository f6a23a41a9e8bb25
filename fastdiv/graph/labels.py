"""Turn users' labels or scores into exposures in [-1, 1]."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import compress
from typing import Any
from unicodedata import normalize

import numpy as np

from fastdiv.errors import InputError, examples, show, warn
from fastdiv.graph.numbers import Where, as_floats, is_number, refuse
from fastdiv.kernels.arrays import Array, Floats, Mask

_BOOLEANS = {"true": 1, "yes": 1, "1": 1, "1.0": 1, "false": 0, "no": 0, "0": 0, "0.0": 0}
_INITIALS = ({"t": 1, "f": 0}, {"y": 1, "n": 0})


def is_missing(value: Any) -> bool:
    if isinstance(value, str):
        return not value.strip()
    try:
        return value is None or bool(value != value)
    except (TypeError, ValueError):  # pandas.NA has no truth value
        return True


def fold_label(label: Any) -> Any:
    if not isinstance(label, str):
        return label
    return normalize("NFC", " ".join(label.split()).casefold())


def label_meaning(label: Any) -> Any:
    """Return one value for 1, "1", "1.0", True and "TRUE", since files give only text."""
    label = fold_label(label)
    if isinstance(label, str) and label != "nan":
        for kind in (int, float):
            with suppress(ValueError):
                return kind(label.replace(",", "."))
        return {"true": 1, "false": 0}.get(label, label)
    return label


def _truths(labels: list[Any]) -> list[int] | None:
    """Return each label as 0 or 1 if all are spellings of true and false, not only as numbers.

    An initial counts only beside its opposite, because a lone N may as well mean neutral.
    """
    words, table = [str(fold_label(label)).lower() for label in labels], dict(_BOOLEANS)
    for pair in _INITIALS:
        table |= pair if pair.keys() <= set(words) else {}
    if table.keys() >= set(words) and any(map(str.isalpha, words)):
        return [table[word] for word in words]
    return None


def are_booleans(labels: list[Any]) -> bool:
    """Return whether the labels are true and false, in any mix of spellings."""
    return _truths(labels) is not None


def _distinct(values: Array) -> tuple[list[Any], Array]:
    """Return the different values, and each entry's place among them."""
    if values.dtype != object:
        found, codes = np.unique(values, return_inverse=True)
        return found.tolist(), codes
    seen: dict[Any, int] = {}
    try:
        codes = np.fromiter((seen.setdefault(v, len(seen)) for v in values), np.int64, values.size)
    except TypeError as error:
        raise InputError(f"exposure must hold one number or label a node ({error})") from error
    return list(seen), codes


def check_sides(sides: Any) -> None:
    if not isinstance(sides, Mapping):
        raise InputError(f"sides={show(sides)} must be a mapping such as {{'R': 1, 'D': -1}}")
    for label, value in sides.items():
        if not is_number(value) or not -1 <= value <= 1:
            raise InputError(f"sides maps {show(label)} to {show(value)}; use a number in [-1, 1]")


def _by_sides(labels: list[Any], sides: Mapping[Any, float]) -> list[float | None]:
    """Return each label's exposure, or None if `sides` has no entry for it."""
    truths = _truths([*labels, *sides])
    meanings = truths or [label_meaning(label) for label in (*labels, *sides)]
    loose: dict[Any, set[float]] = {}
    for meaning, value in zip(meanings[len(labels) :], sides.values(), strict=True):
        loose.setdefault(meaning, set()).add(value)
    table = {meaning: min(values) for meaning, values in loose.items() if len(values) == 1}
    return [sides.get(x, table.get(meaning)) for x, meaning in zip(labels, meanings, strict=False)]


def unlisted(values: Array, sides: Mapping[Any, float]) -> tuple[Mask, list[str]]:
    """Mark the values that `sides` has no entry for, and return a note that names them.

    Warns if `sides` also has an entry that no value matches, as that may be a misspelling.
    """
    labels, codes = _distinct(values)
    left_out = np.array([exposure is None for exposure in _by_sides(labels, sides)], bool)
    if not (names := examples(compress(labels, left_out))):
        return left_out[codes], []
    used = _by_sides(list(sides), dict.fromkeys(labels, 0))
    if unused := [label for label, found in zip(sides, used, strict=True) if found is None]:
        warn(
            f"sides lists {examples(unused)}, which no node has, and leaves out the labels "
            f"{names}. Mend those entries or delete them."
        )
    return left_out[codes], [f"labels that sides leaves out: {names}"]


def _needs_sides(labels: list[Any], advice: str = "") -> InputError:
    if len(labels) == 1:
        return InputError(
            f"exposure has one value, {show(labels[0])}, for every node, so it tells no sides "
            f"apart; check that these are the right values, or pass sides={{{show(labels[0])}: 1}}"
        )
    return InputError(
        f"exposure has the values {examples(labels)} ({len(labels):,} in all), which are neither "
        "two sides nor numbers in [-1, 1]; pass sides= to give each its exposure, as in "
        f"sides={{{show(labels[0])}: -1, ...}}{advice}"
    )


def _from_numbers(scores: Floats, where: Where, rescale_hint: str) -> tuple[Floats, list[str]]:
    refuse("exposure", scores, ~np.isfinite(scores), where, "every node needs a finite exposure")
    low, high = float(scores.min()), float(scores.max())
    outside = low < -1 or high > 1
    two_values = low < high and bool(((scores == low) | (scores == high)).all())
    if two_values and (outside or (low, high) == (0, 1)):
        return np.where(scores == low, -1.0, 1.0), [f"sides: {low:g} is -1, {high:g} is +1"]
    if outside:
        first = int(np.argmax(np.abs(scores) > 1))
        raise _needs_sides(
            [int(x) if x.is_integer() else x for x in np.unique(scores).tolist()],
            f". The first out of range is {scores[first]:g} at {where(first)}. "
            f"If they are scores on a scale, {rescale_hint.format(low=low, high=high)}",
        )
    if low < high and (low >= 0 or high <= 0) and (scores != np.rint(scores)).any():
        hint = rescale_hint.format(low=0 if low >= 0 else -1, high=1 if low >= 0 else 0)
        warn(
            f"every exposure lies between {low:g} and {high:g}, on one side of 0, and is used as "
            f"it stands. If the middle of that scale means neutral, {hint}."
        )
    return scores, []


def to_exposure(
    values: Array,
    sides: Mapping[Any, float] | None,
    where: Where,
    rescale_hint: str = "rescale them first: 2 * (x - {low:g}) / ({high:g} - {low:g}) - 1",
    drop_hint: str = "",
) -> tuple[Floats, list[str]]:
    """Return a new array of exposures, and notes for the summary on how labels were read.

    Of two labels, the one that sorts first becomes -1, and so does false. Case and stray spaces do
    not count. The hints end the errors for scores out of range and for unknown labels.
    """
    if sides is None and values.dtype.kind in "iuf":
        return _from_numbers(values.astype(np.float64), where, rescale_hint)
    labels, codes = _distinct(values)
    missing = np.array([is_missing(label) for label in labels])
    refuse("exposure", values, missing[codes], where, "every node needs an exposure")
    if sides is not None:
        check_sides(sides)
        found = _by_sides(labels, sides)
        if unknown := [label for label, x in zip(labels, found, strict=True) if x is None]:
            names = examples(unknown)
            raise InputError(
                f"sides has no entry for the exposure labels {names}; add them{drop_hint}"
            )
        exposures = [float(x) for x in found if x is not None]
    elif len(set(truths := _truths(labels) or [])) == 2:
        exposures = [2.0 * truth - 1 for truth in truths]
    elif all(is_number(label) and not isinstance(label, bool | np.bool_) for label in labels):
        return _from_numbers(as_floats(values, "exposure", where), where, rescale_hint)
    else:
        folded = {fold_label(label): label for label in reversed(labels)}
        if len(folded) != 2 or truths or len({isinstance(label, str) for label in folded}) != 1:
            raise _needs_sides(sorted(folded.values(), key=str), drop_hint)
        first = min(folded, key=str)
        exposures = [-1.0 if fold_label(label) == first else 1.0 for label in labels]
    pairs = [f"{show(label)} is {x:+g}" for label, x in zip(labels[:8], exposures, strict=False)]
    note = f"sides: {', '.join(pairs)}{', ...' if len(labels) > 8 else ''}"
    return np.array(exposures)[codes], [note]
