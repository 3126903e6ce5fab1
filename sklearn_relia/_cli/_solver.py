"""From the question of a study file to its solver."""

import re
from typing import Any

from ..exceptions import InputError
from ..inputs import Exceeds, InputModel, Measured
from ..runs import Formula
from ..solvers import (
    ActiveReliability,
    ReliabilityCurve,
    ReliabilityDesign,
    ServiceLife,
)
from ._inputs import named, only
from ._schema import Design, Evidence, Study

_QUESTIONS = "curve", "design", "service_life"


def build_solver(study: Study, inputs: InputModel, **params: Any) -> Any:
    """Return the unfitted solver; `params` are its limit state and its journal."""
    asked = [name for name in _QUESTIONS if getattr(study, name)]
    if len(asked) > 1:
        raise InputError(
            f"A file asks one question, but this has [{'] and ['.join(asked)}]. Give "
            "each a file of its own."
        )
    params |= study.solver.given() | {"inputs": inputs}
    system = study.model.system
    if system is not None and params.setdefault("system", system) != system:
        raise InputError("system differs between [model] and [solver].")
    with named("evidence"):
        params["evidence"] = [_observation(table) for table in study.evidence] or None
    wrong, right = ("tol", "beta_tol") if asked else ("beta_tol", "tol")
    if wrong in params:
        raise InputError(f"solver: this question takes {right}, and not {wrong}.")
    if not asked:
        return ActiveReliability(**params)
    if study.curve:
        if study.curve.over or study.curve.levels:
            # The target is then for the integrated Pf, which the note judges.
            params.pop("target_beta", None)
        return ReliabilityCurve(
            **study.curve.given("over", "levels", "exceedance_rate"), **params
        )
    if study.service_life:
        return ServiceLife(**study.service_life.given(), **params)
    assert study.design is not None
    target = params.pop("target_beta", None)
    with named("design"):
        return ReliabilityDesign(**_design(study.design, target, inputs), **params)


def _observation(table: Evidence) -> Any:
    given = table.given("input", "output", "at")
    place: dict[str, Any] = {
        "input": table.input,
        "output": table.output,
        "at": table.at,
    }
    if table.exceeds is not None:
        only(given, {"exceeds"}, "Evidence with exceeds")
        return Exceeds(value=table.exceeds, **place)
    if table.measured is None or table.std is None:
        raise InputError("Each needs exceeds, or measured and std.")
    return Measured(value=table.measured, std=table.std, **place)


def _design(table: Design, target: float | None, inputs: InputModel) -> dict[str, Any]:
    for name in table.bounds.keys() & table.catalogues.keys():
        raise InputError(f"{name!r} has both bounds and a catalogue.")
    for name, ends in table.bounds.items():
        if len(ends) != 2:
            raise InputError(
                f"bounds.{name} must be [low, high]. For a list to choose from, write "
                f"catalogues.{name}."
            )
    if table.target_beta and target is not None and table.target_beta != [target]:
        raise InputError("target_beta differs between [design] and [solver].")
    bounds = {
        name: tuple(ends) for name, ends in table.bounds.items()
    } | table.catalogues
    constants = [name for name, m in inputs.marginals.items() if isinstance(m, float)]

    def checked(made: Formula) -> Formula:
        made.check_names(list(dict.fromkeys([*bounds, *constants])))
        return made

    return {
        "bounds": bounds,
        "target_beta": table.target_beta or target,
        "cost": None if table.cost is None else checked(Formula(table.cost)),
        "constraints": [checked(_slack(text)) for text in table.constraints],
        "keep": table.keep,
    }


class _Positive(Formula):
    """A constraint that 0 does not meet."""

    strict = True


def _slack(constraint: str) -> Formula:
    """Return "a <= b" or "a >= b" as what must not be negative."""
    for sign in re.finditer(r"[<>]=?|\u2264|\u2265", constraint):
        left, right = constraint[: sign.start()], constraint[sign.end() :]
        if left.count("(") == left.count(")"):
            less = sign[0][0] in "<\u2264"
            kind = _Positive if sign[0] in ("<", ">") else Formula
            return kind(f"({right}) - ({left})" if less else f"({left}) - ({right})")
    return Formula(constraint)
