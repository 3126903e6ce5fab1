"""What several benchmarks run on: suites of problems, and our regressors."""

from collections.abc import Callable
from typing import NamedTuple

import _categories
import _crashes
import _formulas
import _hard
import _rough
import _site_inputs
from sklearn.base import RegressorMixin

from sklearn_relia import surrogates
from sklearn_relia.datasets import list_problems, load_problem
from sklearn_relia.inputs import labels_of
from sklearn_relia.runs import bind


class Suite(NamedTuple):
    """Problems by name, and the parameters that `ActiveReliability` gets on them.

    `load(name, seed)` returns a problem of `datasets`, or a `_hard.Draw`. It may draw
    the problem at random from the seed.
    """

    names: list[str]
    load: Callable
    params: dict = {}


def with_columns(names, load):
    """Return a suite of these problems' columns, each named `<problem>_columns`."""
    return Suite(
        [f"{name}_columns" for name in names],
        lambda name, seed: load(name.removesuffix("_columns"), seed, columns=True),
        BUDGET,
    )


def from_datasets(name, seed, columns=False):
    return load_problem(name, columns=columns)


BUDGET = {"max_calls": 250}
SIMULATED_SYSTEMS = [
    *("dike_piping", "layered_slope", "unity_checks"),
    *("weakest_section", "yielding_storeys"),
]
# A further suite needs only its line here.
SUITES = {
    "papers": Suite(list_problems(), from_datasets),
    "hard": Suite(list(_hard.FAMILIES), _hard.draw),
    "simulations": Suite(list_problems(simulations=True), from_datasets, BUDGET),
    "structures": Suite(list_problems(structures=True), from_datasets, BUDGET),
    "columns": with_columns(SIMULATED_SYSTEMS, from_datasets),
    "rough": Suite(_rough.NAMES, _rough.draw, BUDGET),
    "rough_columns": with_columns(_rough.SYSTEMS, _rough.draw),
    "formulas": Suite(list(_formulas.FAMILIES), _formulas.draw, BUDGET),
    "site_inputs": Suite(
        ["pile_200", *_site_inputs.FAMILIES], _site_inputs.draw, BUDGET
    ),
    "large_field": Suite(["pile_2000"], _site_inputs.draw, BUDGET),
    "crashes": Suite(_crashes.NAMES, _crashes.draw, BUDGET),
    "categories": Suite(list(_categories.FAMILIES), _categories.draw, BUDGET),
}
NAMES = {label: suite.names for label, suite in SUITES.items()}
SUITE_OF = {name: suite for suite in SUITES.values() for name in suite.names}
if len(SUITE_OF) < sum(map(len, NAMES.values())):
    raise ValueError("Two suites have a problem of the same name; rename one.")

SURROGATES = [
    name
    for name in surrogates.__all__
    if RegressorMixin in getattr(getattr(surrogates, name), "__mro__", ())
]


def evaluate(problem, limit_state, X):
    """Run a problem's limit state on rows, whether it takes those or named columns."""
    inputs = problem.inputs
    return bind(limit_state, inputs.columns, labels=labels_of(inputs))(X)
