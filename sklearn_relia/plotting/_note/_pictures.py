"""The pictures of a note."""

import base64
import io
from collections.abc import Callable, Iterator
from functools import partial
from html import escape
from importlib.util import find_spec
from typing import Any

from ..._assessment import Place
from ..._study import StudySummary
from ...solvers import ReliabilityCurve, ReliabilityDesign, ServiceLife
from .._checks import CheckDisplay
from .._convergence import ConvergenceDisplay
from .._importance import ImportanceDisplay
from .._limit_state import LimitStateDisplay
from .._questions import (
    CurveDisplay,
    DesignDisplay,
    EvidenceDisplay,
    ServiceLifeDisplay,
)
from .._study import ONE_PF, has_evidence
from ._page import paragraph


def _choices(
    solver: Any, summary: StudySummary, target: float | None, place: Place | None
) -> Iterator[tuple[Callable[..., Any], float, str]]:
    """Yield how to draw each picture, its height and its caption."""
    draw: Callable[..., Any]
    if isinstance(solver, ReliabilityCurve):
        yield CurveDisplay.from_estimator, 3.8, "Beta against the parameter."
        draw = partial(CurveDisplay.from_estimator, kind="pf")
        yield draw, 3.8, "Pf against the parameter."
    if isinstance(solver, ReliabilityDesign):
        yield DesignDisplay.from_estimator, 4.2, "Beta around the design."
    if isinstance(solver, ServiceLife):
        draw = partial(ServiceLifeDisplay.from_estimator, target_beta=target)
        yield draw, 4.2, "Beta against time."
    if isinstance(solver, ONE_PF) and has_evidence(summary):
        yield EvidenceDisplay.from_estimator, 2.6, "What the evidence has changed."
    at = summary.question.place(summary.answer, None).parameters
    if summary.checks and len(summary.checks.model.members.labels) > 1:
        draw = partial(CheckDisplay.from_estimator, at=at)
        yield draw, 4.2, "The checks and members by which the structure fails."
    if place is not None and 0 < summary.estimate_at(place).pf < 1:
        height = 1.7 + 0.2 * min(max(place.scenario.inputs.dimension, 3), 26)
        draw = partial(ImportanceDisplay.from_estimator, at=at)
        yield draw, height, "Each input's share in the failure."
    draw = partial(LimitStateDisplay.from_estimator, at=at)
    yield draw, 4.4, "The runs, and where the surrogate predicts failure."
    if isinstance(solver, ONE_PF) and summary.history:
        caption = "How the estimate settled as runs were added."
        yield ConvergenceDisplay.from_estimator, 3.8, caption


def pictures(
    solver: Any, summary: StudySummary, target: float | None, place: Place | None
) -> str:
    """Return those that suit the solver; a `place` is one with a design point."""
    if find_spec("matplotlib") is None:
        return paragraph("They need matplotlib: pip install 'sklearn-relia[plot]'.")
    from matplotlib.figure import Figure

    text = ""
    for draw, height, caption in _choices(solver, summary, target, place):
        figure, file = Figure(figsize=(6.4, height), layout="constrained"), io.BytesIO()
        draw(solver, ax=figure.subplots())
        figure.savefig(file, format="png", dpi=150, metadata={"Software": None})
        data = base64.b64encode(file.getvalue()).decode()
        text += (
            f'<figure><img alt="{escape(caption)}" src="data:image/png;base64,{data}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>\n"
        )
    return text
