"""From the table [model] to a limit state."""

import hashlib
import importlib
import sys
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from ..exceptions import InputError, ReliabilityWarning
from ..inputs import InputModel
from ..runs import ExternalModel, Formula, Output, ReadOutputs, pointwise
from ._inputs import named, only
from ._schema import Model

# The keys that every kind of model takes; the last four are for its tables of runs.
_SHARED = {"system", "unit", "id", "target", "columns", "sheet", "decimal"}


class LimitStateSpec(NamedTuple):
    """A limit state, if there is one to call, and its name for the journal."""

    function: Any = None
    model_id: str | None = None


def build_model(table: Model, inputs: InputModel, workdir: Path) -> LimitStateSpec:
    """Return the limit state of a study; the current folder is the study's."""
    given, names = table.given(*_SHARED), list(inputs.marginals)
    with named("model"):
        if table.command is not None:
            only(
                given,
                {"command", "templates", "outputs", "formula", "timeout"},
                "A command",
            )
            spec = _program(table, names, workdir)
        elif table.function is not None:
            only(given, {"function", "pointwise"}, "A function")
            function = _imported(table.function)
            spec = LimitStateSpec(pointwise(function) if table.pointwise else function)
        elif table.formula is not None:
            formula = Formula(
                only(given, {"formula"}, "A formula without a command")["formula"]
            )
            formula.check_names(names)
            used = {*formula.names, "pi"}
            if unused := [name for name in names if name not in used]:
                text = f"The formula does not use {', '.join(unused)}."
                warnings.warn(text, ReliabilityWarning, stacklevel=1)
            spec = LimitStateSpec(formula, _digest(formula.normalized))
        else:
            only(given, {"table"}, "A model without a formula, a command or a function")
            spec = LimitStateSpec()
    return spec._replace(model_id=table.id or spec.model_id)


def _program(table: Model, names: list[str], workdir: Path) -> LimitStateSpec:
    if not table.outputs or table.formula is None:
        raise InputError(
            'A command needs outputs, such as outputs.tip = { file = "beam.dat" }, and '
            "a formula that makes g of them."
        )
    for name in table.outputs.keys() & set(names):
        raise InputError(f"{name!r} is the name of an input and of an output.")
    outputs = {}
    for name, each in table.outputs.items():
        with named(f"outputs.{name}"):
            outputs[name] = Output(**each.given())
    parse = ReadOutputs(table.formula, outputs)
    parse.formula.check_names([*names, *outputs])
    if not outputs.keys() & set(parse.formula.names):
        raise InputError(f"The formula uses none of the outputs {list(outputs)}.")
    paths = [Path(path) for path in table.templates]
    for path in paths:
        if not path.is_file():
            raise InputError(f"There is no template {str(path.absolute())!r}.")
    model = ExternalModel(
        table.command,
        templates=paths,
        parse=parse,
        timeout=table.timeout,
        workdir=workdir,
    )
    files = sorted((p.name, p.read_bytes().replace(b"\r\n", b"\n")) for p in paths)
    return LimitStateSpec(
        model,
        _digest(
            table.command, files, sorted(outputs.items()), parse.formula.normalized
        ),
    )


def _imported(reference: str) -> Any:
    location, _, name = reference.rpartition(":")
    if not location or not name:
        raise InputError(
            f'function must be "module:name" or "file.py:name"; got {reference!r}.'
        )
    folder, module = Path(), location
    if location.endswith(".py"):
        folder, module = Path(location).parent, Path(location).stem
    sys.path.insert(0, str(folder.absolute()))
    try:
        found = importlib.import_module(module)
    except Exception as error:
        raise InputError(
            f"{location} cannot be imported: {type(error).__name__}: {error}"
        ) from None
    if not callable(function := getattr(found, name, None)):
        raise InputError(
            f"{getattr(found, '__file__', location)} has no function {name!r}."
        )
    return function


def _digest(*parts: Any) -> str:
    return "file-" + hashlib.sha256(ascii(parts).encode()).hexdigest()[:12]
