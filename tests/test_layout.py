import ast
import re
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import fastdiv

PACKAGE = Path(fastdiv.__file__).parent
ORDER = """
    __main__ cli plot datasets api partitioned queries paper reading result network report
    objectives limits storage graph engine runtime kernels checker errors
"""
SOURCES = sorted(PACKAGE.rglob("*.py"))


def layer(module):
    return module.split(".")[1]


def imports():
    """For each module, the modules of the package that it imports, at any depth of its code."""
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in SOURCES
    }
    found = {}
    for module, path in paths.items():
        nodes = [n for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.ImportFrom)]
        names = {(f"{n.module}.{alias.name}", n.module) for n in nodes for alias in n.names}
        found[module] = {full if full in paths else home for full, home in names} & paths.keys() - {
            "fastdiv"
        }
    del found["fastdiv"]
    return found


def test_imports_point_down_and_never_round():
    level = {name: number for number, name in enumerate(ORDER.split())}
    graph = imports()
    for module, used in graph.items():
        for other in used:
            assert level[layer(module)] <= level[layer(other)], (module, other)
    assert set(TopologicalSorter(graph).static_order()) == set(graph)


def test_the_docs_list_the_layers_and_the_tests_mirror_them():
    root, names = PACKAGE.parent, ORDER.split()[1:]
    listing = (root / "docs/development.md").read_text().split("```text")[1].split("```")[0]
    assert re.findall(r"^  (\w+)(?:/|\.py)", listing, re.M) == names
    for test in root.glob("tests/**/test_*.py"):
        assert (PACKAGE / test.parent.relative_to(root / "tests")).is_dir(), test


def test_the_engine_imports_only_itself_and_what_lies_below_it():
    for module, used in imports().items():
        if layer(module) == "engine":
            assert {layer(other) for other in used} <= {"engine", "runtime", "kernels", "errors"}


def test_the_tests_of_the_engine_build_no_network():
    for path in (PACKAGE.parent / "tests/engine").rglob("*.py"):
        assert not re.search(r"\.network\(|\bfd\.|fastdiv\.(network|objectives)", path.read_text())


@pytest.mark.parametrize("variant", [r"\bin_memory", "twin", "is_max_cut|MaxCut"])
def test_a_variant_is_known_to_at_most_five_files(variant):
    knowing = [path.name for path in SOURCES if re.search(variant, path.read_text(), re.I)]
    assert len(knowing) <= 5, knowing


def test_the_listing_is_short_and_few_names_repeat():
    assert len([path for path in PACKAGE.glob("[a-z]*") if path.name != "py.typed"]) <= 20
    counts = Counter(path.name for path in SOURCES if path.name != "__init__.py")
    repeated = [name for name, count in counts.items() if count > 1]
    assert (len(repeated) <= 10, max(counts.values())) == (True, 2), repeated


def test_modules_keep_out_of_other_objects_private_members():
    """The exceptions are the standard library's own names, and `data_of` and `network_of`."""
    allowed = {"_replace", "_asdict", "_make", "_fields", "_exit", "_getframe", "_current_frames"}
    found = [
        f"{path.name}: {ast.unparse(node)}"
        for path in SOURCES
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute)
        and re.match("_[a-z]", node.attr)
        and node.attr not in allowed
        and ast.unparse(node.value) not in ("self", "cls", "super()")
    ]
    assert sorted(found) == ["network.py: net._data", "result.py: result._network"]


def test_a_group_that_is_repeated_possessively_is_atomic():
    """Before 3.11.5, Python keeps what a failed round of `(?:...)*+` has consumed."""
    repeats = []
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Constant) and isinstance(node.value, str | bytes):
                text = node.value.decode("latin-1") if isinstance(node.value, bytes) else node.value
                opened = []
                for token in re.findall(r"\\.|\[(?:\\.|[^\]])+\]|\((?:\?>)?|\)(?:[*+?]\+)?", text):
                    if token[0] == "(":
                        opened.append(token)
                    elif token[0] == ")":
                        opening = opened.pop() if opened else None
                        repeats += [(path.name, opening)] * (token != ")")
    assert repeats
    assert [name for name, opening in repeats if opening != "(?>"] == []
