"""CSV and TSV: encodings and delimiters."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from .._typing import Array
from ..exceptions import InputError
from ._table_numbers import format_number
from ._table_sheet import BYTES_PER_CELL, Cell, Sheet, check_size

# UTF-32 comes first, since its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1257, 932, 936, 949, 950)),
    *("cp850", "cp437", "mac_roman"),
)
# The comma comes last, since it may also be a decimal mark.
_DELIMITERS = "\t;|,"


def text_readings(
    data: bytes, source: str, encoding: str | None, names: list[str], max_bytes: int
) -> Iterator[Sheet]:
    """Yield the ways to read a text file, the likeliest first."""
    for text in _decodings(data, source, encoding, "".join(names).isascii()):
        text = text.replace("\ufeff", "").rstrip("\x1a")
        if "\0" in text:
            raise InputError(
                f"{source} holds zero bytes: it is damaged, or not CSV, TSV or xlsx."
            )
        declared = re.match(r'"?sep=([^\r\n])', text, re.IGNORECASE)
        for delimiter in declared[1] if declared else _likely_delimiters(text):
            size = text.count(delimiter) + max(text.count("\n"), text.count("\r"))
            check_size(source, size, max_bytes // BYTES_PER_CELL, "cells")
            yield Sheet(source, _split(text, delimiter, source), delimiter)


def _decodings(
    data: bytes, source: str, encoding: str | None, ascii_names: bool
) -> Iterator[str]:
    encoding = encoding or _unicode_form(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise InputError(f"{source} is not valid {encoding}: {error}.") from error
    else:
        yield text
        return
    # Digits are the same in every code page, so the names decide which one it is.
    data = data.removeprefix(codecs.BOM_UTF8)
    for page in _CODE_PAGES[:1] if ascii_names else _CODE_PAGES:
        yield data.decode(page, errors="replace")


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _likely_delimiters(text: str) -> list[str]:
    lines = list(islice(filter(str.strip, io.StringIO(text, newline=None)), 1000))
    lines = [re.sub(r'"[^"]*"', "", line) for line in lines]
    counts = {mark: sum(mark in line for line in lines) for mark in _DELIMITERS}
    found = [mark for mark in _DELIMITERS if counts[mark]] or [","]
    return sorted(found, key=lambda mark: 2 * counts[mark] <= max(counts.values()))


def _split(text: str, delimiter: str, source: str) -> list[list[Cell]]:
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
    )
    rows: list[list[Cell]] = []
    try:
        for row in reader:
            # An unclosed quote in a note would swallow the runs below it in silence.
            if any(_holds_rows(cell, delimiter) for cell in row):
                raise csv.Error("a quotation mark is not closed")
            rows.append([cell.strip() for cell in row])
    except csv.Error as error:
        raise InputError(f"{source}, row {len(rows) + 1}: {error}.") from error
    return rows


def _holds_rows(cell: str, delimiter: str) -> bool:
    if delimiter not in cell:
        return False
    later_lines = cell.splitlines()[1:]
    return any(delimiter in s and re.match(r" *[-+.]?\d", s) for s in later_lines)


def text_bytes(names: list[str], values: Array, delimiter: str, decimal: str) -> bytes:
    """Return the content of a CSV or TSV file."""
    out = io.StringIO()
    writer = csv.writer(out, delimiter=delimiter)
    # Quotes do not stop a spreadsheet from running a formula; an apostrophe does.
    writer.writerow("'" + n if n.lstrip()[0] in "=+-@'" else n for n in names)
    writer.writerows([format_number(x, decimal) for x in row] for row in values)
    text = out.getvalue()
    # Without the mark, Excel reads UTF-8 as the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
