"""A regressor that forgets all but the latest copy of a moving design."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils import Tags, check_array, get_tags

from .._estimator import Regressor
from .._typing import Array
from ..learning import SLACK, latest_copy


class LatestDesignRegressor(Regressor):
    """Fit `estimator` on the last whole copy of `design` in standard normal rows.

    Rows that hold no copy, as in another space, give their last ones instead.
    """

    def __init__(self, estimator: Any, design: Any) -> None:
        self.estimator = estimator
        self.design = design

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = get_tags(
            self.estimator
        ).target_tags.multi_output
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit a clone, `estimator_`, on the rows `rows_`."""
        U = check_array(X, dtype=float)
        offsets = self.design.offsets(U.shape[1])
        rows = latest_copy(offsets, U, SLACK * self.design.radius)
        self.rows_ = np.arange(len(U))[-len(offsets) :] if rows is None else rows
        self.estimator_ = clone(self.estimator).fit(
            U[self.rows_], np.asarray(y)[self.rows_]
        )
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Evaluate the fitted clone."""
        return self.estimator_.predict(np.asarray(X, dtype=float))
