"""Warn where the error of a few tests is drawn several times, though it is one."""

import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

from .._typing import Array
from ..exceptions import ReliabilityWarning
from ._arguments import as_pairs
from ._marginals import Tests, origin_in_tests


class RepeatedTestsWarning(ReliabilityWarning):
    """Several inputs come from the same tests. A copy of a model passes it over."""


def warn_of_repeated_tests(
    marginals: Mapping[str, Any],
    pearson: Array | None,
    random: list[str],
    copulas: Sequence[Any],
) -> None:
    """Warn of inputs from the same results that depend less than their error does.

    `pearson` is the correlation of the `random` inputs.
    """
    groups: dict[tuple[float, ...], list[str]] = defaultdict(list)
    for name, marginal in marginals.items():
        if tests := origin_in_tests(marginal):
            groups[tests.results].append(name)
    for results, names in groups.items():
        if len(names) < 2 or any(set(names) <= set(each.names) for each in copulas):
            continue
        share, pairs = Tests(results, None).share, as_pairs(pearson, random)
        if any(pairs.get(pair, 0.0) < 0.9 * share for pair in combinations(names, 2)):
            warnings.warn(
                f"{len(names)} inputs, among them {names[0]!r} and {names[1]!r}, come "
                "from the same test results, but each has its own error of the fit, "
                "which averages out over them. Make them one RandomField, or give "
                f"each pair a correlation of at least {share:.2g}.",
                RepeatedTestsWarning,
                stacklevel=3,
            )


def warn_of_renewed_tests(renewed: Mapping[str, Any]) -> None:
    """Warn of each marginal from tests, which a service life draws at every time."""
    for name, marginal in renewed.items():
        if origin_in_tests(marginal):
            warnings.warn(
                f"{name!r} comes from tests and is renewed, so the error of its fit is "
                "drawn anew at each time, though it stays the same. That overstates "
                "the chance of failure up to a time. For one period, use maximum_of.",
                ReliabilityWarning,
                stacklevel=5,
            )
