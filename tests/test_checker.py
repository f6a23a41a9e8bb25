"""The checker gives a clear error or a true bound, whatever a file holds."""

import ast
import io
import shutil
import subprocess
import sys
import tracemalloc
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import fastdiv as fd
from fastdiv import checker
from tests.certificates import WAYS, solved, stated, written
from tests.feed_cases import few

FILES, SOURCE = Path(__file__).parent / "files", Path(checker.__file__)
STEP = "rank guess price slope core corner sign multiplier penalty capacity diagonal fixed split"
ODD = [np.nan, np.inf, -np.inf, 0, -1, 1, 2, 1e-300, 1e18, -1e18, 1e129, -1e129, 1e308, 2**15, 128]
seeds, ways = st.integers(0, 2**32), st.sampled_from(list(WAYS))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("checker") / "plan.npz"


@pytest.fixture(scope="module")
def intact(karate, path):
    fd.solve(karate, 9).certify(path)
    return dict(checker.read(path))


def with_poor_plan(arrays):
    """Choose only the included nodes, since a bound under the file's own plan would be refused."""
    plan = np.where(arrays["include"], arrays["plan"], arrays["exposure"] * arrays["sides"].any())
    return arrays | {"plan": plan.astype(int)}


def changes(array, rng):
    """Yield an array in the forms that damage or a forger could give it."""
    one, real = rng.integers(max(array.size, 1)) == np.arange(array.size), array.astype(float)
    yield from (array[:-1], array[:1], np.append(array, array[:1]), rng.permutation(array))
    yield from (np.zeros_like(array), np.ones_like(array), array.astype(str), real * 1j, -real)
    yield np.where(one, rng.choice(ODD), real)
    yield np.where(one, rng.choice([-1, 0, 1, 2, 2**15, 2**16 + 1, 2**62]), array)
    yield np.where(one, rng.choice(array) if array.size else 0, array)
    yield np.where(one, array == 0, array)
    yield real * rng.choice([0.5, 0.9, 0.999, 1 - 1e-9, 1.1, 2, 1e17])
    yield real * (1 + 0.1 * rng.standard_normal(array.size))


def assert_true_or_refused(arrays, known=None):
    try:
        verdict = checker.check(checker.Certificate(arrays))
    except ValueError:
        return False
    value, optimum, tolerance = known or stated(arrays)
    assert verdict.diversity == pytest.approx(value, abs=tolerance)
    assert verdict.upper_bound >= optimum - tolerance >= value - 2 * tolerance
    assert not verdict.optimal or value >= optimum - 100 * tolerance
    return True


@pytest.mark.filterwarnings("ignore:.*encountered in")
@pytest.mark.parametrize("labels", [False, True])
@few(30)
@given(seed=seeds, way=ways)
def test_changing_any_array_gives_an_error_or_a_true_bound(path, labels, seed, way):
    rng, arrays = (
        np.random.default_rng(seed),
        with_poor_plan(written(solved(seed, labels), path, way)[1]),
    )
    known, n = stated(arrays), arrays["exposure"].size
    assert assert_true_or_refused(arrays, known)
    step = rng.choice([name.split(".")[0] for name in arrays if "." in name] or ["0"])
    absent = {f"{step}.{name}": rng.integers(2, size=n) for name in STEP.split()}
    for name, array in (absent | arrays).items():
        if "." in name and not name.startswith(f"{step}."):
            continue
        assert_true_or_refused({k: x for k, x in arrays.items() if k != name}, known)
        forms = list(changes(array.ravel(), rng))
        for form in rng.choice(len(forms), 3, replace=False):
            assert_true_or_refused(arrays | {name: forms[form]}, known if "." in name else None)


@pytest.mark.parametrize(("labels", "way"), [(True, "default"), *((False, way) for way in WAYS)])
@few(4)
@given(seed=seeds)
def test_an_optimiser_cannot_push_the_bound_under_the_optimum(path, labels, way, seed):
    arrays = with_poor_plan(written(solved(3 * seed, labels, method="auto"), path, way)[1])
    arrays["units"], known = arrays["units"] * [0, 1], stated(arrays)
    real = "price", "slope", "share", "multiplier", "penalty", "capacity", "diagonal"
    names = [name for name in arrays if name.endswith(real)]
    rng, bounds = np.random.default_rng(seed), []
    pushes = {name: rng.standard_normal((4, arrays[name].size)) for name in names}

    def bound(x):
        """Scale each kind of multiplier, and move all of them along four random directions."""
        moved = {
            name: arrays[name].ravel() * (1 + x[4 + real.index(name.split(".")[1])] + x[:4] @ push)
            for name, push in pushes.items()
        }
        with suppress(ValueError):
            bounds.append(checker.check(checker.Certificate(arrays | moved)).upper_bound)
            return bounds[-1]
        return 1e300

    corners = np.vstack([np.zeros(4 + len(real)), -0.02 * np.eye(4 + len(real))])
    minimize(
        bound, corners[0], method="Nelder-Mead", options={"initial_simplex": corners, "maxfev": 120}
    )
    assert min(bounds) >= known[1] - known[2]


@few(50)
@given(seed=seeds)
def test_any_tree_gives_a_true_bound(path, seed):
    """Random steps are loose, but each one that fixes or splits comes nearer to the optimum."""
    arrays, rng = written(solved(seed), path)[1], np.random.default_rng(seed)
    arrays = with_poor_plan({name: x for name, x in arrays.items() if "." not in name})
    for step in range(rng.integers(60)):  # One number stands for all nodes, however many are left.
        arrays |= {f"{step}.{name}": rng.integers(2, size=1) for name in ("rank", "guess", "core")}
        arrays |= {f"{step}.fixed": rng.random(1) < 0.05, f"{step}.split": rng.random(1) < 0.95}
        arrays[f"{step}.slope"] = rng.uniform(-128, 128, 1)
        arrays[f"{step}.price"] = rng.random(1) * arrays["weight"].max(initial=0).clip(0)
    assert assert_true_or_refused(arrays)


@pytest.mark.parametrize("huge", [1e15, 1e17, 1e20, 1e100])
@pytest.mark.parametrize("names", ["price", "diagonal", "multiplier", "penalty", "price diagonal"])
def test_rounding_cannot_swallow_the_index(intact, names, huge):
    """With a budget for all nodes, a huge price cancels out except for its rounding errors."""
    arrays = with_poor_plan(intact) | {"limits": np.array([np.inf, 34]), "0.guess": np.ones(1, int)}
    for core in 0, 1:
        arrays |= {f"0.{name}": np.array([huge]) for name in names.split()}
        arrays |= {
            "0.core": np.array([core]),
            "0.corner": np.arange(3) * core,
            "0.sign": np.ones(1, int),
        }
        arrays |= {"0.fixed": np.ones(1, int), "0.multiplier": arrays["0.multiplier"][:1]}
        arrays["0.diagonal"] = arrays["0.diagonal"][:1]
        assert checker.check(checker.Certificate(arrays)).upper_bound >= 4 * 61


@pytest.mark.parametrize("price", [1e16, 1e17, 1e20, 1e100])
def test_a_huge_price_fixes_no_node_for_free(intact, price):
    """A node that takes the whole budget lowers the bound by that price, less its own gain."""
    arrays = {name: x for name, x in with_poor_plan(intact).items() if "." not in name}
    arrays |= {"limits": np.array([np.inf, 1]), "0.price": np.array([0, price])}
    verdict = checker.check(checker.Certificate(arrays | {"0.fixed": np.ones(1, int)}))
    assert verdict.upper_bound >= 88


def test_forged_shares_and_sides(path):
    net = fd.Network(np.tri(4), [0] * 4, sides=[0, 1, 2])
    arrays = written(fd.solve(net, 1, to=[1]), path)[1]

    def check(change):
        return checker.check(checker.Certificate(arrays | change))

    assert check({"0.share": np.array([64]), "0.side": np.array([0])}).upper_bound == 12
    with pytest.raises(ValueError, match=r"'0\.share' must lie between 0"):
        check({"0.share": np.array([-1])})
    with pytest.raises(ValueError, match="a side that is not allowed"):
        check({"plan": np.array([2, 0, 0, 0])})


@pytest.mark.parametrize("unit", [0, 1e-320, 0.3, 5, 8, 100, 1e6, 1e129])
def test_a_false_unit_rounds_no_bound_down(intact, unit):
    arrays = with_poor_plan(intact) | {"units": np.array([unit, 1])}
    assert checker.check(checker.Certificate(arrays)).upper_bound >= 224


@pytest.mark.parametrize("rows", [0, 10**6])
@pytest.mark.parametrize("seed", range(8))
def test_one_slightly_negative_eigenvalue_is_found(monkeypatch, rows, seed):
    monkeypatch.setattr(checker, "DENSE", rows)
    rng, n = np.random.default_rng(seed), 40 + 30 * seed
    half = sp.csr_array(rng.standard_normal((n, n)) * (rng.random((n, n)) < 3 / n))
    matrix, spike = half + half.T, rng.standard_normal(n) * (seed % 2)
    least = np.linalg.eigvalsh(matrix.toarray() + np.outer(spike, spike))[0]
    for shift in -1e-2, -1e-6, -1e-10, -1e-13, 0, 1e-6, 1e-2:
        shifted = sp.csr_array(matrix + (shift - least) * sp.eye_array(n))
        assert checker.is_definite(shifted, spike) == (shift > 0)
    assert not checker.is_definite(-sp.eye_array(n, format="csr"), 0 * spike)
    half.data[0] = np.nan
    assert not checker.is_definite(sp.csr_array(half + half.T + 100 * sp.eye_array(n)), spike)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": [2]}, "later checker"),
        ({"plan": [1]}, "passes the budget"),
        ({"limits": [8, 9]}, "passes the budget, a quota"),
        ({"exclude": [1]}, "exclusion"),
        ({"include": np.arange(34) == 2}, "leaves out a node that is included"),
        ({"exposure": [2.0] * 34}, "'exposure' must lie between -1 and 1"),
        ({"weight": [np.nan]}, "'weight' must lie"),
        ({"cost": [-1]}, "'cost' must lie"),
        ({"target": [0] * 78}, "linked to itself"),
        ({"target": [-1] * 78}, "'target' must lie"),
        ({"degree": [78]}, "degrees do not match"),
        ({"0.price": [1, 1, 1]}, "'0.price' has the wrong size"),
        ({"0.price": [0, -1]}, "'0.price' must lie between 0"),
        ({"0.rank": [0.5]}, "'0.rank' has the wrong type"),
        ({"units": [4, 0]}, "unit of cost"),
        ({"cost": None}, "no array 'cost'"),
    ],
)
def test_an_error_names_the_fault(intact, path, change, message):
    np.savez(path, **{name: x for name, x in (intact | change).items() if x is not None})
    with pytest.raises(fd.InputError, match=message):
        fd.verify(path)


def test_a_damaged_file_gives_an_error_or_the_same_verdict(karate, tmp_path):
    verdict, rng = (
        fd.solve(karate, 4).certify(path := tmp_path / "plan.npz"),
        np.random.default_rng(0),
    )
    whole, refused = path.read_bytes(), 0
    for at in rng.integers(len(whole), size=150):
        for damaged in whole[:at], whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :]:
            path.write_bytes(damaged)
            try:
                found = fd.verify(path)
            except fd.InputError:
                refused += 1
            else:  # A step's array that has lost its name only weakens the bound.
                assert found.diversity == verdict.diversity <= found.upper_bound
    assert refused > 200


def test_a_pickle_is_not_loaded(intact, path):
    np.savez(path, **intact | {"cost": np.array([print], object)})
    with pytest.raises(fd.InputError, match="allow_pickle"):
        fd.verify(path)


def test_deep_steps_are_refused(path):
    net = fd.Network(sp.eye_array(300, k=1), 1)
    arrays = {k: x for k, x in written(fd.solve(net, 300), path)[1].items() if "." not in k}
    np.savez(path, **arrays, **{f"{step}.split": [1] for step in range(300)})
    with pytest.raises(fd.InputError, match="nested too deeply"):
        fd.verify(path)


def header(shape):
    facts = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream := io.BytesIO(), facts)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "packing"),
    [
        ("exposure", header((10**15,)), zipfile.ZIP_STORED),
        ("exposure", header((10**10, 10**10)), zipfile.ZIP_STORED),
        ("exposure", 5 * 10**6, zipfile.ZIP_DEFLATED),
        ("exposure", 10**6, zipfile.ZIP_BZIP2),
        ("sides", header((1,)) + np.float64(1e12).tobytes(), zipfile.ZIP_STORED),
    ],
    ids=["header", "overflow", "deflated", "bzip2", "sides"],
)
def test_huge_sizes_are_refused_before_they_are_read(intact, path, name, content, packing):
    np.savez(path, **{key: x for key, x in intact.items() if key != name})
    with zipfile.ZipFile(path, "a", packing) as archive:
        zeros = isinstance(content, int) and header((content,)) + bytes(8 * content)
        archive.writestr(f"{name}.npy", zeros or content)
    tracemalloc.start()
    try:
        with pytest.raises(fd.InputError, match="cannot be verified"):
            fd.verify(path)
        assert (
            not 2 * 10**6 < tracemalloc.get_traced_memory()[1] < 10**15
        )  # A failed request counts.
    finally:
        tracemalloc.stop()


def test_it_is_short_and_imports_only_numpy_and_scipy():
    tree = ast.walk(ast.parse(text := SOURCE.read_text()))
    imports = [node for node in tree if isinstance(node, ast.Import | ast.ImportFrom)]
    names = {getattr(node, "module", alias.name) for node in imports for alias in node.names}
    assert {name.split(".")[0] for name in names} - sys.stdlib_module_names == {"numpy", "scipy"}
    assert len(text.splitlines()) <= 350


def test_it_runs_as_a_script_where_fastdiv_cannot_be_imported(tmp_path):
    shutil.copy(SOURCE, tmp_path)
    for blocked in "fastdiv", "numba":
        (tmp_path / f"{blocked}.py").write_text("raise ImportError")

    def run(*words):
        command = [sys.executable, "checker.py", *map(str, words)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    good, bad = run(FILES / "certificate1_scores.npz"), run("checker.py")
    assert (good.returncode, good.stdout) == (
        0,
        f"{fd.verify(FILES / 'certificate1_scores.npz')}\n",
    )
    assert (bad.returncode, bad.stdout) == (1, "")
    assert bad.stderr.startswith("The certificate cannot be verified: it cannot be read")
