"""Read and write the network file format, which docs/file-format.md specifies."""

import json
import mmap
import os
import struct
import zlib
from typing import Any, NotRequired, TypedDict

import numpy as np

from fastdiv.errors import InputError, show
from fastdiv.graph.argument_types import Feed
from fastdiv.graph.feeds import check_feed
from fastdiv.graph.labels import SideNames, check_sides
from fastdiv.graph.matrices import are_sound_rows, check_size, check_weights, is_sound
from fastdiv.graph.network_data import Stored
from fastdiv.graph.node_ids import at_node
from fastdiv.graph.numbers import RESPONSES, as_costs
from fastdiv.graph.scales import TwoLabels, scale_of
from fastdiv.kernels.arrays import Array, Floats
from fastdiv.kernels.csr import Graph, edgeless, seal
from fastdiv.kernels.pool import ThreadPool
from fastdiv.storage.atomic import as_path, replacing

MAGIC = b"\x89FASTDIV"
VERSION = 4
_START = struct.Struct("<8sIIQ")  # Magic, version, CRC-32, and the length of the JSON header.
_CHECKED_FROM = 16  # The checksum covers the file from this byte, the first after the checksum.
_ALIGN = 64  # Each array starts at a multiple of this many bytes, which is a cache line.


class _Header(TypedDict):
    """The JSON header, which gives the sizes of the arrays that follow it."""

    nodes: int
    edges: int
    weighted: bool
    id_bytes: int | None  # The length of the node ids as JSON, or None if they are int64.
    notes: list[str]
    extras: NotRequired[list[str]]  # The names of the optional arrays, from version 2 on.
    attributes: NotRequired[list[str]]  # The names of the user's columns, from version 3 on.
    attribute_bytes: NotRequired[list[int]]  # The lengths of the two sections that hold them.
    sides: NotRequired[list[object]]  # The labels of the sides, from version 4 on.
    scores: NotRequired[list[float]]  # The exposure of each of those, if they became numbers.
    feed: NotRequired[Feed]  # Which end of an edge reads the other, from version 4 on.
    feed_entries: NotRequired[int]  # The sizes of the rows of the feeds.
    feed_weighted: NotRequired[bool]


def _layout(header: _Header) -> list[tuple[str, int]]:
    """Return the type and length of each array in the file.

    The order is indptr, indices, weights, exposure, cost, node ids, extras and attributes, and
    then the indptr, indices and weights of the feeds.
    """
    n = header["nodes"]

    def rows(entries: int, weighted: bool) -> list[tuple[str, int]]:
        return [("<i8", n + 1), ("<u4", entries), ("<f8", entries if weighted else 0)]

    return [
        *rows(2 * header["edges"], header["weighted"]),
        ("<f8", n),
        ("<f8", n),
        ("<i8", n) if header["id_bytes"] is None else ("u1", header["id_bytes"]),
        *(("<f8", n) for _ in header.get("extras", ())),
        *(("u1", count) for count in header.get("attribute_bytes", ())),
        *(rows(header["feed_entries"], header["feed_weighted"]) if "feed" in header else ()),
    ]


def _version_for(header: _Header) -> int:
    """Return the oldest version that has all of the header's fields."""
    if "sides" in header or "feed" in header:
        return 4
    return 3 if "attributes" in header else 2 if "extras" in header else 1


def _for_json(node: object, what: str = "node id") -> object:
    """Convert a node id to a value that JSON can hold, or raise InputError."""
    if type(node) in (str, int):  # Nearly all ids are, and the other checks are slow.
        return node
    if isinstance(node, tuple):
        return [_for_json(part, what) for part in node]
    if isinstance(node, np.integer | np.floating | np.bool_):
        return node.item()
    if node is None or isinstance(node, str | int | float):
        return node
    raise InputError(
        f"cannot save the {what} {show(node)}: {what.split()[-1]}s must be numbers, "
        "text or tuples of those"
    )


def as_tuples(items: list[object]) -> tuple[object, ...]:
    """Turn nested JSON lists back into tuples, which unlike lists can be node ids."""
    return tuple(as_tuples(item) if isinstance(item, list) else item for item in items)


def _name_for_json(label: object) -> object:
    """Convert a label that only names a number. One of any other type is kept as its text."""
    try:
        return _for_json(label)
    except InputError:
        return str(label)


def _sides(header: _Header, exposure: Floats) -> SideNames:
    """Return the names of the sides, and raise ValueError unless the exposures fit them."""
    labels: list[Any] | None = list(as_tuples(header["sides"])) if "sides" in header else None
    names: SideNames = labels
    if labels is not None and "scores" in header:
        names = dict(zip(labels, map(float, header["scores"]), strict=True))
    if names is not None:
        check_sides(names)
    if isinstance(scale := scale_of(names), TwoLabels):
        if not np.isin(exposure, scale.exposure_of(np.arange(len(scale.groups)))).all():
            raise ValueError("an exposure stands for none of its sides")
    elif not (np.abs(exposure) <= 1).all():
        raise ValueError("an exposure lies outside [-1, 1]")
    return names


def _feeds(header: _Header, sections: list[Array], graph: Graph) -> Graph:
    """Return the rows of the feeds, and raise ValueError unless they can be those of the graph."""
    check_feed(header["feed"])
    rows = seal(*sections)
    fits = are_sound_rows(rows) and (np.diff(rows.indptr) <= np.diff(graph.indptr)).all()
    if not fits or rows.weights.min(initial=1) <= 0 or graph.weights.min(initial=1) <= 0:
        raise ValueError("its feeds do not fit its edges")
    check_weights(rows.weights, lambda entry: f"entry {entry} of the feeds")
    return rows


def write(path: str | os.PathLike[str], stored: Stored) -> None:
    """Write a network file atomically."""
    blocks = encode(stored)
    with replacing(path) as file:
        file.writelines(blocks)


def encode(stored: Stored) -> list[bytes | memoryview]:
    """Return the blocks of a network's file."""
    graph, nodes = stored.graph, stored.nodes
    ids = nodes
    if nodes.dtype == object:
        ids = np.frombuffer(json.dumps([_for_json(node) for node in nodes]).encode(), np.uint8)
    header: _Header = {
        "nodes": nodes.size,
        "edges": graph.indices.size // 2,
        "weighted": graph.weights.size > 0,
        "id_bytes": ids.size if nodes.dtype == object else None,
        "notes": list(stored.notes),
    }
    extras = {name: values for name in RESPONSES if (values := getattr(stored, name)) is not None}
    if extras:
        header["extras"] = list(extras)
    if isinstance(stored.sides, dict):
        header["sides"] = [_name_for_json(label) for label in stored.sides]
        header["scores"] = list(stored.sides.values())
    elif stored.sides is not None:
        header["sides"] = [_for_json(label, "label") for label in stored.sides]
    last: list[Array] = []
    if stored.attributes is not None:
        from fastdiv.storage import attribute_table

        last = [np.frombuffer(b, np.uint8) for b in attribute_table.encode(stored.attributes)]
        header["attributes"] = list(stored.attributes)
        header["attribute_bytes"] = [section.size for section in last]
    if stored.feed is not None:
        feeds = stored.feeds or edgeless(nodes.size)  # Those of a folder are in its other files.
        header["feed"], header["feed_entries"] = stored.feed, feeds.indices.size
        header["feed_weighted"] = feeds.weights.size > 0
        last += feeds
    text = json.dumps(header).encode()
    checksum = zlib.crc32(_START.pack(MAGIC, VERSION, 0, len(text))[_CHECKED_FROM:] + text)
    blocks, size = list[bytes | memoryview](), _START.size + len(text)
    sections = (*graph, stored.exposure, stored.cost, ids, *extras.values(), *last)
    for array, (dtype, _) in zip(sections, _layout(header), strict=True):
        for block in (memoryview(bytes(-size % _ALIGN)), np.ascontiguousarray(array, dtype).data):
            checksum, size = zlib.crc32(block, checksum), size + block.nbytes
            blocks.append(block)
    return [_START.pack(MAGIC, VERSION, checksum, len(text)) + text, *blocks]


def _check_start(start: bytes, path: object) -> tuple[int, int, int]:
    """Return the version, the checksum and the header's length from a file's first bytes."""
    if not start or not MAGIC.startswith(start[: len(MAGIC)]):
        raise InputError(f"{path} is not a saved fastdiv network; try fastdiv.read")
    if len(start) < _START.size:
        raise _damaged(path, "it is truncated")
    _, version, checksum, length = _START.unpack(start)
    if version > VERSION:
        raise InputError(
            f"{path} has format version {version}, but this fastdiv reads up to version "
            f"{VERSION}; upgrade fastdiv"
        )
    if version < 1:
        raise _damaged(path, "its format version is 0")
    return version, checksum, length


def read(path: str | os.PathLike[str]) -> Stored:
    """Memory-map a network file and check it. Raises InputError if it cannot be used."""
    try:
        with open(as_path(path), "rb") as file:
            _check_start(file.read(_START.size), path)
            data = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    except OSError as error:
        raise InputError(f"cannot open {path}: {error.strerror}") from error
    return decode(data, path)


def decode(data: memoryview, path: object) -> Stored:
    """Check the content of a network file, and return arrays that share its memory.

    A second thread computes the checksum while this one checks the arrays.
    """
    version, checksum, length = _check_start(bytes(data[: _START.size]), path)
    with ThreadPool(1) as pool:
        actual = pool.submit(zlib.crc32, data[_CHECKED_FROM:])
        try:
            stored, names, table = _parse(data, length, version)
        except (KeyError, TypeError, RecursionError, UnicodeError, json.JSONDecodeError) as error:
            raise _damaged(path, "its header or its node ids cannot be read") from error
        except ValueError as error:
            raise _damaged(path, str(error)) from error
        if actual.result() != checksum:
            raise _damaged(path, "its checksum does not match")
    if not table:
        return stored
    from fastdiv.storage import attribute_table

    try:
        stream, text = (section.tobytes() for section in table)
        attributes = attribute_table.decode(names, stream, text, stored.nodes.size)
    except ValueError as error:
        raise _damaged(path, str(error)) from error
    return stored._replace(attributes=attributes)


def _damaged(path: object, cause: str) -> InputError:
    """Return the error for a damaged file."""
    return InputError(f"{path} is damaged: {cause}. Restore it, or save the network again")


def _parse(data: memoryview, length: int, version: int) -> tuple[Stored, list[str], list[Array]]:
    """Split the file into its arrays, and raise ValueError if any is invalid.

    Returns the network without its attributes, their names, and the sections that hold them.
    Everything that the kernels rely on is checked, since a wrong file can have a right checksum.
    """
    offset = _START.size + length
    if offset > len(data):
        raise ValueError("it is truncated")
    header: _Header = json.loads(bytes(data[_START.size : offset]))
    extras = header.get("extras", [])
    if (
        version < _version_for(header)
        or extras != [name for name in RESPONSES if name in extras]
        or len(header.get("attribute_bytes", ())) != 2 * ("attributes" in header)
    ):
        raise ValueError("its header does not fit its format version")
    sections = []
    for dtype, count in _layout(header):
        if not isinstance(count, int) or count < 0:
            raise ValueError("its header gives an impossible size")
        offset += -offset % _ALIGN
        end = offset + count * np.dtype(dtype).itemsize
        if end > len(data):
            raise ValueError("it is truncated")
        sections.append(np.frombuffer(data[offset:end], dtype))
        offset = end
    if offset != len(data):
        raise ValueError("it is longer than its header says")
    indptr, indices, weights, exposure, cost, nodes, *columns = sections
    check_size(exposure.size)
    graph = seal(indptr, indices, weights)
    if not is_sound(graph):
        raise ValueError("its edges do not form an undirected graph")
    if header["id_bytes"] is None:
        distinct = bool((nodes[1:] > nodes[:-1]).all() or np.diff(np.sort(nodes)).all())
    else:
        if not isinstance(listed := json.loads(nodes.tobytes()), list):
            raise ValueError("its node ids are not a list")
        ids = as_tuples(listed)
        nodes = np.fromiter(ids, object, len(ids))
        distinct = len(set(ids)) == len(ids) == exposure.size
    if not distinct:
        raise ValueError("it does not have one distinct id for each node")
    check_weights(weights, lambda entry: f"entry {entry}")
    as_costs(cost, at_node(nodes))
    responses: dict[str, Any] = {
        name: RESPONSES[name](column, at_node(nodes))
        for name, column in zip(extras, columns, strict=False)
    }
    notes = [str(note) for note in header["notes"]]
    stored = Stored(
        graph, nodes, exposure, cost, notes, sides=_sides(header, exposure), **responses
    )
    if "feed" in header:
        stored = stored._replace(feed=header["feed"], feeds=_feeds(header, columns[-3:], graph))
        del columns[-3:]
    return stored, header.get("attributes", []), columns[len(extras) :]
