"""Population Monte Carlo."""

from typing import Any

import numpy as np
from scipy.special import log_ndtr, softmax

from ...._params import FRACTION, POSITIVE, at_least, draw_seed, make_rng
from ...._typing import Array, Seed
from ....exceptions import InputError, LimitStateError
from ....runs import LimitState
from ..._base import Sampler
from ..._estimate import Estimate
from ..._intervals import binomial_interval, log_interval, on_rare_side
from ..._samples import Reservoir
from .._tally import Tally, degenerate_weights
from .._tuning import PROPOSAL
from ._mixture import Gaussian, Mixture
from ._proposal import around

_PILOT_SIZE = 100
_REACH = 9.0  # no proposal's mean goes further along any axis


class PopulationMonteCarlo(Sampler):
    """Importance sampling from a population of normal densities that seek failure.

    Each iteration draws equally from `n_proposals` unit normals in standard normal
    space, and weights the points by the target density over that of the whole
    mixture. Each proposal resamples its own points and moves to their mean, so
    separate failure regions keep their own proposals.

    Parameters
    ----------
    n_samples : int, default=10_000
        The size of each iteration and of the final sample; with `target_cov`, the
        least size of the final sample. At least twice `n_proposals`.
    n_proposals : int, default=50
        The number of normal densities.
    failure_share : float, default=0.5
        Stop moving them once more than this share of an iteration fails.
    max_iter : int, default=10
        The most iterations. A narrow region never reaches `failure_share`; the
        estimate is unbiased all the same, and is judged by its weights.
    start_std : float, default=1.0
        The scatter of the first means around the origin.
    use_std : bool, default=False
        Aim at the input density times ``Phi(-mean / std)`` of a surrogate, in place
        of the indicator of failure. The limit state must offer
        ``predict(X, return_std=True)``, as it does inside a solver. Pf is still that
        of the surrogate's mean.
    defensive : bool, default=True
        Draw 12 % of the final sample from the input density and from a shell around
        the origin. This bounds the weights, and looks for regions that were missed.
    target_cov : float, default=None
        Go on sampling until the coefficient of variation of Pf (of 1 - Pf, if that
        is smaller) is at most this.
    max_calls : int, default=10_000_000
        A hard cap on all calls. If it ends the sampling, the result is not converged.
    random_state : int, Generator or RandomState, default=None
        Pass an int for equal results across calls.

    Notes
    -----
    After Teng et al. (2026), "Efficient Structural Reliability Analysis via Adaptive
    Hidden Neuron Screening in Extreme Learning Machines", sections 3.2 and 3.4,
    whose settings are ``use_std=True, defensive=False``. Their step 10 repeats the
    resampling here, and their Eq. 13 has the square on the sampling density restored.

    The paper leaves the first means open; they are normal here. A proposal with no
    weight at all moves to the mean of its lowest twentieth of g. Pf comes from a
    fresh sample, since the one that passed `failure_share` was selected for failing
    often. A hundred first calls tell which side of g = 0 is the rarer.

    The weights degenerate from some 20 inputs, and the result then says so.

    Examples
    --------
    >>> from sklearn_relia.inputs import InputModel, normal
    >>> from sklearn_relia.methods import PopulationMonteCarlo
    >>> inputs = InputModel({"r": normal(mean=30, std=3), "s": normal(mean=10, std=4)})
    >>> method = PopulationMonteCarlo(random_state=0)
    >>> round(method.estimate(lambda r, s: r - s, inputs).beta, 1)
    4.0
    """

    _parameter_constraints: dict[str, list[Any]] = {
        **Sampler._parameter_constraints,
        "n_proposals": [at_least(1)],
        "failure_share": [FRACTION],
        "max_iter": [at_least(1)],
        "start_std": [POSITIVE],
        "use_std": ["boolean"],
        "defensive": ["boolean"],
    }

    def __init__(
        self,
        n_samples: int = 10_000,
        *,
        n_proposals: int = 50,
        failure_share: float = 0.5,
        max_iter: int = 10,
        start_std: float = 1.0,
        use_std: bool = False,
        defensive: bool = True,
        target_cov: float | None = None,
        max_calls: int = 10_000_000,
        random_state: Seed = None,
    ) -> None:
        self.n_samples = n_samples
        self.n_proposals = n_proposals
        self.failure_share = failure_share
        self.max_iter = max_iter
        self.start_std = start_std
        self.use_std = use_std
        self.defensive = defensive
        self.target_cov = target_cov
        self.max_calls = max_calls
        self.random_state = random_state

    def _estimate(self, limit_state: LimitState) -> Estimate:
        if self.n_samples < 2 * self.n_proposals:
            raise InputError(
                f"n_samples={self.n_samples} must be at least twice "
                f"n_proposals={self.n_proposals}."
            )
        if self.use_std and not hasattr(limit_state.function, "predict"):
            raise InputError(
                "use_std=True needs a limit state with predict(X, return_std=True), "
                "such as a solver's surrogate. Use use_std=False on a plain function."
            )
        rng = make_rng(self.random_state)
        shape = min(_PILOT_SIZE, self.max_calls // 2), limit_state.inputs.dimension
        pilot = limit_state.standard(rng.standard_normal(shape)) if shape[0] else None
        flipped = pilot is not None and bool(np.mean(pilot <= 0) > 0.5)
        # With a stream of its own, the search does not shift the final sample: one seed
        # then gives like limit states like sampling errors.
        means, capped = self._adapt(limit_state, flipped, make_rng(draw_seed(rng)))
        return self._sample(limit_state, means, flipped, capped, rng)

    def _adapt(
        self, limit_state: LimitState, flipped: bool, rng: np.random.Generator
    ) -> tuple[Array, bool]:
        """Return the proposals' means, and whether `max_calls` cut their search."""
        count, dimension = self.n_proposals, limit_state.inputs.dimension
        each = self.n_samples // count
        means = self.start_std * rng.standard_normal((count, dimension))
        # How many numbers a multinomial draw takes depends on its weights.
        resampling = make_rng(draw_seed(rng))
        for iteration in range(self.max_iter):
            if limit_state.n_calls + count * each + self.n_samples > self.max_calls:
                return means, True
            clouds = means[:, None] + rng.standard_normal((count, each, dimension))
            U = clouds.reshape(-1, dimension)
            g, log_weights = self._classify(limit_state, U, flipped)
            if iteration and on_rare_side(g, flipped).mean() > self.failure_share:
                break
            alive = log_weights > -np.inf
            log_weights[alive] += np.log(_unit_normals(means).weights(U[alive]))
            log_weights = log_weights.reshape(count, each)

            lost = ~alive.reshape(count, each).any(axis=1)
            depth = (-g if flipped else g).reshape(count, each)[lost]
            level = np.sort(depth, axis=1)[:, each // 20, None]
            log_weights[lost] = np.where(depth <= level, 0.0, -np.inf)

            copies = resampling.multinomial(each, softmax(log_weights, axis=1))
            means = np.einsum("ij,ijk->ik", copies / each, clouds).clip(-_REACH, _REACH)
        return means, False

    def _classify(
        self, limit_state: LimitState, U: Array, flipped: bool
    ) -> tuple[Array, Array]:
        """Return g, and the log of each point's chance to lie on the rare side."""
        if not self.use_std:
            g = limit_state.standard(U)
            return g, np.where(on_rare_side(g, flipped), 0.0, -np.inf)
        surrogate: Any = limit_state.function
        limit_state.n_calls += len(U)
        both = surrogate.predict(limit_state.inputs.to_physical(U), return_std=True)
        mean, std = (np.asarray(a, dtype=float).reshape(len(U), -1) for a in both)
        if np.isnan(mean).any() or not (std >= 0).all():
            raise LimitStateError("predict returned NaN, or a negative std.")
        limit_state.system.check(mean.shape[1])
        certain = np.where(mean <= 0, -np.inf, np.inf)
        with np.errstate(over="ignore"):
            scores = np.divide(mean, std, out=certain, where=std > 0)
        score = limit_state.system.combine(scores)
        return limit_state.system.combine(mean), log_ndtr(score if flipped else -score)

    def _sample(
        self,
        limit_state: LimitState,
        means: Array,
        flipped: bool,
        capped: bool,
        rng: np.random.Generator,
    ) -> Estimate:
        dimension = limit_state.inputs.dimension
        proposal = around(means) if self.defensive else _unit_normals(means)
        tally, reservoir = Tally(), Reservoir(dimension, rng)
        while size := min(
            self._n_wanted(tally.n, tally.cov),
            self.max_calls - limit_state.n_calls,
            reservoir.batch_size,
        ):
            U = proposal.sample(size, rng)
            modes = limit_state.modes_standard(U)
            g, weights = limit_state.system.combine(modes), proposal.weights(U)
            reservoir.add(U, weights, modes, g)
            tally.add(weights[on_rare_side(g, flipped)], size)

        n, total, cov = tally.n, tally.total, tally.cov
        effective = tally.effective_size if n > 1 else 0.0
        message, shortfall = "", self._shortfall(n, cov)
        if capped and not shortfall:
            shortfall = f"max_calls={self.max_calls} stopped the search."
        if not effective:
            # Only the share drawn from the input density bounds the weights.
            bound = binomial_interval(0, n)[1] / PROPOSAL.standard
            interval = (0.0, bound if self.defensive and not total else 1.0)
        else:
            interval = log_interval(tally.p, cov, effective - 1)
        if total and tally.is_degenerate:
            advice = "Raise n_samples or max_iter, or use SubsetSimulation."
            message = degenerate_weights(n, effective, advice)
        return self._result(
            limit_state,
            reservoir.collect(n),
            p=tally.p,
            interval=interval,
            cov=cov,
            flipped=flipped,
            message=message,
            shortfall=shortfall,
        )


def _unit_normals(means: Array) -> Mixture:
    return Mixture([(1.0, Gaussian(mean)) for mean in means])
