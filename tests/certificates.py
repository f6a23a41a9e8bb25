"""Small problems with every option, and the optimum of what a certificate's arrays state.

Nothing here uses the checker's arithmetic: it tries every plan and every pattern of acceptance.
"""

import warnings
from itertools import product

import numpy as np

import fastdiv as fd
from fastdiv import checker
from fastdiv.engine.settings import DEFAULT
from fastdiv.network import data_of
from fastdiv.report import certificate
from fastdiv.result import choice_of, network_of
from tests import cases, side_cases

_ALWAYS, _PEELED = {"few_doubtful": -1}, {"min_work": 0, "most_open": 1}
WAYS = {
    "default": DEFAULT,
    "peeled": DEFAULT.but(working_set=_PEELED),
    "dense": DEFAULT.but(multipliers=_ALWAYS, presolve={"dominance_first": 0}),
    "one price": DEFAULT.but(
        multipliers=_ALWAYS | {"coarse_from": 0},
        working_set=_PEELED | {"sharp_from": 0},
        branching={"dense_limit": 0},
    ),
}
"""Settings with which small problems reach each kind of step."""
SCREENED = DEFAULT.but(working_set=_PEELED | {"many_sides": 0, "screen_work": 0, "most_kept": 1})


def scores_case(seed):
    """A network with exposures from -1 to 1, a budget and limits. Each option is on at random."""
    rng, case = np.random.default_rng(seed), cases.responding_case(seed, "flip")
    if seed % 3 == 0:
        case = cases.seeded_case(seed, (6, 11))
    n, cost, budget, options = case.cost.size, case.cost, case.budget, {}
    weights, feed = case.weights * rng.choice([1, 1, 1e-9, 1e9]), None
    if rng.random() < 0.25:
        weights, feed = np.abs(weights), str(rng.choice(["source", "target", "both"]))
        weights = weights if feed == "both" else weights * rng.integers(3, size=(n, n))
    role = rng.choice(3, n, p=[0.7, 0.15, 0.15]) * (rng.random() < 0.4)
    included = np.flatnonzero((role == 1) & np.isfinite(cost))
    if role.any():
        options = {"include": included.tolist(), "exclude": np.flatnonzero(role == 2).tolist()}
    if rng.random() < 0.4:
        by = rng.integers(3, size=n)
        quotas = np.bincount(by[included], cost[included], 3) + budget * rng.choice([0, 0.4, 1], 3)
        quota = {group: cases.as_quota(quotas[group], cost) for group in set(by[1:].tolist())}
        options |= {"by": by, "quota": quota}
    values = {"cost": cost, "acceptance": case.acceptance, "max_shift": case.max_shift}
    net = fd.Network(weights, case.exposure, sides=case.identity(), feed=feed, **values)
    return net, budget + cost[included].sum(), options


def labels_case(seed):
    case = side_cases.side_case(seed, [(3, 5), (4, 4), (2, 6), (3, 4), (6, 3), (3, 1)][seed % 6])
    feed = "both" if seed % 5 == 0 else None
    return fd.Network(case.weights, case.side, feed=feed, **case.values), case.budget, case.options


def solved(seed, labels=False, **options):
    net, budget, limits = (labels_case if labels else scores_case)(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Some budgets buy nothing.
        return fd.solve(net, budget, **limits, **options)


def written(result, path, way="default"):
    """Certify a result with other settings, and return the verdict and the arrays."""
    aim = result.upper_bound if result.method == "auto" else None
    parts = data_of(network_of(result)), choice_of(result), result._limits
    settings = SCREENED if way == "screened" else WAYS[way]
    return certificate.write(path, *parts, aim, result.gap, None, settings), checker.read(path)


def stated(arrays):
    """Return the index of the file's plan and the largest of any plan, by trying all."""
    n = arrays["exposure"].size

    def get(name, size=n):
        return np.broadcast_to(arrays[name].ravel(), size)

    u, v = np.repeat(np.arange(n), get("degree")), arrays["target"].ravel().astype(int)
    weight, old, sides = get("weight", v.size), get("exposure") * 1.0, int(get("sides", 1)[0])
    if get("feeds", 1)[0]:
        weight = np.array(
            [w / weight[u == reader].sum() for reader, w in zip(u, weight, strict=True)]
        )
    if sides:
        plans = offered = np.array(list(product(range(sides), repeat=n)))
        chosen = plans != old
        allowed = (get("to", sides).astype(bool)[plans] | ~chosen).all(1)
    else:
        plans = chosen = np.array(list(product([False, True], repeat=n)))
        offered = old - chosen * np.sign(old) * np.minimum(2 * np.abs(old), get("max_shift"))
        allowed = np.ones(len(plans), bool)
    value, chance = np.zeros(len(plans)), get("acceptance")
    for first, second in product([(offered, chance), (old[None], 1 - chance)], repeat=2):
        apart = first[0][:, u] - second[0][:, v]
        value += (4 * (apart != 0) if sides else apart**2) @ (weight * first[1][u] * second[1][v])
    cost, (*quotas, budget) = np.where(chosen, get("cost"), 0), arrays["limits"].ravel() * 1.0
    allowed &= (cost.sum(1) <= budget * (1 + 1e-12)) & np.isfinite(cost.sum(1))
    for group, quota in enumerate(quotas):
        allowed &= cost[:, get("group") == group].sum(1) <= quota * (1 + 1e-12)
    allowed &= chosen[:, get("include") > 0].all(1) & ~chosen[:, get("exclude") > 0].any(1)
    own = (plans == get("plan")).all(1)
    return value[own][0], value[allowed].max(initial=-np.inf), 1e-10 * np.abs(weight).sum() + 1e-190
