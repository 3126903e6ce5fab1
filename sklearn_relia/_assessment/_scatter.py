"""What a result must admit of a model's own scatter, declared or not."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._findings import Finding, relayed
from .._judge import UNDECLARED
from .._typing import Array
from ..inputs import InputModel, field_modes, repeated_rows, scatter_names, with_scatter
from ..methods import Estimate
from ..surrogates import MOST_COLUMNS, Observations, ScatterKriging, Surrogate
from ._limit_state import Scenario
from ._probability import ScenarioResult
from ._span import with_unspanned

# Runs contradict the shape of the scatter if they have a smaller p-value than this.
_MISFIT = 0.002
_MOST_SCORES = 5


def scatter_model(surrogate: Surrogate) -> ScatterKriging | None:
    """Return the posterior of the scatter, if that was declared."""
    posterior = getattr(surrogate.posterior_, "outputs", surrogate.posterior_)
    return posterior if isinstance(posterior, ScatterKriging) else None


def assumed_shape(model: ScatterKriging, labels: list[str]) -> Finding:
    """Say what a result assumes of the scatter, and how well the runs fit that."""
    columns = dict(zip(labels, model.estimators_, strict=True))
    label = min(columns, key=lambda name: columns[name].fit_chance)
    worst, several = columns[label], len(columns) > 1
    text = (
        "the scatter keeps its shape beyond the {reach:.1f} stds that the runs reach. "
        + "That of {column}, which they fit worst, is " * several
        + "It is " * (not several)
        + "{shape}. The runs fit that with p = {p_value:.2g} (Shapiro-Wilk)"
        + ". The columns scatter together as under a normal copula" * several
    )
    return Finding(
        "shape_of_scatter",
        text,
        column=label,
        shape=worst.in_words(),
        reach=float(np.abs(worst.scores).max()),
        p_value=worst.fit_chance,
    )


def limit_to_shape(result: ScenarioResult, surrogate: Surrogate) -> ScenarioResult:
    """Widen an interval, and keep it from converging, if the runs fit no shape."""
    if (model := scatter_model(surrogate)) is None or result.unspanned:
        return result
    chances = [column.fit_chance for column in model.estimators_]
    if min(chances) * len(chances) >= _MISFIT:
        return result
    result = with_unspanned(
        result,
        f"The scatter fits none of the shapes tried (p = {min(chances):.1g}).",
        "If it has two causes, such as two kinds of record, make the kind an input.",
    )
    return replace(result, unspanned=relayed("scatter_misfit", str(result.unspanned)))


class Undeclared(NamedTuple):
    """The `posterior` of scatter that was not declared, its `runs`, and the warning."""

    posterior: ScatterKriging
    runs: Observations
    finding: Finding


class ScatterSearch:
    """Looks for undeclared scatter at each step of a study, from its last fit."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._inputs: InputModel | None = None
        self._model: ScatterKriging | None = None

    def find(
        self, runs: Observations, posterior: Surrogate, searched: bool
    ) -> Undeclared | None:
        """Return scatter that may matter, if the runs show any.

        A solver that has `searched` repeats a run to be sure. Given runs only suggest.
        """
        inputs, size = runs.inputs, runs.y.std(axis=0)
        assert inputs is not None
        if scatter_names(inputs) or len(size) > MOST_COLUMNS or len(runs) < 4:
            return None
        first, second = repeated_rows(runs.U)
        sign = "Runs at one point gave different results"
        if not np.any(np.abs(runs.y[first] - runs.y[second]) > UNDECLARED.same * size):
            many = len(runs) >= UNDECLARED.runs_per_input * inputs.dimension
            rough = np.any(posterior.noise_std_ > UNDECLARED.matters * size)
            if searched or len(first) or field_modes(inputs) or not (many and rough):
                return None
            sign = "The results do not lie on any smooth surface"
        k = min(len(size), _MOST_SCORES)
        if self._model is None or self._inputs is not inputs:
            try:
                wider = with_scatter(inputs, k)
            except ValueError:  # A general joint takes no further input.
                return None
            self._inputs = inputs
            self._model = ScatterKriging(wider, "auto", self._seed, True)
        runs = Observations(
            self._model.inputs, np.pad(runs.X, [(0, 0), (0, k)]), runs.y
        )
        model = self._model.update(runs)
        scales = (model.quantile(runs, 1.0) - model.quantile(runs, -1.0)) / 2
        nearest = np.abs(runs.y).argsort(axis=0)[: len(runs) // 2]
        scale = np.median(np.take_along_axis(scales, nearest, axis=0), axis=0)
        if (share := scale / (size + 1e-300)).max() <= UNDECLARED.matters:
            return None
        text = (
            f"{sign}: g seems to have scatter of its own, with a std of about "
            "{std:.2g}. If it has, declare stochastic=True, which keeps the runs so "
            "far. Until then Pf counts the scatter, and its interval also holds Pf "
            "without it."
        )
        finding = Finding("undeclared_scatter", text, std=float(scale[share.argmax()]))
        return Undeclared(model, runs, finding)


def with_and_without(
    result: ScenarioResult,
    scenario: Scenario,
    undeclared: Undeclared,
    probability: Callable[[Scenario], ScenarioResult],
) -> ScenarioResult:
    """Return a result whose interval holds Pf both with and without the scatter."""
    names = scatter_names(undeclared.runs.inputs)
    inputs: InputModel = with_scatter(scenario.inputs, len(names))
    counted, smoothed = (
        probability(replace(scenario, inputs=each)).reference
        for each in (inputs, inputs.with_changes(dict.fromkeys(names, 0.0)))
    )
    crashes = result.crashes

    def widened(estimate: Estimate, pf: float, also: bool) -> Estimate:
        parts = [counted, smoothed, *[estimate] * also]
        ends: Array = np.array([each.interval or (0.0, 1.0) for each in parts])
        return replace(estimate, pf=pf, interval=(float(ends.min()), float(ends.max())))

    pf = min(counted.pf + (crashes.added if crashes else 0.0), 1.0)
    reference = widened(result.reference, pf, bool(crashes or result.unspanned))
    own = widened(result.estimate, result.estimate.pf, True)
    rare = [min(each.pf, 1 - each.pf) for each in (counted, smoothed)]
    # Runs that cannot determine g cannot tell either what the scatter does to Pf.
    decides = max(rare) > UNDECLARED.decides * min(rare) and not result.unspanned
    result = replace(
        result,
        estimate=own if result.own_parts else reference,
        reference=reference,
        surrogate_error=max(result.surrogate_error, abs(counted.pf - smoothed.pf)),
        scatter_decides=decides,
    )
    # The shape of scatter that hardly moves Pf, such as that of a mesh, is no concern.
    return limit_to_shape(result, undeclared.posterior) if decides else result
