"""The public solving functions, with other settings for the engine."""

import fastdiv as fd
from fastdiv.engine.settings import DEFAULT
from fastdiv.limits import parse_budget, parse_limits
from fastdiv.network import data_of
from fastdiv.objectives import objective_of
from fastdiv.queries import named_bounds
from fastdiv.queries.evaluation import objective_for
from fastdiv.queries.options import check_options
from fastdiv.queries.solve import carry_out, to_result

NO_SHORTCUTS = DEFAULT.but(branching={"most_choices": 1}, skip=("elimination", "knapsack"))
"""These send even the problems that brute force can check through every other stage."""

SPARSE = NO_SHORTCUTS.but(branching={"dense_limit": 0})
ANY_SIZE = {"most_open": float("inf")}
ALWAYS_PEELED = NO_SHORTCUTS.but(working_set=ANY_SIZE)

_PRICED = ALWAYS_PEELED.but(effort={"proof_work": 0})
_ONE_PRICE = {"min_work": 0, "one_price_work": 0, "sharp_from": 0, "most_left": 9}
PRICED = {
    "range": _PRICED.but(skip=("one price",)),
    "low-rank": _PRICED.but(skip=("one price", "presolve", "greedy", "warm-up")),
    "one price": _PRICED.but(working_set=_ONE_PRICE),
    "one price, less left": _PRICED.but(working_set=_ONE_PRICE | {"most_left": 0.5}),
    "one price alone": _PRICED.but(working_set=_ONE_PRICE, skip=("presolve",)),
}
"""Under these, a small problem stays a priced core, unless the solve must end in a proof."""

_OPTIONS = {"method": "auto", "mode": "flip", "time_limit": None, "seed": 0, "threads": None}
_OPTIONS |= {"iterations": None, "backend": None, "gap": None, "objective": "diversity"}


def solve(net, budget, settings=None, **given):
    if settings is None:
        return fd.solve(net, budget, **given)
    named = {name: given.pop(name, default) for name, default in _OPTIONS.items()}
    options = check_options(net, **named)._replace(settings=settings)
    objective = objective_for(net, options, parse_limits(data_of(net), **given))
    amount = parse_budget(data_of(net), budget)
    return to_result(net, objective, amount, options, carry_out(objective, amount, options))


def upper_bound(net, budget, settings, method, mode="flip", objective="diversity"):
    model = objective_of(data_of(net), mode, name=objective)
    return named_bounds.compute(model, budget, method, mode, settings)
