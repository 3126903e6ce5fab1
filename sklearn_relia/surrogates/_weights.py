"""What `sample_weight` means to the regressors: how often a row was seen."""

from abc import abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import _check_sample_weight

from .._typing import Array
from ._base import BaseRegressor, check_fit_data


class WeightedRegressor(BaseRegressor):
    """Documents `fit` once for the regressors that take weights."""

    @abstractmethod
    def fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Fit the regressor.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Inputs, in any units.
        y : array-like of shape (n_samples,) or (n_samples, n_outputs)
            Targets; several only for a regressor that fits several outputs.
        sample_weight : array-like of shape (n_samples,), default=None
            Factors on the rows' squared errors. Only their ratios matter. A weight of
            2 is the same as a repeat of the row, and 0 leaves it out.

        Returns
        -------
        self : object
            The fitted regressor.
        """


def check_weights(sample_weight: ArrayLike | None, rows: Array) -> Array:
    """Return one weight for each row; ones for None."""
    weights = _check_sample_weight(
        sample_weight, rows, dtype=np.float64, ensure_non_negative=True
    )
    if (n := np.count_nonzero(weights)) < 2:
        raise ValueError(
            f"sample_weight must be above zero for at least 2 rows; it is for {n}."
        )
    return weights


class DistinctRows(NamedTuple):
    """A table without its repeats, which is the same whether they were rows or weights.

    Row i of the table repeats row ``first[group[i]]``. The `weights` are those of the
    rows `first`, with a mean of 1.
    """

    first: Array
    group: Array
    weights: Array

    @classmethod
    def of(cls, rows: Array, targets: Array, weights: Array | None) -> Self:
        """Merge the repeats of a table whose weights are all above zero.

        Random steps and rounding depend on the order of the rows, and a repeat may
        stand anywhere, so the rows are sorted. If all count alike, they keep their
        order: the fit is then that of the table without weights, in every release.
        """
        _, first, group = np.unique(
            np.column_stack([rows, targets]),
            axis=0,
            return_index=True,
            return_inverse=True,
        )
        if weights is not None:
            # A power of two keeps the sums finite, and those of counts exact.
            weights = np.ldexp(weights, -np.frexp(weights.max())[1])
        totals = np.bincount(group.ravel(), weights)
        totals = totals / totals.max()
        order = np.arange(len(first)) if np.ptp(totals) else np.argsort(first)
        return cls(
            first[order], np.argsort(order)[group.ravel()], totals / totals.mean()
        )

    def rows_of(self, groups: Array) -> Array:
        """Return the table's rows of these distinct rows, with all their repeats."""
        ends = np.cumsum(np.bincount(self.group))
        repeats = np.split(np.argsort(self.group, kind="stable"), ends[:-1])
        return np.concatenate([repeats[group] for group in groups])


def check_weighted_data(
    regressor: Any, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None
) -> tuple[Array, Array, Array]:
    """Validate; return the distinct rows that have weight, and weights of mean 1.

    A repeat adds to its row's weight. Left as a row of its own, it would predict its
    twin without error, and pass for evidence that y has no noise.
    """
    rows, targets = check_fit_data(regressor, X, y)
    weights = check_weights(sample_weight, rows)
    used = np.flatnonzero(weights)
    distinct = DistinctRows.of(rows[used], targets[used], weights[used])
    kept = used[distinct.first]
    # A copy could change the layout in memory, and with it the rounding.
    if not np.array_equal(kept, np.arange(len(rows))):
        rows, targets = rows[kept], targets[kept]
    return rows, targets, distinct.weights


def group_means(group: Array, values: Array, weights: Array) -> tuple[Array, Array]:
    """Return the weighted mean of `values` in each group, and the group's weight."""
    totals = np.bincount(group, weights)
    sums = np.zeros((len(totals), *values.shape[1:]))
    np.add.at(sums, group, (values.T * weights).T)
    return (sums.T / totals).T, totals
