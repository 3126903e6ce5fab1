"""Integrals over a sampler's points, with their errors."""

import math

import numpy as np

from ..._typing import Array
from ...exceptions import OneSidedError
from .._intervals import log_interval, on_rare_side
from .._result import Result
from .._samples import WeightedSamples


class RareSide:
    """The samples on the rarer side of g = 0, whose probability is `p`.

    The kept samples give means over that side, and the estimate gives `p`, which
    rests on all that were drawn.
    """

    def __init__(
        self, estimate: Result, samples: WeightedSamples, may_flip: bool = True
    ) -> None:
        self.flipped = may_flip and estimate.pf > 0.5
        self.sign = -1.0 if self.flipped else 1.0
        self.p = 1 - estimate.pf if self.flipped else estimate.pf
        self.rows = on_rare_side(samples.g, self.flipped) & (samples.weights > 0)
        if not self.p > 0 or np.count_nonzero(self.rows) < 2:
            raise OneSidedError(
                "Sensitivity needs samples on both sides of g = 0, and this result "
                f"has too few. {estimate.message}".rstrip()
            )
        self.U = samples.U[self.rows]
        self.mass = float(samples.weights[self.rows].sum())
        self.weights = samples.weights[self.rows] / self.mass
        self.cov = (estimate.coef_of_variation or 0.0) * estimate.pf / self.p
        squares = float(self.weights @ self.weights)
        # Chains scatter more than their weights tell. The error of `p` shows by how
        # much, and charging every mean with that errs on the wide side.
        self.inflation = max(self.cov**2 / squares, 1.0)
        self.size = 1 / (squares * self.inflation)

    def mean(self, values: Array) -> tuple[Array, Array]:
        """Return the mean of (n, ...) values over the side, and its standard error."""
        mean = self.weights @ values
        return mean, np.sqrt(self.inflation * (self.weights**2 @ (values - mean) ** 2))

    def rescaled(self, terms: Array) -> tuple[float, float, float]:
        """Return another probability, its relative error and its effective samples.

        `terms` holds each sample's part of it, for both sides of g = 0.
        """
        total = float(terms.sum())
        if not total > 0:
            return 0.0, math.inf, 0.0
        shares = terms / total
        size = 1 / float(shares @ shares)
        shares[self.rows] -= self.weights
        cov = math.sqrt(self.inflation * (shares @ shares) + self.cov**2)
        return min(self.p * total / self.mass, 1.0), cov, size

    def as_pf(self, p: float, cov: float, size: float) -> tuple[float, float, float]:
        """Turn a probability of this side into Pf and the ends of its interval."""
        known = p > 0 and math.isfinite(cov)
        low, high = log_interval(p, cov, size - 1) if known else (0.0, 1.0)
        return (1 - p, 1 - high, 1 - low) if self.flipped else (p, low, high)
