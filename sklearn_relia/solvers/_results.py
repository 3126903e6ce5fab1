"""A study's summary as the fitted attributes that users read."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._analyses import ProbabilityAnalysis
from .._study import StudySummary
from ..methods import Estimate

_COLUMNS = {
    "pf_": "pf",
    "pf_interval_": "interval",
    "beta_": "beta",
    "beta_interval_": "beta_interval",
}
# What only some steps of a study with evidence have.
OCCASIONAL = "prior_pf_", "evidence_probability_"


def answer_attributes(summary: StudySummary) -> dict[str, Any]:
    """Return the attributes that hold the answer in plain numbers."""
    assessment, answer = summary.assessment, summary.answer
    assert assessment is not None
    found = _columns(summary, answer.estimates)
    for prefix, estimates in answer.more.items():
        found |= {prefix + k: v for k, v in _columns(summary, estimates).items()}
    for name, value in answer.values.items():
        if not name.startswith("_"):
            found[f"{name}_"] = value.copy() if hasattr(value, "copy") else value
    if assessment.prior is not None:
        chances = np.array(assessment.evidence)
        found["prior_pf_"] = _columns(summary, assessment.prior.estimates)["pf_"]
        found["evidence_probability_"] = chances if len(chances) > 1 else chances.item()
    return found


def further_attributes(summary: StudySummary) -> dict[str, Any]:
    """Return those that hold it as objects, and the reference."""
    assessment, answer = summary.assessment, summary.answer
    assert assessment is not None
    reference = (assessment.reference or answer).estimates
    period = summary.setup.options.get("reference_period")
    if not isinstance(summary.analysis, ProbabilityAnalysis):
        columns = _columns(summary, reference).items()
        found = {f"reference_{k}": v for k, v in columns if k.startswith("beta")}
        return found | {
            "estimates_": [replace(e, period=period) for e in answer.estimates]
        }
    n_calls, warnings = summary.n_calls or 0, tuple(map(str, summary.cautions))
    estimate = replace(
        answer.estimates[0], n_calls=n_calls, warnings=warnings, period=period
    )
    if summary.question.objection:
        estimate = replace(estimate, converged=False, message=assessment.message)
    found = {"estimate_": estimate, "reference_estimate_": estimate}
    if assessment.reference:
        found["reference_estimate_"] = replace(
            reference[0], n_calls=n_calls, period=period
        )
    if assessment.prior is not None:
        found["prior_estimate_"] = replace(assessment.prior.estimates[0], samples=None)
    return found


def _columns(summary: StudySummary, estimates: Sequence[Estimate]) -> dict[str, Any]:
    if summary.question.is_scalar and len(estimates) == 1:
        return {name: getattr(estimates[0], own) for name, own in _COLUMNS.items()}
    return {
        name: np.array([getattr(each, own) for each in estimates])
        for name, own in _COLUMNS.items()
    }
