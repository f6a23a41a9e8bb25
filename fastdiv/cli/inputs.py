"""Open the network that the command works on."""

import os
import sys
from argparse import Namespace
from typing import Any

import fastdiv as fd
from fastdiv.checks.numbers import RESPONSES
from fastdiv.cli.arguments import PARTITIONING, READING, given
from fastdiv.cli.messages import to_stderr
from fastdiv.datasets.catalogue import NAMES
from fastdiv.datasets.generator import STAND_INS
from fastdiv.errors import InputError, show
from fastdiv.network import data_of, with_responses
from fastdiv.partitioned.manifest import is_partitioned
from fastdiv.storage.locations import Location, is_url
from fastdiv.storage.network_file import MAGIC


def _reading_options(args: Namespace) -> dict[str, Any]:
    options = given(args, READING)
    if args.unweighted:
        if "weight" in options:
            raise InputError("--weight and --unweighted contradict each other; pass one")
        options["weight"] = None
    return options


def partition(args: Namespace) -> fd.Network:
    """Write the folder of parts that the arguments name, and open it."""
    options = _reading_options(args) | given(args, PARTITIONING)
    return fd.partition(
        args.input, args.into, executor=args.executor, progress=sys.stderr.isatty(), **options
    )


def _open_saved(name: str, options: dict[str, Any]) -> fd.Network:
    """Open a folder of parts or a URL, with the few options that apply to a saved network."""
    responses = {key: options.pop(key) for key in RESPONSES if key in options}
    listed = options.pop("attributes", True)
    if options:
        raise InputError(f"{name} is a saved network, so {next(iter(options))}= does not apply")
    net = with_responses(fd.load(name), **responses)
    return net if listed is True else net.replace(attributes=listed)


def open_network(args: Namespace) -> fd.Network:
    """Read the file, or load the folder of parts or the data set, that the arguments name."""
    name, options = args.input, _reading_options(args)
    if name in (*NAMES, *STAND_INS) and not os.path.isfile(name):
        responses = {key: options.pop(key) for key in RESPONSES if key in options}
        if options:
            raise InputError(f"{name} is a data set, so {next(iter(options))}= does not apply")
        net = fd.datasets.load(name) if name in NAMES else fd.datasets.synthetic(name)
        return with_responses(net, **responses)
    path = os.path.expanduser(name)
    if is_url(name) or (os.path.isdir(path) and is_partitioned(Location.of(path, None, "input"))):
        net = _open_saved(name, options)
    elif not os.path.exists(path) and set(name).isdisjoint("*?["):
        known = ", ".join((*NAMES, *STAND_INS))
        raise InputError(f"{name} is neither a file nor one of the data sets {known}")
    else:
        _check_parts(args)
        net = _read(name, options, vars(args).get("by"))
    if args.command not in ("info", "convert"):  # Those print it as their result.
        to_stderr(str(net))
    return net


def _read(name: str, options: dict[str, Any], by: str | None) -> fd.Network:
    """Read a file, and keep the column `by` beside the attributes that the user listed."""
    listed = options.get("attributes")
    # A saved network keeps all of its attributes unless some are listed.
    if by is None or listed is True or (listed is None and _is_saved(name)):
        return fd.read(name, **options)
    options = options | {"attributes": [*(listed or ()), by]}
    try:
        return fd.read(name, **options)
    except InputError as error:  # The message must name the flag that the user gave.
        if str(error).startswith(f"attributes= names {show(by)}, but"):
            raise InputError(str(error).replace("attributes=", "--by", 1)) from error
        raise


def _is_saved(name: str) -> bool:
    """Return whether a path names a saved network. A pipe is left unread."""
    from fastdiv.io.containers.parts import LOCAL, open_file  # pyarrow is slow to import.

    path = os.path.expanduser(name)
    return os.path.isfile(path) and open_file(path, LOCAL).data.startswith(MAGIC)


def _check_parts(args: Namespace) -> None:
    """Refuse to write over one of the files that a folder or a glob gives as input."""
    from fastdiv.io.containers.parts import LOCAL, list_parts  # pyarrow is slow to import.

    parts = list_parts([*filter(None, (args.input, args.nodes))], "input", LOCAL)
    output = vars(args).get("output")
    if output and os.path.realpath(output) in {os.path.realpath(part.path) for part in parts}:
        raise InputError(f"cannot write {output}: this command already uses that file")


def describe(net: fd.Network, args: Namespace) -> dict[str, object]:
    """Return what was read, as plain values for JSON."""
    data = data_of(net)
    return {
        "path": args.input,
        "nodes": args.nodes,
        "n_nodes": net.n_nodes,
        "n_edges": net.n_edges,
        "attributes": [] if data.attributes is None else list(data.attributes),
        "notes": list(data.notes),
    }
