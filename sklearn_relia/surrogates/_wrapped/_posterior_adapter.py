"""A user's posterior, in the shape of a solver's surrogate."""

import copy
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from ..._params import make_rng, seeded_clone
from ..._typing import Array, Seed, override
from ...inputs import InputModel, Points
from .._posterior import (
    CensoredPosterior,
    ColumnwisePosterior,
    Observations,
    Posterior,
    PriorMeanPosterior,
)
from .._surrogate import Surrogate


class PosteriorAdapter(Surrogate):
    """A seeded copy of a user's posterior, in `estimators_`, with checks on it."""

    _parameter_constraints: dict[str, list[Any]] = {}

    def __init__(
        self, posterior: Posterior, inputs: InputModel | None, random_state: Seed
    ) -> None:
        self.posterior = posterior
        self.inputs = inputs
        self.random_state = random_state

    @property
    @override
    def name(self) -> str:
        return str(getattr(self.posterior, "name", type(self.posterior).__name__))

    @property
    def _model(self) -> Any:
        if not hasattr(self, "estimators_"):
            self.estimators_ = [
                seeded_clone(self.posterior, make_rng(self.random_state))
            ]
        return self.estimators_[0]

    def _update(self, runs: Observations) -> None:
        model = self._model.update(runs)
        if not isinstance(model, Posterior):
            raise TypeError(f"{type(self.posterior).__name__}.update must return self.")
        self.estimators_, self._n_modes = [model], runs.y.shape[1]
        self._describe()

    def _describe(self) -> None:
        model = self._model
        self.space_ = getattr(model, "space_", "physical")
        self.noise_std_ = np.zeros(self._n_modes) + getattr(model, "noise_std_", 0.0)
        self.findings_ = getattr(model, "findings_", ())
        self.prior_weight_ = getattr(model, "prior_weight_", np.empty(0))

    @override
    def assume(self, prior_mean: Callable[[Points], Array]) -> None:
        if isinstance(self._model, PriorMeanPosterior):
            self._model.assume(prior_mean)

    @override
    def join(
        self, prior_mean: Callable[[Points], Array], unseen: Callable[[], Array | None]
    ) -> None:
        if isinstance(self._model, PriorMeanPosterior):
            self._model.join(prior_mean, unseen)
            self._describe()

    @override
    def for_columns(self, columns: Collection[int]) -> Surrogate:
        model, view = self._model, copy.copy(self)
        if isinstance(model, ColumnwisePosterior):
            view.estimators_ = [model.for_columns(columns)]
        return self if view.estimators_[0] is model else view

    @override
    def reported(self, draws: Array, mode: int) -> Array:
        censored = isinstance(self._model, CensoredPosterior)
        return self._model.reported(draws, mode) if censored else draws

    @override
    def mean(self, points: Points) -> Array:
        return self._checked("mean", self.estimators_[0].mean(points), len(points))

    @override
    def mean_and_std(self, points: Points) -> tuple[Array, Array]:
        both = self.estimators_[0].mean_and_std(points)
        mean, std = (self._checked("mean_and_std", part, len(points)) for part in both)
        return mean, std

    @override
    def sample(self, points: Points, n_draws: int, rng: np.random.Generator) -> Array:
        draws = self.estimators_[0].sample(points, n_draws, rng)
        return self._checked("sample", draws, n_draws, len(points))

    def _checked(self, method: str, result: Any, *rows: int) -> Array:
        values, shape = np.asarray(result, dtype=float), (*rows, self._n_modes)
        values = values[..., None] if values.shape == rows else values
        if values.shape != shape or np.isnan(values).any():
            raise ValueError(
                f"{type(self.posterior).__name__}.{method} must give shape {shape} and "
                f"no NaN; got shape {np.shape(result)}, {np.isnan(values).sum()} NaN."
            )
        return values
