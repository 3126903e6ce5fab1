"""The grid of cells that every table format is read into."""

from dataclasses import dataclass

from ..exceptions import InputError

# Bounds memory where few bytes make many cells, as in sparse or empty rows.
BYTES_PER_CELL = 10


@dataclass(frozen=True)
class Unusable:
    """A cell that is neither text nor a number, and why."""

    reason: str


Cell = str | float | Unusable


@dataclass(frozen=True)
class Sheet:
    """Rows of unequal length, with trimmed text and "" for an empty cell."""

    source: str
    rows: list[list[Cell]]
    delimiter: str | None = None

    def cell(self, row: int, column: int) -> Cell:
        """Return a cell, which is empty past the end of its row."""
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def error(self, row: int, column: int, problem: str) -> InputError:
        """Return an error that names a cell as a spreadsheet does."""
        letters, rest = "", column + 1
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return InputError(f"{self.source}, cell {letters}{row + 1}: {problem}")


def check_size(source: str, size: int, limit: int, unit: str) -> None:
    """Refuse a table that is far larger than a study can be."""
    if size > limit:
        raise InputError(
            f"{source} is too large: over {limit:,} {unit}. If it really is a table "
            "of runs, raise max_bytes."
        )
