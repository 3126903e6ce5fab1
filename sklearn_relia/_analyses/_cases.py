"""The question of Pf in each of some load cases."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._typing import override
from ..inputs import CASE
from ..methods import Estimate, headline
from ._base import Analysis, Answer, Description, cells_of, in_words
from ._spacing import bounded_if_far, in_case
from ._step import Step


@dataclass(frozen=True, kw_only=True)
class CasesAnalysis(Analysis):
    """Beta in each of the cases of its `inputs`."""

    @override
    def compute(self, step: Step) -> None:
        for case in self.cases:
            result = step.compute(key := (CASE, case[CASE]), self.scenario(case))
            result = in_case(result, step.probability, self.inputs, case)
            step.judge(key, result, in_words(case))

    @override
    def answer(self, step: Step, rows: Mapping[Hashable, Estimate]) -> Answer:
        names, estimates = [*self.inputs.cases], [*map(bounded_if_far, rows.values())]
        governing = names[np.nan_to_num([each.pf for each in estimates]).argmax()]
        return Answer(tuple(estimates), {"cases": names, "governing": governing})

    @override
    def parameters_of(self, answer: Answer) -> list[dict[str, Any]]:
        return self.cases

    @override
    def describe(self, answer: Answer) -> Description:
        rows = dict(zip(self.inputs.cases, answer.estimates, strict=True))
        name = answer.values["governing"]
        least = (rows[name].interval or (0, 1))[0]
        close = [
            repr(other)
            for other, each in rows.items()
            if other != name and (each.interval or (0, 1))[1] > least
        ]
        text = f"{name!r} governs" + f", but {' or '.join(close)} may" * bool(close)
        table = [[CASE, "Pf", "beta", ""]]
        table += [[case, *cells_of(estimate)] for case, estimate in rows.items()]
        question = "What is the probability of failure in each load case?"
        return Description(question, [(CASE, text), *headline(rows[name])], table)
