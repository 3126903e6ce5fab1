"""What every regressor promises, checked on its default instance."""

import random

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_info

from sklearn_relia import surrogates

REGRESSORS = [
    getattr(surrogates, name)
    for name in surrogates.__all__
    if hasattr(getattr(surrogates, name), "fit")
]
every_regressor = pytest.mark.parametrize("regressor", REGRESSORS)


def seeded(regressor):
    has_seed = "random_state" in regressor().get_params()
    return regressor(random_state=0) if has_seed else regressor()


def data(n, d=2, seed=0):
    Z = np.random.default_rng(seed).uniform(-1, 1, (n, d))
    return (Z + 5) * np.logspace(-9, 12, d), 1e6 * (Z[:, 0] + 0.5 * Z[:, -1] ** 2)


@every_regressor
def test_raw_units_with_a_constant_column_and_duplicate_rows(regressor):
    (X, y), (new, expected) = data(50), data(200, seed=1)
    X, new = (np.column_stack([rows, np.full(len(rows), 0.1)]) for rows in (X, new))
    model = seeded(regressor).fit(np.vstack([X, X[:20]]), np.r_[y, y[:20]])
    assert model.score(new, expected) > 0.95


@every_regressor
@pytest.mark.parametrize("value", [0.0, 0.1])
def test_constant_y(regressor, value):
    model = seeded(regressor).fit(data(20)[0], np.full(20, value))
    assert_allclose(model.predict(data(9, seed=1)[0]), value, atol=1e-9)


@every_regressor
def test_fewer_rows_than_columns(regressor):
    X, y = data(8, 20)
    predicted = seeded(regressor).fit(X, y).predict(data(50, 20, seed=1)[0])
    assert np.abs(predicted - y.mean()).max() < 10 * np.ptp(y)


def global_state():
    return (
        random.getstate(),
        np.random.get_state()[1].tolist(),  # noqa: NPY002
        np.random.get_state()[2],  # noqa: NPY002
        np.geterr(),
        torch.get_rng_state().tolist(),
        torch.get_num_threads(),
        torch.get_default_dtype(),
        {pool["filepath"]: pool["num_threads"] for pool in threadpool_info()},
    )


@every_regressor
def test_global_state_is_left_alone(regressor):
    X, y = data(20)
    threads = torch.get_num_threads()
    torch.set_num_threads(2)
    try:
        before = global_state()
        regressor().fit(X, y).predict(X)
        assert global_state() == before
    finally:
        torch.set_num_threads(threads)
