"""Read delimited text or a worksheet, which holds a table of any shape."""

from fastdiv.reading.formats import Format
from fastdiv.reading.shapes.decide import read_text, text_pieces

FORMAT = Format(
    ("edges", "matrix", "adjlist", "pairs"),
    read_text,
    takes=("header", "source", "target", "weight"),
    pieces=text_pieces,
)
