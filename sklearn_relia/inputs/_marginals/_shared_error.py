"""The largest of n values that share the error of a few tests.

With k results, each value is a rising function of (Z / sqrt(k) + N) / V. The standard
normal N is its own, while the standard normal Z and V = sqrt(chi2 / df) are common to
all. So the largest has the largest N, mixed over Z and then over V.
"""

from collections.abc import Callable

import numpy as np
from scipy import special, stats
from scipy.interpolate import CubicSpline

from ..._typing import Array
from ._log_student import student_quantile
from ._origin import Tests

# The normal scores of one value at which the largest is tabulated.
_SCORES = 3 * np.sinh(np.linspace(-3, 3, 601))
# Beyond `_REACH` the sums over these scores of Z and of V would miss probability.
_NODES, _REACH = np.linspace(-14, 14, 2801), 11.0


class Rising:
    """A smooth rising function through points, which goes on straight beyond them."""

    def __init__(self, x: Array, y: Array) -> None:
        kept = np.isfinite(x) & np.isfinite(y)
        self.x, self.y = x[kept], y[kept]

    def with_slope(self, x: Array) -> tuple[Array, Array]:
        """Return its values and its slopes."""
        # Built each time, so that a pickle holds nothing of scipy's.
        spline, inside = CubicSpline(self.x, self.y), np.clip(x, self.x[0], self.x[-1])
        slope = spline(inside, 1)
        return spline(inside) + slope * (x - inside), slope

    def __call__(self, x: Array) -> Array:
        return self.with_slope(x)[0]

    def inverse(self, y: Array) -> Array:
        """Return where it has the values y, by Newton's method."""
        finite = np.where(np.isinf(y), 0.0, y)
        x = np.interp(finite, self.y, self.x)
        for _ in range(3):
            value, slope = self.with_slope(x)
            x = x - (value - finite) / slope
        return np.where(np.isinf(y), y, x)


def score_of_largest(tests: Tests, n: float) -> Rising:
    """Map the normal score of the largest of `tests.n` to that of `n` such."""
    return Rising(_largest(tests, tests.n), _largest(tests, tests.n * n))


def _largest(tests: Tests, n: float) -> Array:
    """Return the normal score that the largest of n has at each of `_SCORES`."""
    if n == 1:
        return _SCORES
    k, df = len(tests.results), tests.df
    std = np.sqrt(1 + 1 / k)
    scores = _mixed(
        lambda own: special.ndtri_exp(n * special.log_ndtr(own)),
        std * _SCORES[:, None] - _NODES / np.sqrt(k),
    )
    if df is None:
        return scores
    tail = special.ndtr(-np.abs(_NODES))
    squares = np.where(_NODES < 0, stats.chi2.ppf(tail, df), stats.chi2.isf(tail, df))
    values = np.outer(student_quantile(_SCORES, df), np.sqrt(squares / df))
    return _mixed(Rising(_SCORES, scores), values)


def _mixed(score: Callable[[Array], Array], values: Array) -> Array:
    """Return the score of each row's mean probability over `_NODES`; NaN far out."""
    scores, weights = score(values), special.log_softmax(-(_NODES**2) / 2)
    below, above = (
        special.logsumexp(special.log_ndtr(sign * scores) + weights, axis=1)
        for sign in (1, -1)
    )
    mixed = np.copysign(special.ndtri_exp(np.minimum(below, above)), below - above)
    return np.where(np.abs(mixed) < _REACH, mixed, np.nan)
