"""The note of a method that ran on g itself, with no surrogate."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from ...inputs import InputModel
from ...methods import DesignValues, Estimate, headline
from ._given import cases_table, checksums, inputs_section, model_section
from ._page import (
    BEYOND_INTERVALS,
    Document,
    Rows,
    bullets,
    labelled,
    table,
    verdict_box,
)


def direct_note(
    document: Document,
    path: str | os.PathLike[str],
    *,
    verdict: str,
    summary: Rows,
    limit_state: Any,
    inputs: InputModel,
    cases: Mapping[str, Mapping[str, Any]],
    estimates: Mapping[str, Estimate],
    design_values: DesignValues | None,
    alerts: Sequence[str],
    settings: Rows,
    files: Sequence[str | os.PathLike[str]],
) -> None:
    """Write it. `summary` has the rows below the verdict, and `estimates` each case."""
    converged = all(each.converged for each in estimates.values())
    status = f"The method has {'converged' if converged else 'NOT CONVERGED'}."
    rows = [["case", "Pf", "beta", "calls"]]
    for name, each in estimates.items():
        rows.append([name, *(text for _, text in headline(each)), f"{each.n_calls:,}"])
    sections = [
        ("Model", model_section(limit_state)),
        ("Inputs", inputs_section(inputs, document.sources)),
        ("Load cases", cases_table(cases)),
        ("Result", table([row[not cases :] for row in rows], "short")),
        ("Design point", table(design_values.rows(), "short") if design_values else ""),
        ("Warnings and limits", bullets([*alerts, BEYOND_INTERVALS])),
        ("To repeat this study", labelled(settings) + checksums(None, None, files)),
    ]
    document.write(verdict_box(verdict, status, summary), sections, path)
