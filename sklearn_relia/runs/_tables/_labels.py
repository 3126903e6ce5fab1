"""Cells that hold the label of a category."""

import unicodedata
from collections.abc import Callable
from dataclasses import replace

from ...inputs import Categories, Labels, text_labels
from ._header import Request, first_header, read_header
from ._numbers import is_number, rough_value
from ._rows import Table
from ._sheet import Cell, Sheet, Unusable


class KnownLabel(float):
    """A cell whose label was recognised, as the number that stands for it."""


def with_numbered_labels(sheet: Sheet, request: Request, labels: Labels) -> Sheet:
    """Return a sheet with a number for each known text under its input's title.

    Otherwise a label such as "none" or "max" would pass for a blank or a summary.
    """
    if not (texts := text_labels(labels)):
        return sheet
    readers = {name: _reader(each) for name, each in texts.items()}
    header, rows = first_header(sheet, request), list(sheet.rows)
    rename = {} if isinstance(request.columns, list) else request.columns
    for i in range(header.row + 1, len(rows)):
        if not any(map(is_number, rows[i])):
            later = read_header(sheet, i, request.names, rename)
            if len(later.found) == len(request.names):
                header = later
                continue
        rows[i] = row = list(rows[i])
        for name, read in readers.items():
            if (j := header.found[name][0]) < len(row):
                row[j] = read(row[j])
    return replace(sheet, rows=rows)


def _reader(categories: Categories) -> Callable[[Cell], Cell]:
    """Return what recognises a label by the strictest spelling that only it has."""
    known: dict[tuple[int, str | float], list[float]] = {}
    for label, value in zip(categories.labels, categories.values, strict=True):
        for key in enumerate(_spellings(label)):
            known.setdefault(key, []).append(value)

    def read(cell: Cell) -> Cell:
        if isinstance(cell, Unusable):
            return cell
        text = unicodedata.normalize("NFC", str(cell))
        # An apostrophe keeps a spreadsheet from running the label as a formula.
        for spelled in (text.removeprefix("'"), text):
            for key in enumerate(_spellings(spelled)):
                if len(found := known.get(key, [])) == 1:
                    return KnownLabel(found[0])
        return cell

    return read


def _spellings(text: str) -> list[str | float]:
    found: list[str | float] = [text, " ".join(text.casefold().split())]
    # A spreadsheet turns "007" and "1.50" into numbers.
    return [*found, rough_value(text)] if is_number(text) else found


def check_labels(table: Table, labels: Labels) -> None:
    """Raise an error that names the first run whose label was not recognised."""
    for name, categories in labels.items():
        j = table.header.found[name][0]
        for i, cell in zip(table.rows, table.column(j), strict=True):
            if cell != "" and not isinstance(cell, KnownLabel | Unusable):
                problem = f"the input {name!r} has {categories.unknown(cell)}"
                raise table.sheet.error(i, j, problem)
