"""Numbers in a sample that are no measurements. Unexpected warnings fail a test."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from sklearn_relia import InputModel, SurrogateReliability
from sklearn_relia.exceptions import InputError, ReliabilityWarning
from sklearn_relia.inputs import from_tests

pytestmark = pytest.mark.filterwarnings("error")


def cone(n=120, seed=0):
    return np.random.default_rng(seed).lognormal(np.log(6), 0.25, n).round(3)


def fitted(x):
    return InputModel.from_data(np.reshape(x, (-1, 1)), names=["cone"])


@pytest.mark.parametrize("code", [-999999, -9999, -999.25, -99, 9999, -32768, 1e30])
def test_a_code_for_no_reading_is_refused(code):
    for fit in fitted, from_tests:
        with pytest.raises(InputError, match="code for no reading"):
            fit(np.r_[code, cone()])


@pytest.mark.parametrize("extra", [[0], [-1], [600.5], [6.5] * 15])
def test_a_value_that_may_be_a_code_is_named(extra):
    with pytest.warns(ReliabilityWarning, match=f"'cone' holds {extra[0]}"):
        assert "WARNING" in fitted(np.r_[extra, cone()]).report()


def test_a_masked_value_is_not_fitted():
    with pytest.raises(InputError, match="NaN|finite"):
        InputModel.from_data(np.ma.masked_greater(cone()[:, None], 9))


@pytest.mark.parametrize("n", [30, 100, 2000])
def test_ordinary_samples_raise_no_doubt(n):
    rng = np.random.default_rng(0)
    columns = [
        cone(n),
        rng.normal(0, 1, n).round(2),
        rng.normal(1000, 30, n).round(),
        rng.lognormal(0, 1, n),
        rng.uniform(0, 100, n).round(1),
    ]
    assert "WARNING" not in InputModel.from_data(np.transpose(columns)).report()


def test_categories_become_a_discrete_input():
    rng = np.random.default_rng(0)
    X = np.c_[rng.normal(10, 0.5, 400), rng.choice(3, 400, p=[0.5, 0.3, 0.2])]
    solver = SurrogateReliability(inputs="empirical", random_state=0)
    with pytest.warns(ReliabilityWarning, match="'x1' takes only the values 0, 1, 2"):
        solver.fit(X, X[:, 0] - 5.2 - 1.6 * X[:, 1])
    shares = np.bincount(X[:, 1].astype(int)) / 400
    assert_allclose(solver.inputs_.marginals["x1"].pmf([0, 1, 2]), shares)
    exact = norm.sf((4.8 - 1.6 * np.arange(3)) / 0.5) @ [0.5, 0.3, 0.2]
    assert solver.pf_interval_[0] < exact < solver.pf_interval_[1]
