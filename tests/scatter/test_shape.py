"""The shape of the scatter, and the normal approximation of its posterior."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sklearn_relia.surrogates._kriging._scatter import _shape
from sklearn_relia.surrogates._kriging._scatter._laplace import Fit, Runs
from sklearn_relia.surrogates._kriging._scatter._tuning import SCATTER

SHAPES = st.tuples(st.floats(-1, 1), st.floats(-0.5, 0.5))
NORMAL = 0.0, SCATTER.heavier


@given(SHAPES, st.floats(-6, 6))
def test_a_quantile_has_its_own_score(shape, z):
    r = _shape.residual_at(np.array([z]), *shape)
    assert _shape.score_of(r, *shape) == pytest.approx([z], abs=1e-9)


@pytest.mark.parametrize("skew", [-0.5, 0.4])
def test_powers_that_sum_to_two_are_those_of_yeo_and_johnson(skew):
    r, weight = np.linspace(-3, 3, 13), SCATTER.heavier - np.log(np.cosh(skew))
    expected = stats.yeojohnson(r, np.exp(-skew) / np.cosh(skew))
    assert _shape.score_of(r, skew, weight) == pytest.approx(expected)


@given(SHAPES, st.sampled_from([-1.0, 0.0, 1.0]), st.sampled_from([-2.1, -0.4, 1.3]))
def test_the_gradient_is_that_of_the_density(shape, side, t):
    def at(location, log_scale, *shape):
        r = np.array([t - location]) / np.exp(log_scale)
        value, gradient = _shape.log_likelihood(r, np.array([side]), *shape)
        return value[0] - log_scale * (side == 0), gradient[0]

    theta = np.r_[0, 0, shape]
    slopes = [(at(*theta + h)[0] - at(*theta - h)[0]) / 2e-6 for h in 1e-6 * np.eye(4)]
    assert at(*theta)[1] == pytest.approx(slopes, rel=1e-4, abs=1e-5)


def test_a_normal_has_its_known_information():
    found = _shape.information(*NORMAL)[:2, :2]
    assert found == pytest.approx(np.diag([1, 2]), abs=1e-3)


def test_with_a_normal_shape_the_fit_is_least_squares(monkeypatch):
    monkeypatch.setattr(type(SCATTER), "heavier", 0.0)
    rng = np.random.default_rng(0)
    A, t = rng.normal(size=(30, 8)), rng.normal(size=30)
    runs = Runs(A, np.ones((30, 1)), t, np.zeros(30), np.repeat([1e-8, 1e8], [9, 2]))
    fit = Fit(runs, np.zeros(11)).climbed()
    coef, squares, *_ = np.linalg.lstsq(A, t)
    assert fit.theta[:8] == pytest.approx(coef, abs=0.02)
    # The unbiased variance, which plain maximum likelihood would miss by 8 / 30.
    assert fit.scale[0] ** 2 == pytest.approx(squares[0] / 22, rel=0.03)
