"""Kriging of one output: scaling, the choice of kernel, and warm starts."""

import copy
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ...._typing import Array
from ..._base import Scaling
from .._tuning import TUNING
from ._gaussian_process import GaussianProcess, Hyperparameters
from ._likelihood import Likelihood, Optimum
from ._warps import Warp

# The search costs rows^3 a step, and more rows than this hardly move its result.
_SEARCH_ROWS = 600


class Coordinates(NamedTuple):
    """The map to the varying `columns`, standardised, along `axes` if any."""

    scaling: Scaling
    columns: Array
    axes: Array | None = None

    @classmethod
    def of(
        cls, X: Array, weights: Array | None = None, relevance: Array | float = 1.0
    ) -> Self:
        """Return the map for these rows; a column of less `relevance` is shrunk."""
        scaling = Scaling.standard(X, weights)
        scaling = replace(scaling, scale=scaling.scale / relevance)
        # With nothing varying, one flat column leaves the mean of y as the fit.
        varying = scaling.varying
        return cls(scaling, np.flatnonzero(varying) if varying.any() else np.array([0]))

    def __call__(self, X: Array) -> Array:
        """Map rows."""
        Z = self.scaling.forward(X)
        if len(self.columns) < Z.shape[1]:
            Z = Z[:, self.columns]
        return Z if self.axes is None else Z @ self.axes


@dataclass(frozen=True)
class Settings:
    """The user's choices, with None for what the data decide."""

    kernels: tuple[str, ...]
    trend: str
    lengths: Array | None
    noise: float | None
    n_restarts: int
    warp: type[Warp] | None = None
    # The log evidence that a search may leave ungained.
    tol: float = 1e-3
    graded: bool = False


def _merge_duplicates(
    Z: Array, y: Array, w: Array, average: bool
) -> tuple[Array, Array, Array]:
    """Drop repeated runs; with `average`, also merge rows that differ only in y."""
    keys = Z if average else np.column_stack([Z, y])
    _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    if len(first) == len(y):
        return Z, y, w
    group, order = group.ravel(), np.argsort(first)
    means = np.bincount(group, w * y) / np.bincount(group, w)
    return Z[first[order]], means[order], w[first[order]]


class KrigingOutput:
    """The fitted processes of one output, one for each kernel that was tried."""

    weights: Array | float = 1.0  # For pickles from before there were any.

    def __init__(
        self,
        Z: Array,
        y: Array,
        settings: Settings,
        rng: np.random.Generator,
        previous: "KrigingOutput | None" = None,
        weights: Array | None = None,
    ) -> None:
        self.constant = bool(np.ptp(y) == 0)
        self.scale = (abs(float(y[0])) or 1.0) if self.constant else float(y.std())
        # A warp is anchored at y = 0; the flat constant of the trend takes the level.
        self.offset = 0.0 if settings.warp and not self.constant else float(y.mean())
        y = np.zeros(len(y)) if self.constant else (y - self.offset) / self.scale
        weights = np.ones(len(y)) if weights is None else weights
        self.Z, self.y, self.weights = _merge_duplicates(
            Z, y, weights, settings.noise == 0
        )
        self.warp = (
            settings.warp(self.y) if settings.warp and not self.constant else None
        )

        n = len(self.y)
        rows = np.sort(rng.permutation(n)[:_SEARCH_ROWS])
        warp = copy.copy(self.warp)
        if warp:
            warp.y = self.y[rows]
        noise = None if settings.noise is None else settings.noise / self.scale
        earlier = previous.optima if previous else {}
        self.searched_at: int = n
        if (
            previous
            and previous.searched_at <= n < TUNING.search_growth * previous.searched_at
        ):
            self.searched_at = previous.searched_at

        self.optima: dict[str, Optimum] = {}
        self._fits: dict[str, tuple[Hyperparameters, float]] = {}
        for kernel in settings.kernels:
            likelihood = Likelihood(
                self.Z[rows],
                self.y[rows],
                kernel,
                settings.trend,
                settings.lengths,
                noise,
                warp,
                self.weights[rows],
                settings.graded,
            )
            optimum = self._search(likelihood, earlier, settings, rng)
            self.optima[kernel], theta = optimum, optimum.theta
            self._fits[kernel] = (
                likelihood.hyperparameters(theta),
                likelihood.warp_parameter(theta),
            )
        self.kernel = max(self.optima, key=lambda k: self.optima[k].log_evidence)
        self.best = self._condition(self.kernel)

    def _search(
        self,
        likelihood: Likelihood,
        earlier: dict[str, Optimum],
        settings: Settings,
        rng: np.random.Generator,
    ) -> Optimum:
        if self.constant:
            return Optimum(likelihood.start(), 0.0)
        starts, tol = list[Optimum | Array](), settings.tol
        last = earlier.get(likelihood.kernel)
        if last and len(last.theta) == len(likelihood.bounds):
            starts.append(last)
            if self.searched_at < len(self.y):
                lead = max(o.log_evidence for o in earlier.values()) - last.log_evidence
                keep = lead > TUNING.prune_log_evidence
                return likelihood.maximise(starts, 0 if keep else 12, tol)
        if self.optima:
            # Kernels agree roughly on their hyperparameters, which saves the restarts.
            starts.append(max(self.optima.values(), key=lambda o: o.log_evidence))
            if likelihood.kernel == "squared_exponential":
                starts.append(likelihood.start(1.0))
            return likelihood.maximise(starts, 45, tol)
        starts += [likelihood.start(), likelihood.start(1.5, -4.0)]
        for _ in range(settings.n_restarts):
            start = likelihood.start(rng.uniform(0, 3), rng.uniform(-14, -2))
            starts.append(start + rng.standard_normal(len(start)))
        return likelihood.maximise(starts, 45, tol)

    def _condition(self, kernel: str) -> GaussianProcess:
        prior, position = self._fits[kernel]
        y = self.warp.forward(position)[0] if self.warp else self.y
        return GaussianProcess(self.Z, y, prior, self.weights)

    def alternative(self, kernel: str, scaled: Coordinates) -> "Alternative":
        """Return the posterior under one of the kernels that were tried."""
        process = self.best if kernel == self.kernel else self._condition(kernel)
        return Alternative(
            process, scaled, self.offset, self.scale, self.warp, self._fits[kernel][1]
        )

    def log_evidence(self, kernel: str) -> float:
        """Return a kernel's log evidence, up to a constant, in the units of y."""
        dof = min(len(self.y), _SEARCH_ROWS) - 1
        return self.optima[kernel].log_evidence - dof * float(np.log(self.scale))


@dataclass(frozen=True)
class Alternative:
    """One kernel's posterior in raw units, for callers that average over models."""

    process: GaussianProcess
    scaled: Coordinates
    offset: float
    scale: float
    warp: Warp | None
    position: float  # The parameter s of the warp.

    def on_runs(self, X: Array, y: Array) -> "Alternative | None":
        """Return the same model on other runs; None if its warp cannot map them."""
        t = (y - self.offset) / self.scale
        mapped = self.warp.mapped(t, self.position) if self.warp else t
        if mapped is None:
            return None
        Z, t, weights = _merge_duplicates(
            self.scaled(X), mapped, np.ones(len(t)), False
        )
        return replace(self, process=GaussianProcess(Z, t, self.process.prior, weights))

    def restore(self, t: Array) -> Array:
        """Map values of the process to the units of y."""
        return self.offset + self.scale * (
            self.warp.inverse(t, self.position) if self.warp else t
        )

    def mean(self, X: Array) -> Array:
        """Return the posterior median, which without a warp is the mean."""
        return self.restore(self.process.mean(self.scaled(X)))

    def mean_and_std(self, X: Array) -> tuple[Array, Array]:
        """Return that median, and a std that keeps its distance from zero in stds."""
        t, std = self.process.mean_and_std(self.scaled(X))
        mean = self.restore(t)
        if not self.warp:
            return mean, self.scale * std
        return mean, std * np.divide(
            mean, t, out=np.full(len(t), self.scale), where=t != 0
        )
