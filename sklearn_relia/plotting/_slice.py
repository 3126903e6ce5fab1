"""Where to cut through the inputs, and what the surrogate says there."""

import contextlib
import warnings
from numbers import Integral
from typing import Any

import numpy as np

from .._assessment import Place
from .._typing import Array
from ..exceptions import InputError, OneSidedError, ReliabilityWarning
from ..inputs import InputModel, at_median_scatter, given_rows, random_inputs
from ..methods import Sensitivity
from ._study import Summary

# The band of doubt holds 95 % of the surrogate's error at each point.
BAND = 1.96


def varying_columns(summary: Summary) -> list[int]:
    """Return the columns of X that are not constant."""
    inputs = summary.inputs
    if inputs is None:
        return np.flatnonzero(np.ptp(summary.X, axis=0)).tolist()
    return [inputs.names.index(name) for name in inputs.random_names]


def chosen_columns(summary: Summary, features: Any) -> list[int]:
    """Return the columns that `features` names or numbers."""
    names, columns = summary.setup.names, []
    for feature in features if np.ndim(features) else [features]:
        if isinstance(feature, Integral) and 0 <= int(feature) < len(names):
            feature = names[feature]
        if feature not in names:
            raise InputError(f"features holds {feature!r}; the inputs are {names}.")
        if names.index(feature) not in varying_columns(summary):
            raise InputError(f"features holds {feature!r}, which is a constant.")
        columns.append(names.index(feature))
    if len(columns) not in (1, 2) or len(set(columns)) < len(columns):
        raise InputError(
            f"features must be one input, or two different ones; got {features!r}."
        )
    return columns


def find_design_point(
    summary: Summary, place: Place | None
) -> tuple[Array | None, Array]:
    """Return the design point, if any, and a rank for each varying column."""
    if place is not None and 0 < summary.estimate_at(place).pf < 1:
        # All of Pf may be crashed runs, while the surrogate never crosses g = 0.
        with warnings.catch_warnings(), contextlib.suppress(OneSidedError):
            # These are about shares of Pf, which only choose the axes here.
            warnings.simplefilter("ignore", ReliabilityWarning)
            sensitivity = summary.sensitivity(place)
            inputs = place.scenario.inputs
            point = given_rows(sensitivity.design_point, inputs)[0]
            return point, _ranks(inputs, sensitivity)
    runs = at_median_scatter(summary.inputs, summary.X)
    X = runs[:, varying_columns(summary)]
    Z = (X - X.mean(axis=0)) / (X.std(axis=0) + 1e-150)
    g = predict(summary, runs)[0]
    return None, np.abs(np.linalg.lstsq(Z, g - g.mean(), rcond=None)[0])


def _ranks(inputs: InputModel, sensitivity: Sensitivity) -> Array:
    """Return each input's importance at its first column of U, and 0 at any other."""
    ranks = np.zeros(inputs.dimension)
    ranks[[columns[0] for columns in random_inputs(inputs).values()]] = (
        sensitivity.importance
    )
    return ranks


def extent(summary: Summary, place: Place | None, points: Array) -> tuple[Array, Array]:
    """Return the ends of each column: all `points`, and the room where Pf lies."""
    if place is not None:
        inputs, result = place.scenario.inputs, summary.estimate_at(place)
        beta = abs(result.beta) if 0 < result.pf < 1 else 0.0
        U = np.clip(beta + 1.5, 4, 8) * np.eye(inputs.dimension)
        points = np.vstack([points, inputs.to_physical(np.vstack([U, -U]))])
    return points.min(axis=0), points.max(axis=0)


def predict(summary: Summary, X: Array) -> tuple[Array, Array, Array]:
    """Return the system's g, and the two ends of its band of doubt."""
    surrogate = summary.fitted
    mean, std = (a.reshape(len(X), -1) for a in surrogate.predict(X, return_std=True))
    # Scatter that the default surrogate smooths over can change the sign of g too.
    reach = BAND * np.hypot(std, surrogate.noise_std_)
    combine = summary.system.combine
    return combine(mean), combine(mean - reach), combine(mean + reach)
