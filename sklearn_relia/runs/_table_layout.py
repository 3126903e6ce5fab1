"""Where in a sheet the header, the inputs, the results and the runs are."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

from ..exceptions import InputError
from ._table_numbers import is_data, is_number
from ._table_sheet import Cell, Sheet

_HEADER_DEPTH = 1000
_LABEL = re.compile(r"|#|unnamed:\d+|(run|case|sample)?(id|no\.?|nr\.?|number)?|index")
_NOTE = re.compile(r"|(note|comment|remark)s?|status")
_SUMMARY = re.compile(r"((grand|sub)?total|sum|summe|average):?")


class NoTableError(InputError):
    """A sheet does not hold the table, though another may."""

    def __init__(self, message: str, n_found: int = 0) -> None:
        super().__init__(message)
        self.n_found = n_found


@dataclass(frozen=True)
class Layout:
    """Positions of the runs, and of the columns of X and y."""

    sheet: Sheet
    rows: list[int]
    inputs: list[int]
    targets: list[int]


def _folded(name: str) -> str:
    name = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_\u200b-]+", "", name.lstrip("'"))


def _without_unit(name: str) -> str:
    return _folded(re.sub(r"(\[[^\[\]]*\]|\([^()]*\))$", "", name).lstrip("#"))


def _text(cell: Cell) -> str:
    return f"{cell:g}" if isinstance(cell, float) else str(cell)


def _match(row: list[Cell], names: list[str]) -> dict[str, list[int]]:
    """Return the columns that bear each name, by the strictest spelling that fits."""
    free = {j: _text(cell) for j, cell in enumerate(row) if cell != ""}
    found: dict[str, list[int]] = {}
    spellings: list[tuple[Callable[[str], str], Callable[[str], str]]] = [
        (str, str.strip),
        (lambda cell: cell.removeprefix("'"), str.strip),
        (_folded, _folded),
        (_without_unit, _folded),
    ]
    for of_cell, of_name in spellings:
        columns: dict[str, list[int]] = {}
        for j, cell in free.items():
            columns.setdefault(of_cell(cell), []).append(j)
        for name in names:
            if name not in found and of_name(name) in columns:
                found[name] = columns[of_name(name)]
                for j in found[name]:
                    free.pop(j, None)
    return found


def _named_header(sheet: Sheet, names: list[str]) -> tuple[int, dict[str, int]]:
    best: dict[str, list[int]] = {}
    for i, row in enumerate(sheet.rows[:_HEADER_DEPTH]):
        found = _match(row, names)
        if len(found) == len(names):
            taken: set[int] = set()
            for name, columns in found.items():
                if len(columns) > 1 or columns[0] in taken:
                    problem = f"cannot tell which column is {name!r}. Rename one."
                    raise sheet.error(i, columns[-1], problem)
                taken.add(columns[0])
            return i, {name: columns[0] for name, columns in found.items()}
        best = max(best, found, key=len)
    absent = [name for name in names if name not in best]
    hint = "" if "".join(absent).isascii() else " If it does, pass encoding=."
    raise NoTableError(
        f"{sheet.source} has no header row with the columns {absent}.{hint}", len(best)
    )


def _unnamed_header(sheet: Sheet) -> int:
    """Return the widest row of text above the first run, or -1 if there is none."""
    header, width = -1, 1
    for i, row in enumerate(sheet.rows[:_HEADER_DEPTH]):
        n_filled, n_numbers = len(row) - row.count(""), sum(map(is_number, row))
        if not n_numbers and n_filled > width:
            header, width = i, n_filled
        # "Load case, 3" in a title block is not a run.
        elif n_numbers > 1 or (n_numbers and header >= 0 and is_number(row[0])):
            return header
    if header < 0 or not any(any(map(is_number, row)) for row in sheet.rows[header:]):
        raise NoTableError(f"{sheet.source} holds no table of numbers.")
    return header


def find_layout(
    sheet: Sheet, names: list[str] | None, target: list[str] | None
) -> Layout:
    """Locate the table whose columns are `names` and `target`."""
    wanted = (names or []) + (target or [])
    top, at = _named_header(sheet, wanted) if wanted else (_unnamed_header(sheet), {})
    header = [_text(cell) for cell in sheet.rows[top]] if top >= 0 else []
    rows = [i for i in range(top + 1, len(sheet.rows)) if _may_be_run(sheet, i, top)]
    if top >= 0:
        others = _other_columns(sheet, rows, header, set(at.values()), names, target)
    else:
        others = sorted(
            {j for i in rows for j, cell in enumerate(sheet.rows[i]) if cell != ""}
        )

    targets = [at[name] for name in target] if target else others
    inputs = [at[name] for name in names] if names else others
    if not wanted:
        inputs, targets = others[:-1], others[-1:]
        # write_runs calls its results g, or g0, g1, ...: they must not pass for inputs.
        titles = [header[j].lower() for j in others] if header else []
        for j, title in zip(inputs, titles, strict=False):
            if title in ("g", "g0") and titles[-1] != "result_g":
                problem = f"{header[j]!r} may be a result, but is not the last column."
                raise sheet.error(top, j, f"{problem} Pass inputs= or target=.")
    if not inputs or not targets:
        kind = "results" if inputs else "inputs"
        raise NoTableError(f"{sheet.source} has no column of {kind}.", len(wanted))

    used = inputs + targets
    rows = [i for i in rows if any(is_data(sheet.cell(i, j)) for j in used)]
    for i in rows:
        for j, cell in enumerate(sheet.rows[i]):
            if isinstance(cell, str) and _SUMMARY.fullmatch(cell.lower()):
                problem = f"{cell!r} marks a summary, not a run. Remove the row."
                raise sheet.error(i, j, problem)
    return Layout(sheet, rows, inputs, targets)


def _may_be_run(sheet: Sheet, i: int, top: int) -> bool:
    row = sheet.rows[i]
    if not any(map(is_data, row)) or (top >= 0 and row == sheet.rows[top]):
        return False
    return not (isinstance(row[0], str) and row[0].startswith("# "))


def _other_columns(
    sheet: Sheet,
    rows: list[int],
    header: list[str],
    taken: set[int],
    names: list[str] | None,
    target: list[str] | None,
) -> list[int]:
    """Return the columns that are not `taken`, less row numbers and notes."""
    others = []
    for j in range(max([len(header), *(len(sheet.rows[i]) for i in rows)])):
        if j in taken:
            continue
        title = header[j] if j < len(header) else ""
        name = _folded(title)
        numeric = [i for i in rows if is_number(sheet.cell(i, j))]
        if not numeric and _NOTE.fullmatch(name):
            continue
        if j == 0 and _LABEL.fullmatch(name):
            cells = (_text(sheet.cell(i, j)) for i in numeric)
            if all(cell.isdigit() for cell in cells):
                continue
        if title:
            others.append(j)
        # In a text file, a surplus cell means that the row may have shifted.
        elif numeric and (sheet.delimiter or not (names and target)):
            raise sheet.error(
                numeric[0],
                j,
                "a number in a column without a name. Name the column, or look "
                "for a decimal comma that has split a cell.",
            )
    return others
