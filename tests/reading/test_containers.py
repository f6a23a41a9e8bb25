"""Compression, archives and workbooks, and the limits on what they unpack to."""

import bz2
import gzip
import io
import lzma
import sys
import tarfile
import warnings
import zipfile
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest
import scipy.io

import fastdiv as fd
from fastdiv.reading import files
from tests.reading.advice import answers
from tests.reading.views import edges, exposures

EDGES, NODES = "from,to,weight\nann,bob,2\nbob,7,0.5\n", "id,party\nann,L\nbob,R\n7,R\nzed,L\n"
TIES = {("ann", "bob"): 2, ("7", "bob"): 0.5}
SIDES = {"ann": -1, "bob": 1, "7": 1, "zed": -1}
EDGE_ROWS = [["Source", "Target", "Weight"], ["ann", "bob", 2], ["bob", 7, 0.5]]
NODE_ROWS = [["Id", "Party"], ["ann", "L"], ["bob", "R"], [7, "R"], ["zed", "L"]]


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(members):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:bz2") as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content := content.encode() if isinstance(content, str) else content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()  # Its first sheet stays empty.
    for name, rows in sheets.items():
        sheet = book.create_sheet(name.replace("_", " "))
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def saved(save, *arrays, **options):
    save(buffer := io.BytesIO(), *arrays, **options)
    return buffer.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped({"a": data})]


@pytest.mark.parametrize("pack", [*PACKERS, lambda data: tarred({"a.gz": gzip.compress(data)})])
def test_either_file_may_be_packed(read, pack):
    net = read(pack(EDGES.encode()), pack(NODES.encode()))
    assert (edges(net), exposures(net)) == (TIES, SIDES)
    with pytest.raises(fd.InputError, match="damaged or truncated"):
        read(pack(EDGES.encode())[:-30])


@pytest.mark.parametrize("pack", [zipped, tarred])
@pytest.mark.parametrize(
    "members",
    [
        {"edges.csv": EDGES, "nodes.csv": NODES, "gprops.csv": "# prop_name, value\n"},
        {"x/a.csv": EDGES, "x/b.csv": NODES, "__MACOSX/x/._a.csv": "\0", "x/README.txt": "Hello"},
        {"s_edges.csv": EDGES, "s_target.csv": NODES, "s_features.json": "{}", "citing.txt": "x"},
        {"study.xlsx": workbook(Edges=EDGE_ROWS, Nodes=NODE_ROWS)},
    ],
)
def test_an_archive_with_a_graph_and_its_nodes(read, pack, members):
    net = read(pack(members), exposure=None)
    assert (edges(net), exposures(net)) == (TIES, SIDES)


@pytest.mark.parametrize(
    "members",
    [
        {"x/out.x": "% sym unweighted\n1 2\n", "x/meta.x": "name: x", "x/ent.x.name": "a\nb\n"},
        {"x.gml": "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]", "x.txt": "x"},
    ],
)
def test_an_archive_with_a_graph_and_its_description(read, members):
    assert edges(read(tarred(members))) == {(1, 2): 1}


def test_one_of_several_members_must_be_named(read, tmp_path):
    archive = zipped({"a/talk.txt": "1 2\n", "a/help.txt": "2 3\n", "a/x.txt": "2 L\n3 R\n"})
    with pytest.raises(fd.InputError, match=r"'a/talk.txt', 'a/help.txt'.*network="):
        read(archive)
    assert edges(read(archive, network="help")) == {(2, 3): 1}
    net = fd.read(tmp_path / "edges.csv", network="a/help.txt", nodes="x.txt")
    assert exposures(net) == {2: -1, 3: 1}
    with pytest.raises(fd.InputError, match=r"edges.csv/b.csv, line 2"):
        read(zipped({"b.csv": "from,to\n1\n1,2\n"}))
    with pytest.raises(fd.InputError, match="network= does not apply"):
        read("1 2\n", network="a")


def test_a_member_that_is_named_like_a_local_folder_is_questioned(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.zip").write_bytes(zipped({"edges.csv": EDGES, "people.csv": NODES}))
    assert exposures(fd.read("study.zip", nodes="people")) == SIDES
    (tmp_path / "people").mkdir()
    (tmp_path / "people/all.csv").write_text("id,party\nann,R\nbob,L\n7,L\n")
    member, folder = answers("names both", fd.read, "study.zip", nodes="people")
    assert (exposures(member), exposures(folder)["ann"]) == (SIDES, 1)


def nodexl(header, rows):
    return [[None, None, "Visual Properties", "Do Not Edit"], header, *rows]


@pytest.mark.parametrize(
    "sheets",
    [
        {"Nodes": NODE_ROWS, "Edges": EDGE_ROWS, "Notes": [["Collected in May"]]},
        {"One": EDGE_ROWS, "Two": NODE_ROWS},
        {"Ties": [["Our study"], [], *([None, *row] for row in EDGE_ROWS)], "People": NODE_ROWS},
        {
            "Edges": nodexl(
                ["Vertex 1", "Vertex 2", "Width", "ID", "Edge Weight"],
                [["ann", "bob", None, 3, 2], ["bob", 7, None, 4, 0.5], [None, None, None, None]],
            ),
            "Vertices": nodexl(
                ["Vertex", "Color", "Size", "ID", "Party"],
                [[node, None, None, i, side] for i, (node, side) in enumerate(NODE_ROWS[1:], 3)],
            ),
            "Group_Edges": [["Group 1", "Group 2", "Edges"], ["G1", "G2", 4]],
            "Group_Vertices": [["Group", "Vertex"], ["G1", "ann"]],
            "Misc": [["Valid Edge Styles"], ["Solid"]],
        },
    ],
)
def test_workbooks(read, sheets):
    net = read(workbook(**sheets), exposure="party", decimal=",")
    assert (edges(net), exposures(net)) == (TIES, SIDES)


def test_sheets_can_be_named(read, tmp_path):
    book = workbook(Talk=EDGE_ROWS, Help=EDGE_ROWS[:2], Camps=[["wer", "x"], *NODE_ROWS[1:]])
    for network in (None, "Advice"):
        with pytest.raises(fd.InputError, match=r"'Talk', 'Help'.*network="):
            read(book, network=network)
    net = fd.read(tmp_path / "edges.csv", network="help", nodes="Camps")
    assert (edges(net), exposures(net)) == ({("ann", "bob"): 2}, SIDES)
    assert exposures(read(EDGES, workbook(Sheet1=NODE_ROWS))) == SIDES
    (net,) = answers("'Talk', 'Help'", read, workbook(Talk=EDGE_ROWS, Help=[["x", "y"]]))
    assert edges(net) == TIES == edges(read(workbook(Talk=EDGE_ROWS, **{"Read me": [["x", "y"]]})))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["a\nb"], [], *EDGE_ROWS, ["ann", 7, "heavy"]], r"'heavy' at .*\[Edges\], line 6"),
        ([*EDGE_ROWS, [1234567890123456789, 7, 1]], "a spreadsheet has rounded the digits"),
        ([], "no sheet with anything"),
    ],
)
def test_faults_in_a_sheet(read, rows, message):
    with pytest.raises(fd.InputError, match=message):
        read(workbook(Edges=rows))


@pytest.mark.parametrize("cell", ['<c r="XFD1048576"><v>1</v></c>', "<c/>" * 9 + "<c><v>1</v></c>"])
def test_a_sheet_with_a_cell_far_out_is_refused_before_it_is_loaded(read, cell):
    with zipfile.ZipFile(io.BytesIO(workbook(Edges=EDGE_ROWS))) as book:
        members = {name: book.read(name).decode() for name in book.namelist()}
    name = "xl/worksheets/sheet2.xml"
    members[name] = members[name].replace("</sheetD", f'<row r="1048576">{cell}</row></sheetD')
    with pytest.raises(fd.InputError, match="spans 1,048,576 rows"):
        read(zipped(members))


def test_a_warning_raised_as_an_error_is_not_blamed_on_the_file(read, monkeypatch):
    def from_filelike(_):
        warnings.warn("soon", FutureWarning, stacklevel=1)

    book = SimpleNamespace(from_filelike=from_filelike)
    monkeypatch.setattr("python_calamine.CalamineWorkbook", book)
    with pytest.raises(FutureWarning, match="soon"):
        read(workbook(Edges=EDGE_ROWS))


def test_a_workbook_without_the_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(fd.InputError, match=r"fastdiv\[excel\]"):
        read(workbook(Edges=EDGE_ROWS))


@pytest.mark.parametrize(
    "pack",
    [
        *PACKERS,
        lambda data: tarred({"a": data}),
        lambda data: gzip.compress(zipped({"a.gz": gzip.compress(data)})),
        lambda data: zipped({"xl/workbook.xml": data}),
        lambda data: saved(np.savez_compressed, np.zeros((1000, 1000))),
        lambda data: saved(scipy.io.savemat, {"A": np.zeros((1000, 1000))}, do_compression=True),
    ],
)
def test_the_expansion_limit_holds_for_every_wrapping(read, monkeypatch, pack):
    monkeypatch.setattr(files, "FREE_BYTES", 1000)
    with pytest.raises(fd.InputError, match="unpacks to over"):
        read(pack(b"1,2\n" * 200_000))


def test_wrappings_that_cannot_be_bounded(read):
    with pytest.raises(fd.InputError, match="not deflated"):
        read(zipped({"a": EDGES}, zipfile.ZIP_BZIP2))
    content = EDGES.encode()
    for _ in range(5):
        content = zipped({"a": content})
    with pytest.raises(fd.InputError, match="too many layers"):
        read(content)
