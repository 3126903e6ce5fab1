"""Each category's share of the failure probability."""

from typing import Any

import numpy as np

from .._analyses import Description
from .._assessment import Place
from .._study import StudySummary
from ..inputs import category_tables, labels_of, levels_of, quoted
from ..methods import category_shares
from ._by_check import fine_parts


def shares_by_category(
    summary: StudySummary, place: Place
) -> dict[str, dict[Any, float]]:
    """Return the shares at a place, for each input that is categorical there."""
    inputs = place.scenario.inputs
    if not category_tables(inputs):
        return {}
    points, weights = [np.empty((0, inputs.dimension))], [np.empty(0)]
    for part in fine_parts(summary, place):
        if (samples := part.reference.samples) is not None:
            points.append(samples.U)
            weights.append(samples.weights * (samples.g <= 0))
    return category_shares(inputs, np.vstack(points), np.concatenate(weights))


def describe_categories(summary: StudySummary) -> Description | None:
    """Return the shares at the place that governs as a table, if there are any."""
    place = summary.question.place(summary.answer, None)
    if not (shares := shares_by_category(summary, place)):
        return None
    inputs = place.scenario.inputs
    table = [["input", "category", "probability", "runs", "share of Pf"]]
    for name, own in shares.items():
        categories, column = labels_of(inputs)[name], summary.X[:, inputs.columns[name]]
        chances = dict(zip(*levels_of(inputs.marginals[name]), strict=True))
        for label, share in own.items():
            value = float(categories.encode(label, name))
            shown = label if isinstance(label, str) else quoted(label)
            cells = f"{chances.get(value, 0):.4g}", str(np.sum(column == value))
            table.append([name, shown, *cells, f"{share:.1%}"])
    return Description("", [("at", place.label)] * bool(place.label), table)
