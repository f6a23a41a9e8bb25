"""Every line and every file is read, or skipped for a reason that the summary gives."""

import gzip
import json
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import fastdiv as fd
from fastdiv.network import data_of
from fastdiv.reading import files
from tests.reading.advice import answers, attempt
from tests.reading.test_sources import save
from tests.reading.views import edges, exposures

ROWS = [("ann", "bob", 1), ("ann", "cy", 2), ("bob", "cy", 3), ("cy", "dee", 1), ("dee", "eve", 2)]
TIES = {(a, b): w for a, b, w in ROWS}
HEADER = "source,target,weight\n"


def text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def notes(net):
    return "\n".join(data_of(net).notes)


@pytest.mark.parametrize(
    ("content", "account"),
    [
        ("a,b\nb,c\n", "2 lines: 2 of data"),
        (
            "Ties\n\nfrom,to\na,b\n\n# x\nb,c\n",
            "7 lines: 2 of data, 1 blank, 1 of comments, 3 of h",
        ),
        ("user,friend\nann,bob\n", "2 lines: 1 of data, 1 of header"),
        (
            'from,to,text\na,b,"x\ny"\n',
            "3 lines: 1 of data, 1 blank or within quoted cells, 1 of h",
        ),
        ('{"u":1,"v":2}\n\n{"u":2,"v":3}\n', "3 lines: 2 of data, 1 blank"),
        ("Advice\n,a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n", "5 lines: 3 of data, 2 of header"),
        ("1 2 3 4\n# x\n2 1\n3 1\n4\n", "5 lines: 4 of data, 1 blank or of comments"),
        (pd.DataFrame({"u": [1, 2], "v": [2, 3]}).to_parquet(), "rows read: 2"),
    ],
    ids=range(8),
)
def test_the_summary_counts_the_lines(read, content, account):
    assert f"edges.csv: {account}" in str(read(content))


def test_the_summary_counts_the_lines_of_all_parts_and_of_the_nodes(tmp_path):
    parts = {f"e/{i}.csv": HEADER + text([row]) for i, row in enumerate(ROWS)}
    people = "konto,lager\nann,L\nbob,R\n\ncy,L\ndee,R\neve,R\n"
    save(tmp_path, {**parts, "e/_SUCCESS": "", "e/README": "x", "e/9.csv": "", "n.csv": people})
    found = notes(fd.read(tmp_path / "e", nodes=tmp_path / "n.csv"))
    assert "e: 10 lines: 5 of data, 5 of header" in found
    assert "n.csv: 7 lines: 5 of data, 1 blank, 1 of header" in found
    for reason, name in {"markers": "_SUCCESS", "descriptions": "README", "empty": "9.csv"}.items():
        assert f"{reason}: 1, such as {name!r}" in found


def test_without_weights_the_summary_names_the_unused_columns(read):
    found = notes(read("from,to,year,closeness\na,b,2019,high\nb,c,2020,low\n"))
    assert "could name 'year'" in found
    assert "not used: 'closeness'" in found


@pytest.mark.parametrize("delimiter", ",;\t| ")
@pytest.mark.parametrize("ids", [str, lambda name: sum(map(ord, name))], ids=["text", "numbers"])
@pytest.mark.parametrize(("first", "last"), [(0, 4), (1, 2), (1, 3)])
@pytest.mark.parametrize("place", [2, 3])
def test_stray_quotes_hide_no_rows(read, delimiter, ids, first, last, place):
    rows = [[ids(a), ids(b), w] for a, b, w in ROWS]
    for i, row in enumerate(rows):
        row.insert(place, {first: '"so', last: '5"'}.get(i, "fine"))
    header = ["source", "target", "weight"]
    header.insert(place, "text")
    content = text([header, *rows], delimiter)
    if delimiter != "\t":  # No text has so many tabs by chance.
        with pytest.raises(fd.InputError, match=f"line {first + 2}: .* Pass quotes=False"):
            read(content)
    net = read(content, quotes=None if delimiter == "\t" else False)
    assert sorted(edges(net).values()) == sorted(TIES.values())


def test_stray_quotes_far_down_and_blocks_apart(asks, monkeypatch):
    monkeypatch.setattr(files, "FIRST_BYTES", 700)
    monkeypatch.setattr(files, "BLOCK_BYTES", 500)
    rows = [(f"u{i}", f"u{i + 1}", {400: '"to be', 900: 'or not"'}.get(i, "x")) for i in range(999)]
    content = gzip.compress(("from,to,text\n" + text(rows)).encode("utf-8-sig"))
    assert [*map(len, asks("line 402: .* look like rows", content))] == [999, 499]


@pytest.mark.parametrize(
    "content",
    [
        'from,to,text\nann,bob,"so\ncy,dee,no"\neve,fay,x\n',
        'from,to,text\n1,2,"so\n3,4\n5,6,no"\n',
    ],
)
def test_stray_quotes_among_short_rows_or_ids_that_never_recur(read, asks, content):
    as_rows, as_cell = asks("line 2: the lines within this quote", content)
    assert len(as_rows) == 3 > len(as_cell)
    assert read(content.replace(",", "\t")).n_edges == 3


def test_stray_quotes_in_a_nodes_table(read):
    people = 'id\tnick\tside\nann\t"A\tL\nbob\tB\tR\ncy\tC"\tR\ndee\tD\tL\neve\tE\tR\n'
    net = read(HEADER + text(ROWS), people, exposure="side", missing="drop")
    assert exposures(net) == {"ann": -1, "bob": 1, "cy": 1, "dee": -1, "eve": 1}


@pytest.mark.parametrize("delimiter", ",\t")
@pytest.mark.parametrize(
    "cell", ["a\nb", "hi\nred,green,blue,grey", "so, yes\nwell, no, maybe", "x\n\n"]
)
def test_cells_of_several_lines_stay_whole(read, delimiter, cell):
    frame = pd.DataFrame(ROWS, columns=["source", "target", "text"]).assign(text=cell)
    assert set(edges(read(frame.to_csv(sep=delimiter, index=False)))) == set(TIES)


def test_an_id_of_two_lines_stays_whole(read):
    assert ("ann\nlee", "bob") in edges(read(HEADER + '"ann\nlee",bob,1\n' + text(ROWS)))


def test_a_stray_quote_among_true_cells_of_several_lines_is_an_error(read):
    cells = ['"a\nb"'] * 3 + ['"so', "x", "x", 'no"']
    with pytest.raises(fd.InputError, match="line 8: the lines within this quote"):
        read("from,to,text\n" + text((i, i + 1, cell) for i, cell in enumerate(cells)))


@pytest.mark.parametrize(
    "name",
    [
        "licensed.csv",
        "LICENSE_holders.tsv",
        "licence_holders.txt",
        "readme.csv.gz",
        "readmers",
        "license/0.csv",
        "README_2020/0.csv",
    ],
)
def test_a_part_whose_name_begins_like_a_description(tmp_path, name):
    about = dict.fromkeys(
        ["README", "Readme.md", "LICENSE.txt", "LICENSE-MIT", "notes.md"], "Ties."
    )
    save(tmp_path, {"a.csv": HEADER + text(ROWS[:2]), name: HEADER + text(ROWS[2:]), **about})
    assert edges(fd.read(tmp_path, exposure=1)) == TIES


@pytest.mark.parametrize("name", ["_more.txt", "readme_ties.txt"])
def test_a_file_that_is_passed_over_but_may_be_a_part(tmp_path, name):
    save(tmp_path, {"a.txt": HEADER + text(ROWS[:2]), name: HEADER + text(ROWS[2:])})
    (net,) = answers(f"{name}' is named like no part.*rename it", fd.read, tmp_path, exposure=1)
    assert net.n_edges == 2


def test_a_member_of_an_archive_that_is_named_like_a_description(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        archive.writestr("doctors.csv", HEADER + text(ROWS[:2]))
        archive.writestr("license_holders.csv", HEADER + text(ROWS[2:]))
        archive.writestr("LICENSE", "MIT")
    with pytest.raises(fd.InputError, match="license_holders"):
        fd.read(path, exposure=1)
    assert "'LICENSE'" in notes(fd.read(path, exposure=1, network="doctors"))


@pytest.mark.parametrize("size", [1, 2, 4])
@pytest.mark.parametrize("names", ["xa{}", "ties.csv.{}", "part_a{}.tsv.gz"])
@pytest.mark.parametrize(
    ("header", "order", "delimiter"),
    [
        ("source,target,weight", (0, 1, 2), ","),
        ("Weight,to,from", (2, 1, 0), ";"),
        ("source,target", (0, 1), "\t"),
        ("from,to", (0, 1), " "),
    ],
)
def test_pieces_of_which_only_the_first_has_the_header(
    tmp_path, size, names, header, order, delimiter
):
    lines = [header.split(","), *([row[i] for i in order] for row in ROWS)]
    for number, start in enumerate(range(0, len(lines), size)):
        name = names.format(number if "csv" in names else "abcdef"[number])
        piece = text(lines[start : start + size], delimiter).encode()
        (tmp_path / name).write_bytes(gzip.compress(piece) if "gz" in name else piece)
    assert edges(fd.read(tmp_path, exposure=1)) == (TIES if 2 in order else dict.fromkeys(TIES, 1))


def test_pieces_under_an_unknown_header_and_pieces_of_a_nodes_table(tmp_path):
    pairs = [row[:2] for row in ROWS]
    save(tmp_path, {"e/xaa": "wer,wen\n" + text(pairs[:2]), "e/xab": text(pairs[2:])})
    save(tmp_path, {"n/xaa": "party,id\nL,ann\nR,bob\n", "n/xab": "L,cy\nL,dee\nR,eve\n"})
    net = fd.read(tmp_path / "e", nodes=tmp_path / "n")
    assert (set(edges(net)), net.exposure.tolist()) == (set(TIES), [-1, 1, -1, -1, 1])
    assert "xab: no header, so it has the columns of the first part" in notes(net)


@pytest.mark.parametrize("width", [2, 3])
def test_pieces_that_were_cut_anywhere_give_the_graph_or_an_error(tmp_path, width):
    whole = text(row[:width] for row in [HEADER.strip().split(","), *ROWS])
    right = TIES if width == 3 else dict.fromkeys(TIES, 1)
    for cut in range(whole.index("\n") + 1, len(whole) - 1):
        net, said = attempt(
            save(tmp_path, {"xaa": whole[:cut], "xab": whole[cut:]}), {"exposure": 1}
        )
        assert said or edges(net) == right, cut
        assert not said or "\n" not in whole[cut - 1 : cut + 1], cut


@pytest.mark.parametrize(
    "other", [{"people.csv": "ann,L\nbob,R\n"}, {"ties2.csv": "u,v\nann,eve\n"}]
)
def test_another_table_is_no_piece(tmp_path, other):
    save(tmp_path, {"0ties.csv": "from,to\n" + text(row[:2] for row in ROWS), **other})
    with pytest.raises(fd.InputError, match=r"this part has (the columns|no header).* with a glob"):
        fd.read(tmp_path, exposure=1)


def test_numbered_nodes_beside_the_edges_are_no_piece(tmp_path):
    save(tmp_path, {"edges.txt": "from,to\n1,2\n2,3\n", "nodes.txt": "1,1\n2,0\n3,1\n"})
    with pytest.raises(fd.InputError, match="this part has no header"):
        fd.read(tmp_path, exposure=1)


def test_pieces_under_unrelated_names(tmp_path):
    turned = text((w, a, b) for a, b, w in ROWS)
    save(tmp_path, {"a/header.csv": "weight,from,to\n", "a/part-0.csv": turned})
    assert edges(fd.read(tmp_path / "a", exposure=1)) == TIES
    save(tmp_path, {"b/first.csv": HEADER + text(ROWS[:2]), "b/second.csv": text(ROWS[2:])})
    (net,) = answers("second.csv: this part has no header", fd.read, tmp_path / "b", exposure=1)
    assert edges(net) == TIES


def test_a_file_without_a_header_that_was_cut_within_a_line(tmp_path):
    save(tmp_path, {"xaa": "ann,bob\nbob,c", "xab": "y\ncy,dee\ndee,ann\n"})
    with pytest.raises(fd.InputError, match="cut within a line"):
        fd.read(tmp_path, exposure=1)


LOGS = {
    "Delta": "_delta_log/00000000000000000000.json",
    "Hudi": ".hoodie/hoodie.properties",
    "Iceberg": "metadata/00001-8a14.metadata.json",
}


def parquet(rows):
    return pd.DataFrame(rows, columns=["source", "target", "weight"]).to_parquet()


@pytest.mark.parametrize("kind", LOGS)
def test_a_table_that_keeps_old_files_is_refused_by_any_path(tmp_path, monkeypatch, kind):
    parts = {"data/day=1/a.parquet": parquet(ROWS[:2]), "data/day=1/b.parquet": parquet(ROWS[2:])}
    table = save(tmp_path / "lake[1]/ties", {**parts, LOGS[kind]: "{}"})
    (tmp_path / "link").symlink_to(table / "data/day=1")
    monkeypatch.chdir(table / "data")
    globs = [f"{table}/**/*.parquet", f"{table.parent}/*/*/*/a*", "day=*", "*/*.parquet"]
    for path in (table, table.parent, table / "data/day=1", tmp_path / "link", ".", *globs):
        with pytest.raises(fd.InputError, match=f"ties is an? {kind} table"):
            fd.read(path, exposure=1)
    (net,) = answers(f"{kind} table", fd.read, [table / name for name in parts], exposure=1)
    assert edges(net) == TIES  # These may be its current files.
    (table / "export.csv").write_text(HEADER + text(ROWS))
    assert edges(fd.read(table / "export.csv", exposure=1)) == TIES


def test_a_folder_called_metadata_makes_no_iceberg_table(tmp_path):
    save(tmp_path, {"data/a.parquet": parquet(ROWS), "metadata/about.json": json.dumps({})})
    assert edges(fd.read(tmp_path / "data", exposure=1)) == TIES


@pytest.mark.parametrize("glob", ["run[2]/*.csv", "run[2]/[ab].csv", "run[2]/**/*", "*/day[1]/*"])
def test_a_glob_under_a_folder_with_brackets(tmp_path, monkeypatch, glob):
    folder = "run[2]/day[1]" if "day" in glob else "run[2]"
    save(tmp_path / "all [x]" / folder, {"a.csv": text(ROWS[:3]), "b.csv": text(ROWS[3:])})
    save(tmp_path / "all [x]/run2", {"a.csv": "1,2,3\n"})
    assert edges(fd.read(f"{tmp_path}/all [x]/{glob}", exposure=1)) == TIES
    monkeypatch.chdir(tmp_path / "all [x]")
    assert edges(fd.read(glob, exposure=1)) == TIES


def test_saved_networks_in_a_folder_are_passed_over(tmp_path):
    save(tmp_path, {"a.csv": HEADER + text(ROWS)})
    fd.read(tmp_path, exposure=1).save(tmp_path / "net.fdv")
    shutil.copytree(Path(__file__).parent.parent / "files/version1_parts", tmp_path / "graph")
    for path in (tmp_path, tmp_path / "*", tmp_path / "**/*"):
        assert edges(net := fd.read(path, exposure=1)) == TIES
        assert "passed over as a network that fastdiv wrote" in notes(net)
    with pytest.raises(fd.InputError, match=r"fastdiv\.load"):
        fd.read(tmp_path / "graph", exposure=1)
