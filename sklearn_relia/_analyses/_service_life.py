"""The question of Pf at each time, up to it, and in it given survival.

Failure up to a time is the union of the disjoint events "fails first at time i". Each
is sampled as "fails at i, and stood at i - 1", which also finds the thin slice of new
failures when little is renewed. Its samples then go through all earlier times.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._assessment import (
    Probabilities,
    Scenario,
    ScenarioResult,
    as_reported,
    largest_error,
    priority_sample,
    relative_tol,
)
from .._typing import Array, override
from ..inputs import Evidence, InputModel, ParametricInputs
from ..methods import Estimate
from ._analysis import Analysis, Assessment
from ._goal import Step, beta_error, interpolated, unfinished, without_samples
from ._messages import fitted_inputs
from ._spacing import Spacing, bounded_if_far, without_rows

_N_GUIDING = 3
# The samples that go through the earlier times, while Pf is rough and once it is not.
_FEW_HISTORIES, _N_HISTORIES = 400, 6000
# New failures below this share of the average hardly add to the total, and may be nil.
_LEAST_SHARE = 0.2


@dataclass(frozen=True)
class Life:
    """For each of the `times`: Pf at it, up to it, and at it given survival so far."""

    time: str
    times: tuple[float, ...]
    renewed: tuple[str, ...]
    at_time: tuple[Estimate, ...]
    cumulative: tuple[Estimate, ...]
    annual: tuple[Estimate, ...]

    @property
    def estimates(self) -> tuple[Estimate, ...]:
        """Those by which a target is judged."""
        return self.cumulative


@dataclass(frozen=True)
class LifeAnalysis(Analysis[Life]):
    """All three within `beta_tol`, at each of the `times` of the only parameter."""

    inputs: ParametricInputs
    times: tuple[float, ...]
    renewed: tuple[str, ...]
    beta_tol: float
    evidence: Evidence = ()

    @property
    @override
    def key(self) -> str:
        return repr(
            ("life", self._time, self.times, self.renewed, self.beta_tol, self.evidence)
        )

    @property
    def _time(self) -> str:
        return self.inputs.parameters[0].name

    @cached_property
    def _models(self) -> dict[int, InputModel]:
        return {}

    def _scenario(self, i: int) -> Scenario:
        if i not in self._models:
            self._models[i] = self.inputs.at({self._time: self.times[i]})
        return Scenario(self._models[i], evidence=self.evidence, renewed=self.renewed)

    @override
    def assess(
        self, probability: Probabilities, start: Any, thorough: bool
    ) -> Assessment[Life]:
        step, n = Step(probability, self.beta_tol, start), len(self.times)
        guiding = step.rows(self.times, _N_GUIDING)
        rows = list(range(n)) if thorough else guiding
        tol, first = step.start.get("tol", 1.0), {}
        spacing = Spacing(probability, self.inputs, self.times)
        for i in (visited := spacing.next_unrun(rows)):
            result = step.compute(("at", i), self._scenario(i))
            step.judge(("at", i), spacing.limited(result, i))
        for i in rows:
            result = step.compute(("at", i), self._scenario(i), 1.0 if i else tol)
            result = spacing.limited(result, i)
            step.judge(("at", i), result if i in guiding else without_samples(result))
            if i:
                before = {self._time: self.times[i - 1]}
                scenario = replace(self._scenario(i), survived=before)
                result = step.compute(("first", i), scenario, tol)
                result = self._stood_before(
                    probability, result, i, step.results["at", i]
                )
                result = spacing.limited(result, i)
            first[i] = result if i in guiding else without_samples(result)

        # The errors of the first failures add up, and the total's beta is the lowest.
        new = np.interp(range(n), rows, [first[i].reference.pf for i in rows])
        totals = np.minimum(np.cumsum(new), 1.0)
        tol = 0.97 * relative_tol(self.beta_tol, min(totals[-1], 0.5))
        for i in rows:
            goal = tol * max(new[i], _LEAST_SHARE * totals[i] / (i + 1))
            step.judge(
                ("first", i), first[i], goal if 0 < totals[i] <= 0.5 or i else None
            )

        life = self._life(step, rows, False)
        message = unfinished(len(rows), n, "times")
        if worst := step.worst():
            kind = "Pf" if worst[0] == "at" else "first failure"
            place = f"For the {kind} at {self._time} = {self.times[worst[1]]:g}"
            message = f"{place}: {step.row(worst).message} {message}".strip()
        for time, total in zip(self.times, life.cumulative, strict=True):
            if total.message and not message:
                message = f"Up to {self._time} = {time:g}: {total.message}"
        shared = step.shared(
            [("at", i) for i in guiding], "every beta is within beta_tol"
        )
        shared["warnings"] += tuple(fitted_inputs(self.inputs.inputs))
        following, prior = without_rows(step.following(), visited), None
        following["start"]["tol"] = tol
        if self.evidence and thorough:
            prior = replace(self, evidence=()).assess(probability, None, True).result
        return Assessment(
            life,
            message=message,
            reference=self._life(step, rows, True) if step.has_reference else None,
            complete=thorough or (len(rows) == n and not self.evidence),
            prior=prior,
            evidence=tuple(filter(None, [step.results["at", 0].evidence])),
            **shared,
            **following,
        )

    def _stood_before(
        self,
        probability: Probabilities,
        result: ScenarioResult,
        i: int,
        at: ScenarioResult,
    ) -> ScenarioResult:
        """Keep the share of "fails at i, stood at i - 1" that stood at all before."""
        samples, pf = result.reference.samples, result.reference.pf
        if i < 2 or samples is None or not np.any(failing := samples.g <= 0):
            return result
        rng = probability.rng(2)
        exact = largest_error(result.reference) < 0.3 * pf
        size = _N_HISTORIES if exact else _FEW_HISTORIES
        rows, chance = priority_sample(samples.weights[failing], rng, size)
        U, weights = samples.U[failing][rows], samples.weights[failing][rows] / chance
        weights /= weights.sum()
        limit_state = probability.limit_state(self._scenario(i)).reference
        standing = np.arange(len(U))
        for time in self.times[i - 2 :: -1]:
            if len(standing):
                stands = limit_state.stands(U[standing], {self._time: time}, rng)
                standing = standing[stands]
        stood = np.isin(np.arange(len(U)), standing)
        share = float(weights @ stood)
        error = (
            1.96 * np.linalg.norm(weights * (stood - share))
            if stood.any()
            else 3 / len(U)
        )
        # An error of g at the earlier times moves that share as it moves their Pf.
        moved = share * (1 - share) * at.surrogate_error / max(at.reference.pf, pf)
        error = float(np.hypot(error, min(moved, 1.0)))

        def scaled(estimate: Estimate) -> Estimate:
            pf, (low, high) = estimate.pf, estimate.interval or (0.0, 1.0)
            below, above = np.hypot(share * np.array([pf - low, high - pf]), error * pf)
            interval = max(pf * share - below, 0.0), min(pf * share + above, high)
            return replace(estimate, pf=pf * share, interval=interval)

        return replace(
            result,
            estimate=scaled(result.estimate),
            reference=scaled(result.reference),
            surrogate_error=result.surrogate_error * share + moved * pf,
        )

    def _life(self, step: Step, rows: list[int], reference: bool) -> Life:
        at_time, first = (
            interpolated({i: step.row((kind, i), reference) for i in rows}, self.times)
            for kind in ("at", "first")
        )
        at, new = _table(at_time), _table(first)
        between = ~np.isin(range(len(new)), rows)
        new[between, 1], new[between, 2] = 0.0, at[between, 2]
        for i in rows[1:]:
            # A crash is known to be new only since the time before.
            if crashes := step.results["first", i].crashes:
                new[i, 1] = max(new[i, 1] - crashes.added * bool(self.renewed), 0)
        # No failure up to a time is rarer than that at it, whatever the sampling.
        total = np.minimum(np.cumsum(new, axis=0), 1)
        total = np.maximum(total, np.maximum.accumulate(at[:, [0, 1, 0]]))
        standing = 1 - np.vstack([np.zeros(3), total[:-1]])
        hazard = np.minimum(new / np.maximum(standing, 1e-300), 1)

        def reported(row: Array, like: Estimate, message: str) -> Estimate:
            pf, low, high = row.tolist()
            return as_reported(replace(like, pf=pf, interval=(low, high)), message)

        cumulative = []
        for row, like in zip(total, first, strict=True):
            estimate = reported(row, like, "")
            close = largest_error(estimate) <= self.beta_tol * estimate.pf
            if not close and beta_error(estimate) > self.beta_tol:
                wide = f"The interval is wider than beta_tol={self.beta_tol:g}."
                estimate = reported(row, like, wide)
            cumulative.append(estimate)
        annual = [
            reported(row, e, e.message) for row, e in zip(hazard, first, strict=True)
        ]
        return Life(
            self._time,
            self.times,
            self.renewed,
            tuple(map(bounded_if_far, at_time)),
            tuple(map(bounded_if_far, cumulative)),
            tuple(map(bounded_if_far, annual)),
        )


def _table(estimates: list[Estimate]) -> Array:
    return np.array([(e.pf, *(e.interval or (0.0, 1.0))) for e in estimates])
