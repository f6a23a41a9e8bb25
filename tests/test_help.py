"""Every public function and class has help that stands alone, with an example that runs."""

import doctest
import inspect
import re

import matplotlib.pyplot as plt
import pytest

import fastdiv as fd


def public_objects():
    """Yield the name and the object of each public function, class and method."""
    for module in (fd, fd.datasets, fd.plot):
        for name in module.__all__:
            found = getattr(module, name)
            if inspect.isfunction(found):
                yield f"{module.__name__}.{name}", found
            elif inspect.isclass(found) and not issubclass(found, Exception):
                yield name, found
                for member, method in inspect.getmembers(found, inspect.isroutine):
                    if not member.startswith("_"):
                        yield f"{name}.{member}", method


PUBLIC = dict(public_objects())


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    plt.close("all")
    assert outcome.attempted, "the help has no example"
    assert not outcome.failed


@pytest.mark.parametrize("name", PUBLIC)
def test_every_parameter_and_attribute_is_described(name):
    found = PUBLIC[name]
    if found is fd.Result:
        members = {*vars(found), *found.__dataclass_fields__}
        expected = {m for m in members if m[0] != "_" and f"Result.{m}" not in PUBLIC}
    elif found is fd.PartitionedNetwork:  # Its constructor is not public either.
        expected = set()
        assert "to_network" in inspect.getdoc(found)
    else:
        expected = set(inspect.signature(found).parameters) - {"self"}
    headings = re.findall(r"^(\w+(?:, \w+)*)(?: : .*)?$", inspect.getdoc(found), re.M)
    assert expected <= {word for heading in headings for word in heading.split(", ")}
