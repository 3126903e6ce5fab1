"""What a note says of one solver's answer."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._analyses import in_words
from ..._assessment import Scenario
from ..._judge import verdict_on
from ...exceptions import InputError, OneSidedError, ReliabilityWarning
from ...inputs import CASE
from ...methods import FORM, Estimate, headline
from ...solvers import (
    ServiceLife,
    cases_by_checks,
    check_results,
    checks_by_case,
    describe_categories,
    describe_checks,
    period_in_words,
    report_parts,
)
from .._study import SOLVERS, conditions, summary_for, with_unit
from ._page import labelled, paragraph, part, remark, table, verdict_box
from ._pictures import pictures
from ._runs import nearest_run

_SHARES = (
    "A share is the part of the structure's failures in which that check fails, so "
    "shares add up to more than 100 % where checks fail together. A member is a column "
    "of a check, counted from 0. A check that is too rare to resolve has only a bound."
)
_ALPHA = (
    "The design point is the likeliest set of inputs at which the structure fails. "
    "Alpha is positive for a load and negative for a resistance. The partial factor is "
    "the design value over the characteristic one for a load, and the inverse for a "
    "resistance. Where no characteristic value was given, the mean stands for it."
)
_FORM = (
    "FORM takes g as a plane at the design point. Here it runs on the surrogate, so it "
    "checks the sampling, and not the surrogate. The two differ where g is curved, or "
    "where the structure fails in several ways."
)


class Question:
    """A fitted solver, as the `sections` of a note, its `verdict` and its `alerts`."""

    def __init__(
        self,
        solver: Any,
        target: float | None,
        integrated: Estimate | None,
        has_assumptions: bool,
    ) -> None:
        self.solver, self._target, self._integrated = solver, target, integrated
        self.summary = summary = summary_for(solver, "calculation_note", SOLVERS)
        solver.pf_  # noqa: B018  (without a result, this says what is missing)
        self.parts = report_parts(summary)
        self._place = place = summary.question.place(summary.answer, None)
        self._check: Any = None
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            checks = self._checks()
            design_point = self._design_point()
            drawn = pictures(solver, summary, target, place if design_point else None)
            self.sections = {
                "Result": self._result(),
                "Checks": checks,
                "Categories": self._categories(),
                "Design point": design_point
                or remark("There is none: the surrogate does not cross g = 0."),
                "Cross-checks": self._cross_checks(bool(design_point)),
                "Pictures": drawn,
            }
        alerts = [
            *summary.all_warnings,
            # The rest of an integral's warnings are the curve's own.
            *getattr(integrated, "findings", getattr(integrated, "warnings", ())),
            *(str(w.message) for w in caught if w.category is ReliabilityWarning),
        ]
        self.alerts = list(dict.fromkeys(alerts))
        self.verdict = self._verdict(has_assumptions)

    def _verdict(self, has_assumptions: bool) -> str:
        summary, integrated, place = self.summary, self._integrated, self._place
        assert summary.assessment is not None
        verdict, target = summary.assessment.verdict, self._target
        converged = summary.assessment.converged
        converged &= not integrated or integrated.converged
        if not verdict and target is not None:
            verdict = (
                verdict_on([integrated], target, converged)
                if integrated
                else summary.question.verdict(summary.answer, target, converged)
            )
        status = "The study has converged."
        if getattr(self.solver, "stop_reason_", "") is None:
            status = (
                "The study is NOT FINISHED, and has NOT CONVERGED: it needs more runs."
            )
        elif not converged:
            status = (
                "The study has NOT CONVERGED: use the intervals, not the estimates."
            )
        status += f" See the {len(self.alerts)} warning(s) below." * bool(self.alerts)

        result, period = (
            integrated or place.estimate,
            period_in_words(summary.setup.options),
        )
        if isinstance(self.solver, ServiceLife):
            period = place.label
        governs = [in_words({n: x}) for n, x in place.parameters.items() if n != CASE]
        governs *= not integrated and not place.times
        if summary.question.inputs.cases:
            governs.append(f"the case {summary.answer.values['governing']}")
        governs += [f"the check {self._check}"] * (self._check is not None)
        holds = [*summary.conditions, "the model and the inputs are right"]
        holds += ["the assumptions below are true"] * has_assumptions
        rows = [
            ("question", self.parts.answer.question),
            *(headline(result)[::-1] if result else ()),
            ("period", period or "not stated"),
            ("governs", ", ".join(governs)),
            ("given", summary.setup.parts.get("evidence", "")),
            ("holds if", "; ".join(holds)),
        ]
        shown = f"Target {verdict}" if verdict else "No target was set."
        return verdict_box(shown, status, [row for row in rows if row[1]])

    def _result(self) -> str:
        answer = self.parts.answer
        text = labelled(answer.rows) + table(answer.table, "short")
        if self._integrated is not None:
            text += part(
                "Integrated over its parameter", labelled(headline(self._integrated))
            )
        for name, further in self.parts.further.items():
            text += part(name, labelled(further.rows) + table(further.table, "short"))
        return text

    def _checks(self) -> str:
        summary, text = self.summary, ""
        if not summary.checks:
            return ""
        if summary.question.inputs.cases:
            by_case = checks_by_case(summary)
            results = by_case[self._place.parameters[CASE]]
            text = paragraph("Beta of each check in each case, with its 95 % interval:")
            text += _in_blocks(cases_by_checks(by_case).table)
        else:
            results = check_results(summary, self._place)
        if any(each.share for each in results.values()):
            self._check = max(results, key=lambda name: results[name].share)
        found = describe_checks(summary, results)
        filled = [c for c in zip(*found.table, strict=True) if any(c[1:])]
        text += labelled(found.rows) + table([*zip(*filled, strict=True)], "short")
        return text + remark(_SHARES)

    def _categories(self) -> str:
        found = describe_categories(self.summary)
        return labelled(found.rows) + table(found.table, "short") if found else ""

    def _design_point(self) -> str:
        summary = self.summary
        try:
            sensitivity = self.solver.sensitivity(self._place.parameters)
            header, *rows = sensitivity.design_values().rows()
        except OneSidedError:
            return ""
        named = [[with_unit(summary, name), *cells] for name, *cells in rows]
        where = "".join(map(paragraph, conditions(summary, self._place)))
        point = sensitivity.design_point[: self.solver.inputs_.n_features]
        if summary.checks and len(names := summary.checks.model.members.labels) > 1:
            g = self.solver.predict_checks(point[None])[0]
            where += paragraph(f"It is a failure of {names[np.abs(g).argmin()]}.")
        run = nearest_run(self.solver, summary, point)
        text = paragraph(_ALPHA) + where + table([header, *named], "short")
        return text + part("A run to repeat by hand", run)

    def _cross_checks(self, crosses: bool) -> str:
        verified = labelled(self.parts.verification) or remark("None was made.")
        form = part("FORM on the surrogate", self._form()) if crosses else ""
        return form + part("Verification by further runs", verified)

    def _form(self) -> str:
        """Return FORM beside sampling, for a plain event at the governing place."""
        summary, scenario = self.summary, self._place.scenario
        assert summary.probability is not None
        names = list(summary.checks.names) if summary.checks else []
        mode = (
            names.index(self._check)
            if len(names) > 1 and self._check in names
            else None
        )
        plain = Scenario(scenario.inputs, mode=mode)
        words = [in_words(self._place.parameters)]
        words += [f"the check {self._check} alone"] * (mode is not None)
        words += ["without the evidence"] * bool(scenario.evidence)
        posterior = summary.fitted.posterior_
        alone = replace(
            summary.probability, surrogate=posterior, crashes=None, sampled=()
        )
        sampled = replace(alone, method=None)(plain).estimate
        event = alone.simplest(plain)
        try:
            with warnings.catch_warnings(action="ignore"):
                found = FORM().estimate(event, event.inputs, event.system.spec)
            form = f"{found.beta:.3f}" if found.converged else f"none. {found.message}"
        except InputError as error:  # It takes no discrete input.
            form = f"none. {error}"
        rows = [
            ("for", ", ".join(filter(None, words))),
            ("beta by FORM", form),
            ("beta by sampling", headline(sampled)[1][1]),
        ]
        return paragraph(_FORM) + labelled([row for row in rows if row[1]])


def _in_blocks(rows: Sequence[Sequence[str]], width: int = 4) -> str:
    """Return a table as several, each with its first column and `width` others."""
    return "".join(
        table([[row[0], *row[first : first + width]] for row in rows], "short")
        for first in range(1, len(rows[0]), width)
    )
