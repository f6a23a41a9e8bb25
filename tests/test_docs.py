"""The code blocks of these docs and of the last release's run, and every link leads somewhere."""

import re
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest

import fastdiv as fd
from fastdiv.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    ROOT / "datasets/README.md",
    *sorted(ROOT.glob("docs/*.md")),
]
RELEASED = sorted(ROOT.glob("tests/files/release130/programs/*.txt"))
"""The code blocks of each page of release 1.3.0. Change them only by a step of the changelog."""
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def run_command(program, *arguments):
    """Commands that would install or start the tests again are checked without being run."""
    if program == "fastdiv":
        assert main(arguments) == 0
    elif program == "make":
        subprocess.run(["make", "--dry-run", *arguments], cwd=ROOT, check=True)
    else:
        assert (program, arguments[0]) == ("pip", "install")
        project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
        assert set(re.findall(r"\w+", arguments[1])) <= set(project["optional-dependencies"])


@pytest.mark.parametrize("page", PAGES + RELEASED, ids=lambda page: str(page.relative_to(ROOT)))
def test_code_blocks_run(page, tmp_path, monkeypatch, request):
    if re.search(r'load\("(blogs|mps)"\)', page.read_text()):
        request.getfixturevalue("data")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S):
        assert language in ("python", "sh", "text")
        if language == "python":
            exec(code, namespace)
        elif language == "sh":
            for line in code.splitlines():
                run_command(*shlex.split(line, comments=True))
    plt.close("all")


def test_the_notebook_runs_from_a_picture_to_a_report(tmp_path, monkeypatch, python):
    monkeypatch.delenv("MPLBACKEND")  # The kernel then draws into the notebook.
    copy = shutil.copy(ROOT / "docs/example.ipynb", tmp_path)
    # The client starts threads and takes over Ctrl-C, so it gets a process of its own.
    python("""
        import nbclient, nbformat
        notebook = nbformat.read("example.ipynb", as_version=4)
        nbformat.write(nbclient.execute(notebook), "example.ipynb")
    """)
    notebook = nbformat.read(copy, as_version=4)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert "image/png" in outputs[0].data
    assert "report.html" in outputs[-1].data["text/html"]
    assert "How sure this is" in (tmp_path / "report.html").read_text()


@each_page
def test_links(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


def test_the_readme_states_the_versions_of_python_that_install():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    first, last = re.search(
        r"Python 3\.(\d+) to 3\.(\d+)", (ROOT / "README.md").read_text()
    ).groups()
    assert project["requires-python"] == f">=3.{first},<3.{int(last) + 1}"


def test_every_public_name_is_in_the_docs(karate):
    page, result = (ROOT / "docs/api.md").read_text(), fd.solve(karate, 1)
    names = {*fd.__all__, *fd.datasets.__all__, *fd.plot.__all__, *dir(karate), *dir(result)}
    assert [x for x in names if x[0] != "_" and not re.search(rf"\b{x}\b", page)] == []
