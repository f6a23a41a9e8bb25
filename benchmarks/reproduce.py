"""Print the paper's tables of quality, bounds and time, with ours beside its values. All in η/4."""

import sys

import numpy as np

import fastdiv as fd
from benchmarks.reference import PAPER, graph

BUDGETS = {"karate": (4, 9, 33), "books": (10, 20, 104), "blogs": (122, 244, 1222)}
METHODS = {
    "exact": "optimum",
    "sdp": "sdp",
    "glover": "glover",
    "i-greedy": "i_greedy",
    "s-greedy": "s_greedy",
    "auto": None,
}
BOUNDS = {
    "sdp": "sdp_bound",
    "glover": "glover_bound",
    "gerschgorin": "gerschgorin",
    "eigenvalue": "eigenvalue",
    "rows": "rows",
    "lagrangian": None,
    "low-rank": None,
}
EXACT_SECONDS = 10
NOTES = f"""\
(x): as printed in the paper. *: proved optimal. -: too large for the method.
exact stops after {EXACT_SECONDS} s. Our sdp and glover answers are polished by local search.
The random exposures are our own seeded draw, and the public Blogs file differs from the paper's
(initial value 1,575, not 1,419), so those rows have no comparable printed values.
On its hardware the paper took 158 to 214 s for sdp on Books, and 948 s for glover on Blogs."""


def networks():
    for name, budgets in BUDGETS.items():
        try:
            net = graph(name)
        except fd.InputError as error:
            print(f"Leaving out {name}: {error}", file=sys.stderr)
            continue
        yield name, net, budgets
        if name != "blogs":
            exposure = np.random.default_rng(0).choice([-1, 1], net.n_nodes)
            yield f"{name}, random", fd.Network(net.to_scipy(), exposure), budgets


def attempt(function, *args, **options):
    try:
        return function(*args, **options)
    except fd.InputError:
        return None


def beside(text, printed, column):
    return f"{text} ({getattr(printed, column):g})" if printed and column else text


def rows(name, net, k):
    printed = next((row for row in PAPER if (row.dataset, row.k) == (name, k)), None)
    start = [name, str(k), f"{fd.diversity(net) / 4:g}"]
    quality, bounds, times = [*start], [*start], [*start]
    for method, column in METHODS.items():
        limit = EXACT_SECONDS if method == "exact" else None
        found = attempt(fd.solve, net, k, method=method, time_limit=limit)
        quality.append(
            beside(f"{found.cut:g}{'*' * found.optimal}", printed, column) if found else "-"
        )
        times.append(f"{found.seconds:.3f}" if found else "-")
    for method, column in BOUNDS.items():
        bound = attempt(fd.upper_bound, net, k, method=method)
        bounds.append("-" if bound is None else beside(f"{bound / 4:.2f}", printed, column))
    return quality, bounds, times


def show(title, columns, table):
    lines = [["graph", "k", "initial", *columns], *table]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    print(title)
    for line in lines:
        print("  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True)))
    print()


def main():
    for method in METHODS:  # Compiling and importing are no part of the times.
        fd.solve(graph("karate"), 33, method=method)
    found = [rows(name, net, k) for name, net, budgets in networks() for k in budgets]
    quality, bounds, times = zip(*found, strict=True)
    show("Quality", METHODS, quality)
    show("Upper bounds", BOUNDS, bounds)
    show("Seconds", METHODS, times)
    print(NOTES)


if __name__ == "__main__":
    main()
