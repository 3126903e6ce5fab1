import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_relia.exceptions import InputError
from sklearn_relia.inputs import InputModel
from sklearn_relia.inputs._checks import check_rows


@pytest.mark.parametrize(
    "truth",
    [
        stats.norm(-3e12, 1e11),
        stats.lognorm(0.5, scale=1e-9),
        stats.gumbel_r(1, 2),
        stats.gumbel_l(1, 2),
        stats.weibull_min(4, scale=7),
        stats.gamma(3, scale=2),
        stats.uniform(2, 3),
        stats.t(4, 1, 2),
    ],
    ids=lambda truth: truth.dist.name,
)
def test_finds_the_family(truth):
    fitted = InputModel.from_data(truth.rvs((5000, 1), random_state=0)).marginals["x0"]
    assert fitted.dist.name == truth.dist.name
    levels = [0.05, 0.5, 0.95]
    assert_allclose(truth.cdf(fitted.ppf(levels)), levels, atol=0.02)


def test_names_constants_and_correlation():
    truth = InputModel(
        {"a": stats.lognorm(0.5), "k": 0.1, "b": stats.gumbel_r()}, {("a", "b"): 0.6}
    )
    frame = pd.DataFrame(truth.sample(5000, random_state=0), columns=truth.names)
    fitted = InputModel.from_data(frame)
    assert fitted.names == truth.names
    assert fitted.marginals["k"] == 0.1
    assert_allclose(fitted.correlation, truth.correlation, atol=0.03)
    assert InputModel.from_data(frame, names=["k", "a", "b"]).mean[0] == 0.1


def assert_usable(X):
    inputs = InputModel.from_data(X)
    assert np.isfinite(inputs.logpdf(check_rows(X, inputs))).all()
    assert_allclose(inputs.to_physical(inputs.to_standard(X)), X, atol=1e-6)


@pytest.mark.parametrize("shape", [(2, 1), (2, 5), (3, 3), (5, 20), (40, 3)])
def test_small_duplicate_and_collinear_columns(shape):
    X = np.random.default_rng(0).uniform(size=shape)
    assert_usable(np.column_stack([X, X[:, 0], -2 * X[:, 0], X.sum(axis=1)]))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    arrays(
        int,
        st.tuples(st.integers(2, 30), st.integers(1, 4)),
        elements=st.integers(0, 4),
    )
)
def test_any_table_of_small_integers(X):
    X[0, 0] = X[1, 0] + 1
    assert_usable(X)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        ([[1.0, 2.0]], "1 sample"),
        ([1.0, 2.0, 3.0], "shape"),
        ([[1, 2], [3, np.nan]], "NaN in column 'x1', row 1"),
        (np.ones((4, 2)), "constant"),
        ([["a"], ["b"]], "real numbers"),
    ],
)
def test_bad_data(X, message):
    with pytest.raises(InputError, match=message):
        InputModel.from_data(X)
