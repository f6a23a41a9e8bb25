"""Replace the network in a folder, while other runs may be doing the same.

Each run writes a *generation*: a subfolder with a name that no other run gets. The manifest names
one generation, and is replaced atomically. So the folder is whole unless a run deletes a generation
that the manifest names, now or later. An object store has no locks, and a killed run looks like a
slow one, so two files in each generation prevent that:

1. A run writes the empty file `running` before anything else.
2. To finish, it writes its manifest as `draft`, checks that `running` is still there, puts the
   draft in place, and deletes both.
3. It then calls off the runs that began before it, by deleting their `running`. It deletes another
   generation if it finds no `running`, then no `draft`, and then a manifest without its name.

A run that is called off either sees that at its check, or has already written its draft. On a disk
the draft is put in place by renaming it, so there it can be deleted too.
"""

import re
import secrets
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Self

from fastdiv.errors import InputError, examples
from fastdiv.partitioned import manifest
from fastdiv.storage.atomic import move
from fastdiv.storage.locations import Location, cause_of
from fastdiv.storage.urls import is_url

SCRATCH = "scratch"
_RUNNING, _DRAFT = "running", "draft"
_WRITTEN = r"nodes\.fdv|(?:feed-)?sums\.bin|(?:part|feeds)-[0-9]+\.bin"
# What a run puts beside its scratch folder: its files and, if it is killed, their temporary forms.
_OWN_FILE = re.compile(rf"{_WRITTEN}|\.(?:{_DRAFT}|{_WRITTEN})\.[0-9a-f]+\.tmp")


def _generations(folder: Location) -> list[str]:
    return list(filter(manifest.GENERATION.fullmatch, folder.sizes()))


def is_partitioned(folder: Location) -> bool:
    """Whether a folder holds a partitioned network, which may be half written."""
    return bool(_generations(folder))


def own_files(folder: Location) -> list[Location]:
    """Return the files that make up the network in a folder, without opening any."""
    found = [folder / manifest.NAME]
    for files in (folder / name for name in _generations(folder)):
        found += [files / name for name in files.sizes() if _OWN_FILE.fullmatch(name)]
    return found


def _check_folder(folder: Location) -> list[str]:
    """Return the generations in a folder, or raise InputError if it holds the user's own files."""
    if folder.ask("isfile"):
        raise InputError(f"into={str(folder)!r} is a file; name a folder")
    names = [name for name in folder.sizes() if not name.startswith(".")]
    generations = list(filter(manifest.GENERATION.fullmatch, names))
    ours = {*generations}
    if generations and manifest.NAME in names and manifest.is_manifest(folder / manifest.NAME):
        ours.add(manifest.NAME)
    if others := [name for name in names if name not in ours]:
        raise InputError(f"{folder} holds other files ({examples(others, 3)}); name a new folder")
    return generations


class Generation:
    """The subfolder of one run, as a context. It is deleted again unless the run has committed."""

    def __init__(self, folder: Location) -> None:
        self.folder, self.name = folder, f"{manifest.FORMAT}-{secrets.randbelow(10**18):018}"
        self.files = folder / self.name
        self._earlier: list[str] = []
        self._may_be_named = False

    def __enter__(self) -> Self:
        try:
            self._earlier = _check_folder(self.folder)
            self.files.make_folder()
            (self.files / _RUNNING).open("wb").close()
        except OSError as error:
            raise InputError(f"cannot write to {self.folder}: {cause_of(error)}") from error
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        is_called_off = False
        with suppress(OSError):  # The next run deletes what is left.
            is_called_off = _RUNNING not in self.files.sizes()
            if self._may_be_named:
                self.files.remove_files([_RUNNING, _DRAFT])
            else:
                self.files.remove()
        if is_called_off and isinstance(error, Exception):  # Its files were deleted under it.
            raise self._called_off() from None
        if isinstance(error, OSError):
            raise OSError(
                error.errno, f"cannot write to {self.folder}: {cause_of(error)}"
            ) from error

    def _called_off(self) -> InputError:
        return InputError(
            f"another run of partition began later and has written its network to {self.folder}, "
            "or this run's files were deleted; give each run a folder of its own"
        )

    def commit(self, listed: manifest.Manifest) -> None:
        """Make the folder open as this generation, and delete those that it can no longer open."""
        draft, target = self.files / _DRAFT, self.folder / manifest.NAME
        draft.write(content := manifest.encode(listed))
        if _RUNNING not in self.files.sizes():
            raise self._called_off()
        self._may_be_named = True  # Even a write that fails may have reached the store.
        if is_url(target.url):
            target.write(content)
        else:
            move(Path(draft.url), Path(target.url))
        with suppress(OSError):  # The new network is whole, and the next run tries again.
            for name in sorted(set(_generations(self.folder)) - {self.name}):
                with suppress(OSError, InputError):
                    self._delete_if_unused(name)

    def _delete_if_unused(self, name: str) -> None:
        """Delete what a run wrote. Any other file stays, and keeps the subfolder."""
        files = self.folder / name
        if not (found := files.sizes()):  # Its run may be about to write `running`.
            return
        if name in self._earlier and not files.is_link:
            files.remove_files([_RUNNING] if is_url(files.url) else [_RUNNING, _DRAFT])
        if _RUNNING in files.sizes() or _DRAFT in files.sizes():
            return
        if manifest.parse(self.folder / manifest.NAME).generation == name:
            return
        if files.is_link:  # Another folder may share its target.
            files.remove()
            return
        files.remove_files(filter(_OWN_FILE.fullmatch, found))
        if SCRATCH in found:
            (files / SCRATCH).remove()
        files.remove_if_empty()
