"""Draw the network, before and after a change."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from fastdiv.errors import InputError
from fastdiv.kernels.arrays import Array
from fastdiv.network import Network, data_of
from fastdiv.report.drawing import add_legend, draw
from fastdiv.report.node_positions import Positions, place
from fastdiv.report.summary import number
from fastdiv.result import Result, choice_of, network_of


def network(
    subject: Network | Result, *, ax: Axes | None = None, positions: Positions | None = None
) -> Axes:
    """Draw a network, with its nodes coloured by exposure and the edges across highlighted.

    Parameters
    ----------
    subject : Network or Result
        For a Result, the network is drawn after the change, with a ring around each chosen node.
    ax : matplotlib Axes, optional
        Where to draw. By default, a new figure is made.
    positions : array or mapping, optional
        An (n, 2) array, or a mapping from node id to (x, y). By default, a layout is computed.

    Returns
    -------
    matplotlib Axes

    Raises
    ------
    InputError
        If the network has over 500,000 edges, or over 5,000 nodes and no `positions`.

    Examples
    --------
    >>> import fastdiv as fd
    >>> fd.plot.network(fd.datasets.load("karate")).get_title()
    'Diversity 40'
    """
    if isinstance(subject, Result):
        net, changed, value = data_of(network_of(subject)), subject.indices, subject.diversity
        exposure = choice_of(subject).exposure
    elif isinstance(subject, Network):
        net, changed, value = data_of(subject), np.empty(0, np.int64), data_of(subject).diversity
        exposure = net.exposure
    else:
        raise InputError(f"subject must be a Network or a Result, not {type(subject).__name__}")
    points = place(net, positions)
    ax = ax or plt.subplots(figsize=(6, 6), layout="constrained")[1]
    draw(ax, net, points, exposure, changed)
    ax.set_title(f"Diversity {number(value)}")
    add_legend(ax, net.scale, exposure, changed)
    return ax


def before_after(
    result: Result,
    *,
    ax: Axes | Sequence[Axes] | Array | None = None,
    positions: Positions | None = None,
) -> tuple[Axes, Axes]:
    """Draw the network before and after the change, with a ring around each chosen node.

    Parameters
    ----------
    result : Result
        The change to show.
    ax : matplotlib Axes or a pair of them, optional
        Where to draw. One Axes is split in two. By default, a new figure is made.
    positions : array or mapping, optional
        An (n, 2) array, or a mapping from node id to (x, y). By default, a layout is computed.

    Returns
    -------
    tuple of two matplotlib Axes

    Raises
    ------
    InputError
        If the network has over 500,000 edges, or over 5,000 nodes and no `positions`.

    Examples
    --------
    >>> import fastdiv as fd
    >>> before, after = fd.plot.before_after(fd.solve(fd.datasets.load("karate"), 4))
    >>> after.get_title()
    'After changing 4: diversity 184'
    """
    if not isinstance(result, Result):
        raise InputError(f"result must be a Result, not {type(result).__name__}")
    net, exposure = data_of(network_of(result)), choice_of(result).exposure
    points = place(net, positions)
    if ax is None:
        pair = list(plt.subplots(1, 2, figsize=(11, 5.6), layout="constrained")[1])
    elif isinstance(ax, Axes):
        ax.set_axis_off()
        pair = [ax.inset_axes((left, 0, 0.5, 1)) for left in (0, 0.5)]
    elif len(pair := list(ax)) != 2:
        raise InputError(f"ax must be one Axes or a pair, not {len(pair)}")
    before, after = pair
    draw(before, net, points, net.exposure, result.indices)
    draw(after, net, points, exposure, result.indices)
    before.set_title(f"Before: diversity {number(result.initial_diversity)}")
    value = number(result.diversity) + (" expected" if net.acceptance is not None else "")
    after.set_title(f"After changing {result.indices.size:,}: diversity {value}")
    add_legend(before, net.scale, np.concatenate([net.exposure, exposure]), result.indices)
    return before, after
