"""Header rows, and which of their columns bears which name."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ...exceptions import InputError
from ._numbers import is_data, is_missing, is_number
from ._sheet import Cell, Sheet, listed

_HEADER_DEPTH = 1000
_BASE_UNIT = (
    r"(?:[kMGmc\u00b5\u03bcun]?(?:Nm{0,2}|Pa|m|g|s|Hz|J|W|V|rad|bar)|[KkMm]?[ps]si|ksi"
    r"|kips?|lbf?|ft|in|t|h|K|\u00b0[CF]?|deg[CF]?|%)(?:\^?-?\d|[\u00b2-\u00b3\u2074])?"
)
_UNIT = rf"(?:1/)?{_BASE_UNIT}(?:[ */\u00b7.-]{_BASE_UNIT}){{0,4}}"
_BRACKETS = r"\[[^\[\]]*\]|\((?:[^()]|\([^()]*\))*\)"
_UNIT_CELL = re.compile(rf"{_UNIT}|{_BRACKETS}|@Loc \d+")
_UNIT_ENDING = re.compile(
    # COMSOL adds the place; R and MATLAB turn brackets into dots and underscores.
    rf"({_BRACKETS})(?:, Point: .*)?$|(?: / | in |, )({_UNIT}|1|-)$"
    rf"|\.\.([^.].*)\.$|_({_UNIT})_$"
)
_NUMBERED = re.compile(r"([^\[]+)\[(\d{1,9})\]")
_PARAMETER = re.compile(r"(P\d+) - ")  # ANSYS Workbench's "P1 - load [N]".


class NoTableError(InputError):
    """A sheet does not hold the table, though another may."""

    def __init__(self, message: str, n_found: int = 0) -> None:
        super().__init__(message)
        self.n_found = n_found


@dataclass(frozen=True)
class Request:
    """The names that the caller gave: `columns` is that of `read_runs`."""

    inputs: list[str]
    targets: list[str]
    columns: Mapping[str, str] | list[str] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        """The columns that must be found."""
        return self.inputs + self.targets


@dataclass(frozen=True)
class Header:
    """A row of titles (-1 if the file has none), and the columns of each name."""

    row: int
    titles: list[str]
    found: dict[str, list[int]]
    renamed: frozenset[str] = frozenset()
    # By column, from a row of units under the header.
    units: dict[int, str] = field(default_factory=dict)

    def title(self, column: int) -> str:
        """Return a title, which is empty past the end of the row."""
        return self.titles[column] if column < len(self.titles) else ""

    def name(self, column: int) -> str:
        """Return the name that a column was found by, or its title without a unit."""
        known = (name for name, columns in self.found.items() if column in columns)
        title = self.title(column).strip()
        own = title if _NUMBERED.fullmatch(title) else _UNIT_ENDING.sub("", title)
        return next(known, own.strip())

    def unit(self, column: int) -> str:
        """Return the unit of a column, if the file gives one."""
        return unit_of(self.title(column)) or self.units.get(column, "")


def with_numbered(request: Request, sheet: Sheet) -> Request:
    """Ask for the columns "m[0]", "m[1]" and so on, where a sheet has them for "m"."""
    counts: dict[str, int] = {}
    for row in sheet.rows[:_HEADER_DEPTH]:
        for match in (_NUMBERED.match(c) for c in row if isinstance(c, str)):
            if match:
                name = folded(match[1])
                counts[name] = max(
                    counts.get(name, 0), min(int(match[2]) + 1, len(row))
                )
    targets = [
        label
        for name in request.targets
        for label in [f"{name}[{i}]" for i in range(counts.get(folded(name), 0))]
        or [name]
    ]
    return replace(request, targets=targets)


def folded(name: str) -> str:
    """Return a name without letter case, spaces and a comment sign."""
    name = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"^[#%]+(?=.)|[\s_\u200b-]+", "", name.lstrip("'"))


def bare(title: str) -> str:
    """Return the folded name in a title such as "P1 - load [N]"."""
    if prefix := _PARAMETER.match(title):
        title = title[prefix.end() :]
    return folded(_UNIT_ENDING.sub("", title))


def unit_of(title: str) -> str:
    """Return the unit that a title ends in, if any."""
    match = _UNIT_ENDING.search(title)
    return "".join(match.groups("")).strip("[]() ") if match else ""


def is_unit(cell: Cell) -> bool:
    """Say whether a cell is a common unit, or anything in brackets."""
    return is_text(cell) and bool(_UNIT_CELL.fullmatch(str(cell)))


def is_text(cell: Cell) -> bool:
    """Say whether a cell holds words, rather than a value or a sign for none."""
    return not is_data(cell) and not is_missing(cell)


def is_comment(row: list[Cell]) -> bool:
    """Say whether a row begins with a comment sign and a space."""
    return bool(row and re.match(r"[#%]( |$)", str(row[0])))


def is_units_row(row: list[Cell]) -> bool:
    """Say whether most of the words of a row are units, with no number but 1."""
    words = [cell for cell in row if is_text(cell)]
    return has_only_ones(row) and 2 * sum(map(is_unit, words)) >= len(words) > 0


def has_only_ones(row: list[Cell]) -> bool:
    """Say whether a row has no value but 1, the unit of a ratio."""
    return not any(is_data(cell) and cell not in ("1", "(1)", 1.0) for cell in row)


def _text(cell: Cell) -> str:
    return f"{cell:g}" if isinstance(cell, float) else str(cell)


def _match(spelled: list[list[str]], names: Iterable[str]) -> dict[str, list[int]]:
    """Return the columns that bear each name, by the strictest spelling that fits."""
    found: dict[str, list[int]] = {}
    taken: set[int] = set()
    rules: list[tuple[Callable[[str], str], Callable[[str], str]]] = [
        (str, str.strip),
        (lambda title: title.removeprefix("'"), str.strip),
        (lambda title: _UNIT_ENDING.sub("", title).lstrip("#% ").strip(), str.strip),
        (folded, folded),
        (lambda title: folded(_PARAMETER.sub("", title)), folded),
        (bare, folded),
        (lambda title: m[1] if (m := _PARAMETER.match(title)) else "", str),
    ]
    for of_title, of_name in rules:
        for titles in spelled:
            columns: dict[str, list[int]] = {}
            for j, title in enumerate(titles):
                if title and j not in taken:
                    columns.setdefault(of_title(title), []).append(j)
            for name in names:
                if name not in found and of_name(name) in columns:
                    found[name] = columns[of_name(name)]
                    taken.update(found[name])
    return found


def read_header(
    sheet: Sheet, i: int, names: Sequence[str], rename: Mapping[str, str]
) -> Header:
    """Take row `i` for a header, and look for `names` in it."""
    own = [_text(cell) for cell in sheet.rows[i]]
    titles, stacked = list(own), []
    above = sheet.rows[i - 1] if i else []
    if _is_one_header(above, sheet.rows[i]):
        own += [""] * (len(above) - len(own))
        pairs = [(_text(sheet.cell(i - 1, j)), title) for j, title in enumerate(own)]
        titles = [lower or upper for upper, lower in pairs]
        stacked = [f"{upper} {lower}".strip() for upper, lower in pairs]
    # Workbench explains P1, P2, ... in a comment above the header.
    for row in sheet.rows[max(i - 4, 0) : i]:
        legend = {m[1]: m.string for c in row if (m := _PARAMETER.match(_text(c)))}
        titles = [legend.get(title, title) for title in titles]

    spelled, new = [titles, stacked], [""] * len(titles)
    renamed = _match(spelled, rename) if rename else {}
    for old, columns in renamed.items():
        for j in columns:
            new[j] = rename[old]
    spelled = [["" if n else t for n, t in zip(new, s, strict=False)] for s in spelled]
    return Header(i, titles, _match([new, *spelled], names), frozenset(renamed))


def _is_one_header(upper: list[Cell], lower: list[Cell]) -> bool:
    """Say whether the upper row has titles of its own, and of groups in the lower."""
    if not any(upper[2:]) or is_comment(upper) or is_units_row(lower):
        return False
    words = [j for j, cell in enumerate(lower) if is_text(cell) and folded(str(cell))]
    only_units = all(map(is_unit, filter(is_text, upper)))
    if not words or only_units or any(map(is_data, upper + lower)):
        return False
    # A group's title stands above its first column only, or above each.
    spans = (0 < j < len(upper) and upper[j] in ("", upper[j - 1]) for j in words)
    return words[0] > 1 or any(spans)


def first_header(sheet: Sheet, request: Request) -> Header:
    """Return the first header that has the names asked for, or else the likeliest."""
    names, columns = request.names, request.columns
    if isinstance(columns, list):
        header = Header(_likeliest_header(sheet), columns, _match([columns], names))
        if absent := [name for name in names if name not in header.found]:
            raise InputError(f"columns must name every column, but lacks {absent}.")
        return header
    if not names:
        top = _likeliest_header(sheet)
        return read_header(sheet, top, [], columns) if top >= 0 else Header(-1, [], {})

    best = Header(-1, [], {})
    rows = range(min(len(sheet.rows), _HEADER_DEPTH))
    # Rows of words come first: "g, 9.81" in a title block is not the header.
    for i in sorted(rows, key=lambda i: any(map(is_number, sheet.rows[i]))):
        header = read_header(sheet, i, names, columns)
        if len(header.found) == len(names):
            return header
        best = max(best, header, key=lambda header: len(header.found))
    absent = [name for name in names if name not in best.found]
    raise NoTableError(
        f"{sheet.source} has no header row with the columns {absent}. "
        + _advice(sheet, best, names, absent),
        len(best.found),
    )


def _advice(sheet: Sheet, best: Header, names: list[str], absent: list[str]) -> str:
    down = [_text(row[0]) for row in sheet.rows[:_HEADER_DEPTH] if row]
    if len(_match([down], names)) == len(names) > 1:
        return "The names run down column A. Transpose the table: one row for each run."
    if not best.found or any(map(is_number, sheet.rows[best.row])):
        try:
            top = _likeliest_header(sheet)
        except NoTableError:
            return "It holds no table of numbers." if any(down) else "It is empty."
        if top < 0:
            return "Its columns have no names: list them in order, as columns=[...]."
        best = read_header(sheet, top, names, {})
    taken = {j for columns in best.found.values() for j in columns}
    free = [t for j, t in enumerate(best.titles) if t and j not in taken]
    found = listed([repr(title[:80]) for title in best.titles if title], 50)
    advice = f"Row {best.row + 1} has the names {found}."
    if free:
        advice += f" Say which is which, as columns={{'name in file': {absent[0]!r}}}."
    if not "".join(absent).isascii() and sheet.delimiter:
        advice += " If the names look garbled, pass encoding=."
    return advice


def _likeliest_header(sheet: Sheet) -> int:
    """Return the row of words that best fits the first run, or -1 if there is none."""
    candidates: list[int] = []
    for i, row in enumerate(sheet.rows[:_HEADER_DEPTH]):
        # What follows an empty cell may be a note beside the header.
        start = next((j for j, cell in enumerate(row) if cell != ""), 0)
        end = row.index("", start) if "" in row[start:] else len(row)
        words, n_numbers = sum(map(is_text, row)), sum(map(is_number, row))
        if words > 1 and not any(map(is_number, row[:end])) and words > n_numbers:
            candidates.append(i)
        elif is_comment(row) or (candidates and is_units_row(row)):
            continue
        # "Load case, 3" in a title block is not a run.
        elif n_numbers > 1 or (n_numbers and candidates and is_number(row[0])):
            break
    else:
        below = sheet.rows[candidates[0] :] if candidates else []
        if not any(any(map(is_number, row)) for row in below):
            raise NoTableError(
                f"{sheet.source} holds no table of numbers: it needs at least two "
                "columns, and a row for each run."
            )
        row = []
    if _are_positions(row, sheet.rows[i + 1 : i + 2]):
        return i
    filled = [j for j, cell in enumerate(row) if cell != ""]

    def fit(k: int) -> tuple[bool, bool, int, int]:
        cells = sheet.rows[k]
        header = read_header(sheet, k, [], {})
        titles = {header.title(j) for j in filled or range(len(cells))} - {""}
        too_long = sheet.delimiter == " " and len(cells) > len(row)
        under_header = k - 1 in candidates and len(sheet.rows[k - 1]) >= len(cells)
        units = under_header and is_units_row(cells) and sheet.rows[k - 1][-1] != ""
        return not too_long, not units, len(titles), k

    top = max(candidates, key=fit, default=-1)
    # A comment or a sentence is a header only if it has a title for each column.
    if top >= 0 and (is_comment(sheet.rows[top]) or sheet.delimiter == " "):
        n_titles = len(sheet.rows[top]) + (top in sheet.quoted)
        if n_titles < len(filled) - (not is_comment(sheet.rows[top])) or (
            is_comment(sheet.rows[top]) and not fit(top)[0]
        ):
            return -1
    return top


def _are_positions(row: list[Cell], below: list[list[Cell]]) -> bool:
    """Recognise the titles 0, 1, 2, ... that pandas gives to columns without names."""
    titles = [_text(cell) for cell in row]
    numbers = [str(j) for j in range(len(row))]
    if len(row) < 3 or not below:
        return False
    fractions = any(is_number(c) and not _text(c).isdigit() for c in below[0])
    return titles == ["", *numbers[:-1]] or (titles == numbers and fractions)
