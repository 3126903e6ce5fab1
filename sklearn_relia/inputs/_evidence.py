"""What has been observed of a structure: survived loads and measurements."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from ..exceptions import InputError
from ._labels import labels_of
from ._model import InputModel, constants_of, field_modes
from ._parameters import finite_number


@dataclass(frozen=True, kw_only=True, repr=False)
class Observation:
    """A value of one input, or of one column of the limit state."""

    value: float
    input: str | None = None
    output: Any = None
    at: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        kind = type(self).__name__
        if (self.input is None) == (self.output is None):
            raise InputError(
                f"{kind} needs either input=, the name of an input, or output=, the "
                "name of an output or the number of a column of the limit state."
            )
        if self.input is not None and not isinstance(self.input, str):
            raise InputError(f"{kind}: input must be a name; got {self.input!r}.")
        column = self.output
        if not isinstance(column, str | None) and (
            isinstance(column, bool) or not isinstance(column, Integral) or column < 0
        ):
            raise InputError(
                f"{kind}: output must be a name, or a column number counted from 0; "
                f"got {column!r}."
            )
        finite_number(self.value, f"{kind}: value")
        if self.at is not None:
            if self.output is None or not isinstance(self.at, Mapping):
                raise InputError(
                    f"{kind}: at goes with output=, and is a dict such as {{'t': 10}}."
                )
            for name, value in self.at.items():
                finite_number(value, f"{kind}: at[{name!r}]")

    def __repr__(self) -> str:
        order = "input", "output", "value", "std", "at"
        given = [(n, v) for n in order if (v := getattr(self, n, None)) is not None]
        return f"{type(self).__name__}({', '.join(f'{n}={v!r}' for n, v in given)})"

    def in_words(
        self, units: Mapping[str, str] | None = None, checks: Any = None
    ) -> str:
        """Return it as a sentence for a report.

        Parameters
        ----------
        units : dict, default=None
            The name of an input -> its unit.
        checks : dict, default=None
            A solver's checks, by name.

        Returns
        -------
        text : str
        """
        units = units or {}

        def amount(value: float, name: Any) -> str:
            return f"{value:.6g} {units.get(name, '')}".rstrip()

        name = self.input or getattr(self.output, "name", self.output)
        subject = name if isinstance(name, str) else f"column {name} of the results"
        text = f"{subject} was found to be above {amount(self.value, name)}"
        if isinstance(checks, Mapping) and name in checks and self.value == 0:
            text = f"the check {name} held"
        if self.error:
            text = (
                f"{subject} was measured as {amount(self.value, name)}, with a normal "
                f"error whose std is {amount(self.error, name)}"
            )
        when = [f"{n} = {amount(x, n)}" for n, x in (self.at or {}).items()]
        return text + f", when {' and '.join(when)}" * bool(when)

    @property
    def error(self) -> float:
        """The std of the measurement; 0 for a bound."""
        return 0.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Exceeds(Observation):
    """Evidence that a quantity is above a value, as after a survived proof load.

    Parameters
    ----------
    value : float
        The value that it exceeds.
    input : str, default=None
        The name of the random input that was observed.
    output : str or int, default=None
        Or what was observed of a `model`: an output, a quantity or a check, such as
        "sway" or "moment[3]". Of a `limit_state` it is the column, counted from 0,
        which is then no failure mode. For an upper bound, observe the negative.
    at : dict, default=None
        With `output`: the constant inputs that had another value when the observation
        was made, such as ``{"t": 10}``.

    Examples
    --------
    >>> from sklearn_relia.inputs import Exceeds
    >>> Exceeds(output=1, value=120)
    Exceeds(output=1, value=120)
    """


@dataclass(frozen=True, kw_only=True, repr=False)
class Measured(Observation):
    """Evidence that a quantity was measured, with a normal error.

    Parameters
    ----------
    value : float
        The result of the measurement.
    std : float
        The standard deviation of its error, which is independent of all others.
    input : str, default=None
        The name of the random input that was measured.
    output : str or int, default=None
        Or the output or the column that was measured, as in `Exceeds`.
    at : dict, default=None
        With `output`: the constant inputs that had another value when the measurement
        was made, such as ``{"t": 10}``.

    Examples
    --------
    >>> from sklearn_relia.inputs import Measured
    >>> Measured(input="depth", value=310, std=2)
    Measured(input='depth', value=310, std=2)
    """

    std: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if finite_number(self.std, "Measured: std") <= 0:
            raise InputError(
                f"Measured: std must be positive; got {self.std!r}. An input that is "
                "known exactly is a constant."
            )

    @property
    def error(self) -> float:
        """The std of the measurement."""
        return self.std


Evidence = tuple[Observation, ...]


def read_evidence(evidence: Any) -> Evidence:
    """Return a solver's `evidence` as a tuple."""
    items = [evidence] if isinstance(evidence, Observation) else evidence or ()
    if not isinstance(items, Sequence) or not all(
        isinstance(item, Observation) for item in items
    ):
        raise InputError(
            f"evidence must be a list of Exceeds and Measured; got {evidence!r}."
        )
    return tuple(items)


def check_evidence(evidence: Evidence, inputs: InputModel) -> None:
    """Raise unless the observations name what `inputs` has."""
    constants = constants_of(inputs)
    for item in evidence:
        if item.input and item.input.partition("[")[0] in field_modes(inputs):
            raise InputError(
                f"{item!r} names a field. Return the observed value as a column of the "
                "limit state, and name that by output=."
            )
        if item.input is not None and item.input not in inputs.random_names:
            cause = "a constant" if item.input in constants else "not an input"
            raise InputError(
                f"{item!r} names {item.input!r}, which is {cause}. The random inputs "
                f"are {inputs.random_names}."
            )
        for name in labels_of(inputs).keys() & {item.input, *(item.at or ())}:
            raise InputError(
                f"{item!r} names {name!r}, whose categories have no order and no size. "
                "Give what is known of them as their probabilities."
            )
        for name in item.at or ():
            if name not in constants:
                raise InputError(
                    f"{item!r}: at names {name!r}, but the constant inputs are "
                    f"{list(constants)}."
                )


def check_possible(evidence: Evidence, inputs: InputModel, moving: list[str]) -> None:
    """Raise for a bound beyond an input's support, unless that input is `moving`."""
    for item in evidence:
        if item.input is not None and item.input not in moving and not item.error:
            most = inputs.support[inputs.names.index(item.input), 1]
            if item.value >= most:
                raise InputError(
                    f"{item!r} is impossible: {item.input!r} is at most {most:g}."
                )


def repeats(evidence: Evidence) -> list[list[Observation]]:
    """Group the measurements of the same quantity; each bound stands alone."""
    groups: dict[Any, list[Observation]] = {}
    for i, item in enumerate(evidence):
        at = None if item.at is None else tuple(sorted(item.at.items()))
        key = (item.input, item.output, at) if item.error else i
        groups.setdefault(key, []).append(item)
    return list(groups.values())


def merge(group: list[Observation]) -> tuple[Observation, float, float]:
    """Return one observation for a group, its chi-square and its peak likelihood."""
    if not group[0].error:
        return group[0], 0.0, 1.0
    values, stds = np.array([(item.value, item.error) for item in group], float).T
    mean = float(np.average(values, weights=stds**-2))
    changes: dict[str, Any] = {"value": mean, "std": float(np.sum(stds**-2) ** -0.5)}
    chi2 = float(np.sum(((values - mean) / stds) ** 2))
    log_peak = -chi2 / 2 - np.log(stds * math.sqrt(2 * math.pi)).sum()
    return replace(group[0], **changes), chi2, float(np.exp(min(log_peak, 700)))
