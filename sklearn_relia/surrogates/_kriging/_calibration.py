"""How far to trust a model: its weight among others, and what widens its error."""

from typing import Any

import numpy as np

from ..._typing import Array
from ._tuning import COLUMNS, TUNING


def evidence_weights(log_evidence: Array) -> Array:
    """Return the weights of the models that count, of those sorted best first."""
    weights = np.exp(TUNING.evidence_power * (log_evidence - log_evidence[0]))
    weights = weights[weights >= TUNING.min_weight * weights.sum()]
    return weights / weights.sum()


def forecast_z(errors: Array, std: Array | float) -> Array:
    """Return the size of forecast errors in stds, clipped so that none dominates."""
    return np.minimum(np.abs(errors) / std, TUNING.max_forecast_z)


def running_square(previous: Any, z: Array, dof: float) -> Any:
    """Return the running mean of z^2, one number or one a column, after each row.

    It rests on about as many forecasts as the errors have degrees of freedom.
    """
    for square in z**2:
        previous = previous + (square - previous) / dof
    return previous


def forecast_widening(mean_square: Any) -> Any:
    """Return the factor on a std for that running mean. It never narrows."""
    return np.maximum(mean_square, 1.0) ** 0.5


def seen_range(Y: Array) -> tuple[Array, Array]:
    """Return the ends of each column's values, but only an end that faces g = 0."""
    low, high = Y.min(axis=0), Y.max(axis=0)
    # One column gives plain numbers, as the fingerprints in users' journals expect.
    return np.where(low > 0, low, -np.inf)[()], np.where(high < 0, high, np.inf)[()]


def extrapolation_std(mean: Array, low: Array, high: Array) -> Array:
    """Return the std of extrapolating beyond a `seen_range`, towards g = 0."""
    return TUNING.extrapolation_error * np.abs(mean - np.clip(mean, low, high))


def student_dof(n_runs: int, n_inputs: int) -> int:
    """Return the degrees of freedom of errors, since their variance is estimated."""
    recent = int(TUNING.recent_share * n_runs)
    return max(min(n_runs - n_inputs - 1, recent), TUNING.min_dof)


def student_std(dof: int) -> float:
    """Return the std of Student's t."""
    return (dof / (dof - 2)) ** 0.5


def student_factors(dof: int, n_draws: int, rng: np.random.Generator) -> Array:
    """Return the factors that turn normal draws into those of Student's t."""
    return np.sqrt(dof / rng.chisquare(dof, n_draws))


def running_lead(lead: Any, gains: Array) -> Any:
    """Return one model's lead in log score over another, after further forecasts."""
    most = COLUMNS.max_lead
    return lead * COLUMNS.lead_memory ** len(gains) + np.clip(gains, -most, most).sum(0)
