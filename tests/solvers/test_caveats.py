"""The verdict on a target, the error of fitted inputs, and views of warnings."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

from sklearn_relia import ActiveReliability, InputModel, SurrogateReliability
from sklearn_relia._assessment._input_error import _parameter_interval, with_input_error
from sklearn_relia.exceptions import ReliabilityWarning
from sklearn_relia.inputs import gumbel, lognormal, normal
from sklearn_relia.methods import ImportanceSampling
from sklearn_relia.plotting import (
    ConvergenceDisplay,
    ImportanceDisplay,
    LimitStateDisplay,
    TailDisplay,
)

INPUTS = InputModel({"r": normal(mean=5, std=1), "s": normal(mean=2, std=1)})
BETA = 3 / np.sqrt(2)


def margin(r, s):
    return r - s


def study(**params):
    return ActiveReliability(
        **{"limit_state": margin, "inputs": INPUTS, "random_state": 0, **params}
    )


@pytest.mark.parametrize(
    ("target", "word"), [(3.8, "NOT MET"), (1.5, "MET"), (BETA, "UNDECIDED")]
)
def test_the_verdict_comes_first(target, word):
    solver = study(target_beta=target).fit()
    assert solver.report().splitlines()[1].startswith(f"  target {word}:")
    assert ("Warnings\n  none" in solver.report()) == (word == "MET")


def test_no_view_hides_a_warning():
    solver = study(target_beta=3.8).fit()
    estimate, sensitivity = solver.estimate_, solver.sensitivity()
    views = [solver.report(brief=True), solver._repr_html_(), estimate._repr_html_()]
    views += [str(estimate), repr(estimate), json.dumps(estimate.to_dict())]
    views += [str(sensitivity), str(sensitivity.what_if({"s": {"mean": 2.1}}))]
    plt.switch_backend("agg")
    for display in (
        ConvergenceDisplay,
        ImportanceDisplay,
        LimitStateDisplay,
        TailDisplay,
    ):
        views.append(display.from_estimator(solver).ax_.get_title())
    plt.close("all")
    assert [view for view in views if "NOT MET" not in view] == []


def test_warnings_about_given_runs_stay_in_the_report():
    inputs = InputModel([normal(mean=3, std=0.8), normal(mean=2.5, std=1)])
    X = stats.zscore(inputs.sample(30, random_state=0))
    with pytest.warns(ReliabilityWarning, match="standardised"):
        solver = SurrogateReliability(inputs=inputs).fit(X, X[:, 0] - X[:, 1] + 2)
    assert "standardised" in solver.report(brief=True)


@pytest.mark.parametrize(("beta", "n"), [(2.0, 100), (4.0, 20), (0.0, 10), (-3.0, 50)])
def test_the_error_of_beta_is_that_of_the_noncentral_t(beta, n):
    ends = _parameter_interval(beta, n)
    tails = stats.nct.sf(beta * np.sqrt(n), n - 1, ends * np.sqrt(n))
    np.testing.assert_allclose(tails, [0.025, 0.975], atol=0.005)


@pytest.mark.parametrize(
    "load", [normal(mean=2, std=1), gumbel(mean=2, std=0.6), lognormal(mean=2, std=0.6)]
)
def test_the_interval_covers_the_error_of_fitted_inputs(load):
    inputs = InputModel({"r": normal(mean=5, std=0.5), "s": load})
    pf = load.expect(lambda s: stats.norm.cdf(s, 5, 0.5))
    covered = 0
    for seed in range(30):
        fitted = InputModel.from_data(inputs.sample(100, seed), inputs.names)
        plain = ImportanceSampling(2000, random_state=seed).estimate(margin, fitted)
        low, high = with_input_error(plain, plain, fitted, fitted._sample_fit).interval
        covered += low <= pf <= high
    assert covered >= 26  # a 95 % interval falls below this once in 60 times


@pytest.mark.parametrize("solver", [SurrogateReliability, ActiveReliability])
def test_empirical_inputs_widen_the_interval(solver):
    X = INPUTS.sample(100, random_state=0)
    fitted = solver(inputs="empirical", random_state=0).fit(X, margin(*X.T))
    assert fitted.beta_interval_[0] < BETA < fitted.beta_interval_[1]
    assert not fitted.estimate_.converged
    assert "fitted to 100 rows" in fitted.report(brief=True)


def test_no_call_is_spent_on_the_error_of_the_inputs():
    X = INPUTS.sample(100, random_state=0)
    solver = study(limit_state=lambda X: margin(*X.T), inputs="empirical")
    with pytest.warns(UserWarning, match="only a larger sample can help"):
        assert solver.fit(X, margin(*X.T)).n_calls_ == 4


def test_a_model_from_data_is_taken_as_true_and_says_so():
    inputs = InputModel.from_data(INPUTS.sample(100, random_state=0), INPUTS.names)
    solver = study(inputs=inputs).fit()
    assert solver.converged_
    assert "With the error of that fit it is" in solver.estimate_.warnings[0]


def crashing(r, s):
    return np.where(r < s - 0.5, np.nan, r - s)


@pytest.mark.parametrize(
    ("params", "kinds"),
    [
        ({}, []),
        ({"on_error": "failure"}, ["no_crashes"]),
        ({"on_error": "failure", "limit_state": crashing}, ["no_other_crashes"]),
    ],
)
def test_the_headline_states_what_no_run_can_show(params, kinds):
    solver = study(**params).fit()
    conditions = solver.findings_["condition"]
    assert [found.kind for found in conditions] == ["no_hidden_failure", *kinds]
    for report in solver.report(), solver.report(brief=True):
        headline = " ".join(report.split("\n\n")[0].split())
        assert all(f"if {found}" in headline for found in conditions[:1])
        assert all(found in headline for found in conditions)
