"""All that an analysis may ask of one step's surrogate."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._params import draw_seed
from .._threads import few_threads
from .._typing import Array
from ..learning import Candidates
from ..methods import Estimate, ImportanceSampling, Method, WeightedSamples
from ..runs import System
from ..surrogates import Observations, Surrogate
from ._event import EventLimitState, event_limit_state
from ._evidence import evidence_warnings, given_evidence
from ._limit_state import Scenario, SurrogateLimitState
from ._probability import Precision, ScenarioResult, estimate_probability, run_method
from ._span import limit_to_runs
from ._unrun import limit_to_levels_run, values_run
from .crashes import Crashes

# Two sampling errors add up in a probability given evidence.
_FINER = 1.25


@dataclass(frozen=True, eq=False)
class Probabilities:
    """Gives the probability of any scenario; all share the random numbers of `key`.

    `searched` says that a solver chose some of the runs. `sampled` may replace the
    result of the plain scenario by one from real runs.
    """

    surrogate: Surrogate
    runs: Observations
    system: System
    precision: Precision
    key: list[int]
    method: Method | None = None
    crashes: Crashes | None = None
    searched: bool = False
    sampled: Callable[[ScenarioResult], ScenarioResult] | None = None

    def __call__(
        self,
        scenario: Scenario,
        guess: float | None = None,
        precision: Precision | None = None,
    ) -> ScenarioResult:
        """Return one probability; a `guess` of it saves some sampling."""
        precision, guess = precision or self.precision, None if self.crashes else guess
        if scenario == Scenario(self.runs.inputs or scenario.inputs):
            system = self.system.explicit(self.runs.y.shape[1])
            plain = SurrogateLimitState(self.surrogate, self.runs, system, scenario)
            result = self._estimate(plain, precision, guess, self.crashes)
            return self.sampled(result) if self.sampled else result
        limit_state = self.limit_state(scenario)
        with few_threads(limit_state.reference is limit_state):
            if not scenario.evidence:
                return self._located(limit_state, precision, guess)
            rare = 1e-3 if guess is None else min(guess, 1 - guess)
            for _ in range(2):
                cov = precision.finest(rare) / _FINER
                finer = Precision(cov, precision.roughest_cov)
                event, rest = (
                    self._located(replace(limit_state, opposite=opposite), finer, None)
                    for opposite in (False, True)
                )
                result = given_evidence(event, rest, limit_state, precision, self.rng())
                rare = min(result.reference.pf, 1 - result.reference.pf)
                if precision.finest(rare) >= cov:
                    break
        return limit_to_levels_run(result, (event, rest), self.runs, self.values_run)

    def values_run(self, name: str) -> Array:
        """Return the values of an input at which runs have shown g."""
        rough = bool(self.surrogate.posterior_.findings_)
        g = self.system.combine(self.runs.y)
        return values_run(self.runs, g, rough, self.crashes, name)

    def rng(self, stream: int | None = None) -> np.random.Generator:
        """Return a new generator of this step's random numbers."""
        return np.random.default_rng(self.key + ([] if stream is None else [0, stream]))

    def limit_state(self, scenario: Scenario) -> EventLimitState:
        """Return a scenario's limit state on the surrogate."""
        surrogate = self.surrogate
        # Where runs crash may depend on any mode.
        if scenario.mode is not None and self.crashes is None:
            observed = [
                item.output for item in scenario.evidence if item.output is not None
            ]
            surrogate = surrogate.for_columns([scenario.mode, *observed])
        return event_limit_state(surrogate, self.runs, self.system, scenario)

    def samples(self, scenario: Scenario) -> WeightedSamples:
        """Return a quick sample of the inputs given the evidence, dense at failure."""
        limit_state = self.limit_state(scenario)
        method = ImportanceSampling(3000, random_state=draw_seed(self.rng()))
        event = run_method(method, limit_state)
        samples = _in_own_space(event, scenario).samples
        assert samples is not None
        if not scenario.evidence:
            return samples
        total = event.pf + run_method(method, replace(limit_state, opposite=True)).pf
        return replace(samples, weights=samples.weights / (total or 1.0))

    def evidence_warnings(self, result: ScenarioResult) -> list[str]:
        """Name the evidence that the model finds nearly impossible."""
        if result.scenario is None or result.evidence is None:
            return []
        limit_state = self.limit_state(result.scenario).reference
        return evidence_warnings(limit_state, result.evidence.pf, self.rng(1))

    def _estimate(
        self,
        limit_state: SurrogateLimitState,
        precision: Precision,
        guess: float | None,
        crashes: Crashes | None,
    ) -> ScenarioResult:
        floors = not limit_state.scenario.evidence
        result = estimate_probability(
            limit_state, precision, self.rng(), self.method, crashes, guess, floors
        )
        return limit_to_runs(result, limit_state, self.searched)

    def _located(
        self, limit_state: EventLimitState, precision: Precision, guess: float | None
    ) -> ScenarioResult:
        """Return a result whose candidates are points at which g can be run."""
        crashes = None if limit_state.opposite else self.crashes
        result = self._estimate(limit_state, precision, guess, crashes)
        near, scenario = result.candidates, limit_state.scenario
        U, columns = limit_state.reference.locate(near.U)
        return replace(
            result,
            estimate=_in_own_space(result.estimate, scenario),
            reference=_in_own_space(result.reference, scenario),
            candidates=Candidates(U, near.weights, near.doubt, columns, np.empty(0)),
            scenario=scenario,
        )


def _in_own_space(estimate: Estimate, scenario: Scenario) -> Estimate:
    """Keep the samples that agree with the evidence, as points of the inputs."""
    if (samples := estimate.samples) is None:
        return estimate
    rows = np.flatnonzero((samples.modes[:, 1:] <= 0).all(axis=1))
    U, g = samples.U[rows, : scenario.inputs.dimension], samples.modes[rows, 0]
    kept = WeightedSamples(U, samples.weights[rows], g[:, None], g, scenario.inputs)
    return replace(estimate, samples=kept)
