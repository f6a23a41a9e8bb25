"""Slow, obvious versions of everything that the package computes fast."""

from dataclasses import dataclass
from itertools import product

import numpy as np

import fastdiv as fd
from fastdiv.paper.rounding import matrix_of


@dataclass
class Case:
    weights: np.ndarray
    exposure: np.ndarray
    cost: np.ndarray
    budget: float
    mode: str = "flip"
    acceptance: np.ndarray | None = None
    max_shift: np.ndarray | None = None

    def network(self):
        values = {"cost": self.cost, "acceptance": self.acceptance, "max_shift": self.max_shift}
        return fd.Network(self.weights, self.exposure, sides=self.identity(), **values)

    def identity(self):
        """Keeps the exposures {0, 1} from being read as two labels."""
        return {value: value for value in self.exposure}

    @property
    def tolerance(self):
        return 1e-9 * np.abs(self.weights).sum()


def diversity(weights, exposure):
    """Of one vector, or of each row."""
    differences = exposure[..., :, None] - exposure[..., None, :]
    return (weights * differences**2).sum((-1, -2)) / 2


def fits(cost, budget):
    return cost <= budget * (1 + 1e-12)


def optimum(case):
    s = case.exposure
    states = [(x, -x) if case.mode == "flip" else (x, -1.0, 1.0) for x in s]
    vectors = np.array(list(product(*states)))
    spent = np.where(vectors != s, case.cost, 0).sum(1)
    return diversity(case.weights, vectors[fits(spent, case.budget) & np.isfinite(spent)]).max()


def offers(case, inner=False):
    """Every way to offer exposures, and its cost. `inner` adds points inside each range."""
    states = []
    for i, s in enumerate(case.exposure):
        shift = 2 if case.max_shift is None else case.max_shift[i]
        low, high = max(s - shift, -1), min(s + shift, 1)
        if case.mode == "flip":
            states.append((s, s - np.sign(s) * min(2 * abs(s), shift)))
        else:
            states.append((s, low, high, (2 * low + high) / 3)[: 3 + inner])
    vectors = np.array(list(product(*states)))
    return vectors, np.where(vectors != case.exposure, case.cost, 0).sum(1)


def expected(case, offered):
    """The mean index over every pattern of acceptance, of one vector or of each row."""
    chance = np.ones(case.exposure.size) if case.acceptance is None else case.acceptance
    total = 0
    for pattern in product([False, True], repeat=chance.size):
        if probability := np.where(pattern, chance, 1 - chance).prod():
            total += probability * diversity(
                case.weights, np.where(pattern, offered, case.exposure)
            )
    return total


def paper_matrix(case):
    signed = case.weights * np.outer(case.exposure, case.exposure)
    return np.diag(signed.sum(1)) - signed


def paper_bound(case, method):
    matrix = paper_matrix(case)
    spent = np.cumsum(np.sort(case.cost))
    most = int((fits(spent, case.budget) & np.isfinite(spent)).sum())
    if method == "gerschgorin":
        diagonal = np.diag(matrix)
        gain = most * max(0, (diagonal + np.abs(matrix).sum(1) - np.abs(diagonal)).max())
    elif method == "eigenvalue":
        gain = most * max(0, np.linalg.eigvalsh(matrix)[-1])
    else:
        rows = [sum(sorted(np.maximum(row, 0), reverse=True)[:most]) for row in matrix]
        gain = sum(sorted(rows, reverse=True)[:most])
    return diversity(case.weights, case.exposure) + 4 * gain


def choices(problem):
    """Every choice that fits a QuadraticProblem, and its value."""
    masks = np.array(list(product([False, True], repeat=problem.size)), bool)
    masks = masks[np.where(masks, problem.budget.cost, 0).sum(1) <= problem.budget.capacity]
    if not problem.size:
        return masks, np.array([problem.base])
    x = masks.astype(float)
    return masks, problem.base + ((x @ matrix_of(problem).toarray()) * x).sum(1)
