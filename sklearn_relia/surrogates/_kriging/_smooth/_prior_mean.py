"""Models of g as another model of it, scaled, plus a Gaussian process.

This is the autoregressive model of Kennedy and O'Hagan (2000). The other model may have
been fitted to the same runs, and then says nothing of its error there. So the process
is scaled to the errors that the sum makes on runs which neither part has seen.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...._typing import Array
from ....inputs import Points
from .._tuning import PRIOR
from ._output import Alternative
from ._variants import KrigingSpec, KrigingVariant


class PriorMean:
    """Holds the present `function`, from points to all modes, for their models."""

    def __init__(self) -> None:
        self.function: Callable[[Points], Array] | None = None
        self._last: tuple[Points, Any, Array] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_last": None}

    def __call__(self, points: Points) -> Array:
        """Return the function's values; several models ask for the same in turn."""
        assert self.function is not None
        last = self._last
        if last is None or last[0] is not points or last[1] is not self.function:
            last = self._last = points, self.function, self.function(points)
        return last[2]


@dataclass(frozen=True)
class ModeOfPrior:
    """One mode of a prior mean."""

    prior: PriorMean
    mode: int

    def __call__(self, points: Points) -> Array:
        """Return its values."""
        return self.prior(points)[:, self.mode]


class Unseen(NamedTuple):
    """Several fits' `values` at all runs, (K, n); fit `fits[i]` has not seen run i."""

    values: Array
    fits: Array

    def own(self, values: Array) -> Array:
        """Pick for each run, from K rows, that of the fit which has not seen it."""
        return values[self.fits, np.arange(len(self.fits))]


class Corrected(NamedTuple):
    """g is `factor` times the prior mean, plus `model` with its error `widening`."""

    prior: ModeOfPrior
    factor: float
    space: str
    model: Alternative
    widening: float


class PriorMeanModels:
    """Fits the corrected models of one mode; refitting on more runs starts warm."""

    def __init__(self, prior: ModeOfPrior, spaces: list[str], seed: int) -> None:
        self._prior, self._spaces, self._seed = prior, spaces, seed
        # For each space: the residuals, and the Kriging that was tuned on them.
        self._tuned: dict[str, tuple[Array, KrigingVariant]] = {}

    def fit(
        self, runs: Points, y: Array, unseen: Unseen, plain: KrigingVariant
    ) -> list[tuple[float, Corrected]]:
        """Return models with their log evidence, on the scale of `plain`'s."""
        values = self._prior(runs)
        if not (np.isfinite(values).all() and np.isfinite(unseen.values).all()):
            return []
        # One reading is that the prior mean's error is like g itself, only smaller.
        factor = _factor(plain, y, unseen)
        found = self._corrected(runs, y, plain, factor, unseen)
        # Another is that it has a shape of its own, if the runs show any of it.
        residuals = y - factor * values
        held_out = y - factor * unseen.own(unseen.values)
        visible = max(PRIOR.least_visible * held_out.std(), 1e-9 * y.std())
        if factor and residuals.std() > visible:
            for space in self._spaces:
                own = self._tune(runs, residuals, space)
                found += self._corrected(runs, y, own, factor, unseen)
        return found

    def _tune(self, runs: Points, residuals: Array, space: str) -> KrigingVariant:
        before, variant = self._tuned.get(space, (residuals[:0], None))
        if variant is None or not np.array_equal(before, residuals):
            rng, spec = np.random.default_rng(self._seed), KrigingSpec(space, None)
            variant = KrigingVariant(runs, residuals, spec, rng, variant)
            self._tuned[space] = residuals, variant
        return variant

    def _corrected(
        self,
        runs: Points,
        y: Array,
        like: KrigingVariant,
        factor: float,
        unseen: Unseen,
    ) -> list[tuple[float, Corrected]]:
        """Model the residuals with each covariance that `like` was tuned to."""
        output, n, found = like.output, len(y), []
        if len(output.y) < n:  # A run was repeated.
            return []
        residuals = (y - factor * self._prior(runs)) / output.scale
        for kernel, evidence in like.evidence.items():
            if evidence < like.best - PRIOR.kernel_range:
                continue
            model = output.alternative(kernel, like.scaled)
            process = model.process
            misses, std = process.leave_one_out()
            tuned_to = _size(misses / std)
            errors = process.left_out_errors(y - factor * unseen.values)
            errors = unseen.own(errors) / output.scale
            # The factor took one degree of freedom, and the size of few errors is luck.
            ratio = _size(errors / std) / tuned_to * np.sqrt(n / max(n - 2, 1))
            ratio = max(ratio, PRIOR.least_error if like.spec.warp else 1.0)
            slope = model.warp.forward(model.position)[1].mean() if model.warp else 0.0
            evidence -= (n - 1) * (np.log(ratio) + slope) + PRIOR.penalty
            corrected = Alternative(
                process.with_values(output.Z, residuals),
                like.scaled,
                0.0,
                output.scale,
                None,
                0.0,
            )
            widening = ratio * max(tuned_to, 1.0) * PRIOR.widening
            widening *= 1 + 2 * like.n_angles / n
            found.append(
                (
                    evidence,
                    Corrected(
                        self._prior, factor, like.spec.space, corrected, widening
                    ),
                )
            )
        return found


def _size(z: Array) -> float:
    return float(np.sqrt(np.mean(z**2))) + 1e-100


def _factor(plain: KrigingVariant, y: Array, unseen: Unseen) -> float:
    """Return how much of Kriging's error on g its error on the prior mean foretells."""
    process = plain.output.best
    if len(plain.output.y) < len(y):
        return 1.0
    std = process.leave_one_out()[1]
    own = process.left_out_errors(y) / std
    other = unseen.own(process.left_out_errors(unseen.values)) / std
    # Where Kriging has no error on either, the prior mean is taken as it is.
    ridge = 1e-6 * (own @ own) + 1e-300
    return float(
        np.clip(
            (own @ other + ridge) / (other @ other + ridge), 0, PRIOR.largest_factor
        )
    )
