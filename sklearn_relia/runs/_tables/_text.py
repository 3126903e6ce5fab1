"""Text files: encodings and delimiters."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice, pairwise

from ..._encoding import decodings, wide_encoding
from ..._typing import Array
from ...exceptions import InputError
from ._numbers import format_number, is_number
from ._sheet import BYTES_PER_CELL, Cell, Sheet, check_size
from ._spaces import holds_numbers, split_at_spaces, without_remark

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
                f"{source} holds zero bytes: it is damaged, or neither text nor xlsx."
            )
        declared = re.match(r'"?sep=([^\r\n])', text, re.IGNORECASE)
        n_lines = max(text.count("\n"), text.count("\r"))
        check_size(source, n_lines, max_bytes // BYTES_PER_CELL, "cells")
        lines = list(io.StringIO(text, newline=""))
        quoted = {i for i, line in enumerate(lines) if line.startswith('"')}
        for delimiter in declared[1] if declared else _likely_delimiters(lines):
            size = text.count(delimiter) + n_lines
            if delimiter == " ":
                size = sum(len(line.split()) + 1 for line in lines)
            check_size(source, size, max_bytes // BYTES_PER_CELL, "cells")
            if delimiter == " ":
                rows = split_at_spaces([line.rstrip("\r\n") for line in lines])
            else:
                rows = _split(lines, delimiter, source)
            yield Sheet(source, rows, delimiter, quoted)


def _decodings(
    data: bytes, source: str, encoding: str | None, ascii_names: bool
) -> Iterator[str]:
    try:
        # Digits are the same in every code page, so the names decide which one it is.
        yield from islice(decodings(data, encoding), 1 if ascii_names else None)
    except UnicodeError as error:
        encoding = encoding or wide_encoding(data)
        raise InputError(f"{source} is not valid {encoding}: {error}.") from error


def _likely_delimiters(lines: list[str]) -> list[str]:
    lines = list(islice(filter(str.strip, lines), 1000))
    lines = [re.sub(r'"[^"]*"', "q", line) for line in lines]
    counts = {mark: sum(mark in line for line in lines) for mark in _DELIMITERS}
    found = [mark for mark in _DELIMITERS if counts[mark]] or [","]
    found.sort(key=lambda mark: 2 * counts[mark] <= max(counts.values()))
    if _has_spaces_between_numbers(lines):
        return [" ", *found]
    return [*found, " "] if found[0] == "\t" or not any(counts.values()) else found


def _has_spaces_between_numbers(lines: list[str]) -> bool:
    rows = [
        without_remark(line) for line in lines if re.match(r"(?!\s*[#%]).*\d", line)
    ]
    spaced = [
        line
        for line in rows
        if holds_numbers(line)
        and len(line.split()) > 1
        and not re.search(r"[;|]|(?<!\d),|,(?!\d)", line)
        and all(is_number(word) for word in line.split() if "," in word)
        # Between tabs, a cell may hold a space, or nothing at all.
        and "\t" not in line
    ]
    others = set(rows).difference(spaced)
    split = [line for line in others if re.search(r"\d\s*[\t;|,]|[\t;|,]-?\d", line)]
    split = [line for line in split if not re.search(r"[a-z]{3} [a-z]{3}", line)]
    if len(spaced) <= len(split) or rows[-1] in split:
        return False
    # "4,1 200,3" has decimal commas, unless a header has as many commas.
    n_commas = spaced[-1].count(",")
    return not n_commas or not any(
        line.count(",") == n_commas for line in lines if not holds_numbers(line)
    )


def _split(lines: list[str], delimiter: str, source: str) -> list[list[Cell]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows: list[list[Cell]] = []
    try:
        for row in reader:
            # An unclosed quote in a note would swallow the runs below it in silence.
            if any(_holds_rows(cell, delimiter) for cell in row):
                raise csv.Error("a quotation mark is not closed")
            rows.append([cell.strip() for cell in row])
    except csv.Error as error:
        raise InputError(f"{source}, row {len(rows) + 1}: {error}.") from error
    _split_comment_header(rows)
    return rows


def _split_comment_header(rows: list[list[Cell]]) -> None:
    # numpy.savetxt writes its header as given, often with spaces above commas.
    for above, row in pairwise(rows):
        if len(row) > 1:
            words = str(above[0]).split() if len(above) == 1 else []
            if words[:1] == ["#"] and len(words) - 1 == sum(map(is_number, row)) > 1:
                above[:] = [f"# {words[1]}", *words[2:]]
            return


def _holds_rows(cell: str, delimiter: str) -> bool:
    if delimiter not in cell:
        return False
    later_lines = cell.splitlines()[1:]
    return any(delimiter in s and re.match(r" *[-+.]?\d", s) for s in later_lines)


def _spelled(value: str | float, decimal: str) -> str:
    if isinstance(value, str):
        return "'" * (value[0] in "=+-@'") + value
    return str(value) if isinstance(value, int) else format_number(value, decimal)


def text_bytes(names: list[str], values: Array, delimiter: str, decimal: str) -> bytes:
    """Return the content of a CSV or TSV file."""
    out = io.StringIO()
    writer = csv.writer(out, delimiter=delimiter)
    # Quotes do not stop a spreadsheet from running a formula; an apostrophe does.
    writer.writerow("'" + n if n.lstrip()[0] in "=+-@'" else n for n in names)
    writer.writerows([_spelled(x, decimal) for x in row] for row in values.tolist())
    text = out.getvalue()
    # Without the mark, Excel reads UTF-8 as the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
