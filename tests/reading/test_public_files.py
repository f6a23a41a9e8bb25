import pytest

import fastdiv as fd

PARTY = {"exposure": "party", "sides": {"R": 1, "D": -1, "I": 0}}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("file", "options", "nodes", "edges", "weight", "diversity"),
    [
        ("formats/gephi_edges.csv", {"nodes": "formats/gephi_nodes.csv"}, 100, 378, 6000, 0),
        ("formats/CA-GrQc.txt", {}, 5242, 14484, 14484, 0),
        ("formats/out.moreno_train_train", {}, 64, 243, 282, 0),
        ("formats/soc-dolphins.mtx", {}, 62, 159, 159, 0),
        ("formats/web-polblogs.mtx", {}, 643, 2280, 2280, 0),
        ("formats/alist_blogs.graphml", {"exposure": "vosonCA_Stance"}, 40, 271, 271, 208),
        ("formats/senate.gexf", PARTY, 100, 4950, 4950, 9700),
        ("formats/senate.gexf", {**PARTY, "weight": "percent_agree"}, 100, 4950, None, 3348.6165),
        ("formats/StudentGov.net", {"nodes": "formats/StudentGov.clu"}, 11, 32, 32, 0),
        ("blogs/polblogs.gml", {"exposure": "value"}, 1490, 16715, 16715, 6300),
        ("facebook/Harvard1.mat", {}, 15126, 824617, 824617, 0),
        ("maxcut/G1.txt", {}, 800, 19176, 19176, 0),
        ("maxcut/G11.txt", {}, 800, 1600, 34, 0),
        ("maxcut/G55.txt", {}, 5000, 12498, 12498, 0),
        ("maxcut/g05_60.0", {}, 60, 885, 885, 0),
        ("maxcut/pm1s_80.0", {}, 80, 316, -8, 0),
    ],
)
def test_files_as_their_tools_save_them(data, file, options, nodes, edges, weight, diversity):
    options = {"exposure": 1, **options}
    if "nodes" in options:
        options["nodes"] = data / options["nodes"]
    net = fd.read(data / file, **options)
    assert (net.n_nodes, net.n_edges) == (nodes, edges)
    assert weight in (None, net.to_scipy().sum() / 2)
    assert fd.diversity(net) == pytest.approx(diversity, abs=1e-4)


def test_blank_and_many_labels_are_reported(data):
    files = {"path": data / "formats/gephi_edges.csv", "nodes": data / "formats/gephi_nodes.csv"}
    with pytest.raises(fd.InputError, match=r"no exposure for \d+ of 100 nodes.*missing='drop'"):
        fd.read(**files, exposure="ideology")
    with pytest.raises(fd.InputError, match=r"'socialist'.*7 in all.*sides="):
        fd.read(**files, exposure="ideology", missing="drop")


def test_three_classes_need_sides(data):
    files = {"path": data / "formats/StudentGov.net", "nodes": data / "formats/StudentGov.clu"}
    with pytest.raises(fd.InputError, match=r"1, 2, 3.*sides="):
        fd.read(**files)
    net = fd.read(**files, sides={1: -1, 2: 0, 3: 1})
    assert net.exposure.tolist() == [0, 1, 0, 0, 0, 0, 0, 0, -1, -1, -1]
