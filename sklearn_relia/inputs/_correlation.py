"""Read and check a Pearson correlation in each of the forms that users give."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._typing import Array
from ..exceptions import InputError
from ._columns import as_floats, check_names, column_labels
from ._frozen import is_number
from ._nataf import cholesky

_ROUNDING = 1e-9


def read_correlation(
    correlation: Any, names: Sequence[str], random_names: Sequence[str], std: Array
) -> Array | None:
    """Return the matrix over `random_names`, or None if they are independent."""
    if correlation is None:
        return None
    if isinstance(correlation, Mapping):
        matrix = _from_pairs(correlation, names)
    else:
        matrix = _from_matrix(correlation, names, random_names)
    random = np.isin(names, random_names)
    # np.corrcoef and DataFrame.corr give NaN for a constant.
    matrix[np.isnan(matrix) & ~np.outer(random, random)] = 0
    for j in np.flatnonzero(random).tolist():
        if not abs(matrix[j, j] - 1) <= _ROUNDING:
            raise InputError(
                f"The diagonal of correlation must be 1, but is {matrix[j, j]:g} for "
                f"{names[j]!r}. Is it a covariance matrix?"
            )
    np.fill_diagonal(matrix, 0)
    for i, j in np.argwhere(matrix):
        pair = f"between {names[i]!r} and {names[j]!r}"
        if not abs(matrix[i, j]) < 1:
            raise InputError(
                f"The correlation {pair} must lie strictly between -1 and 1; got "
                f"{matrix[i, j]:g}."
            )
        if abs(matrix[i, j] - matrix[j, i]) > _ROUNDING:
            raise InputError(
                f"correlation is not symmetric: {pair} it is both {matrix[i, j]:g} "
                f"and {matrix[j, i]:g}."
            )
        for k in (i, j):
            if not random[k] or not np.isfinite(std[k]):
                cause = "has no finite variance" if random[k] else "is a constant"
                raise InputError(
                    f"There can be no correlation {pair}: {names[k]!r} {cause}."
                )
    if not matrix.any():
        return None
    matrix = ((matrix + matrix.T) / 2 + np.eye(len(names)))[np.ix_(random, random)]
    cholesky(matrix, random_names, "correlation is not positive definite")
    return matrix


def _from_pairs(pairs: Mapping[Any, Any], names: Sequence[str]) -> Array:
    matrix = np.eye(len(names))
    for pair, value in pairs.items():
        if not isinstance(pair, tuple) or len(pair) != 2 or not is_number(value):
            raise InputError(
                "correlation must map pairs of names to numbers, as in "
                f"{{('a', 'b'): 0.3}}; got {pair!r}: {value!r}."
            )
        check_names(list(dict.fromkeys(pair)), names, "correlation")
        i, j = map(names.index, pair)
        matrix[i, j] = value
        if pair[::-1] not in pairs:
            matrix[j, i] = value
    return matrix


def _from_matrix(
    table: Any, names: Sequence[str], random_names: Sequence[str]
) -> Array:
    values = as_floats(table, "correlation")
    columns = column_labels(table)
    if columns is None:
        columns = list(names if values.shape[:1] == (len(names),) else random_names)
    check_names(columns, names, "correlation")
    if values.shape != (len(columns), len(columns)):
        raise InputError(
            f"correlation must be a square matrix over {columns}, or a dict of pairs; "
            f"got shape {values.shape}."
        )
    rows = list(table.index) if hasattr(table, "iloc") else columns
    if not any(isinstance(label, str) for label in rows):
        rows = columns
    if set(rows) != set(columns):
        raise InputError(f"correlation has the rows {rows} but the columns {columns}.")
    matrix = np.eye(len(names))
    where = np.ix_([names.index(n) for n in rows], [names.index(n) for n in columns])
    matrix[where] = values
    return matrix
