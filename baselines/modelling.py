"""Writing an integer program down constraint by constraint."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from satchel.baselines.highs import Model

Term = tuple[ArrayLike, ArrayLike]
"""Coefficients and the variables that they multiply; the coefficients are broadcast."""


@dataclass
class Program:
    upper: list[float] = field(default_factory=list)
    integral: list[bool] = field(default_factory=list)
    rows: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)
    limits: list[tuple[float, float]] = field(default_factory=list)

    def variables(self, *shape: int, upper: ArrayLike = 1, integral: bool = True) -> np.ndarray:
        """The numbers of new variables, which are at least 0."""
        numbers = len(self.upper) + np.arange(math.prod(shape)).reshape(shape)
        self.upper += np.broadcast_to(upper, shape).ravel().tolist()
        self.integral += [integral] * numbers.size
        return numbers

    def require(self, *terms: Term, least: float = -math.inf, most: float = math.inf) -> None:
        self.rows.append(_flatten(terms))
        self.limits.append((least, most))

    def model(self, *objective: Term) -> Model:
        values, columns = (np.concatenate(part) for part in zip(*self.rows, strict=True))
        rows = np.repeat(np.arange(len(self.rows)), [len(row[0]) for row in self.rows])
        matrix = csr_array((values, (rows, columns)), shape=(len(self.rows), len(self.upper)))
        matrix.eliminate_zeros()
        weights, variables = _flatten(objective)
        cost, (least, most) = np.bincount(variables, weights, len(self.upper)), np.array(self.limits, float).T
        return Model(cost, matrix, least, most, upper=np.array(self.upper, float), integral=np.array(self.integral))


def _flatten(terms: tuple[Term, ...]) -> tuple[np.ndarray, np.ndarray]:
    values = [np.broadcast_to(np.asarray(weights, float), np.shape(variables)).ravel() for weights, variables in terms]
    return np.concatenate(values), np.concatenate([np.ravel(variables) for _, variables in terms])
