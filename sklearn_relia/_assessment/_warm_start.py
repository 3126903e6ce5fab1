"""Sampling a probability from where a like one was found, without a search.

The like one is that of the last step, or of the time before. Its failures and its
doubtful points are the seeds of a proposal, which also looks in all other directions.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._params import make_rng
from .._typing import Array, override
from ..learning import Candidates
from ..methods import Estimate, ImportanceSampling, Mixture, ProposalLearner
from ..runs import LimitState
from ._surrogate_error import priority_sample

# Points of a limit state's own space, and their weights.
Seeds = tuple[Array, Array]
_N_SEEDS, _DOUBTFUL_SHARE, _POOL_SIZE = 300, 0.1, 1500


class WarmStart(NamedTuple):
    """The `seeds` of like probabilities; with `search`, the band is searched anew."""

    seeds: list[Seeds]
    search: bool = False


def seeds_of(estimate: Estimate, near: Candidates | None = None) -> Seeds | None:
    """Return some failures and doubtful points, if failure is the rarer outcome."""
    samples, rng = estimate.samples, np.random.default_rng(0)
    if samples is None or not 0 < estimate.pf < 0.5:
        return None
    U, weights = samples.U, samples.weights * (samples.g <= 0) / estimate.pf
    if near is not None and (stake := near.weights * near.doubt).any():
        U = np.vstack([U, near.U])
        weights = np.r_[weights, _DOUBTFUL_SHARE * stake / stake.sum()]
    U, weights = U[weights > 0], weights[weights > 0]
    rows, chance = priority_sample(weights, rng, _N_SEEDS)
    return U[rows], weights[rows] / chance


class Proposal:
    """A mixture that is fitted to seeds."""

    def __init__(self, seeds: list[Seeds], rng: np.random.Generator) -> None:
        self.seeds, self._rng = seeds, rng
        self.mixture: Mixture = self.learner(rng).fit(searching=False)

    def learner(self, rng: np.random.Generator) -> ProposalLearner:
        """Return what fits it again, once samples have shown more."""
        learner = ProposalLearner(self.seeds[0][0].shape[1], rng)
        for U, weights in self.seeds:
            learner.add(U, weights)
        return learner

    def pool(self) -> Seeds:
        """Return weighted points that stand for the whole space."""
        U = self.mixture.sample(_POOL_SIZE, self._rng)
        return U, self.mixture.weights(U) / _POOL_SIZE

    def method(self, cov: float, seed: int) -> ImportanceSampling:
        """Return importance sampling from it."""
        method = _FromProposal(
            2000, target_cov=cov, max_calls=200_000, random_state=seed
        )
        method.start = self
        return method


class _FromProposal(ImportanceSampling):
    start: Proposal

    @override
    def _estimate(self, limit_state: LimitState) -> Estimate:
        rng = make_rng(self.random_state)
        learner = self.start.learner(rng)
        found = self._sample(limit_state, self.start.mixture, False, rng, learner)
        return replace(found, method="ImportanceSampling")
