import doctest

import pytest

import fastdiv as fd


@pytest.mark.parametrize("name", fd.datasets.__all__)
def test_the_example_in_the_docstring_runs(name):
    (example,) = doctest.DocTestFinder().find(getattr(fd.datasets, name), globs={})
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed
