"""Directional simulation."""

import math
from numbers import Real
from typing import Any

import numpy as np

from ...._params import Interval, make_rng, one_of
from ...._typing import Seed
from ....runs import LimitState
from ..._approximation import find_design_points
from ..._base import Sampler
from ..._estimate import Estimate
from ..._intervals import binomial_interval, log_interval
from ..._samples import Reservoir
from .._proposals import MAX_DESIGN_POINTS, no_design_point
from .._tally import Tally
from ._directions import Directions
from ._rays import radial_grid, trace

_FIRST_RAYS = 100
_LEAST_TAIL, _TAIL_SHARE = 1e-15, 1e-4
_CALLS_FOR_ROOTS = 25  # set aside for each ray, when the cap is near


class DirectionalSimulation(Sampler):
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
        **Sampler._parameter_constraints,
        "proposal": [one_of("uniform", "design_points")],
        "step": [Interval(Real, 0, 2, closed="right")],
    }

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
            budget = self.max_calls // 2
            points = find_design_points(
                limit_state, max_points=MAX_DESIGN_POINTS, max_calls=budget, rng=rng
            )
            if not len(points):
                return no_design_point(type(self).__name__, limit_state, "uniform")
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
        tail, doubt, resolved = _LEAST_TAIL, 0.0, True
        while resolved:
            grid = radial_grid(dimension, self.step, tail)
            wanted = self._n_wanted(tally.n, tally.cov)
            if not wanted and self.target_cov is not None and tally.is_degenerate:
                wanted = tally.n
            size = min(
                wanted,
                (self.max_calls - limit_state.n_calls)
                // (len(grid) + _CALLS_FOR_ROOTS),
                max(reservoir.batch_size // len(grid), 1),
                wanted if tally.n else _FIRST_RAYS,
            )
            if size <= 0:
                break
            directions, weights = proposal.sample(size, rng)
            rays = trace(limit_state, directions, grid, g_origin, self.max_calls, rng)
            far.add(weights * rays.mass, size)
            near.add(weights * (1 - rays.mass), size)
            tally = near if near.total < far.total else far
            doubt += float(weights @ rays.doubt) + 2 * tail * size
            resolved = rays.resolved
            point_weights = (weights[:, None] * rays.weights).ravel()
            reservoir.add(rays.U, point_weights, rays.modes, rays.g)
            tail = max(_TAIL_SHARE * tally.p, _LEAST_TAIL)

        if not tally.n:
            return Estimate(
                pf=math.nan,
                interval=(0.0, 1.0),
                coef_of_variation=math.inf,
                n_calls=limit_state.n_calls,
                converged=False,
                method=type(self).__name__,
                message=f"max_calls={self.max_calls} is too few for a single ray.",
                out_of_calls=True,
            )
        p, cov, doubt = max(tally.p, 0.0), tally.cov, doubt / tally.n
        message, shortfall = "", self._shortfall(tally.n, cov)
        if not resolved:
            shortfall = f"max_calls={self.max_calls} stopped the search for roots."
        if p == 0:
            # Any direction that was not drawn could fail all along.
            low, high = 0.0, binomial_interval(0, tally.n)[1] / proposal.uniform_share
        else:
            low, high = log_interval(p, cov, tally.effective_size - 1)
            if tally.is_degenerate:
                message = (
                    f"A few rays carry the estimate: {tally.n} count for only "
                    f"{tally.effective_size:.1f}, so the interval cannot be trusted. "
                    "Raise n_samples, or use ImportanceSampling."
                )
        return self._result(
            limit_state,
            reservoir.collect(tally.n),
            p=p,
            interval=(low - doubt, high + doubt),
            cov=cov,
            flipped=(g_origin <= 0) == (tally is far),
            message=message,
            shortfall=shortfall,
        )
