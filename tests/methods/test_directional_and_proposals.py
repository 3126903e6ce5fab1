import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression

from sklearn_relia.datasets import load_problem
from sklearn_relia.inputs import InputModel, normal
from sklearn_relia.methods import DirectionalSimulation, ImportanceSampling
from sklearn_relia.solvers import SurrogateReliability

sf = stats.norm.sf
UNIFORM = DirectionalSimulation(random_state=0)
CONES = DirectionalSimulation(proposal="design_points", random_state=0)
POINTS = ImportanceSampling(proposal="design_points", random_state=0)
ENTROPY = ImportanceSampling(proposal="cross_entropy", random_state=0)
every_method = pytest.mark.parametrize("method", [UNIFORM, CONES, POINTS, ENTROPY])


def standard(dimension):
    return InputModel([normal(mean=0, std=1)] * dimension)


def linear(beta):
    return lambda X: beta - X.sum(axis=1) / np.sqrt(X.shape[1])


def assert_right(result, pf):
    error = result.coef_of_variation * result.pf
    assert result.converged
    assert 0 < error < 0.11 * min(pf, 1 - pf)
    assert abs(result.pf - pf) < 4 * error


@every_method
@pytest.mark.parametrize(("dimension", "beta"), [(1, 3), (3, 3), (3, -3), (2, 0.2)])
def test_plane(method, dimension, beta):
    result = method.estimate(linear(beta), standard(dimension))
    assert_right(result, sf(beta))
    assert result.beta == pytest.approx(beta, abs=0.1)


@pytest.mark.parametrize("method", [CONES, POINTS, ENTROPY])
def test_one_in_a_billion(method):
    assert_right(method.estimate(linear(6), standard(10)), sf(6))


@every_method
def test_four_regions_to_a_target(method):
    problem = load_problem("four_branch")
    method = clone(method).set_params(target_cov=0.01)
    result = method.estimate(problem.limit_state, problem.inputs, problem.system)
    assert_right(result, problem.pf)
    assert result.coef_of_variation <= 0.01


@pytest.mark.parametrize("method", [UNIFORM, CONES])
def test_samples_stand_for_the_whole_space(method):
    samples = method.estimate(linear(2), standard(3)).samples
    assert samples.weights.sum() == pytest.approx(1, rel=0.15)
    assert samples.weights @ samples.U[:, 0] ** 2 == pytest.approx(1, rel=0.2)
    assert samples.weights[samples.g <= 0].sum() == pytest.approx(sf(2), rel=0.2)


def test_three_roots_on_every_ray():
    def g(X):
        r = np.linalg.norm(X, axis=1)
        return (2 - r) * (3 - r) * (4 - r)

    pf = stats.chi(3).sf([2, 3, 4]) @ [1, -1, 1]
    result = UNIFORM.estimate(g, standard(3))
    assert result.pf == pytest.approx(pf, rel=1e-4)
    assert result.interval[0] < pf < result.interval[1]


@pytest.mark.parametrize("sign", [1, -1])
def test_band_thinner_than_the_step(sign):
    result = UNIFORM.estimate(
        lambda X: sign * (np.abs(X[:, 0] - 2) - 0.05), standard(2)
    )
    band = sf(1.95) - sf(2.05)
    assert_right(result, band if sign == 1 else 1 - band)


def test_small_failed_island_around_the_origin():
    result = UNIFORM.estimate(lambda X: np.linalg.norm(X, axis=1) - 0.1, standard(2))
    assert result.pf == pytest.approx(stats.chi(2).cdf(0.1), rel=1e-3)


@pytest.mark.parametrize("method", [UNIFORM, ENTROPY])
@pytest.mark.parametrize("failed", [0.0, -1.0, -np.inf])
def test_pass_or_fail(method, failed):
    result = method.estimate(lambda X: np.where(X[:, 0] > 3, failed, 1.0), standard(2))
    assert_right(result, sf(3))


@pytest.mark.parametrize("method", [UNIFORM, ENTROPY])
def test_no_failure_gives_an_upper_bound(method):
    with pytest.warns(ConvergenceWarning, match="upper bound"):
        result = method.estimate(lambda X: 1 + X[:, 0] ** 2, standard(2))
    assert result.pf == result.interval[0] == 0 < result.interval[1] < 0.05


@pytest.mark.parametrize("method", [CONES, POINTS])
def test_no_design_point_gives_no_number(method):
    with pytest.warns(ConvergenceWarning, match="No design point"):
        result = method.estimate(lambda X: np.ones(len(X)), standard(2))
    assert np.isnan(result.pf)


def test_a_few_heavy_rays_are_not_trusted():
    with pytest.warns(ConvergenceWarning, match="few rays"):
        assert not UNIFORM.estimate(linear(5), standard(20)).converged


@every_method
@pytest.mark.parametrize("max_calls", [1, 2, 30, 300, 3_000])
def test_max_calls_is_a_hard_cap(method, max_calls):
    rows = []

    def g(X):
        rows.append(len(X))
        return linear(3)(X)

    with pytest.warns(ConvergenceWarning, match="max_calls"):
        result = clone(method).set_params(max_calls=max_calls).estimate(g, standard(2))
    assert result.n_calls == sum(rows) <= max_calls


def test_center_excludes_cross_entropy():
    with pytest.raises(ValueError, match="center"):
        clone(ENTROPY).set_params(center=[3.0]).estimate(linear(3), standard(1))


@every_method
def test_as_the_method_of_a_solver(method):
    inputs = standard(2)
    X = 2 * inputs.sample(30, random_state=0)
    solver = SurrogateReliability(
        LinearRegression(), inputs=inputs, method=method, random_state=0
    )
    assert solver.fit(X, linear(3)(X)).beta_ == pytest.approx(3, abs=0.06)
