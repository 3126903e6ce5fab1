"""The runs in a note: all of them in short, and one in full, to repeat by hand."""

from typing import Any

import numpy as np

from ..._study import StudySummary
from ..._typing import Array
from ...inputs import given_rows
from .._study import g_label, with_unit
from ._page import paragraph, table

_MOST_RUNS, _MOST_RESULTS, _COLUMNS_ON_A4 = 500, 12, 8
_MOST_VALUES = 60
_NEAREST = (
    "Run {n} lies nearest to the design point. Put its values into the model, and you "
    "should get its results. The design point itself was not run."
)


def every_run(solver: Any, summary: StudySummary) -> str:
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
    every, text = [*results, *columns.items()], "".join(map(paragraph, notes))
    for first in range(0, len(every), _COLUMNS_ON_A4):
        names, block = zip(*every[first : first + _COLUMNS_ON_A4], strict=True)
        rows = [
            [str(i + 1), *(_cell(column[i]) for column in block)] for i in range(len(X))
        ]
        text += table([["run", *names], *rows], "runs")
    return text


def _cell(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.5g}"


def nearest_run(solver: Any, summary: StudySummary, design_point: Array) -> str:
    """Return the run that is most like a design point, with all that it gave."""
    inputs, model = solver.inputs_, summary.checks and summary.checks.model
    shown = np.vstack([solver.X_, design_point[None]])
    X = given_rows(shown, inputs)
    # A model's outputs depend on its arguments alone.
    A = model.arguments_at(X) if model else X
    scatter = np.where(np.ptp(A, axis=0) > 0, A.std(axis=0), 1.0)
    i = int(np.linalg.norm((A[:-1] - A[-1]) / scatter, axis=1).argmin())

    pair = [i, -1]
    given = {
        with_unit(summary, n): shown[pair][:, j] for n, j in inputs.columns.items()
    }
    given |= model.values(X[pair], model.quantities) if model else {}
    rows = [["input or quantity" if model else "input", f"run {i + 1}", "design point"]]
    rows += [
        [name, _values(run), _values(point, 5)] for name, (run, point) in given.items()
    ]
    if hasattr(solver, "seeds_") and solver.seeds_[i] >= 0:
        rows.append(["seed", str(solver.seeds_[i]), ""])

    results = [["result", f"run {i + 1}"]]
    modes: dict[str, Any] = {g_label(summary): summary.g[i]}
    if model and summary.checks and model.outputs:
        outputs = model.outputs.split(summary.y.reshape(len(summary.y), -1)[[i]])
        results += [[name, _values(values[0])] for name, values in outputs.items()]
        names = (f"check {name}" for name in summary.checks.names)
        ranked = sorted(zip(summary.modes[i], names, strict=False))[:_MOST_RESULTS]
        modes = {name: g for g, name in ranked}
        if n_more := len(summary.checks.names) - len(ranked):
            modes[f"{n_more} further checks"] = "all larger"
    elif summary.modes.shape[1] > 1:
        modes["the columns of g"] = summary.modes[i]
    results += [[name, _values(g)] for name, g in modes.items()]
    return (
        paragraph(_NEAREST.format(n=i + 1))
        + table(rows, "wide")
        + table(results, "wide")
    )


def _values(values: Any, digits: int = 10) -> str:
    every = np.ravel(np.array(values, dtype=object)).tolist()
    cells = [
        x if isinstance(x, str) else f"{x:.{digits}g}" for x in every[:_MOST_VALUES]
    ]
    return ", ".join(cells) + f", ... ({len(every)} in all)" * (len(every) > len(cells))
