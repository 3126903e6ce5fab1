"""What the displays read from a fitted solver."""

import textwrap
from dataclasses import replace
from typing import Any

import numpy as np

from .._assessment import Place
from .._study import StudySummary
from .._typing import Array
from ..exceptions import InputError
from ..solvers import (
    ActiveReliability,
    BaseReliability,
    SurrogateReliability,
    place_of,
    summary_of,
)
from ._canvas import pyplot

Summary = StudySummary
ONE_PF = ActiveReliability, SurrogateReliability
SOLVERS = (BaseReliability,)


def read_summary(
    solver: object,
    display: type,
    needs_inputs: bool = True,
    kinds: tuple[type[BaseReliability], ...] = ONE_PF,
) -> Summary:
    """Return a solver's summary; raise at once unless it is of one of the `kinds`."""
    pyplot(display)
    summary = summary_for(solver, display.__name__, kinds)
    if needs_inputs and summary.inputs is None:
        raise InputError(
            f"{display.__name__} needs the distribution of X: fit the solver with "
            "inputs=InputModel(...)."
        )
    return summary


def summary_for(
    solver: object, reader: str, kinds: tuple[type[BaseReliability], ...]
) -> Summary:
    """Return the summary of a solver that is of one of the `kinds`."""
    if not isinstance(solver, kinds):
        names = " or ".join(kind.__name__ for kind in kinds)
        names = "solver" if kinds == SOLVERS else names
        raise TypeError(
            f"{reader} needs a fitted {names}; got {type(solver).__name__}. Of a "
            "search pass best_estimator_, and of a Pipeline its last step."
        )
    return summary_of(solver)


def with_unit(summary: Summary, name: str) -> str:
    """Return an input's name, followed by its unit if it has one."""
    unit = None if summary.inputs is None else summary.inputs.units.get(name)
    return f"{name} [{unit}]" if unit else name


def g_label(summary: Summary) -> str:
    """Return what to call the value that decides failure."""
    label = "g" if "g" in summary.setup.names else with_unit(summary, "g")
    return f"{label} of the system" if summary.modes.shape[1] > 1 else label


def headline(summary: Summary, place: Place | None = None) -> str:
    """Return a place's Pf in one line, and below it the start of each warning."""
    result = summary.estimate_at(place) if place else summary.answer.estimates[0]
    low, high = result.interval or (0.0, 1.0)
    text = f"Pf = {result.pf:.2e} (95 %: {low:.2e} to {high:.2e})"
    text += f", beta = {result.beta:.2f}"
    if result.pf == 0:
        text = f"No failure found: Pf < {high:.2e}"
    elif result.pf == 1:
        text = f"No safe point found: Pf > {low:.3g}"
    elif not result.converged:
        text += ", not converged"
    return "\n".join([*conditions(summary, place), text, *short_warnings(summary)])


def conditions(summary: Summary, place: Place | None) -> list[str]:
    """Return the line, if any, that says where and given what a result holds."""
    words = [f"at {place.label}"] if place and place.label else []
    text = ", ".join(words + ["given the evidence"] * has_evidence(summary))
    return [f"{text[0].upper()}{text[1:]}:"] if text else []


def resolved(solver: BaseReliability, at: Any) -> Place:
    """Return the place that `at` names, with its estimate."""
    place = place_of(solver, at)
    return replace(place, estimate=summary_of(solver).estimate_at(place))


def has_evidence(summary: Summary) -> bool:
    """Tell whether the result is conditional on evidence."""
    return bool(summary.analysis and summary.analysis.evidence)


def band_in_words(summary: Summary, rows: Array) -> str:
    """Say how wide the bands of these rows of beta are, since they may not show."""
    reach = np.nanmax(np.abs(rows[..., 1:] - rows[..., :1]), initial=0)
    return f"{len(summary.y)} runs; 95 % band within {reach:.2f} of beta"


def titled(summary: Summary, text: str) -> str:
    """Return a title, with a lack of convergence and the start of each warning."""
    assert summary.assessment is not None
    text += ", given the evidence" * has_evidence(summary)
    text += ", not converged" * (not summary.assessment.converged)
    return "\n".join([text, *short_warnings(summary)])


def short_warnings(summary: Summary) -> list[str]:
    """Return each warning's first sentence, cut to the width of a title."""
    return [
        textwrap.shorten(f"Warning: {text.partition('. ')[0]}", 72, placeholder=" ...")
        for text in summary.cautions
    ]
