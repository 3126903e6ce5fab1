"""Check runs that users give against the inputs that they declared."""

import warnings
from typing import Any

import numpy as np

from .._typing import Array
from ..exceptions import InputError, ReliabilityWarning
from ._columns import as_rows, check_finite
from ._exact import quiet
from ._model import InputModel
from ._nataf import Nataf

# Designs reach a normal score of about 8; Phi(-12) is 2e-33.
_ABSURD_SCORE = 12.0
# Tables of runs are often written with four or five digits.
_ROUNDING = 1e-4
# A change of units is taken to be a factor of at least this.
_UNIT_FACTOR = 100.0

_STANDARDISED = (
    "X looks standardised (every column has a mean near 0 and a std near 1), but the "
    "inputs are not. Give X in physical units, and put any scaler inside the estimator."
)


def check_rows(X: Any, inputs: InputModel) -> Array:
    """Return given runs as (n, n_features) floats, in the order of `inputs.names`.

    Raises InputError for runs that cannot belong to `inputs`, and warns about runs
    that look standardised.
    """
    names = inputs.names
    rows, _ = as_rows(X, names, inputs._constants)
    check_finite(rows, names)
    if not len(rows):
        return rows
    with quiet():
        faults = _find_faults(rows, inputs)
        standardised = _looks_standardised(rows, inputs)
    if faults:
        more = [f"So do {len(faults) - 3} more columns."] if len(faults) > 3 else []
        advice = "Is X in other units than the inputs, or in another column order?"
        advice = _STANDARDISED if standardised else advice
        raise InputError(" ".join([*faults[:3], *more, advice]))
    if standardised:
        warnings.warn(_STANDARDISED, ReliabilityWarning, stacklevel=3)
    return rows


def _find_faults(rows: Array, inputs: InputModel) -> list[str]:
    """Return one sentence for each column that does not fit its marginal."""
    faults = []
    reach = dict(zip(inputs.random_names, _reach(inputs), strict=True))
    for j, name in enumerate(inputs.names):
        x, (low, high) = rows[:, j], inputs.support[j]
        if name not in reach:
            wrong = np.flatnonzero(np.abs(x - low) > _ROUNDING * abs(low))
            if len(wrong):
                faults.append(
                    f"Column {name!r} holds {x[wrong[0]]:.6g} in row {wrong[0]}, but "
                    f"that input is the constant {low:.6g}."
                )
            continue
        least, lower, median, upper, most = reach[name]
        slack = _ROUNDING * (upper - lower)
        outside = (x < low - slack) | (x > high + slack)
        far = (x < least - slack) | (x > most + slack)
        if outside.mean() > 0.5:
            cause = f"outside its support [{low:.6g}, {high:.6g}]"
        elif far.mean() > 0.5 or _has_shrunk(x, lower, median, upper):
            cause = "absurdly far out"
        else:
            continue
        faults.append(
            f"Column {name!r} lies mostly {cause}: its median is {np.median(x):.6g}, "
            f"while that of the input is {median:.6g}."
        )
    return faults


def _reach(inputs: InputModel) -> Array:
    """Return each random input at the scores -absurd, -1, 0, 1 and +absurd."""
    scores = np.array([-_ABSURD_SCORE, -1, 0, 1, _ABSURD_SCORE])
    transform = inputs._transform
    if isinstance(transform, Nataf):
        return transform.maps.quantile(np.tile(scores[:, None], inputs.dimension)).T
    low, high = inputs.support.T
    reach = inputs.mean[:, None] + inputs.std[:, None] * scores
    reach[:, 0], reach[:, -1] = np.fmin(reach[:, 0], low), np.fmax(reach[:, -1], high)
    return reach


def _has_shrunk(x: Array, lower: float, median: float, upper: float) -> bool:
    """Tell whether a column has collapsed towards zero, as with MPa given for Pa.

    Zero is only 10 std from the mean of a normal with 10 % scatter, and within the
    reach of a Weibull, so the score alone misses this direction.
    """
    size = np.abs(x)
    if not size.any():  # A load that is switched off is in no units at all.
        return False
    if lower * upper > 0:
        typical = min(abs(lower), abs(upper))
        # Zero must be an unlikely value, or else the rows must be many.
        if abs(median) > 2 * (upper - lower) or len(x) >= 5:
            return bool(np.quantile(size, 0.9) < typical / _UNIT_FACTOR)
        return False
    # Around zero, only a varied column with far too little spread tells.
    return len(np.unique(x)) >= 5 and size.max() < (upper - lower) / 2 / _UNIT_FACTOR


def _looks_standardised(rows: Array, inputs: InputModel) -> bool:
    n, random = len(rows), inputs._random
    if n < 3:
        return False
    mean, std = rows[:, random].mean(axis=0), rows[:, random].std(axis=0)
    own_mean, own_std = inputs.mean[random], inputs.std[random]
    if np.all((np.abs(own_mean) < 0.1) & (np.abs(np.log(own_std)) < 0.1)):
        return False
    # A scaler leaves exact moments, with either divisor of the variance.
    unit = np.minimum(np.abs(std - 1), np.abs(std * np.sqrt(n / (n - 1)) - 1))
    if np.all((np.abs(mean) < 1e-3) & (unit < 1e-3)):
        return True
    # A draw of U has them within sampling error, which a design for inputs of
    # about that size may have too.
    error = 3 / np.sqrt(n)
    near = (np.abs(mean) < min(error, 1)) & (np.abs(np.log(std)) < min(error, 0.7))
    unlike = (np.abs(own_mean) > np.maximum(2 * own_std, 2)) | (
        (own_std > 5) | (own_std < 0.05)
    )
    return bool(near.all() and unlike.any())
