"""How one number is spelled, in a cell of a table or in a program's result file."""

import re

# C99 and Fortran 2003, AIX, and the older C libraries of Windows. Those round their
# spelling like digits, so that 1.#INF becomes 1.#J or 1.$.
NAN = r"[qs]?nan(?:\(\w*\)|[qs])?|1[.,]#(?:ind|[qs]nan)0*(?:e[-+]\d+)?"
NOT_FINITE = rf"{NAN}|inf(?:inity)?|\u221e|1[.,](?:#[a-z]+0*|\$)(?:e[-+]\d+)?"

OTHER_MARK = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf"([-+]?)(\d*|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+)"
        # Fortran drops the letter from an exponent of three digits.
        rf"(?:[{mark}](\d*))?(?:[eEdDqQ]([-+]?\d+)|(?<=[{mark}\d]\d{{3}})([-+]\d{{3}}))?"
    )
    for mark, other in OTHER_MARK.items()
}
_PLAIN = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212\ufe63", "-")
    | {chr(code + 0xFEE0): chr(code) for code in range(33, 127)}  # Full-width forms.
    | {"\u2019": "'"}
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
)


def plain(text: str) -> str:
    """Put ASCII in place of typographic signs, and drop those that do not show."""
    return text if text.isascii() else text.translate(_PLAIN)


def readings(text: str) -> dict[str, float]:
    """Return the value of all of `text` for each decimal mark that makes it one."""
    values = {}
    for mark, pattern in _NUMBER.items():
        if (match := pattern.fullmatch(text)) and (match[2] or match[3]):
            sign, whole, fraction, exponent, bare = match.groups("")
            if bare and mark not in text:  # 1234-100 is a label, or a range.
                continue
            whole = re.sub(r"\D", "", whole)
            values[mark] = float(f"{sign}{whole}.{fraction}e{exponent or bare or 0}")
    return values
