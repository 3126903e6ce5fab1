"""What solvers and methods must know of fields and of discrete inputs."""

from collections.abc import Collection, Sequence

import numpy as np

from .._typing import Array
from ..exceptions import InputError
from ._labels import labels_of
from ._marginals import Levels, by_score, categories_of, is_discrete, levels_of
from ._model import InputModel, coordinates_of, field_modes
from ._scatter import scatter_names

# A discrete input with up to this many values has each of them run.
_FEW_LEVELS, _NEGLIGIBLE = 6, 1e-12
_DIGITS = 6


def relevance(inputs: InputModel, names: Sequence[str]) -> Array:
    """Return how much each column should matter: less for a field's weak modes."""
    stds = {
        name: std
        for modes in field_modes(inputs).values()
        for name, std in zip(modes.names, modes.stds, strict=True)
    }
    return np.array([stds.get(name, 1.0) for name in names])


def rounded(inputs: InputModel, Z: Array) -> Array:
    """Round the coordinates of fields, so that their values give them back exactly."""
    if not (fields := field_modes(inputs)):
        return Z
    own = np.isin(inputs.names, [n for modes in fields.values() for n in modes.names])
    return np.where(own, Z.round(_DIGITS) + 0.0, Z)


def random_inputs(inputs: InputModel) -> dict[str, list[int]]:
    """Return the columns of U of each random input; a field has several."""
    owners = {
        n: name for name, modes in field_modes(inputs).items() for n in modes.names
    }
    scatter = scatter_names(inputs)
    owners |= dict.fromkeys(scatter, next(iter(scatter), ""))
    found: dict[str, list[int]] = {}
    for j, name in enumerate(inputs.random_names):
        found.setdefault(owners.get(name, name), []).append(j)
    return found


def summed_by_input(inputs: InputModel, shares: Array) -> Array:
    """Return shares of the columns of U as one for each random input."""
    return np.array(
        [shares[columns].sum() for columns in random_inputs(inputs).values()]
    )


def alpha_by_input(inputs: InputModel, alpha: Array) -> Array:
    """Return one alpha for each random input; a field's has the sign of its average."""
    fields, found = field_modes(inputs), []
    for name, columns in random_inputs(inputs).items():
        part = alpha[columns]
        sign = part @ fields[name].levels if name in fields else part[0]
        found.append(np.copysign(np.linalg.norm(part), sign))
    return np.array(found)


def discrete_names(inputs: InputModel) -> list[str]:
    """Return the inputs that take only certain values."""
    return [name for name, m in inputs.marginals.items() if is_discrete(m)]


def category_tables(inputs: InputModel) -> dict[int, Levels]:
    """Return each random categorical input by its column of U, in order of score."""
    return {
        inputs.random_names.index(name): by_score(inputs.marginals[name])
        for name in labels_of(inputs)
        if is_discrete(inputs.marginals[name])
    }


def require_continuous(inputs: InputModel, subject: str) -> None:
    """Raise unless g can be differentiated along every input."""
    if names := discrete_names(inputs):
        raise InputError(
            f"{subject} needs continuous inputs, but {', '.join(map(repr, names))} "
            "is discrete. Use ImportanceSampling, or solve each of its values as a "
            "constant and weigh the results."
        )


def key_levels(inputs: InputModel, cheap: Collection[str] = ()) -> dict[int, Levels]:
    """Return, by column, the values of discrete inputs that the runs must include.

    A surrogate knows nothing of a value that it has not seen, however rare that is,
    unless the input is `cheap`.
    """
    found, model = {}, coordinates_of(inputs)
    for name in (name for name in discrete_names(model) if name not in cheap):
        values, chances = levels_of(model.marginals[name])
        rows = np.flatnonzero(chances > _NEGLIGIBLE)
        if len(rows) > _FEW_LEVELS and not categories_of(model.marginals[name]):
            # Between many values it interpolates, unless one takes nearly every run.
            rows = np.sort(np.argsort(-chances)[: 2 * (chances.max() > 0.5)])
        if len(rows):
            found[inputs.names.index(name)] = Levels(values[rows], chances[rows])
    return found
