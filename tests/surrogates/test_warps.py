import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime

from sklearn_relia.surrogates._kriging._smooth._likelihood import Likelihood
from sklearn_relia.surrogates._kriging._smooth._warps import AsinhWarp, GapWarp, LogWarp

WARPS = [LogWarp, AsinhWarp, GapWarp]


@pytest.mark.parametrize("family", WARPS)
@given(st.floats(0.1, 0.9), st.integers(0, 1000))
def test_a_warp_keeps_sign_and_order_and_can_be_undone(family, where, seed):
    y = np.sort(np.r_[-0.5, 0.5, np.random.default_rng(seed).standard_normal(10)])
    warp, s = family(y), np.interp(where, [0, 1], family.bounds)
    t, _ = warp.forward(s)
    assert np.all(np.diff(t) > 0)
    assert np.array_equal(t <= 0, y <= 0)
    assert_allclose(warp.inverse(t, s), y, rtol=1e-8)


@pytest.mark.parametrize("family", WARPS)
def test_the_gradient_includes_the_warp(family):
    Z = np.random.default_rng(0).standard_normal((20, 2))
    y = 1.5 - np.exp(Z[:, 0] / 2 + np.sin(Z[:, 1]))
    likelihood = Likelihood(Z, y, "matern52", "auto", None, None, family(y))
    theta = likelihood.start(0.5, -5.0) - 0.3
    expected = approx_fprime(theta, lambda t: likelihood(t)[0], 1e-6)
    assert_allclose(likelihood(theta)[1], expected, rtol=1e-3, atol=1e-3)


def test_the_log_warp_finds_the_limit_of_a_product():
    Z = np.random.default_rng(0).standard_normal((15, 3))
    warp = LogWarp(y := 3 - np.exp(Z @ [0.3, -0.2, 0.4]))
    likelihood = Likelihood(Z, y, "matern52", "auto", None, None, warp)
    theta = likelihood.maximise([likelihood.start()], 100, 1e-6).theta
    assert 1 / warp._bend(likelihood.warp_parameter(theta)) == pytest.approx(
        3, rel=0.01
    )
