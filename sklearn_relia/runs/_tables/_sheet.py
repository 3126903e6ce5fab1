"""The grid of cells that every table format is read into."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ...exceptions import InputError

# Bounds memory where few bytes make many cells, as in sparse or empty rows.
BYTES_PER_CELL = 10


@dataclass(frozen=True)
class Unusable:
    """A cell that is neither text nor a number, and why."""

    reason: str
    may_be_number: bool = False


Cell = str | float | Unusable
Address = tuple[int, int]


@dataclass(frozen=True)
class Sheet:
    """Rows of unequal length, with trimmed text and "" for an empty cell."""

    source: str
    rows: list[list[Cell]]
    delimiter: str | None = None
    # Rows of a text file that begin with a quotation mark.
    quoted: set[int] = field(default_factory=set)
    # Cells of a workbook whose formula sums up their own column.
    totals: set[Address] = field(default_factory=set)
    # For each warning, the cells of a workbook that call for it if they are read.
    cautions: dict[str, set[Address]] = field(default_factory=dict)
    # For rows that were rearranged, the column of the file that each cell came from.
    origins: dict[int, list[int]] = field(default_factory=dict)

    def cell(self, row: int, column: int) -> Cell:
        """Return a cell, which is empty past the end of its row."""
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def address(self, row: int, column: int) -> Address:
        """Return where in the file a cell stands."""
        origins = self.origins.get(row, [])
        return row, origins[column] if column < len(origins) else column

    def error(self, row: int, column: int, problem: str) -> InputError:
        """Return an error that names a cell as a spreadsheet does."""
        name = cell_name(*self.address(row, column))
        return InputError(f"{self.source}, cell {name}: {problem}")


def column_letters(column: int) -> str:
    """Return A for the first column, B for the second, and so on."""
    letters, rest = "", column + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return letters


def cell_name(row: int, column: int) -> str:
    """Return A1 for the first cell."""
    return f"{column_letters(column)}{row + 1}"


def listed(items: Sequence[str], limit: int = 10) -> str:
    """Join the first few items for a message."""
    return ", ".join(items[:limit]) + (", ..." if len(items) > limit else "")


def listed_rows(rows: Sequence[int]) -> str:
    """Name rows for a message, counting from 1."""
    return "row " + listed([str(i + 1) for i in rows])


def check_size(source: str, size: int, limit: int, unit: str) -> None:
    """Refuse a table that is far larger than a study can be."""
    if size > limit:
        raise InputError(
            f"{source} is too large: over {limit:,} {unit}. If it really is a table "
            "of runs, raise max_bytes."
        )
