"""Least squares on betas that are costly, and maybe noisy, through a cheap rule.

The factors act on beta only through the few constants of each design. So beta is taken
as linear in those, the factors are fitted to that at no cost, and this is repeated
within a trust region. Kinks of the rule, as where another combination governs, stay
exact.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares, minimize

from ..._typing import Array

# Slopes are taken over this share of a constant, which drowns the noise of a sampler.
_STEP = 0.04
# The search ends once no beta is expected to move by more, or its steps are this short.
_TOL, _SHORTEST = 5e-4, 2e-3
_LONGEST, _MOST_STEPS = 0.4, 40
# Of factors that fit equally well, this prefers those nearest to the start.
_PULL = 1e-3


class Found(NamedTuple):
    """The factors, whether the search `ended`, and if others would fit as well."""

    factors: Array
    ended: bool
    undetermined: bool


@dataclass(frozen=True)
class Search:
    """Finds factors between `low` and `high`, from their `start`.

    `rule` gives each situation's constants, and `beta` its index with such constants,
    or NaN.
    """

    rule: Callable[[Array], list[Array]]
    beta: Callable[[int, Array], float]
    target: float
    weights: Array
    start: Array
    low: Array
    high: Array

    def run(self) -> Found:
        """Return the factors with the least weighted sum of squares."""
        factors, radius, free = self.start, _LONGEST, self.low < self.high
        betas, model = self._betas(factors), None
        for _ in range(_MOST_STEPS if free.any() else 0):
            model = model or self._linearised(factors, betas)
            trial = self._fitted(model, factors, radius)
            if np.abs(model(trial) - betas).max() < _TOL or radius < _SHORTEST:
                return Found(factors, True, self._is_undetermined(model, factors))
            if self._misfit(new := self._betas(trial)) < self._misfit(betas):
                factors, betas, model = trial, new, None
            else:
                radius = np.abs((trial - factors) / self._scale).max() / 2
        return Found(factors, not free.any(), False)

    @property
    def _scale(self) -> Array:
        return np.maximum(np.abs(self.start), 1.0)

    def _betas(self, factors: Array) -> Array:
        return np.array([self.beta(*each) for each in enumerate(self.rule(factors))])

    def _misfit(self, betas: Array) -> float:
        counted = self.weights > 0
        return float(self.weights[counted] @ (betas[counted] - self.target) ** 2)

    def _linearised(self, factors: Array, betas: Array) -> Callable[[Array], Array]:
        """Return the betas as a cheap function of the factors."""
        designs = self.rule(factors)
        slopes = [self._slopes(i, design, betas[i]) for i, design in enumerate(designs)]

        def model(trial: Array) -> Array:
            moved = zip(slopes, self.rule(trial), designs, strict=True)
            return betas + [slope @ _change(new, old) for slope, new, old in moved]

        return model

    def _slopes(self, i: int, design: Array, beta: float) -> Array:
        slopes = np.zeros(len(design))
        for j in range(len(design)):
            changes, found = [0.0], [beta]
            for step in -_STEP, _STEP:
                moved = design.copy()
                moved[j] = design[j] * np.exp(step) if design[j] else step
                if np.isfinite(other := self.beta(i, moved)):
                    changes, found = [*changes, step], [*found, other]
            slopes[j] = np.polyfit(changes, found, 1)[0] if len(found) > 1 else 0.0
        return slopes

    def _fitted(
        self, model: Callable[[Array], Array], factors: Array, radius: float
    ) -> Array:
        """Return the best factors on the model, within the trust region."""
        free, root = self.low < self.high, np.sqrt(self.weights)
        low = np.maximum(self.low, factors - radius * self._scale)[free]
        high = np.minimum(self.high, factors + radius * self._scale)[free]

        def whole(x: Array) -> Array:
            trial = factors.copy()
            trial[free] = x
            return trial

        def residuals(x: Array) -> Array:
            pull = _PULL * (whole(x) - self.start) / self._scale
            return np.r_[root * (model(whole(x)) - self.target), pull]

        x = least_squares(residuals, factors[free], bounds=(low, high)).x
        # Slopes end at a kink of the rule, and the simplex goes on along it.
        x = minimize(
            lambda x: np.square(residuals(x)).sum(),
            x,
            method="Nelder-Mead",
            bounds=list(zip(low, high, strict=True)),
            options={"maxfev": 60 * len(x), "xatol": 1e-5, "fatol": 1e-10},
        ).x
        return whole(x)

    def _is_undetermined(self, model: Callable[[Array], Array], factors: Array) -> bool:
        """Tell whether some change of the factors leaves every beta as it is."""
        room = np.minimum(factors - self.low, self.high - factors) / self._scale
        steps = np.diag(1e-4 * self._scale)[room > 1e-3]
        if not len(steps):
            return False
        slopes = [(model(factors + s) - model(factors - s)) / 2e-4 for s in steps]
        return bool(
            np.linalg.matrix_rank(slopes * np.sqrt(self.weights), 1e-3) < len(steps)
        )


def _change(new: Array, old: Array) -> Array:
    """Return the change of a design's constants: of their logarithms, unless 0."""
    ratio = new / np.where(old, old, 1.0)
    # Far from the old value only the direction matters, and a sign may change.
    logarithm = np.log(ratio.clip(0.1)) + (ratio - ratio.clip(0.1)) / 0.1
    return np.where(old, logarithm, new)
