"""The lower of several betas, from new samples at each step of a study."""

from sklearn.base import clone

from .._params import draw_seed, make_rng, seeds_of
from .._typing import LimitStateFunction, SystemSpec, override
from ..inputs import InputModel
from ..methods import Estimate, LowestBeta


class RedrawnLowestBeta(LowestBeta):
    """A `LowestBeta` whose seed moves on with the runs that a surrogate has learned.

    It keeps no count of its own, so a resumed study draws the same samples.
    """

    @override
    def estimate(
        self,
        limit_state: LimitStateFunction,
        inputs: InputModel,
        system: SystemSpec = None,
    ) -> Estimate:
        self._validate_params()
        n_runs = len(getattr(limit_state, "runs", ()))
        method = clone(LowestBeta(self.methods, random_state=self.random_state))
        # A solver has seeded the members too, and their own seeds would win.
        seeds = {
            name: draw_seed(make_rng(seed)) + n_runs
            for name, seed in seeds_of(method).items()
        }
        return method.set_params(**seeds).estimate(limit_state, inputs, system)
