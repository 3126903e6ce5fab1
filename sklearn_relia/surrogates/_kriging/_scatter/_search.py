"""The lengths and the warp of one column, found as if its scatter were normal."""

from typing import NamedTuple

import numpy as np

from ...._typing import Array
from .._smooth import GaussianProcess, Hyperparameters, Likelihood, LogWarp, Optimum
from ._tuning import SCATTER

KERNEL = "matern52"
# More runs than these hardly move the result.
_MOST_ROWS = 400


class FreeWarp(LogWarp):
    """A logarithm whose pole may lie anywhere beyond the `ends`."""

    def __init__(self, y: Array, ends: Array) -> None:
        super().__init__(y)
        self._below, self._above = np.maximum([-ends[0], ends[1]], 1e-3)

    def of(self, y: Array) -> "FreeWarp":
        """Return the same maps, for other values."""
        return FreeWarp(y, np.array([-self._below, self._above]))


class Found(NamedTuple):
    """A process of std `size` plus `noise`, under the `warp` at this `position`."""

    optimum: Optimum
    prior: Hyperparameters
    warp: FreeWarp | None
    position: float
    size: float
    noise: float
    n_runs: int

    def maps(self, y: Array) -> bool:
        """Tell whether all these results lie short of the warp's pole."""
        return not self.warp or self.warp.mapped(y, self.position) is not None


def search(
    Z: Array, y: Array, ends: Array | None, log_scales: Array, last: Found | None
) -> Found:
    """Search from the `last` result. With `ends`, a warp maps all between them."""
    rows = np.linspace(0, len(y) - 1, min(len(y), _MOST_ROWS)).astype(int)
    Z, weights = Z[rows], np.exp(2 * (log_scales.mean() - log_scales[rows]))
    warp, d = None if ends is None else FreeWarp(y[rows], ends), Z.shape[1]
    likelihood = Likelihood(
        Z, y[rows], KERNEL, "auto", None, None, warp, weights, graded=True
    )
    likelihood.bounds[:d] = [(np.log(SCATTER.shortest), likelihood.bounds[0][1])] * d
    starts: list[Optimum | Array] = [likelihood.start(0.0, 0.0)]
    warm = last and len(last.optimum.theta) == len(likelihood.bounds)
    starts.append(last.optimum if last and warm else likelihood.start(1.0, -3.0))
    optimum = likelihood.maximise(starts, 30, 0.1)
    prior = likelihood.hyperparameters(optimum.theta)
    position = likelihood.warp_parameter(optimum.theta)
    t = warp.forward(position)[0] if warp else y[rows]
    process = GaussianProcess(Z, t, prior, weights)
    sizes = process.variance**0.5, process.noise
    return Found(optimum, prior, warp, position, *sizes, len(y))
