"""Every question with `stochastic=True`, against closed forms."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri
from sklearn.linear_model import LinearRegression

from sklearn_relia import (
    InputModel,
    ReliabilityCurve,
    ReliabilityDesign,
    ServiceLife,
    SurrogateReliability,
)
from sklearn_relia.exceptions import InputError, ReliabilityWarning
from sklearn_relia.inputs import Exceeds, RandomField, lognormal, normal
from sklearn_relia.learning import LatinHypercube
from sklearn_relia.plotting import calculation_note
from sklearn_relia.surrogates import AveragedKrigingRegressor

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
N, BETA = normal(mean=0, std=1), 3.5 / np.sqrt(2)
QUICK = {"stochastic": True, "max_calls": 160, "batch_size": 50, "random_state": 0}


def holds(interval, beta, widest=1.2):
    low, high = np.transpose(interval)
    return np.all((low <= beta) & (beta <= high) & (high - low < widest))


@pytest.fixture(scope="module")
def solved(make):
    return make(max_calls=160, batch_size=30).fit()


def test_pf_is_over_the_inputs_and_the_scatter(solved):
    assert holds(solved.beta_interval_, BETA, 0.7)


def test_runs_go_where_failure_is_likely_and_some_are_repeats(solved):
    later = solved.X_[-90:, 0]
    assert later.mean() == pytest.approx(3.5 / 2, abs=0.5)
    assert len(np.unique(later)) < len(later)


def test_the_report_states_the_shape_and_its_fit(solved, tmp_path):
    (shape,) = (f for f in solved.findings_["condition"] if "shape" in f.kind)
    assert shape.values["p_value"] > 0.01
    assert shape.values["shape"].startswith("added")
    assert "Shapiro-Wilk" in solved.report(brief=True)
    calculation_note(solved, tmp_path / "note.html")
    assert "Shapiro-Wilk" in (tmp_path / "note.html").read_text(encoding="utf-8")


def test_the_scatter_has_its_own_share(solved):
    found = solved.sensitivity()
    assert found.names == ["load", "scatter"]
    assert found.importance == pytest.approx([0.5, 0.5], abs=0.15)


def test_verify_agrees_with_a_right_surrogate(make):
    solver = make(max_calls=100, batch_size=30).fit()
    check = solver.verify(400)
    assert check.interval[0] < ndtr(-BETA) < check.interval[1] < 5 * ndtr(-BETA)
    assert len(set(solver.seeds_)) == solver.n_calls_ == 500


def test_verify_finds_scatter_that_is_larger_than_was_learned(make, noise):
    size = [1.0]
    g = lambda load, seed: 3.5 - load - size[0] * noise(seed)  # noqa: E731
    solver = make(limit_state=g, max_calls=100, batch_size=30).fit()
    size[0] = 4.0
    with pytest.warns(ReliabilityWarning, match="contradicts|expected"):
        solver.verify(300)


def fragility(stripes, seed, levels):
    rng = np.random.default_rng(seed)
    pga = np.repeat(levels, 60) if stripes else np.exp(rng.uniform(-2, 0.2, 180))
    stiffness = rng.lognormal(0, 0.1, len(pga))
    drift = pga / 0.55 / stiffness * rng.lognormal(0, 0.4, len(pga))
    return ReliabilityCurve(
        inputs=InputModel({"pga": 0.5, "stiffness": stats.lognorm(0.1)}),
        checks=lambda y: 1 - y,
        parameter="pga",
        values=levels,
        stochastic=True,
        random_state=seed,
    ).fit(np.column_stack([pga, stiffness]), drift)


@pytest.mark.parametrize("stripes", [True, False])
def test_fragility_from_given_runs(stripes):
    levels, dispersion, held = np.array([0.3, 0.5, 0.8]), np.hypot(0.4, 0.1), []
    for seed in range(6):
        curve = fragility(stripes, seed, levels)
        pairs = zip(curve.beta_interval_, np.log(0.55 / levels), strict=True)
        _, interval = curve.lognormal_fit(return_interval=True)
        held += [holds(ends, log / dispersion) for ends, log in pairs]
        held += [holds(interval["median"], 0.55, 0.15)]
        held += [holds(interval["dispersion"], dispersion, 0.3)]
    assert np.mean(held) >= 0.85


@pytest.mark.parametrize("result", ["signs", "collapse"])
def test_fragility_from_results_that_are_only_bounds(result):
    rng, levels = np.random.default_rng(2), np.array([0.3, 0.45, 0.6, 0.8])
    pga = np.repeat(levels, 60)
    g = np.log(0.55 / pga) - 0.4 * rng.normal(size=len(pga))
    y = np.sign(g) if result == "signs" else np.where(g > 0, g, -np.inf)
    inputs = InputModel({"pga": 0.5, "idle": N})
    X = np.column_stack([pga, rng.normal(size=len(pga))])
    curve = ReliabilityCurve(
        inputs=inputs, parameter="pga", values=levels, stochastic=True, random_state=0
    ).fit(X, y)
    assert holds(curve.beta_interval_, np.log(0.55 / levels) / 0.4, 1.5)


def test_a_design(noise):
    design = ReliabilityDesign(
        limit_state=lambda depth, load, seed: depth - load - noise(seed),
        inputs=InputModel({"depth": 4.0, "load": N}),
        bounds={"depth": (2.0, 6.0)},
        target_beta=2.5,
        **QUICK,
    ).fit()
    assert holds(design.beta_interval_, design.design_["depth"] / np.sqrt(2))
    assert design.design_["depth"] == pytest.approx(2.5 * np.sqrt(2), rel=0.15)


def test_each_time_of_a_life_has_scatter_of_its_own(noise):
    times = [1, 2, 3, 4, 5]
    life = ServiceLife(
        limit_state=lambda t, r, seed: 2.2 + 0.3 * r - 0.02 * t - noise(seed),
        inputs=InputModel({"t": 1.0, "r": N}),
        time="t",
        times=times,
        **QUICK,
    ).fit()
    r, weights = np.polynomial.hermite_e.hermegauss(30)
    stands = np.prod([ndtr(2.2 + 0.3 * r - 0.02 * t) for t in times], axis=0)
    exact = ndtri(stands @ weights / weights.sum())
    assert holds(life.cumulative_beta_interval_[-1], exact)
    assert holds(life.verify(200).beta_interval, exact, 2.0)


def test_a_survived_run_says_nothing_of_the_next_one_s_scatter(make, noise):
    solver = make(
        limit_state=None,
        model=lambda load, seed: {"margin": 1.5 - 0.01 * load - noise(seed)},
        checks=lambda margin: margin,
        evidence=[Exceeds(output="margin", value=0)],
        **QUICK,
    ).fit()
    assert holds(solver.beta_interval_, 1.5)


@pytest.mark.parametrize(("n_outputs", "rho"), [(2, 0.0), (2, 0.9), (8, 0.5)])
def test_the_scatter_belongs_to_the_outputs(make, noise, n_outputs, rho):
    def model(load, seed):
        e = noise(seed, n_outputs + 1)
        return {
            "sway": load[:, None] + rho**0.5 * e[:, :1] + (1 - rho) ** 0.5 * e[:, 1:]
        }

    solver = make(
        limit_state=None,
        model=model,
        checks={"drift": lambda sway, limit: limit[:, None] - sway},
        inputs=InputModel({"load": N, "limit": normal(mean=3.5, std=0.5)}),
        **QUICK,
    ).fit()
    z, weights = np.polynomial.hermite_e.hermegauss(80)
    stands = ndtr((3.5 - np.sqrt(1.25 + rho) * z) / np.sqrt(1 - rho)) ** n_outputs
    assert holds(solver.beta_interval_, ndtri(stands @ weights / weights.sum()), 0.8)
    assert solver.predict([[0.0, 3.5]]).shape == (1, n_outputs)


def test_a_field_beside_the_scatter(make, noise):
    field = RandomField(N, points=np.linspace(0, 1, 12), scale_of_fluctuation=2.0)
    inputs = InputModel({"soil": field})
    std = inputs.sample(20_000, 0).mean(axis=1).std()
    solver = make(
        limit_state=lambda soil, seed: 3 - soil.mean(axis=1) - noise(seed),
        inputs=inputs,
        **QUICK,
    ).fit()
    assert holds(solver.beta_interval_, 3 / np.hypot(1, std))
    assert solver.sensitivity().names == ["soil", "scatter"]


@pytest.mark.filterwarnings("ignore::sklearn_relia.exceptions.ReliabilityWarning")
@pytest.mark.parametrize("estimator", [None, LinearRegression()])
@pytest.mark.parametrize("inputs", [InputModel([N]), "empirical"])
def test_given_runs(estimator, inputs):
    X, e = np.random.default_rng(3).normal(size=(2, 400, 1))
    solver = SurrogateReliability(
        estimator, inputs=inputs, stochastic=True, random_state=0
    ).fit(X, (3.5 - X - e).ravel())
    assert holds(solver.beta_interval_, BETA)
    assert solver.beta_ == pytest.approx(BETA, abs=0.3)
    assert solver.score(X, 3.5 - X[:, 0]) > 0.97


def test_a_model_without_scatter_may_be_declared(make):
    solver = make(
        limit_state=lambda r, s: r - s,
        inputs=InputModel(
            {
                "r": lognormal(mean=2, coef_of_variation=0.1),
                "s": lognormal(mean=1, coef_of_variation=0.2),
            }
        ),
        max_calls=60,
    ).fit()
    a, b = np.log1p([0.01, 0.04])
    assert holds(solver.beta_interval_, (np.log(2) + (b - a) / 2) / np.sqrt(a + b), 0.1)


def test_scatter_of_no_known_shape_meets_no_target(make, noise):
    def g(load, seed):
        return 9 - load - 0.1 * noise(seed) - 2 * (seed % 2)

    solver = make(limit_state=g, target_beta=2.0, design=LatinHypercube(120), **QUICK)
    assert "scatter_misfit" in {f.kind for f in solver.fit().findings_["unconverged"]}
    assert solver.findings_["verdict"][0].kind == "undecided"


def test_another_posterior_is_refused(make):
    with pytest.raises(InputError, match="posterior"):
        make(posterior=AveragedKrigingRegressor()).fit()
