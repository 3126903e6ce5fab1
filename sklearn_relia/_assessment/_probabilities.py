"""All that an analysis may ask of one step's surrogate."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._findings import Finding
from .._params import draw_seed
from .._threads import few_threads
from .._typing import Array
from ..inputs import constants_of
from ..learning import Candidates
from ..methods import Estimate, ImportanceSampling, Method, MonteCarlo, WeightedSamples
from ..runs import System
from ..surrogates import Observations, Surrogate
from ._band import Band
from ._limit_state import Place, Scenario, SurrogateLimitState
from ._pool import WarmStart
from ._precision import Precision
from ._probability import (
    ScenarioResult,
    estimate_probability,
    failure_of,
    widened,
    with_sampled,
)
from ._proposal import run_method
from ._scatter import Undeclared, limit_to_shape, with_and_without
from ._span import limit_to_runs
from ._surrogate_error import surrogate_error
from ._unrun import limit_to_levels_run, values_run
from .crashes import Crashes
from .events import (
    Cell,
    EventLimitState,
    event_limit_state,
    evidence_warnings,
    given_evidence,
    without_event,
)

# Two sampling errors add up in a probability given evidence.
_FINER = 1.25
# Below this share of the evidence, failure is taken from it rather than sampled apart.
_SMALL = 0.05
# Evidence with this probability is sampled plainly, at first with this many points.
_LIKELY, _N_TYPICAL = 0.3, 2000


@dataclass(frozen=True, eq=False)
class Probabilities:
    """Gives the probability of any scenario; all share the random numbers of `key`.

    `searched` says that a solver chose some of the runs. `sampled` has the estimates
    from real runs that replace those of some places. `cells` are the columns that only
    repeat a value of a field. Intervals hold Pf with and without `undeclared` scatter.
    """

    surrogate: Surrogate
    runs: Observations
    system: System
    precision: Precision
    key: list[int]
    method: Method | None = None
    crashes: Crashes | None = None
    searched: bool = False
    sampled: tuple[tuple[Place, Estimate], ...] = ()
    cells: Mapping[int, Cell] = field(default_factory=dict)
    undeclared: Undeclared | None = None

    def __call__(
        self,
        scenario: Scenario,
        guess: float | None = None,
        precision: Precision | None = None,
        warm: WarmStart | None = None,
    ) -> ScenarioResult:
        """Return one probability; a `guess` of it and a `warm` start save sampling."""
        precision = precision or self.precision
        result = self._as_learned(scenario, guess, precision, warm)
        if found := self.undeclared:
            parts = found.posterior, found.runs, self.system, precision, self.key
            other = Probabilities(*parts, searched=self.searched)
            result = with_and_without(result, scenario, found, other._as_learned)
        return self.or_sampled(Place(scenario), limit_to_shape(result, self.surrogate))

    def _as_learned(
        self,
        scenario: Scenario,
        guess: float | None = None,
        precision: Precision | None = None,
        warm: WarmStart | None = None,
    ) -> ScenarioResult:
        precision, limit_state = precision or self.precision, self.simplest(scenario)
        if not isinstance(limit_state, EventLimitState):
            return self._estimate(limit_state, precision, self.crashes, warm)
        with few_threads(limit_state.reference is limit_state):
            if scenario.evidence:
                return self._given_evidence(limit_state, precision, guess, warm)
            return self._located(limit_state, precision, warm)

    def or_sampled(self, place: Place, result: ScenarioResult) -> ScenarioResult:
        """Return a place's result, with the estimate from real runs if it has one."""
        found = [estimate for each, estimate in self.sampled if each == place]
        return with_sampled(result, found[0]) if found else result

    def of_evidence(self, scenario: Scenario, precision: Precision) -> ScenarioResult:
        """Return the probability of the evidence alone, which scenarios often share."""
        inputs, constants = scenario.inputs, constants_of(scenario.inputs)
        random = [j for j, name in enumerate(inputs.names) if name not in constants]
        seen = [
            constants | dict(o.at or {}) for o in scenario.evidence if o.input is None
        ]
        key = inputs.mean[random].tolist(), inputs.std[random].tolist(), seen
        # Later scenarios may ask for a little more.
        cov, known = self._evidence.get(repr(key), (np.inf, None))
        if known is None or cov > 1.5 * precision.finest_cov:
            whole = self.limit_state(replace(scenario, survived=None))
            known = self._of_evidence(replace(whole, outcome=None), precision)
            self._evidence[repr(key)] = precision.finest_cov, known
        return known

    def values_run(self, name: str) -> Array | None:
        """Return the values of an input at which runs have shown g; None for all."""
        if name in self.surrogate.posterior_.cheap_inputs:
            return None
        rough = bool(self.surrogate.posterior_.findings_)
        g = self.system.combine(self.runs.y)
        return values_run(self.runs, g, rough, self.crashes, name)

    def rng(self, stream: int | None = None) -> np.random.Generator:
        """Return a new generator of this step's random numbers."""
        return np.random.default_rng(self.key + ([] if stream is None else [0, stream]))

    def simplest(self, scenario: Scenario) -> SurrogateLimitState:
        """Return a scenario's limit state; the model's own, if it is the runs'."""
        if scenario != Scenario(self.runs.inputs or scenario.inputs):
            return self.limit_state(scenario)
        system = self.system.explicit(self.runs.y.shape[1])
        return SurrogateLimitState(self.surrogate, self.runs, system, scenario)

    def limit_state(self, scenario: Scenario) -> EventLimitState:
        """Return a scenario's limit state, as an event."""
        return event_limit_state(
            self.surrogate, self.runs, self.system, scenario, self.cells
        )

    def samples(self, scenario: Scenario) -> WeightedSamples:
        """Return a quick sample of the inputs given the evidence, dense at failure."""
        limit_state = self.limit_state(scenario)
        method = ImportanceSampling(3000, random_state=draw_seed(self.rng()))
        samples = in_own_space(run_method(method, limit_state), limit_state).samples
        assert samples is not None
        if not scenario.evidence:
            return samples
        total = self.of_evidence(scenario, Precision(0.02)).reference.pf
        return replace(samples, weights=samples.weights / (total or 1.0))

    def evidence_warnings(self, result: ScenarioResult) -> list[Finding]:
        """Name the evidence that the model finds nearly impossible."""
        if result.scenario is None or result.evidence is None:
            return []
        limit_state = self.limit_state(result.scenario).reference
        return evidence_warnings(limit_state, result.evidence.pf, self.rng(1))

    @cached_property
    def _evidence(self) -> dict[str, tuple[float, Any]]:
        return {}

    def _given_evidence(
        self,
        limit_state: EventLimitState,
        precision: Precision,
        guess: float | None,
        warm: WarmStart | None,
    ) -> ScenarioResult:
        rare = 1e-3 if guess is None else min(guess, 1 - guess)
        for _ in range(2):
            cov = precision.finest(rare) / (1.0 if rare < _SMALL else _FINER)
            finer = precision._replace(finest_cov=cov, beta_tol=None)
            whole = self.of_evidence(limit_state.scenario, Precision(cov / 2))
            event = self._located(limit_state, finer, warm)
            if event.reference.pf < _SMALL * whole.reference.pf:
                rest = without_event(whole, event)
            else:
                other = replace(limit_state, outcome="survival")
                rest = self._located(other, finer)
            result = given_evidence(event, rest, limit_state, self.rng())
            guess = result.reference.pf
            if precision.finest(rare := min(guess, 1 - guess)) >= cov / 1.15:
                break
        return limit_to_levels_run(result, (event, rest), self.runs, self.values_run)

    def _of_evidence(
        self, evidence: EventLimitState, precision: Precision
    ) -> ScenarioResult:
        posterior, rng, cov = evidence.reference, self.rng(), precision.finest_cov
        U = rng.standard_normal((_N_TYPICAL, evidence.inputs.dimension))
        share = np.mean(evidence.system.combine(posterior.evaluate_standard(U)) <= 0)
        learned = any(evidence.observed_columns)
        if learned and (share < _LIKELY or posterior is not evidence or self.method):
            return self._located(evidence, precision)
        # Likely evidence needs no search, and that of inputs owes nothing to the runs.
        method: Method = ImportanceSampling(target_cov=cov, random_state=draw_seed(rng))
        if share >= _LIKELY:
            n = max(int((1 - share) / share / cov**2), _N_TYPICAL)
            method = MonteCarlo(n, target_cov=None, random_state=draw_seed(rng))
        found, weights = run_method(method, posterior), np.full(len(U), 1 / len(U))
        error = surrogate_error(
            posterior, Band.at(posterior, U, weights), found.pf, rng
        )
        found = widened(found, error)
        result = ScenarioResult(
            found, found, error.candidates, error.size, failure_of(found)
        )
        return self._in_runs(result, evidence)

    def _estimate(
        self,
        limit_state: SurrogateLimitState,
        precision: Precision,
        crashes: Crashes | None,
        warm: WarmStart | None = None,
    ) -> ScenarioResult:
        result = estimate_probability(
            limit_state, precision, self.rng(), self.method, crashes, warm
        )
        return limit_to_runs(result, limit_state, self.searched)

    def _located(
        self,
        limit_state: EventLimitState,
        precision: Precision,
        warm: WarmStart | None = None,
    ) -> ScenarioResult:
        """Return a result whose candidates are points at which g can be run."""
        crashes = self.crashes if limit_state.outcome == "failure" else None
        return self._in_runs(
            self._estimate(limit_state, precision, crashes, warm), limit_state
        )

    def _in_runs(
        self, result: ScenarioResult, limit_state: EventLimitState
    ) -> ScenarioResult:
        near, scenario = result.candidates, limit_state.scenario
        U, columns = limit_state.reference.locate(near.U)
        return replace(
            result,
            estimate=in_own_space(result.estimate, limit_state),
            reference=in_own_space(result.reference, limit_state),
            candidates=Candidates(U, near.weights, near.doubt, columns, np.empty(0)),
            scenario=scenario,
        )


def in_own_space(estimate: Estimate, limit_state: EventLimitState) -> Estimate:
    """Keep the samples that agree with the evidence, as points of the inputs."""
    if (samples := estimate.samples) is None:
        return estimate
    rows = np.flatnonzero((samples.modes[:, 1:] <= 0).all(axis=1))
    U, g = limit_state.to_own_space(samples.U[rows]), samples.modes[rows, 0]
    kept = WeightedSamples(
        U, samples.weights[rows], g[:, None], g, limit_state.scenario.inputs
    )
    return replace(estimate, samples=kept)
