"""Structural reliability analysis as scikit-learn estimators."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from ._version import __version__

# Each name is imported when it is first used, so that the command starts at once.
if TYPE_CHECKING:
    from . import (
        datasets,
        exceptions,
        inputs,
        learning,
        methods,
        metrics,
        plotting,
        recipes,
        runs,
        solvers,
        surrogates,
    )
    from .inputs import InputModel
    from .methods import Estimate
    from .solvers import (
        ActiveReliability,
        ReliabilityCases,
        ReliabilityCurve,
        ReliabilityDesign,
        ServiceLife,
        SurrogateReliability,
    )

__all__ = [
    "ActiveReliability",
    "Estimate",
    "InputModel",
    "ReliabilityCases",
    "ReliabilityCurve",
    "ReliabilityDesign",
    "ServiceLife",
    "SurrogateReliability",
    "__version__",
    "datasets",
    "exceptions",
    "inputs",
    "learning",
    "methods",
    "metrics",
    "plotting",
    "recipes",
    "runs",
    "solvers",
    "surrogates",
]
_HOMES = {"Estimate": "methods", "InputModel": "inputs"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name.islower():
        return importlib.import_module(f".{name}", __name__)
    return getattr(
        importlib.import_module(f".{_HOMES.get(name, 'solvers')}", __name__), name
    )


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


class _MovedModules:
    """Finds the modules that old pickles name. It is asked only after all others."""

    def find_spec(self, name: str, *_: Any) -> Any:
        if not name.startswith(f"{__name__}."):
            return None
        return (
            importlib.import_module("._migration", __name__)
            .OldModules()
            .find_spec(name)
        )


sys.meta_path.append(_MovedModules())
