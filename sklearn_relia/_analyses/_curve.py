"""The question of Pf against one parameter."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from .._assessment import Probabilities, Scenario
from .._typing import override
from ..inputs import Evidence, ParametricInputs
from ..methods import Estimate
from ._analysis import Analysis, Assessment
from ._goal import Step, beta_error, beta_row, interpolated, unfinished, without_samples
from ._messages import fitted_inputs
from ._spacing import Spacing, bounded_if_far, without_rows

# So many values guide the runs. The others are computed when those have converged.
_N_GUIDING = 6
# A value also guides the runs if the betas beside it are further apart than this. The
# surrogate is too sure of itself across such a gap.
_WIDEST_GAP, _KNOWN = 1.5, 0.3


@dataclass(frozen=True)
class Curve:
    """An estimate at each of the `values` of a `parameter`; `label` describes it."""

    parameter: str
    label: str
    values: tuple[float, ...]
    estimates: tuple[Estimate, ...]


@dataclass(frozen=True)
class CurveAnalysis(Analysis[Curve]):
    """Beta within `beta_tol` at each of the `values` of the only parameter."""

    inputs: ParametricInputs
    values: tuple[float, ...]
    beta_tol: float
    evidence: Evidence = ()

    @property
    @override
    def key(self) -> str:
        return repr(
            (
                "curve",
                self.parameter,
                self.values,
                self.inputs.keep,
                self.beta_tol,
                self.evidence,
            )
        )

    @property
    def parameter(self) -> str:
        """The name of the input that varies."""
        return self.inputs.parameters[0].name

    def scenario(self, value: float) -> Scenario:
        """Return the probability at any value of the parameter."""
        return Scenario(self.inputs.at({self.parameter: value}), evidence=self.evidence)

    @cached_property
    def _scenarios(self) -> dict[int, Scenario]:
        return {}

    @override
    def assess(
        self, probability: Probabilities, start: Any, thorough: bool
    ) -> Assessment[Curve]:
        step, n = Step(probability, self.beta_tol, start), len(self.values)
        guiding = step.rows(self.values, _N_GUIDING)
        rows = list(range(n)) if thorough else guiding
        spacing = Spacing(probability, self.inputs, self.values)
        visited = spacing.next_unrun(rows)
        for i in rows + visited:
            if i not in self._scenarios:
                self._scenarios[i] = self.scenario(self.values[i])
            result = spacing.limited(step.compute(("pf", i), self._scenarios[i]), i)
            step.judge(("pf", i), result if i in guiding else without_samples(result))

        message = unfinished(len(rows), n, "values")
        if worst := step.worst():
            place = f"At {self.parameter} = {self.values[worst[1]]:g}"
            message = f"{place}: {step.row(worst).message} {message}".strip()
        shared = step.shared(
            [("pf", i) for i in guiding], "every beta is within beta_tol"
        )
        shared["warnings"] += tuple(fitted_inputs(self.inputs.inputs))
        prior, evidence = None, tuple[Estimate, ...]()
        if self.evidence and thorough:
            prior = replace(self, evidence=()).assess(probability, None, True).result
            evidence = tuple(r.evidence for r in step.results.values() if r.evidence)
        following = without_rows(step.following(), visited)
        following["start"]["rows"] += self._in_wide_gaps(step, guiding)
        return Assessment(
            self._curve(step, rows, False),
            message=message,
            reference=self._curve(step, rows, True) if step.has_reference else None,
            complete=thorough or (len(rows) == n and not self.evidence),
            prior=prior,
            evidence=evidence,
            **shared,
            **following,
        )

    def _in_wide_gaps(self, step: Step, guiding: list[int]) -> list[int]:
        """Return the middle value of each wide gap between known betas."""
        order, found = np.argsort(self.values).tolist(), []
        for before, after in pairwise(sorted(map(order.index, guiding))):
            ends = [step.results["pf", order[k]].reference for k in (before, after)]
            gap = abs(beta_row(ends[0])[0] - beta_row(ends[1])[0])
            if gap > _WIDEST_GAP and max(map(beta_error, ends)) < _KNOWN:
                found += [order[(before + after) // 2]] * (after > before + 1)
        return found

    def _curve(self, step: Step, rows: list[int], reference: bool) -> Curve:
        known = {i: step.row(("pf", i), reference) for i in rows}
        name, inputs = self.parameter, self.inputs.inputs
        label = f"the mean of {name}" if name in inputs.random_names else name
        label += f" [{inputs.units[name]}]" if name in inputs.units else ""
        estimates = map(bounded_if_far, interpolated(known, self.values))
        return Curve(name, label, self.values, tuple(estimates))
