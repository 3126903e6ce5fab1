"""From the tables of a study file to an input model."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from typing import Any

from scipy import stats

from .. import inputs as api
from .._spelling import closest
from ..exceptions import InputError
from ._schema import Copula, Input, Study

_BY_MOMENTS = ("normal", "lognormal", "gumbel", "weibull", "gamma")
_MOMENTS = {
    "mean",
    "std",
    "coef_of_variation",
    "characteristic",
    "fractile",
    "nominal",
    "bias",
}
_LABELS = "unit", "source"
_SYNONYMS = {"gauss": "normal", "gaussian": "normal"}


@contextlib.contextmanager
def named(place: str) -> Iterator[None]:
    """Put a place in the file before every error and warning of the block."""
    with warnings.catch_warnings(record=True) as caught:
        try:
            yield
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None
    for each in caught:
        warnings.warn(f"{place}: {each.message}", each.category, stacklevel=1)


def only(given: dict[str, Any], legal: set[str], subject: str) -> dict[str, Any]:
    """Return `given`, unless it has a key that would be ignored."""
    if extra := [key for key in given if key not in legal]:
        raise InputError(f"{subject} takes no {' and no '.join(extra)}.")
    return given


def build_inputs(study: Study) -> api.InputModel:
    """Return the inputs of a study."""
    marginals, pairs = {}, dict[tuple[str, ...], float]()
    for name, table in study.inputs.items():
        with named(f"inputs.{name}"):
            marginals[name] = build_marginal(table)
    for each in study.correlation:
        first, second = each.between
        if pairs.keys() & {(first, second), (second, first)}:
            raise InputError(
                f"The correlation of {first!r} and {second!r} is given twice."
            )
        pairs[first, second] = each.value
    units = {name: table.unit for name, table in study.inputs.items() if table.unit}
    if study.model.unit and "g" not in marginals:
        units["g"] = study.model.unit
    with named("copula"):
        copulas = [_copula(table) for table in study.copula]
    return api.InputModel(marginals, pairs or None, copula=copulas, units=units)


def build_cases(study: Study, inputs: api.InputModel) -> dict[str, Any] | None:
    """Return the load cases of a study, if it has any: Turkstra's first."""
    cases: dict[str, Any] = {}
    if study.turkstra is not None:
        for name in study.turkstra.keys() - inputs.marginals.keys():
            raise InputError(f"turkstra names {name!r}, which is not among the inputs.")
        pulses = {
            name: (inputs.marginals[name], n) for name, n in study.turkstra.items()
        }
        cases = api.turkstra(pulses)
    for case, tables in (study.cases or {}).items():
        if case in cases:
            raise InputError(f"The case {case!r} stands in [cases] and in [turkstra].")
        cases[case] = {}
        for name, table in tables.items():
            with named(f"cases.{case}.{name}"):
                if table.source or table.unit not in (None, inputs.units.get(name)):
                    raise InputError("Its unit and its source belong under [inputs].")
                cases[case][name] = build_marginal(table)
    return None if study.cases is study.turkstra is None else cases


def build_marginal(table: Input) -> Any:
    """Return a constant, a distribution or a field."""
    if table.distribution is None and table.label is not None:
        return api.categorical(
            {only(table.given(*_LABELS), {"label"}, "A label")["label"]: 1}
        )
    if table.distribution is None:
        if table.value is None:
            raise InputError("It needs a distribution, or a value for a constant.")
        return only(table.given(*_LABELS), {"value"}, "A constant")["value"]
    name = re.sub(r"[\s_-]", "", table.distribution.lower())
    name = _SYNONYMS.get(name, name)
    given = table.given("distribution", *_LABELS, "maximum_of", "field")
    cuts = (
        {}
        if name == "uniform" or (name == "beta" and "parameters" not in given)
        else {k: given.pop(k) for k in ("low", "high") if k in given}
    )
    marginal = _family(name, given)
    if cuts:
        marginal = api.truncated(marginal, **cuts)
    if table.maximum_of is not None:
        marginal = api.maximum_of(marginal, table.maximum_of)
    if table.field is None:
        return marginal
    options = table.field.given()
    if len(scale := options["scale_of_fluctuation"]) == 1:
        options["scale_of_fluctuation"] = scale[0]
    return api.RandomField(marginal, **options)


def _family(name: str, given: dict[str, Any]) -> Any:
    if "results" in given:
        keys = {"results", "coef_of_variation", "least_variation"}
        only(given, keys, "A distribution from results")
        return api.from_tests(family=name, **given)
    if name in _BY_MOMENTS:
        keys = _MOMENTS | ({"shift"} if name == "lognormal" else set())
        return getattr(api, name)(**only(given, keys, f"A {name} distribution"))
    if name == "beta" and "parameters" not in given:
        keys = {"mean", "std", "coef_of_variation", "low", "high"}
        if "mean" not in only(given, keys, "A beta distribution"):
            raise InputError("A beta distribution needs mean, and std.")
        return api.beta(**given)
    listed = {"values", "probabilities"}
    needs = {"uniform": {"low", "high"}, "discrete": listed, "categorical": listed}
    if name in needs:
        if only(given, needs[name], f"A {name} distribution").keys() != needs[name]:
            raise InputError(
                f"A {name} distribution needs {' and '.join(sorted(needs[name]))}."
            )
        if name == "uniform":
            return api.uniform(**given)
        values, chances = given["values"], given["probabilities"]
        if not len(set(values)) == len(values) == len(chances):
            raise InputError(
                "Each of the values needs one probability, and must stand once."
            )
        return getattr(api, name)(dict(zip(values, chances, strict=True)))
    families = {
        key.replace("_", ""): family
        for key, family in vars(stats).items()
        if isinstance(family, stats.rv_continuous | stats.rv_discrete)
    }
    ours = [*_BY_MOMENTS, "beta", *needs]
    if name not in families or given.keys() != {"parameters"}:
        close = closest(name, ours) or closest(name, families)
        hint = f" Did you mean {close!r}?" if close and close != name else ""
        raise InputError(
            f"The distribution {name!r} is not among {', '.join(ours)}.{hint} One of "
            "scipy.stats needs its own parameters = { ... }, and no moments."
        )
    family = families[name]
    try:
        return family(**given["parameters"])
    except TypeError:
        shapes = f"{family.shapes}, " if family.shapes else ""
        raise InputError(
            f"The parameters of {name} are {shapes}loc and scale."
        ) from None


def _copula(table: Copula) -> Any:
    keys = {"correlation", "df"} if table.family == "student" else {"theta"}
    given = only(table.given("family", "between"), keys, f"A {table.family} copula")
    if given.keys() != keys:
        raise InputError(f"A {table.family} copula needs {' and '.join(sorted(keys))}.")
    return getattr(api, f"{table.family.title()}Copula")(**given, names=table.between)
