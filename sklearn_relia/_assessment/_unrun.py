"""Probabilities that rest on a value of one input at which g was never run.

A surrogate passes smoothly from one value to the next, and is sure of itself there
whatever g does. So only a run can settle such a value.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._judge import half_width
from .._typing import Array
from ..inputs import Points, discrete_names, value_in_words
from ..surrogates import Observations
from ._probability import ScenarioResult
from ._span import with_unspanned
from .crashes import Crashes

# Evidence has singled out some values if so few hold this share of a probability. Each
# that holds more than the least share then needs a run.
_FEW_VALUES, _MOST, _LEAST = 6, 0.95, 0.01

# The first runs give the usual size of g, which later ones near g = 0 would hide.
_N_FIRST = 10
# So many runs at one value count wherever they lie, since g may never come near 0.
_ENOUGH = 3


def values_run(
    runs: Observations, g: Array, rough: bool, crashes: Crashes | None, name: str
) -> Array:
    """Return the values of an input at which g was run, with or without a result.

    If g is `rough`, a run far from g = 0 does not count: the surrogate may put what it
    shows down to a kink or a jump out there.
    """
    assert runs.inputs is not None
    column = runs.inputs.names.index(name)
    x = runs.X[:, column]
    if rough:
        _, group, counts = np.unique(x, return_inverse=True, return_counts=True)
        near = np.abs(g) <= np.median(np.abs(g[:_N_FIRST])) / 2
        x = x[near | (counts[group] >= _ENOUGH)] if near.any() else x
    crashed = Points(runs.inputs, U=crashes.U).X[:, column] if crashes else x
    return np.union1d(x, crashed)


def wanting_run(
    result: ScenarioResult, runs: Observations, name: str, value: float
) -> ScenarioResult:
    """Widen the interval, and move the candidates to the value that has no run."""
    assert runs.inputs is not None
    X = Points(runs.inputs, U=result.candidates.U).X.copy()
    X[:, runs.inputs.names.index(name)] = value
    near = replace(result.candidates, U=Points(runs.inputs, X=X).U)
    result = replace(result, candidates=near)
    if result.unspanned:
        return result
    what = f"No run near failure has {value_in_words(runs.inputs, name, value)}."
    result = with_unspanned(result, what, "Add a run there.")
    error = max(result.surrogate_error, half_width(result.estimate))
    return replace(result, surrogate_error=error)


def limit_to_levels_run(
    result: ScenarioResult,
    parts: Sequence[ScenarioResult],
    runs: Observations,
    run_at: Callable[[str], Array | None],
) -> ScenarioResult:
    """Want a run at each value of a discrete input on which the `parts` mostly rest."""
    assert result.scenario is not None
    inputs = result.scenario.inputs
    for name in discrete_names(inputs):
        if (tried := run_at(name)) is None:
            continue
        for samples in (part.reference.samples for part in parts):
            if samples is None or not np.any(inside := samples.g <= 0):
                continue
            x = inputs.to_physical(samples.U[inside])[:, inputs.names.index(name)]
            for value in _singled_out(x, samples.weights[inside]):
                if not np.isclose(tried, value, 1e-4, 0).any():
                    return wanting_run(result, runs, name, value)
    return result


def _singled_out(x: Array, weights: Array) -> list[float]:
    """Return the likeliest values, or none if the weight is spread over many."""
    values, group = np.unique(x, return_inverse=True)
    shares = np.bincount(group, weights) / weights.sum()
    top = np.argsort(-shares)[:_FEW_VALUES]
    return values[top[shares[top] > _LEAST]].tolist() * bool(shares[top].sum() > _MOST)
