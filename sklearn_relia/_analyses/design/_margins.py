"""By how much a design's beta exceeds its target, quickly and smoothly.

The quantile of g at the target probability is zero where the target is just met, and
unlike Pf it has a slope everywhere (Moustapha et al. 2016). Over its change with beta,
it is the margin in beta. It is read from weighted samples that stay fixed in standard
normal space while the design moves.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from ..._assessment import Probabilities, Scenario, priority_sample
from ..._typing import Array
from ...inputs import ParametricInputs, Points
from ...methods import explore_inputs

# The quantile is averaged over these distances from the target, in beta.
_NODES = np.linspace(-0.3, 0.3, 13)
_N_FINE, _N_COARSE, _LEVEL_SIZE, _CHUNK = 1200, 150, 400, 20_000
# An optimistic g is its prediction plus this many standard deviations.
_OPTIMISM = 2.0


@dataclass(frozen=True)
class _Sample:
    points: Callable[[Array], Array]
    weights: Array


class Margins:
    """The margin of each of the `scenarios`, from samples that suit one `design`.

    Each scenario lies in its one of the `cases`.
    """

    def __init__(
        self,
        probability: Probabilities,
        inputs: ParametricInputs,
        design: Array,
        scenarios: list[Scenario],
        targets: Array,
        cases: list[dict[str, str]],
    ) -> None:
        self.design, self._targets, self._probability = design, targets, probability
        self._limit_states = [probability.limit_state(each) for each in scenarios]
        self._samples: list[dict[bool, _Sample]] = []
        rng = probability.rng(3)
        for scenario, target, case in zip(scenarios, targets, cases, strict=True):
            U, weights, g = self._tail(scenario, target, rng)
            # Points far on either side of the quantile need fewer to stand for them.
            below = np.cumsum(weights[order := np.argsort(g)])[np.argsort(order)]
            importance = weights / (below + ndtr(-target)) ** 1.5
            self._samples.append({})
            for fine, size in ((True, _N_FINE), (False, _N_COARSE)):
                rows, chance = priority_sample(importance, rng, size)
                kept = _Sample(inputs.mapping(U[rows], case), weights[rows] / chance)
                self._samples[-1][fine] = kept

    def __call__(self, designs: Array, fine: bool, optimistic: bool) -> Array:
        """Return the margins, (n_designs, n_scenarios)."""
        margins = np.empty((len(designs), len(self._targets)))
        for j, (limit_state, samples) in enumerate(
            zip(self._limit_states, self._samples, strict=True)
        ):
            sample = samples[fine]
            surrogate = limit_state.surrogate.for_columns(limit_state.failure_columns)
            size = max(_CHUNK // len(sample.weights), 1)
            for first in range(0, len(designs), size):
                X = sample.points(designs[first : first + size])
                points = Points(limit_state.runs.inputs, X=X.reshape(-1, X.shape[2]))
                if optimistic:
                    mean, std = surrogate.posterior_.mean_and_std(points)
                    G = mean + _OPTIMISM * std
                else:
                    G = surrogate.mean(points)
                for i, g in enumerate(limit_state.margin(G).reshape(len(X), -1), first):
                    levels = _quantiles(g, sample.weights, self._targets[j] + _NODES)
                    slope = -(levels @ _NODES) / (_NODES @ _NODES)
                    # A design that hardly scatters has a margin beyond all measure.
                    margin = levels.mean() / (slope + 1e-9)
                    margins[i, j] = 3 * np.arcsinh(margin / 3)
        return margins

    def _tail(
        self, scenario: Scenario, target: float, rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        """Return weighted points that are dense around the target's quantile, and g."""
        prior = self._probability.limit_state(replace(scenario, evidence=()))
        depth = max(int(np.ceil(-np.log10(ndtr(-target)))), 1)
        # Lifted clear of zero, g leads the subset simulation to the full depth.
        pool = explore_inputs(
            lambda U: np.arcsinh(prior.evaluate_standard(U)[:, 0]) + 1000,
            prior.inputs,
            _LEVEL_SIZE,
            rng,
            max_levels=depth,
            flipped=False,
        )
        U, weights, g = pool.U, pool.weights, np.sinh(pool.g - 1000)
        for _ in range(4):
            threshold = float(_quantiles(g, weights, np.array([target]))[0])
            samples = self._probability.samples(replace(scenario, level=threshold))
            if len(samples) < 2:
                break
            U, weights, g = samples.U, samples.weights, samples.g + threshold
            if abs(ndtri(min(weights @ (g <= threshold), 1.0)) + target) < 0.4:
                break
        return U[weights > 0], weights[weights > 0], g[weights > 0]


def _quantiles(g: Array, weights: Array, betas: Array) -> Array:
    """Return the values of g that have these betas."""
    order = np.argsort(g)
    below = np.cumsum(weights[order]) - weights[order] / 2
    return np.interp(np.log(ndtr(-betas)), np.log(below + 1e-300), g[order])
