"""The multilevel cross-entropy search for a proposal."""

import numpy as np

from ....runs import LimitState
from ..._intervals import on_rare_side
from .._tuning import PROPOSAL
from ._mixture import Gaussian, Mixture
from ._proposal import ProposalLearner, stage_size

_MAX_RADIUS = 12.0  # beyond that of the bulk; no probability of interest lies there


def adapt(
    limit_state: LimitState, budget: int, rng: np.random.Generator
) -> tuple[ProposalLearner, bool, str]:
    """Move a mixture level by level to the rarer side, within `budget` calls.

    Minimising the cross-entropy to the input density restricted to a level is a
    maximum likelihood fit to that level's points, weighted by the likelihood ratio.

    Returns the learner of the last level, whether the rarer side is the safe one,
    and why that side was not reached, if it was not.
    """
    dimension = limit_state.inputs.dimension
    proposal = Mixture([(1.0, Gaussian(np.zeros(dimension)))])
    learner, flipped = ProposalLearner(dimension, rng), False
    for level in range(PROPOSAL.max_levels):
        size = min(stage_size(dimension), (budget - limit_state.n_calls) // 4)
        if size < 50:
            return learner, flipped, "max_calls stopped the cross-entropy search."
        if level:
            proposal = learner.fit(searching=True)
        U = proposal.sample(size, rng)
        g = limit_state.standard(U)
        if level == 0:
            flipped = bool(np.mean(g <= 0) > 0.5)
        elite = np.flatnonzero(on_rare_side(g, flipped))
        arrived = len(elite) >= PROPOSAL.elite_share * size
        radius = np.linalg.norm(U, axis=1)
        if not arrived:
            # On a plateau of g, the way on is outwards.
            order = np.lexsort((-radius, -g if flipped else g))
            elite = order[: int(PROPOSAL.elite_share * size)]
        learner = ProposalLearner(dimension, rng)
        learner.add(U[elite], proposal.weights(U[elite]))
        if arrived:
            return learner, flipped, ""
        if radius[elite].min() ** 2 > dimension + _MAX_RADIUS**2:
            break
    message = f"The cross-entropy search did not reach g = 0 in {level + 1} levels."
    return learner, flipped, message
