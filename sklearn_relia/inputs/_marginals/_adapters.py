"""Distributions that scipy.stats lacks, behind its classic frozen interface."""

from typing import Any

import numpy as np
from scipy import special, stats

from ..._typing import Array
from .._sealed import Sealed

Frozen = Any


class Source(Sealed):
    """What an adapter draws on, safe to copy and to pickle."""

    distribution: Any
    label: str
    mass: float

    def __init__(self, distribution: Any, label: str, mass: float = 1.0) -> None:
        self._seal(distribution=distribution, label=label, mass=mass)


class Adapter(stats.rv_continuous):
    """A distribution without parameters that is computed from a `Source`."""

    # Whether the tail probabilities are as good as the density could make them.
    trusts_tails = False
    # Whether the density is given, and not a difference of the cdf.
    has_density = True
    # Whether it follows by our own formulas from a distribution that was checked.
    is_checked = False

    def __init__(self, source: Source, **options: Any) -> None:
        self.source = source
        self.base = source.distribution
        super().__init__(**options)

    def _updated_ctor_param(self) -> dict[str, Any]:
        # Freezing builds a new instance from these.
        return {**super()._updated_ctor_param(), "source": self.source}

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self.source, self.a, self.b)

    def _stats(self) -> tuple[Any, ...]:
        # Integrating over the normal score works at any scale, unlike scipy's default.
        u = np.linspace(-8, 8, 801)
        tail = special.ndtr(-np.abs(u))
        x = np.where(u > 0, self.isf(tail), self.ppf(tail))
        weights = np.exp(-(u**2) / 2)
        mean = np.average(x, weights=weights)
        return mean, np.average((x - mean) ** 2, weights=weights), None, None


def _rebuild(cls: type[Adapter], source: Source, a: float, b: float) -> Adapter:
    return cls(source, a=a, b=b)


class NewStyle(Adapter):
    """A new-style scipy distribution."""

    def _pdf(self, x: Array) -> Array:
        return self.base.pdf(x)

    def _logpdf(self, x: Array) -> Array:
        return self.base.logpdf(x)

    def _cdf(self, x: Array) -> Array:
        return self.base.cdf(x)

    def _sf(self, x: Array) -> Array:
        return self.base.ccdf(x)

    def _ppf(self, q: Array) -> Array:
        return self.base.icdf(q)

    def _isf(self, q: Array) -> Array:
        return self.base.iccdf(q)

    def _stats(self) -> tuple[Any, ...]:
        return self.base.mean(), self.base.variance(), None, None


class Chaospy(Adapter):
    """A chaospy distribution, within the bounds that chaospy gives it."""

    def _pdf(self, x: Array) -> Array:
        return self.base.pdf(x)

    def _cdf(self, x: Array) -> Array:
        return self.base.fwd(x)

    def _ppf(self, q: Array) -> Array:
        return self.base.inv(q)


def mass_between(base: Frozen, low: Any, high: Any) -> Array:
    """Return P[low < X < high], from the tail in which nothing cancels."""
    below = base.cdf(low)
    return np.where(below < 0.5, base.cdf(high) - below, base.sf(low) - base.sf(high))


class Truncated(Adapter):
    """A frozen distribution, given that it lies between `a` and `b`."""

    def __init__(self, source: Source, **options: Any) -> None:
        super().__init__(source, **options)
        self.trusts_tails = getattr(self.base.dist, "trusts_tails", False)
        self.has_density = getattr(self.base.dist, "has_density", True)

    def _pdf(self, x: Array) -> Array:
        return self.base.pdf(x) / self.source.mass

    def _logpdf(self, x: Array) -> Array:
        return self.base.logpdf(x) - np.log(self.source.mass)

    def _cdf(self, x: Array) -> Array:
        return mass_between(self.base, self.a, x) / self.source.mass

    def _sf(self, x: Array) -> Array:
        return mass_between(self.base, x, self.b) / self.source.mass

    def _ppf(self, q: Array) -> Array:
        return self._quantile(q, 1 - q)

    def _isf(self, q: Array) -> Array:
        return self._quantile(1 - q, q)

    def _quantile(self, below: Array, above: Array) -> Array:
        below = self.base.cdf(self.a) + below * self.source.mass
        above = self.base.sf(self.b) + above * self.source.mass
        x = np.where(below < above, self.base.ppf(below), self.base.isf(above))
        return np.clip(x, self.a, self.b)

    def _stats(self) -> tuple[Any, ...]:
        mean, variance, *_ = super()._stats()
        if np.isinf([self.a, self.b]).any():  # A heavy tail outlives the cut.
            if not np.isfinite(self.base.mean()):
                mean = np.inf if np.isinf(self.b) else -np.inf
            if not np.isfinite(self.base.var()):
                variance = np.inf
        return mean, variance, None, None
