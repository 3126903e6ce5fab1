"""A model with quantities and checks, on every solver."""

import pickle
import re
from functools import partial

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.svm import SVR

from sklearn_relia import (
    ActiveReliability,
    InputModel,
    ReliabilityCurve,
    ReliabilityDesign,
    ServiceLife,
    SurrogateReliability,
    recipes,
)
from sklearn_relia.inputs import (
    Exceeds,
    Measured,
    RandomField,
    discrete,
    lognormal,
    normal,
)
from sklearn_relia.runs import pointwise
from sklearn_relia.solvers import _stored
from sklearn_relia.surrogates import (
    AveragedKrigingRegressor,
    KrigingRegressor,
    MultiOutputKrigingRegressor,
    PolynomialChaosRegressor,
)


def test_pf_holds_and_every_call_is_counted(fitted, holds):
    frame, solver = fitted
    holds(solver, frame.exact()[3])
    assert solver.n_calls_ == frame.n_calls == len(solver.X_) <= 25


def test_runs_and_predictions_are_outputs(fitted):
    frame, solver = fitted
    assert solver.output_names_ == ["moment[0]", "moment[1]", "moment[2]", "sway"]
    assert solver.X_.shape[1] == 4
    np.testing.assert_allclose(
        solver.y_, np.column_stack([*frame.at(solver.X_).values()])
    )
    X = solver.inputs.sample(50, random_state=1)
    true = frame.at(X)
    mean, std = solver.predict(X, return_std=True)
    np.testing.assert_allclose(mean, np.column_stack([*true.values()]), atol=0.01)
    assert std.shape == (50, 4)
    assert solver.score(X, dict(reversed(true.items()))) > 0.9999
    g = np.column_stack([X[:, 3:] - abs(true["moment"]), 16 - true["sway"]])
    np.testing.assert_allclose(solver.predict_checks(X), g, atol=0.01)


def test_the_default_posterior_is_one_that_a_user_can_pass(fitted, frame):
    solver = frame.solver(posterior=MultiOutputKrigingRegressor()).fit()
    assert solver.pf_interval_ == fitted[1].pf_interval_


def test_cheap_inputs_cost_no_call(holds):
    names = [f"r{i}" for i in range(40)]
    inputs = InputModel({n: normal(mean=0, std=1) for n in ["load", *names]})
    solver = ActiveReliability(
        model=lambda load: np.sinh(load / 2),
        checks=lambda y, X: 4 + X[:, 1:].sum(axis=1) / np.sqrt(40) - 2 * np.arcsinh(y),
        inputs=inputs,
        random_state=0,
    ).fit()
    holds(solver, stats.norm.sf(4 / np.sqrt(2)))
    assert solver.n_calls_ < 25


def test_a_cheap_discrete_input_needs_no_run_at_each_value(holds):
    grades = [2.0, 3.0, 4.0, 5.0, 6.0, 7.0]
    chances = [0.001, 0.1, 0.2, 0.3, 0.2, 0.199]
    inputs = InputModel(
        {
            "load": normal(mean=0, std=1),
            "grade": discrete(dict(zip(grades, chances, strict=True))),
        }
    )
    solver = ActiveReliability(
        model=lambda load: {"stress": load}, checks="grade - stress", inputs=inputs
    ).set_params(random_state=0)
    assert len(clone(solver).ask()) == 10
    holds(solver.fit(), stats.norm.sf(grades) @ chances)


def test_g_itself_is_learned_where_the_outputs_are_rougher(holds):
    def model(a, b):
        phase = 40 * (a + 2 * b)
        return {"x": (10 + a + b) * np.cos(phase), "v": (10 + a + b) * np.sin(phase)}

    inputs = InputModel({"a": normal(mean=0, std=1), "b": normal(mean=0, std=1)})
    solver = ActiveReliability(
        model=model,
        checks={"swing": lambda x, v: 14.5 - np.hypot(x, v), "slack": "20 + a"},
        inputs=inputs,
        random_state=0,
    ).fit()
    holds(solver, stats.norm.sf(4.5 / np.sqrt(2)))
    assert solver.n_calls_ < 25
    assert "averaged Kriging of 'swing'" in solver.report()
    assert solver.predict_checks([[1.0, 1.0]])[0] == pytest.approx([2.5, 21], abs=0.01)
    assert solver.by_check()["swing"].share == pytest.approx(1)


@pytest.mark.parametrize(
    ("system", "row"), [("parallel", 2), ([["drift"]], 1), ([["bending", 1]], 2)]
)
def test_cut_sets_name_checks(frame, holds, system, row):
    solver = frame.solver(system=system, checks=frame.checks(13)).fit()
    holds(solver, frame.exact(13)[row])


def test_the_system_of_one_function_is_of_its_columns(frame, holds):
    def both(moment, sway, fy):
        return np.column_stack([fy - moment[:, 1], 13 - sway])

    holds(frame.solver(checks=both, system="parallel").fit(), frame.exact(13)[2])
    holds(frame.solver(checks=both).fit(), frame.exact(13)[3])


@pytest.mark.parametrize("output", ["moment[1]", "load", 1])
def test_evidence_names_an_output_or_a_quantity(frame, holds, output):
    evidence = [Measured(output=output, value=17, std=1)]
    checks = {"bending": frame.checks()["bending"]}
    solver = frame.solver(checks=checks, evidence=evidence).fit()
    mean, variance = 15 + 2 * 5 / 6, 5 / 6
    holds(solver, stats.norm.sf((25 - mean) / np.sqrt(4 + variance)))
    assert re.search(rf"{re.escape(str(output))} .*was measured as 17", solver.report())


def test_evidence_names_a_check(frame, holds):
    checks = {"final": lambda moment, fy: fy - moment[:, 1] - 2, "proof": "fy - 24"}
    evidence = [Exceeds(output="proof", value=0)]
    solver = frame.solver(checks=checks, system=[["final"]], evidence=evidence).fit()
    fy = np.linspace(24, 40, 4001)
    joint = stats.norm.pdf(fy, 25, 2) * stats.norm.sf(fy - 2, 15, np.sqrt(5))
    holds(solver, np.trapezoid(joint, fy) / stats.norm.sf(24, 25, 2))


def test_a_curve_over_a_cheap_limit_needs_no_run_at_each_value(frame):
    limits = np.linspace(13, 18, 41)
    inputs = InputModel(frame.marginals | {"limit": 16})
    params = frame.params(inputs=inputs, checks={"drift": "limit - sway"})
    curve = ReliabilityCurve(parameter="limit", values=limits, **params).fit()
    assert curve.converged_
    np.testing.assert_allclose(curve.beta_, (limits - 9.5) / np.sqrt(4.05), atol=0.03)
    assert curve.n_calls_ < 30
    assert curve.by_check(at=14.0)["drift"].beta == pytest.approx(
        4.5 / 4.05**0.5, abs=0.03
    )


def test_in_a_design_each_check_meets_the_target(frame):
    checks = {
        "bending": lambda moment, fy, extra: (fy + extra)[:, None] - abs(moment),
        "drift": "15 + extra - sway",
    }
    params = frame.params(
        inputs=InputModel(frame.marginals | {"extra": 0}), checks=checks
    )
    design = ReliabilityDesign(
        bounds={"extra": (-3, 5)}, target_beta=3.5, **params
    ).fit()
    assert design.converged_
    assert design.design_["extra"] == pytest.approx(3.5 * 4.05**0.5 - 5.5, abs=0.08)
    assert design.beta_.shape == (2,)
    assert "'drift' governs" in design.report()


def test_a_service_life(frame):
    inputs = InputModel({"wind": normal(mean=0, std=1), "t": 0})
    life = ServiceLife(
        model=lambda wind: {"sway": 2 * wind},
        checks={"drift": "8 - t - sway", "back": "7 + sway"},
        inputs=inputs,
        time="t",
        times=[1, 2, 3],
        renewed=["wind"],
        random_state=0,
    ).fit()
    drift, back = stats.norm.sf([3.5, 3, 2.5]), stats.norm.sf(3.5)
    assert life.converged_
    assert life.cumulative_pf_[-1] == pytest.approx(drift.sum() + 3 * back, rel=0.08)
    results = life.by_check()
    assert results["back"].pf == pytest.approx(3 * back, rel=0.1)
    assert results["drift"].share == pytest.approx(0.92, abs=0.03)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("name", recipes.__all__)
def test_every_recipe_takes_a_model(frame, name):
    solver = getattr(recipes, name)(**frame.params(max_calls=14))
    solver.fit()
    assert solver.n_calls_ == frame.n_calls <= 14
    low, high = solver.reference_estimate_.interval
    assert low <= frame.exact()[3] <= high


@pytest.mark.parametrize(
    "parts",
    [
        {"estimator": LinearRegression(), "multioutput": "joint"},
        {"estimator": PolynomialChaosRegressor(degree=1)},
        {"estimator": KrigingRegressor(), "posterior": "estimator"},
        {"posterior": AveragedKrigingRegressor()},
    ],
    ids=["joint", "separate", "its own std", "another posterior"],
)
def test_any_regressor_learns_the_outputs(frame, holds, parts):
    solver = frame.solver(**parts).fit()
    holds(solver, frame.exact()[3])
    if "estimator" in parts:
        models = solver.estimator_.estimators_
        assert len(models) == (1 if "multioutput" in parts else 4)
        assert models[0].n_features_in_ == 2


def test_checks_give_a_threshold_to_any_regressor_of_any_target():
    inputs = InputModel({"a": normal(mean=500, std=1), "b": normal(mean=0, std=1)})
    X = inputs.sample(60, random_state=0)
    y = pd.Series(X[:, 0] + X[:, 1], name="temperature")
    exact = stats.norm.sf(2 / np.sqrt(2))
    for regressor in (
        SVR(kernel="linear", epsilon=0.01),
        FrozenEstimator(LinearRegression().fit(X, y)),
    ):
        solver = SurrogateReliability(
            regressor, checks=lambda y: 502 - y, inputs=inputs, random_state=0
        ).fit(X, y)
        assert solver.pf_ == pytest.approx(exact, rel=0.05)
        assert solver.predict(X).shape == (60,)


def test_a_table_names_its_outputs_and_may_lack_the_cheap_inputs(frame, holds):
    params = frame.params(model=None, reads=["load", "wind"])
    X = params["inputs"].sample(25, random_state=0)
    out = frame.at(X)
    y = pd.DataFrame(out["moment"]).add_prefix("moment[").add_suffix("]")
    y.insert(0, "sway", out["sway"])
    table = pd.DataFrame(X[:, :3], columns=["dead", "snow", "wind"])
    solver = SurrogateReliability(**params).fit(table, y)
    holds(solver, frame.exact()[3])
    assert solver.output_names_ == list(y)
    assert set(solver.X_[:, 3]) == {25}


def test_a_search_and_a_plain_regression(frame):
    X = InputModel(frame.marginals).sample(20, random_state=0)
    y = X[:, :2] @ [[1, 2], [3, 4]]
    solver = SurrogateReliability(checks=lambda y: 80 - y)
    search = GridSearchCV(solver, {"estimator": [None, LinearRegression()]}, cv=2)
    assert search.fit(X, y).best_score_ > 0.999
    np.testing.assert_allclose(
        search.best_estimator_.predict_checks(X), 80 - y, atol=0.01
    )


def test_empirical_inputs(frame):
    X = InputModel(frame.marginals).sample(200, random_state=0)
    table = pd.DataFrame(X, columns=list(frame.marginals))
    params = frame.params(inputs="empirical", checks=frame.checks(12))
    low, high = SurrogateReliability(**params).fit(table, frame.at(X)).pf_interval_
    assert low <= frame.exact(12)[3] <= high < 0.2
    assert frame.n_calls == 0


def test_ask_and_tell_make_the_same_runs_as_fit(fitted, frame):
    solver = frame.solver(model=None, reads=["load", "wind"])
    while getattr(solver, "stop_reason_", None) is None:
        X = solver.ask()
        np.testing.assert_allclose(solver.quantities_at(X)["load"], X[:, 0] + X[:, 1])
        solver.tell(X, frame.at(X))
    np.testing.assert_array_equal(solver.X_, fitted[1].X_)
    assert solver.pf_interval_ == fitted[1].pf_interval_


def test_a_bare_array_costs_one_counted_call_for_its_names(fitted, frame):
    first = fitted[1]
    solver = frame.solver().fit(first.X_, first.y_)
    assert solver.output_names_ == first.output_names_
    assert solver.n_calls_ == frame.n_calls == len(solver.X_) - len(first.X_) + 1
    solver.set_params(checks=frame.checks(15.5)).fit(X := solver.X_, solver.y_)
    assert solver.n_calls_ == len(solver.X_) - len(X)


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_batches_of_a_pointwise_model(frame, holds, n_jobs):
    @pointwise
    def model(load, wind):
        outputs = {"moment": [0.6 * load, load], "sway": 2 * wind + load / 10}
        # Workers need not agree on the order.
        return outputs if wind > 4 else dict(reversed(outputs.items()))

    solver = frame.solver(model=model, batch_size=2, n_jobs=n_jobs).fit()
    holds(solver, frame.exact()[3])


def test_dask(frame, holds):
    distributed, joblib = (
        pytest.importorskip("distributed"),
        pytest.importorskip("joblib"),
    )
    settings = {"n_workers": 1, "dashboard_address": None, "host": "127.0.0.1"}

    def model(load, wind):
        return {"moment": load[:, None], "sway": 2 * wind + load / 10}

    with distributed.Client(**settings), joblib.parallel_config("dask"):
        holds(frame.solver(model=model, batch_size=2).fit(), frame.exact()[3])


def test_crashes_count_as_failures(frame):
    def model(load, wind):
        outputs = frame.outputs(load, wind)
        return outputs | {"sway": np.where(wind < 1.5, np.nan, outputs["sway"])}

    inputs = InputModel(frame.marginals | {"dead": 10, "fy": 22})
    solver = frame.solver(model=model, inputs=inputs, on_error="failure", tol=0.2).fit()
    assert solver.failed_runs_
    exact = stats.norm.sf([2.5, 3.5, 6.5 / 4.04**0.5]).sum()
    assert solver.pf_interval_[0] <= exact <= solver.pf_interval_[1]
    assert solver.by_check()["bending"].pf == pytest.approx(stats.norm.sf(3.5), rel=0.1)


def test_verify_and_sensitivity(frame):
    solver = frame.solver().fit()
    before, alpha = frame.n_calls, solver.sensitivity().alpha
    low, high = solver.verify(60).interval
    assert low <= frame.exact()[3] <= high
    assert frame.n_calls == before + 60 == solver.n_calls_
    assert np.sign(alpha).tolist() == [1, 1, 1, -1]


def test_a_check_reads_the_fine_modes_of_a_cheap_field(holds):
    points = np.linspace(0, 10, 30)
    field = RandomField(
        normal(mean=5, std=1), points=points, scale_of_fluctuation=1, n_modes=12
    )
    inputs = InputModel({"load": normal(mean=0, std=1), "strength": field})
    solver = ActiveReliability(
        model=lambda load: {"stress": load},
        checks={"section": lambda stress, strength: strength[:, 7] - stress},
        inputs=inputs,
        random_state=0,
    ).fit()
    holds(solver, stats.norm.sf(5 / np.sqrt(2)))
    X = inputs.sample(3, random_state=0)
    np.testing.assert_allclose(solver.predict_checks(X), X[:, 8] - X[:, 0], atol=1e-3)


def test_a_model_reads_a_field(holds):
    field = RandomField(
        normal(mean=5, std=1), points=np.linspace(0, 1, 12), scale_of_fluctuation=6
    )
    inputs = InputModel({"su": field, "load": normal(mean=2, std=0.3)})
    solver = ActiveReliability(
        model=lambda su: {"capacity": su.mean(axis=1)},
        checks="capacity - load",
        inputs=inputs,
        random_state=0,
    ).fit()
    variance = inputs.sample(200_000, random_state=0)[:, :12].mean(axis=1).var()
    assert solver.beta_ == pytest.approx(3 / np.sqrt(variance + 0.09), abs=0.04)


def test_a_check_may_be_undefined_for_outputs_that_no_run_gives(holds):
    solver = ActiveReliability(
        model=lambda a, b: {"energy": a**2 + b**2},
        checks=lambda energy: 3.5 - np.sqrt(energy),
        inputs=InputModel({"a": normal(mean=0, std=1), "b": normal(mean=0, std=1)}),
        random_state=0,
    )
    holds(solver.fit(), np.exp(-(3.5**2) / 2))


def deflection(load, depth):
    return {"tip": 6e6 * load / depth**3}


def within(tip, limit):
    return limit - tip


@pytest.mark.parametrize("same_release", [True, False])
def test_a_pickle_goes_on(monkeypatch, same_release):
    inputs = InputModel(
        {"depth": lognormal(mean=300, std=15), "load": lognormal(mean=40, std=8)}
    )
    solver = ActiveReliability(
        model=deflection, checks={"tip": partial(within, limit=20)}, inputs=inputs
    )
    data = cloudpickle.dumps(solver.set_params(random_state=0).fit())
    if not same_release:
        monkeypatch.setattr(_stored, "release", lambda: "another")
    loaded = pickle.loads(data)
    assert loaded.pf_interval_ == solver.pf_interval_
    X = inputs.sample(5, random_state=0)
    np.testing.assert_allclose(loaded.predict_checks(X), solver.predict_checks(X), 1e-3)
    assert loaded.by_check()["tip"].pf == solver.pf_
    assert "'tip' governs" in loaded.report()
    loaded.tell(X := loaded.ask(), deflection(X[:, 1], X[:, 0]))
    assert len(loaded.y_) == len(solver.y_) + 1


@pytest.mark.parametrize("where", ["quantity", "check"])
def test_a_root_of_a_normal_input_is_no_error_in_its_far_tail(holds, where):
    inputs = InputModel(
        {"fc": normal(mean=30, std=5.5), "load": normal(mean=3, std=0.5)}
    )
    parts = {"model": lambda load: {"shear": load}, "checks": "sqrt(fc) - shear"}
    if where == "quantity":
        parts = {"model": lambda ft, load: ft - load, "quantities": {"ft": "sqrt(fc)"}}
    solver = ActiveReliability(**{"checks": "y"} | parts, inputs=inputs, random_state=0)
    load = np.linspace(0, 8, 4001)
    density = stats.norm.pdf(load, 3, 0.5) * stats.norm.cdf(load**2, 30, 5.5)
    holds(solver.fit(), np.trapezoid(density, load))
    far = solver.estimator_.predict([[-1.0, 3.0]])
    assert far == pytest.approx(np.sqrt(stats.norm.ppf(1e-6, 30, 5.5)) - 3, abs=0.1)


def test_single_runs_may_come_as_plain_numbers(frame):
    solver = frame.solver(model=None, reads=["load", "wind"])
    for x in solver.ask():
        solver.tell(
            x, {name: value[0].tolist() for name, value in frame.at(x[None]).items()}
        )
    assert solver.pf_ == pytest.approx(frame.exact()[3], rel=0.05)


def test_a_list_of_numpy_numbers_is_one_column(frame, holds):
    def model(load, wind):
        return {"sway": [2 * w + a / 10 for a, w in zip(load, wind, strict=True)]}

    solver = frame.solver(model=model, checks=lambda sway, fy: 16 + 0 * fy - sway)
    holds(solver.fit(), frame.exact()[1])
