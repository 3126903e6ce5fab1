"""What the verbs share, whether a study has a surrogate or not."""

import contextlib
import json
from pathlib import Path
from typing import Any

import click

from ..exceptions import InputError
from ..methods import Sensitivity, as_plain
from ._schema import Study


def document_of(study: Study) -> dict[str, Any]:
    """Return what only the user can say of a note."""
    names = "title", "project", "author", "checker", "revision", "assumptions"
    sources = {name: each.source for name, each in study.inputs.items() if each.source}
    return {name: getattr(study, name) for name in names} | {"sources": sources}


def check_note_path(output: Path) -> None:
    """Raise unless a note can be written there."""
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The note is HTML, so {output.name} must end in .html.")
    if not output.parent.is_dir():
        raise InputError(f"There is no folder {output.parent}.")


def read_at(text: str | None, cases: Any) -> Any:
    """Return the value of --at: the name of a case, or else a number."""
    if text is not None and text not in cases:
        with contextlib.suppress(ValueError):
            return float(text)
    return text


def show_sensitivity(found: Any, as_json: bool) -> None:
    """Print a `Sensitivity` or the result of FORM, with its design values."""
    values = found.design_values()
    if not as_json:
        click.echo(f"{found}\n\n{values}")
        return
    names = found.names if isinstance(found, Sensitivity) else found.inputs.random_names
    result = {
        "pf": found.pf,
        "importance": dict(zip(names, found.importance, strict=True)),
    }
    click.echo(json.dumps(as_plain(result | vars(values)), allow_nan=False))
