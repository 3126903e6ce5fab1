"""Densities of directions in standard normal space."""

import math

import numpy as np
from scipy.special import gammaln
from scipy.stats import vonmises_fisher

from ...._typing import Array
from .._proposals import shares_by_distance
from .._tuning import SAMPLING


class Directions:
    """Uniform directions, mixed with von Mises-Fisher cones around any `points`."""

    def __init__(self, dimension: int, points: Array | None = None) -> None:
        self._dimension = dimension
        self._cones, shares = [], []
        if points is not None and dimension > 1:
            for point, share in zip(points, shares_by_distance(points), strict=True):
                beta = float(np.linalg.norm(point))
                if beta == 0:
                    continue
                # Behind a plane at beta, the mean square along its normal is about
                # beta^2 + 2. Banerjee's rule turns the mean cosine into kappa.
                cos2 = (beta**2 + 1) / (beta**2 + dimension + 1)
                kappa = math.sqrt(cos2) * (dimension - cos2) / (1 - cos2)
                for part, scale in SAMPLING.cones:
                    self._cones.append(vonmises_fisher(point / beta, scale * kappa))
                    shares.append(part * share)
        self.uniform_share = 1.0 - sum(shares)
        self._shares = np.array([self.uniform_share, *shares])

    def sample(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return `n` unit vectors, and the uniform density over ours at each."""
        n_uniform, *counts = rng.multinomial(n, self._shares)
        U = rng.standard_normal((n_uniform, self._dimension))
        parts = [U / np.linalg.norm(U, axis=1, keepdims=True)]
        for cone, count in zip(self._cones, counts, strict=True):
            if count:
                parts.append(cone.rvs(count, random_state=rng))
        directions = np.vstack(parts)
        half = self._dimension / 2
        log_area = math.log(2) + half * math.log(math.pi) - gammaln(half)
        ratio = np.full(n, self.uniform_share)
        for cone, share in zip(self._cones, self._shares[1:], strict=True):
            ratio += share * np.exp(cone.logpdf(directions) + log_area)
        return directions, 1 / ratio
