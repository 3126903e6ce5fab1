"""What the solvers' fitted regressors have in common."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import check_array, gen_batches
from sklearn.utils.validation import check_is_fitted

from .._typing import Array
from ..inputs._columns import as_rows
from ._points import Points

_CHUNK = 16_384


class Surrogate(RegressorMixin, BaseEstimator, ABC):
    """A regressor from physical X to every mode of g."""

    inputs: Any
    space_: str
    estimators_: list[Any]

    def fit(self, X: ArrayLike, y: ArrayLike) -> Any:
        """Fit on physical X, and y of shape (n,) or (n, n_modes)."""
        rows, targets = self._rows(X), np.asarray(y, dtype=float)
        self.n_features_in_, self._single = rows.shape[1], targets.ndim == 1
        self._fit(Points(self.inputs, X=rows), _finite(targets.reshape(len(rows), -1)))
        return self

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        """Predict g at physical X, shaped as the y that was fitted."""
        check_is_fitted(self, "estimators_")
        rows = self._rows(X)
        chunks = (
            Points(self.inputs, X=rows[c]) for c in gen_batches(len(rows), _CHUNK)
        )
        if return_std:
            both = np.concatenate([self._mean_and_std(p) for p in chunks], axis=1)
            return tuple(both[..., 0] if self._single else both)
        mean = np.concatenate([self._mean(points) for points in chunks])
        return mean[:, 0] if self._single else mean

    def _rows(self, X: Any) -> Array:
        if self.inputs is not None:
            X = as_rows(X, self.inputs.names, self.inputs._constants)[0]
        return check_array(X, dtype=np.float64)

    @abstractmethod
    def _fit(self, points: Points, Y: Array) -> None:
        """Fit on finite mode values (n, m)."""

    @abstractmethod
    def _mean(self, points: Points) -> Array:
        """Return each mode's prediction, (n, m)."""

    @abstractmethod
    def _mean_and_std(self, points: Points) -> tuple[Array, Array]:
        """Return each mode's prediction and its std, both (n, m)."""


class SurrogateLimitState:
    """A surrogate in the shape of a limit state, as a solver hands it to a method."""

    def __init__(self, surrogate: Surrogate) -> None:
        self.surrogate = surrogate

    def __call__(self, X: Array, /) -> Array:
        """Return each mode's value at physical points."""
        return self.surrogate._mean(Points(self.surrogate.inputs, X=X))

    def evaluate_standard(self, U: Array) -> Array:
        """Return each mode's value at points of standard normal space."""
        return self.surrogate._mean(Points(self.surrogate.inputs, U=U))

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        """Return the surrogate's prediction at physical points, with its std."""
        return self.surrogate.predict(X, return_std=return_std)


def _finite(Y: Array) -> Array:
    """Replace infinite values by the largest finite size, which keeps their sign."""
    finite = np.isfinite(Y)
    size = np.abs(Y, where=finite, out=np.zeros(Y.shape)).max(axis=0)
    return np.where(finite, Y, np.sign(Y) * np.where(size > 0, size, 1.0))
