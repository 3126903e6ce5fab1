"""Sensitivity on a surrogate, which can be sampled afresh and knows its error."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.metrics import pairwise_distances_argmin_min

from .._judge import half_width
from .._typing import Array
from ..exceptions import OneSidedError
from ..inputs import InputModel, Levels, Points, discrete_names, leading_coordinates
from ..methods import (
    Estimate,
    ImportanceSampling,
    MonteCarlo,
    RareSide,
    Sensitivity,
    WeightedSamples,
    copulas_of,
    mass_beyond,
    refine,
    shares_of,
)
from ._first_failure import parts_of, stand, total
from ._limit_state import Place
from ._pool import WarmStart, sample_posterior
from ._precision import Precision
from ._probabilities import Probabilities, in_own_space
from ._probability import ScenarioResult, as_reported
from ._proposal import run_method
from ._surrogate_error import priority_sample
from .events import EventLimitState

_N_SAMPLES, _FINEST_COV = 40_000, 0.01
# Values of modes to keep.
_MOST_VALUES = 4_000_000


class SurrogateSensitivity(Sensitivity):
    """The `Sensitivity` of a fitted solver at a `place`; it repeats its `warnings`.

    With fields, `declared` are the inputs whose leading coordinates the surrogate has.
    Given evidence, scores count from their mean and in their scatter given it. One
    that is given the place's `parts` is for use at once.
    """

    def __init__(
        self,
        probability: Probabilities,
        place: Place,
        warnings: list[str],
        declared: Callable[[InputModel], InputModel],
        parts: list[ScenarioResult] | None = None,
    ) -> None:
        # An active solver refits its surrogate in place.
        surrogate = (
            probability.surrogate if parts else copy.deepcopy(probability.surrogate)
        )
        self._probability = replace(
            probability, surrogate=surrogate, method=None, crashes=None, sampled=()
        )
        self._place, self._warnings = place, warnings
        self._may_flip, scenario = not place.times, place.scenario
        # The parts' sampling errors average out.
        cov = min(0.7 * _FINEST_COV * (len(place.times) or 1) ** 0.5, 0.04)
        self._parts = parts or parts_of(self._probability, place, Precision(cov, cov))
        estimate = replace(total(self._parts), coef_of_variation=0.7 * _FINEST_COV)
        if self._parts[0].scenario is None:
            self._event = self._probability.limit_state(scenario)
        else:
            estimate = replace(estimate, samples=self._with_modes(estimate.pf))
        if estimate.pf > 0.5 and self._may_flip:
            cov = 0.7 * _FINEST_COV * (1 - estimate.pf) / estimate.pf
            estimate = replace(estimate, coef_of_variation=cov)
        super().__init__(estimate)
        self._declared = declared(self._inputs)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (old := state.pop("_limit_state", None)) is not None:
            # Up to db6c00d, there was only the plain scenario.
            parts = old.surrogate, old.runs, old.system, Precision(_FINEST_COV)
            state["_probability"] = probability = Probabilities(
                *parts, [state["_seed"]]
            )
            state["_place"] = Place(old.scenario)
            state["_event"] = probability.limit_state(old.scenario)
        super().__setstate__(state)

    def __str__(self) -> str:
        lines = [f"At {self._place.label}"] * bool(self._place.label)
        lines += ["Given the evidence"] * bool(self._place.scenario.evidence)
        lines += [super().__str__(), *(f"WARNING. {w}" for w in self._warnings)]
        return "\n".join(lines)

    @cached_property
    def _parts(self) -> list[ScenarioResult]:
        return self._assess(self._inputs)

    def _with_modes(self, pf: float) -> WeightedSamples:
        """Return the samples of all parts, with the model's own modes."""
        probability, scenario = self._probability, self._place.scenario
        event, times = probability.limit_state(scenario), self._place.times
        kept = [_kept(part.estimate.samples, not times) for part in self._parts]
        if scenario.evidence and pf > 0.5 and not times:
            safe = self._sample(replace(event, outcome="survival"))
            chance = probability.of_evidence(scenario, probability.precision).reference
            U, weights = _kept(safe, False)
            failing = _kept(self._parts[0].estimate.samples, False)
            kept = [failing, (U, weights / chance.pf)]
        U, weights = map(np.concatenate, zip(*kept, strict=True))
        self._times = np.repeat(range(len(kept)), [len(part) for part, _ in kept])
        m, rng = event.runs.y.shape[1], probability.rng(4)
        rows, chances = priority_sample(weights**0.5, rng, _MOST_VALUES // m)
        U, weights, self._times = U[rows], weights[rows] / chances, self._times[rows]
        if not len(U):
            raise OneSidedError("Sensitivity needs a surrogate that crosses g = 0.")
        X = scenario.inputs.to_physical(U)
        for i, time in enumerate(times):
            X[self._times == i] = event.site(U[self._times == i], time)
        if times:
            # The design point is that of the time at which failure is likeliest.
            time = times[self._times[np.square(U).sum(axis=1).argmin()]]
            scenario = replace(scenario, inputs=scenario.inputs.with_changes(time))
            event = probability.limit_state(scenario).reference
        self._event, system = event, event.failure_system.explicit(m)
        modes = event.surrogate.mean(Points(event.runs.inputs, X=X))
        g = system.combine(modes)
        return WeightedSamples(U, weights, modes, g, scenario.inputs, system.spec)

    def _sample(self, event: EventLimitState, plain: bool = False) -> Any:
        """Return fresh samples that agree with the evidence."""
        kind = MonteCarlo if plain else ImportanceSampling
        method = kind(_N_SAMPLES, random_state=self._probability.key[0])
        return in_own_space(run_method(method, event), event).samples

    @cached_property
    def _given(self) -> tuple[Array, Array]:
        """Samples of the inputs given the evidence, with weights that sum to 1."""
        event = replace(self._event, outcome=None)
        samples = self._sample(event, plain=True)
        samples = samples if samples.weights.sum() > 0.1 else self._sample(event)
        return samples.U, samples.weights / samples.weights.sum()

    def _scores(self, U: Array, near: Array) -> tuple[Array, Array]:
        Z, slopes = super()._scores(U, near)
        if not self._place.scenario.evidence:
            return Z, slopes
        given, weights = super()._scores(self._given[0], near)[0], self._given[1]
        cov = np.atleast_2d(np.cov(given.T, aweights=weights))
        std = np.sqrt(cov.diagonal()) + 1e-12
        Z = (Z - weights @ given) / std
        return Z, Z @ np.linalg.pinv(cov / std / std[:, None], hermitian=True)

    def _chances(self, column: int, table: Levels) -> Array:
        if not self._place.scenario.evidence:
            return table.chances
        U, weights = self._given
        # The samples may miss a rare category, but none is rarer than its failure.
        least = self._side.p * shares_of(
            table, self._side.U[:, column], self._side.weights
        )
        return np.maximum(shares_of(table, U[:, column], weights), least)

    def _rarity(self, U: Array) -> Array:
        known = self._place.scenario.evidence
        return super()._rarity(U) + (self._event.misfits(U)[0] if known else 0.0)

    def _moving(
        self, name: str, score: Callable[[Array], Array], values: Array
    ) -> Array:
        if name in self._place.scenario.renewed and self._place.times:
            # Its value at one time decides only where no other time fails.
            return values * self._fails_once[:, None]
        if not self._place.scenario.evidence:
            return values
        U, weights = self._given
        return values - weights @ score(self._random_columns(U))

    @cached_property
    def _fails_once(self) -> Array:
        U, at = self._side.U, self._times[self._side.rows]
        once, times, rng = np.ones(len(U)), self._place.times, self._probability.rng(5)
        for i in range(len(times)):
            once[at == i] = stand(self._event, U[at == i], times[i + 1 :], rng)
        return once

    def _assess(
        self, inputs: InputModel, threshold: float = 0.0
    ) -> list[ScenarioResult]:
        scenario = replace(self._place.scenario, inputs=inputs, threshold=threshold)
        place = Place(scenario, self._place.times)
        return parts_of(self._probability, place, Precision(_FINEST_COV))

    def _refined(self, start: Array) -> Array:
        # A discrete input has no slope, and keeps its value.
        free = ~np.isin(self._inputs.random_names, discrete_names(self._inputs))
        event, copulas = self._event, copulas_of(self._inputs)

        def whole(V: Array) -> Array:
            U = np.tile(start, (len(V), 1))
            U[:, free] = V
            return U

        def modes(V: Array) -> Array:
            X = self._inputs.to_physical(whole(V))
            return event.surrogate.mean(Points(event.runs.inputs, X=X))

        def besides(V: Array) -> tuple[Array, Array]:
            """Return all that makes a point unlikely or impossible, but its radius."""
            U = whole(V)
            bounds = event.misfits(U)[1] if event.evidence else U[:, :0]
            return self._rarity(U) - np.square(V).sum(axis=1) / 2, bounds

        if not free.any():
            return start
        more = besides if event.evidence or copulas else None
        found = refine(
            modes, start[free], self._system, self._side.flipped, evidence=more
        )
        return whole(found[None])[0]

    def _in_coordinates(self, new: InputModel) -> InputModel:
        leading = leading_coordinates(new)
        return leading[0] if leading else new

    @cached_property
    def _flips(self) -> tuple[Array, Array]:
        """Doubtful points, and each one's part of Pf in each draw of the posterior."""
        event = self._probability.simplest(self._event.scenario).reference
        rng = self._probability.rng(6)
        found = sample_posterior(event, Precision(0.02), rng, WarmStart())
        pf, near = found.estimate.pf, found.error.candidates
        whole = not (self._place.times or self._place.scenario.evidence)
        weights = near.weights * (1.0 if whole else self.pf / (pf or np.inf))
        return event.to_own_space(near.U), (
            event.system.combine(near.draws) <= 0
        ) * weights

    def _model_error(self, score: Callable[[Array], Array]) -> Array:
        (U, flips), to_physical = self._flips, self._random_columns
        error, last = (flips @ score(to_physical(U))).std(axis=0), self._parts[-1]
        if last.own_parts and 0 < last.reference.pf < 1 and not self._place.times:
            # A regressor's bias shows as its distance from the posterior.
            own, other = (
                side.sign * side.p * side.mean(score(to_physical(side.U)))[0]
                for side in (self._side, self._rare_side(last.reference))
            )
            error = np.hypot(error, own - other)
        return error

    def _rare_side(self, estimate: Estimate) -> RareSide:
        assert estimate.samples is not None
        may_flip = self._may_flip and not self._place.scenario.evidence
        return RareSide(estimate, estimate.samples, may_flip)

    def _under(self, new: InputModel) -> Estimate:
        result = total(parts := self._assess(new))
        message = max(part.method_failure for part in parts)
        if cause := self._departure(new, result):
            message = (
                f"The changed inputs leave the region that was learned: {cause}. Fit "
                "a solver on the changed inputs, starting from these runs."
            )
        # The surrogate has seen nothing beyond the old bounds.
        outside = sum(mass_beyond(self._inputs, new, 0.0).values())
        low, high = result.interval or (0.0, 1.0)
        result = replace(
            result, interval=(max(low - outside, 0), min(high + outside, 1))
        )
        notes = tuple(f"Before the change: {text}" for text in self._warnings)
        return replace(as_reported(result, message), samples=None, warnings=notes)

    def _departure(self, new: InputModel, result: Estimate) -> str:
        """Say how the changed inputs leave what the runs have taught, if they do."""
        rare = min(result.pf, 1 - result.pf)
        for name, mass in mass_beyond(self._inputs, new, 0.0).items():
            if mass > 0.01 * rare:
                return f"{name!r} now goes beyond its former bounds"
        if rare == 0:
            return "the surrogate no longer crosses g = 0"
        before = half_width(total(self._parts)) / self._side.p
        if (after := half_width(result) / rare) > max(2 * before, 0.2):
            return f"the interval grows from {before:.0%} to {after:.0%} of Pf"
        side = self._rare_side(result)
        away = side.weights @ self._distance(new, side.U)
        if away > self._side.weights @ self._distance(self._inputs, self._side.U) + 1:
            return f"failure now lies {away:.1f} standard deviations from any run"
        return ""

    def _distance(self, inputs: InputModel, U: Array) -> Array:
        runs = self._probability.runs
        U = Points(runs.inputs, X=inputs.to_physical(U)).U
        return pairwise_distances_argmin_min(U, runs.U)[1]

    def _at(self, threshold: float) -> tuple[float, float, float]:
        estimate = total(parts := self._assess(self._inputs, threshold))
        if any(part.method_failure for part in parts):
            return math.nan, math.nan, math.nan
        return estimate.pf, *(estimate.interval or (0.0, 1.0))


def _kept(samples: WeightedSamples | None, both_sides: bool) -> tuple[Array, Array]:
    """Return the points and weights of the failing samples, or of all."""
    assert samples is not None
    rows = (samples.weights > 0) & ((samples.g <= 0) | both_sides)
    return samples.U[rows], samples.weights[rows]
