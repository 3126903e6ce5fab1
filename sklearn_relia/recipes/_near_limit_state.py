"""A multi-gene formula that is fitted most closely where g is near zero."""

from typing import Any

import numpy as np

from .._typing import Array, override
from ..surrogates import MultiGeneRegressor

# About this share of the runs keeps half of the full weight or more.
_NEAR_SHARE = 0.2


class LimitStateMultiGene(MultiGeneRegressor):
    """A `MultiGeneRegressor` that weighs each row by ``1 / (y**2 + q**2)``.

    A fifth of the distinct rows have ``abs(y)`` below q. Given weights multiply these.

    A population that goes on from fit to fit grows alike, and keeps a wrong formula. So
    each fit also searches from a new population, and the better of the two goes on.
    """

    @override
    def _row_weights(self, y: Array, weights: Array) -> Array:
        size = np.abs(y)
        near = np.quantile(size[size > 0], _NEAR_SHARE) if size.any() else 1.0
        weights = weights * (near / np.hypot(size, near)) ** 2
        weights /= weights.max()
        return weights / weights.mean()

    @override
    def _evolve(self, operators: Any) -> Any:
        # A study gives every fit the same seed, and so the same new population.
        operators.rng.seed(operators.rng.random() + len(operators.fitness.y))
        found = []
        for start in self._population, []:
            self._population = start
            best = super()._evolve(operators)
            found.append((operators.fitness.costs([best])[0], best, self._population))
        _, best, self._population = min(found, key=lambda each: each[0])
        return best
