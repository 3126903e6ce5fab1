"""The map between x and its normal score u for any continuous distribution.

Many scipy families compute ``sf`` as ``1 - cdf`` and ``isf`` as ``ppf(1 - q)``, which
ends near u = 8.2. Such a tail is rebuilt here from the density.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy import integrate, special, stats
from scipy.optimize import elementwise

from ..._typing import Array
from ._adapters import Frozen

# Phi(-u) underflows a little further out.
_MAX_SCORE = 37.0

# The exp-sinh rule of Takahasi and Mori for an integral over (0, inf).
_STEPS = np.arange(-64, 65) / 16
_NODES = np.exp(np.pi / 2 * np.sinh(_STEPS))
_WEIGHTS = _NODES * np.pi / 2 * np.cosh(_STEPS) / 16


@contextmanager
def quiet() -> Iterator[None]:
    """Silence the overflows of scipy's families far out in their tails."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        warnings.simplefilter("ignore", integrate.IntegrationWarning)
        yield


def unstretch(y: Array, low: Array, high: Array, median: Array, width: Array) -> Array:
    """Invert `ExactMap.stretch`, for columns that are bounded on the same sides."""
    has_low, has_high = np.isfinite(low).all(), np.isfinite(high).all()
    if has_low and has_high:
        inset = (high - low) * special.expit(-np.abs(y))
        return np.where(y < 0, low + inset, high - inset)
    if has_low:
        return low + width * np.exp(y)
    if has_high:
        return high - width * np.exp(-y)
    return median + width * np.sinh(y)


class ExactMap:
    """Slow, careful maps of one marginal. Call its methods within `quiet`."""

    def __init__(self, frozen: Frozen) -> None:
        self.frozen = frozen
        self.low, self.high = map(float, frozen.support())
        first, self.median, third = frozen.ppf([0.25, 0.5, 0.75])
        self.width = third - first
        self.frame = np.array([self.low, self.high, self.median, self.width])
        self.integrate = {side: self._has_crude_tail(side) for side in (-1, 1)}

    def stretch(self, x: Array) -> tuple[Array, Array]:
        """Return y and dy/dx, where y is unbounded and close to linear in u."""
        above, below = x - self.low, self.high - x
        if np.isfinite(self.low) and np.isfinite(self.high):
            return np.log(above / below), 1 / above + 1 / below
        if np.isfinite(self.low):
            return np.log(above / self.width), 1 / above
        if np.isfinite(self.high):
            return -np.log(below / self.width), 1 / below
        offset = x - self.median
        return np.arcsinh(offset / self.width), 1 / np.hypot(offset, self.width)

    def score(self, x: Array) -> Array:
        """Return u for a 1-D x."""
        u = np.full(x.shape, np.nan)
        for side, rows in ((-1, x <= self.median), (1, x > self.median)):
            if rows.any():
                u[rows] = -side * special.ndtri(self._tail(x[rows], side))
        return u

    def quantile(self, u: Array) -> Array:
        """Return x for a 1-D u."""
        u = np.clip(u, -_MAX_SCORE, _MAX_SCORE)
        x = np.full(u.shape, np.nan)
        # scipy's default ppf finds one root at a time; `_solve` finds all at once.
        if type(self.frozen.dist)._ppf is not stats.rv_continuous._ppf:
            for inverse, rows in ((self.frozen.ppf, u <= 0), (self.frozen.isf, u > 0)):
                try:
                    x[rows] = inverse(special.ndtr(-np.abs(u[rows])))
                except (OverflowError, RuntimeError, ValueError):
                    continue  # Some give up far out; those rows are solved below.
        wrong = ~(np.abs(self.score(x) - u) < 1e-10) & ~np.isnan(u)
        # Next to a bound, x is right although it cannot resolve u.
        for bound, side in ((self.low, u < 0), (self.high, u > 0)):
            if np.isfinite(bound):
                resolution = max(1e-13 * abs(bound), 1e-300)
                wrong &= ~(side & (np.abs(x - bound) <= resolution))
        if wrong.any():
            x[wrong] = self._solve(u[wrong])
        return x

    def _solve(self, u: Array) -> Array:
        def score(y: Array) -> Array:
            found = self.score(unstretch(y, *self.frame))
            return np.clip(np.where(np.isnan(found), 40 * np.sign(y), found), -40, 40)

        grid = np.sinh(np.linspace(-7.2, 7.2, 145))
        # Running extremes from the middle outwards hide any noise far out.
        scores = score(grid)
        scores[72:] = np.maximum.accumulate(scores[72:])
        scores[72::-1] = np.minimum.accumulate(scores[72::-1])
        right = np.clip(np.searchsorted(scores, u), 1, len(grid) - 1)
        root = elementwise.find_root(
            lambda y, target: score(y) - target,
            (grid[right - 1], grid[right]),
            args=(u,),
            tolerances={"xatol": 1e-14, "xrtol": 1e-15, "fatol": 1e-13},
        )
        return unstretch(np.where(np.isnan(root.x), grid[right], root.x), *self.frame)

    def _tail(self, x: Array, side: int) -> Array:
        tail = self.frozen.sf(x) if side > 0 else self.frozen.cdf(x)
        if self.integrate[side]:
            far = ~(tail > 1e-4)
            tail[far] = self._integrate_tail(x[far], side)
        return np.clip(tail, 0, 1)

    def _integrate_tail(self, x: Array, side: int) -> Array:
        length = np.abs(x - self.median) / 10
        density = self.frozen.pdf(x[:, None] + side * length[:, None] * _NODES)
        return np.nan_to_num(np.nan_to_num(density, posinf=0) @ _WEIGHTS * length)

    def _has_crude_tail(self, side: int) -> bool:
        """Tell whether an unbounded tail probability parts from the density."""
        bounded = np.isfinite(self.high if side > 0 else self.low)
        if bounded or getattr(self.frozen.dist, "trusts_tails", False):
            return False
        x = self.median + side * self.width * 1.25 ** np.arange(200)
        integral = self._integrate_tail(x, side)
        probes = (integral < 1e-6) & (integral > 1e-40)
        own = (self.frozen.sf if side > 0 else self.frozen.cdf)(x[probes])
        return not np.allclose(own, integral[probes], rtol=1e-6, atol=0)
