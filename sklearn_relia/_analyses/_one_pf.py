"""The question of one failure probability."""

from dataclasses import dataclass

from .._assessment import Place
from .._typing import override
from ..methods import headline
from ._base import Analysis, Answer, Description
from ._step import Step


@dataclass(frozen=True, kw_only=True)
class ProbabilityAnalysis(Analysis):
    """Pf within its goal, or clear of its target."""

    is_scalar = True

    @override
    def compute(self, step: Step) -> None:
        step.judge("pf", step.compute("pf", self.scenario({})))

    @override
    def places_to_sample(self, answer: Answer, most: int) -> list[Place]:
        return [self.place(answer, None)]

    @override
    def describe(self, answer: Answer) -> Description:
        question = "What is the probability that the structure fails?"
        return Description(question, headline(answer.estimates[0]))
