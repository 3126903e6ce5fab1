"""The base of our regressors and solvers, whose pickles carry a format version."""

import importlib
import pickle
from collections.abc import Callable
from typing import Any

from sklearn.base import BaseEstimator, RegressorMixin

PICKLE_VERSION = 1
State = dict[str, Any]
# Filled by `_migration`: for a class, what turns a state without a version into ours.
UPGRADES: dict[type, Callable[[Any, State], State]] = {}


def check_version(version: int) -> int:
    """Raise for a pickle that a later release wrote. Pickles name this function."""
    if version > PICKLE_VERSION:
        raise pickle.UnpicklingError(
            f"This pickle has format version {version}, but this sklearn-relia reads "
            f"only up to version {PICKLE_VERSION}. Upgrade sklearn-relia to open it."
        )
    return version


class Version(int):
    """Is checked as it is loaded: before any class that this release may lack."""

    def __reduce__(self) -> tuple[Any, ...]:
        return check_version, (int(self),)


class Regressor(RegressorMixin, BaseEstimator):
    """A scikit-learn regressor that opens the pickles of every earlier release."""

    def __getstate__(self) -> State:
        return {"_pickle_version": Version(PICKLE_VERSION), **super().__getstate__()}

    def __setstate__(self, state: State) -> None:
        state = dict(state)
        if not check_version(state.pop("_pickle_version", 0)):
            importlib.import_module("sklearn_relia._migration")
            for cls in type(self).__mro__:
                state = UPGRADES[cls](self, state) if cls in UPGRADES else state
        super().__setstate__(state)
