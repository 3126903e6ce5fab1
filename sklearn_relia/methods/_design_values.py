"""The design point as design codes state it: alpha, design value and partial factor."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _html
from .._typing import Array
from ..exceptions import InputError, ReliabilityWarning
from ..inputs import (
    InputModel,
    RandomField,
    Rosenblatt,
    aligned,
    alpha_by_input,
    categories_of,
    characteristic_of,
    check_names,
    finite_number,
    quoted,
    random_inputs,
    transform_of,
)


class DesignValue(NamedTuple):
    """One input's row of `DesignValues`."""

    alpha: float
    design_value: Any
    characteristic: float
    partial_factor: float


@dataclass(frozen=True, eq=False, repr=False)
class DesignValues(Mapping[str, DesignValue]):
    """Each random input's part in the likeliest failure, by name.

    Get one from ``design_values()`` of a solver, or of the result of FORM or SORM.
    ``values.alpha["load"]`` and ``values["load"].alpha`` are the same.

    Attributes
    ----------
    alpha : dict
        The sensitivity factor: positive for a load, and negative for a resistance.
        EN 1990 has the opposite sign. With dependent inputs it is the importance vector
        gamma, which does not depend on their order. Under a copula, neither does the
        design point here, which is the likeliest point of g = 0 in normal scores.
    design_value : dict
        The value at the design point; for a field, an array over its points. A
        categorical input has its label here, and NaN in the three others.
    characteristic : dict
        The value that the partial factor refers to.
    partial_factor : dict
        The design value over the characteristic one for a load, and the inverse for a
        resistance; for a field, with the average of its design values. NaN if the two
        differ in sign, or one is 0.

    Examples
    --------
    >>> from sklearn_relia.inputs import InputModel, normal
    >>> from sklearn_relia.methods import FORM
    >>> inputs = InputModel({"r": normal(mean=20, std=3), "s": normal(mean=10, std=4)})
    >>> print(FORM().estimate(lambda r, s: r - s, inputs).design_values())
    input  alpha   design value  characteristic  partial factor
    r      -0.600  16.4          20              1.220
    s      +0.800  16.4          10              1.640
    """

    alpha: dict[str, float]
    design_value: dict[str, Any]
    characteristic: dict[str, float]
    partial_factor: dict[str, float]

    def __getitem__(self, name: str) -> DesignValue:
        return DesignValue(
            *(getattr(self, field)[name] for field in DesignValue._fields)
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self.alpha)

    def __len__(self) -> int:
        return len(self.alpha)

    def rows(self) -> list[list[str]]:
        """Return the table as text: a header, and a row for each input."""
        rows = [["input", "alpha", "design value", "characteristic", "partial factor"]]
        for name, (alpha, value, characteristic, factor) in self.items():
            if np.isnan(characteristic):
                label = value if isinstance(value, str) else quoted(value)
                rows.append([name, "", label, "", ""])
                continue
            shown = f"{np.mean(value):.5g}" + " on average" * np.ndim(value)
            rows.append(
                [name, f"{alpha:+.3f}", shown, f"{characteristic:.5g}", f"{factor:.3f}"]
            )
        return rows

    def __repr__(self) -> str:
        return "\n".join(aligned(self.rows()))

    def _repr_html_(self) -> str:
        header, *rows = self.rows()
        return _html.panel("Design values", _html.table(rows, header))


def design_values(
    inputs: InputModel,
    x: Array,
    gamma: Array,
    characteristic: Mapping[str, float] | None,
) -> DesignValues:
    """Return the table for the physical point x, with `gamma` over the columns of U."""
    given = {} if characteristic is None else characteristic
    if not isinstance(given, Mapping):
        raise InputError(
            f"characteristic must be a dict such as {{'fy': 355}}; got {given!r}."
        )
    names, marginals, columns = (
        [*random_inputs(inputs)],
        inputs.marginals,
        inputs.columns,
    )
    check_names(list(given), names, "characteristic")
    if isinstance(transform_of(inputs), Rosenblatt):
        warnings.warn(
            "The inputs are a general chaospy joint, so their design values depend on "
            "the order in which it conditions them. With correlation= or copula= they "
            "do not.",
            ReliabilityWarning,
            stacklevel=3,
        )
    table = DesignValues({}, {}, {}, {})
    for name, alpha in zip(names, alpha_by_input(inputs, gamma).tolist(), strict=True):
        marginal, value = marginals[name], x[columns[name]]
        if categories := categories_of(marginal):
            if name in given:
                raise InputError(f"{name!r} is categorical, and has no partial factor.")
            table.design_value[name] = categories.label(float(value))
            for column in table.alpha, table.characteristic, table.partial_factor:
                column[name] = np.nan
            continue
        marginal = marginal.marginal if isinstance(marginal, RandomField) else marginal
        reference = given.get(name, characteristic_of(marginal))
        if reference is None:
            reference = (
                mean if np.isfinite(mean := marginal.mean()) else marginal.median()
            )
        reference = finite_number(reference, f"characteristic[{name!r}]")
        ratio = (
            float(np.mean(value) / reference)
            if np.mean(value) * reference > 0
            else np.nan
        )
        # A negative quantity acts by its size, and so in the opposite way.
        is_load = alpha * reference >= 0
        table.alpha[name], table.characteristic[name] = alpha, reference
        table.design_value[name] = np.array(value) if np.ndim(value) else float(value)
        table.partial_factor[name] = ratio if is_load else 1 / ratio
    return table
