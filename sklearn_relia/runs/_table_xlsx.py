"""xlsx workbooks, through openpyxl."""

import io
import math
import re
import warnings
import zipfile
from typing import Any

from .._optional import require
from .._typing import Array
from ..exceptions import InputError
from ._table_sheet import BYTES_PER_CELL, Cell, Sheet, Unusable, check_size

_UNCALCULATED = Unusable(
    "its formula has no stored value. Open the file in a spreadsheet program, "
    "recalculate and save it"
)


def xlsx_sheets(
    data: bytes, source: str, sheet: str | None, max_bytes: int
) -> dict[str, Sheet]:
    """Return the named sheet, or else every visible one."""
    openpyxl = require("openpyxl", "tables", "Reading an xlsx file")
    try:
        stale = _inspect(data, source, max_bytes)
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
                rows = []
                pair = _rows(values[title]), _rows(formulas[title])
                for row, raw in zip(*pair, strict=True):
                    n_cells += len(row) + 1
                    check_size(source, n_cells, max_bytes // BYTES_PER_CELL, "cells")
                    cells = zip(row, raw, strict=True)
                    rows.append([_cell(a, b, stale) for a, b in cells])
                sheets[title] = Sheet(f"{source}, sheet {title!r}", rows)
            return sheets
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib and the XML parser share no base class.
        raise InputError(f"{source} is not a readable xlsx file: {error}") from error


def _inspect(data: bytes, source: str, max_bytes: int) -> bool:
    """Check the unpacked size, and say whether formulas still await calculation."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never gives more of a part than its declared size.
        size = sum(part.file_size for part in archive.infolist())
        check_size(source, size, max_bytes, "bytes once unpacked")
        return any(
            re.search(rb"fullCalcOnLoad=.(1|true)", archive.read(name))
            for name in archive.namelist()
            if name.endswith("workbook.xml")
        )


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


def xlsx_bytes(names: list[str], values: Array) -> bytes:
    """Return the content of a workbook with one sheet."""
    openpyxl = require("openpyxl", "tables", "Writing an xlsx file")
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "runs", "A2"
    for j, name in enumerate(names, 1):
        cell = sheet.cell(1, j, name)
        cell.data_type = "s"  # Or "=A1" would become a formula.
        cell.quotePrefix = name[0] in "=+-@"
        cell.font = openpyxl.styles.Font(bold=True)
        sheet.column_dimensions[cell.column_letter].width = max(14, len(name) + 2)
    for i, row in enumerate(values.tolist(), 2):
        for j, value in enumerate(row, 1):
            if not math.isnan(value):
                # openpyxl rounds a float to 16 digits, one too few to get it back.
                sheet.cell(i, j, repr(value)).data_type = "n"
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()
