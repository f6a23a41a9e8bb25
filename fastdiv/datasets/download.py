"""Find a data set's file in the folder FASTDIV_DATA, or else download it to the user's cache."""

import hashlib
import os
from pathlib import Path

from fastdiv.datasets import catalogue
from fastdiv.errors import InputError
from fastdiv.storage.atomic import as_path

_TIMEOUT = 30  # Seconds without a reply from the server, after which a download fails.


def expected_path(file: str) -> Path:
    """Return where a file of the catalogue is kept, whether or not it is there."""
    if folder := os.environ.get("FASTDIV_DATA"):
        return as_path(folder) / file
    import pooch

    return Path(pooch.os_cache("fastdiv")) / file


def locate(file: str) -> Path:
    """Return the local path of a file in the catalogue, after verifying its checksum."""
    source = catalogue.FILES[file]
    url = f"{catalogue.HOST}/{source.address}"
    if not os.environ.get("FASTDIV_DATA"):
        return _download(file, url, source.sha256)
    path = expected_path(file)
    try:
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError as error:
        raise InputError(
            f"cannot open {path}: {error.strerror}. Save {url} there, or unset FASTDIV_DATA to "
            "have it downloaded"
        ) from error
    if digest != source.sha256:
        raise InputError(
            f"{path} is not the published file: its checksum differs. Save {url} there, or read "
            "your own version with fastdiv.read"
        )
    return path


def _download(file: str, url: str, sha256: str) -> Path:
    """Return the path of a file in the user's cache, downloading it if it is absent or damaged."""
    import pooch

    path = expected_path(file)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        downloader = pooch.HTTPDownloader(timeout=_TIMEOUT)
        pooch.retrieve(url, f"sha256:{sha256}", path.name, path.parent, downloader=downloader)
    except (OSError, ValueError) as error:  # pooch raises ValueError for a wrong checksum.
        cause = type(error).__name__ if isinstance(error, OSError) else "its checksum differs"
        raise InputError(
            f"cannot download {file} ({cause}). Save {url} as {path}, or as {file} in a folder "
            "that FASTDIV_DATA names"
        ) from error
    return path
