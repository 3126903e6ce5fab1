"""The contract between a study and its question."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from .._assessment import Place, Scenario
from .._findings import Finding
from .._judge import FARTHEST_BETA, Goal, beta_row, verdict_on
from ..exceptions import InputError
from ..inputs import CASE, Evidence, InputModel, ParametricInputs
from ..methods import Estimate, headline
from ._step import Step

Rows = list[tuple[str, str]]


@dataclass(frozen=True)
class Answer:
    """What a solver shows as `pf_`, `more` columns by prefix, and plain `values`."""

    estimates: tuple[Estimate, ...]
    values: Mapping[str, Any] = field(default_factory=dict)
    more: Mapping[str, tuple[Estimate, ...]] = field(default_factory=dict)

    @property
    def every(self) -> list[Estimate]:
        """The estimates of all columns."""
        return [each for row in (self.estimates, *self.more.values()) for each in row]


class Description(NamedTuple):
    """An answer in words: labelled `rows`, and a `table` with its header."""

    question: str
    rows: Rows
    table: Sequence[Sequence[str]] = ()


@dataclass(frozen=True, kw_only=True)
class Analysis(ABC):
    """One question: it names its scenarios, and answers from their probabilities.

    The `inputs` span its parameters. Each probability is held to the `goal`, and the
    answer to any `target_beta`. With `empirical`, intervals include the error of inputs
    that were fitted. An `objection` to the runs leaves every answer unconverged.
    """

    inputs: ParametricInputs
    goal: Goal
    evidence: Evidence = ()
    target_beta: float | None = None
    empirical: bool = False
    objection: Finding | None = None
    # Whether an answer of one row is shown as numbers, and not as arrays.
    is_scalar: ClassVar[bool] = False

    @property
    def key(self) -> str:
        """The question in words."""
        own = [getattr(self, f.name) for f in fields(self) if f.repr][1:]
        own += self.inputs.cases_key
        return repr(
            (type(self).__name__, self.inputs.parameters, self.inputs.keep, own)
        )

    @property
    def cases(self) -> list[dict[str, Any]]:
        """Each case, as a parameter; without any, one empty set of parameters."""
        return [{CASE: name} for name in self.inputs.cases] or [{}]

    @abstractmethod
    def compute(self, step: Step) -> None:
        """Have the step compute and judge each probability that the answer needs."""

    def answer(self, step: Step, rows: Mapping[Hashable, Estimate]) -> Answer:
        """Return the answer from the step's `rows`; by default they are the answer."""
        return Answer(tuple(rows.values()))

    @abstractmethod
    def describe(self, answer: Answer) -> Description:
        """Return an answer in words."""

    def parameters_of(self, answer: Answer) -> list[dict[str, float]]:
        """Return the values of the parameters in each row of an answer."""
        return [{}] * len(answer.estimates)

    def scenario(self, parameters: Mapping[str, float]) -> Scenario:
        """Return failure at these values of the parameters."""
        return Scenario(self.inputs.at(parameters), evidence=self.evidence)

    def place(self, answer: Answer, at: Any) -> Place:
        """Return the place that a user's `at` names; None is the one that governs."""
        rows, names = self.parameters_of(answer), self.inputs.parameters
        if at is not None and not isinstance(at, Mapping):
            if self.inputs.cases and (not names or isinstance(at, str)):
                return self.place(answer, {CASE: at})
            if len(names) != 1:
                raise InputError(
                    f"at must be a dict of constants, such as {{'t': 10}}; got {at!r}."
                )
            at = {names[0].name: at}
        governing = max(range(len(rows)), key=lambda i: answer.estimates[i].pf)
        parameters = rows[governing] | self.inputs.checked(at or {})
        known = [
            e
            for row, e in zip(rows, answer.estimates, strict=True)
            if row == parameters
        ]
        return Place(
            self.scenario(parameters),
            parameters=parameters,
            label=in_words(parameters),
            estimate=known[0] if len(known) == 1 else None,
        )

    def places_to_sample(self, answer: Answer, most: int) -> list[Place]:
        """Return where real runs should replace a surrogate that fails to learn."""
        rows = sorted(
            zip(answer.estimates, self.parameters_of(answer), strict=True),
            key=lambda row: -row[0].pf,
        )
        wanted = [at for e, at in rows if abs(beta_row(e)[0]) < FARTHEST_BETA]
        n = min(most, len(wanted))
        spread = [wanted[i * (len(wanted) - 1) // max(n - 1, 1)] for i in range(n)]
        return [self.place(answer, at) for at in spread]

    def verdict(self, answer: Answer, target: float, converged: bool) -> Finding:
        """Say whether an answer meets a target."""
        return verdict_on(answer.estimates, target, converged)

    def margin(self, answer: Answer, target: float) -> float:
        """Return by how much an answer's betas exceed what they must reach."""
        return float(np.min([beta_row(each)[0] for each in answer.every]) - target)

    def without_evidence(self, answer: Answer) -> Self:
        """Return the question whose answer shows what the evidence has changed."""
        return replace(self, evidence=())

    def inputs_of(self, answer: Answer) -> InputModel:
        """Return the inputs that an answer is for."""
        return self.inputs.inputs


def in_words(parameters: Mapping[str, Any], spec: str = "g") -> str:
    """Return values of parameters as text; `spec` is the format of a number."""
    return ", ".join(
        f"{name} = {value if isinstance(value, str) else format(value, spec)}"
        for name, value in parameters.items()
    )


def cells_of(estimate: Estimate) -> list[str]:
    """Return Pf, beta and any lack of convergence, as cells of a table."""
    return [*(text for _, text in headline(estimate)), mark(estimate)]


def mark(*estimates: Estimate) -> str:
    """Return the cell that says whether a row has converged."""
    return "" if all(each.converged for each in estimates) else "NOT CONVERGED"
