"""Warnings, stop reasons and verdicts, as records that code can branch on."""

from collections.abc import Iterable
from typing import Any, Self


class Finding(str):
    """A warning, a reason to stop or a verdict: its text, with a kind and its numbers.

    It is a string, and so prints as its text. The wording may change from release to
    release, while the `kind` does not.

    Parameters
    ----------
    kind : str
        What was found, such as "not_met". The manual lists the kinds.
    template : str
        The text, with the names of the `values` in braces.
    **values : float or str
        What the text is made from.

    Attributes
    ----------
    kind : str
    values : dict

    Examples
    --------
    >>> from sklearn_relia.solvers import Finding
    >>> finding = Finding("met", "Beta is above {target:g}.", target=3.8)
    >>> finding.kind, finding.values["target"], finding.upper()
    ('met', 3.8, 'BETA IS ABOVE 3.8.')
    """

    kind: str
    values: dict[str, Any]

    def __new__(cls, kind: str, template: str, /, **values: Any) -> Self:
        finding = super().__new__(cls, template.format(**values))
        finding.kind, finding.values = kind, values
        return finding

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.kind, _literal(self)

    def to_dict(self) -> dict[str, Any]:
        """Return the `kind`, the `text` and the `values`, as plain values."""
        return {"kind": self.kind, "text": str(self), "values": dict(self.values)}


def relayed(kind: str, text: str) -> Finding:
    """Return a text from elsewhere as a finding, unless it is one already."""
    return text if isinstance(text, Finding) else Finding(kind, _literal(text))


def prefixed(finding: Finding, words: str, **values: Any) -> Finding:
    """Return the same finding with `words` before its text, and further values."""
    return Finding(finding.kind, _literal(words + finding), **finding.values | values)


def from_dict(record: dict[str, Any]) -> Finding:
    """Undo `Finding.to_dict`."""
    return Finding(record["kind"], _literal(record["text"]), **record["values"])


def of_kind(findings: Iterable[Finding], *kinds: str) -> list[Finding]:
    """Return the findings of these kinds."""
    return [finding for finding in findings if finding.kind in kinds]


def _literal(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")
