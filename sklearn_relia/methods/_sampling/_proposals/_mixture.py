"""Proposal densities in standard normal space."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy.special import gammaln

from ...._typing import Array


class Component(Protocol):
    """A density that can be part of a mixture."""

    def sample(self, n: int, rng: np.random.Generator) -> Array:
        """Draw `n` points."""

    def log_ratio(self, U: Array, squared_radius: Array) -> Array:
        """Return the log of this density over the standard normal one."""


class Gaussian:
    """A normal density: `variances` along a few orthonormal `axes`, else `rest`."""

    def __init__(
        self,
        mean: Array,
        axes: Array | None = None,
        variances: Array | None = None,
        rest: float = 1.0,
    ) -> None:
        self.mean = mean
        self.axes = np.empty((0, len(mean))) if axes is None else axes
        self.variances = np.empty(0) if variances is None else variances
        self.rest = rest
        log_det = np.log(self.variances / rest).sum() + len(mean) * math.log(rest)
        self._offset = (mean @ mean / rest + log_det) / 2

    def sample(self, n: int, rng: np.random.Generator) -> Array:
        """Draw `n` points."""
        U = rng.standard_normal((n, len(self.mean)))
        if len(self.axes):
            stretch = np.sqrt(self.variances / self.rest) - 1
            U += np.dot((U @ self.axes.T) * stretch, self.axes)
        if self.rest != 1:
            U *= math.sqrt(self.rest)
        U += self.mean
        return U

    def log_ratio(self, U: Array, squared_radius: Array) -> Array:
        """Return the log of this density over the standard normal one."""
        ratio = U @ (self.mean / self.rest)
        ratio -= self._offset
        if self.rest != 1:
            ratio += (1 - 1 / self.rest) / 2 * squared_radius
        if len(self.axes):
            along = self.axes @ U.T
            along -= (self.axes @ self.mean)[:, None]
            along *= along
            ratio += np.dot((1 / self.rest - 1 / self.variances) / 2, along)
        return ratio


class Shell:
    """Uniform in direction, with a gamma law for the squared radius.

    It looks in every direction at the distance where failure matters, without the
    absurdly far points of a widened normal density.
    """

    def __init__(self, dimension: int, mean: float, std: float) -> None:
        self.dimension = dimension
        self.shape = max((mean / std) ** 2, dimension / 2)
        self.scale = mean / self.shape

    def sample(self, n: int, rng: np.random.Generator) -> Array:
        """Draw `n` points."""
        U = rng.standard_normal((n, self.dimension))
        squared_radius = rng.gamma(self.shape, self.scale, n)
        U *= np.sqrt(squared_radius / np.einsum("ij,ij->i", U, U))[:, None]
        return U

    def log_ratio(self, U: Array, squared_radius: Array) -> Array:
        """Return the log of this density over the standard normal one."""
        half = self.dimension / 2  # the normal's squared radius is gamma(half, 2)
        offset = gammaln(half) + half * math.log(2)
        offset -= gammaln(self.shape) + self.shape * math.log(self.scale)
        power = (self.shape - half) * np.log(np.maximum(squared_radius, 1e-300))
        return power + (0.5 - 1 / self.scale) * squared_radius + offset


class Mixture:
    """A mixture of `(share, component)` pairs; the shares are scaled to sum to 1."""

    def __init__(self, parts: Sequence[tuple[float, Component]]) -> None:
        shares = np.array([share for share, _ in parts])
        self.shares = shares / shares.sum()
        self.components = [component for _, component in parts]

    def sample(self, n: int, rng: np.random.Generator) -> Array:
        """Draw `n` independent points, ordered by component."""
        counts = rng.multinomial(n, self.shares)
        pairs = zip(self.components, counts, strict=True)
        return np.concatenate([part.sample(count, rng) for part, count in pairs])

    def weights(self, U: Array) -> Array:
        """Return the standard normal density over that of the mixture."""
        squared_radius = np.einsum("ij,ij->i", U, U)
        total = np.zeros(len(U))
        for share, component in zip(self.shares, self.components, strict=True):
            ratio = component.log_ratio(U, squared_radius)
            total += share * np.exp(ratio.clip(-300, 300, out=ratio), out=ratio)
        return 1 / total
