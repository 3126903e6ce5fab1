"""What one Pf can do, every question can: checked against closed forms."""

import copy

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm
from sklearn.exceptions import ConvergenceWarning

from sklearn_relia import (
    ActiveReliability,
    InputModel,
    ReliabilityCurve,
    ReliabilityDesign,
    ServiceLife,
)
from sklearn_relia.exceptions import InputError
from sklearn_relia.inputs import Exceeds, Measured, RandomField, normal
from sklearn_relia.plotting import (
    ImportanceDisplay,
    LimitStateDisplay,
    calculation_note,
)

INPUTS = InputModel({"r": normal(mean=10, std=1), "s": normal(mean=4, std=1), "t": 1})
TIMES = [0.5, 1.0, 1.5]
QUESTIONS = {
    "one": (ActiveReliability, {}),
    "curve": (ReliabilityCurve, {"parameter": "t", "values": TIMES}),
    "design": (ReliabilityDesign, {"bounds": {"t": (0, 3)}, "target_beta": 3.0}),
    "life": (ServiceLife, {"time": "t", "times": TIMES, "renewed": ["s"]}),
}
# Each with the density of r that it leaves, up to a factor.
EVIDENCE = {
    "none": (None, lambda r: norm.pdf(r, 10)),
    "input": (
        [Measured(input="r", value=9, std=0.5)],
        lambda r: norm.pdf(r, 10) * norm.pdf(9, r, 0.5),
    ),
    "output": ([Exceeds(output=1, value=8.5)], lambda r: norm.pdf(r, 10) * (r > 8.5)),
}
CASES = [
    *((question, "none") for question in ("curve", "design", "life")),
    ("one", "input"),
    ("one", "output"),
    ("curve", "input"),
    ("life", "output"),
]


def margin(r, s, t):
    return r - s - t


def with_resistance(r, s, t):
    return r - s - t, r


def new(question, evidence="none", **options):
    kind, own = QUESTIONS[question]
    settings = {
        "limit_state": with_resistance if evidence == "output" else margin,
        "inputs": INPUTS,
        "evidence": EVIDENCE[evidence][0],
        "random_state": 0,
    }
    return kind(**settings | own | options)


def exact(times, evidence, shift=0.0):
    """Return the chance of failure at any of these times; `shift` is added to s."""

    def mean(of):
        density = EVIDENCE[evidence][1]
        return quad(lambda r: of(r) * density(r), 2, 16, points=[8.5], epsabs=0)[0]

    def fails(r):
        return -np.expm1(sum(norm.logcdf(r - t - 4 - shift) for t in times))

    return mean(fails) / mean(lambda r: 1.0)


@pytest.fixture(scope="module", params=CASES, ids="-".join)
def case(request):
    """Return a fitted solver, a place, the times that it holds, and the evidence."""
    question, evidence = request.param
    solver = new(question, evidence).fit()
    if question == "design":
        return solver, None, [solver.design_["t"]], evidence
    times = [0.5, 1.0] if question == "life" else [1.0]
    return solver, None if question == "one" else 1.0, times, evidence


def test_verify_holds_the_exact_value_and_counts_its_calls(case):
    solver, at, times, evidence = case
    solver, pf = copy.deepcopy(solver), exact(times, evidence)
    before = solver.n_calls_
    found = solver.verify(80, at=at)
    low, high = found.interval
    assert pf / 3 < low < pf < high < 3 * pf
    assert 60 <= found.n_calls == solver.n_calls_ - before <= 80
    assert "Verification" in solver.report()


def test_sensitivity_gives_the_exact_value_and_derivative(case):
    solver, at, times, evidence = case
    found, step = solver.sensitivity(at=at), 0.01
    slope = (exact(times, evidence, step) - exact(times, evidence, -step)) / 2 / step
    assert found.pf == pytest.approx(exact(times, evidence), rel=0.08)
    assert found.dpf_dmean[list(found.names).index("s")] == pytest.approx(
        slope, rel=0.1
    )


def test_design_values_are_the_likeliest_failure_given_the_evidence(case):
    solver, at, times, evidence = case
    values, t = solver.design_values(at=at), times[-1]
    grid = np.linspace(4, 12, 8001)
    r = grid[np.argmax(EVIDENCE[evidence][1](grid) * norm.pdf(grid - t, 4))]
    assert values["r"].design_value == pytest.approx(r, abs=0.05)
    assert values["s"].design_value == pytest.approx(r - t, abs=0.05)


def test_the_pictures_and_the_note_are_for_that_place(case, tmp_path):
    plt = pytest.importorskip("matplotlib.pyplot")
    solver, at, _, _ = case
    shares = ImportanceDisplay.from_estimator(solver, at=at).importance
    assert sorted(shares) == pytest.approx(sorted(solver.sensitivity(at).importance))
    marked = LimitStateDisplay.from_estimator(solver, at=at).design_point
    assert sorted(marked) == pytest.approx(
        sorted(solver.design_values(at=at)[name].design_value for name in "rs")
    )
    plt.close("all")
    calculation_note(solver, tmp_path / "note.html")
    assert "design point" in (tmp_path / "note.html").read_text("utf-8").lower()


def test_a_place_must_be_one_that_the_study_knows():
    curve = new("curve").fit()
    calls = curve.n_calls_
    for at, words in [(None, "Say where"), (9.0, "t"), ({"q": 1, "t": 1}, "'q'")]:
        with pytest.raises(InputError, match=words):
            curve.verify(50, at=at)
    assert curve.n_calls_ == calls


def test_verify_raises_the_alarm_at_the_place_where_the_model_has_changed():
    shift = [0.0]
    curve = new("curve", limit_state=lambda r, s, t: r - s - t - shift[0]).fit()
    shift[0] = 0.6
    with pytest.warns(match="contradicts"):
        low, high = curve.verify(100, at=1.5).interval
    assert low < exact([1.5], "none", 0.6) < high


@pytest.mark.parametrize("question", ["curve", "design"])
def test_the_error_of_fitted_inputs_widens_every_answer(question):
    X = INPUTS.sample(60, random_state=0)[:, :2]
    options = {
        "curve": {"parameter": "x1", "values": [3.5, 4.0]},
        "design": {"bounds": {"x1": (2, 6)}, "target_beta": 3.0},
    }[question]
    solver = QUESTIONS[question][0](
        limit_state=lambda X: X[:, 0] - X[:, 1],
        inputs="empirical",
        random_state=0,
        **options,
    )
    with pytest.warns(ConvergenceWarning):
        solver.fit(X, X[:, 0] - X[:, 1])
    beta, (low, high) = np.ravel(solver.beta_)[0], np.ravel(solver.beta_interval_)[:2]
    assert (high - low) / 2 > 0.95 * 1.96 * np.sqrt(1 / 60 + beta**2 / 120)
    assert "fitted_inputs" in [each.kind for each in solver.findings_["warning"]]


def test_a_field_with_measured_points_is_conditioned_exactly():
    z, at, seen = np.linspace(0.1, 11.9, 40), [5, 30], np.array([48.0, 55])
    C = 12**2 * np.exp(-2 * np.abs(z[:, None] - z) / 3)
    k, K = C[:, at].mean(axis=0), C[np.ix_(at, at)] + 2**2 * np.eye(2)
    mean = 60 + k @ np.linalg.solve(K, seen - 60)
    variance = C.mean() - k @ np.linalg.solve(K, k)
    field = RandomField(normal(mean=60, std=12), points=z, scale_of_fluctuation=3)
    solver = ActiveReliability(
        limit_state=lambda su, demand: (su.mean(axis=1) - demand, *su[:, at].T),
        inputs=InputModel({"su": field, "demand": normal(mean=36, std=4)}),
        evidence=[Measured(output=i + 1, value=v, std=2) for i, v in enumerate(seen)],
        random_state=0,
    ).fit()
    low, high = solver.pf_interval_
    assert solver.converged_
    assert low < norm.cdf((36 - mean) / np.sqrt(variance + 4**2)) < high


def test_a_system_says_that_one_design_point_does_not_describe_it():
    solver = ActiveReliability(
        limit_state=lambda r, s, t: (r - 7, 7 - s), inputs=INPUTS, system="series"
    ).set_params(random_state=0)
    with pytest.warns(match="only one way to fail"):
        solver.fit().design_values()
