"""Kriging of one output: scaling, the choice of kernel, and warm starts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ._gaussian_process import GaussianProcess, Hyperparameters
from ._likelihood import Likelihood, Optimum

# The search costs rows^3 a step, and more rows than this hardly move its result.
_SEARCH_ROWS = 600
# A warm start searches afresh once the data have grown by this factor.
_REGROWTH = 1.3
# A kernel that trails by this much log evidence is not tuned again until then.
_HOPELESS = 12.0


@dataclass(frozen=True)
class Settings:
    """The user's choices, with None for what the data decide."""

    kernels: tuple[str, ...]
    trend: str
    lengths: Array | None
    noise: float | None
    n_restarts: int


def _merge_duplicates(Z: Array, y: Array, average: bool) -> tuple[Array, Array]:
    """Drop repeated runs; with `average`, also merge rows that differ only in y."""
    keys = Z if average else np.column_stack([Z, y])
    _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    if len(first) == len(y):
        return Z, y
    group = group.ravel()
    return Z[first], np.bincount(group, weights=y) / np.bincount(group)


class KrigingOutput:
    """The fitted processes of one output, one for each kernel that was tried."""

    def __init__(
        self,
        Z: Array,
        y: Array,
        settings: Settings,
        rng: np.random.Generator,
        previous: "KrigingOutput | None" = None,
    ) -> None:
        self.offset, spread = float(y.mean()), float(y.std())
        self.constant = bool(np.ptp(y) == 0)
        self.scale = (abs(self.offset) or 1.0) if self.constant else spread
        y = np.zeros(len(y)) if self.constant else (y - self.offset) / self.scale
        self.Z, self.y = _merge_duplicates(Z, y, average=settings.noise == 0)

        n = len(self.y)
        rows = rng.permutation(n)[:_SEARCH_ROWS] if n > _SEARCH_ROWS else slice(None)
        noise = None if settings.noise is None else settings.noise / self.scale
        earlier = previous.optima if previous else {}
        self.searched_at: int = n
        if previous and previous.searched_at <= n < _REGROWTH * previous.searched_at:
            self.searched_at = previous.searched_at

        self.optima: dict[str, Optimum] = {}
        self._priors: dict[str, Hyperparameters] = {}
        for kernel in settings.kernels:
            likelihood = Likelihood(
                self.Z[rows],
                self.y[rows],
                kernel,
                settings.trend,
                settings.lengths,
                noise,
            )
            optimum = self._search(likelihood, earlier, settings.n_restarts, rng)
            self.optima[kernel] = optimum
            self._priors[kernel] = likelihood.hyperparameters(optimum.theta)
        self.kernel = max(self.optima, key=lambda k: self.optima[k].log_evidence)
        self.best = GaussianProcess(self.Z, self.y, self._priors[self.kernel])

    def _search(
        self,
        likelihood: Likelihood,
        earlier: dict[str, Optimum],
        n_restarts: int,
        rng: np.random.Generator,
    ) -> Optimum:
        if self.constant:
            return Optimum(likelihood.start(), 0.0)
        starts = []
        last = earlier.get(likelihood.kernel)
        if last and len(last.theta) == len(likelihood.bounds):
            starts.append(last.theta)
            if self.searched_at < len(self.y):
                lead = max(o.log_evidence for o in earlier.values()) - last.log_evidence
                return likelihood.maximise(starts, 2 if lead > _HOPELESS else 12)
        if self.optima:
            # Kernels agree roughly on their hyperparameters, which saves the restarts.
            starts.append(max(self.optima.values(), key=lambda o: o.log_evidence).theta)
            if likelihood.kernel == "squared_exponential":
                starts.append(likelihood.start(1.0))
            return likelihood.maximise(starts, 60)
        starts += [likelihood.start(), likelihood.start(1.5, -4.0)]
        for _ in range(n_restarts):
            start = likelihood.start(rng.uniform(0, 3), rng.uniform(-14, -2))
            starts.append(start + rng.standard_normal(len(start)))
        return likelihood.maximise(starts, 60)

    def process(self, kernel: str) -> GaussianProcess:
        """Return the posterior under one of the kernels that were tried."""
        if kernel == self.kernel:
            return self.best
        return GaussianProcess(self.Z, self.y, self._priors[kernel])

    def log_evidence(self, kernel: str) -> float:
        """Return a kernel's log evidence, up to a constant, in the units of y."""
        dof = min(len(self.y), _SEARCH_ROWS) - 1
        return self.optima[kernel].log_evidence - dof * float(np.log(self.scale))


@dataclass(frozen=True)
class Alternative:
    """One kernel's posterior in raw units, for callers that average over models."""

    process: GaussianProcess
    scaled: Callable[[Array], Array]
    offset: float
    scale: float

    def mean(self, X: Array) -> Array:
        """Return the posterior mean."""
        return self.offset + self.scale * self.process.mean(self.scaled(X))

    def mean_and_std(self, X: Array) -> tuple[Array, Array]:
        """Return the posterior mean and standard deviation."""
        mean, std = self.process.mean_and_std(self.scaled(X))
        return self.offset + self.scale * mean, self.scale * std

    def mean_and_cov(self, X: Array) -> tuple[Array, Array]:
        """Return the posterior mean and covariance."""
        mean, cov = self.process.mean_and_cov(self.scaled(X))
        return self.offset + self.scale * mean, self.scale**2 * cov
