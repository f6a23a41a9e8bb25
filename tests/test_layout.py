import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import fastdiv

PACKAGE = Path(fastdiv.__file__).parent
ORDER = """
    __main__ cli plot datasets api partitioned queries paper objectives
    io result network views measures limits data engine runtime storage checks kernels errors
    fork_guard
"""


def imports():
    """For each module, the modules of the package that it imports, at any depth of its code."""
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in PACKAGE.rglob("*.py")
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
            assert level[module.split(".")[1]] <= level[other.split(".")[1]], (module, other)
    assert set(TopologicalSorter(graph).static_order()) == set(graph)


def test_the_docs_list_the_layers_and_the_tests_mirror_them():
    root, names = PACKAGE.parent, ORDER.split()[1:]
    listing = (root / "docs/development.md").read_text().split("```text")[1].split("```")[0]
    assert re.findall(r"^  (\w+)(?:/|\.py)", listing, re.M) == names
    folders = {path.parent.name for path in root.glob("tests/*/test_*.py")}
    assert folders <= set(names)


def test_modules_keep_out_of_other_objects_private_members():
    """The exceptions are the standard library's own names, and `data_of` and `network_of`."""
    allowed = {"_replace", "_asdict", "_make", "_fields", "_exit", "_getframe", "_current_frames"}
    found = [
        f"{path.name}: {ast.unparse(node)}"
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute)
        and re.match("_[a-z]", node.attr)
        and node.attr not in allowed
        and ast.unparse(node.value) not in ("self", "cls", "super()")
    ]
    assert sorted(found) == ["network.py: net._data", "result.py: result._network"]
