"""The kernels that sort entries agree with a dictionary and with NumPy's stable sort."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fastdiv.kernels import build
from fastdiv.kernels.arrays import frozen
from fastdiv.runtime.cores import local_team

SEEDS = st.integers(0, 10**6)


def assert_merged(rows, columns, weights, span, n, add, mirror):
    merged, listed, clashes = {}, 0, 0
    for i, j, weight in zip(
        rows.tolist(), columns.tolist(), weights.tolist() or [1] * rows.size, strict=True
    ):
        for pair in [(i, j), (j, i)][: 2 * (i != j) if mirror else 1]:
            differs = abs(merged.get(pair, weight) - weight) > build.ROUNDING * abs(weight)
            listed, clashes = listed + 1, clashes + differs
            old = merged.get(pair)
            merged[pair] = (
                weight
                if old is None
                else old + weight
                if add and weights.size
                else max(old, weight)
            )
    given = (frozen(ends.astype(np.uint32)) for ends in (rows, columns))
    found = build.merged_rows(*given, frozen(weights), span, n, add, mirror)
    own = np.repeat(span, np.diff(found.indptr))
    assert list(zip(own.tolist(), found.indices.tolist(), strict=True)) == (pairs := sorted(merged))
    assert found.weights.tolist() == [merged[pair] for pair in pairs if weights.size]
    assert (found.listed, found.clashes) == (listed, clashes)


@given(
    SEEDS,
    st.sampled_from([1, 2, 9, 300, 70_000, 2**31 - 1]),
    st.sampled_from([0, 1, 30, 900]),
    st.sampled_from([2, 64, 2**16]),
    st.tuples(st.booleans(), st.booleans(), st.booleans()),
)
def test_merged_rows(monkeypatch, seed, n, count, block, flags):
    monkeypatch.setattr(build, "_BLOCK_ENTRIES", block)
    monkeypatch.setattr(build, "_TASK_ENTRIES", 4 * block)
    rng, (weighted, add, mirror) = np.random.default_rng(seed), flags
    mirror = mirror and n < 10**6
    span = range(n) if mirror else range(max(n // 3, n - 50), n)
    rows = rng.choice(rng.integers(span.start, n, 40), count)
    columns = rng.choice([*rng.integers(0, n, 20), *rows[:5], n - 1], count)
    weights = rng.choice([0.1, 0.2, -0.7, 1e9], count * weighted)
    assert_merged(rows, columns, weights, span, n, add, mirror)


def test_merged_rows_on_two_threads(monkeypatch):
    monkeypatch.setattr(build, "_TASK_ENTRIES", 2**15)
    rng = np.random.default_rng(0)
    rows, columns = (700 * rng.random((2, 201_000)) ** 3).astype(int)
    with local_team(2):
        assert_merged(rows, columns, rng.random(rows.size), range(700), 700, True, True)


@given(SEEDS, st.integers(0, 50), st.booleans(), st.booleans())
def test_group_entries(seed, count, weighted, mirror):
    rng = np.random.default_rng(seed)
    ends, weights = rng.integers(-1, 9, (2, count), np.int32), rng.random(count * weighted)
    halves = frozen(weights.view(np.int32))
    expected = [
        [*pair, *halves[2 * e : 2 * e + 2]]
        for e, (i, j) in enumerate(ends.T)
        for pair in [(i, j), (j, i)][: 1 + mirror]
        if i != j and min(i, j) >= 0
    ]
    given = *map(frozen, ends), halves, (ends[: 1 + mirror] % 3).astype(np.int16)
    starts, entries = np.zeros(4, np.int64), np.empty((len(expected), 2 + 2 * weighted), np.int32)
    build.group_entries(*given, starts[1:], entries[:0])
    build.group_entries(*given, np.cumsum(starts), entries)
    assert entries.tolist() == sorted(expected, key=lambda entry: entry[0] % 3)
