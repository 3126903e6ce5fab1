"""Measures that reliability papers report, and scikit-learn lacks."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from .._typing import Array
from ._checks import as_columns


def correlation_coefficient(y_true: ArrayLike, y_pred: ArrayLike) -> float:
    """Return Pearson's R between values and predictions, averaged over the modes.

    R is blind to an offset or a factor in the predictions, so a value of 1 says
    nothing about Pf.

    Parameters
    ----------
    y_true : array-like of shape (n_samples,) or (n_samples, n_modes)
        Values of g.
    y_pred : array-like, shaped as `y_true`
        Their predictions.

    Returns
    -------
    r : float
        From -1 to 1; NaN if a column is constant.

    Examples
    --------
    >>> from sklearn_relia.metrics import correlation_coefficient
    >>> round(correlation_coefficient([1, 2, 3], [1, 3, 2]), 3)
    0.5
    """
    both = as_columns(y_true, y_pred, finite=True)
    if not all(np.ptp(y, axis=0).all() for y in both):
        return float("nan")
    a, b = ((y - y.mean(axis=0)) / np.ptp(y, axis=0) for y in both)
    r = (a * b).mean(axis=0) / (a.std(axis=0) * b.std(axis=0))
    return float(np.clip(r, -1, 1).mean())


def relative_beta_error(pf_true: ArrayLike, pf_pred: ArrayLike) -> float | Array:
    """Return ``abs(beta_pred / beta_true - 1)``, from two failure probabilities.

    Parameters
    ----------
    pf_true : float or array-like
        The reference: strictly between 0 and 1, and not 0.5, where beta is 0.
    pf_pred : float or array-like
        The estimates; broadcast against `pf_true`.

    Returns
    -------
    error : float or ndarray
        A fraction. It is infinite for an estimate of 0 or 1, and NaN for NaN.

    Examples
    --------
    >>> from sklearn_relia.metrics import relative_beta_error
    >>> round(relative_beta_error(2.8e-3, 3.315e-3), 3)
    0.02
    """
    true, predicted = np.asarray(pf_true, float), np.asarray(pf_pred, float)
    if not np.all((true > 0) & (true < 1) & (true != 0.5)):
        raise ValueError(
            f"pf_true must lie strictly between 0 and 1, and not at 0.5; got {true}."
        )
    if np.any((predicted < 0) | (predicted > 1)):
        raise ValueError(f"pf_pred must be a probability; got {predicted}.")
    error = np.abs(ndtri(predicted) / ndtri(true) - 1)
    return error if error.ndim else float(error)
