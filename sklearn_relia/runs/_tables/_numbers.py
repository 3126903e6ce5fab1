"""Numbers as people, spreadsheets and Fortran spell them."""

import math
import re

import numpy as np

from ..._typing import Array
from .._numerals import NAN, OTHER_MARK, plain, readings
from ._sheet import Cell, Sheet, Unusable

_MISSING = re.compile(
    r"|-+|\?|n/?a|n\.a\.|<na>|null|none|err:\d+|novalue"
    rf"|[-+]?({NAN})"
    r"|#(n/a|nv|n/d|n/b|\u043d/\u0434|\w[\w/]*[!?]|\u00a1\w[\w/]*!)",
    re.IGNORECASE,
)
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SIMPLE = re.compile(r"-?\d+(\.\d*)?([eE][-+]?\d+)?")
# What programs write: finite, and with a point that cannot be grouping digits.
_CERTAIN = re.compile(r"-?\d{1,20}\.(\d{1,2}|\d{4,})([eE][-+]?\d{1,2})?")
_SPACES = str.maketrans(dict.fromkeys("\u00a0\u202f\u2009", " "))


def format_number(value: float, decimal: str) -> str:
    """Spell a float exactly, and so that it cannot be taken for grouped digits."""
    text = "" if math.isnan(value) else repr(float(value))
    return (text + "0" if _AMBIGUOUS.fullmatch(text) else text).replace(".", decimal)


def is_number(cell: Cell) -> bool:
    """Say whether a cell is a number with either decimal mark."""
    if isinstance(cell, str):
        return bool(_SIMPLE.fullmatch(cell) or _readings(cell))
    return isinstance(cell, float)


def is_missing(cell: Cell) -> bool:
    """Say whether a cell is empty, or holds a sign for a missing value."""
    return isinstance(cell, str) and bool(_MISSING.fullmatch(_tidy(cell)))


def rough_value(cell: Cell) -> float:
    """Return the likeliest value of a cell or NaN, to judge a layout by."""
    if isinstance(cell, str) and not _SIMPLE.fullmatch(cell):
        cell = min(_readings(cell).values(), key=abs, default=math.nan)
    value = math.nan if isinstance(cell, Unusable) else float(cell)
    return value if abs(value) < 1e150 else math.nan  # Its square must be finite.


def counts_up(values: Array) -> bool:
    """Say whether these are whole numbers, each one more than the last."""
    return bool((np.diff(values) == 1).all() and (values % 1 == 0).all())


def is_data(cell: Cell) -> bool:
    """Say whether a cell may be meant as a value, unlike a name or a unit (1/s)."""
    if not isinstance(cell, str) or _SIMPLE.fullmatch(cell):
        return True
    return bool(re.match(r"[-+<>~$ ]*[.,]?\d++(?!/[^\d]|\^)", _tidy(cell)))


def _tidy(text: str) -> str:
    text = text if text.isascii() else plain(text).translate(_SPACES)
    text = text.strip().removeprefix("'")
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    if text[-1:] in (")", "-") and (
        accounting := re.fullmatch(r"\(([\d., ']+)\)|([\d., ']+)-", text)
    ):
        return "-" + (accounting[1] or accounting[2])
    return text


def _readings(text: str) -> dict[str, float]:
    """Return the value of `text` for each decimal mark that makes it a number."""
    return readings(_tidy(text))


def read_numbers(
    sheet: Sheet, rows: list[int], columns: list[int], decimal: str | None
) -> Array:
    """Return the given cells as floats, with NaN where a value is missing."""
    values = np.full((len(rows), len(columns)), np.nan)
    marks: list[set[str]] = [set() for _ in columns]
    grouped, ambiguous = False, []
    for i, row in enumerate(rows):
        for j, column in enumerate(columns):
            cell = sheet.cell(row, column)
            if isinstance(cell, Unusable):
                raise sheet.error(row, column, f"{cell.reason}.")
            if not isinstance(cell, str):
                values[i, j] = cell
                continue
            if decimal != "," and _CERTAIN.fullmatch(cell):
                values[i, j] = float(cell)
                marks[j].add(".")
                continue
            if is_missing(cell):
                continue
            found = {m: x for m, x in _readings(cell).items() if decimal in (None, m)}
            if not found or not all(map(math.isfinite, found.values())):
                raise sheet.error(row, column, _not_a_number(cell, decimal))
            if len(set(found.values())) > 1:
                ambiguous.append((i, j, cell, found))
                continue
            mark, values[i, j] = next(iter(found.items()))
            if len(found) == 1:
                marks[j].add(mark)
                grouped |= OTHER_MARK[mark] in cell

    everywhere = set().union(*marks) or ({"."} if sheet.delimiter == "," else set())
    for i, j, cell, found in ambiguous:
        mark = "," if "," in cell else "."
        if (marks[j] or everywhere) == {mark}:
            values[i, j] = found[mark]
        # Points elsewhere prove nothing: 1,234 may have been typed by another hand.
        elif grouped and everywhere == {OTHER_MARK[mark]}:
            values[i, j] = found[OTHER_MARK[mark]]
        else:
            raise sheet.error(
                rows[i],
                columns[j],
                f"{cell!r} is ambiguous. Pass decimal='.' to read {found['.']:g}, "
                f"or decimal=',' to read {found[',']:g}.",
            )
    return values


def _not_a_number(cell: str, decimal: str | None) -> str:
    if set(cell) == {"#"}:
        return f"{cell!r} hides a number. Widen the column and save the file again."
    if set(cell) == {"*"}:
        return f"{cell!r} stands for a number that was too wide for its Fortran format."
    how = f" with decimal={decimal!r}" if decimal else ""
    return (
        f"{cell[:40]!r} is not a finite number{how}. Leave a missing result blank; "
        "if this column holds no results, name those that do with target=."
    )
