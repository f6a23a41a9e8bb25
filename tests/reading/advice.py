"""Call `fd.read`, and follow the advice in its errors. A warning fails the test."""

import ast
import re
import warnings

import pytest

import fastdiv as fd

_VALUE = r"'[^']*'|None|True|False|\[[^\]]*\]|\([-\d., ]+\)|-?\d+"


def attempt(path, options):
    """Return the network and no message, or else None and the error's message."""
    with warnings.catch_warnings(action="error"):
        try:
            return fd.read(path, **options), ""
        except fd.InputError as error:
            return None, str(error)


def advised(message):
    """Return each set of options that a message spells out, as in "source='a', target='b'"."""
    runs = re.findall(rf"(?:\b[a-z_]+=(?:{_VALUE})(?:, | and )?)+", message)
    found = (re.findall(rf"(\w+)=({_VALUE})", run) for run in runs)
    return [{name: ast.literal_eval(value) for name, value in pairs} for pairs in found]


def answers(cause, function, *arguments, **options):
    """Check that a call fails for `cause`, and return its result under each piece of advice."""
    with pytest.raises(fd.InputError, match=cause) as caught:
        function(*arguments, **options)
    return [function(*arguments, **options | more) for more in advised(str(caught.value))]


def outcomes(path, options, depth=3):
    """Yield each network that is read, at once or after following the advice."""
    net, said = attempt(path, options)
    if not said:
        yield net
    for more in advised(said) if depth else ():
        if options | more != options:
            yield from outcomes(path, options | more, depth - 1)
