import numpy as np
import pytest

from sklearn_relia import ActiveReliability, InputModel
from sklearn_relia.inputs import normal


@pytest.fixture(scope="session")
def noise():
    """Return the function that gives one standard normal value for each seed."""
    return _noise


def _noise(seed, k=None):
    return np.array([np.random.default_rng(each).standard_normal(k) for each in seed])


def _margin(load, seed):
    return 3.5 - load - _noise(seed)


@pytest.fixture(scope="session")
def make():
    """Return what makes a solver of a margin whose beta is 3.5 / sqrt(2)."""

    def make(**params):
        defaults = {
            "limit_state": _margin,
            "inputs": InputModel({"load": normal(mean=0, std=1)}),
            "stochastic": True,
            "max_calls": 30,
            "batch_size": 10,
            "random_state": 0,
        }
        return ActiveReliability(**defaults | params)

    return make
