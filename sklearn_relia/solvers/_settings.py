"""A solver's parameters in words, taken down when it uses them."""

import os
from typing import Any

from sklearn import config_context
from sklearn.base import BaseEstimator

from ..learning import IntervalWidth, LatinHypercube, VarianceReduction

_DEFAULTS = {
    "estimator": "averaged Kriging (the default)",
    "method": "adaptive importance sampling (the default)",
    "design": LatinHypercube(),
    "acquisition": VarianceReduction(),
    "stopping": IntervalWidth(),
}
_OPTIONS = (
    "system",
    "space",
    "multioutput",
    "tol",
    "target_beta",
    "max_calls",
    "batch_size",
    "on_error",
)


def read_parts(solver: Any) -> dict[str, str]:
    """Return the parts, which are fixed when a study starts."""
    params, parts = solver.get_params(deep=False), {}
    if (g := params.get("limit_state")) is not None:
        parts["limit_state"] = getattr(g, "__name__", type(g).__name__)
    if params["inputs"] == "empirical":
        parts["inputs"] = "fitted to the rows of X"
    for name, default in _DEFAULTS.items():
        if name in params:
            parts[name] = _describe(default if params[name] is None else params[name])
    if (journal := params.get("journal")) is not None:
        parts["journal"] = os.fspath(getattr(journal, "path", journal))
    return parts


def read_options(solver: Any) -> dict[str, Any]:
    """Return the plain options, some of which may change between two `tell`."""
    return {name: vars(solver)[name] for name in _OPTIONS if name in vars(solver)}


def _describe(part: Any) -> str:
    if isinstance(part, str):
        return part
    if type(part).__repr__ is object.__repr__:
        return type(part).__name__
    # Other libraries' regressors have dozens of defaults, which their version fixes.
    ours = type(part).__module__.startswith("sklearn_relia.")
    with config_context(print_changed_only=not ours):
        if type(part).__repr__ is BaseEstimator.__repr__:
            return " ".join(part.__repr__(N_CHAR_MAX=5000).split())
        return " ".join(repr(part).split())
