import chaospy
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from sklearn_relia.exceptions import ReliabilityWarning
from sklearn_relia.inputs import InputModel, truncated

U = np.linspace(-9, 9, 1001)
NEW = stats.Normal(mu=1, sigma=0.5)
MARGINALS = {
    "normal": stats.norm(1e12, 1e11),
    "lognormal": stats.lognorm(0.3, scale=1e-9),
    "gumbel": stats.gumbel_r(loc=5, scale=2),
    "gumbel of minima": stats.gumbel_l(5, 2),
    "weibull": stats.weibull_min(c=2.5, scale=3),
    "exponential": stats.expon(scale=3),
    "gamma": stats.gamma(0.4),
    "narrow gamma": stats.gamma(400),
    "student": stats.t(3),
    "cauchy": stats.cauchy(),
    "laplace": stats.laplace(),
    "frechet": stats.invweibull(4),
}
BOUNDED = [
    stats.uniform(2, 3),
    stats.beta(2, 5, 1, 2),
    stats.triang(0.3, 1, 2),
    stats.truncnorm(-1, 2, 5, 2),
    truncated(stats.gumbel_r(), low=-1, high=3),
]


def scipy_quantile(marginal, u):
    tail = special.ndtr(-np.abs(u))
    return np.where(u > 0, marginal.isf(tail), marginal.ppf(tail))


def quantile(marginal, u):
    return InputModel([marginal]).to_physical(u[:, None])[:, 0]


@pytest.mark.parametrize("marginal", MARGINALS.values(), ids=MARGINALS)
def test_tails_hold_to_nine_and_stay_monotone_beyond(marginal):
    inputs = InputModel([marginal])
    X = inputs.to_physical(U[:, None])
    x = X[:, 0]
    scores = np.where(
        U > 0, -special.ndtri(marginal.sf(x)), special.ndtri(marginal.cdf(x))
    )
    assert_allclose(scores, U, rtol=0, atol=1e-9)
    assert_allclose(inputs.to_standard(X)[:, 0], U, rtol=0, atol=1e-9)
    far = inputs.to_physical(np.linspace(-60, 60, 121)[:, None])[:, 0]
    assert np.isfinite(far).all()
    assert np.all(far[1:] >= far[:-1])


def test_exact_map_takes_over_beyond_the_table():
    u = np.array([-20, -10.001, -10, 9.999, 10, 10.001, 20])
    marginal = stats.gamma(3)
    assert_allclose(quantile(marginal, u), scipy_quantile(marginal, u), rtol=1e-9)


@pytest.mark.parametrize("marginal", BOUNDED)
def test_bounded_marginals(marginal):
    inputs = InputModel([marginal])
    X = inputs.to_physical(U[:, None])
    low, high = marginal.support()
    assert_allclose(X[:, 0], scipy_quantile(marginal, U), rtol=0, atol=1e-8)
    assert low <= X.min()
    assert X.max() <= high
    edges = inputs.to_standard([[low - 1], [low], [high], [high + 1]])
    assert_array_equal(edges[:, 0], [-38, -38, 38, 38])


@pytest.mark.parametrize("cut", [-2.0, 0.0, 3.0, 30.0])
def test_truncated_normal_does_not_saturate(cut):
    u = np.array([0.5, 8.5, 9, 20])
    x = quantile(stats.truncnorm(cut, np.inf), u)
    log_tail = special.log_ndtr(-x) - special.log_ndtr(-cut)
    assert_allclose(log_tail, special.log_ndtr(-u), rtol=1e-10)
    assert_allclose(quantile(stats.truncnorm(-np.inf, -cut), -u), -x, rtol=1e-12)


def test_tail_is_rebuilt_where_sf_is_one_minus_cdf():
    class Logistic(stats.rv_continuous):
        def _pdf(self, x):
            return special.expit(x) * special.expit(-x)

        def _cdf(self, x):
            return special.expit(x)

    assert Logistic().sf(40) == 0
    expected = special.log_ndtr(U) - special.log_ndtr(-U)
    assert_allclose(quantile(Logistic()(), U), expected, rtol=0, atol=1e-8)


def test_columns_of_one_family_keep_their_own_parameters():
    mixture = stats.Mixture([NEW, stats.Normal(mu=4, sigma=0.5)])
    marginals = [mixture, *MARGINALS.values(), *BOUNDED, stats.lognorm(0.9), mixture]
    scores = np.random.default_rng(0).normal(size=(3000, len(marginals)))
    inputs = InputModel(marginals)
    X = inputs.to_physical(scores)
    for j, marginal in enumerate(marginals):
        assert_allclose(special.ndtri(marginal.cdf(X[:, j])), scores[:, j], atol=1e-8)
    assert_allclose(inputs.to_standard(X), scores, atol=1e-8)


@pytest.mark.parametrize(
    ("marginal", "twin"),
    [
        (NEW, stats.norm(1, 0.5)),
        (2 * NEW + 1, stats.norm(3, 1)),
        (stats.exp(NEW), stats.lognorm(0.5, scale=np.e)),
        (stats.truncate(NEW, lb=0.5), stats.truncnorm(-1, np.inf, 1, 0.5)),
        (stats.Uniform(a=1, b=4), stats.uniform(1, 3)),
        (chaospy.Normal(1, 2), stats.norm(1, 2)),
        (chaospy.Normal(1, 2) * 3, stats.norm(3, 6)),
        (chaospy.Normal(1, 2) + 1, stats.norm(2, 2)),
        (chaospy.LogNormal(1, 0.2), stats.lognorm(0.2, scale=np.e)),
        (chaospy.LogWeibull(2, 1), stats.gumbel_r(1, 2)),
        (chaospy.Weibull(2, 3), stats.weibull_min(2, scale=3)),
        (chaospy.Gamma(2, 3), stats.gamma(2, scale=3)),
        (chaospy.Uniform(1, 4), stats.uniform(1, 3)),
        (chaospy.TruncNormal(-1, mu=1, sigma=2), stats.truncnorm(-1, np.inf, 1, 2)),
        (chaospy.Trunc(chaospy.Normal(), lower=1), stats.truncnorm(1, np.inf)),
    ],
)
def test_other_kinds_of_marginal_keep_their_tails(marginal, twin):
    assert_allclose(quantile(marginal, U), quantile(twin, U), rtol=1e-8, atol=1e-9)


def test_clipped_chaospy_marginal_warns_and_is_right_within_its_bounds():
    with pytest.warns(ReliabilityWarning, match="'x0'.*clips"):
        inputs = InputModel([-chaospy.LogNormal(0, 0.3)])
    u = np.linspace(-5, 5, 21)[:, None]
    assert_allclose(inputs.to_physical(u), -np.exp(-0.3 * u), rtol=1e-8)
    assert_allclose(inputs.mean, -np.exp(0.045), rtol=1e-7)
