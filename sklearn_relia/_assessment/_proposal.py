"""Importance sampling on a surrogate, from where a like probability was found.

The like one is that of the last step, or of the time before. Its failures and its
doubtful points are the seeds of a proposal, which also looks in all other directions.
"""

import warnings
from dataclasses import replace

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._params import draw_seed, make_rng
from .._typing import Array, override
from ..methods import Estimate, ImportanceSampling, Method, Mixture, ProposalLearner
from ..runs import LimitState
from ._limit_state import SurrogateLimitState

# Points of a limit state's own space, and weights that sum to what they are worth in
# independent points.
Seeds = tuple[Array, Array]
_FEWEST_SAMPLES, _MOST_WARM, _MOST_SAMPLES = 2000, 400_000, 2_000_000


def run_method(method: Method, limit_state: SurrogateLimitState) -> Estimate:
    """Return a method's estimate on a surrogate, without its warning."""
    inputs, system = limit_state.inputs, limit_state.system
    with warnings.catch_warnings():
        # Early steps often find no failure. The solver warns once, at the end.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return method.estimate(limit_state, inputs, system=system.spec)


def search(
    limit_state: SurrogateLimitState, cov: float, rng: np.random.Generator
) -> Estimate:
    """Return Pf to a coefficient of variation, with no knowledge of where it lies."""
    method = ImportanceSampling(
        2 * _FEWEST_SAMPLES,
        target_cov=cov,
        max_calls=_MOST_SAMPLES,
        random_state=draw_seed(rng),
    )
    return run_method(method, limit_state)


class Proposal:
    """A mixture that is fitted to seeds."""

    def __init__(self, seeds: list[Seeds], rng: np.random.Generator) -> None:
        self.seeds, self._rng = seeds, rng
        self.mixture: Mixture = self.learner(rng).fit(searching=False)

    def learner(self, rng: np.random.Generator) -> ProposalLearner:
        """Return what fits it again, once samples have shown more."""
        learner = ProposalLearner(self.seeds[0][0].shape[1], rng)
        for U, weights in self.seeds:
            learner.add(U, weights, float(weights.sum()))
        return learner

    def sample(self, n: int) -> tuple[Array, Array]:
        """Return weighted points that stand for the whole space."""
        U = self.mixture.sample(n, self._rng)
        return U, self.mixture.weights(U) / n

    def estimate(
        self, limit_state: SurrogateLimitState, cov: float, flipped: bool
    ) -> Estimate:
        """Return Pf by sampling from it; `flipped` if its seeds are of safe points."""
        method = _FromProposal(
            _FEWEST_SAMPLES,
            target_cov=cov,
            max_calls=_MOST_WARM,
            random_state=draw_seed(self._rng),
        )
        method.start, method.flipped = self, flipped
        return run_method(method, limit_state)


class _FromProposal(ImportanceSampling):
    start: Proposal
    flipped: bool

    @override
    def _estimate(self, limit_state: LimitState) -> Estimate:
        rng = make_rng(self.random_state)
        learner, mixture = self.start.learner(rng), self.start.mixture
        found = self._sample(limit_state, mixture, self.flipped, rng, learner)
        return replace(found, method="ImportanceSampling")
