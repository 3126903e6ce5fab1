"""A multi-gene formula that is fitted most closely where g is near zero."""

import numpy as np

from .._typing import Array, override
from ..surrogates import MultiGeneRegressor

# About this share of the runs keeps half of the full weight or more.
_NEAR_SHARE = 0.2


class LimitStateMultiGene(MultiGeneRegressor):
    """A `MultiGeneRegressor` that weighs each row by ``1 / (y**2 + q**2)``.

    A fifth of the distinct rows have ``abs(y)`` below q. Given weights multiply these.
    """

    @override
    def _row_weights(self, y: Array, weights: Array) -> Array:
        size = np.abs(y)
        near = np.quantile(size[size > 0], _NEAR_SHARE) if size.any() else 1.0
        weights = weights * (near / np.hypot(size, near)) ** 2
        weights /= weights.max()
        return weights / weights.mean()
