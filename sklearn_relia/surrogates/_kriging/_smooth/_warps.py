"""Monotone maps of y that keep its sign, with one parameter for the likelihood.

Warped Gaussian processes are from Snelson, Rasmussen and Ghahramani (2004). Each map
here has slope 1 at y = 0, so that models under different maps compare there.
"""

import copy
from abc import ABC, abstractmethod

import numpy as np

from ...._typing import Array

# Caps what an inverse map can make of a wild extrapolation.
_LARGEST_EXPONENT = 8.0


class Warp(ABC):
    """A family of maps for the values `y`."""

    bounds: tuple[float, float]
    start: float

    def __init__(self, y: Array) -> None:
        self.y = y

    @abstractmethod
    def forward(self, s: float) -> tuple[Array, Array]:
        """Return the mapped values, and the log of the slope at each."""

    @abstractmethod
    def inverse(self, t: Array, s: float) -> Array:
        """Map back to the units of y."""

    def mapped(self, y: Array, s: float) -> Array | None:
        """Return other values under the same map; None if they lie beyond its range."""
        other = copy.copy(self)
        other.y = y
        with np.errstate(invalid="ignore", divide="ignore"):
            t = other.forward(s)[0]
        return t if np.all(np.isfinite(t) & ((t > 0) == (y > 0))) else None

    def penalty(self, s: float) -> float:
        """Return the negative log prior of the parameter."""
        return 2.0


class LogWarp(Warp):
    """t = -log(1 - k y) / k, which is y itself at s = 0.

    A limit less a response that is a product of its inputs becomes nearly linear for
    a bend k = 1 / limit. A negative k does so for a capacity less a fixed demand.
    """

    bounds, start = (-9.0, 9.0), 0.0

    def __init__(self, y: Array) -> None:
        super().__init__(y)
        floor = 0.1 * np.abs(y).max()
        self._above, self._below = max(y.max(), floor), max(-y.min(), floor)

    def _bend(self, s: float) -> float:
        bend = np.expm1(s) / (np.exp(s) * self._above + self._below)
        return float(bend) or 1e-30 / self._above

    def forward(self, s: float) -> tuple[Array, Array]:
        """Return the mapped values, and the log of the slope at each."""
        k = self._bend(s)
        log_slope = -np.log1p(-k * self.y)
        return log_slope / k, log_slope

    def inverse(self, t: Array, s: float) -> Array:
        """Map back to the units of y."""
        k = self._bend(s)
        exponent = -k * t
        seen = np.log1p(-k * self.y).max()
        excess = np.maximum(exponent - max(_LARGEST_EXPONENT, seen + 2), 0)
        return -np.expm1(exponent - excess) * (1 + excess) / k

    def penalty(self, s: float) -> float:
        """Return the negative log prior of the parameter."""
        # Heavy enough to offset the pole of the likelihood at k = 1 / max(y).
        return float(np.hypot(1, s) - 1)


class DecadesWarp(LogWarp):
    """The same, for values that span decades one way, and near a limit the other.

    The limit lies beyond the last value by exp(s) times that value's size.
    """

    bounds, start = (-25.0, 3.0), -3.0

    def __init__(self, y: Array) -> None:
        super().__init__(y)
        self._side = 1.0 if -y.min() > y.max() else -1.0
        self._last = float((self._side * y).max())
        self._size = abs(self._last) or typical_size(y)

    def _bend(self, s: float) -> float:
        return self._side / (max(self._last, 0) + self._size * np.exp(s))

    def penalty(self, s: float) -> float:
        """Return the negative log prior of the parameter."""
        return 2.0 + 0.3 * float(np.hypot(1, s))


class AsinhWarp(Warp):
    """t = c asinh(y / c), which tames a few huge values, as near a pole."""

    bounds, start = (-1.5, 3.0), 0.0

    def __init__(self, y: Array) -> None:
        super().__init__(y)
        self._typical = typical_size(y)

    def forward(self, s: float) -> tuple[Array, Array]:
        """Return the mapped values, and the log of the slope at each."""
        c = self._typical * np.exp(s)
        return c * np.arcsinh(self.y / c), -np.log(np.hypot(1, self.y / c))

    def inverse(self, t: Array, s: float) -> Array:
        """Map back to the units of y."""
        c = self._typical * np.exp(s)
        return c * np.sinh(np.clip(t / c, -100, 100))


class GapWarp(Warp):
    """Closes the share s of a jump at y = 0, as when a structure snaps through."""

    bounds, start = (0.0, 0.9999), 0.9

    def __init__(self, y: Array) -> None:
        super().__init__(y)
        self._gap = -y[y <= 0].max()

    def forward(self, s: float) -> tuple[Array, Array]:
        """Return the mapped values, and the log of the slope at each."""
        return self.y + s * self._gap * (self.y <= 0), np.zeros(len(self.y))

    def inverse(self, t: Array, s: float) -> Array:
        """Map back to the units of y."""
        return t - s * self._gap * (t <= 0)


def typical_size(y: Array) -> float:
    """Return the median size of the first values: later ones crowd around zero."""
    sizes = np.abs(y[y != 0])
    return float(np.median(sizes[: max(10, len(y) // 4)]))
