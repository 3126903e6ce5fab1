"""What a study was given: its model, its inputs, its cases and its files."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ...exceptions import InputError
from ...inputs import (
    InputModel,
    RandomField,
    categories_of,
    characteristic_of,
    marginal_in_words,
    tables,
)
from ...runs import ExternalModel, Formula, ReadOutputs, template_checksums
from ...solvers import function_in_words
from ._page import labelled, paragraph, part, remark, table

_MOST_PAIRS = 1000
_FRACTILE = (
    "The fractile is the probability of a value below the characteristic one, under "
    "the distribution in this table."
)
_CHECKSUMS = (
    "These are SHA-256 checksums. A journal only grows, so that of its first bytes "
    "stays true."
)


def model_section(function: Any, quantities: Any = None, checks: Any = None) -> str:
    """Return the model, and each formula on a line of its own."""
    rows, text = [], ""
    parse = getattr(function, "parse", None)
    if isinstance(function, Formula):
        text = labelled([*_lines("g", function)], "formulas")
    elif function is not None:
        words = function_in_words(function).partition(", with g = ")[0]
        rows.append(("model" if checks else "g", words))
    if isinstance(parse, ReadOutputs):
        rows += [(name, output.in_words()) for name, output in parse.outputs.items()]
        text = (
            labelled([*_lines("g", parse.formula)], "formulas") if parse.formula else ""
        )
    text = labelled(rows, "short") + text
    if checks is not None and not isinstance(checks, Mapping):
        checks = {"g": checks}
    for title, functions in (
        ("Quantities, computed before each run", quantities),
        ("Checks, each of which fails where it is 0 or less", checks),
    ):
        lines = [row for each in (functions or {}).items() for row in _lines(*each)]
        text += part(title, labelled(lines, "formulas"))
    return text


def _lines(name: str, function: Any) -> Iterator[tuple[str, str]]:
    texts = function.text if isinstance(function, Formula) else function
    if isinstance(texts, str):
        yield name, f"= {' '.join(texts.split())}"
    elif isinstance(texts, list | tuple):
        for j, text in enumerate(texts):
            yield from _lines(name + f"[{j}]" * (len(texts) > 1), text)
    else:
        yield name, function_in_words(function)


def inputs_section(inputs: InputModel, sources: Mapping[str, str]) -> str:
    """Return each input with its characteristic value and source, and any links."""
    if unknown := [name for name in sources if name not in inputs.marginals]:
        raise InputError(f"sources names {unknown}, which are no inputs.")
    own = tables(inputs)
    header, *rows = own.rows()
    columns = {
        "characteristic": [
            _characteristic(inputs.marginals.get(n))[0] for n, *_ in rows
        ],
        "fractile": [_characteristic(inputs.marginals.get(n))[1] for n, *_ in rows],
    }
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    for row, *more in zip(rows, *columns.values(), strict=True):
        words = row[-1].partition(", characteristic ")[0]
        # Beside further columns, there is no room to say the moments twice.
        twice = f", mean {row[-4]}, std {row[-3]}" * bool(columns)
        row[-1:] = words.replace(twice, "", 1) if twice else words, *more
    by_source: dict[str, list[str]] = {}
    for name, source in sources.items():
        by_source.setdefault(str(source), []).append(name)
    named = [["input", "source"], *([", ".join(n), s] for s, n in by_source.items())]
    pairs, words = own.dependence(_MOST_PAIRS)
    alike: dict[str, list[str]] = {}
    for first, second, value in pairs:
        alike.setdefault(value, []).append(f"({first}, {second})")
    return (
        table([[*header, *columns], *rows], "inputs")
        + remark(_FRACTILE) * ("fractile" in columns)
        + table(named, "inputs sources") * bool(sources)
        + (paragraph if pairs else remark)(words)
        + labelled(
            [(value, ", ".join(names)) for value, names in alike.items()], "short"
        )
    )


def cases_table(cases: Mapping[str, Mapping[str, Any]]) -> str:
    """Return what each case puts in place of which inputs."""
    rows = [["case", "input", "becomes", "fractile of its characteristic value"]]
    for case, replaced in cases.items():
        own = [
            [n, marginal_in_words(m), _characteristic(m)[1]]
            for n, m in replaced.items()
        ]
        own = own or [["", "the inputs as they are", ""]]
        rows += [[case * (not i), *row] for i, row in enumerate(own)]
    width = 4 if any(row[3] for row in rows[1:]) else 3
    return table([row[:width] for row in rows], "inputs") if cases else ""


def _characteristic(marginal: Any) -> tuple[str, str]:
    marginal = marginal.marginal if isinstance(marginal, RandomField) else marginal
    if (value := characteristic_of(marginal)) is None or categories_of(marginal):
        return "", ""
    return f"{value:.6g}", f"{100 * marginal.cdf(value):.3g} %"


def checksums(function: Any, journal: Any, files: Any = ()) -> str:
    """Return those of a program's templates, of a journal, and of further files."""
    rows: list[tuple[str, str]] = []
    if isinstance(function, ExternalModel):
        rows += template_checksums(function).items()
    journal = [] if journal is None else [getattr(journal, "path", journal)]
    for path in map(Path, [*files, *journal]):
        if os.path.isfile(path):
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
                rows.append((f"{path.name}, {file.tell()} bytes", digest))
    return paragraph(_CHECKSUMS) + labelled(rows, "sums") if rows else ""
