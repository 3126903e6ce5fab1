"""Cutting a line of a result file into numbers, each read whole or refused."""

import enum
import math
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise, starmap
from typing import NamedTuple

from .._numerals import NOT_FINITE, readings

_EXPONENT = r"[eEdDqQ][-+]?\d++"
_NUMERAL = re.compile(rf"[-+]?(?:\d++\.?\d*+|\.\d++)(?:{_EXPONENT})?")
# Nastran leaves the letter out of any exponent, and Fortran out of one of three digits.
_BARE_EXPONENT = re.compile(
    r"([-+]?(?:\d++\.\d*+|\.\d++))([-+]\d\d?)|([-+]?(?:\d\.\d*+|\.\d++))([-+]\d{3})"
)
_FIELD = re.compile(rf"{_NUMERAL.pattern}(?:[-+]\d++(?![.\d]))?")
_GROUPED = r"(?<![\d.])(?<!\d{0})[1-9]\d{{0,2}}(?:{0}\d{{3}})++(?!\d|{0}\d)"
_OTHER_MARKS = re.compile(r"(?<=\d)\.(?=\d)|(?<=\d),(?=\d|[eEdD][-+]\d)|(?<!\w),(?=\d)")
_INDEX = r"[\[(]\d++(?:, ?\d++)*+[\])]"
_MISSING = r"(?i:null|none|#?n/a|na|undefined|indeterminate)\b"
_NO_VALUE = re.compile(
    rf"""["']?[ \t]*+(?:[=:]?[ \t"']*+{_MISSING}|[=:][ \t]*+#{{4}}"""
    r"|[=:][ \t]*+(?i:error|failed|diverged|not)\b(?! *[=:])"
    # The line of an equals sign has no number, and the next begins with a word.
    r"|=(?!=)[^\d\n(\[{]*+\n\s*+[^\W\d])"
)
_SCAN = re.compile(
    rf"(?P<void>(?:(?<![A-Za-z])(?i:{NOT_FINITE})(?![A-Za-z])|(?<!\d)1[.,]#[A-Z]+"
    r"|#(?:DIV/0|VALUE|NUM|REF|NULL)!|#NAME\?"
    r"|NaN|(?<![A-Za-z])(?:nan|inf)(?=[A-Z]|(?:mm?|k[A-Z]\w*)\b)))"
    r"|(?P<stars>\*{4,}|(?<![A-Za-z)*])\*{2,3}(?![*(]|\d++(?!\.)))"
    rf"|(?P<missing>(?<!\w){_MISSING}|(?<=[ ,;])#{{4,}}(?![ #]*[A-Za-z]))"
    rf"|(?P<index>{_INDEX}(?= *[=:])|(?<![\s\[(,]){_INDEX}(?= +[-+]?\.?\d))"
    # A full field may touch the word before it.
    rf"|(?P<attached>(?<=[^\W\d_])(?:\d{{3,}}+\.\d++|\d\.\d++(?=[eEdD][-+]\d)))"
    r"|(?P<digits>(?:[-+]\.?|(?<![\w.])\.?|(?<=\.\.))(?!1[.,][#$])\d"
    rf"(?:\d|\.(?!\.)|{_EXPONENT}|\xa0(?=\d{{3}}(?!\d))"
    r"|(?:[,:/'][-+]?|[-+])(?=\.?\d)(?!1[.,][#$]))*+)"
)
# Dates, ranges, fractions, times and versions.
_COMPOUND = re.compile(
    r"[-+]?\d++(?:[-/]\d++)++\.?|\d\d?(?::\d\d){2}(?:\.\d*)?|\d\d?:\d\d\.?"
    r"|[\d.]++/\d++|\d++(?:[.,]\d\d?(?=[.,]\d))++[.,]\d++\.?"
)
_POWER = r"(?:\^|\*\*(?!\*)|[\u00b2\u00b3\u00b9\u2070-\u207b])"
# The digits of mm^2, LC-1, 2nd, 3D, 2-norm and [1/s]. Here <> stands around them.
_LABEL = re.compile(
    r"(?:\^|[\w)]\*\*)[({]?<|\w<-\d++(?:-\d++)*\.?>|<\d+>(?:st|nd|rd|th)\b|<[123]>D\b"
    r"|<\d+>%?-(?!(?i:nan|inf))[A-Za-z]{2}|(?:[\[(]|\d )<1>/[^\W\d]"
)
# What shows that digits are not the whole of their number.
_MORE_BEFORE = re.compile(
    r"(?:[=:] *[-+] +|[=-] *,|-(?=<-)|\+/|\d\*|\ufffd\S?|\.\.(?=<\d+>))<"
)
_MORE_AFTER = re.compile(
    rf"[-+](?!\S)|{_POWER}|\*[\d^]| ?[x\u00d7*\u00b7] ?10(?:{_POWER}|[-+]\d)|[_#]"
    # Half an exponent, an imaginary part, or a prefix such as kilo without its unit.
    r"| [eE][-+]\d|(?:[eEdDqQijkMGunp\u00b5\u03bc]|(?i:meg))\b"
    # Letters with digits are no unit, unless they are like mm2.
    r"|x\w|(?![^\W\d]+[234]\b)[^\W\d]+\d"
)
# A cell of a table, in which brackets may stand for a minus.
_BRACKETED = re.compile(
    r'[,;\t]"?\(<\d*\.\d+>\)"?(?:[,;\t]|$)|^"?\(<\d*\.\d+>\)"?[,;\t]'
)
_SPACED = re.compile(rf"[=:] *[-+]?({_GROUPED.format(' ')})(?:[.,]\d*)?(?=\D*$)")
_ASIDES = re.compile(r'"[^"]*"|\([^()]*\)')
_REACH = 40  # So many characters on each side of a number are looked at.

_TOUCHING = "fields that run together. Give their widths with widths="
_COMMA = (
    'which may have a decimal comma or one between thousands. Set decimal=",", or '
    'thousands=",", or decimal="." and thousands="" if commas separate the numbers'
)
_BLANK = 'which may be one number or several. Set thousands=" ", or thousands=""'
_VOID = "in place of the number"
_PART = "of which the digits are only a part"


class Kind(enum.Enum):
    """What a token is to the count of numbers."""

    NUMBER = enum.auto()
    # Digits that belong to a name or a unit.
    LABEL = enum.auto()
    # It stands for one number, so that the next does not take its place.
    REFUSED = enum.auto()
    # It may be one number or several, so none behind it can be counted.
    UNCOUNTABLE = enum.auto()


class Token(NamedTuple):
    """A piece of a line, with its value or the reason why it has none."""

    kind: Kind
    text: str
    problem: str = ""
    value: float = math.nan


class Reader:
    """Finds the numbers in the lines of one file; the settings are `Output`'s."""

    def __init__(
        self,
        lines: Sequence[str],
        decimal: str | None,
        thousands: str | None,
        suffix: str = "",
    ) -> None:
        self.lines, self.thousands = lines, thousands
        self.decimal = decimal or {",": ".", ".": ","}.get(thousands or "")
        self.suffix = suffix.lower()

    def tokens(self, line: str, start: int = 0) -> list[Token]:
        """Return what stands for a number in a line, from the column `start` on."""
        text, found = self._with_points(line), []
        spaced = _SPACED.search(text) if self.thousands is None else None
        lists = "," in line and self._is_row(line)
        for match in _SCAN.finditer(text[start:]):
            a, b = start + match.start(), start + match.end()
            before, after = text[max(a - _REACH, 0) : a], text[b : b + _REACH]
            word = (
                re.split(r"[\s,;]", line[max(a - _REACH, 0) : a])[-1]
                + line[a:b]
                + re.split(r"[\s,;]", line[b : b + _REACH])[0]
            )
            match match.lastgroup:
                case "digits" if spaced and a < spaced.end(1) and b > spaced.start(1):
                    found += [Token(Kind.UNCOUNTABLE, spaced[0].lstrip("=: "), _BLANK)]
                case "digits":
                    found += self._digits(match[0], before, after, word, lists)
                case "index":
                    found += [Token(Kind.LABEL, word)] * (match[0].count(",") + 1)
                case "attached":
                    found += [Token(Kind.UNCOUNTABLE, word, _TOUCHING)]
                case "stars":
                    found += _stars(match[0], before, after)
                case "missing" if not _is_value(before, after):
                    continue
                case _:
                    found += [Token(Kind.REFUSED, word, _VOID)]
        return found

    def fields(self, line: str, widths: Sequence[int], start: int = 0) -> list[Token]:
        """Return one token for each field from the column `start` on."""
        line = line.rstrip()
        if not _SCAN.search(line[start:]):
            return []
        edges = field_edges(widths, len(line))
        cells = [line[a:b].ljust(b - a) for a, b in pairwise(edges)]
        # Where two fields touch, one of them is full.
        cut = [
            not (left[-1].isspace() or right[0].isspace())
            and " " in left
            and " " in right
            for left, right in pairwise([" ", *cells, " "])
        ]
        found = []
        for i, cell in enumerate(map(str.strip, cells)):
            if edges[i] < start:
                continue
            token = _whole(self._with_points(cell))
            if token is None or cut[i] or cut[i + 1]:
                why = f"{_VOID}, in columns {edges[i] + 1} to {edges[i + 1]}"
                token = Token(Kind.REFUSED, cell, why + ". Are the widths right?")
            found.append(token)
        return found

    def _with_points(self, line: str) -> str:
        """Respell numbers with a decimal point and with ' between thousands."""
        if self.decimal == ",":
            line = _OTHER_MARKS.sub(lambda m: ",."[m[0] == ","], line)
        marks = {None: "", ".": ",", " ": " \xa0"}.get(self.thousands, self.thousands)
        if self.thousands != "" and (marks or not line.isascii()):
            mark = f"[{marks}\u2009\u202f]"
            line = re.sub(
                _GROUPED.format(mark), lambda m: re.sub(mark, "'", m[0]), line
            )
        if self.thousands == "":
            line = line.replace("\xa0", " ")
        # Old Fortran writes a blank for the plus of an exponent.
        return re.sub(r"(\.\d++[ED]) (?=\d\d\b(?!\.))", r"\1+", line)

    def _digits(
        self, run: str, before: str, after: str, word: str, lists: bool
    ) -> list[Token]:
        """Read digits, with the signs and marks that join them."""
        if "\xa0" in run:
            return [Token(Kind.UNCOUNTABLE, word, _BLANK)]
        if self.decimal == ",":
            cells = re.split(r",(?=[-+])", run)
        elif self._may_be_one(run) and (not lists or before[-1:] == '"'):
            return [Token(Kind.UNCOUNTABLE, word, _COMMA)]
        else:
            cells = run.split(",")
        found = []
        for i, cell in enumerate(cells):
            # < and > mark the digits, so those of the line must go.
            left = "" if i else before.replace("<", " ").replace(">", " ")
            right = after if i == len(cells) - 1 else ""
            around = f"{left}<{cell}>{right.partition('<')[0]}"
            tokens = list(_cell(cell, word))
            if _LABEL.search(around):
                tokens = [Token(Kind.LABEL, word)] * len(tokens)
            elif (
                _MORE_BEFORE.search(around)
                or _MORE_AFTER.match(right)
                or _BRACKETED.search(around)
            ):
                tokens = [
                    Token(Kind.REFUSED, word, _PART) if t.kind is Kind.NUMBER else t
                    for t in tokens
                ]
            found += tokens
        return found

    def _may_be_one(self, run: str) -> bool:
        """Say whether a comma among these digits may lie within a number."""
        if not re.search(r"\d,\d", run):
            return False
        run = run.removesuffix(".") if run.count(",") == 1 else run
        marks = set(readings(run)) | ({","} if "." not in run else set())
        return ("," in marks and self.decimal is None) or (
            "." in marks and self.thousands is None
        )

    def _is_row(self, line: str) -> bool:
        """Say whether the file shows that the commas of this line separate values."""
        if self.suffix == ".json":
            return True
        n_commas = _n_separators(line)
        if n_commas and "." in line:
            # The point of another cell rules out a decimal comma.
            named = re.search(r"[^\d\s.],[-+.\d]|\d,[^-+.\d\s]", _ASIDES.sub("q", line))
            if named or (self.suffix == ".csv" and line.find(".") > line.find(",")):
                return True
        return n_commas > 0 and n_commas in self._plain_rows

    @cached_property
    def _plain_rows(self) -> set[int]:
        """The numbers of commas in those lines where they can only separate."""
        counts = set[int]()
        for line in self.lines:
            if "," in line and (n_commas := _n_separators(line)) not in counts:
                runs = (match["digits"] or "" for match in _SCAN.finditer(line))
                if not any(map(self._may_be_one, runs)):
                    counts.add(n_commas)
        return counts


def field_edges(widths: Sequence[int], length: int) -> list[int]:
    """Return the columns between fields; the last width repeats up to `length`."""
    edges = [0]
    while edges[-1] < length:
        edges.append(edges[-1] + widths[min(len(edges), len(widths)) - 1])
    return edges


def cuts_a_number(text: str, place: int, decimal: str | None) -> bool:
    """Say whether a number goes on to both sides of a place in the text."""
    start = max(place - _REACH, 0)
    near = text[start : place + _REACH]
    near = near.replace(",", ".") if decimal == "," else near
    return any(m.start() < place - start < m.end() for m in _NUMERAL.finditer(near))


def lacks_value(rest: str) -> bool:
    """Say whether the text behind a label begins with a sign that it has no value."""
    return bool(_NO_VALUE.match(rest))


def _n_separators(line: str) -> int:
    """Return the number of commas, if nothing else divides the line into cells."""
    line = _ASIDES.sub("q", line).strip()
    return 0 if re.search(r"[;\t|=]|, |\d +[-+]?\d", line) else line.count(",")


def _is_value(before: str, after: str) -> bool:
    """Tell "1.5, null, 2.5" from "Errors: none"."""
    return bool(re.search(r"\d[\s,;]+$", before) or re.match(r"[ \t,;]+[-+]?\d", after))


def _stars(stars: str, before: str, after: str) -> list[Token]:
    """Read the stars of a Fortran field that overflowed, unless they mark a message."""
    if len(stars) < 4 and (
        re.match(r" *[A-Za-z]{4}|[A-Za-z]", after)
        or re.search(r"\*\* *[A-Za-z]", before)
        or not (before.strip() or re.match(r" *[-+]?\d", after))
    ):
        return []
    beside = re.match(r" *-?\d*\.\d\S*", after) or re.search(r" *-?\d*\.\d\S*$", before)
    width = len(beside[0]) if beside else 0
    if 4 < width < len(stars) and not len(stars) % width:
        return [Token(Kind.UNCOUNTABLE, stars, f"{_VOID}s of {_TOUCHING}")]
    return [Token(Kind.REFUSED, stars, _VOID)]


def _whole(text: str) -> Token | None:
    """Return the token of `text`, if all of it is one number."""
    spelled = text
    if bare := _BARE_EXPONENT.fullmatch(text):
        spelled = "e".join(filter(None, bare.groups()))
    elif re.search(r"\d[-+]|[eEdDqQ][-+]?\d{4}| ", text) or (
        "," in text and "." not in text
    ):
        return None
    if (value := readings(spelled).get(".")) is None:
        return None
    if math.isinf(value):
        return Token(Kind.REFUSED, text, "which is too large for a float")
    return Token(Kind.NUMBER, text, value=value)


def _cell(cell: str, word: str) -> Iterator[Token]:
    """Read digits that no comma separates."""
    if token := _whole(cell):
        yield token
    elif _COMPOUND.fullmatch(cell):
        yield from [Token(Kind.REFUSED, word, _PART)] * len(
            re.findall(r"\d[\d.,]*", cell)
        )
    elif ":" in cell or "/" in cell:
        for part in re.split("[:/]", cell):
            yield from _cell(part, word)
    elif tokens := _touching(cell) or _touching(cell.removesuffix(".")):
        yield from tokens
    elif "," in cell:
        why = 'which may have a point between thousands. If so, set thousands="."'
        yield Token(Kind.UNCOUNTABLE, word, why)
    else:
        yield Token(Kind.UNCOUNTABLE, word, _TOUCHING)


def _touching(cell: str) -> list[Token]:
    """Split fields that only their signs separate; return none if that is unsure."""
    fields = _FIELD.findall(cell)
    tokens = [token for field in fields if (token := _whole(field))]
    whole = "".join(fields) == cell and len(tokens) == len(fields)
    return tokens if whole and all(starmap(_are_apart, pairwise(fields))) else []


def _are_apart(left: str, right: str) -> bool:
    """Say whether the sign of `right` is the only place to cut two fields."""
    if right[0] not in "+-" or "." not in right:
        return False
    if "." not in left:
        return True
    # The digits before the point, those after it, and any of an exponent.
    first, second = (
        re.findall(r"\d+|(?<!\d)(?=\.)|(?<=\.)(?!\d)", f) for f in (left, right)
    )
    if len(first) > 2:
        # The E format has one digit before its point: any more are another field's.
        return not (len(second) > 2 and len(first[0]) > 1 >= len(second[0]))
    if len(second) > 2 and len(second[0]) > 1:
        return False  # The digits may be an exponent of the first field.
    # 1.2345-32.5 may be Nastran's 1.2345-3, which fills 8 columns, and then 2.5.
    fills = len(left) < 7 <= len(left) + len(second[0]) and len(left) > 4
    return not _BARE_EXPONENT.fullmatch(right) and not (
        fills and len(first[1]) != len(second[1])
    )
