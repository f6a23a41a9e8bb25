"""Public data sets and synthetic graphs."""

from fastdiv.datasets.generator import synthetic

__all__ = ["synthetic"]
