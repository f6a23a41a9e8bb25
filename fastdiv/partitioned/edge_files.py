"""Read the files of one edge list apart from each other, as the workers of a cluster do."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from itertools import chain

import pyarrow as pa

from fastdiv.reading.edge_list import EdgeBatch, EdgeList, Tally
from fastdiv.reading.files import MAX_NOTES
from fastdiv.reading.folders import FileSystem
from fastdiv.reading.ids import Numbering
from fastdiv.reading.options import Options
from fastdiv.reading.parts import Part
from fastdiv.reading.reader import graph_parts
from fastdiv.reading.table import Batches, Table
from fastdiv.reading.weights import WeightCheck


class EdgeFiles:
    """What the first rows of an edge list have settled, in a form that can be pickled.

    Each file is then read, and checked against the first, just as it would be in turn.
    """

    def __init__(self, edges: EdgeList, options: Options, filesystem: FileSystem) -> None:
        head, self._edges = edges.batches.head, copy(edges)
        self._first = replace(head, columns=[pa.array([], c.type) for c in head.columns], place=str)
        self._options, self._filesystem = options, filesystem
        del self._edges.batches

    def numbering(self) -> Numbering:
        return self._edges.numbering()

    def read(self, part: Part, tally: Tally, numbering: Numbering) -> Iterator[EdgeBatch]:
        """Yield the edges of one file, and count its rows in `tally`."""
        whole = replace(self._edges.file, notes=tally.notes, lines=tally.lines)

        def pieces(unused: set[str]) -> Iterator[Table]:
            first, how = replace(self._first, file=whole), (self._options, self._filesystem)
            return chain([first], graph_parts(whole, [part], *how, unused, first))

        return self._edges.edges_in(Batches(pieces), tally, numbering)


def total(tallies: list[Tally]) -> Tally:
    """Return the tally of a whole list, given those of its files in order."""
    whole = Tally()
    for tally in tallies:
        check, own = whole.check, tally.check
        whole.rows += tally.rows
        whole.lines += tally.lines
        whole.notes = list(dict.fromkeys(whole.notes + tally.notes))[:MAX_NOTES]
        counts = check.given + own.given, check.blank + own.blank, check.zeros + own.zeros
        first = (check if check.blank else own).first_blank
        whole.check = WeightCheck(own.survey, *counts, first, own.found | check.found)
    return whole
