"""Subset simulation."""

import math
from typing import Any

import numpy as np

from ..._params import FRACTION, at_least, make_rng
from ..._typing import Array, Seed
from ...runs import LimitState
from .._base import Sampler
from .._estimate import Estimate
from .._intervals import binomial_interval, log_interval
from .._samples import Reservoir
from ._by_category import explore_inputs
from ._subset_engine import Exploration
from ._tuning import SAMPLING


class SubsetSimulation(Sampler):
    """Subset simulation: a rare event as a chain of frequent ones.

    Each level keeps the lowest values of g of the level before, and grows Markov
    chains from them. The cost rises with the logarithm of 1 / Pf, and hardly with
    the dimension. The interval comes from grouping the failed samples by their
    ancestor in the first level, so it includes the correlation within chains and
    between levels.

    Parameters
    ----------
    n_samples : int, default=10_000
        Samples in each level.
    level_probability : float, default=0.1
        The share of a level that seeds the next one.
    max_levels : int, default=15
        The most levels in a run, the first included.
    target_cov : float, default=None
        Add independent runs until the coefficient of variation of Pf (of 1 - Pf, if
        that is smaller) is at most this.
    max_calls : int, default=10_000_000
        A hard cap on calls. If it ends the sampling, the result is not converged.
    random_state : int, Generator or RandomState, default=None
        Pass an int for equal results across calls.

    Examples
    --------
    >>> from sklearn_relia.inputs import InputModel, normal
    >>> from sklearn_relia.methods import SubsetSimulation
    >>> inputs = InputModel({"r": normal(mean=35, std=3), "s": normal(mean=10, std=4)})
    >>> method = SubsetSimulation(target_cov=0.05, random_state=0)
    >>> round(method.estimate(lambda r, s: r - s, inputs).beta, 1)
    5.0
    """

    _parameter_constraints: dict[str, list[Any]] = {
        **Sampler._parameter_constraints,
        "level_probability": [FRACTION],
        "max_levels": [at_least(1)],
    }

    def __init__(
        self,
        n_samples: int = 10_000,
        *,
        level_probability: float = 0.1,
        max_levels: int = 15,
        target_cov: float | None = None,
        max_calls: int = 10_000_000,
        random_state: Seed = None,
    ) -> None:
        self.n_samples = n_samples
        self.level_probability = level_probability
        self.max_levels = max_levels
        self.target_cov = target_cov
        self.max_calls = max_calls
        self.random_state = random_state

    def _estimate(self, limit_state: LimitState) -> Estimate:
        if self.n_samples * self.level_probability < 2:
            raise ValueError(
                f"n_samples={self.n_samples} and level_probability="
                f"{self.level_probability} leave fewer than 2 chains in a level."
            )
        rng = make_rng(self.random_state)
        dimension = limit_state.inputs.dimension
        reservoir = Reservoir(dimension, rng)
        largest = max(self.n_samples, min(300_000 // dimension, 50_000))
        families = np.empty(0)
        n, size, flipped = 0, min(self.n_samples, self.max_calls), None
        while True:
            run = explore_inputs(
                limit_state.modes_standard,
                limit_state.inputs,
                size,
                rng,
                self.level_probability,
                self.max_levels,
                system=limit_state.system,
                max_calls=self.max_calls - limit_state.n_calls,
                flipped=flipped,
            )
            n, flipped = n + size, run.flipped
            reservoir.add(run.U, run.weights * size, run.modes, run.g)
            families = np.concatenate([families, run.families * size])
            p, cov, interval, n_families = _statistics(families, n)
            if p == 0:
                interval = (0.0, min(run.bound, 1.0))
            elif limit_state.n_calls == n:  # one level is plain Monte Carlo
                interval = binomial_interval(len(families), n)

            wanted = self._n_wanted(n, cov)
            # Leave room for one level more than the last run took.
            room = (self.max_calls - limit_state.n_calls) // (run.n_levels + 1)
            size = min(max(wanted, self.n_samples), largest, room)
            # Small runs are biased, by a term of order 1 / size.
            if not (run.reached and wanted and size >= min(self.n_samples, 1_000)):
                break

        message, shortfall = self._unreached(run), self._shortfall(n, cov) * run.reached
        if run.stop == "max_calls" and message:
            message, shortfall = "", message
        if not message + shortfall and n_families < SAMPLING.min_families:
            message = (
                f"The estimate rests on about {n_families:.1f} independent families of "
                "chains, too few for a sound interval. Raise n_samples."
            )
        return self._result(
            limit_state,
            reservoir.collect(n),
            p=p,
            interval=interval,
            cov=cov,
            flipped=run.flipped,
            message=message,
            shortfall=shortfall,
        )

    def _unreached(self, run: Exploration) -> str:
        if run.reached:
            return ""
        cause = {
            "max_levels": f"max_levels={self.max_levels} was hit",
            "max_calls": f"max_calls={self.max_calls} was hit",
            "stalled": "The chains stopped moving",
        }[run.stop]
        return f"{cause} before the levels came down to g = 0."


def _statistics(
    families: Array, n: int
) -> tuple[float, float, tuple[float, float], float]:
    """Return p, its coefficient of variation, its interval, and the effective families.

    The families of the `n` first-level samples are close to independent (Chan and
    Lai, 2013). The degrees of freedom are Satterthwaite's.
    """
    if not len(families):
        return 0.0, math.inf, (0.0, 1.0), 0.0
    p = float(families.sum()) / n
    squares = np.square(families / families.sum())
    concentration = float(squares.sum())
    cov = math.sqrt(max(concentration - 1 / n, 0.0))
    dof = concentration**2 / np.square(squares).sum()
    return p, cov, log_interval(p, cov, dof), 1 / concentration
