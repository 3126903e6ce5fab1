import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from sklearn.linear_model import LinearRegression

from sklearn_relia import InputModel, SurrogateReliability
from sklearn_relia.exceptions import InputError, ReliabilityWarning
from sklearn_relia.inputs import (
    gamma,
    gumbel,
    lognormal,
    normal,
    truncated,
    uniform,
    weibull,
)
from sklearn_relia.methods import Estimate, ImportanceSampling, SubsetSimulation

RS = InputModel({"r": normal(mean=25, std=3), "k": 2, "s": normal(mean=10, std=4)})
UNIT = normal(mean=0, std=1)
Phi, phi = stats.norm.cdf, stats.norm.pdf


def margin(r, k, s):
    return r - s


def study(g, inputs, system=None):
    method = ImportanceSampling(30_000, random_state=0)
    return method.estimate(g, inputs, system).sensitivity()


def check_derivatives(found, j, pf, inputs):
    """Compare with central differences of an exact Pf; tell if good to 10 %."""
    precise = []
    name = found.names[j]
    marginal = inputs.marginals[name]
    h = 1e-3 * marginal.std()
    for key in ("mean", "std"):
        at = getattr(marginal, key)()
        up, down = (pf(inputs.with_changes({name: {key: at + e}})) for e in (h, -h))
        exact = (up - down) / (2 * h)
        error = getattr(found, f"dpf_d{key}_error")[j]
        assert abs(getattr(found, f"dpf_d{key}")[j] - exact) < 3.5 * error
        precise.append(error < 0.1 * max(abs(exact), found.pf / marginal.std()))
    return all(precise)


@pytest.mark.parametrize(
    "method",
    [ImportanceSampling(random_state=0), SubsetSimulation(20_000, random_state=0)],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_linear(method, sign):
    result = method.estimate(lambda r, k, s: sign * (r - s), RS)
    found = pickle.loads(pickle.dumps(result)).sensitivity()
    assert_allclose(found.alpha, sign * np.array([-0.6, 0.8]), atol=0.04)
    assert_allclose(found.design_point, [19.6, 2, 19.6], atol=1e-3)
    exact = sign * phi(3) / 5 * np.array([-1, 1])
    assert (abs(found.dpf_dmean - exact) < 3.5 * found.dpf_dmean_error).all()
    changed = found.what_if({"s": {"mean": 11}})
    assert abs(changed.pf - Phi(-2.8 * sign)) < np.ptp(changed.interval)
    curve = found.pf_curve([-1, 0, 4])
    exact = Phi((curve.thresholds - 15 * sign) / 5)
    assert (abs(curve.pf - exact) < np.ptp(curve.interval, axis=1)).all()


@pytest.mark.parametrize(
    "load",
    [
        *(family(mean=5, std=1) for family in (lognormal, gumbel, weibull, gamma)),
        uniform(low=3, high=7),
        truncated(normal(mean=5, std=2), low=3, high=7),
        stats.expon(4, 1),
        stats.beta(0.7, 2, 3, 5),
        stats.triang(0.3, 3, 4),
        stats.rv_histogram(([1, 3, 2, 1], [3, 4, 5, 6, 7]), density=False)(),
    ],
    ids=lambda load: load.dist.name,
)
@pytest.mark.parametrize("sign", [1, -1])
def test_derivatives_of_each_family(load, sign):
    inputs = InputModel({"x": load, "e": UNIT})

    def pf(model):
        u = np.linspace(-8, 8, 4001)
        x = model.marginals["x"].ppf(Phi(u))
        return integrate.trapezoid(phi(u) * Phi(sign * (x - 5) - 4), u)

    found = study(lambda x, e: 4 - sign * (x - 5) - e, inputs)
    assert check_derivatives(found, 0, pf, inputs)


@pytest.mark.parametrize("load", [lognormal(mean=5, std=2), uniform(low=3, high=7)])
def test_derivatives_with_correlation(load):
    inputs = InputModel({"x": load, "e": UNIT}, {("x", "e"): 0.5})

    def pf(model):
        u = np.linspace(-8, 8, 4001)
        x, e = model.to_physical(np.column_stack([u, 0 * u])).T
        spread = np.ptp(model.to_physical([[0, 0], [0, 1]])[:, 1])
        return integrate.trapezoid(phi(u) * Phi((x + e - 9) / spread), u)

    found = study(lambda x, e: 9 - x - e, inputs)
    assert check_derivatives(found, 1, pf, inputs)
    precise = check_derivatives(found, 0, pf, inputs)
    if not precise and load.dist.name == "uniform":
        pytest.xfail("Bounded and correlated: the error is honest, but above 10 %.")
    assert precise


def test_a_correlated_bystander_has_no_importance():
    inputs = InputModel({"a": UNIT, "b": UNIT}, {("a", "b"): 0.8})
    assert_allclose(study(lambda a, b: 3 - b, inputs).importance, [0, 1], atol=0.01)


def test_symmetric_failure_has_importance_but_no_sign():
    found = study(lambda a, b: 3 - abs(a), InputModel({"a": UNIT, "b": UNIT}))
    assert_allclose(found.importance, [1, 0], atol=0.01)
    assert_allclose(found.alpha, 0, atol=0.05)
    assert_allclose(abs(found.design_point), [3, 0], atol=0.01)


def test_mode_shares_ignore_units():
    inputs = InputModel({"a": UNIT, "b": UNIT})
    found = study(lambda a, b: (3 - a, 1e6 * (3.3 - b)), inputs, "series")
    exact = Phi([-3, -3.3])
    assert_allclose(found.mode_shares, exact / exact.sum(), atol=0.02)


def test_what_if_warns_beyond_the_samples():
    with pytest.warns(ReliabilityWarning, match="leave the region"):
        assert not study(margin, RS).what_if({"s": {"mean": 40}}).converged
    found = study(lambda x: 0.99 - x, InputModel({"x": uniform(low=0, high=1)}))
    with pytest.warns(ReliabilityWarning, match="'x' now reaches"):
        low, high = found.what_if({"x": uniform(low=0, high=1.1)}).interval
    assert low < 0.1 < high


def test_bad_input():
    found = study(margin, RS)
    for changes, text in [
        ({"q": {"std": 1}}, "not among"),
        ({"s": {"sd": 1}}, "takes mean"),
        ({"s": {"std": -1}}, "'s': std must be positive"),
        ({"k": 3}, "constant"),
    ]:
        with pytest.raises(InputError, match=text):
            found.what_if(changes)
    with pytest.warns(ReliabilityWarning, match="do not reach"):
        assert np.isnan(found.pf_curve([-100]).pf[0])
    with pytest.raises(ValueError, match="no samples"):
        Estimate(pf=0.1, n_calls=1, converged=True).sensitivity()


@pytest.mark.parametrize("estimator", [None, LinearRegression()])
def test_solver(estimator):
    X = RS.to_physical(2 * np.random.default_rng(0).standard_normal((25, 2)))
    solver = SurrogateReliability(estimator, inputs=RS, random_state=0)
    found = solver.fit(X, margin(*X.T)).sensitivity()
    assert_allclose(found.design_point, [19.6, 2, 19.6], atol=0.02)
    exact = 3 * phi(3) / 25 * np.array([3, 4])
    assert (abs(found.dpf_dstd - exact) < 3.5 * found.dpf_dstd_error).all()
    changed = found.what_if({"s": {"coef_of_variation": 0.5}})
    assert changed.beta == pytest.approx(15 / 34**0.5, abs=0.02)
    curve = found.pf_curve([5])
    assert_allclose(curve.interval, Phi(-2), rtol=0.1)
    with pytest.warns(ReliabilityWarning, match="was learned"):
        found.what_if({"s": {"mean": 50}, "r": {"mean": 65}})
    with pytest.raises(ValueError, match=r"solver\.sensitivity"):
        solver.estimate_.sensitivity()
