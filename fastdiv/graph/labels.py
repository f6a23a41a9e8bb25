"""Turn users' labels or scores into exposures."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from itertools import compress
from typing import Any, NamedTuple
from unicodedata import category, normalize

import numpy as np

from fastdiv.errors import InputError, examples, show, warn
from fastdiv.graph.numbers import Where, as_floats, is_number, refuse
from fastdiv.kernels.arrays import Array, Floats, Ints, Mask

MAX_SIDES = 1000

SideNames = list[Hashable] | dict[Hashable, float] | None
"""The labels of sides that have no order, or the score of each label, or None for plain numbers."""

_BOOLEANS = {"true": 1, "yes": 1, "1": 1, "1.0": 1, "false": 0, "no": 0, "0": 0, "0.0": 0}
_INITIALS = ({"t": 1, "f": 0}, {"y": 1, "n": 0})


class Exposures(NamedTuple):
    """Each node's exposure, the names of the sides, and notes on how the labels were read."""

    values: Floats
    sides: SideNames
    notes: list[str]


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


def _plain(label: Any) -> Any:
    return label.item() if isinstance(label, np.generic) else label


def is_nominal(sides: object) -> bool:
    """Return whether `sides=` asks for labels to stay labels."""
    return sides is not None and not isinstance(sides, Mapping)


def listed(sides: Any) -> list[Any]:
    """Return the labels that `sides=` names."""
    return [] if sides is None or isinstance(sides, str) else [_plain(label) for label in sides]


def _check_count(labels: list[Any], source: str) -> None:
    if not 2 <= len(labels) <= MAX_SIDES:
        raise InputError(
            f"{source} {len(labels):,} label{'s' * (len(labels) != 1)} ({examples(labels, 4)}), "
            f"but a network has from 2 to {MAX_SIDES:,} sides; check that these are the right ones"
        )


def check_sides(sides: Any) -> None:
    """Refuse a `sides=` that is not "all", a list of different labels or a mapping to scores."""
    if isinstance(sides, str) and sides == "all":
        return
    keyed = isinstance(sides, Mapping)
    if not (keyed or isinstance(sides, Sequence) or np.ndim(sides) == 1) or isinstance(
        sides, str | bytes
    ):
        raise InputError(
            f"sides={show(sides)} must be a mapping such as {{'R': 1, 'D': -1}}, a list of labels "
            "such as ['Lab', 'Con', 'SNP'], or 'all'"
        )
    if not keyed:
        _check_count(labels := listed(sides), "sides= lists")
        if bad := [x for x in labels if not isinstance(x, Hashable) or is_missing(x)]:
            raise InputError(
                f"sides= lists {examples(bad)}; labels must be text, numbers or tuples"
            )
        if repeated := [x for x, count in Counter(labels).items() if count > 1]:
            raise InputError(f"sides= lists {examples(repeated)} more than once; keep one of each")
        return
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


def matches(values: Array, labels: list[Any]) -> Ints:
    """Return each value's place among the labels, or -1. Case and stray spaces do not count."""
    found, codes = _distinct(values)
    places = _by_sides(found, {label: place for place, label in enumerate(labels)})
    return np.array([-1 if place is None else place for place in places], np.int64)[codes]


def unlisted(values: Array, sides: Any) -> tuple[Mask, list[str]]:
    """Mark the values that `sides` has no entry for, and return a note that names them.

    Raises if `sides` also has an entry that no value matches, as that may be a misspelling.
    """
    if isinstance(sides, str):
        return np.zeros(values.size, bool), []
    if is_nominal(sides):
        sides = {label: place for place, label in enumerate(listed(sides))}
    labels, codes = _distinct(values)
    left_out = np.array([exposure is None for exposure in _by_sides(labels, sides)], bool)
    if not (names := examples(compress(labels, left_out))):
        return left_out[codes], []
    used = _by_sides(list(sides), dict.fromkeys(labels, 0))
    if unused := [label for label, found in zip(sides, used, strict=True) if found is None]:
        meant = [*compress(labels, left_out)]
        raise InputError(
            f"sides lists {examples(unused)}, which no node has, and leaves out the labels "
            f"{names}. Mend those entries; if they are right, pass na_values={meant[:50]!r}"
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
        "two sides nor numbers in [-1, 1]; pass sides='all' to make each a side of its own, "
        f"or give each its exposure, as in sides={{{show(labels[0])}: -1, ...}}{advice}"
    )


def _whole(label: Any) -> Any:
    return int(label) if isinstance(label, float) and label.is_integer() else label


def _refuse_lookalikes(labels: list[Any]) -> None:
    """Raise for a label that is probably a slip, since the best plan sends users to tiny sides."""
    seen: dict[str, str] = {}
    for label in (label for label in labels if isinstance(label, str)):
        shown = "".join(c for c in normalize("NFKC", label) if category(c) != "Cf")
        if (first := seen.setdefault(fold_label(shown).strip(" .,;:"), label)) != label:
            raise InputError(
                f"the labels {show(first)} and {show(label)} look alike. If they are one side, "
                f"spell them alike; if they are two, list all sides, as in sides={labels[:50]!r}"
            )


def _all_sides(labels: list[Any]) -> list[Hashable]:
    """Return the labels in sorted order, with the first spelling of each."""
    found = list({fold_label(x): _whole(_plain(x)) for x in reversed(labels)}.values())
    found.sort(key=lambda x: (0, x, "") if is_number(x) else (1, 0, str(x)))
    _check_count(found, "exposure has")
    _refuse_lookalikes(found)
    return found


def _to_sides(labels: list[Any], codes: Array, sides: Any, drop_hint: str) -> Exposures:
    """Return the exposures of labels that stay labels; `graph.scales` says how they are held."""
    names = _all_sides(labels) if isinstance(sides, str) else listed(sides)
    exact = {fold_label(name): place for place, name in enumerate(names)}
    found = np.fromiter(labels, object, len(labels))
    side = (
        np.array([exact[fold_label(x)] for x in labels])
        if isinstance(sides, str)
        else matches(found, names)
    )
    if (side < 0).any():
        unknown = examples(found[side < 0])
        raise InputError(
            f"sides has no entry for the exposure labels {unknown}; add them{drop_hint}"
        )
    return Exposures((2 * side - 1 if len(names) == 2 else side).astype(float)[codes], names, [])


def one_sided(scores: Floats) -> tuple[int, int] | None:
    """Return (0, 1) or (-1, 0) if fractional scores all lie on that half of the scale."""
    low, high = scores.min(), scores.max()
    if -1 <= low < high <= 1 and (low >= 0 or high <= 0) and (scores != np.rint(scores)).any():
        return (0, 1) if low >= 0 else (-1, 0)
    return None


def _from_numbers(scores: Floats, where: Where, rescale_hint: str) -> Exposures:
    refuse("exposure", scores, ~np.isfinite(scores), where, "every node needs a finite exposure")
    low, high = float(scores.min()), float(scores.max())
    outside = low < -1 or high > 1
    two_values = low < high and bool(((scores == low) | (scores == high)).all())
    if two_values and (outside or (low, high) == (0, 1)):
        names: dict[Hashable, float] = {_whole(low): -1.0, _whole(high): 1.0}
        notes = [f"sides: {low:g} is -1, {high:g} is +1"]
        return Exposures(np.where(scores == low, -1.0, 1.0), names, notes)
    if outside:
        first = int(np.argmax(np.abs(scores) > 1))
        raise _needs_sides(
            [_whole(x) for x in np.unique(scores).tolist()],
            f". The first out of range is {scores[first]:g} at {where(first)}. "
            f"If they are scores on a scale, {rescale_hint.format(low=low, high=high)}",
        )
    if (scale := one_sided(scores)) is not None:
        hint = rescale_hint.format(low=scale[0], high=scale[1])
        warn(
            f"every exposure lies between {low:g} and {high:g}, on one side of 0, and is used as "
            f"it stands. If the middle of that scale means neutral, {hint}."
        )
    return Exposures(scores, None, [])


def to_exposure(
    values: Array,
    sides: Any,
    where: Where,
    rescale_hint: str = "rescale them first: 2 * (x - {low:g}) / ({high:g} - {low:g}) - 1",
    drop_hint: str = "",
) -> Exposures:
    """Return a new array of exposures, with the names of the sides.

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
        if is_nominal(sides):
            return _to_sides(labels, codes, sides, drop_hint)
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
    named = dict(sides or {}) or dict(zip(labels, exposures, strict=True))
    first_spelling = {label_meaning(label): label for label in reversed(named)}.values()
    scores = {_plain(x): float(named[x]) for x in (named if sides else reversed(first_spelling))}
    return Exposures(np.array(exposures)[codes], scores, [note])
