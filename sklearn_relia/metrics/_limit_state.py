"""The error of a regressor near g = 0."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.metrics import make_scorer, mean_squared_error

from .._typing import Array
from ._checks import as_columns

# The share of the runs, nearest to g = 0, that counts as near.
_NEAR = 0.2


def limit_state_error(
    y_true: ArrayLike, y_pred: ArrayLike, *, sample_weight: ArrayLike | None = None
) -> float:
    """Return the root mean square error of g, compressed away from g = 0.

    Both values go through ``arctan(g / h) / pi``, where h is the 20 % quantile of the
    mode's finite, non-zero ``abs(y_true)``. An error far from zero then costs almost
    nothing, unless it brings the prediction near zero or past it. The units of each
    mode cancel, and all modes count alike.

    Parameters
    ----------
    y_true : array-like of shape (n_samples,) or (n_samples, n_modes)
        Values of g, which fails at g <= 0. They need hold no failure, and may be
        infinite.
    y_pred : array-like, shaped as `y_true`
        Their predictions.
    sample_weight : array-like of shape (n_samples,), default=None
        Weights of the rows in the mean; they do not change h.

    Returns
    -------
    error : float
        From 0, for a perfect fit, to 1.

    Examples
    --------
    >>> from sklearn_relia.metrics import limit_state_error
    >>> round(limit_state_error([-1, 1, 50], [-1, 1, 70]), 3)
    0.001
    >>> round(limit_state_error([-1, 1, 50], [1, 1, 50]), 3)
    0.289
    """
    true, predicted = as_columns(y_true, y_pred, finite=False)
    # A mode that is only ever 0 or infinite has no size of its own.
    width = [
        _near(t) or _near(p) or 1.0 for t, p in zip(true.T, predicted.T, strict=True)
    ]
    angles = (np.arctan2(g, width) / np.pi for g in (true, predicted))
    return float(np.sqrt(mean_squared_error(*angles, sample_weight=sample_weight)))


def _near(g: Array) -> float:
    sizes = np.abs(g[np.isfinite(g) & (g != 0)])
    return float(np.quantile(sizes, _NEAR)) if len(sizes) else 0.0


limit_state_scorer = make_scorer(limit_state_error, greater_is_better=False)
limit_state_scorer.__doc__ = """Judge a regressor near g = 0; pass it as ``scoring=``.

``limit_state_scorer(estimator, X, y)`` is minus the `limit_state_error` of
``estimator.predict(X)``, so 0 is best. y may hold one mode or several, in any units.
"""
