"""From a field's coordinates to its modes' amplitudes, and from their sums to scores.

If the scatter is estimated from a few tests, its error scales the whole field. The
amplitudes are then a multivariate t, and their sum at each point is Student's t.
"""

import numpy as np
from scipy import stats

from ..._typing import Array
from .._dependence import cap_infinite
from .._marginals import student_quantile, student_score

# The square of an amplitude must not overflow.
_LARGEST = 1e150


class KnownScatter:
    """A Gaussian field: coordinates are amplitudes, and their sums are scores."""

    def amplitudes(self, values: Array) -> Array:
        return values

    coordinates = score = quantile = amplitudes

    def logpdf(self, sums: Array) -> Array:
        return -(sums**2 + np.log(2 * np.pi)) / 2

    def log_jacobian(self, W: Array) -> float:
        return 0.0


class UnknownScatter:
    """Each amplitude is a t given those before it, so leading modes stand alone."""

    def __init__(self, df: int) -> None:
        self.df = df

    def amplitudes(self, U: Array) -> Array:
        """Map leading coordinates (n, k) to amplitudes."""
        dfs = self.df + np.arange(U.shape[1])
        T = student_quantile(U, dfs)
        growth = np.log1p(T**2 / dfs)
        before = np.minimum(np.cumsum(growth, axis=1) - growth, np.log(_LARGEST))
        return T * np.sqrt(self.df * np.exp(before) / dfs)

    def coordinates(self, W: Array) -> Array:
        """Invert `amplitudes`."""
        dfs, scales = self._conditionals(W)
        return cap_infinite(student_score(W / scales, dfs))

    def score(self, sums: Array) -> Array:
        """Return the normal score of the sum of the modes at each point."""
        return cap_infinite(student_score(sums, self.df))

    def quantile(self, scores: Array) -> Array:
        """Invert `score`."""
        return student_quantile(scores, self.df)

    def logpdf(self, sums: Array) -> Array:
        """Return the log density of each sum."""
        return stats.t.logpdf(sums, self.df)

    def log_jacobian(self, W: Array) -> Array:
        """Return the log density of amplitudes, less that of their coordinates."""
        dfs, scales = self._conditionals(W)
        own = stats.t.logpdf(W, dfs, scale=scales)
        return (own - stats.norm.logpdf(self.coordinates(W))).sum(axis=1)

    def _conditionals(self, W: Array) -> tuple[Array, Array]:
        """Return the df and the scale of each amplitude, given those before it."""
        dfs = self.df + np.arange(W.shape[1])
        before = np.cumsum(np.insert(W[:, :-1] ** 2, 0, self.df, axis=1), axis=1)
        return dfs, np.sqrt(before / dfs)
