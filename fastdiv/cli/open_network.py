"""Open the network that the command works on."""

import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import fastdiv as fd
from fastdiv.cli.arguments import NODE_LISTS, PARTITIONING, READING, given
from fastdiv.cli.messages import to_stderr
from fastdiv.datasets.catalogue import NAMES, files_of
from fastdiv.datasets.download import expected_path
from fastdiv.datasets.generator import STAND_INS
from fastdiv.errors import InputError, show
from fastdiv.graph.numbers import RESPONSES
from fastdiv.network import data_of, with_responses
from fastdiv.partitioned.generations import is_partitioned, own_files
from fastdiv.result import sides_as_json
from fastdiv.storage.atomic import as_path
from fastdiv.storage.locations import Location
from fastdiv.storage.network_file import MAGIC
from fastdiv.storage.urls import for_display, is_url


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


def _open_saved(name: str, options: dict[str, Any], by: str | None) -> fd.Network:
    """Open a folder of parts or a URL, with the few options that apply to a saved network."""
    responses = {key: options.pop(key) for key in RESPONSES if key in options}
    listed = options.pop("attributes", True)
    if options:
        raise InputError(
            f"{for_display(name)} is a saved network, so {next(iter(options))}= does not apply"
        )
    net = with_responses(fd.load(name), **responses)
    return net if listed is True else net.replace(attributes=[*listed, *filter(None, [by])])


def _names_data_set(args: Namespace) -> bool:
    """Return whether the input is a data set, and not something of that name in this folder.

    The user's own file or network comes first. An ordinary folder may only hold the results for the
    data set, so it is the input only if an option says how to read it.
    """
    name = args.input
    if name not in (*NAMES, *STAND_INS):
        return False
    if not os.path.isdir(name):
        return not os.path.lexists(name)
    options = _reading_options(args)
    reads = any(key not in RESPONSES or isinstance(value, str) for key, value in options.items())
    return not (reads or _is_folder_of_parts(name))


def _is_folder_of_parts(name: str) -> bool:
    path = os.path.expanduser(name)
    return os.path.isdir(path) and is_partitioned(Location.of(path, None, "input"))


def _holds_network(folder: str) -> bool:
    """Return whether a folder can be read without options, unlike one with results or edges."""
    try:
        fd.read(folder)
    except InputError:
        return False
    return True


def _open_data_set(name: str, options: dict[str, Any]) -> fd.Network:
    responses = {key: options.pop(key) for key in RESPONSES if key in options}
    if options:
        raise InputError(f"{name} is a data set, so {next(iter(options))}= does not apply")
    if os.path.isdir(name) and _holds_network(name):
        raise InputError(
            f"{name} is both a data set and a folder here that holds a network; write ./{name} to "
            "read the folder, or load the data set from another directory"
        )
    net = fd.datasets.load(name) if name in NAMES else fd.datasets.synthetic(name)
    return with_responses(net, **responses)


def open_network(args: Namespace) -> fd.Network:
    """Read the file, or load the folder of parts or the data set, that the arguments name."""
    name, options, by = args.input, _reading_options(args), vars(args).get("by")
    if _names_data_set(args):
        return _open_data_set(name, options)
    if is_url(name) or _is_folder_of_parts(name):
        net = _open_saved(name, options, by)
    elif not os.path.lexists(os.path.expanduser(name)) and set(name).isdisjoint("*?["):
        known = ", ".join((*NAMES, *STAND_INS))
        raise InputError(f"{name} is neither a file nor one of the data sets {known}")
    else:
        net = _read(name, options, by)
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
    from fastdiv.reading.folders import LOCAL
    from fastdiv.reading.parts import open_file

    path = os.path.expanduser(name)
    return os.path.isfile(path) and open_file(path, LOCAL).data.startswith(MAGIC)


def files_read(args: Namespace) -> Iterator[str | Path]:
    """Yield each path on this machine that the command would read, in the form that it opens."""
    for flag in "select", *NODE_LISTS:
        yield from map(as_path, vars(args).get(f"{flag}_from") or ())
    if _names_data_set(args):
        yield from map(expected_path, files_of(args.input))
        return
    for name in filter(None, (args.input, args.nodes)):
        yield from _files_behind(name)


def _files_behind(name: str) -> list[str]:
    """Return the local files that a path, a URL, a folder or a glob stands for."""
    from fastdiv.reading.folders import LOCAL
    from fastdiv.reading.parts import list_parts, split_member

    path = os.path.expanduser(split_member(name)[0])
    if is_url(name):  # The last link of a chain may be an archive on this machine.
        path = Location.of(name.rpartition("::")[2], None, "input").url
    if is_url(path):
        return []
    if _is_folder_of_parts(path):
        return [file.url for file in own_files(Location.of(path, None, "input"))]
    try:
        return [part.path for part in list_parts(path, "input", LOCAL, {})]
    except InputError:  # It names a sheet, or else the reader will report the fault.
        return [path]


def describe(net: fd.Network, args: Namespace) -> dict[str, object]:
    """Return what was read, as plain values for JSON."""
    data = data_of(net)
    return {
        "path": for_display(args.input),
        "nodes": args.nodes and for_display(args.nodes),
        "n_nodes": net.n_nodes,
        "n_edges": net.n_edges,
        "sides": sides_as_json(net),
        "feed": net.feed,
        "attributes": [] if data.attributes is None else list(data.attributes),
        "notes": list(data.notes),
    }
