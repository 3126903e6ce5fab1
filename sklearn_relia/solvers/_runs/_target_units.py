"""Noticing that the given y is no longer g, so that y <= 0 is not failure."""

import warnings

import numpy as np
from scipy.special import ndtri

from ..._findings import Finding
from ..._typing import Array
from ...exceptions import InputError, ReliabilityWarning

_ADVICE = (
    "Give g in its own units, and put any transform inside the solver's estimator."
)
_OBJECTION = Finding(
    "y_is_not_g",
    "y looks standardised, or scaled to a range, as by a TransformedTargetRegressor "
    f"around this solver. That moves g = 0, so Pf is that of another event. {_ADVICE}",
)
# Where scikit-learn's quantile transform to a normal distribution ends.
_LAST_QUANTILE = -ndtri(1e-7)


def check_target_units(y: Array, calls_model: bool) -> Finding | None:
    """Return why Pf cannot be right, if y bears the marks of a scaler.

    A solver that `calls_model` would mix two kinds of y, and so refuses it.
    """
    Y = y.reshape(len(y), -1)
    if not any(map(_looks_rescaled, Y[np.isfinite(Y).all(axis=1)].T)):
        return None
    if calls_model:
        raise InputError(
            "The given y looks standardised, or scaled to a range, but not the results "
            f"of limit_state. {_ADVICE}"
        )
    warnings.warn(str(_OBJECTION), ReliabilityWarning, stacklevel=4)
    return _OBJECTION


def _looks_rescaled(y: Array) -> bool:
    """Tell whether values have two statistics that only a scaler makes exact."""
    # Results with few digits can have them by chance.
    if len(np.unique(y)) < 5 or (y == y.round(4)).all():
        return False
    low, first, median, third, high = np.percentile(y, [0, 25, 50, 75, 100])
    marks = [
        ((y.mean(), y.std()), (0, 1)),
        ((y.mean(), y.std(ddof=1)), (0, 1)),
        ((median, third - first), (0, 1)),
    ]
    # A cap and a floor would repeat their values.
    if np.count_nonzero((y == low) | (y == high)) == 2:
        ranges = (0, 1), (-1, 1), (-_LAST_QUANTILE, _LAST_QUANTILE)
        marks += [((low, high), ends) for ends in ranges]
    return any(np.allclose(found, mark, rtol=0, atol=1e-7) for found, mark in marks)
