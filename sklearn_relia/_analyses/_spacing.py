"""Which values of a parameter the runs have reached."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.special import ndtr

from .._assessment import Probabilities, ScenarioResult, wanting_run
from .._judge import FARTHEST_BETA, PARAMETER
from .._typing import Array
from ..inputs import ROUNDED, ParametricInputs, constants_of
from ..methods import Estimate

E = TypeVar("E", bound=Estimate)


def share_of_range(a: Array, b: Array, values: Array) -> Array:
    """Return the distance from a to b, as a share of the range of rising `values`.

    Values may be spread evenly on a linear or a logarithmic axis, so the less counts.
    """
    share = np.abs(b - a) / (values[-1] - values[0])
    if values[0] <= 0:
        return share
    a, b = (np.log(np.maximum(x, 1e-300)) for x in (a, b))
    return np.minimum(share, np.abs(b - a) / np.log(values[-1] / values[0]))


@dataclass(frozen=True)
class Spacing:
    """The runs of one step along the only parameter of `inputs`, and its `values`."""

    probability: Probabilities
    inputs: ParametricInputs
    values: Sequence[float]

    @cached_property
    def run_at(self) -> Array | None:
        """The values that were run; a mean or a cheap input needs none."""
        name = self.inputs.parameters[0].name
        if name not in constants_of(self.inputs.inputs):
            return None
        return self.probability.values_run(name)

    @cached_property
    def unrun(self) -> list[int]:
        """The rows of the values that have no run close by, the farthest first."""
        if self.run_at is None or len(self.values) < 2:
            return []
        x, rising = np.array(self.values)[:, None], np.sort(self.values)
        # Counted in values too, so that each of a few has a run, however they crowd.
        ranks = np.linspace(0, 1, len(x))
        apart = np.interp(x, rising, ranks) - np.interp(self.run_at, rising, ranks)
        distance = np.maximum(np.abs(apart), share_of_range(x, self.run_at, rising))
        nearest = distance.min(axis=1)
        order = np.argsort(-nearest, kind="stable")
        return order[nearest[order] > PARAMETER.widest_share / 2].tolist()

    def limited(self, result: ScenarioResult, row: int) -> ScenarioResult:
        """Return the result of a row, which wants a run if it has none close by."""
        if row not in self.unrun or result.is_sampled:
            return result
        name = self.inputs.parameters[0].name
        return wanting_run(result, self.probability.runs, name, self.values[row])

    def next_unrun(self, rows: list[int]) -> list[int]:
        """Return the one row, if any, that is to draw a run beside the given `rows`."""
        return [row for row in self.unrun[:1] if row not in rows]


def in_case(
    result: ScenarioResult,
    probability: Probabilities,
    inputs: ParametricInputs,
    case: Mapping[str, str],
) -> ScenarioResult:
    """Return the result of a case, which wants a run at each constant that it sets."""
    if not case or result.is_sampled:
        return result
    varied = {name for each in inputs.cases for name in inputs.replaced(each)}
    for name, value in constants_of(inputs.at(case)).items():
        run_at = probability.values_run(name) if name in varied else None
        if run_at is not None and not np.isclose(run_at, value, ROUNDED, 1e-9).any():
            return wanting_run(result, probability.runs, name, value)
    return result


def bounded_if_far(estimate: E) -> E:
    """Say of a beta beyond the farthest only that it is so: no run has tested more."""
    (low, high), least = estimate.interval or (0.0, 1.0), float(ndtr(-FARTHEST_BETA))
    if estimate.pf < least:
        return replace(estimate, interval=(0.0, max(high, least)))
    if estimate.pf > 1 - least:
        return replace(estimate, interval=(min(low, 1 - least), 1.0))
    return estimate
