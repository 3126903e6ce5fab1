"""The question of Pf against one parameter."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..._judge import PARAMETER, beta_error, beta_row
from ..._typing import override
from ...methods import Estimate
from .._base import Analysis, Answer, Description, cells_of, in_words
from .._spacing import Spacing, bounded_if_far
from .._step import Step, interpolated

# So many values guide the runs. The others are computed when those have converged.
_N_GUIDING = 6


@dataclass(frozen=True, kw_only=True)
class CurveAnalysis(Analysis):
    """Beta at each of the `values` of the only parameter."""

    values: tuple[float, ...]

    @property
    def parameter(self) -> str:
        """The name of the input that varies."""
        return self.inputs.parameters[0].name

    @property
    def label(self) -> str:
        """What varies, in words."""
        name, inputs = self.parameter, self.inputs.inputs
        label = f"the mean of {name}" if name in inputs.random_names else name
        return label + (f" [{inputs.units[name]}]" if name in inputs.units else "")

    @override
    def compute(self, step: Step) -> None:
        guiding, rows = step.guiding(self.values, _N_GUIDING, "values")
        spacing = Spacing(step.probability, self.inputs, self.values)
        # Real runs have settled these rows, and so they are not interpolated.
        sampled = [
            place.parameters[self.parameter] for place, _ in step.probability.sampled
        ]
        rows = sorted({*rows, *map(self.values.index, sampled)})
        visited = spacing.next_unrun(rows)
        for i in rows + visited:
            at = {self.parameter: self.values[i]}
            result = spacing.limited(step.compute(("pf", i), self.scenario(at)), i)
            step.judge(("pf", i), result, in_words(at), passing=i not in guiding)
        step.carry_wanting([("pf", i) for i in rows])
        step.following["rows"] += self._in_wide_gaps(step, guiding)

    def _in_wide_gaps(self, step: Step, guiding: list[int]) -> list[int]:
        """Return the middle value of each large step between known betas."""
        order, found = np.argsort(self.values).tolist(), []
        for before, after in pairwise(sorted(map(order.index, guiding))):
            ends = [step.results["pf", order[k]].reference for k in (before, after)]
            rise = abs(beta_row(ends[0])[0] - beta_row(ends[1])[0])
            if (
                rise > PARAMETER.widest_unguided_step
                and max(map(beta_error, ends)) < PARAMETER.known_beta
            ):
                found += [order[(before + after) // 2]] * (after > before + 1)
        return found

    @override
    def answer(self, step: Step, rows: Mapping[Hashable, Estimate]) -> Answer:
        known = {i: rows["pf", i] for i in range(len(self.values)) if ("pf", i) in rows}
        estimates = map(bounded_if_far, interpolated(known, self.values))
        return Answer(tuple(estimates), {"values": np.array(self.values)})

    @override
    def parameters_of(self, answer: Answer) -> list[dict[str, float]]:
        return [{self.parameter: value} for value in self.values]

    @override
    def describe(self, answer: Answer) -> Description:
        table = [[self.parameter, "Pf", "beta", ""]]
        for value, estimate in zip(self.values, answer.estimates, strict=True):
            table.append([f"{value:g}", *cells_of(estimate)])
        question = f"How does the probability of failure depend on {self.label}?"
        return Description(question, [("curve", f"Pf against {self.label}")], table)
