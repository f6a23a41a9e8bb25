"""What every method promises, in every mode that it has."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastdiv as fd
from tests import naive, tuned
from tests.cases import cases, seeded_case
from tests.tuned import NO_SHORTCUTS, SPARSE

METHODS = [
    {"method": "auto"},
    {"method": "s-greedy"},
    {"method": "i-greedy"},
    {"method": "sdp", "iterations": 10},
    {"method": "glover", "iterations": 10},
    {"method": "exact"},
    {"method": "exact", "backend": "sdp"},
    {"method": "exact", "backend": "cp-sat"},
    {"method": "exact", "backend": "mip"},
]
EVERY_WAY = [
    pytest.param(
        {**options, "mode": mode}, id=f"{options.get('backend', options['method'])}-{mode}"
    )
    for options in METHODS
    for mode in ("flip", "continuous")
    if (options["method"], mode) != ("glover", "continuous")
]


@pytest.mark.parametrize("options", EVERY_WAY)
@given(data=st.data())
def test_against_brute_force(options, data):
    check(data.draw(cases(options["mode"])), options)


@pytest.mark.parametrize("mode", ["flip", "continuous"])
@pytest.mark.parametrize(
    "options", [{"method": "auto"}, {"method": "exact", "backend": "sdp"}], ids=str
)
@pytest.mark.parametrize("settings", [SPARSE, NO_SHORTCUTS], ids=["sparse", "dense"])
@given(data=st.data())
def test_the_stages_of_larger_problems(options, mode, settings, data):
    check(data.draw(cases(mode)), {**options, "mode": mode, "settings": settings})


def check(case, options):
    inputs = [case.weights.copy(), case.exposure.copy(), case.cost.copy()]
    net, best, tolerance = case.network(), naive.optimum(case), case.tolerance
    result = tuned.solve(net, case.budget, seed=3, **options)

    changed = np.flatnonzero(result.exposure != case.exposure)
    assert result.indices.tolist() == result.selected == changed.tolist()
    assert result.cost == pytest.approx(case.cost[changed].sum())
    assert np.isfinite(result.cost)
    assert naive.fits(result.cost, case.budget)
    if case.mode == "flip":
        assert (result.exposure[changed] == -case.exposure[changed]).all()
    else:
        assert (np.abs(result.exposure[changed]) == 1).all()

    assert result.diversity == fd.diversity(net, result.exposure) == 4 * result.cut
    assert abs(result.diversity - naive.diversity(case.weights, result.exposure)) <= tolerance
    assert result.initial_diversity <= result.diversity <= best + tolerance
    if "greedy" in options["method"]:
        assert (result.upper_bound, result.gap, result.optimal) == (None, None, False)
    else:
        assert result.upper_bound >= max(best - tolerance, result.diversity)
    if options["method"] in ("auto", "exact"):
        assert result.optimal
    if result.optimal:
        assert result.diversity >= best - tolerance
        assert result.gap == 0

    again = tuned.solve(net, case.budget, seed=3, threads=1, **options)
    assert (again.exposure == result.exposure).all()
    for before, after in zip(inputs, [case.weights, case.exposure, case.cost], strict=True):
        assert (before == after).all()
    assert (net.exposure == case.exposure).all()


@pytest.mark.parametrize("options", EVERY_WAY)
@pytest.mark.parametrize(
    ("weights", "exposure", "budget", "value"),
    [
        pytest.param([[0]], [1], 1, 0, id="one node"),
        pytest.param(np.zeros((3, 3)), [1, -1, 0.5], 2, 0, id="no edges"),
        pytest.param([[0, 1], [1, 0]], [1, 1], 0, 0, id="budget 0"),
        pytest.param([[0, 1], [1, 0]], [1, 1], 0.99, 0, id="budget under every cost"),
        pytest.param([[0, 1], [1, 0]], [1, 1], 99, 4, id="budget over n"),
        pytest.param([[0, 1], [1, 0]], [1, 1], np.inf, 4, id="no budget"),
    ],
)
def test_corners(options, weights, exposure, budget, value):
    result = fd.solve(fd.Network(weights, exposure), budget, **options)
    assert (result.diversity, result.cost) == (value, value / 4)


def two_stars(costs):
    weights = np.zeros((4, 4))
    weights[0, 2] = weights[1, 3] = 1
    return fd.Network(weights, 1, cost=[*costs, np.inf, np.inf])


@pytest.mark.parametrize("options", EVERY_WAY)
@pytest.mark.parametrize(
    ("costs", "budget", "count"),
    [
        ((0.1, 0.2), 0.3, 2),
        ((1 / 3, np.pi), 1 / 3 + np.pi, 2),
        ((0.5, 0.5 + 1e-10), 1, 1),
        ((1e-30, 2e-30), 2.5e-30, 1),
        ((1e10, 1e10 + 1), 2e10, 1),
        ((0, 1e-300), 0, 1),
    ],
)
def test_one_feasibility_tolerance(options, costs, budget, count):
    assert len(fd.solve(two_stars(costs), budget, **options).selected) == count


@pytest.mark.parametrize("options", EVERY_WAY)
@pytest.mark.parametrize("scale", [1e-9, 1e9, 1e-60, 1e60])
def test_the_scale_of_weights_does_not_matter(options, scale):
    karate = fd.datasets.load("karate")
    scaled = fd.Network(karate.to_scipy() * scale, karate.exposure)
    assert tuned.solve(scaled, 4, NO_SHORTCUTS, **options).cut / scale == pytest.approx(46)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("options", EVERY_WAY)
def test_sizes_far_apart(options):
    """Huge weights must not drown small ones, nor subnormal numbers overflow a division."""
    for seed in range(25):
        case, rng = seeded_case(seed, (3, 7), options["mode"]), np.random.default_rng(seed)
        stretch = np.triu(10.0 ** rng.choice([-315, 0, 0, 8], case.weights.shape), 1)
        case.weights *= stretch + stretch.T
        case.weights[0, 1] = case.weights[1, 0] = 1
        case.exposure *= rng.choice([1, 1, 1e-160], case.exposure.size)
        case.exposure[0] = 1
        result, best = (
            tuned.solve(case.network(), case.budget, NO_SHORTCUTS, **options),
            naive.optimum(case),
        )
        room = 1e-9 * max(abs(best), abs(result.initial_diversity)) + 1e-4 * case.tolerance
        assert result.upper_bound is None or result.upper_bound >= best - room
