"""Call `fd.read`, collect what it says, and follow the advice in its messages."""

import ast
import re
import warnings

import fastdiv as fd

_VALUE = r"'[^']*'|None|True|False|\[[^\]]*\]|\([-\d., ]+\)"


def attempt(path, options):
    """Return the network, or None after an error, and every message."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            net, said = fd.read(path, **options), []
        except fd.InputError as error:
            net, said = None, [str(error)]
    return net, said + [str(warning.message) for warning in caught]


def advised(message):
    """Return each set of options that a message spells out, as in "source='a', target='b'"."""
    runs = re.findall(rf"(?:\b[a-z_]+=(?:{_VALUE})(?:, | and )?)+", message)
    found = (re.findall(rf"(\w+)=({_VALUE})", run) for run in runs)
    return [{name: ast.literal_eval(value) for name, value in pairs} for pairs in found]


def outcomes(path, options, depth=3):
    """Yield each network that is read in silence, at once or after following the advice."""
    net, said = attempt(path, options)
    if not said:
        yield net
    for more in advised(" ".join(said)) if depth else ():
        if options | more != options:
            yield from outcomes(path, options | more, depth - 1)
