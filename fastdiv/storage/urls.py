"""The parts of a URL: its secrets, the links of a chain, and the options that go to each link.

fsspec chains file systems with "::", as in "simplecache::zip://edges.csv::s3://bucket/all.zip". The
last link is the store that holds the bytes.
"""

import inspect
import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeGuard

from fastdiv.errors import InputError

StorageOptions = Mapping[str, object]
"""Keywords for the file system of a URL, such as its credentials; or such keywords by protocol."""

ByProtocol = Mapping[str, Mapping[str, object]]

WEB = ("http", "https")
_CACHES = ("simplecache", "filecache", "blockcache", "cached")
_LOCAL = ("file", "local", "memory")
# A user and a password. What follows the colon is neither a port nor the next link of a chain.
_LOGIN = re.compile(r"(?<=://)([^/:@\[]*):(?!:|\d+[/?#])[^@]*@(?:[^/@]*@)*")
_WEB_USER = re.compile(r"(https?://)[^/?#]*@", re.IGNORECASE)  # It may be a token.
# Outside the web, "?" is also a wildcard or a plain character, so a query there needs a "=".
_QUERY = re.compile(r"(?:https?://[^?#]*|://.*?(?=\?[\w.-]+=))(.*)", re.IGNORECASE | re.DOTALL)


def is_url(path: object) -> TypeGuard[str]:
    return isinstance(path, str) and "://" in path


def without_password(text: str) -> str:
    return _WEB_USER.sub(r"\1", _LOGIN.sub(r"\1@", text))


def query_of(text: str) -> str:
    """Return the rest of a text from where the query of a URL begins, or else ""."""
    return found[1] if (found := _QUERY.search(without_password(text))) else ""


def for_display(text: str) -> str:
    """Return a name or a library's message without a URL's password and query, which may be secret.

    Every name of an input passes through here before it is printed or stored.
    """
    return without_password(text).removesuffix(query_of(text))


def _links(url: str) -> list[str]:
    return re.split(r"::(?![^\[/]*\])", url)  # The "::" of an IPv6 address is no border.


def _protocol(link: str) -> str:
    return link.partition("://")[0] if is_url(link) or link in _CACHES else "file"


def protocols(url: str) -> list[str]:
    """Return the protocol of each link."""
    return [_protocol(link) for link in _links(url)]


def without_caches(url: str) -> str:
    return "::".join(link for link in _links(url) if _protocol(link) not in _CACHES)


def split_chain(url: str) -> tuple[str, str]:
    """Split a URL after the link that has the path. The rest names the archive, or is ""."""
    first = _links(without_caches(url))[0]
    end = url.index(first) + len(first)
    return url[:end], url[end:]


def by_protocol(options: object, urls: Iterable[object]) -> ByProtocol:
    """Check `storage_options` for the URLs of one call, and return them by protocol.

    Plain keywords go to the one store among the URLs. A web server gets them only if it is alone,
    so that it never sees the credentials of another store.
    """
    if not isinstance(options, Mapping | None):
        raise InputError("storage_options must be a mapping of keywords for fsspec")
    chains = [protocols(url) for url in urls if is_url(url)]
    if not (options and chains):
        return {}
    import fsspec
    from fsspec.implementations.cached import CachingFileSystem

    used = {protocol for chain in chains for protocol in chain}
    known = used | set(fsspec.available_protocols())
    named = {key for key in options if key in known and isinstance(options[key], Mapping)}
    found: dict[str, dict[str, Any]] = {protocol: dict(options[protocol]) for protocol in named}
    stores = {chain[-1] for chain in chains}.difference(_LOCAL)
    stores, caches = stores.difference(WEB) or stores, used.intersection(_CACHES)
    for key in options.keys() - named:
        is_for_cache = caches and key in inspect.signature(CachingFileSystem.__init__).parameters
        if len(stores) > 1 and not is_for_cache:
            example = ", ".join(f"{protocol!r}: {{...}}" for protocol in sorted(stores))
            raise InputError(
                f"storage_options does not say which store its keywords are for; give them by "
                f"protocol, as in {{{example}}}"
            )
        for protocol in caches if is_for_cache else stores:
            found.setdefault(protocol, {})[key] = options[key]
    # With a slip such as "s3" for "s3a", a store would get the default endpoint and credentials.
    if (stray := found.keys() - used) and (bare := stores - found.keys()):
        raise InputError(
            f"storage_options has keywords for {min(stray)!r}, which no URL uses, and none for "
            f"{min(bare)!r}; give them under that protocol, or {{}} if its defaults are meant"
        )
    return found
