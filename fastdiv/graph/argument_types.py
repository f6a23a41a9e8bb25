"""The types of public arguments, for editors and type checkers.

Other libraries' classes are described by protocols, so none of them has to be installed or typed.
"""

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias

from fastdiv.kernels.arrays import Array

if TYPE_CHECKING:
    import pandas as pd


class SupportsArray(Protocol):
    """What NumPy can convert, such as an array, a pandas Series or DataFrame, or an Arrow array."""

    def __array__(self) -> Array: ...


class SparseMatrix(Protocol):
    """A SciPy sparse matrix or array, in any format."""

    def tocsr(self) -> object: ...


class NetworkxView(Protocol):
    """The nodes or the edges of a networkx graph. `data` decides the form of the items."""

    def __call__(self, *, data: bool | str = ...) -> Iterable[Any]: ...


class NetworkxGraph(Protocol):
    """A networkx graph of any class."""

    @property
    def nodes(self) -> NetworkxView: ...
    @property
    def edges(self) -> NetworkxView: ...
    def __iter__(self) -> Iterator[Hashable]: ...
    def is_directed(self) -> bool: ...


class IgraphAttributes(Protocol):
    """The vertices or the edges of an igraph graph, which give their attributes by name."""

    def attributes(self) -> list[str]: ...
    def __getitem__(self, name: str, /) -> list[object]: ...


class IgraphGraph(Protocol):
    """An igraph graph."""

    @property
    def vs(self) -> IgraphAttributes: ...
    @property
    def es(self) -> IgraphAttributes: ...
    def vcount(self) -> int: ...
    def is_directed(self) -> bool: ...
    def get_edgelist(self) -> list[tuple[int, int]]: ...


GraphLike = SparseMatrix | SupportsArray | Sequence[Sequence[float]] | NetworkxGraph | IgraphGraph
"""A graph: a square matrix or DataFrame, or a networkx or igraph graph."""

NodeValues = Sequence[object] | SupportsArray | Mapping[Any, object] | str | float
"""A value for each node: in node order, by node id, as an attribute's name, or one for all."""

EdgeEnds = Sequence[Hashable] | SupportsArray
"""The node id at one end of each edge."""

EdgeWeights = Sequence[float] | SupportsArray
"""A number for each edge."""

AttributesLike = SupportsArray | Sequence[str] | bool
"""Columns to keep: a DataFrame indexed by node id, their names, or True for all."""

Sides = Mapping[Any, float] | Sequence[Any] | SupportsArray
"""The exposure of each label; or "all" or a list, to keep the labels as the sides."""

Duplicates = Literal["max", "sum"]
"""What becomes of the weights of a pair that is listed twice."""

Feed = Literal["source", "target", "both"]
"""Which end of an edge reads the other."""

NodeIds = Iterable[Hashable]
"""The ids of some nodes."""


class ArrowStream(Protocol):
    """A table with the Arrow stream interface, as those of polars, DuckDB and pyarrow have."""

    def __arrow_c_stream__(self) -> object: ...


PathLike: TypeAlias = str | os.PathLike[str]
Input: TypeAlias = "PathLike | Sequence[PathLike] | pd.DataFrame | ArrowStream"
Missing = Literal["error", "drop", "neutral"]
Shape = Literal["edges", "matrix", "adjlist", "pairs"]
FormatName = Literal[
    Shape, "parquet", "mtx", "gset", "gml", "graphml", "gexf", "pajek", "json", "npz", "mat"
]
