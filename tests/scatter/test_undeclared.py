"""Scatter that was not declared is named, and no answer rests on smoothing it."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from sklearn_relia import InputModel, SurrogateReliability
from sklearn_relia.exceptions import ReliabilityWarning
from sklearn_relia.inputs import normal

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
INPUTS = InputModel([normal(mean=0, std=1)] * 2)


def noisy(size, seed):
    rng = np.random.default_rng(seed)
    return lambda X: 3.5 - X.sum(axis=1) / 2**0.5 - size * rng.normal(size=len(X))


def test_no_target_is_met_on_the_smoothed_model(make):
    held = 0
    for seed in range(5):
        solver = make(limit_state=noisy(1, seed), inputs=INPUTS, stochastic=False)
        solver.set_params(
            target_beta=2.8, max_calls=80, batch_size=3, random_state=seed
        )
        with pytest.warns(ReliabilityWarning, match="stochastic=True"):
            low, high = solver.fit().beta_interval_
        held += low < 3.5 / 2**0.5 < 3.5 < high
        assert solver.findings_["verdict"][0].kind == "undecided"
        assert solver.findings_["stop"][0].kind == "undeclared_scatter"
        assert solver.n_calls_ < 40
    assert held >= 4


def test_given_runs_suggest_it():
    X = 2 * np.random.default_rng(0).normal(size=(150, 2))
    with pytest.warns(ReliabilityWarning, match="stochastic=True"):
        solver = SurrogateReliability(inputs=INPUTS, random_state=0).fit(
            X, noisy(1, 1)(X)
        )
    low, high = solver.beta_interval_
    assert low < 3.5 / 2**0.5 < 3.5 < high


def test_slight_scatter_does_not_keep_a_study_from_converging(make):
    solver = make(limit_state=noisy(0.01, 0), inputs=INPUTS, stochastic=False)
    assert solver.set_params(max_calls=100, batch_size=2).fit().converged_
    assert "stochastic" not in solver.report()


def test_one_repeat_clears_a_model_that_is_only_hard_to_learn(make):
    def g(X):
        return 3 - X[:, 0] + 0.5 * np.sin(9 * X[:, 0] + 7 * X[:, 1] ** 2)

    solver = make(limit_state=g, inputs=INPUTS, stochastic=False, max_calls=50).fit()
    assert len(np.unique(solver.X_.round(4), axis=0)) == 49
    assert "stochastic" not in solver.report()


@pytest.mark.parametrize("size", [0.12, 1.0])
def test_an_odd_shape_widens_only_scatter_that_matters_and_says_so(size):
    rng = np.random.default_rng(0)
    X = np.tile(1.5 * rng.normal(size=(70, 2)), (2, 1))
    y = 2.5 - X.sum(axis=1) / 2**0.5 + size * rng.choice([-1, 1], len(X))
    with pytest.warns(ReliabilityWarning, match="stochastic=True"):
        solver = SurrogateReliability(inputs=INPUTS, random_state=0).fit(X, y)
    low, high = solver.beta_interval_
    assert low < -ndtri(ndtr(np.array([size, -size]) - 2.5).mean()) < high
    assert (high - low > 2) == ("none of the shapes" in solver.report()) == (size == 1)
