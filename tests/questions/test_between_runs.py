"""No interval is narrow about a value of a parameter that no run has shown."""

import numpy as np
import pytest
from scipy import stats
from scipy.stats import norm
from sklearn.exceptions import ConvergenceWarning

from sklearn_relia import ActiveReliability, InputModel, ReliabilityCurve, ServiceLife
from sklearn_relia.exceptions import ReliabilityWarning
from sklearn_relia.inputs import Exceeds, discrete, gumbel, lognormal, normal, truncated

R = lognormal(mean=5, std=0.6)
WATER = truncated(gumbel(mean=2.5, std=0.5), low=1, high=5)


def load(level):
    """It grows faster above a crest at 3."""
    return 1.5 + 0.2 * level + 1.4 * np.maximum(level - 3, 0)


def dike(values):
    return ReliabilityCurve(
        limit_state=lambda r, level: r - load(level),
        inputs=InputModel({"r": R, "level": 3}),
        parameter="level",
        values=values,
        random_state=0,
    ).fit()


def test_an_integral_allows_for_a_kink_between_few_values():
    edges = np.linspace(1, 5, 4001)
    exact = np.diff(WATER.cdf(edges)) @ R.cdf(load((edges[1:] + edges[:-1]) / 2))
    with pytest.warns(ConvergenceWarning, match="do not show g between the values"):
        result = dike([1, 3, 5]).integrate(WATER)
    assert not result.converged
    assert result.interval[0] < exact < result.interval[1]


def test_each_value_is_run_so_that_a_step_at_one_is_seen():
    values = np.arange(10.0)
    curve = ReliabilityCurve(
        limit_state=lambda r, h: r - 0.1 * h - 1.5 * (h == 4),
        inputs=InputModel({"r": normal(mean=4, std=1), "h": 0}),
        parameter="h",
        values=values,
        beta_tol=0.1,
        random_state=0,
    ).fit()
    assert set(curve.X_[:, 1]) == set(values)
    exact = 4 - 0.1 * values - 1.5 * (values == 4)
    assert curve.beta_ == pytest.approx(exact, abs=0.1)


@pytest.mark.filterwarnings("ignore:The curve has not converged")
def test_a_beta_far_beyond_the_runs_is_a_bound_and_bends_no_fit():
    levels = np.geomspace(0.002, 6, 12)
    marginals = {"c": stats.lognorm(0.4, scale=0.7), "d": stats.lognorm(0.3), "sa": 0.3}
    U = np.random.default_rng(0).uniform(-5, 5, (42, 2))
    X = np.c_[0.7 * np.exp(0.4 * U[:, 0]), np.exp(0.3 * U[:, 1]), np.resize(levels, 42)]
    curve = ReliabilityCurve(
        inputs=InputModel(marginals), parameter="sa", values=levels, random_state=0
    ).fit(X, X[:, 0] - X[:, 1] * X[:, 2])
    exact, (low, high) = np.log(0.7 / levels) / 0.5, curve.beta_interval_.T
    assert np.all(low[exact > 7] < 7.001)
    assert np.all(high[exact > 7] == np.inf)
    assert curve.lognormal_fit() == pytest.approx((0.7, 0.5), rel=0.015)


def test_the_time_to_a_beta_is_only_known_to_lie_between_two_times():
    life = ServiceLife(
        limit_state=lambda r, t: r - 2.0 * (t > 11),
        inputs=InputModel({"r": normal(mean=4, std=1), "t": 0}),
        time="t",
        times=[1, 10, 50],
        beta_tol=0.2,
        random_state=0,
    ).fit()
    assert life.time_to_beta(3, return_interval=True)[1] == (10, 50)
    with pytest.warns(ReliabilityWarning, match="no run shows where between 10 and 50"):
        life.time_to_beta(3)


@pytest.mark.filterwarnings("ignore:The evidence is nearly impossible")
def test_evidence_that_singles_out_a_rare_value_draws_runs_there():
    """A count that exceeds 1 is 2, where g follows no trend of the other values."""
    solver = ActiveReliability(
        limit_state=lambda r, cracks: r - 0.2 * cracks - 1.5 * (cracks == 2),
        inputs=InputModel(
            {
                "r": normal(mean=4, std=1),
                "cracks": discrete({0: 0.9, 1: 0.0999, 2: 0.0001}),
            }
        ),
        evidence=[Exceeds(input="cracks", value=1)],
        random_state=0,
    ).fit()
    assert solver.converged_
    assert solver.pf_ == pytest.approx(norm.sf(2.1), rel=0.05)
