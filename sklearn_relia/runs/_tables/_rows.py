"""The rows under a header, and under each later header with the same names."""

import re
from dataclasses import dataclass, field, replace

from ...exceptions import InputError
from ._header import (
    Header,
    Request,
    bare,
    first_header,
    has_only_ones,
    is_comment,
    is_text,
    is_unit,
    is_units_row,
    read_header,
)
from ._numbers import is_data, is_missing, is_number, rough_value
from ._sheet import Cell, Sheet, listed_rows

_INVALIDATED = re.compile(r"#.*invalidated design point results")
_COMMENTED = re.compile(r"(#+|%+|//|!|\*\*) *[-+.]?\w")
_COLUMN_NUMBER = re.compile(r"[(\[]?(\d+)[)\]]?( *=.*)?")


@dataclass
class Table:
    """Rows that may be runs, with their cells in the order of one header."""

    sheet: Sheet
    header: Header
    rows: list[int] = field(default_factory=list)
    # For rows that do not have one cell for each title, both numbers.
    ragged: dict[int, tuple[int, int]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def column(self, j: int) -> list[Cell]:
        """Return the cells of a column."""
        return [self.sheet.cell(i, j) for i in self.rows]

    @property
    def width(self) -> int:
        """The number of columns, with or without a title."""
        lengths = (len(self.sheet.rows[i]) for i in self.rows)
        return max([len(self.header.titles), *lengths])


def find_table(sheet: Sheet, request: Request) -> Table:
    """Gather the rows under every header that has the names of the first."""
    blocks, foreign, remarks = _blocks(sheet, request)
    if isinstance(request.columns, list):
        _check_count(sheet, blocks[0][1], request.columns)
    elif unused := set(request.columns).difference(*(h.renamed for h, _ in blocks)):
        raise InputError(
            f"{sheet.source}: columns= renames {sorted(unused)}, but the header has "
            f"the names {[title for title in blocks[0][0].titles if title]}."
        )
    blocks = [block for block in blocks if block[1]] or blocks[:1]
    table = Table(replace(sheet, rows=list(sheet.rows), origins={}), blocks[0][0])
    for header, rows in blocks:
        _check_unique(sheet, header)
        rows = _without_marked_rows(table, rows)
        header = _with_row_names(table, header, rows)
        if not table.rows:
            table.header = replace(header, titles=list(header.titles))
        _append(table, header, rows)

    if foreign:
        table.warnings.append(
            f"left out {listed_rows(foreign)}, which belong to another table: they "
            "stand under a header with other names, or above the header. If they are "
            "runs, give them the same header, or map its names with columns=."
        )
    if remarks:
        table.warnings.append(
            f"took {listed_rows(remarks)} for a remark, and the rows below for runs. "
            "If it is the header of another table, delete that table."
        )
    for i in reversed(range(table.rows[0], len(sheet.rows)) if table.rows else ()):
        if _INVALIDATED.match(str(sheet.cell(i, 0))):
            table.warnings.append(
                f"row {i + 1} says that the model changed, so the runs above it are "
                "of an earlier model. They were read; delete them if they do not hold."
            )
            break
    return table


def _blocks(
    sheet: Sheet, request: Request
) -> tuple[list[tuple[Header, list[int]]], list[int], list[int]]:
    """Return each header with its rows, the rows of other tables, and odd remarks."""
    first = first_header(sheet, request)
    rename = {} if isinstance(request.columns, list) else request.columns
    top = sheet.rows[first.row] if first.row >= 0 else []
    n_numbers = sum(map(is_number, top))
    names = request.names or [t for t in first.titles if is_text(t)]
    blocks: list[tuple[Header, list[int]]] = [(first, [])]
    foreign = _runs_above(sheet, first, request.names)
    rows, words, remarks = blocks[0][1], None, []
    for i in range(first.row + 1, len(sheet.rows)):
        row, data = sheet.rows[i], any(map(is_data, sheet.rows[i]))
        if row == top and data:
            continue
        if names and any(row) and not _more_numbers(row, n_numbers):
            header = read_header(sheet, i, names, rename)
            if len(header.found) == len(set(names)) or row == top:
                if len(header.found) < len(set(names)):
                    header = replace(first, row=i, units={})
                elif not request.names:
                    header = replace(header, found={})
                rows, words = [], None
                blocks.append((header, rows))
                continue
        if not rows and _are_units(sheet, i):
            units = {j: str(c).strip("[]()") for j, c in enumerate(row) if is_unit(c)}
            blocks[-1][0].units.update(units)
        elif not data or is_comment(row):
            if not data and sum(map(is_text, row)) > 1 and not is_units_row(row):
                words = i
        else:
            if rows and words is not None and _are_titles(sheet.rows[words], row):
                if rows is not foreign and _continues(sheet, top, rows[-1], words, i):
                    remarks.append(words)
                else:
                    rows = foreign
            rows.append(i)
            words = None
    return blocks, foreign, remarks


def _without_marked_rows(table: Table, rows: list[int]) -> list[int]:
    """Leave out a row that numbers the columns, and runs that are commented out."""
    sheet = table.sheet
    if rows and _numbers_columns(first := sheet.rows[rows[0]]):
        if any(str(cell).endswith((")", "]")) for cell in first):
            rows = rows[1:]
        elif len(rows) > 1 and any(rough_value(c) % 1 > 0 for c in sheet.rows[rows[1]]):
            table.warnings.append(
                f"read {listed_rows(rows[:1])} as a run, though it seems to number "
                "the columns. If it does, delete it."
            )
    starts = {i: sheet.cell(i, 0) for i in rows}
    marked = [i for i, c in starts.items() if _COMMENTED.match(str(c))]
    marked = [i for i in marked if not is_missing(starts[i])]
    # If every row begins so, these are labels such as #1.
    if not 0 < len(marked) < len(rows):
        return rows
    table.warnings.append(
        f"left out {listed_rows(marked)}, which a comment sign begins. If that is a "
        "run, remove the sign."
    )
    return sorted(set(rows).difference(marked))


def _numbers_columns(row: list[Cell]) -> bool:
    """Recognise (1), (2), (3) = (1) - (2), and the same without brackets."""
    cells = [f"{c:g}" if isinstance(c, float) else str(c) for c in row if c != ""]
    found = [_COLUMN_NUMBER.fullmatch(cell) for cell in cells]
    numbers = [int(match[1]) for match in found if match]
    return len(cells) > 1 and numbers == list(range(1, len(cells) + 1))


def _more_numbers(row: list[Cell], limit: int) -> bool:
    return any(n >= limit for n, _ in enumerate(filter(is_number, row)))


def _runs_above(sheet: Sheet, header: Header, names: list[str]) -> list[int]:
    """Return the rows above the header that have a number under each of its names."""
    columns = [columns[0] for columns in header.found.values()]
    return [
        i
        for i in range(header.row if len(names) > 1 else 0)
        if all(is_number(sheet.cell(i, j)) for j in columns)
        and not is_comment(sheet.rows[i])
    ]


def _are_units(sheet: Sheet, i: int) -> bool:
    """Tell "kN, m, 1" from a run with a label, whose column has no numbers."""
    below = range(i + 1, min(i + 5, len(sheet.rows)))
    words = [
        cell
        for j, cell in enumerate(sheet.rows[i])
        if is_text(cell) and any(is_number(sheet.cell(k, j)) for k in below)
    ]
    known = any(map(is_unit, words))
    return has_only_ones(sheet.rows[i]) and (known or len(set(words)) > 1)


def _are_titles(words: list[Cell], below: list[Cell]) -> bool:
    """Tell the header of another table from a remark between two runs."""
    titles = [cell for cell in words if is_text(cell)]
    numbers = [j for j, cell in enumerate(below) if j and is_number(cell)]
    if is_comment(words) and len(words) != len(below):
        return False
    return len(set(titles)) == len(titles) and all(
        j < len(words) and is_text(words[j]) for j in numbers
    )


def _continues(sheet: Sheet, top: list[Cell], last: int, words: int, i: int) -> bool:
    """Say whether row `i` resembles the `last` run, with only `words` between them."""
    titles, above, below = sheet.rows[words], sheet.rows[last], sheet.rows[i]
    shared = {bare(str(t)) for t in top} & {bare(str(t)) for t in titles if t}
    if i > last + 2 or shared or len(above) != len(below):
        return False
    sizes = [
        (abs(rough_value(a)), abs(rough_value(b)))
        for a, b in zip(above, below, strict=True)
    ]
    return list(map(is_number, above)) == list(map(is_number, below)) and not any(
        0 < 100 * min(size) < max(size) for size in sizes
    )


def _check_count(sheet: Sheet, rows: list[int], names: list[str]) -> None:
    filled = (j for i in rows for j, cell in enumerate(sheet.rows[i]) if is_data(cell))
    width = max(filled, default=-1) + 1
    if rows and not width <= len(names) <= max(len(sheet.rows[i]) for i in rows):
        raise InputError(
            f"{sheet.source} has {width} columns, but columns= names {len(names)}."
        )


def _check_unique(sheet: Sheet, header: Header) -> None:
    taken: set[int] = set()
    for name, columns in header.found.items():
        if len(columns) > 1 or columns[0] in taken:
            problem = f"cannot tell which column is {name!r}. Rename one."
            raise sheet.error(header.row, columns[-1], problem)
        taken.add(columns[0])


def _with_row_names(table: Table, header: Header, rows: list[int]) -> Header:
    """Add the title that R leaves out above its row names."""
    sheet, n = table.sheet, len(header.titles)
    cells = [sheet.rows[i] for i in rows]
    if not (sheet.delimiter and cells and n and all(len(c) == n + 1 for c in cells)):
        return header
    last = [row[-1] for row in cells]
    if not any(last) or not all(is_number(c) or is_missing(c) for c in last):
        return header
    if not sheet.quoted.issuperset([header.row, *rows]):
        first = [str(row[0]) for row in cells]
        labels = len(set(first)) == len(first) and all(map(str.isdigit, first))
        # Between commas, a decimal comma is the likelier cause of one cell too many.
        if sheet.delimiter == "," or not (labels or all(map(is_text, first))):
            return header
        table.warnings.append(
            "the header has one name too few, so column A was taken for row names, "
            "as R writes them. If it is not, give every column a name."
        )
    found = {name: [j + 1 for j in columns] for name, columns in header.found.items()}
    return replace(header, titles=["", *header.titles], found=found)


def _append(table: Table, header: Header, rows: list[int]) -> None:
    """Add rows to the table, with each cell moved to the column of its title."""
    sheet, titles = table.sheet, table.header.titles
    if sheet.delimiter == " " and rows:
        n = len(header.titles) or len(sheet.rows[rows[0]])
        lengths = {i: len(sheet.rows[i]) for i in rows}
        table.ragged |= {i: (m, n) for i, m in lengths.items() if m != n}
    table.rows += rows
    if header.titles == titles and header.units == table.header.units:
        return

    origin = {table.header.found[name][0]: js[0] for name, js in header.found.items()}
    width = max([len(header.titles), *(len(sheet.rows[i]) for i in rows)])
    for j in sorted(set(range(width)) - set(origin.values())):
        title = header.title(j)
        free = [k for k, t in enumerate(titles) if bare(t) == bare(title)]
        free = sorted(set(free) - set(origin), key=lambda k: (titles[k] != title, k))
        if not free:
            titles.append(title)
        origin[free[0] if free else len(titles) - 1] = j
    for k, j in origin.items():
        old, new = table.header.unit(k), header.unit(j)
        if old and new and old != new:
            raise sheet.error(
                header.row,
                j,
                f"this header gives the unit {new!r}, but an earlier one gives "
                f"{old!r}. Convert the runs to one unit.",
            )
    order = [origin.get(k, width) for k in range(len(titles))]
    for i in rows:
        sheet.rows[i], sheet.origins[i] = [sheet.cell(i, j) for j in order], order
