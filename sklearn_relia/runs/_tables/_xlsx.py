"""xlsx workbooks, through openpyxl."""

import io
import math
import re
import warnings
import zipfile
from typing import Any
from xml.etree.ElementTree import iterparse

from ..._optional import require
from ..._typing import Array
from ...exceptions import InputError
from ._file_types import check_zip_members
from ._sheet import (
    BYTES_PER_CELL,
    Cell,
    Sheet,
    Unusable,
    check_size,
    column_letters,
)

_UNCALCULATED = Unusable(
    "its formula has no stored value. Open the file in a spreadsheet program, "
    "recalculate and save it",
    may_be_number=True,
)
_STALE = (
    "the stored results of formulas were read, but the workbook says that they may be "
    "out of date. Open it in a spreadsheet program, recalculate and save it"
)
_PERCENT = (
    "percentages were read as stored, so 85% gave 0.85. Check that this is the unit of "
    "the model, and give the cells a plain number format"
)
_SCALED = (
    "numbers were read as stored, but their format shows them in thousands or "
    "millions, or not at all. Check the unit, and give the cells a plain number format"
)
_HIDDEN_ROWS = (
    "rows that are hidden or filtered out were read as runs. Unhide them, or delete "
    "them if they do not count"
)
_HIDDEN_COLUMNS = (
    "hidden columns were read. Unhide them, or name the columns that count with "
    "inputs= and target="
)
_TRUE = ("1", "true")


def xlsx_sheets(
    data: bytes, source: str, sheet: str | None, max_bytes: int
) -> dict[str, Sheet]:
    """Return the named sheet, or else every visible one."""
    try:
        stale = _inspect(data, source, max_bytes)
        openpyxl = require("openpyxl", "tables", "Reading an xlsx file")
        with warnings.catch_warnings():
            # These are about styles and extensions, which would be lost on saving.
            warnings.filterwarnings("ignore", module="openpyxl")
            values, formulas = (
                openpyxl.load_workbook(
                    io.BytesIO(data), read_only=True, data_only=only, keep_links=False
                )
                for only in (True, False)
            )
            sheets, n_cells = {}, 0
            for title in _titles(values, source, sheet):
                sheets[title] = Sheet(f"{source}, sheet {title!r}", [])
                pair = _rows(values[title]), _rows(formulas[title])
                formula_cells = set()
                for i, (row, raw) in enumerate(zip(*pair, strict=True)):
                    n_cells += len(row) + 1
                    check_size(source, n_cells, max_bytes // BYTES_PER_CELL, "cells")
                    formula_cells |= {
                        (i, j) for j, cell in enumerate(raw) if cell.data_type == "f"
                    }
                    _add_row(sheets[title], row, raw, stale == "on load")
                if _apply_view(sheets[title], values[title]) or stale:
                    sheets[title].cautions[_STALE] = formula_cells
            return sheets
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib and the XML parser share no base class.
        raise InputError(f"{source} is not a readable xlsx file: {error}") from error


def _inspect(data: bytes, source: str, max_bytes: int) -> str | None:
    """Check type and unpacked size, and say when formulas await calculation."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_zip_members(archive.namelist(), source)
        # zipfile never gives more of a part than its declared size.
        size = sum(part.file_size for part in archive.infolist())
        check_size(source, size, max_bytes, "bytes once unpacked")
        names = [name for name in archive.namelist() if name.endswith("workbook.xml")]
        book = b"".join(map(archive.read, names))
    if b"purl.oclc.org/ooxml/spreadsheetml" in book:
        raise InputError(f"{source} is a Strict Open XML file. Save it as plain xlsx.")
    if re.search(rb"fullCalcOnLoad=.(1|true)", book):
        return "on load"
    manual = re.search(rb"calcMode=.manual|calcCompleted=.(0|false)", book)
    return "on request" if manual else None


def _titles(book: Any, source: str, sheet: str | None) -> list[str]:
    if sheet is None:
        return [s.title for s in book.worksheets if s.sheet_state == "visible"]
    if sheet not in book.sheetnames:
        raise InputError(f"{source} has no sheet {sheet!r}, only {book.sheetnames}.")
    return [sheet]


def _rows(sheet: Any) -> Any:
    # Some programs declare a wrong extent, which would cut runs off.
    sheet.reset_dimensions()
    return sheet.iter_rows()


def _add_row(sheet: Sheet, row: Any, raw: Any, stale: bool) -> None:
    i = len(sheet.rows)
    sheet.rows.append([_cell(a, b, stale) for a, b in zip(row, raw, strict=True)])
    for j, cell in enumerate(raw):
        if isinstance(sheet.rows[i][j], float) and (
            caution := _format_caution(cell.number_format)
        ):
            sheet.cautions.setdefault(caution, set()).add((i, j))
        if cell.data_type == "f":
            own = rf"\$?{column_letters(j)}\$?\d+"
            total = rf"=([\w.]+\((\d+,)?{own}:{own}(,[\d.]+)?\)|SUBTOTAL\(.*\]\))"
            if re.fullmatch(total, str(cell.value)):
                sheet.totals.add((i, j))


def _format_caution(number_format: str | None) -> str | None:
    # Quoted and escaped signs are mere text, and brackets hold colours or conditions.
    code = re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", number_format or "")
    if "%" in code:
        return _PERCENT
    return _SCALED if re.search(r"[0#?],+(?![,0#?])|^;;", code) else None


def _apply_view(sheet: Sheet, worksheet: Any) -> bool:
    """Note hidden cells, fill merged ones, and say if the sheet awaits calculation."""
    rows, columns, stale, i = set[int](), set[int](), False, -1
    width = max(map(len, sheet.rows), default=0)
    # openpyxl tells these only if it loads the sheet whole, with no bound on memory.
    with worksheet._get_source() as xml:
        for _, element in iterparse(xml):
            tag, get = element.tag.rpartition("}")[2], element.get
            hidden = get("hidden") in _TRUE or "0" in (get("ht"), get("width"))
            if tag == "row":
                i = int(float(get("r", i + 2))) - 1
                rows |= {i} if hidden else set()
                element.clear()
            elif tag == "col" and hidden:
                first, last = int(get("min", 1)), int(get("max", 0))
                columns.update(range(max(first - 1, 0), min(last, width)))
            elif tag == "mergeCell":
                _fill_merged(sheet, get("ref", ""))
            elif tag == "sheetCalcPr":
                stale = get("fullCalcOnLoad") in _TRUE
    if rows or columns:
        cells = [(i, j) for i, row in enumerate(sheet.rows) for j in range(len(row))]
        sheet.cautions[_HIDDEN_ROWS] = {(i, j) for i, j in cells if i in rows}
        sheet.cautions[_HIDDEN_COLUMNS] = {(i, j) for i, j in cells if j in columns}
    return stale


def _fill_merged(sheet: Sheet, reference: str) -> None:
    """Repeat a merged number in each of its runs, and a title above each column."""
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(reference)
    if not (left and top and top <= len(sheet.rows)):
        return
    value = sheet.cell(top - 1, left - 1)
    if isinstance(value, float):
        for i in range(top, min(bottom, len(sheet.rows))):
            row = sheet.rows[i]
            if any(isinstance(cell, float) for cell in row):
                row += [""] * (left - len(row))
                row[left - 1] = value
    elif isinstance(value, str):
        row = sheet.rows[top - 1]
        for below in sheet.rows[bottom : bottom + 3]:
            for j in range(left, min(right, len(below))):
                if isinstance(below[j], float):
                    row += [""] * (j + 1 - len(row))
                    row[j] = value


def _cell(cell: Any, raw: Any, stale: bool) -> Cell:
    value = cell.value
    # Libraries that cannot calculate store nothing for a formula, or a zero.
    if raw.data_type == "f" and (
        (value is None and cell.data_type != "str") or (stale and value == 0)
    ):
        return _UNCALCULATED
    if value is None or isinstance(value, str):
        return (value or "").strip()
    if isinstance(value, bool):
        return Unusable(f"{value} is a truth value, not a number")
    if isinstance(value, int | float):
        return float(value)
    return Unusable(f"{value} is a date or time, not a number")


def _as_text(cell: Any) -> Any:
    cell.data_type = "s"  # Or "=A1" would become a formula.
    cell.quotePrefix = cell.value[0] in "=+-@"
    return cell


def xlsx_bytes(names: list[str], values: Array) -> bytes:
    """Return the content of a workbook with one sheet."""
    openpyxl = require("openpyxl", "tables", "Writing an xlsx file")
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "runs", "A2"
    for j, name in enumerate(names, 1):
        cell = _as_text(sheet.cell(1, j, name))
        cell.font = openpyxl.styles.Font(bold=True)
        sheet.column_dimensions[cell.column_letter].width = max(14, len(name) + 2)
    for i, row in enumerate(values.tolist(), 2):
        for j, value in enumerate(row, 1):
            if isinstance(value, str):
                _as_text(sheet.cell(i, j, value))
            elif not math.isnan(value):
                # openpyxl rounds a float to 16 digits, one too few to get it back.
                sheet.cell(i, j, repr(value)).data_type = "n"
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()
