"""Parameter checks and seeding.

scikit-learn's constraint classes are private, so this is the one module that
imports them.
"""

from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils._param_validation import HasMethods, Interval, StrOptions

from ._typing import Seed

__all__ = [
    "FRACTION",
    "NON_NEGATIVE",
    "POSITIVE",
    "SEED",
    "HasMethods",
    "Interval",
    "at_least",
    "check_part",
    "draw_seed",
    "make_rng",
    "one_of",
    "seeded_clone",
    "seeds_of",
]

POSITIVE = Interval(Real, 0, None, closed="neither")
NON_NEGATIVE = Interval(Real, 0, None, closed="left")
FRACTION = Interval(Real, 0, 1, closed="neither")
SEED = ["random_state", np.random.Generator]


def at_least(low: int) -> Any:
    """Return the constraint for an integer that is `low` or more."""
    return Interval(Integral, low, None, closed="left")


def one_of(*options: str) -> Any:
    """Return the constraint for a string among `options`."""
    return StrOptions(set(options))


def check_part(part: Any, deep: bool = True) -> None:
    """Check the parameters that a part declares; if `deep`, inner parts' too."""
    inner = part.get_params().values() if deep and hasattr(part, "get_params") else ()
    for each in (part, *inner):
        if hasattr(each, "_parameter_constraints"):
            each._validate_params()


def make_rng(random_state: Seed) -> np.random.Generator:
    """Turn a `random_state` into a generator; None leaves numpy's global one alone."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31 - 1, size=4))
    return np.random.default_rng(random_state)


def draw_seed(rng: np.random.Generator) -> int:
    """Draw an integer that any library accepts as its seed."""
    return int(rng.integers(2**31 - 1))


def seeds_of(part: Any) -> dict[str, Any]:
    """Return each `random_state` in a part, by the name that `set_params` takes."""
    params = part.get_params().items()
    return {k: v for k, v in params if k.rpartition("__")[2] == "random_state"}


def seeded_clone(part: Any, rng: np.random.Generator) -> Any:
    """Clone `part`, seeding every `random_state` in it that is None."""
    part = clone(part, safe=False)
    if hasattr(part, "get_params"):
        unset = sorted(name for name, seed in seeds_of(part).items() if seed is None)
        part.set_params(**{name: draw_seed(rng) for name in unset})
    return part
