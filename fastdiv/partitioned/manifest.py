"""Read and write the manifest of a folder of parts, which docs/file-format.md specifies."""

import json
import re
import zlib
from contextlib import suppress
from typing import Any, NamedTuple

from fastdiv.errors import InputError
from fastdiv.storage import urls
from fastdiv.storage.locations import Location, cause_of

NAME = "manifest.json"
FORMAT = "fastdiv-parts"
VERSION = 2
GENERATION = re.compile(rf"{FORMAT}-([0-9]+)")
_OPENING = f'{{\n "format": "{FORMAT}"'.encode()  # Every manifest begins like this.


class Checked(NamedTuple):
    """A file of the folder, with what it takes to tell that it is unchanged."""

    name: str
    size: int
    crc32: int


class Part(NamedTuple):
    """A file that holds the rows from `first` on."""

    file: Checked
    first: int
    rows: int
    entries: int


class Manifest(NamedTuple):
    """What a folder holds, and the totals that would otherwise take a pass over it."""

    generation: str
    """The subfolder that holds the files."""
    nodes: Checked
    sums: Checked
    parts: list[Part]
    diversity: float
    total_weight: float
    weight_unit: float
    weight_sample: list[float]
    feeds: "Manifest | None" = None
    """The same for the rows of the feeds. Only the fields `_OF_ROWS` are its own."""

    def files(self) -> list[Checked]:
        own = [self.nodes, self.sums, *(part.file for part in self.parts)]
        return own + (self.feeds.files()[1:] if self.feeds else [])


_OF_ROWS = ("sums", "parts", "total_weight", "weight_unit", "weight_sample")


def damaged(what: object, cause: str) -> InputError:
    return InputError(f"{what} is damaged: {cause}. Restore it, or partition the edges again")


def write_checked(folder: Location, name: str, *blocks: bytes | memoryview) -> Checked:
    (folder / name).write(*blocks)
    checksum = 0
    for block in blocks:
        checksum = zlib.crc32(block, checksum)
    return Checked(name, sum(memoryview(block).nbytes for block in blocks), checksum)


def _check_size(folder: Location, file: Checked, size: int | None) -> None:
    if size is None:
        raise InputError(
            f"{folder / file.name} is missing. If another run of partition has replaced the "
            "network, load it again; otherwise restore the file, or partition the edges again"
        )
    if size != file.size:
        raise damaged(folder / file.name, f"it has {size:,} bytes, and should have {file.size:,}")


def read_checked(folder: Location, file: Checked) -> memoryview:
    """Return a file's content, or raise an InputError that names it if it has changed."""
    if urls.without_caches(folder.url) != folder.url:
        with suppress(OSError):  # A cache may hold an older file, which the checksum tells.
            if zlib.crc32(data := (folder / file.name).read(cached=True)) == file.crc32:
                return data
    try:
        data = (folder / file.name).read()
    except OSError as error:
        if isinstance(error, FileNotFoundError):
            _check_size(folder, file, None)
        raise InputError(f"cannot read {folder / file.name}: {cause_of(error)}") from error
    _check_size(folder, file, len(data))
    if zlib.crc32(data) != file.crc32:
        raise damaged(folder / file.name, "its checksum does not match")
    return data


def _checksum(fields: object) -> int:
    return zlib.crc32(json.dumps(fields, sort_keys=True, separators=(",", ":")).encode())


def to_fields(manifest: Manifest) -> dict[str, Any]:
    """Return a manifest as plain values."""
    fields = {
        "format": FORMAT,
        "version": VERSION,
        **manifest._asdict(),
        "nodes": manifest.nodes._asdict(),
        "sums": manifest.sums._asdict(),
        "parts": [{**part._asdict(), "file": part.file._asdict()} for part in manifest.parts],
    }
    del fields["feeds"]
    if manifest.feeds is not None:
        feeds = to_fields(manifest.feeds)
        fields["feeds"] = {name: feeds[name] for name in _OF_ROWS}
    return fields


def from_fields(fields: dict[str, Any]) -> Manifest:
    """Undo `to_fields`."""
    values = {name: fields[name] for name in Manifest._fields if name != "feeds"}
    if "feeds" in fields:
        values["feeds"] = from_fields(values | {name: fields["feeds"][name] for name in _OF_ROWS})
    values["parts"] = [
        Part(**{**part, "file": Checked(**part["file"])}) for part in fields["parts"]
    ]
    values["nodes"], values["sums"] = Checked(**fields["nodes"]), Checked(**fields["sums"])
    return Manifest(**values)


def encode(manifest: Manifest) -> bytes:
    """Return the content of a manifest's file."""
    fields = to_fields(manifest)
    return json.dumps({**fields, "crc32": _checksum(fields)}, indent=1).encode()


def read(folder: Location) -> Manifest:
    """Read a folder's manifest, or raise an InputError that says why it has none."""
    try:
        if NAME in (found := folder.sizes()):
            return parse(folder / NAME)
    except OSError as error:
        raise InputError(f"cannot open {folder}: {cause_of(error)}") from error
    if any(map(GENERATION.fullmatch, found)):
        raise InputError(f"{folder} is half written; wait for fastdiv.partition, or run it again")
    advice = "is not a partitioned network; try fastdiv.read" if found else "is not there"
    raise InputError(f"cannot open {folder}: it {advice}")


def check_sizes(folder: Location, manifest: Manifest) -> None:
    """Check that each file which a manifest lists is there, and has its size."""
    try:
        sizes = (folder / manifest.generation).sizes()
    except OSError as error:
        raise InputError(f"cannot open {folder}: {cause_of(error)}") from error
    for file in manifest.files():
        _check_size(folder / manifest.generation, file, sizes.get(file.name))


def parse(file: Location) -> Manifest:
    try:
        fields = json.loads(bytes(file.read()))
        checksum, form, version = fields.pop("crc32"), fields["format"], fields["version"]
        if form == FORMAT and version > VERSION:
            raise InputError(
                f"{file} has format version {version}, but this fastdiv reads up to version "
                f"{VERSION}; upgrade fastdiv"
            )
        if checksum != _checksum(fields):
            raise damaged(file, "its checksum does not match")
        manifest = from_fields(fields)
        plain = all(re.fullmatch(r"\w[\w.-]*", each.name) for each in manifest.files())
        if not (plain and GENERATION.fullmatch(manifest.generation)):
            raise damaged(file, "it names a file outside its folder")
    except InputError:
        raise
    except (AttributeError, KeyError, RecursionError, TypeError, ValueError) as error:
        raise damaged(file, "it is not the manifest of a partitioned network") from error
    return manifest


def is_manifest(file: Location) -> bool:
    """Whether a file is a manifest of ours, which may be damaged, and not another program's."""
    try:
        content = bytes(file.read()).strip(b"\0")
    except FileNotFoundError:  # It is a link to nothing.
        return True
    return FORMAT.encode() in content or _OPENING.startswith(content)
