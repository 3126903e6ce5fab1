"""The calculation note: one HTML page that holds its pictures, and prints on A4."""

import base64
import io
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from html import escape
from importlib.util import find_spec
from typing import Any

from .._assessment import Place
from .._files import write_whole
from .._judge import verdict_on
from .._study import StudySummary
from ..exceptions import OneSidedError, ReliabilityWarning
from ..inputs import finite_number
from ..methods import Estimate, headline
from ..solvers import (
    BaseReliability,
    ReliabilityCurve,
    ReliabilityDesign,
    ServiceLife,
    check_results,
    describe_categories,
    describe_checks,
    input_tables,
    report_parts,
)
from ._checks import CheckDisplay
from ._convergence import ConvergenceDisplay
from ._importance import ImportanceDisplay
from ._limit_state import LimitStateDisplay
from ._questions import CurveDisplay, DesignDisplay, EvidenceDisplay, ServiceLifeDisplay
from ._study import (
    ONE_PF,
    SOLVERS,
    conditions,
    g_label,
    has_evidence,
    summary_for,
    with_unit,
)

_MOST_RUNS, _MOST_RESULTS, _MOST_PAIRS, _COLUMNS_ON_A4 = 500, 12, 1000, 8
_STYLE = """
@page { size: A4; margin: 18mm 16mm;
  @bottom-right { content: counter(page) " / " counter(pages); font: 8pt sans-serif } }
body { font: 10pt/1.4 sans-serif; color: #111; background: #fff; max-width: 178mm;
  margin: 1.5em auto; overflow-wrap: anywhere }
h1 { font-size: 17pt; margin: 0 0 .4em }
h2 { font-size: 12pt; margin: 1.4em 0 .4em; border-bottom: 1px solid #999 }
h1, h2, .lead { break-after: avoid }
table { border-collapse: collapse; margin: .5em 0; font-size: 9pt }
th, td { text-align: left; vertical-align: top; padding: 1.5pt 9pt 1.5pt 0 }
tbody th, .short td { overflow-wrap: normal }
thead th { border-bottom: 1px solid #555; overflow-wrap: break-word }
tr, figure, .verdict, table:not([class]) { break-inside: avoid }
.runs { font-size: 7.5pt; width: 100%; table-layout: fixed }
.runs th, .runs td { padding: 0 3pt; text-align: right }
.runs tr > :first-child { width: 3em }
.verdict { border: 2px solid #111; padding: .5em .8em; font-weight: bold }
figure { margin: .8em 0; text-align: center }
img { width: 138mm; max-width: 100% }
figcaption { font-size: 9pt }
@media print { body { margin: 0; max-width: none } }
"""
_TERMS = (
    "g is the model's margin: the structure fails where g is 0 or less. Pf is the "
    "probability of that, and the reliability index beta is the normal deviate that "
    "has Pf beyond it. A higher beta is safer."
)
_LIMITS = (
    "Pf was computed on a surrogate, which is a fast approximation of g that was "
    "learned from the runs below. Each 95 % interval allows for the error of that "
    "surrogate, and for the error of sampling.",
    "No interval allows for an error in the model itself, or in the distributions of "
    "the inputs.",
)
_ASKED = (
    ("model g", "limit_state"),
    ("model", "model"),
    ("checks", "checks"),
    ("given", "evidence"),
)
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


def calculation_note(
    solver: BaseReliability,
    path: str | os.PathLike[str] | None = None,
    *,
    title: str = "Calculation note",
    target_beta: float | None = None,
    integrated: Estimate | None = None,
) -> str:
    """Return a fitted solver's calculation note, as one self-contained HTML page.

    It opens with the question, the answer and the verdict. Then come any checks, the
    inputs, the design point of the place that governs, pictures, warnings and limits,
    the runs, and the versions and seed. The model is not called. Without the extra
    `plot`, the pictures are left out.

    Parameters
    ----------
    solver : solver
        Any of the five, fitted with `inputs`.
    path : str or path-like, default=None
        A file to write the page to.
    title : str, default="Calculation note"
        Its heading.
    target_beta : float, default=None
        A target to judge by, for a solver that has none of its own. Of a service life,
        the whole life is judged; of a curve, `integrated`, or else its lowest beta.
    integrated : Estimate, default=None
        The result of a curve's `integrate`, to show beside it.

    Returns
    -------
    page : str

    Examples
    --------
    >>> from sklearn_relia import ActiveReliability, InputModel
    >>> from sklearn_relia.inputs import normal
    >>> from sklearn_relia.plotting import calculation_note
    >>> inputs = InputModel({"load": normal(mean=0, std=1)})
    >>> solver = ActiveReliability(
    ...     limit_state=lambda load: 3 - load, inputs=inputs, random_state=0
    ... ).fit()
    >>> "NOT MET" in calculation_note(solver, target_beta=3.8)
    True
    """
    summary = summary_for(solver, "calculation_note", SOLVERS)
    solver.pf_  # noqa: B018  (without a result, this says what is missing)
    target = None if target_beta is None else finite_number(target_beta, "target_beta")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        place = summary.question.place(summary.answer, None)
        checks = _checks(summary, place)
        design_point = _design_point(solver, summary, place)
        pictures = _pictures(solver, summary, target, place if design_point else None)
    alerts = [
        *summary.all_warnings,
        # The rest of an integral's warnings are the curve's own.
        *getattr(integrated, "findings", getattr(integrated, "warnings", ())),
        *(str(each.message) for each in caught if each.category is ReliabilityWarning),
    ]
    alerts = list(dict.fromkeys(alerts))
    parts = report_parts(summary)
    inputs = input_tables(summary)
    pairs, remark = inputs.dependence(_MOST_PAIRS)
    alike: dict[str, list[str]] = {}
    for first, second, value in pairs:
        alike.setdefault(value, []).append(f"({first}, {second})")
    sections = {
        "Checks": checks,
        "Categories": _categories(summary),
        "Inputs": _table(inputs.rows(), "short")
        + _paragraph(remark)
        + _labelled([(value, ", ".join(names)) for value, names in alike.items()]),
        "Design point": design_point
        or _paragraph("There is none: the surrogate does not cross g = 0."),
        "Pictures": pictures,
        "Warnings and limits": _list(alerts or ["There are no warnings."])
        + _list(_LIMITS),
        "Runs": _labelled(parts.study) + _runs(solver, summary),
        "To repeat this study": _labelled([*parts.provenance, *parts.method]),
    }
    finished = getattr(solver, "stop_reason_", "") is not None
    body = _opening(summary, target, integrated, finished, len(alerts))
    body += "".join(
        f"<h2>{name}</h2>\n{text}" for name, text in sections.items() if text
    )
    page = (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n"
        f"<body>\n<h1>{escape(title)}</h1>\n{body}</body>\n</html>\n"
    )
    if path is not None:
        write_whole(path, page.encode(errors="replace"), overwrite=True)
    return page


def _opening(
    summary: StudySummary,
    target: float | None,
    integrated: Estimate | None,
    finished: bool,
    n_alerts: int,
) -> str:
    """Return the question, the verdict and the answer."""
    assert summary.assessment is not None
    parts, setup = report_parts(summary), summary.setup
    answer, verdict = parts.answer, summary.assessment.verdict
    if not verdict and target is not None:
        converged = summary.assessment.converged
        if integrated:
            verdict = verdict_on(
                [integrated], target, converged and integrated.converged
            )
        else:
            verdict = summary.question.verdict(summary.answer, target, converged)
    status = "The study has converged."
    if not finished:
        status = "The study is NOT FINISHED, and has NOT CONVERGED: it needs more runs."
    elif not summary.assessment.converged or (integrated and not integrated.converged):
        status = "The study has NOT CONVERGED: use the intervals, not the estimates."
    status += f" See the {n_alerts} warning(s) below." * bool(n_alerts)
    asked = [("question", answer.question)]
    asked += [(label, setup.parts[key]) for label, key in _ASKED if key in setup.parts]
    text = _labelled(asked)
    shown = f"Target {verdict}" if verdict else "No target was set."
    lines = shown, status, f"This holds if {', and if '.join(summary.conditions)}."
    text += f'<p class="verdict">{"<br>".join(map(escape, lines))}</p>\n'
    text += _labelled(answer.rows) + _table(answer.table, "short")
    if integrated is not None:
        text += _paragraph("Integrated over its parameter:") + _labelled(
            headline(integrated)
        )
    for name, further in parts.further.items():
        text += (
            _paragraph(f"{name}:")
            + _labelled(further.rows)
            + _table(further.table, "short")
        )
    if parts.verification:
        text += _paragraph("Verified by further runs:") + _labelled(parts.verification)
    return text + f"<p>{escape(_TERMS)}</p>\n"


def _checks(summary: StudySummary, place: Place) -> str:
    if not summary.checks:
        return ""
    found = describe_checks(summary, check_results(summary, place))
    return _labelled(found.rows) + _table(found.table, "short") + _paragraph(_SHARES)


def _categories(summary: StudySummary) -> str:
    found = describe_categories(summary)
    return _labelled(found.rows) + _table(found.table, "short") if found else ""


def _design_point(solver: Any, summary: StudySummary, place: Place) -> str:
    try:
        header, *rows = solver.design_values(at=place.parameters).rows()
    except OneSidedError:
        return ""
    named = [[with_unit(summary, name), *cells] for name, *cells in rows]
    where = "".join(map(_paragraph, conditions(summary, place)))
    return _paragraph(_ALPHA) + where + _table([header, *named], "short")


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


def _pictures(
    solver: Any, summary: StudySummary, target: float | None, place: Place | None
) -> str:
    """Return those that suit the solver; a `place` is one with a design point."""
    if find_spec("matplotlib") is None:
        return _paragraph("They need matplotlib: pip install 'sklearn-relia[plot]'.")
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


def _runs(solver: Any, summary: StudySummary) -> str:
    """Return the runs, in as many tables as it takes to fit the page."""
    X, Y, columns, notes = (
        solver.X_[:_MOST_RUNS],
        summary.modes,
        {},
        [],
    )
    if len(Y) > _MOST_RUNS:
        notes.append(f"These are the first {_MOST_RUNS} of {len(Y)} runs.")
    results = [(g_label(summary), summary.g)]
    if 1 < Y.shape[1] <= _MOST_RESULTS:
        numbers = [f"column {j} of g" for j in range(Y.shape[1])]
        results += zip(
            summary.checks.names if summary.checks else numbers, Y.T, strict=False
        )
    if summary.checks and len(solver.output_names_) <= _MOST_RESULTS:
        results += zip(
            solver.output_names_, summary.y.reshape(len(Y), -1).T, strict=True
        )
    for name, place in solver.inputs_.columns.items():
        values = X[:, place]
        if not isinstance(values[0], str):
            values = values.astype(float).reshape(len(X), -1).mean(axis=1)
        if len(set(values)) > 1:
            columns[
                with_unit(summary, name) + ", average" * isinstance(place, slice)
            ] = values
    if hasattr(solver, "seeds_"):
        columns["seed"] = [str(seed) if seed >= 0 else "" for seed in solver.seeds_]
    every, text = [*results, *columns.items()], "".join(map(_paragraph, notes))
    for first in range(0, len(every), _COLUMNS_ON_A4):
        names, block = zip(*every[first : first + _COLUMNS_ON_A4], strict=True)
        rows = [
            [str(i + 1), *(_cell(column[i]) for column in block)] for i in range(len(X))
        ]
        text += _table([["run", *names], *rows], "runs")
    return text


def _cell(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.5g}"


def _table(rows: Sequence[Sequence[str]], kind: str = "") -> str:
    """Return a table whose first row is its header."""
    if not rows:
        return ""
    head = "".join(f"<th>{escape(cell)}</th>" for cell in rows[0])
    head = f"<thead><tr>{head}</tr></thead>"
    return f'<table class="{kind}">{head}{_body(rows[1:])}</table>\n'


def _labelled(rows: Sequence[Sequence[str]]) -> str:
    return f"<table>{_body(rows)}</table>\n" if rows else ""


def _body(rows: Sequence[Sequence[str]]) -> str:
    lines = (
        f"<tr><th>{escape(label)}</th>"
        + "".join(f"<td>{escape(cell)}</td>" for cell in cells)
        + "</tr>\n"
        for label, *cells in rows
    )
    return f"<tbody>\n{''.join(lines)}</tbody>"


def _paragraph(text: str) -> str:
    return f'<p class="lead">{escape(text)}</p>\n'


def _list(items: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>\n"
