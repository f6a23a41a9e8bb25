import warnings

import pytest

import fastdiv as fd
from tests.reading.advice import answers
from tests.reading.views import edges


@pytest.fixture
def read(tmp_path):
    """`fd.read` on files with the given content. Without a nodes table, exposures default to 1."""

    def save(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    def read(graph, nodes=None, *, name="edges.csv", nodes_name="nodes.csv", **options):
        if nodes is None:
            options.setdefault("exposure", 1)
        else:
            options["nodes"] = save(nodes_name, nodes)
        return fd.read(save(name, graph), **options)

    return read


@pytest.fixture
def asks(read):
    """Check that `read` fails for a cause, and return the edges under each piece of its advice."""
    return lambda cause, *files, **options: [*map(edges, answers(cause, read, *files, **options))]


@pytest.fixture(autouse=True)
def _quiet():
    """Any warning that a test does not expect fails it."""
    with warnings.catch_warnings(action="error"):
        yield
