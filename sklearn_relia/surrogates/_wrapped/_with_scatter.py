"""A user's regressor of a model with scatter, which the posterior adds to it."""

import numpy as np

from ..._typing import Array, override
from ...inputs import Points, without_scatter
from .._posterior import Observations
from ._regressor_adapter import RegressorAdapter

_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(3)


class RegressorWithScatter(RegressorAdapter):
    """The regressor sees no scores of the scatter, and so learns the results' mean."""

    @override
    def _update(self, runs: Observations) -> None:
        self._runs, self._is_judged = runs, False
        self._learn(self.learns and self.posterior_.space_ == "standard")

    @override
    def _shown(self, runs: Observations) -> Observations:
        return Observations(_own(runs).inputs, _own(runs).X, runs.y)

    @override
    def mean(self, points: Points) -> Array:
        if self._refusal:
            return self.posterior_.mean(points)
        found = self._fit(_own(points)) + self.posterior_.mean(points)
        # The mean over the scatter, by quadrature.
        for score, weight in zip(_SCORES, _WEIGHTS / _WEIGHTS.sum(), strict=True):
            found -= weight * self.posterior_.quantile(points, score)  # type: ignore[attr-defined]
        return found

    @override
    def mean_and_std(self, points: Points) -> tuple[Array, Array]:
        mean, (expected, std) = self.mean(points), self.posterior_.mean_and_std(points)
        return mean, np.hypot(std, mean - expected)


def _own(points: Points) -> Points:
    assert points.inputs is not None
    inputs = without_scatter(points.inputs)
    return Points(inputs, X=points.X[:, : inputs.n_features])
