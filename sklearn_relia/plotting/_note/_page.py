"""The page of a note, and its pieces. All text passes through here, and is escaped."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape

from ..._files import write_whole
from ...exceptions import InputError

_STYLE = """
@page { size: A4; margin: 18mm 16mm;
  @bottom-right { content: counter(page) " / " counter(pages); font: 8pt sans-serif } }
body { font: 10pt/1.4 sans-serif; color: #111; background: #fff; max-width: 178mm;
  margin: 1.5em auto; overflow-wrap: anywhere }
h1 { font-size: 17pt; margin: 0 0 .4em }
h2 { font-size: 12pt; margin: 1.4em 0 .4em; border-bottom: 1px solid #999 }
h3 { font-size: 10.5pt; margin: 1.1em 0 .3em }
h1, h2, h3, .lead { break-after: avoid }
table { border-collapse: collapse; margin: .5em 0; font-size: 9pt }
th, td { text-align: left; vertical-align: top; padding: 1.5pt 9pt 1.5pt 0 }
tbody th, .short td { overflow-wrap: normal }
thead th { border-bottom: 1px solid #555; overflow-wrap: break-word }
tr, figure, .verdict, .labelled { break-inside: avoid }
.formulas td, .sums td { font-family: monospace }
.sources tbody th { max-width: 60mm }
.sums { font-size: 7.5pt }
.short td:last-child, .formulas td, .wide td { overflow-wrap: anywhere }
.wide, .inputs { font-size: 8pt }
.inputs td { overflow-wrap: break-word; padding-right: 6pt }
.runs { font-size: 7.5pt; width: 100%; table-layout: fixed }
.runs th, .runs td { padding: 0 3pt; text-align: right }
.runs tr > :first-child { width: 3em }
.verdict { border: 2px solid #111; padding: .5em .8em; margin: .8em 0 }
.verdict > p { margin: 0; font-weight: bold }
figure { margin: .8em 0; text-align: center }
img { width: 138mm; max-width: 100% }
figcaption { font-size: 9pt }
@media print { body { margin: 0; max-width: none } }
"""
_TERMS = (
    "g is the model's margin: the structure fails where g is 0 or less. Pf is the "
    "probability of that, and the reliability index beta is the normal deviate that "
    "has Pf beyond it. A higher beta is safer."
)
BEYOND_INTERVALS = (
    "No interval allows for an error in the model itself, or in the distributions of "
    "the inputs."
)
_SIGNATURES = "project", "author", "checker", "revision"
Rows = Sequence[Sequence[str]]


@dataclass(frozen=True, kw_only=True)
class Document:
    """What only the user can say of a note; `calculation_note` documents each."""

    title: str
    project: str | None = None
    author: str | None = None
    checker: str | None = None
    revision: str | None = None
    assumptions: Sequence[str] = ()
    sources: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if isinstance(self.assumptions, str):
            object.__setattr__(self, "assumptions", [self.assumptions])
        if not isinstance(self.sources, Mapping):
            raise InputError(
                f"sources must be a dict such as {{'fy': 'mill certificates'}}; got "
                f"{self.sources!r}."
            )

    def write(
        self,
        verdicts: str,
        sections: Sequence[tuple[str, str]],
        path: str | os.PathLike[str] | None,
    ) -> str:
        """Return the page, and write it to any `path`. The other two are HTML."""
        given = [(name.title(), getattr(self, name)) for name in _SIGNATURES]
        body = ""
        if any(text is not None for _, text in given):
            body = labelled(
                [(n, "not stated" if t is None else str(t)) for n, t in given]
            )
        body += verdicts + remark(_TERMS)
        assumed = bullets([*map(str, self.assumptions)]) * bool(self.assumptions)
        for name, text in [("Assumptions", assumed), *sections]:
            body += f"<h2>{escape(name)}</h2>\n{text}" * bool(text)
        page = (
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f"<title>{escape(self.title)}</title>\n<style>{_STYLE}</style>\n</head>\n"
            f"<body>\n<h1>{escape(self.title)}</h1>\n{body}</body>\n</html>\n"
        )
        if path is not None:
            write_whole(path, page.encode(errors="replace"), overwrite=True)
        return page


def verdict_box(verdict: str, status: str, rows: Rows) -> str:
    """Return a frame with a verdict, the state of its study, and labelled rows."""
    lines = "".join(f"<p>{escape(text)}</p>" for text in (verdict, status))
    return f'<div class="verdict">{lines}{labelled(rows)}</div>\n'


def part(title: str, html: str) -> str:
    """Return a part of a section under its title; nothing if it is empty."""
    return f"<h3>{escape(title)}</h3>\n{html}" * bool(html)


def table(rows: Rows, kind: str = "") -> str:
    """Return a table whose first row is its header."""
    if not rows:
        return ""
    head = "".join(f"<th>{escape(cell)}</th>" for cell in rows[0])
    head = f"<thead><tr>{head}</tr></thead>"
    return f'<table class="{kind}">{head}{_body(rows[1:])}</table>\n'


def labelled(rows: Rows, kind: str = "labelled") -> str:
    """Return a table without a header; one of the usual `kind` stays on one page."""
    return f'<table class="{kind}">{_body(rows)}</table>\n' if rows else ""


def _body(rows: Rows) -> str:
    lines = (
        f"<tr><th>{escape(label)}</th>"
        + "".join(f"<td>{escape(cell)}</td>" for cell in cells)
        + "</tr>\n"
        for label, *cells in rows
    )
    return f"<tbody>\n{''.join(lines)}</tbody>"


def paragraph(text: str) -> str:
    """Return a paragraph that stays with what follows it."""
    return f'<p class="lead">{escape(text)}</p>\n'


def remark(text: str) -> str:
    """Return a paragraph after which a page may end."""
    return f"<p>{escape(text)}</p>\n"


def bullets(items: Sequence[str]) -> str:
    """Return a list."""
    return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>\n"
