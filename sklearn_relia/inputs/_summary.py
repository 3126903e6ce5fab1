"""An input model as tables, in plain text and in HTML."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from .. import _html
from .._typing import Array
from ._dependence import CopulaTransform, correlates_by_score
from ._fields import FieldModes
from ._marginals import Rosenblatt, categories_of, characteristic_of, describe, in_words

_MOST_PAIRS = 30
# Above this many inputs, a text gives neighbours that are alike a single line.
_MANY = 25
_FRACTILES = 0.001, 0.05, 0.5, 0.95, 0.999


class InputTables(NamedTuple):
    """What an `InputModel` shows of itself."""

    marginals: dict[str, Any]
    units: dict[str, str]
    mean: Array
    std: Array
    correlation: Array | None
    transform: object
    fields: Mapping[str, FieldModes]

    def rows(self) -> list[list[str]]:
        """Return a header, and a row for each input."""
        return _marginals(self)

    def dependence(self, most: int = _MOST_PAIRS) -> tuple[list[list[str]], str]:
        """Return the strongest correlated pairs, and a sentence to introduce them."""
        return _dependence(self, most)

    def text(self) -> list[str]:
        """Return the lines for a report."""
        header, *rows = _marginals(self)
        lines = aligned([header, *(_merged(rows) if len(rows) > _MANY else rows)])
        pairs, remark = self.dependence()
        return [*lines, remark, *(f"  {line}" for line in aligned(pairs))]

    def html(self) -> str:
        """Return the tables for a notebook."""
        (header, *rows), (pairs, remark) = self.rows(), self.dependence()
        links = _html.table(pairs, ["input", "with", "correlation"]) if pairs else ""
        return _html.table(rows, header) + _html.paragraph(remark) + links


def _marginals(inputs: InputTables) -> list[list[str]]:
    """Return a header, and a row for each input."""
    rows, units = [["input", "unit", "mean", "std", "c.o.v.", "marginal"]], inputs.units
    owners = {n: name for name, modes in inputs.fields.items() for n in modes.names}
    for (name, marginal), mean, std in zip(
        inputs.marginals.items(), inputs.mean, inputs.std, strict=True
    ):
        joint = isinstance(inputs.transform, Rosenblatt)
        plain = joint or isinstance(marginal, float) or name in owners
        label = "from the joint" if plain else in_words(marginal)
        if (value := characteristic_of(marginal)) is not None:
            label += f", characteristic {value:.6g}"
        if name in owners:
            name = owners[name]
            *_, mean, std, label = inputs.fields[name]
        cells = ["", "", "constant"]
        if not isinstance(marginal, float):
            # A mean that is zero but for rounding has no coefficient of variation.
            has_ratio = np.isfinite(std) and abs(mean) > 1e-3 * std
            cells = [
                _moment(std, mean),
                f"{std / abs(mean):.3g}" if has_ratio else "",
                label,
            ]
        if categories_of(marginal):
            fixed = f"constant: {describe(marginal)}" if plain else label
            rows.append([name, units.get(name, ""), "", "", "", fixed])
        elif len(rows) == 1 or rows[-1][0] != name:
            rows.append([name, units.get(name, ""), _moment(mean, mean), *cells])
    return rows if units else [[name, *cells] for name, _, *cells in rows]


def marginal_in_words(marginal: Any) -> str:
    """Return a constant, a label or a distribution, as a report has it."""
    if not isinstance(marginal, float):
        return in_words(marginal) if hasattr(marginal, "dist") else "a field"
    return describe(marginal) if categories_of(marginal) else f"{marginal:.6g}"


def fractile_lines(marginals: dict[str, Any]) -> list[str]:
    """Return a table of each random input's fractiles."""
    rows = [["fractile", *(f"{100 * p:g} %" for p in _FRACTILES)]]
    for name, marginal in marginals.items():
        if not isinstance(marginal, float) and not categories_of(marginal):
            rows.append([name, *(f"{x:.5g}" for x in marginal.ppf(_FRACTILES))])
    return aligned(rows)


def _moment(value: float, mean: float) -> str:
    return f"{value:.6g}" if np.isfinite(mean) else "none"


def _dependence(inputs: InputTables, most: int) -> tuple[list[list[str]], str]:
    """Return the correlated pairs, and a sentence that introduces them."""
    matrix = inputs.correlation
    names = [name for name, m in inputs.marginals.items() if not isinstance(m, float)]
    if matrix is None:
        return [], "The inputs are independent."
    remark = "Pearson correlation (Nataf model)"
    if scored := [n for n, m in inputs.marginals.items() if correlates_by_score(m)]:
        remark += f", with the normal score of {', '.join(scored)}"
    transform = inputs.transform
    if isinstance(transform, CopulaTransform):
        remark = f"The joint is {transform.joint}. Its estimated Pearson correlation"
    elif isinstance(transform, Rosenblatt):
        end = f", clipped from |u| = {transform.reach:g} on" if transform.reach else ""
        remark = (
            f"The joint is {transform.joint}{end}. Its moments are estimates, as is "
            "its Pearson correlation"
        )
    pairs = np.argwhere(np.triu(matrix, 1))
    if len(pairs) > most:
        remark += (
            f", the strongest {most} of {len(pairs)} pairs (all are in "
            "inputs.correlation)"
        )
        order = np.argsort(-abs(matrix[*pairs.T]), kind="stable")
        pairs = pairs[order[:most]]
    rows = [[names[i], names[j], f"{matrix[i, j]:.6g}"] for i, j in pairs]
    return rows, remark + (":" if rows else ": none.")


def _merged(rows: list[list[str]]) -> list[list[str]]:
    merged = []
    for cells, group in groupby(rows, key=lambda row: row[1:]):
        alike = list(group)
        if len(alike) > 3:
            alike = [[f"{alike[0][0]} to {alike[-1][0]} ({len(alike)})", *cells]]
        merged += alike
    return merged


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return a table as lines of plain text."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
