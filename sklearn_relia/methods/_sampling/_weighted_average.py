"""The weighted average simulation method."""

import math
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import ndtr

from ..._params import Interval, make_rng, one_of
from ..._typing import Array, Seed
from ...exceptions import InputError
from ...inputs import InputModel, discrete_names, field_modes
from ...runs import LimitState
from .._base import Sampler
from .._estimate import Estimate
from .._intervals import binomial_interval, log_interval
from .._samples import Reservoir
from ._tally import degenerate_weights
from ._tuning import SAMPLING


class WeightedAverageSimulation(Sampler):
    """Uniform points in a box, weighted by the density of the inputs.

    Pf is the failed points' share of the total weight. It needs no search and no
    slope of g, but each further input costs about three times the samples: from
    about six inputs the weights degenerate at the default size, and the result says so.

    Parameters
    ----------
    n_samples : int, default=50_000
        The number of samples; with `target_cov`, the least number.
    radius : float, default=5.0
        The box spans each input's quantiles ``Phi(-radius)`` to ``Phi(radius)``; at
        most 8. The probability left outside is added to the interval, and the result
        is not converged if that exceeds the estimate.
    space : {"standard", "physical"}, default="standard"
        Where the points are uniform. Skewed or correlated inputs leave most of a
        physical box empty of probability.
    target_cov : float, default=None
        Go on sampling until the coefficient of variation of Pf (of 1 - Pf, if that
        is smaller) is at most this.
    max_calls : int, default=10_000_000
        A hard cap on calls. If it ends the sampling, the result is not converged.
    random_state : int, Generator or RandomState, default=None
        Pass an int for equal results across calls.

    Notes
    -----
    The method of Rashki et al. (2012), as in Javanmardi and Ahmadi-Nedushan (2025), "A
    Hybrid Neural Network-Kriging Ensemble Framework for Efficient Structural
    Reliability Analysis", section 3.2, whose settings are ``space="physical"`` and 1000
    samples for each input. That paper derives the box from a beta of 5 without saying
    how; it is `radius` here. The weight is the joint density, so inputs may be
    dependent. The interval is that of a ratio of two means, on the log scale.

    Examples
    --------
    >>> from sklearn_relia.inputs import InputModel, normal
    >>> from sklearn_relia.methods import WeightedAverageSimulation
    >>> inputs = InputModel({"r": normal(mean=25, std=3), "s": normal(mean=10, std=4)})
    >>> method = WeightedAverageSimulation(random_state=0)
    >>> round(method.estimate(lambda r, s: r - s, inputs).beta, 1)
    3.0
    """

    _parameter_constraints: dict[str, list[Any]] = {
        **Sampler._parameter_constraints,
        "radius": [Interval(Real, 0, 8, closed="right")],
        "space": [one_of("standard", "physical")],
    }

    def __init__(
        self,
        n_samples: int = 50_000,
        *,
        radius: float = 5.0,
        space: str = "standard",
        target_cov: float | None = None,
        max_calls: int = 10_000_000,
        random_state: Seed = None,
    ) -> None:
        self.n_samples = n_samples
        self.radius = radius
        self.space = space
        self.target_cov = target_cov
        self.max_calls = max_calls
        self.random_state = random_state

    def _estimate(self, limit_state: LimitState) -> Estimate:
        rng = make_rng(self.random_state)
        dimension = limit_state.inputs.dimension
        reservoir, tally = Reservoir(dimension, rng), _Ratio()
        while size := min(
            self._n_wanted(tally.n, tally.cov, tally.is_degenerate),
            self.max_calls - tally.n,
            reservoir.batch_size,
        ):
            U, modes, log_density = self._draw(limit_state, size, rng)
            g = limit_state.system.combine(modes)
            reservoir.add(U, tally.add(log_density, g <= 0), modes, g)

        p, message = tally.p, ""
        outside = min(2 * dimension * float(ndtr(-self.radius)), 1.0)
        if p > 0:
            low, high = log_interval(p, tally.cov, tally.effective_size - 1)
            if outside > p:
                message = (
                    f"The box leaves out a probability of up to {outside:.2g}, more "
                    f"than it found. Raise radius. {message}"
                )
        elif tally.is_degenerate:
            low, high = 0.0, 1.0
        else:
            # The volume that could have been missed, at the highest density seen.
            missed = binomial_interval(0, tally.n)[1] * tally.n
            low, high = 0.0, missed * tally.largest / tally.total
        if tally.is_degenerate:
            advice = f"Raise n_samples, or use ImportanceSampling. {message}"
            message = degenerate_weights(tally.n, tally.effective_size, advice)
        return self._result(
            limit_state,
            reservoir.collect(tally.total or 1.0),
            p=p,
            interval=(low * (1 - outside), high + outside),
            cov=tally.cov,
            flipped=tally.flipped,
            message=message,
            shortfall=self._shortfall(tally.n, tally.cov),
        )

    def _draw(
        self, limit_state: LimitState, size: int, rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        """Return uniform points in standard space, their modes and log density."""
        inputs = limit_state.inputs
        if self.space == "standard":
            U = rng.uniform(-self.radius, self.radius, (size, inputs.dimension))
            return U, limit_state.modes_standard(U), -np.einsum("ij,ij->i", U, U) / 2
        for name in (*discrete_names(inputs), *field_modes(inputs)):
            raise InputError(
                f"A box in physical space cannot hold {name!r}, which is discrete or a "
                "field. Use space='standard'."
            )
        low, high = _box(inputs, float(ndtr(-self.radius)))
        X = rng.uniform(low, high, (size, len(low)))
        return inputs.to_standard(X), limit_state.modes(X), inputs.logpdf(X)


def _box(inputs: InputModel, tail: float) -> Array:
    """Return the lower and the upper corner, (2, n_features)."""
    sides = [
        (m, m) if isinstance(m, float) else (m.ppf(tail), m.isf(tail))
        for m in inputs.marginals.values()
    ]
    return np.array(sides).T


class _Ratio:
    """Running sums of the weights, on the safe side (0) and the failed side (1)."""

    def __init__(self) -> None:
        self.n = 0
        self.largest = 0.0
        self._sums, self._squares = np.zeros(2), np.zeros(2)
        self._shift: float | None = None

    def add(self, log_density: Array, failed: Array) -> Array:
        """Take a batch, and return its weights on a scale that cannot underflow."""
        finite = np.isfinite(log_density)
        if self._shift is None and finite.any():
            self._shift = float(log_density[finite].max())
        scaled = np.minimum(log_density - (self._shift or 0.0), 300)
        weights = np.exp(np.where(finite, scaled, -np.inf))
        self.n += len(weights)
        self.largest = max(self.largest, float(weights.max()))
        self._sums += np.bincount(failed, weights, 2)
        self._squares += np.bincount(failed, weights**2, 2)
        return weights

    @property
    def total(self) -> float:
        return float(self._sums.sum())

    @property
    def flipped(self) -> bool:
        return bool(self._sums[1] > self._sums[0])

    @property
    def p(self) -> float:
        return float(self._sums.min()) / (self.total or 1.0)

    @property
    def _inverse_sizes(self) -> Array:
        seen = self._squares > 0
        return self._squares[seen] / self._sums[seen] ** 2

    @property
    def effective_size(self) -> float:
        """Kish's effective size of the side that has the smaller one."""
        inverse = self._inverse_sizes
        return float(1 / inverse.max()) if len(inverse) else 0.0

    @property
    def is_degenerate(self) -> bool:
        return self.effective_size < SAMPLING.min_effective_size

    @property
    def cov(self) -> float:
        inverse = self._inverse_sizes
        return (1 - self.p) * math.sqrt(inverse.sum()) if len(inverse) > 1 else math.inf
