from itertools import combinations

import numpy as np

from fastdiv.engine.proof.cycles import frustrated_cycles
from fastdiv.engine.settings import DEFAULT


def test_rows_are_distinct_frustrated_cycles_and_no_triangle_is_missed():
    rng, squares_seen = np.random.default_rng(0), 0
    for _ in range(100):
        signs = np.tril(rng.choice([0, 0, 0, -1, 1], (10, 10)), -1)
        first, second = signs.nonzero()
        worth = signs[first, second] * 1.0
        triangles, squares = frustrated_cycles(10, first, second, worth, DEFAULT.program)
        cycles = [*triangles, *squares]
        assert len({frozenset(cycle) for cycle in cycles}) == len(cycles)
        for cycle in cycles:
            degrees = np.bincount(np.append(first[cycle], second[cycle]))
            assert degrees[degrees > 0].tolist() == [2] * len(set(cycle))
            assert (worth[cycle] > 0).sum() % 2 == 1
        products = (
            signs[b, a] * signs[c, a] * signs[c, b] for a, b, c in combinations(range(10), 3)
        )
        assert len(triangles) == sum(product > 0 for product in products)
        squares_seen += len(squares)
    assert squares_seen > 100
