"""The default surrogate of a model's outputs, as a regressor and as a posterior."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...._threads import few_threads
from ...._typing import Array, override
from ....inputs import Points
from ..._posterior import Observations
from ..._surrogate import Surrogate
from .._calibration import (
    evidence_weights,
    forecast_widening,
    forecast_z,
    running_square,
    student_dof,
    student_factors,
    student_std,
)
from .._categories import CategoryErrors
from .._shared import Axes, positive_columns
from .._tuning import OUTPUTS, TUNING
from ._process import OutputProcess


class MultiOutputKrigingRegressor(Surrogate):
    """Kriging of many outputs with one kernel, so that one factorisation serves all.

    The kernel has a linear part, products of two arguments, and a Matern part. Each
    output may be learned on a logarithmic scale. In a solver, which knows the inputs,
    models of the arguments and of their logarithms are averaged by their evidence.
    Outputs err together as their residuals did. This is the solvers' default surrogate
    of a `model`, and a `Posterior`. Time grows with the cube of the rows, so it suits
    up to about 2000.

    Of many outputs, such as a history or a field, it predicts up to 64 principal
    components. What those leave out is part of the std and of the draws.

    Attributes
    ----------
    estimators_ : list
        The models of the average, the likeliest first. That one predicts, and the
        others widen its error.
    space_ : "physical"
        It sees X, and no standard normal space.
    noise_std_ : ndarray of shape (n_outputs,)
        Zeros: the std of `predict` holds any scatter that the models smooth over.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_relia.surrogates import MultiOutputKrigingRegressor
    >>> X = np.random.default_rng(0).uniform(1, 2, (20, 2))
    >>> Y = np.column_stack([X[:, 0] / X[:, 1], X[:, 0] - X[:, 1]])
    >>> MultiOutputKrigingRegressor().fit(X, Y).predict([[1.8, 1.2]]).round(2)
    array([[1.5, 0.6]])
    """

    _parameter_constraints: dict[str, list[Any]] = {}
    inputs = None
    _by_category = CategoryErrors()
    _X: Array
    _Y: Array

    def _update(self, runs: Observations) -> None:
        X, Y = runs.X, runs.y
        n = len(self._X) if hasattr(self, "estimators_") else 0
        varies = np.ptp(Y, axis=0) > 0
        weights = varies * (1.0 if runs.importance is None else runs.importance)
        weights = weights if weights.any() else varies + 1e-9
        weights = weights / weights.sum()
        if not (
            n and np.array_equal(self._X, X[:n]) and np.array_equal(self._Y, Y[:n])
        ):
            self._fits: dict[tuple[str, str], OutputProcess] = {}
            self._forecast_z2, self._n_searched = 1.0, 0
        elif n == len(X):
            return
        else:
            self._score_forecast(Points(runs.inputs, X=X[n:]), Y[n:], weights)
        with few_threads(len(X) < 500):
            self._fit_models(runs, weights)
        self._X, self._Y, self.space_ = X, Y, "physical"
        self._by_category = CategoryErrors.of(runs, self.mean)
        self.noise_std_ = np.zeros(Y.shape[1])
        self._dof = student_dof(len(X), len(self.estimators_[0].axes.scaled.columns))

    def _fit_models(self, runs: Observations, weights: Array) -> None:
        """Refit the models that count; now and then, search all of them afresh."""
        # Only its distribution can say that an argument stays positive.
        positive = positive_columns(runs) & (runs.inputs is not None)
        positive &= np.ptp(runs.in_space("physical"), axis=0) > 0
        earlier, self._fits = self._fits, {}

        def fit(space: str, kernel: str, start: OutputProcess | None) -> OutputProcess:
            axes = Axes.of(runs, space, positive)
            found = OutputProcess(axes, kernel, runs, runs.y, weights, start)
            known = self._fits.setdefault((space, kernel), found)
            self._fits[space, kernel] = max(known, found, key=lambda p: p.evidence)
            return found

        for (space, kernel), process in earlier.items():
            fit(space, kernel, process)
        if len(runs) >= TUNING.search_growth * self._n_searched:
            self._n_searched = len(runs)
            for space in ["physical", "log"][: 1 + positive.any()]:
                fit(space, OUTPUTS.kernels[0], None)
            best = max(self._fits.values(), key=lambda process: process.evidence)
            for kernel in OUTPUTS.kernels[1:]:
                fit(best.axes.space, kernel, best)
        ranked = sorted(self._fits.values(), key=lambda process: -process.evidence)
        least = ranked[0].evidence - TUNING.prune_log_evidence
        self._fits = {k: p for k, p in self._fits.items() if p.evidence >= least}
        evidence = np.array([p.evidence for p in ranked[: OUTPUTS.most_members]])
        self._weights = evidence_weights(ranked[0].n_apart * evidence)
        self.estimators_ = ranked[: len(self._weights)]

    def _score_forecast(self, points: Points, Y: Array, weights: Array) -> None:
        mean, std = self._mean_and_std(points, 1.0)
        least = 1e-9 * np.abs(self._Y).mean(axis=0) + 1e-300
        Z = forecast_z(Y - mean, std + least)
        self._forecast_z2 = running_square(
            self._forecast_z2, np.sqrt(Z**2 @ weights), self._dof
        )

    @property
    @override
    def name(self) -> str:
        return "Kriging of the outputs"

    @override
    def mean(self, points: Points) -> Array:
        return self.estimators_[0].mean(points)

    @override
    def mean_and_std(self, points: Points) -> tuple[Array, Array]:
        mean, std = self._mean_and_std(points, forecast_widening(self._forecast_z2))
        return mean, self._by_category.widened(points, self.mean, std)

    def _mean_and_std(self, points: Points, widening: float) -> tuple[Array, Array]:
        factor = (widening * student_std(self._dof)) ** 2
        mean, variance = self.estimators_[0].mean_and_variance(points, factor)
        for weight, model in zip(self._weights[1:], self.estimators_[1:], strict=True):
            apart = model.mean(points)
            apart -= mean
            apart *= apart
            apart *= weight
            variance += apart
        return mean, np.sqrt(variance, out=variance)

    @override
    def sample(self, points: Points, n_draws: int, rng: np.random.Generator) -> Array:
        return rng.permutation(np.concatenate([*self.samples(points, n_draws, rng)]))

    @override
    def samples(
        self, points: Points, n_draws: int, rng: np.random.Generator
    ) -> Iterator[Array]:
        ends = np.round(np.cumsum([0.0, *self._weights]) * n_draws).astype(int)
        for model, count in zip(self.estimators_, np.diff(ends), strict=True):
            factors = student_factors(self._dof, count, rng)
            factors *= forecast_widening(self._forecast_z2)
            for draws in model.samples(points, factors, rng) if count else ():
                yield self._by_category.added(points, self.mean, draws, rng)

    @override
    def error_loadings(self) -> Array:
        return self.estimators_[0].loadings

    @override
    def error_shapes(
        self, points: Points, n_draws: int, rng: np.random.Generator
    ) -> Array:
        root = self.estimators_[0].error_root(points)
        return (rng.standard_normal((n_draws, root.shape[1])) @ root.T)[..., None]
