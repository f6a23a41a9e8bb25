"""Files in, Network out."""

from fastdiv.io.reader import read

__all__ = ["read"]
