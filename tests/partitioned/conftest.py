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


@pytest.fixture(scope="session")
def s3():
    """The storage options of a moto server on the loopback address, with the bucket `graphs`."""
    import fsspec
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = "http://{}:{}".format(*server.get_host_and_port())
    options = {"key": "test", "secret": "not-a-secret", "endpoint_url": endpoint}
    options["client_kwargs"] = {"region_name": "eu-west-1"}
    fsspec.filesystem("s3", **options).mkdir("graphs")
    yield options
    server.stop()
