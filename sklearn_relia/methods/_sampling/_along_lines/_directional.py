"""Directional simulation."""

from typing import Any

import numpy as np

from ...._params import make_rng, one_of
from ...._typing import Seed
from ....runs import LimitState
from ..._estimate import Estimate
from ..._samples import Reservoir
from .._proposals import design_points, no_design_point
from .._tally import Tally
from .._tuning import SAMPLING
from ._directions import Directions
from ._line_sampler import LineSampler
from ._rays import radial_grid, trace


class DirectionalSimulation(LineSampler):
    """Directional simulation: random rays, each integrated exactly.

    Along a ray from the origin of standard normal space, the squared radius is
    chi-squared, so the roots of g give that ray's failure probability. Every ray is
    scanned for all its changes of sign, out to where 1e-4 of the current estimate
    is left (1e-15 at first). The interval includes what lies farther out, and the
    tolerance of the roots. A ray costs about 15 to 25 calls.

    Parameters
    ----------
    n_samples : int, default=2_000
        The number of directions; with `target_cov`, the least number.
    proposal : {"uniform", "design_points"}, default="uniform"
        "uniform" assumes nothing about g, but its error grows quickly with the
        dimension and with beta. "design_points" is directional importance sampling:
        80 % of the directions come from von Mises-Fisher densities around up to 8
        design points (with one random input, both directions stay equally likely).
        If it finds no point, `pf` is NaN.
    step : float, default=0.5
        The spacing of the scan, in standard deviations; at most 2. The scan starts
        at a random offset, and a stretch between two roots that is shorter than
        `step` is weighted by the inverse of its chance of being met. Lower it if a
        ray can have several roots within one step.
    target_cov : float, default=None
        Go on sampling until the coefficient of variation of Pf (of 1 - Pf, if that
        is smaller) is at most this.
    max_calls : int, default=10_000_000
        A hard cap on calls, those of the search included. If it ends the sampling,
        the result is not converged.
    random_state : int, Generator or RandomState, default=None
        Pass an int for equal results across calls.

    Examples
    --------
    >>> from sklearn_relia.inputs import InputModel, normal
    >>> from sklearn_relia.methods import DirectionalSimulation
    >>> inputs = InputModel({"r": normal(mean=30, std=3), "s": normal(mean=10, std=4)})
    >>> method = DirectionalSimulation(target_cov=0.02, random_state=0)
    >>> round(method.estimate(lambda r, s: r - s, inputs).beta, 1)
    4.0
    """

    _parameter_constraints: dict[str, list[Any]] = {
        **LineSampler._parameter_constraints,
        "proposal": [one_of("uniform", "design_points")],
    }
    _noun, _n_first = "ray", SAMPLING.first_rays

    def __init__(
        self,
        n_samples: int = 2_000,
        *,
        proposal: str = "uniform",
        step: float = 0.5,
        target_cov: float | None = None,
        max_calls: int = 10_000_000,
        random_state: Seed = None,
    ) -> None:
        self.n_samples = n_samples
        self.proposal = proposal
        self.step = step
        self.target_cov = target_cov
        self.max_calls = max_calls
        self.random_state = random_state

    def _estimate(self, limit_state: LimitState) -> Estimate:
        rng = make_rng(self.random_state)
        dimension = limit_state.inputs.dimension
        g_origin = float(limit_state.standard(np.zeros((1, dimension)))[0])
        points = None
        if self.proposal == "design_points":
            points = design_points(limit_state, self.max_calls // 2, rng)
            if not len(points):
                advice = 'proposal="uniform" needs no gradient'
                return no_design_point(type(self).__name__, limit_state, advice)
        return self._sample(limit_state, Directions(dimension, points), g_origin, rng)

    def _sample(
        self,
        limit_state: LimitState,
        proposal: Directions,
        g_origin: float,
        rng: np.random.Generator,
    ) -> Estimate:
        dimension = limit_state.inputs.dimension
        reservoir = Reservoir(dimension, rng)
        # The origin's own side can be the rarer one, so both are tallied.
        tally = far = Tally()
        near = Tally()
        tail, unplaced, resolved = SAMPLING.least_tail, 0.0, True
        while resolved:
            grid = radial_grid(dimension, self.step, tail)
            size = self._n_lines(limit_state, tally, reservoir, len(grid))
            if size <= 0:
                break
            directions, weights = proposal.sample(size, rng)
            rays = trace(limit_state, directions, grid, g_origin, self.max_calls, rng)
            far.add(weights * rays.mass, size)
            near.add(weights * (1 - rays.mass), size)
            tally = near if near.total < far.total else far
            unplaced += float(weights @ rays.bracketed) + 2 * tail * size
            resolved = rays.resolved
            point_weights = (weights[:, None] * rays.weights).ravel()
            reservoir.add(rays.U, point_weights, rays.modes, rays.g)
            tail = max(SAMPLING.tail_share * tally.p, SAMPLING.least_tail)

        return self._conclude(
            limit_state,
            tally,
            reservoir,
            unplaced=unplaced,
            resolved=resolved,
            least_share=proposal.uniform_share,
            flipped=(g_origin <= 0) == (tally is far),
        )
