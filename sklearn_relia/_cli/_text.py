"""Reading TOML as editors save it and as people type it."""

import contextlib
import re
import tomllib
import unicodedata
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from .._encoding import decodings
from ..exceptions import InputError

_MOST_BYTES = 1_000_000
# tomllib takes time and memory with the square of the parts of a key.
_MOST_PARTS = 16
# Unicode's limit for stream-safe text; sorting more takes time with their square.
_MOST_ACCENTS = 30
# A string that is not closed goes on to the end, or each of its quotes would be tried.
_STRING = (
    r'"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)|\'\'\'.*?(?:\'{3,5}|\Z)'
    r'|"(?:\\[^\n]|[^"\\\n])*+"?|\'[^\'\n]*+\'?'
)
# Strings and comments, or else one word or character outside them.
_PIECE = re.compile(rf"(?P<text>{_STRING}|#[^\n]*)|(?P<word>[\w-]+)|.", re.DOTALL)
_COMMA = re.compile(r"(?<![\w.])\d+,\d+")
_KEY = re.compile(r"(?<![\w-])[\w-]++(?:[ \t]*+\.[ \t]*+[\w-]++)*+")
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
# A drive, a leading dot or an ending tells a path from other words of a command.
_PATH = re.compile(
    r"(?:^|[\s=\"'])(?:[A-Za-z]:|\.\.?)\\|\\[bf]|\\[\w.{}-]+\.[A-Za-z]\w{0,3}(?![^\s\"'])"
)
_HINTS = {
    r"[\u201c\u201d\u201e\u2018\u2019]": "It has curly quotes: write straight ones.",
    r'"[^"]*\\': "For a path with backslashes, use single quotes, or write / instead.",
    r"[=,\[]\s*-?\.\d|\d\.(?![\w])": "Put a digit on both sides of the point.",
    r"=\s*-?[\d.]+ *%": "Write a percentage as a fraction, such as 0.05.",
    r"=\s*-?[\d.]+ +[^\W\d]": 'Give a unit apart, as unit = "mm".',
    r"=\s*(?!true|false|inf|nan)[^\W\d]": "Text needs quotes around it.",
    r"\{[^}]*$|,\s*\}": "Put { ... } on one line, with no comma before the }.",
}


def read_toml(path: Path) -> dict[str, Any]:
    """Return the content of a study file, or raise an error that names the line."""
    if not path.exists():
        raise InputError(f'There is no {path}. "sklearn-relia init" writes one.')
    with path.open("rb") as file:
        data = file.read(_MOST_BYTES + 1)
    if len(data) > _MOST_BYTES:
        raise InputError(
            f"{path} is larger than 1 MB. Put runs in a table of their own."
        )
    text = unicodedata.normalize("NFC", re.sub(r"\r\n?", "\n", _decoded(data, path)))
    text = text.rstrip("\x1a")  # the end mark of DOS
    _check_lists(_PIECE.sub(_blanked, text), path)
    ordinary = _PIECE.sub(_ordinary, text)
    _check_keys(_PIECE.sub(_blanked, ordinary), path)
    try:
        content = tomllib.loads(ordinary)
        typed = _PIECE.sub(_as_typed, ordinary)
        as_typed = content if typed == ordinary else tomllib.loads(typed)
    except RecursionError:
        raise InputError(f"{path} is nested too deeply.") from None
    except ValueError as error:
        raise InputError(_explained(str(error), text, path)) from None
    _check_paths(content, as_typed, path)
    return content


def _decoded(data: bytes, path: Path) -> str:
    text = "\0"
    with contextlib.suppress(UnicodeError):
        text = next(decodings(data))
    # A byte that cp1252 lacks shows that the file is in some other code page.
    if "\0" in text or ("\ufffd" in text and "\ufffd".encode() not in data):
        raise InputError(f"{path} is no plain text. Save it as text in UTF-8.")
    accents = groupby(
        text, lambda c: c >= "\u0300" and unicodedata.category(c)[0] == "M"
    )
    if any(is_accent and len(list(run)) > _MOST_ACCENTS for is_accent, run in accents):
        raise InputError(f"{path} has a letter with over {_MOST_ACCENTS} accents.")
    return text


def _ordinary(piece: re.Match[str]) -> str:
    """Quote a name with accents, and replace what a word processor has put in."""
    if piece["text"] or piece[0].isascii():
        return piece[0]
    if piece["word"]:
        return f'"{piece[0]}"'
    return " " if piece[0].isspace() else piece[0].replace("\u2212", "-")


def _blanked(piece: re.Match[str]) -> str:
    return re.sub(r"[^\n]", "_", piece[0]) if piece["text"] else piece[0]


def _as_typed(piece: re.Match[str]) -> str:
    r"""Make the backslash of \b, \t, \n, \f and \r stand for itself."""
    if not piece[0].startswith('"'):
        return piece[0]
    return _ESCAPE.sub(lambda m: "\\" * (m[1] in "btnfr") + m[0], piece[0])


def _paths(content: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield each text that names files, with its key."""
    model = content.get("model")
    model = model if isinstance(model, dict) else {}
    found = {
        key: model.get(key) for key in ("command", "templates", "function", "table")
    }
    if isinstance(outputs := model.get("outputs"), dict):
        for name, output in outputs.items():
            if isinstance(output, dict):
                found[f"outputs.{name}.file"] = output.get("file")
    for key, value in found.items():
        for text in value if isinstance(value, list) else [value]:
            if isinstance(text, str):
                yield key, text


def _check_paths(content: dict[str, Any], typed: dict[str, Any], path: Path) -> None:
    r"""Refuse "results\beam.dat", which is valid, but holds a backspace."""
    pairs = zip(_paths(content), _paths(typed), strict=False)
    for i, ((key, text), (_, meant)) in enumerate(pairs):
        if text == meant:
            continue
        # An argument may be a script, whose line ends and tabs are meant.
        if key == "command" and not (
            re.match(r"[^\s\\]*+\\\w" if i == 0 else r"[\w.-]++(\\[\w.-]++)++$", meant)
            or (_PATH.search(meant) and not re.search(r"\w\(|[;%$]", meant))
        ):
            continue
        raise InputError(
            f'{path}: in model.{key}, "{meant[:200]}" is read as {text[:200]!a}, since '
            "a backslash between double quotes starts an escape. For a path with "
            "backslashes, use single quotes, or write / instead."
        )


def _check_keys(code: str, path: Path) -> None:
    for key in _KEY.finditer(code):
        if key[0].count(".") >= _MOST_PARTS:
            line = code.count("\n", 0, key.start()) + 1
            raise InputError(f"{path}, line {line}: a key has too many dotted parts.")


def _check_lists(code: str, path: Path) -> None:
    """Refuse [1,5, 2,5], which is valid, but means four numbers."""
    for found in re.finditer(r"\[[^\[\]{}=]*\]", code):
        comma = _COMMA.search(found[0])
        if comma and re.search(r"\d, +-?\d|\d,\s+-?\d+,\d+\s*+,?\s*\]", found[0]):
            line = code.count("\n", 0, found.start() + comma.start()) + 1
            raise InputError(
                f"{path}, line {line}: {comma[0]} may have a decimal comma. Write "
                f"{comma[0].replace(',', '.')}, or put a space after every comma."
            )


def _explained(message: str, text: str, path: Path) -> str:
    if not (place := re.search(r" \(at line (\d+), column \d+\)", message)):
        place = re.search(r" \(at end of document\)()", message)
    if not place:
        return f"{path} is no valid TOML: {message}"
    lines = text.rstrip("\n").split("\n")
    number = min(int(place[1] or len(lines)), len(lines))
    line = lines[number - 1].strip()
    cause = message[: place.start()]
    code = _PIECE.sub(
        lambda p: (
            p[0]
            if "\\" in p[0]
            else _blanked(p).replace("_", "'")
            if p["text"]
            else p[0]
        ),
        # Some hints take time with the square of the line.
        line if len(line) < 2000 else "",
    )
    hints = [hint for pattern, hint in _HINTS.items() if re.search(pattern, code)]
    if comma := _COMMA.search(code):
        hints.insert(
            0,
            f"{comma[0]} has a decimal comma, or one between thousands. Write a "
            "decimal point, and no other mark.",
        )
    if "overwrite" in cause or "twice" in cause or "Duplicate" in cause:
        hints.insert(0, "A key or a table is given twice.")
    return f"{path}, line {number}: {[*hints, f'{cause}.'][0]}\n  {line[:200]}"
