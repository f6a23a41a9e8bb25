"""Public data sets and synthetic graphs."""

from fastdiv.datasets.generator import synthetic
from fastdiv.datasets.public import load

__all__ = ["load", "synthetic"]
