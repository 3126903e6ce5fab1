"""Check runs that users give against the inputs that they declared."""

import warnings
from typing import Any

import numpy as np
from scipy import special

from .._typing import Array
from ..exceptions import InputError, ReliabilityWarning
from ._columns import as_rows, check_finite
from ._labels import labels_of, text_labels
from ._marginals import (
    Categories,
    Rosenblatt,
    describe,
    is_discrete,
    levels_of,
    quiet,
    quoted,
)
from ._model import InputModel, constants_of, transform_of

# Designs reach a normal score of about 8; Phi(-12) is 2e-33.
_DESIGN_SCORE = 8.25
_ABSURD_SCORE = 12.0
# Tables of runs are often written with four or five digits.
_ROUNDING = 1e-4
# A change of units is taken to be a factor of at least this.
_UNIT_FACTOR = 100.0

_OTHER_UNITS = "Is X in other units than the inputs, or in another column order?"
_STANDARDISED = (
    "X looks standardised (every column has a mean near 0 and a std near 1), but the "
    "inputs are not. Give X in physical units, and put any scaler inside the estimator."
)


def given_rows(X: Any, inputs: InputModel) -> Array:
    """Return X as (n, n_features) floats; a DataFrame is matched by name."""
    return as_rows(X, inputs.names, constants_of(inputs), "X", labels_of(inputs))[0]


def by_labels(X: Any, inputs: Any) -> Any:
    """Return a user's runs in a form in which no number can pass for a text."""
    numeric = isinstance(X, np.ndarray) and text_labels(labels_of(inputs))
    return X.astype(object) if numeric else X


def check_rows(X: Any, inputs: InputModel, notes: list[str] | None = None) -> Array:
    """Return given runs as (n, n_features) floats, in the order of `inputs.names`.

    Raises InputError for runs that cannot belong to `inputs`, and warns about runs
    that look standardised or may be in other units. `notes` gains that warning.
    """
    names = inputs.names
    rows = given_rows(X, inputs)
    check_finite(rows, names)
    if not len(rows):
        return rows
    with quiet():
        faults, cautions = _compare(rows, inputs)
        standardised = _looks_standardised(rows, inputs)
    advice = _STANDARDISED if standardised else _OTHER_UNITS
    if faults:
        more = [f"{len(faults)} columns are at fault."] if len(faults) > 3 else []
        raise InputError(" ".join([*faults[:3], *more, advice]))
    if cautions or standardised:
        text = " ".join([*cautions[:3], advice])
        warnings.warn(text, ReliabilityWarning, stacklevel=3)
        if notes is not None:
            notes.append(text)
    return rows


def can_take(marginal: Any, x: Array) -> Any:
    """Tell which values an input, a constant or a field may have."""
    if isinstance(marginal, float):
        return x == marginal
    marginal = getattr(marginal, "marginal", marginal)
    if is_discrete(marginal):
        return np.isclose(x[..., None], levels_of(marginal).values, _ROUNDING, 0).any(
            -1
        )
    with quiet():
        low, high = marginal.ppf(1e-30), marginal.isf(1e-30)
    slack = _ROUNDING * np.abs(x)
    return np.isfinite(x) & ~(x + slack < low) & ~(x - slack > high)


def _compare(rows: Array, inputs: InputModel) -> tuple[list[str], list[str]]:
    """Return a sentence for each column that cannot fit, and for each that may not."""
    faults: list[str] = []
    cautions: list[str] = []
    marginals, labels = inputs.marginals, labels_of(inputs)
    reach = dict(zip(inputs.random_names, _reach(inputs), strict=True))
    for j, name in enumerate(inputs.names):
        x, (low, high) = rows[:, j], inputs.support[j]
        if each := labels.get(name):
            faults += _foreign_labels(name, x, each, marginals[name])
            continue
        if name not in reach:
            wrong = np.flatnonzero(np.abs(x - low) > _ROUNDING * abs(low))
            if len(wrong):
                faults.append(
                    f"Column {name!r} holds {x[wrong[0]]:.6g} in row {wrong[0]}, but "
                    f"that input is the constant {low:.6g}."
                )
            continue
        if is_discrete(marginal := marginals[name]):
            levels = levels_of(marginal)
            legal = levels.values[levels.nearest(x)]
            if len(
                wrong := np.flatnonzero(np.abs(x - legal) > _ROUNDING * np.abs(legal))
            ):
                faults.append(
                    f"Column {name!r} holds {x[wrong[0]]:.6g} in row {wrong[0]}, which "
                    f"is no value of {describe(marginal)}."
                )
            continue
        least, design_limit, lower, median, upper, most = reach[name]
        slack = _ROUNDING * (upper - lower)
        verdict, cause = faults, "absurdly far out"
        if np.mean((x < low - slack) | (x > high + slack)) > 0.5:
            cause = f"outside its support [{low:.6g}, {high:.6g}]"
        elif np.mean((x < least - slack) | (x > most + slack)) <= 0.5:
            if not _has_shrunk(x, lower, median, upper):
                continue
            # The lower tail of a wide positive input also crowds towards zero.
            if low >= 0 and np.median(x) >= design_limit:
                verdict, cause = cautions, "very close to zero"
        verdict.append(
            f"Column {name!r} lies mostly {cause}: its median is {np.median(x):.6g}, "
            f"while that of the input is {median:.6g}."
        )
    return faults, cautions


def _foreign_labels(name: str, x: Array, each: Categories, marginal: Any) -> list[str]:
    """Return a sentence for the first value that is not among an input's labels."""
    for i in np.flatnonzero(~np.isin(x, each.values)):
        return [f"Column {name!r} has in row {i} {each.unknown(float(x[i]))}"]
    for i in np.flatnonzero(x != marginal) if isinstance(marginal, float) else ():
        return [
            f"Column {name!r} holds {quoted(each.label(x[i]))} in row {i}, but that "
            f"input is the constant {describe(marginal)}."
        ]
    return []


def _reach(inputs: InputModel) -> Array:
    """Return each random input (rows) at the scores that matter here (columns)."""
    scores = np.array([-_ABSURD_SCORE, -_DESIGN_SCORE, -1, 0, 1, _ABSURD_SCORE])
    transform = transform_of(inputs)
    if not isinstance(transform, Rosenblatt):
        return transform.maps.quantile(np.tile(scores[:, None], inputs.dimension)).T
    # chaospy's bounds are as far as a design of a joint distribution can go.
    low, high = inputs.support.T
    middle = [m.ppf(special.ndtr(scores[2:5])) for m in inputs.marginals.values()]
    return np.column_stack([low, low, middle, high])


def _has_shrunk(x: Array, lower: float, median: float, upper: float) -> bool:
    """Tell whether a column has collapsed towards zero, as with MPa given for Pa.

    The score alone misses this: zero is only 10 std from the mean of a normal with
    10 % scatter. `lower` and `upper` are the input at the scores -1 and 1.
    """
    size = np.abs(x)
    if len(np.unique(x)) < 3:  # One level, such as a load switched off, tells little.
        return False
    if lower * upper > 0:
        return bool(np.quantile(size, 0.9) < abs(median) / _UNIT_FACTOR)
    # Around zero, only far too little spread tells.
    return len(x) >= 5 and size.max() < (upper - lower) / 2 / _UNIT_FACTOR


def _looks_standardised(rows: Array, inputs: InputModel) -> bool:
    n, random = len(rows), np.isin(inputs.names, inputs.random_names)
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
