import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from sklearn_relia.methods._samples import select
from sklearn_relia.methods._sampling._proposals._mixture import Gaussian, Mixture, Shell
from sklearn_relia.methods._sampling._subset_engine import explore


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    beta=st.floats(-10, 10),
    grain=st.sampled_from([1e-9, 0.5, 100]),
    n_samples=st.integers(1, 300),
    level_probability=st.floats(0.05, 0.7),
)
def test_levels_partition_the_space(beta, grain, n_samples, level_probability):
    def g(U):
        return np.round((beta - U[:, 0]) / grain)

    run = explore(g, 2, n_samples, np.random.default_rng(0), level_probability)
    assert run.weights.sum() == pytest.approx(1)
    assert run.weights[run.g <= 0].sum() == pytest.approx(run.pf, rel=1e-9, abs=0)
    assert run.families.sum() == pytest.approx(run.p, rel=1e-9, abs=0)
    np.testing.assert_array_equal(run.g, g(run.U))


def test_gaussian_against_scipy():
    mean, axis = np.array([1.0, -2, 0.5]), np.array([[0.6, 0.8, 0]])
    covariance = 1.5 * np.eye(3) + (0.2 - 1.5) * axis.T @ axis
    gaussian = Gaussian(mean, axis, np.array([0.2]), rest=1.5)
    U = gaussian.sample(50_000, np.random.default_rng(0))
    np.testing.assert_allclose(np.cov(U.T), covariance, atol=0.04)
    expected = stats.multivariate_normal(mean, covariance).logpdf(U)
    expected -= stats.norm.logpdf(U).sum(axis=1)
    np.testing.assert_allclose(gaussian.log_ratio(U, (U**2).sum(axis=1)), expected)


@pytest.mark.parametrize("dimension", [1, 5])
def test_shell_weights_give_a_chi_square_tail(dimension):
    mixture = Mixture(
        [(3, Shell(dimension, 22, 4)), (1, Gaussian(np.zeros(dimension)))]
    )
    U = mixture.sample(100_000, np.random.default_rng(0))
    tail = np.mean(mixture.weights(U) * ((U**2).sum(axis=1) > 20))
    assert tail == pytest.approx(stats.chi2.sf(20, dimension), rel=0.03)


def test_thinning_is_unbiased_for_every_row():
    rng = np.random.default_rng(0)
    score, total = np.geomspace(1, 100, 20), np.zeros(20)
    for _ in range(3_000):
        rows, chance = select(score, 12, rng)
        assert len(rows) <= 12
        total[rows] += 1 / chance
    np.testing.assert_allclose(total / 3_000, 1, atol=0.2)
