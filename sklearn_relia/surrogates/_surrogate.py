"""A posterior that is also a regressor: what a solver offers as `estimator_`."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import MultiOutputMixin
from sklearn.utils import check_array, gen_batches
from sklearn.utils.validation import check_is_fitted

from .._typing import Array, override
from ..inputs import InputModel, Points, given_rows
from ._base import BaseRegressor, check_fit_data, check_predict_data
from ._posterior import (
    CensoredPosterior,
    ColumnwisePosterior,
    Observations,
    PriorMeanPosterior,
)

_CHUNK, _MOST_VALUES = 16_384, 10_000_000


class Surrogate(
    MultiOutputMixin,
    BaseRegressor,
    PriorMeanPosterior,
    CensoredPosterior,
    ColumnwisePosterior,
):
    """A regressor from physical X to every mode of g."""

    inputs: InputModel | None
    space_: str
    estimators_: list[Any]
    noise_std_: Array
    findings_: Sequence[str] = ()
    prior_weight_: Array = np.empty(0)

    @property
    def posterior_(self) -> "Surrogate":
        """The model that judges this one's error; a posterior judges its own."""
        return self

    @property
    def name(self) -> str:
        """What a message calls this model."""
        return type(self).__name__

    @property
    def learns(self) -> bool:
        """Whether further runs can change the prediction."""
        return True

    @property
    def caveats(self) -> list[str]:
        """What a reader must know of an interval that this model gives."""
        return []

    @override
    def assume(self, prior_mean: Callable[[Points], Array]) -> None:
        pass

    @override
    def join(
        self, prior_mean: Callable[[Points], Array], unseen: Callable[[], Array | None]
    ) -> None:
        pass

    def extrapolate_as(self, reach: Any, unseen: Callable[[], Array | None]) -> None:
        """Hear, after `join`, of the `Reach` of that model of g, or of None."""

    @override
    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        if self.inputs is None:
            rows, targets = check_fit_data(self, X, y)
        else:
            self._validate_params()
            rows, targets = (
                check_array(given_rows(X, self.inputs)),
                np.asarray(y, float),
            )
        self.__dict__.pop("estimators_", None)
        self.update(Observations(self.inputs, rows, targets))
        self._single = targets.ndim == 1
        return self

    @override
    def update(self, runs: Observations) -> Self:
        self.inputs_, self.n_features_in_ = runs.inputs, runs.X.shape[1]
        self._single = runs.y.shape[1] == 1
        self._update(runs)
        return self

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        """Predict at X, shaped as y was; with `return_std`, also the error's std."""
        check_is_fitted(self, "estimators_")
        if self.inputs_ is None:
            rows = check_predict_data(self, X)
        else:
            rows = check_array(given_rows(X, self.inputs_))
        chunks = (
            Points(self.inputs_, X=rows[c]) for c in gen_batches(len(rows), _CHUNK)
        )
        if return_std:
            both = np.concatenate([self.mean_and_std(p) for p in chunks], axis=1)
            return tuple(both[..., 0] if self._single else both)
        mean = np.concatenate([self.mean(points) for points in chunks])
        return mean[:, 0] if self._single else mean

    @override
    def for_columns(self, columns: Collection[int]) -> "Surrogate":
        return self

    @property
    def errs_by_column(self) -> bool:
        """Whether the columns' errors are independent, and so may be drawn apart."""
        return self.for_columns([0]) is not self

    @override
    def reported(self, draws: Array, mode: int) -> Array:
        return draws

    def samples(
        self, points: Points, n_draws: int, rng: np.random.Generator
    ) -> Iterator[Array]:
        """Yield what `sample` gives, in blocks of draws that fit in memory."""
        size = max(_MOST_VALUES // (len(points) * len(self.noise_std_)), 1)
        for block in gen_batches(n_draws, size):
            yield self.sample(points, block.stop - block.start, rng)

    def error_loadings(self) -> Array | None:
        """Return unit rows whose products correlate the columns' errors, if known."""
        return None

    def error_shapes(
        self, points: Points, n_draws: int, rng: np.random.Generator
    ) -> Array | None:
        """Return draws whose correlations show what a run teaches of other points.

        They have a column for each of `sample`, or one for all. None means `sample`.
        """
        return None

    @property
    def cheap_inputs(self) -> Collection[str]:
        """The inputs whose effect is computed, so that no run has to show it."""
        return ()

    @abstractmethod
    def _update(self, runs: Observations) -> None:
        """Fit; from the last fit only while there are `estimators_`."""
