"""Weighted points, with how sure the posterior is of the sign of g at each."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from .._typing import Array
from ..methods import WeightedSamples, effective_size, explore_inputs, select
from ._limit_state import SurrogateLimitState
from ._proposal import Seeds

# A search goes for the points whose mean is within this many stds of g = 0.
_IN_DOUBT, _LEVEL_SIZE = 2.0, 1000
# A band that holds less than this share of Pf cannot matter.
_NEGLIGIBLE, _SMALLEST = 1e-3, 1e-13
# The shares of a thinned band that go to the doubt, to the rarer outcome and to all
# points alike. The doubt may grow, so it is that of stds that are this much larger.
_SHARES, _GROWTH = (0.65, 0.25, 0.1), 1.5
# Faint doubt in a wide region can outweigh all else. So these shares of the doubtful
# points go to all doubt, to that of a usual draw, and to that of the rarer outcome.
_DOUBTFUL_SHARES = 0.6, 0.25, 0.15
_N_SEEDS = 400


@dataclass(frozen=True)
class Band:
    """Points whose `weights` stand for the whole space, dense where g is in doubt.

    `modes` and `g` are the posterior's mean. `score` is g in stds of its error, and
    `mode` the one that decides it.
    """

    U: Array
    weights: Array
    modes: Array
    g: Array
    score: Array
    mode: Array

    @classmethod
    def at(cls, posterior: SurrogateLimitState, U: Array, weights: Array) -> Self:
        """Return the posterior at these points."""
        system, (mean, std) = posterior.system, _mean_and_std(posterior, U)
        scores = mean / std
        found = system.combine(mean), system.combine(scores), system.governing(scores)
        return cls(U, weights, mean, *found)

    @classmethod
    def searched(
        cls, posterior: SurrogateLimitState, rare: float, rng: np.random.Generator
    ) -> Self:
        """Return the levels of a subset simulation that goes for the doubtful points.

        It reaches them however far out they are. `rare` is the less of Pf and 1 - Pf.
        """
        system, scales = posterior.system, posterior.scales

        def outside(U: Array) -> Array:
            mean, std = _mean_and_std(posterior, U)
            low, high = (
                system.combine((mean + k * std) / scales)
                for k in (-_IN_DOUBT, _IN_DOUBT)
            )
            return np.maximum(low, -high)

        # A search that stops short of the band finds no error. Failure together with
        # evidence counts however rare it is, since the evidence may be nearly as rare.
        least = 0.0 if rare and posterior.scenario.evidence else _SMALLEST
        depth = int(np.ceil(-np.log10(max(_NEGLIGIBLE * rare, least))))
        found = explore_inputs(
            outside, posterior.inputs, _LEVEL_SIZE, rng, max_levels=depth, flipped=False
        )
        # Chains repeat their points.
        _, first, group = np.unique(
            found.U[:, 0], return_index=True, return_inverse=True
        )
        weights = np.bincount(group, found.weights)
        # The outer levels are far from any doubt, and can be spared.
        n_kept = max(_LEVEL_SIZE, np.count_nonzero(found.g[first] <= 0))
        deepest = np.argsort(found.g[first])[:n_kept]
        return cls.at(posterior, found.U[first[deepest]], weights[deepest])

    @cached_property
    def doubt(self) -> Array:
        """The chance that the mean has the wrong sign."""
        return special.ndtr(-np.abs(self.score))

    @cached_property
    def stake(self) -> Array:
        """What each point adds to the error of Pf: its weight times its sign's std."""
        return self._stake(1.0)

    def _stake(self, growth: float) -> Array:
        logs = special.log_ndtr(-np.minimum(np.abs(self.score) / growth, 30))
        return self.weights * np.exp(logs / 2)

    @property
    def size(self) -> float:
        """The number of points that the doubt rests on, in effect."""
        return effective_size(self.stake)

    def take(self, rows: Array, chance: Array | float = 1.0) -> Self:
        """Return these rows, each of which had a `chance` to be taken."""
        values = (a[rows] for a in (self.modes, self.g, self.score, self.mode))
        return type(self)(self.U[rows], self.weights[rows] / chance, *values)

    def joined(self, other: Self) -> Self:
        """Return the points of both, which must stand for separate regions."""
        names = "U", "weights", "modes", "g", "score", "mode"
        parts = ([getattr(band, name) for band in (self, other)] for name in names)
        return type(self)(*map(np.concatenate, parts))

    def doubtful(self, n: int, flipped: bool, rng: np.random.Generator) -> Self:
        """Return the `n` points that decide the error of Pf."""
        near, rare = np.abs(self.score) < _IN_DOUBT, (self.g <= 0) != flipped
        parts = self.stake, self.stake * near, self.stake * rare
        return self._picked(_mixed(parts, _DOUBTFUL_SHARES), n, rng)

    def _picked(self, importance: Array, n: int, rng: np.random.Generator) -> Self:
        """Return `n` points by their `importance`, spread evenly over the scores."""
        order = np.argsort(self.score, kind="stable")
        rows, chance = select(importance[order] + 1e-300, n, rng)
        return self.take(order[rows], chance)

    def thinned(self, n: int, flipped: bool, rng: np.random.Generator) -> Self:
        """Return the `n` points that later steps need most."""
        parts = self._stake(_GROWTH), self._rare(flipped), np.ones(len(self.g))
        return self._picked(_mixed(parts, _SHARES), n, rng)

    def seeds(self, flipped: bool, rng: np.random.Generator) -> list[Seeds]:
        """Return points of the rarer outcome and doubtful points, if there are any."""
        rare = self._rare(flipped)
        # A thin band lies along the failures, and needs few seeds of its own.
        share = np.clip(self.stake.sum() / (rare.sum() + 1e-300) / 2, 0.1, 1)
        return seeds_among(self.U, rare, rng) + seeds_among(
            self.U, self.stake, rng, share
        )

    def _rare(self, flipped: bool) -> Array:
        return self.weights * ((self.g <= 0) != flipped)

    def as_samples(self, posterior: SurrogateLimitState) -> WeightedSamples:
        """Return the points as a sampler's."""
        values = self.U, self.weights, self.modes, self.g
        return WeightedSamples(*values, posterior.inputs, posterior.system.spec)


def seeds_among(
    U: Array, weights: Array, rng: np.random.Generator, share: float = 1.0
) -> list[Seeds]:
    """Return a few of these points, which count for a `share` of what they might."""
    if not len(rows := np.flatnonzero(weights > 1e-9 * weights.max(initial=0))):
        return []
    picks, chance = select(weights[rows], max(_N_SEEDS, 20 * U.shape[1]), rng)
    kept = weights[rows[picks]] / chance
    return [(U[rows[picks]], kept * (share * effective_size(kept) / kept.sum()))]


def _mean_and_std(posterior: SurrogateLimitState, U: Array) -> tuple[Array, Array]:
    mean, std = posterior.mean_and_std(U)
    return mean, np.hypot(std, posterior.noise_std) + 1e-12 * posterior.scales


def _mixed(parts: Sequence[Array], shares: Sequence[float]) -> Array:
    scaled = [part / (part.sum() + 1e-300) for part in parts]
    return np.asarray(shares) @ scaled
