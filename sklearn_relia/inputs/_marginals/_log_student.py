"""The distribution whose logarithm is Student's t."""

from typing import Any

import numpy as np
from scipy import special, stats

from ..._typing import Array

# Beyond this, the powers that a surrogate takes of a value would overflow.
_LARGEST_LOG = 69.0


class LogStudent(stats.rv_continuous):
    """ln(X / scale) is `s` times a t with `df` degrees of freedom. It has no mean."""

    def _logpdf(self, x: Array, df: Array, s: Array) -> Array:
        with np.errstate(all="ignore"):
            inside = stats.t.logpdf(np.log(x) / s, df) - np.log(s * x)
        return np.where(x > 0, inside, -np.inf)

    def _pdf(self, x: Array, df: Array, s: Array) -> Array:
        return np.exp(self._logpdf(x, df, s))

    def _cdf(self, x: Array, df: Array, s: Array) -> Array:
        return special.stdtr(df, np.log(x) / s)

    def _sf(self, x: Array, df: Array, s: Array) -> Array:
        return special.stdtr(df, -np.log(x) / s)

    def _ppf(self, q: Array, df: Array, s: Array) -> Array:
        return _exp(s * special.stdtrit(df, q))

    def _isf(self, q: Array, df: Array, s: Array) -> Array:
        return _exp(-s * special.stdtrit(df, q))

    def _stats(self, df: Array, s: Array) -> tuple[Any, ...]:
        return np.inf, np.inf, np.nan, np.nan


log_student = LogStudent(a=0.0, name="log_t")


def quantile(u: Array, df: Array, s: Array) -> Array:
    """Return X / scale at the normal score u."""
    return _exp(s * student_quantile(u, df))


def score(z: Array, df: Array, s: Array) -> Array:
    """Invert `quantile`."""
    return student_score(np.log(np.maximum(z, 0)) / s, df)


def student_quantile(u: Array, df: Array | float) -> Array:
    """Return Student's t at the normal score u."""
    return np.copysign(special.stdtrit(df, special.ndtr(-np.minimum(np.abs(u), 30))), u)


def student_score(t: Array, df: Array | float) -> Array:
    """Invert `student_quantile`."""
    return np.copysign(special.ndtri(special.stdtr(df, -np.abs(t))), t)


def _exp(logs: Array) -> Array:
    return np.exp(np.clip(logs, -_LARGEST_LOG, _LARGEST_LOG))
