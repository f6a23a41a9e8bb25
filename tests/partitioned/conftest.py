import pytest

import fastdiv as fd
from tests.parts import in_parts


@pytest.fixture(scope="session")
def social():
    return fd.datasets.synthetic(n_nodes=4000, n_edges=40_000)


@pytest.fixture(scope="session")
def social_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("social")


@pytest.fixture(scope="session")
def big(social, social_folder):
    """The synthetic network `social` in about ten parts. Tests must not change its folder."""
    return in_parts(social, social_folder, 4000)
