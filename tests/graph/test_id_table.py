"""The table of ids numbers them as a plain dictionary does."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastdiv as fd
from fastdiv.graph import id_table, node_ids
from fastdiv.graph.id_table import IdTable, by_first_mention, first_places
from fastdiv.kernels.build import mix
from fastdiv.runtime.cores import local_team

PREFIXES = ["", "é" * 4, "x" * 15, "x" * 22, "https://example.org/users/" * 3]
TEXT = st.builds(str.__add__, st.sampled_from(PREFIXES), st.text("a\0é", max_size=3))
INTEGERS = st.builds(int.__lshift__, st.integers(-8, 7), st.sampled_from([0, 32, 60]))
COUNT = 200_000
AWKWARD = {
    "high bits": lambda: [i << 45 for i in range(-COUNT // 2, COUNT // 2)],
    "shared prefix": lambda: [f"{PREFIXES[-1]}{i}" for i in range(COUNT)],
    "shared suffix": lambda: [f"{i:06}{PREFIXES[-1]}" for i in range(COUNT)],
    "not ASCII": lambda: ["", *(f"{i}ü猫" for i in range(1, COUNT))],
    "last bytes of words": lambda: ["".join(f"{d:_>4}" for d in f"{i:06}") for i in range(COUNT)],
}


@pytest.mark.parametrize("few", [0, 25, 10**6])
@given(text=st.booleans(), data=st.data())
def test_batches_are_numbered_as_by_a_dictionary(monkeypatch, few, text, data):
    monkeypatch.setattr(id_table, "FEW_IDS", few)
    monkeypatch.setattr(id_table, "STEP", 7)
    lists = st.lists(TEXT if text else INTEGERS, max_size=40)
    table, known, kind = IdTable(text), {}, pa.string() if text else pa.int64()
    for ids in data.draw(st.lists(lists, max_size=4)):
        column = pa.array([*ids[:1], *ids], kind)[1:]
        assert table.find(column).tolist() == [known.get(i, -1) for i in ids]
        (numbers,) = table.add(pa.chunked_array([column[:3], column[3:]]))
        assert numbers.tolist() == [known.setdefault(i, len(known)) for i in ids]
        assert table.ids.to_pylist() == list(known)
        places = first_places(pa.array(known, kind), column)
        assert places.tolist() == [ids.index(i) if i in ids else -1 for i in known]


def test_ids_with_the_same_hash_stay_apart(monkeypatch):
    """With seeds of 0, a long id's hash is that of its words mixed in turn, so it can be forged."""
    monkeypatch.setattr(id_table, "FEW_IDS", 0)
    monkeypatch.setattr(id_table.os, "urandom", bytes)
    # A word of zeros mixes to zero, and half a word of zeros cancels the other half in a product.
    ids = ["\0" * 32, "\0" * 40, "a\0\0\0\0\0\0\0", "b\0\0\0\0\0\0\0", "a", "", "\0"]
    with np.errstate(over="ignore"):
        for start in range(1, 10**4):
            word = np.uint64(int.from_bytes(f"{start:8}".encode(), "little"))
            if (undoing := mix(word).tobytes()).isascii():
                ids.append(f"{start:8}{undoing.decode()}" + "\0" * 16)
    assert len(ids) > 20
    assert IdTable(True).add(pa.array(ids * 2))[0].tolist() == [*range(len(ids))] * 2


@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_ids_are_spread_over_the_slots(kind):
    """Long runs of full slots are what would make the time quadratic."""
    ids, rows = AWKWARD[kind](), np.random.default_rng(0).integers(0, COUNT, 2 * COUNT)
    table, known = IdTable(isinstance(ids[0], str)), {}
    with local_team(2):
        (numbers,) = table.add(pa.array(ids).take(rows))
    assert numbers.tolist() == [known.setdefault(ids[row], len(known)) for row in rows.tolist()]
    assert np.diff(np.flatnonzero(table._slots[:, 0] == 0)).max() < 2000


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30))), st.booleans())
def test_the_order_of_first_mentions(monkeypatch, pairs, by_row):
    monkeypatch.setattr(id_table, "STEP", 1)
    ends = np.array(pairs, np.int32).reshape(-1, 2)
    expected = dict.fromkeys((ends if by_row else ends.T).ravel().tolist())
    assert by_first_mention(31, *ends.T.copy(), by_row).tolist() == list(expected)


NAMES = ["b", "", "é", "a" * 30, "b", "a\0b"]
ENDS = {
    "list": NAMES,
    "objects": np.array(NAMES, object),
    "series": pd.Series(NAMES, dtype="string[pyarrow]"),
    "categories": pd.Series(NAMES, dtype="category"),
    "arrow": pa.array(NAMES),
    "polars": pl.Series(NAMES),
    "integers": np.array([5, -1, 2**62, 5, 0, 3]),
    "narrow": pd.Series([5, 1, 200, 5, 0, 3], dtype=np.uint8),
    "beyond int64": np.array([2**63, 1, 2], np.uint64),
    "missing": pd.Series(["a", None, "b"], dtype="string[pyarrow]"),
    "mixed": ["1", 1, b"1"],
    "surrogate": ["a", "\udc80", "b"],
}


@pytest.mark.parametrize("kind", ENDS)
@pytest.mark.parametrize("keys", [None, slice(None), slice(2, None)])
def test_many_edges_are_indexed_as_few_are(monkeypatch, kind, keys):
    ends = ENDS[kind]
    exposure = 1 if keys is None else dict.fromkeys(np.array(ends, object).tolist()[keys][::-1], 1)

    def outcome():
        try:
            net = fd.Network.from_edges(ends[1:], ends[:-1], exposure)
        except fd.InputError as error:
            return str(error)
        return net.nodes.dtype, net.nodes.tolist(), net.to_scipy().toarray().tolist()

    expected = outcome()
    monkeypatch.setattr(node_ids, "MANY_EDGES", 1)
    monkeypatch.setattr(id_table, "FEW_IDS", 0)
    assert outcome() == expected


def test_a_small_file_loads_no_kernel_for_its_ids(python):
    code = """
        import fastdiv as fd
        from fastdiv.kernels.id_slots import number_integers, number_strings
        for form in "user{},user{}", "{}0000000001,{}0000000001":
            rows = (form.format(i + 1, i + 2) for i in range(20_000))
            open("edges.csv", "w").write("\\n".join(["from,to", *rows]))
            print(fd.read("edges.csv", exposure=1).n_edges)
        print(number_integers.signatures + number_strings.signatures)
    """
    assert python(code).split() == ["20000", "20000", "[]"]
