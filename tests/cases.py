"""Small problems built to have ties, zero costs, negative weights and isolated nodes."""

import numpy as np
from hypothesis import strategies as st

from tests.naive import Case

WEIGHTS = {
    "unit": lambda rng, size: np.ones(size),
    "whole": lambda rng, size: rng.integers(1, 4, size),
    "real": lambda rng, size: rng.lognormal(0, 1.5, size),
    "signs": lambda rng, size: rng.choice([-1, 1], size),
    "signed": lambda rng, size: rng.normal(size=size),
}
EXPOSURES = {
    "same": lambda rng, n: np.ones(n),
    "sides": lambda rng, n: rng.choice([-1.0, 1.0], n),
    "steps": lambda rng, n: rng.choice([-1, -0.5, 0, 0.1, 0.5, 1], n),
    "real": lambda rng, n: rng.uniform(-1, 1, n),
}
COSTS = {
    "unit": lambda rng, n: np.ones(n),
    "whole": lambda rng, n: rng.integers(0, 4, n).astype(float),
    "tenths": lambda rng, n: rng.choice([0, 0.1, 0.2, 0.3, 0.7], n),
    "real": lambda rng, n: rng.lognormal(0, 1, n),
    "opt-out": lambda rng, n: rng.choice([0, 1, 1, 1, np.inf], n),
}


def make_case(rng, n, mode, density, weights, exposures, costs, share, scale=1.0):
    upper = np.triu(WEIGHTS[weights](rng, (n, n)) * (rng.random((n, n)) < density), 1) * scale
    matrix = upper + upper.T
    cost = COSTS[costs](rng, n)
    budget = share * cost[np.isfinite(cost)].sum()
    if rng.random() < 0.7:  # a budget that some choices meet exactly
        budget = round(budget, 1 if costs == "tenths" else 0)
    matrix = np.abs(matrix) if mode == "continuous" else matrix
    return Case(matrix, EXPOSURES[exposures](rng, n), cost, float(budget), mode)


def seeded_case(seed, sizes, mode="flip"):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(*sizes))
    kinds = [str(rng.choice(list(table))) for table in (WEIGHTS, EXPOSURES, {**COSTS, "": 0})]
    density = min(rng.choice([1.5, 3, 6]) / n, 1)
    share = rng.choice([0, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 1])
    return make_case(rng, n, mode, density, kinds[0], kinds[1], kinds[2] or "unit", share)


@st.composite
def cases(draw, mode="flip"):
    return make_case(
        np.random.default_rng(draw(st.integers(0, 2**32))),
        draw(st.sampled_from(range(10 if mode == "flip" else 7, 0, -1))),
        mode,
        draw(st.sampled_from([0.5, 0.25, 1.0, 0.75, 0.1])),
        *(draw(st.sampled_from(list(table))) for table in (WEIGHTS, EXPOSURES, COSTS)),
        draw(st.sampled_from([0.3, 0.2, 0.5, 0.4, 0, 1, 2])),
        draw(st.sampled_from([1.0, 1.0, 1e-9, 1e9])),
    )


def responding_case(seed, mode):
    """With probabilities that include 0 and 1, and shifts that include 0 and no limit."""
    case, rng = (
        seeded_case(seed, (2, 8) if mode == "flip" else (2, 6), mode),
        np.random.default_rng(seed),
    )
    n = case.exposure.size
    chances = [None, rng.random(n), rng.choice([0, 0.5, 1], n), rng.choice([0, 0.3, 0.9, 1], n)]
    shifts = [None, rng.uniform(0, 2, n), rng.choice([0, 0.5, 2], n), np.full(n, 0.5)]
    case.acceptance, case.max_shift = chances[seed % 4], shifts[seed // 4 % 4]
    return case


def as_quota(amount, cost):
    """Return 0 for a quota below 1 where every node costs 1, since that is refused as unclear."""
    return 0.0 if amount < 1 and (cost[np.isfinite(cost)] == 1).all() else float(amount)
