"""Number integer or text ids as they first appear, batch by batch."""

import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.graph.matrices import check_size
from fastdiv.kernels import id_slots, team
from fastdiv.kernels.arrays import Array, frozen
from fastdiv.kernels.id_slots import Numbers

Column: TypeAlias = pa.Array | pa.ChunkedArray

FEW_IDS = 2**18  # Arrow hashes this many sooner than the kernel is compiled, or even loaded.
STEP = 2**16  # the ids of one task, whose arrays stay in the cache
_MOST_FULL = 0.7  # In a fuller table, the walks to a free slot grow long.
_ID_WORK = 8  # A look-up takes as long as reading this many entries of a matrix.
_LINE = 64  # the bytes of a cache line
_NO_SLOTS = np.zeros((0, 0), np.uint64)


def arrays(ids: pa.Array) -> tuple[Array, ...]:
    """Return some ids as the kernels take them: as words, or as offsets and bytes."""
    if pa.types.is_integer(ids.type):
        return (frozen(np.asarray(ids, np.int64).view(np.uint64)),)
    kind = np.int32 if ids.type == pa.string() else np.int64
    _, starts, text = ids.buffers()
    offsets = np.frombuffer(starts, kind, ids.offset + len(ids) + 1)[ids.offset :]
    data = np.frombuffer(text or b"", np.uint8)
    return frozen(offsets.astype(np.int64, copy=False)), frozen(data)


def _free_slots(count: int, words: int) -> Array:
    """Return slots of which none lies across two cache lines."""
    room = np.zeros(count * words + _LINE // 8, np.uint64)
    return room[-room.ctypes.data % _LINE // 8 :][: count * words].reshape(count, words)


def _pieces(column: Column, numbers: Numbers) -> list[tuple[pa.Array, Numbers]]:
    """Cut a column into the pieces of one task each, and pair them with their numbers' places."""
    pieces, at = [], 0
    for chunk in getattr(column, "chunks", [column]):
        for start in range(0, len(chunk), STEP):
            piece = chunk.slice(start, STEP)
            pieces.append((piece, numbers[at : (at := at + len(piece))]))
    return pieces


def _with_room(array: Array, used: int, size: int) -> Array:
    """Return an array of at least `size` items that begins with the `used` items of this one."""
    if size <= array.size:
        return array
    larger = np.empty(max(size, 2 * array.size), array.dtype)
    larger[:used] = array[:used]
    return larger


class IdTable:
    """Distinct ids, all integers that fit int64 or all text, numbered from 0 as they were added.

    The columns that it takes have no nulls. Large ones are looked up by the calling thread's team.
    The numbers depend neither on the threads nor on the hash function. A table that is told how
    many ids are `expected` need not grow until then.
    """

    def __init__(self, text: bool, expected: int = 0) -> None:
        self.ids = pa.array([], pa.large_string() if text else pa.int64())
        """The ids in order. Each earlier value of this field is a prefix of the present one."""
        self._text, self._expected, self._hashed = text, expected, 0
        self._seeds = np.frombuffer(os.urandom(8 * id_slots.SEEDS), np.uint64)
        self._slots = _NO_SLOTS
        self._own: tuple[Array, ...] = (np.empty(0, np.uint64),)  # `ids`, as `arrays` has them
        if text:
            self._own = np.zeros(1, np.int64), np.empty(0, np.uint8)

    def add(self, *columns: Column) -> list[Numbers]:
        """Return the numbers of each column's ids, after adding those that are new."""
        if self._is_small(columns):
            chunks = [c for column in columns for c in getattr(column, "chunks", [column])]
            joined = pa.concat_arrays([self.ids, *(chunk.cast(self.ids.type) for chunk in chunks)])
            encoded, ends = joined.dictionary_encode(), np.cumsum([*map(len, (self.ids, *columns))])
            self.ids = encoded.dictionary
            return np.split(np.array(encoded.indices), ends[:-1])[1:]
        # Arrow can give the memory of many such arrays back to the system. NumPy often cannot.
        found = [np.frombuffer(pa.allocate_buffer(4 * len(c)), np.int32) for c in columns]
        pieces = [piece for pair in zip(columns, found, strict=True) for piece in _pieces(*pair)]
        # Threads look for known ids, and one adds the others. Short waves keep those others few.
        for start in range(0, len(pieces), wave := 8 * team.size()):
            self._find(pieces[start : start + wave])
            for ids, numbers in pieces[start : start + wave]:
                if numbers.min() < 0:
                    unknown = np.flatnonzero(numbers < 0)
                    numbers[unknown] = self._insert(ids.take(unknown))
        return found

    def find(self, column: Column) -> Numbers:
        """Return the number of each id, or -1 if it has not been added."""
        if self._is_small([column]):
            return np.array(pc.index_in(column.cast(self.ids.type), self.ids).fill_null(-1))
        self._find(_pieces(column, numbers := np.empty(len(column), np.int32)))
        return numbers

    def _is_small(self, columns: Sequence[Column]) -> bool:
        """Return whether Arrow can still do the work. Once it cannot, make the slots."""
        self._hashed += len(self.ids) + sum(map(len, columns))
        if self._hashed > FEW_IDS and not self._slots.size:
            self._grow(len(self.ids))
        return not self._slots.size

    def _find(self, pieces: list[tuple[pa.Array, Numbers]]) -> None:
        work = _ID_WORK * sum(numbers.size for _, numbers in pieces)
        team.each([partial(self._look_up, *piece, False) for piece in pieces], work)

    def _look_up(self, ids: pa.Array, numbers: Numbers, add: bool) -> int:
        kernel: Callable[..., int] = (
            id_slots.number_strings if self._text else id_slots.number_integers
        )
        table = self._slots, self._seeds, *self._own
        scratch = np.empty((id_slots.AHEAD, self._slots.shape[1]), np.uint64)
        return kernel(*table, *arrays(ids), numbers, len(self.ids), add, scratch)

    def _grow(self, count: int) -> None:
        """Make slots for `count` ids, and fill them with the present ones."""
        known, self.ids, self._slots = self.ids, self.ids[:0], _NO_SLOTS
        size = 2 ** int(max(count, self._expected) / _MOST_FULL + 1).bit_length()
        words = id_slots.STRING_WORDS if self._text else id_slots.INTEGER_WORDS
        self._slots = _free_slots(size, words)
        for start in range(0, len(known), STEP):  # Each id is written over its own bytes, if any.
            self._insert(known[start : start + STEP])

    def _insert(self, ids: pa.Array) -> Numbers:
        """Number some ids, of which any may be new."""
        count = len(self.ids)
        check_size(most := count + len(ids))
        if most > _MOST_FULL * len(self._slots):
            self._grow(most)
        if self._text:
            (ends, data), offsets = self._own, arrays(ids)[0]
            data = _with_room(data, ends[count], ends[count] + offsets[-1] - offsets[0])
            self._own = _with_room(ends, count + 1, most + 1), data
        else:
            self._own = (_with_room(self._own[0], count, most),)
        count = self._look_up(ids, numbers := np.empty(len(ids), np.int32), True)
        self.ids = pa.Array.from_buffers(
            self.ids.type, count, [None, *map(pa.py_buffer, self._own)]
        )
        return numbers


def first_places(ids: Column, among: Column) -> Array:
    """Return the first place of each id among others of its kind, or -1."""
    if pa.types.is_integer(among.type) and len(ids) and len(among):
        wanted, known = np.asarray(ids), np.asarray(among)
        top = max(wanted.max(), known.max())
        if min(wanted.min(), known.min()) >= 0 and top < 8 * known.size:  # quicker than hashing
            lookup = np.full(top + 1, known.size)
            np.minimum.at(lookup, known, np.arange(known.size))
            return np.where(lookup == known.size, -1, lookup)[wanted]
    table = IdTable(not pa.types.is_integer(among.type), len(among))
    (own,) = table.add(among)
    found = own if ids is among else table.find(ids)
    if len(table.ids) == own.size:
        return found
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(own), prepend=-1))
    return np.append(firsts, -1)[found]


def _in_steps(arrays: Sequence[Numbers]) -> list[Numbers]:
    return [array[at : at + 4 * STEP] for array in arrays for at in range(0, array.size, 4 * STEP)]


def gathered(values: Array, numbers: Array) -> Array:
    """Return values[numbers], read-only. NumPy would first widen the numbers, which is slower."""
    return np.asarray(pc.take(pa.array(values), numbers, boundscheck=False))


def relabel(labels: Array, *arrays: Numbers) -> None:
    """Replace each number by `labels[number]`, in place and without a copy of them all."""

    def replace(numbers: Numbers) -> None:
        numbers[:] = gathered(labels, numbers)

    if not np.array_equal(labels, np.arange(labels.size)):
        labels, work = labels.astype(np.int32, copy=False), sum(array.size for array in arrays)
        team.each([partial(replace, step) for step in _in_steps(arrays)], work)


def by_first_mention(count: int, source: Numbers, target: Numbers, by_row: bool) -> Array:
    """Return those of `count` numbers that the ends of some edges hold, as they first appear.

    The ends are read row by row, or else all the sources before the targets.
    """
    steps: Iterable[Numbers] = _in_steps([source, target])
    if by_row:
        pairs = zip(_in_steps([source]), _in_steps([target]), strict=True)
        steps = (np.column_stack(pair).ravel() for pair in pairs)
    unseen, order, left = np.ones(count, np.uint8), [np.empty(0, np.int32)], count
    first = np.full(count, 8 * STEP, np.int32)  # each number's first place in the step that has it
    for numbers in steps:
        new = numbers[gathered(unseen, numbers).view(bool)]
        np.minimum.at(first, new, places := np.arange(new.size, dtype=np.int32))
        order.append(new := new[first[new] == places])
        unseen[new] = 0
        if not (left := left - new.size):
            break
    return np.concatenate(order)
