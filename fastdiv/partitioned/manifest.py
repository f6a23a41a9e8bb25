"""Read and write the manifest of a folder of parts, which docs/file-format.md specifies."""

import json
import re
import zlib
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from fastdiv.errors import InputError, examples
from fastdiv.io.storage.locations import Location, cause_of

NAME = "manifest.json"
FORMAT = "fastdiv-parts"
VERSION = 2  # Only a folder with feeds needs it; any other is written as version 1.
SCRATCH = "scratch"
_GENERATION = re.compile(rf"{FORMAT}-([0-9]+)")
_OPENING = f'{{\n "format": "{FORMAT}"'.encode()  # Every manifest begins like this.
_WRITTEN = r"nodes\.fdv|(?:feed-)?sums\.bin|(?:part|feeds)-[0-9]+\.bin"
# What a run puts beside its scratch folder: its files and, if it is killed, their drafts.
_OWN_FILE = re.compile(rf"{_WRITTEN}|\.(?:{_WRITTEN})\.[0-9a-f]+\.tmp")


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
            f"{folder / file.name} is missing. Restore it, or partition the edges again"
        )
    if size != file.size:
        raise damaged(folder / file.name, f"it has {size:,} bytes, and should have {file.size:,}")


def read_checked(folder: Location, file: Checked) -> memoryview:
    """Return a file's content, or raise an InputError that names it if it has changed."""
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
        "version": 1 if manifest.feeds is None else 2,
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


def write(folder: Location, manifest: Manifest) -> None:
    """Write the manifest, which makes the folder open, and delete the files of earlier runs."""
    fields = to_fields(manifest)
    (folder / NAME).write(json.dumps({**fields, "crc32": _checksum(fields)}, indent=1).encode())
    generations = _generations(folder.sizes())
    for name, number in generations.items():
        if number < generations.get(manifest.generation, 0):  # A later run may still be writing.
            with suppress(OSError):  # The new network is whole, and the next run tries again.
                _remove_generation(folder / name)


def _generations(names: Iterable[str]) -> dict[str, int]:
    """Return the number of each run's subfolder among these names."""
    return {name: int(match[1]) for name in names if (match := _GENERATION.fullmatch(name))}


def _remove_generation(files: Location) -> None:
    """Delete what a run wrote into its subfolder. Any other file stays, and keeps the subfolder."""
    if files.is_link:  # Another folder may share its target.
        files.remove()
        return
    names = files.sizes()
    files.remove_files(filter(_OWN_FILE.fullmatch, names))
    if SCRATCH in names:
        (files / SCRATCH).remove()
    files.remove_if_empty()


def own_files(folder: Location) -> list[Location]:
    """Return the files that make up the network in a folder, without opening any."""
    found = [folder / NAME]
    for files in (folder / name for name in _generations(folder.sizes())):
        found += [files / name for name in files.sizes() if _OWN_FILE.fullmatch(name)]
    return found


def read(folder: Location) -> Manifest:
    """Read a folder's manifest, and check that each file which it lists has its size."""
    try:
        if NAME not in (found := folder.sizes()):
            if any(map(_GENERATION.fullmatch, found)):
                raise InputError(f"{folder} is half written; run fastdiv.partition again")
            advice = "is not a partitioned network; try fastdiv.read" if found else "is not there"
            raise InputError(f"cannot open {folder}: it {advice}")
        manifest = _parse(folder / NAME)
        sizes = (folder / manifest.generation).sizes()
    except OSError as error:
        raise InputError(f"cannot open {folder}: {cause_of(error)}") from error
    for file in manifest.files():
        _check_size(folder / manifest.generation, file, sizes.get(file.name))
    return manifest


def _parse(file: Location) -> Manifest:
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
        if not (plain and _GENERATION.fullmatch(manifest.generation)):
            raise damaged(file, "it names a file outside its folder")
    except InputError:
        raise
    except (AttributeError, KeyError, RecursionError, TypeError, ValueError) as error:
        raise damaged(file, "it is not the manifest of a partitioned network") from error
    return manifest


def _is_manifest(file: Location) -> bool:
    """Whether a file is a manifest of ours, which may be damaged, and not another program's."""
    try:
        content = bytes(file.read()).strip(b"\0")
    except FileNotFoundError:  # It is a link to nothing.
        return True
    return FORMAT.encode() in content or _OPENING.startswith(content)


def new_generation(folder: Location) -> str:
    """Return the name of an unused subfolder, or raise if the folder holds the user's own files.

    A network that is already there stays whole until the new manifest replaces its own.
    """
    try:
        names = [name for name in folder.sizes() if not name.startswith(".")]
        if folder.filesystem.isfile(folder.url):
            raise InputError(f"into={folder.url!r} is a file; name a folder")
        generations = _generations(names)
        ours = {*generations}
        if generations and NAME in names and _is_manifest(folder / NAME):
            ours.add(NAME)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {cause_of(error)}") from error
    if others := [name for name in names if name not in ours]:
        raise InputError(f"{folder} holds other files ({examples(others, 3)}); name a new folder")
    return f"{FORMAT}-{max(generations.values(), default=0) + 1}"


def is_partitioned(folder: Location) -> bool:
    """Whether a folder holds a partitioned network, which may be half written."""
    return any(map(_GENERATION.fullmatch, folder.sizes()))
