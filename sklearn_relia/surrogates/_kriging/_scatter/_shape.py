"""The shape of the scatter: a normal, with a power of its own for each tail.

A residual r has the normal score sign(r) ((1 + |r|)^p - 1) / p. That is the map of Yeo
and Johnson (2000), but with a free power on each side of zero: `weight` raises the logs
of both, and `skew` moves them apart. A power of 1 gives a normal tail, one of 1/2 an
exponential tail, and one near 0 a lognormal tail.
"""

from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtri

from ...._typing import Array
from ._tuning import SCATTER

_LOG_ROOT = np.log(2 * np.pi) / 2
# Powers end here, and scores here, so that no draw overflows.
_LOG_POWERS, _FARTHEST = (-4.0, 2.5), 40.0
# The information is a mean over these scores, which reach far enough for the tails.
_NODES = np.linspace(-5, 5, 60)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
# The log of a power is worth a word from here on.
_NOTABLE = 0.4


def _powers(side: Array, skew: Any, weight: Any) -> Array:
    return np.exp(
        np.clip(weight - np.sign(side) * skew - SCATTER.heavier, *_LOG_POWERS)
    )


def residual_at(scores: Array, skew: Any, weight: Any) -> Array:
    """Return the quantiles of the residual at normal scores."""
    p = _powers(scores, skew, weight)
    size = np.log1p(p * np.minimum(np.abs(scores), _FARTHEST)) / p
    return np.sign(scores) * np.expm1(size)


def score_of(r: Array, skew: Any, weight: Any) -> Array:
    """Undo `residual_at`."""
    p = _powers(r, skew, weight)
    return np.sign(r) * np.expm1(np.minimum(p * np.log1p(np.abs(r)), 20)) / p


def log_likelihood(
    r: Array, sides: Array, skew: float, weight: float
) -> tuple[Array, Array]:
    """Return each run's log density, and its gradient (n, 4).

    That is by the location in units of the scale, the log scale, skew and weight. Where
    `sides` is 1 or -1, the residual is only known to lie above or below r.
    """
    p, sign, log = _powers(r, skew, weight), np.sign(r), np.log1p(np.abs(r))
    z, power = score_of(r, skew, weight), np.exp(np.minimum(p * log, 20))
    slope, by_power = power / (1 + np.abs(r)), sign * log * power - z
    value = (p - 1) * log - z**2 / 2 - _LOG_ROOT
    by_r = sign * (p - 1) / (1 + np.abs(r)) - z * slope
    by_log_power, by_scale = p * log - z * by_power, -r * by_r - 1
    if (bounded := sides != 0).any():
        chance = log_ndtr(-sides * z)
        by_z = -sides * np.exp(-(z**2) / 2 - _LOG_ROOT - chance)
        value[bounded], by_r[bounded] = chance[bounded], (by_z * slope)[bounded]
        by_log_power[bounded] = (by_z * by_power)[bounded]
        by_scale[bounded] = -(r * by_r)[bounded]
    return value, np.column_stack([-by_r, by_scale, -sign * by_log_power, by_log_power])


def information(skew: float, weight: float) -> Array:
    """Return the Fisher information (4, 4) of one exact run."""
    r = residual_at(_NODES, skew, weight)
    gradient = log_likelihood(r, np.zeros(len(r)), skew, weight)[1]
    return gradient.T * _WEIGHTS @ gradient


def information_of_bounds(
    r: Array, sides: Array, gradient: Array, skew: float, weight: float
) -> Array:
    """Return the curvature (n, 4, 4) of runs that are bounds, by Gauss and Newton."""
    z = np.clip(-sides * score_of(r, skew, weight), -30, 7)
    factor = 1 + z / np.exp(-(z**2) / 2 - _LOG_ROOT - log_ndtr(z))
    return factor[:, None, None] * gradient[:, :, None] * gradient[:, None]


def scores_within_bounds(z: Array, sides: Array, rng: np.random.Generator) -> Array:
    """Return normal scores, with a random one beyond z for each run that is a bound."""
    chance = np.exp(log_ndtr(-sides * z)) * rng.random(len(z))
    return np.where(sides == 0, z, -sides * ndtri(chance + 1e-300))


def in_words(skew: float, weight: float) -> str:
    """Describe a shape."""
    logs = np.log(_powers(np.array([-1.0, 1.0]), skew, weight))
    below, above = logs < -_NOTABLE
    if below or above:
        where = "on both sides" if below and above else "below" if below else "above"
        return f"with a heavier tail than the normal {where}"
    lighter = logs.max() > _NOTABLE
    return "with a lighter tail than the normal" if lighter else "nearly normal"
