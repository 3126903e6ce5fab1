"""What a posterior expects of the sign of g, given its record on unseen runs."""

import logging
from collections.abc import Callable

import numpy as np

from ..._typing import Array
from ...surrogates import forecast_widening, forecast_z
from .._limit_state import SurrogateLimitState

_LOGGER = logging.getLogger("sklearn_relia")
_HELD_OUT = 0.25
# No error is taken to be below this share of a mode's typical size.
_LEAST_STD = 1e-3


def sign_score(
    posterior: SurrogateLimitState, widening: float
) -> Callable[[Array], Array]:
    """Return a function of U: g in standard deviations of its error, once widened."""
    least = np.hypot(posterior.noise_std, _LEAST_STD * posterior.scales)

    def score(U: Array) -> Array:
        mean, std = posterior.mean_and_std(U)
        return posterior.system.combine(mean / np.hypot(widening * std, least))

    return score


def held_out_widening(blank: SurrogateLimitState, rng: np.random.Generator) -> float:
    """Fit a `blank` posterior to most runs; return its error over its std at the rest.

    The result is at least 1, and does not depend on the order of the runs.
    """
    runs = blank.runs
    rows = rng.permutation(np.lexsort(runs.X.T))
    unseen, seen = map(runs.take, np.split(rows, [max(int(_HELD_OUT * len(rows)), 1)]))
    if len(seen) < 2:
        return 1.0
    try:
        mean, std = blank.surrogate.update(seen).mean_and_std(unseen)
    except ValueError as error:
        # These runs can be too few for a user's posterior.
        _LOGGER.warning("The posterior's std is taken untested: %s", error)
        return 1.0
    least = np.hypot(blank.surrogate.noise_std_, _LEAST_STD * blank.scales)
    z = forecast_z(unseen.y - mean, np.hypot(std, least))
    z = z[np.arange(len(z)), blank.system.governing(unseen.y / blank.scales)]
    return float(forecast_widening(np.mean(z**2)))
