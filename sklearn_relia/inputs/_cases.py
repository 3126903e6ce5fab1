"""Load cases, each of which replaces some inputs, and Turkstra's rule to make them."""

from collections.abc import Mapping
from typing import Any

from ..exceptions import InputError
from ._fields import RandomField
from ._labels import labels_of
from ._marginals import (
    Categories,
    FixedCategory,
    as_marginals,
    categories_of,
    is_number,
    maximum_of,
    read_number,
)
from ._model import InputModel, constants_of, field_modes, with_marginals

Cases = Mapping[str, Mapping[str, Any]]
# The key that names a case among the parameters of a place.
CASE = "case"
_MOST_CASES = 100


def turkstra(loads: Mapping[str, tuple[Any, float]]) -> dict[str, dict[str, Any]]:
    """Return the load cases of Turkstra's rule, one for each leading load.

    Each load is a sequence of independent pulses of equal length (Ferry Borges and
    Castanheta). The leading load takes its largest value of the reference period. A
    load with more pulses takes its largest within one pulse of the leading one, and any
    other takes one pulse of its own.

    Parameters
    ----------
    loads : dict
        The name of an input -> the distribution of one pulse, and the number of pulses
        in the reference period, which is at least 1.

    Returns
    -------
    cases : dict
        The name of the leading load -> the distribution of every load. Pass it to a
        solver as `cases`.

    Notes
    -----
    The rule errs on the unsafe side, since the largest sum of the loads may come when
    none of them is at its own largest.

    Examples
    --------
    >>> from sklearn_relia.inputs import gumbel, turkstra
    >>> floor, wind = gumbel(mean=1, std=0.3), gumbel(mean=0.5, std=0.2)
    >>> cases = turkstra({"floor": (floor, 10), "wind": (wind, 500)})
    >>> [round(float(load.mean()), 2) for load in cases["floor"].values()]
    [1.54, 1.11]
    """
    if not isinstance(loads, Mapping) or not loads:
        raise InputError(
            "turkstra needs a dict such as {'snow': (one_winter, 50)}; "
            f"got {loads!r}."
        )
    pulses, counts = {}, {}
    for name, given in loads.items():
        if not isinstance(given, tuple | list) or len(given) != 2:
            raise InputError(
                f"turkstra: {name!r} needs a pair, of the distribution of one pulse "
                "and the number of pulses in the reference period."
            )
        counts[name] = read_number("turkstra", f"the pulses of {name!r}", given[1])
        if counts[name] < 1:
            raise InputError(
                f"turkstra: {name!r} has {given[1]:g} pulses, but the reference period "
                "holds at least one. For a load that never changes, give 1."
            )
        pulses[name] = as_marginals({name: given[0]})[name]

    def within(name: str, leading: str) -> Any:
        n = counts[name] / (1 if name == leading else counts[leading])
        return maximum_of(pulses[name], n) if n > 1 else pulses[name]

    return {first: {name: within(name, first) for name in loads} for first in loads}


def with_case_labels(inputs: InputModel, cases: Any) -> InputModel:
    """Return the inputs, in which a constant label knows those that cases give it."""
    labels, changes = labels_of(inputs), {}
    given = cases.values() if isinstance(cases, Mapping) else ()
    for name in labels.keys() & constants_of(inputs).keys():
        known, subject = {*labels[name].labels}, f"The cases of {name!r}"
        for change in (c[name] for c in given if isinstance(c, Mapping) and name in c):
            if own := categories_of(change):
                known |= {*own.labels}
            elif isinstance(change, str) or is_number(change):
                known.add(change)
        if len(known) > len(labels[name].labels):
            every = Categories.of(known, subject)
            label = labels[name].label(constants_of(inputs)[name])
            changes[name] = FixedCategory(float(every.encode(label, subject)), every)
    return with_marginals(inputs, changes) if changes else inputs


def read_cases(cases: Any, inputs: InputModel) -> dict[str, InputModel]:
    """Return the inputs in each case, or say what is wrong with one."""
    if not isinstance(cases, Mapping) or not 0 < len(cases) <= _MOST_CASES:
        shown = f"{len(cases)} cases" if isinstance(cases, Mapping) else repr(cases)
        raise InputError(
            f"cases must be a dict of 1 to {_MOST_CASES} cases, such as "
            f"{{'snow': {{'q': snow_max}}}}; got {shown}."
        )
    if CASE in inputs.names:
        raise InputError(f"With cases, no input can be named {CASE!r}. Rename it.")
    found = {}
    for case, changes in cases.items():
        if not isinstance(case, str) or not case.strip():
            raise InputError(f"The name of a case must be a text; got {case!r}.")
        try:
            found[case] = _changed(inputs, changes)
        except InputError as error:
            raise InputError(f"Case {case!r}: {error}") from None
    return found


def _changed(inputs: InputModel, changes: Any) -> InputModel:
    if not isinstance(changes, Mapping):
        raise InputError(
            "It must be a dict of the inputs that it replaces, such as "
            f"{{'q': snow_max}}; got {type(changes).__name__}."
        )
    labels = labels_of(inputs)
    for name, change in changes.items():
        if name in field_modes(inputs) or isinstance(change, RandomField):
            raise InputError(
                f"{name!r} is or becomes a field, which a case cannot do. Replace an "
                "input that scales the field in the limit state."
            )
        if name in labels and (own := categories_of(change)):
            labels[name].encode(list(own.labels), f"Input {name!r}")
        is_label = isinstance(change, str) or categories_of(change)
        if is_label and name in inputs.names and name not in labels:
            raise InputError(f"{name!r} is a number, so it cannot take a label.")
    # A load that a case fixes is no longer correlated with anything.
    fixed = {
        name: change
        for name, change in changes.items()
        if name in inputs.random_names and name not in labels and is_number(change)
    }
    base = with_marginals(inputs, fixed) if fixed else inputs
    return base.with_changes(changes) if changes else inputs
