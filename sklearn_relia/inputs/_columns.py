"""Match what users label, such as the columns of a DataFrame, to the inputs."""

from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from .._spelling import did_you_mean
from .._typing import Array
from ..exceptions import InputError
from ._labels import Labels


def column_labels(table: Any) -> list[Any] | None:
    """Return the column names of a table, or None where position is all there is."""
    labels = list(getattr(table, "columns", ()))
    return None if all(isinstance(label, Integral) for label in labels) else labels


def check_names(labels: Sequence[Any], names: Sequence[str], where: str) -> None:
    """Raise an error for a label that is repeated, or is not among `names`."""
    for label, count in Counter(labels).items():
        if count > 1:
            raise InputError(f"{where} has the name {label!r} {count} times.")
        if label not in names:
            hint = did_you_mean(str(label), (n for n in names if n not in labels))
            raise InputError(
                f"{where} has the unknown name {label!r}.{hint} The inputs are "
                f"{list(names)}."
            )


def as_floats(values: Any, where: str) -> Array:
    """Return `values` as a dense array of floats."""
    if sparse.issparse(values):
        raise InputError(f"{where} is sparse, but a dense array is required.")
    try:
        if np.ma.is_masked(values):  # What lies under a mask is no value.
            values = np.where(values.mask, np.nan, values.data)
        array = np.asarray(values)
        if array.dtype.kind == "c":
            raise ValueError("Complex data not supported")
        return array.astype(float, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{where} must hold real numbers, with none missing and rows of equal "
            f"length: {error}"
        ) from error


def as_rows(
    X: Any,
    names: Sequence[str],
    constants: Mapping[str, float],
    where: str = "X",
    categories: Labels | None = None,
) -> tuple[Array, bool]:
    """Return X as (n, len(names)) floats, and whether it was a single 1-D point.

    X has the labels of the `categories`, unless it is an array of floats.
    """
    if not categories or (isinstance(X, np.ndarray) and X.dtype == float):
        categories = {}

    def column(name: str, values: Any) -> Array:
        subject = f"Column {name!r} of {where}"
        if (each := categories.get(name)) is None:
            return as_floats(values, subject)
        numbers = values if each.are_texts else as_floats(values, subject)
        return each.encode(numbers, subject)

    labels = column_labels(X)
    if labels is None and not hasattr(X, "columns") and hasattr(X, "keys"):
        # A dict of columns, or one labelled row of a DataFrame.
        keys = list(X.keys())
        labels = keys if any(isinstance(key, str) for key in keys) else None
    if labels is None and categories:
        rows = np.asarray(X, dtype=object)
        if rows.ndim in (1, 2) and rows.shape[-1] == len(names):
            rows = np.stack([column(n, rows[..., j]) for j, n in enumerate(names)], -1)
    elif labels is None:
        rows = as_floats(X, where)
    else:
        check_names(labels, names, where)
        missing = [n for n in names if n not in labels and n not in constants]
        if missing:
            raise InputError(f"{where} is missing the columns {missing}.")
        given = {name: column(name, X[name]) for name in labels}
        shapes = {name: values.shape for name, values in given.items()}
        if len(set(shapes.values())) > 1:
            raise InputError(f"The columns of {where} have unequal lengths: {shapes}.")
        columns = [given[n] if n in given else constants[n] for n in names]
        rows = np.stack(np.broadcast_arrays(*columns), axis=-1)
    if rows.ndim not in (1, 2) or rows.shape[-1] != len(names):
        raise InputError(
            f"{where} must have {len(names)} columns, for {list(names)}; got shape "
            f"{rows.shape}."
        )
    return np.atleast_2d(rows), rows.ndim == 1


def check_finite(rows: Array, names: Sequence[str]) -> None:
    """Raise an error that names the first NaN or infinity."""
    bad = np.argwhere(~np.isfinite(rows))
    if len(bad):
        i, j = bad[0]
        what = "NaN" if np.isnan(rows[i, j]) else "infinity"
        raise InputError(
            f"X contains {what} in column {names[j]!r}, row {i} (counted from 0)."
        )
