"""The mean of importance weights, and its error."""

import math

import numpy as np

from ..._typing import Array
from ._tuning import SAMPLING


class Tally:
    """Running sums of the weights on the rare side."""

    def __init__(self) -> None:
        self.n = 0
        self.total = self.squares = 0.0

    def add(self, weights: Array, n: int) -> None:
        """Take the weights that fell on the rare side, out of `n` samples."""
        self.n += n
        self.total += float(weights.sum())
        self.squares += float(weights @ weights)

    @property
    def p(self) -> float:
        """The estimate of the rare side's probability."""
        return self.total / self.n

    @property
    def effective_size(self) -> float:
        """Kish's effective sample size."""
        return self.total**2 / self.squares if self.squares else 0.0

    @property
    def cov(self) -> float:
        """The coefficient of variation of `p`."""
        if not self.squares or self.n < 2:
            return math.inf
        return math.sqrt(max(self.n / self.effective_size - 1, 0.0) / (self.n - 1))

    @property
    def is_degenerate(self) -> bool:
        """Whether too few weights count for `cov` to be trusted."""
        # Where under 1 % of the samples count, a few weights carry the variance, and
        # it takes more of them to estimate it.
        needed = float(np.clip(0.01 * self.n, SAMPLING.min_effective_size, 200))
        return self.effective_size < needed


def degenerate_weights(n: int, effective_size: float, advice: str) -> str:
    """Return the warning that too few of `n` samples count."""
    return (
        f"The weights are degenerate: {n} samples count for only "
        f"{effective_size:.1f}, so the interval cannot be trusted. {advice}"
    )
