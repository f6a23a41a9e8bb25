import io
import random

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_rgb

import fastdiv as fd
from fastdiv import plot
from fastdiv.network import data_of
from fastdiv.report import node_positions
from tests.sided import parties


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_curves_show_the_objective_that_was_solved(karate):
    results = fd.sweep(karate, [2, 4], objective="balance")
    ax = plot.budget_curve(results)
    assert (ax.get_ylabel(), [*ax.lines[0].get_ydata()]) == (
        "mean balance",
        [r.value for r in results],
    )
    assert plot.convergence(results[1]).get_title().startswith("Balance 0.")
    with pytest.raises(fd.InputError, match="different objectives"):
        plot.budget_curve([*results, fd.solve(karate, 3)])


def counts(ax):
    """Edges within a side, edges across, nodes, and ringed nodes."""
    within, across, nodes, changed = ax.collections
    return (
        len(within.get_segments()),
        len(across.get_segments()),
        len(nodes.get_offsets()),
        len(changed.get_offsets()),
    )


@pytest.mark.parametrize("columns", [0, 1, 2])
def test_before_and_after(karate, columns):
    ax = plt.subplots(1, columns)[1] if columns else None
    before, after = plot.before_after(fd.solve(karate, 4), ax=ax)
    assert (counts(before), counts(after)) == ((68, 10, 34, 4), (32, 46, 34, 4))


def test_network_draws_on_the_given_axes_at_the_given_positions(karate):
    ax = plt.subplots()[1]
    assert plot.network(karate, ax=ax, positions={i: (i, -i) for i in range(34)}) is ax
    assert ax.collections[2].get_offsets()[5].tolist() == [5, -5]
    with pytest.raises(fd.InputError, match="positions"):
        plot.network(karate, positions=np.zeros((3, 2)))
    with pytest.raises(fd.InputError, match="pass positions="):
        plot.network(fd.datasets.synthetic(n_nodes=6000, n_edges=10))


@pytest.mark.parametrize("weights", [[[0]], np.zeros((3, 3)), np.eye(5, k=4)])
def test_graphs_in_pieces(weights):
    points = plot.network(fd.Network(weights, 1)).collections[2].get_offsets()
    assert len(np.unique(points.filled(np.nan), axis=0)) == len(weights)
    assert np.isfinite(points).all()


def test_ids_stay_text():
    ax = plot.network(fd.solve(fd.Network.from_edges([r"$\nonsense$"], ["b"], 1), 1))
    ax.figure.savefig(io.BytesIO())
    assert ax.texts[0].get_text() == r"$\nonsense$"


def test_heavy_edges_are_wider_and_neutral_nodes_are_explained():
    ax = plot.network(
        fd.Network.from_edges([0, 1, 2], [1, 2, 3], [1, 1, 0.5, 0], weight=[1, 2, 1e9])
    )
    thin, middle, wide = ax.collections[0].get_linewidths()
    assert (middle / thin, wide / middle) == pytest.approx((2, 3))
    assert legend(ax) == ["exposure −1", "neutral", "+1", "edge across"]


def test_large_indices_are_written_in_full(karate):
    heavy = fd.Network(karate.to_scipy() * 1e4, karate.exposure)
    ax = plot.budget_curve(fd.sweep(heavy, [0, 4]))
    assert "1,000,000" in [label.get_text() for label in ax.get_yticklabels()]


def test_curves(karate):
    answer, bound = plot.budget_curve(fd.sweep(karate, [9, 0, 4])).lines
    assert (
        answer.get_xydata().tolist() == bound.get_xydata().tolist() == [[0, 40], [4, 184], [9, 224]]
    )
    (answer,) = plot.convergence(fd.solve(karate, 4, method="i-greedy")).lines
    assert answer.get_ydata()[-1] == 184
    with pytest.raises(fd.InputError, match="Results"):
        plot.budget_curve([])


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_several_methods_together(karate):
    best, degree = (fd.sweep(karate, [2, 34], method=method) for method in ("auto", "degree"))
    for given in best + degree, [best, degree]:
        ax = plot.budget_curve(given)
        assert legend(ax) == ["auto", "degree", "upper bound"]
        assert ax.lines[-1].get_ydata().tolist() == [result.diversity for result in degree]
    ax = plot.budget_curve({r"$\nonsense$": degree}, ax=plot.budget_curve(best))
    ax.figure.savefig(io.BytesIO())
    assert legend(ax) == ["auto", r"$\nonsense$", "upper bound"]


def test_mixing():
    """A path of three and a loner. After the change, 1 of 1, 1 of 2 and 0 of 1 are across."""
    ax = plot.mixing(fd.evaluate(fd.Network.from_edges([0, 1], [1, 2], [1, 1, 1, 1]), [0]))
    before, after = ([bar.get_height() for bar in bars] for bars in ax.containers)
    assert before == [1] + [0] * 10
    assert after == [1 / 3, 0, 0, 0, 0, 1 / 3, 0, 0, 0, 0, 1 / 3]
    assert legend(ax) == ["before: 0.0% of ties across", "after: 50.0%"]
    assert not plot.mixing(fd.solve(fd.Network([[0]], 1), 1)).patches[0].get_height()


@pytest.mark.parametrize("with_igraph", [True, False])
def test_a_larger_layout_repeats_and_leaves_the_random_module_alone(monkeypatch, with_igraph):
    monkeypatch.setattr(node_positions, "find_spec", lambda name: with_igraph)
    net, state = fd.datasets.synthetic(n_nodes=250, n_edges=1000), random.getstate()
    first, second = (
        node_positions.place(data_of(net), None),
        node_positions.place(data_of(net), None),
    )
    assert (first == second).all()
    assert random.getstate() == state
    centres = [first[net.exposure == side].mean(0) for side in (-1, 1)]
    assert np.hypot(*(centres[0] - centres[1])) > 0.5


def legend_of(ax):
    ax.figure.canvas.draw()
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("count", [2, 3, 12, 45])
def test_each_side_has_a_colour_and_a_name(count):
    labels = [r"$\no$", "_hidden", *(f"side {each:02}" for each in range(count - 2))]
    net = parties(50, labels=labels)
    result = fd.evaluate(net, {49: labels[0]})
    ax = fd.plot.network(result)
    assert legend_of(ax) == [*labels, "edge across", "changed"]
    keys = [to_rgb(dot.get_markerfacecolor()) for dot in ax.get_legend().legend_handles[:count]]
    assert len(set(keys)) == count
    dots = ax.collections[2].get_facecolors()
    assert [labels[keys.index(to_rgb(dot))] for dot in dots] == result.exposure.tolist()
    assert legend_of(fd.plot.before_after(result)[0])[:count] == labels
    assert f"after: {result.across:.1%}" in legend_of(fd.plot.mixing(result))


def test_two_sides_are_named_in_the_legend(karate):
    net = karate.replace(exposure=np.where(karate.exposure > 0, "$b", r"$\a$"))
    assert legend_of(fd.plot.network(net)) == [r"$\a$", "$b", "edge across"]
