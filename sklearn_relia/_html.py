"""Tables for notebooks. All text passes through here, and is escaped."""

from collections.abc import Iterable, Sequence
from html import escape

# No colours are set, so the tables suit a dark theme as well as a light one.
_CELL = "text-align:left;vertical-align:top;padding:2px 10px"


def table(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    """Return a table whose first column labels its rows; a long one scrolls."""
    head = "".join(_cell("th", text) for text in header)
    body = "".join(
        f"<tr>{_cell('th', label)}{''.join(_cell('td', text) for text in cells)}</tr>"
        for label, *cells in rows
    )
    return (
        '<div style="max-height:32em;overflow:auto">'
        '<table style="table-layout:auto;margin:4px 0">'
        + (f"<thead><tr>{head}</tr></thead>" if head else "")
        + f"<tbody>{body}</tbody></table></div>"
    )


def paragraph(text: str) -> str:
    """Return a paragraph of plain text."""
    return f"<p>{escape(text)}</p>"


def folded(title: str, content: str) -> str:
    """Return the HTML `content` behind a title that opens it."""
    return f"<details><summary>{escape(title)}</summary>{content}</details>"


def panel(title: str, *contents: str) -> str:
    """Return pieces of HTML under one title."""
    # The classes stop a notebook from reading the text between two $ as a formula.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<strong>{escape(title)}</strong>{''.join(contents)}</div>"
    )


def _cell(tag: str, text: str) -> str:
    return f'<{tag} style="{_CELL}">{escape(text)}</{tag}>'
