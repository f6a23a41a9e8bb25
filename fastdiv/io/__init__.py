"""Read networks from files and from tables in memory."""

from fastdiv.io.reader import read

__all__ = ["read"]
