"""From the tables [quantities], [model] and [checks] to a solver's parameters."""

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
from ._schema import Model, Study

# The keys that every kind of model takes; the last four are for its tables of runs.
_SHARED = {"system", "unit", "id", "target", "columns", "sheet", "decimal"}


class ModelSpec(NamedTuple):
    """The slow function, if there is one to call, and what the journal knows it by."""

    function: Any = None
    digest: str | None = None


def build_checks(study: Study) -> dict[str, Any]:
    """Return the solver's `quantities`, `checks` and `reads`, if the file has them."""
    if not study.checks:
        if study.quantities or study.model.reads:
            raise InputError(
                "[quantities] and reads need [checks], in place of a formula for g."
            )
        return {}
    params: dict[str, Any] = {"reads": study.model.reads}
    for kind in ("quantities", "checks"):
        params[kind] = {}
        for name, texts in getattr(study, kind).items():
            with named(f"{kind}.{name}"):
                params[kind][name] = Formula(texts)
    return params


def build_model(
    study: Study, inputs: InputModel, workdir: Path, only_g: bool
) -> ModelSpec:
    """Return the slow function of a study; the current folder is the study's.

    A journal that has `only_g` holds for one formula, which the digest then covers.
    """
    table = study.model
    given, names = table.given(*_SHARED), list(inputs.marginals)
    with named("model"):
        if study.checks and table.formula is not None:
            raise InputError(
                "[checks] take the place of formula, and are of the outputs of a "
                "command, a function or a table. Remove one of the two."
            )
        if table.command is not None:
            only(
                given,
                {"command", "templates", "outputs", "formula", "timeout"},
                "A command",
            )
            return _program(table, names, workdir, bool(study.checks), only_g)
        if table.function is not None:
            only(given, {"function", "pointwise"}, "A function")
            function = _imported(table.function)
            return ModelSpec(pointwise(function) if table.pointwise else function)
        if table.formula is None:
            kind = "A model without a formula, a command or a function"
            only(given, {"table", "reads"}, kind)
            return ModelSpec()
        formula = Formula(
            only(given, {"formula"}, "A formula without a command")["formula"]
        )
        formula.check_names(names)
        used = {*formula.names, "pi"}
        if unused := [name for name in names if name not in used]:
            text = f"The formula does not use {', '.join(unused)}."
            warnings.warn(text, ReliabilityWarning, stacklevel=1)
        return ModelSpec(formula, _digest(formula.normalized))


def _program(
    table: Model, names: list[str], workdir: Path, has_checks: bool, only_g: bool
) -> ModelSpec:
    if not table.outputs or (table.formula is None and not has_checks):
        raise InputError(
            'A command needs outputs, such as outputs.tip = { file = "beam.dat" }, and '
            "[checks] or a formula that makes g of them."
        )
    for name in table.outputs.keys() & set(names):
        raise InputError(f"{name!r} is the name of an input and of an output.")
    outputs = {}
    for name, each in table.outputs.items():
        with named(f"outputs.{name}"):
            outputs[name] = Output(**each.given())
    parse = ReadOutputs(table.formula, outputs)
    if formula := parse.formula:
        formula.check_names([*names, *outputs])
        if not outputs.keys() & set(formula.names):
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
    of_g = [formula.normalized] if formula and only_g else []
    return ModelSpec(
        model, _digest(table.command, files, sorted(outputs.items()), *of_g)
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
