"""Checks shared by the measures of fit."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_array

from .._typing import Array


def as_columns(
    y_true: ArrayLike, y_pred: ArrayLike, finite: bool
) -> tuple[Array, Array]:
    """Return both as arrays (n, n_modes); NaN is never allowed."""
    both = []
    for name, y in (("y_true", y_true), ("y_pred", y_pred)):
        values = check_array(
            y,
            ensure_2d=False,
            dtype=np.float64,
            ensure_all_finite=finite,
            input_name=name,
        )
        if np.isnan(values).any():
            raise ValueError(f"{name} contains NaN.")
        both.append(values.reshape(len(values), -1))
    true, predicted = both
    if true.shape != predicted.shape:
        raise ValueError(
            "y_true and y_pred must have the same numbers of rows and modes; got "
            f"{true.shape} and {predicted.shape}."
        )
    return true, predicted
