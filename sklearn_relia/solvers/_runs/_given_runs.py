"""Checks of runs that the user made."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import column_or_1d
from sklearn.utils.validation import validate_data

from ..._study import Crash, RunLog
from ..._typing import Array
from ...exceptions import InputError
from ...inputs import InputModel, check_rows
from ...runs import System, as_real


def check_given_runs(
    solver: BaseEstimator,
    X: Any,
    y: Any,
    inputs: object,
    system: System | None,
    notes: list[str],
    allow_nan: bool,
) -> tuple[Array, Array]:
    """Return X (n, d) and y (n,) or (n, m) as new arrays; `notes` gains warnings.

    The `system` must fit y, unless that holds outputs.
    """
    if X is None or y is None:
        raise InputError(
            "The solver requires y to be passed, but the target y is None."
            if y is None
            else "y was given without X."
        )
    if isinstance(inputs, InputModel):
        X = check_rows(X, inputs, notes)
        y = check_results(y, len(X), allow_nan)
    else:
        X, y = validate_data(
            solver,
            X,
            y,
            dtype=np.float64,
            multi_output=True,
            y_numeric=True,
            ensure_min_samples=2,
        )
        y = np.asarray(y, dtype=float)
        if y.shape[1:] == (1,) and (system is None or system.spec is None):
            y = column_or_1d(y, warn=system is not None)
    if system is not None and not np.isnan(y).all():
        system.check(1 if y.ndim == 1 else y.shape[1])
    return X.copy(), y.copy()


def split_crashes(
    X: Array, y: Array, earlier: RunLog | None
) -> tuple[Array, Array, list[Crash], bool]:
    """Return the runs with a result, those without, and whether they go on `earlier`.

    Runs that hold all finished runs of the `earlier` study continue it, so its crashed
    runs still hold, though `X_` and `y_` lack them.
    """
    crashed = np.isnan(y).any(axis=tuple(range(1, y.ndim)))
    crashes = [{"x": x, "cause": "given as NaN"} for x in X[crashed]]
    X, y = X[~crashed], y[~crashed]
    if earlier is None or not len(earlier.y):
        return X, y, crashes, False
    given = {run.tobytes() for run in np.column_stack([X, y])}
    if any(
        run.tobytes() not in given for run in np.column_stack([earlier.X, earlier.y])
    ):
        return X, y, crashes, False
    known = {x.tobytes() for x in (*X, *(run["x"] for run in crashes))}
    kept = [run for run in earlier.crashed if run["x"].tobytes() not in known]
    return X, y, kept + crashes, True


def check_results(y: Any, n_rows: int, allow_nan: bool) -> Array:
    """Return the results of `n_rows` runs; one mode gives shape (n,)."""
    values = np.atleast_1d(as_real(y))
    if n_rows == 1 and values.ndim == 1:
        values = values[None]
    if values.ndim > 2 or len(values) != n_rows:
        raise InputError(
            f"X and y have inconsistent numbers of samples: X has {n_rows} rows, so y "
            f"must have shape ({n_rows},) or ({n_rows}, n_modes); got {np.shape(y)}."
        )
    if not allow_nan and np.isnan(values).any():
        row = np.argwhere(np.isnan(values))[0, 0]
        raise InputError(
            f"y contains NaN in row {row}. Leave out runs without a result, or say "
            "what they mean with ActiveReliability(on_error=...)."
        )
    return values[:, 0] if values.shape[1:] == (1,) else values
