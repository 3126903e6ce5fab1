import numpy as np
import pytest
from scipy.stats import norm

from sklearn_relia import InputModel
from sklearn_relia.inputs import lognormal


class Margin:
    """R - S with lognormal R and S, whose Pf has a closed form."""

    inputs = InputModel(
        {"r": lognormal(mean=200, std=20), "s": lognormal(mean=100, std=20)}
    )
    pf = norm.cdf(-np.log(2 * np.sqrt(1.04 / 1.01)) / np.sqrt(np.log(1.04 * 1.01)))

    def __init__(self):
        self.n_calls = 0

    def __call__(self, r, s):
        self.n_calls += len(r)
        return r - s

    def runs(self, n=30, spread=2):
        U = spread * np.random.default_rng(0).standard_normal((n, 2))
        X = self.inputs.to_physical(U)
        return X, X[:, 0] - X[:, 1]


@pytest.fixture
def margin():
    return Margin()
