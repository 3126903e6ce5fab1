import copy
import importlib
import pickle
import sys

import numpy as np
import pytest
from scipy import stats
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor

from sklearn_relia import ActiveReliability, InputModel, SurrogateReliability
from sklearn_relia.inputs import normal
from sklearn_relia.plotting import (
    ConvergenceDisplay,
    ImportanceDisplay,
    LimitStateDisplay,
    ParityDisplay,
    TailDisplay,
)

plt = pytest.importorskip("matplotlib.pyplot")
plt.switch_backend("Agg")

DISPLAYS = [
    ConvergenceDisplay,
    ImportanceDisplay,
    LimitStateDisplay,
    ParityDisplay,
    TailDisplay,
]
# Neither is valid mathtext, so drawing raises unless they stay plain.
NAME, UNIT = r"_r $\bad$", r"$\worse$"
UNIT_NORMAL = normal(mean=0, std=1)
ONE = InputModel({"u": UNIT_NORMAL})


class Margin:
    """g = r - s, which is normal with mean 15 and std 5."""

    n_rows = 0

    def __call__(self, X):
        self.n_rows += len(X)
        return X[:, 0] - X[:, 2]


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def study():
    inputs = InputModel(
        {NAME: normal(mean=20, std=3), "c": 2.0, "s": normal(mean=5, std=4)},
        units={"s": UNIT},
    )
    return ActiveReliability(limit_state=Margin(), inputs=inputs, random_state=0).fit()


@pytest.fixture(scope="module")
def system():
    """Two modes in very different units, and an input that does nothing."""
    inputs = InputModel(dict.fromkeys(["idle", "a", "b"], UNIT_NORMAL))
    X = 2 * inputs.sample(12, random_state=0)
    y = np.column_stack([2 - X[:, 1], 1e6 * (2.5 + X[:, 2])])
    return SurrogateReliability(inputs=inputs, system="series", random_state=0).fit(
        X, y
    )


def legend(display):
    return [text.get_text() for text in display.ax_.get_legend().get_texts()]


@pytest.mark.parametrize("cls", DISPLAYS)
def test_contract(cls, study):
    before = study.limit_state.n_rows, pickle.dumps(study.estimator_.predict(study.X_))
    display = cls.from_estimator(study)
    display.figure_.canvas.draw()
    after = study.limit_state.n_rows, pickle.dumps(study.estimator_.predict(study.X_))
    assert after == before
    figure, ax = plt.subplots()
    assert display.plot(ax) is display
    assert (display.ax_, display.figure_) == (ax, figure)
    assert ax.has_data()


@pytest.mark.parametrize("cls", DISPLAYS)
def test_needs_a_fitted_solver_and_matplotlib(cls, monkeypatch):
    with pytest.raises(NotFittedError):
        cls.from_estimator(ActiveReliability())
    with pytest.raises(TypeError, match="got LinearRegression"):
        cls.from_estimator(LinearRegression())
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"sklearn-relia\[plot\]"):
        cls.from_estimator(ActiveReliability())


def test_import_needs_no_matplotlib(monkeypatch):
    # The fresh import rebinds this attribute, which must be put back afterwards.
    monkeypatch.setattr("sklearn_relia.plotting", sys.modules["sklearn_relia.plotting"])
    for name in list(sys.modules):
        if name.partition(".")[0] == "matplotlib":
            monkeypatch.setitem(sys.modules, name, None)
        elif name.startswith("sklearn_relia.plotting"):
            monkeypatch.delitem(sys.modules, name)
    fresh = importlib.import_module("sklearn_relia.plotting")
    assert fresh.TailDisplay is not TailDisplay


def test_convergence_ends_at_the_result(study):
    solver = copy.copy(study).set_params(target_beta=5.0)
    display = ConvergenceDisplay.from_estimator(solver, reference=1e-3)
    assert tuple(display.line_.get_xydata()[-1]) == (study.n_calls_, study.pf_)
    assert tuple(display.interval[-1]) == study.pf_interval_
    assert display.ax_.get_ylim()[0] < stats.norm.sf(5)
    assert {"Reference", "Target, beta = 5"} <= set(legend(display))


def test_limit_state_is_the_line_r_equals_s(study):
    display = LimitStateDisplay.from_estimator(study, features=("s", 0))
    assert (display.ax_.get_xlabel(), display.ax_.get_ylabel()) == (f"s [{UNIT}]", NAME)
    s, r = display.boundary_.get_paths()[0].vertices.T
    np.testing.assert_allclose(r, s, atol=0.05)
    np.testing.assert_allclose(display.design_point, 14.6, atol=0.05)
    np.testing.assert_array_equal(display.runs, study.X_[:, [2, 0]])
    std = study.predict([[display.grid[1][0], 2.0, display.grid[0][0]]], True)[1]
    assert display.upper[0, 0] - display.lower[0, 0] >= 3.9 * std[0] > 0


def test_one_feature_holds_the_other_at_the_design_point(study):
    display = LimitStateDisplay.from_estimator(study, features="s")
    s, g = display.boundary_.get_data()
    np.testing.assert_allclose(g, 14.6 - s, atol=0.1)
    assert "1 other input at the design point" in display.ax_.get_title()


def test_importance_matches_the_direction_cosines(study):
    display = ImportanceDisplay.from_estimator(study)
    labels = [text.get_text() for text in display.ax_.get_yticklabels()]
    assert labels == [f"s [{UNIT}]", NAME]
    np.testing.assert_allclose(display.bars_.datavalues, [64, 36], atol=2)
    assert legend(display) == ["Fails when high", "Fails when low"]


def test_small_inputs_share_a_bar():
    shares = np.array([0.1, 0.6, 0.3])
    display = ImportanceDisplay(
        names="abc", importance=shares, alpha=0 * shares, max_inputs=1
    ).plot()
    np.testing.assert_allclose(display.bars_.datavalues, [60, 40])
    assert display.ax_.get_yticklabels()[1].get_text() == "2 more"
    assert legend(display) == ["Fails in both tails"]


def test_tail_is_the_normal_distribution(study):
    exact = stats.norm(15, 5)
    x, p = TailDisplay.from_estimator(study, kind="cumulative").curve_.get_data()
    np.testing.assert_allclose(p[x > -2], exact.cdf(x[x > -2]), rtol=0.25)
    display = TailDisplay.from_estimator(study)
    x, density = display.curve_.get_data()
    assert np.trapezoid(density, x) == pytest.approx(1, abs=0.01)
    assert display.tail_.get_paths()[0].vertices[:, 0].max() == 0


def test_parity_never_sees_the_run_or_its_repeat():
    # The nearest neighbour gives back any run that it has seen.
    X = np.tile(np.arange(10.0), 2)[:, None]
    solver = SurrogateReliability(KNeighborsRegressor(1), random_state=0)
    display = ParityDisplay.from_estimator(solver.fit(X, X[:, 0] - 4.5))
    np.testing.assert_allclose(solver.predict(X), display.observed)
    assert np.abs(display.predicted - display.observed).min() > 0.99


def test_parity_cost_is_bounded(monkeypatch):
    X = np.random.default_rng(0).normal(size=(2000, 2))
    solver = SurrogateReliability(LinearRegression(), random_state=0).fit(X, X[:, 0])
    sizes, fit = [], LinearRegression.fit
    monkeypatch.setattr(
        LinearRegression, "fit", lambda me, X, y: sizes.append(len(y)) or fit(me, X, y)
    )
    display = ParityDisplay.from_estimator(solver)
    assert sizes == [400] * 5
    assert "500 of 2000 runs" in display.ax_.get_title()


def test_parity_counts_wrong_signs_and_infinite_runs():
    display = ParityDisplay(observed=[0, 1, -np.inf], predicted=[1, 1, 2]).plot()
    np.testing.assert_array_equal(display.wrong_sign_.get_offsets(), [[0, 1]])
    assert "wrong sign in 2 of 3; 1 infinite" in display.ax_.get_title()


def test_system(system):
    display = LimitStateDisplay.from_estimator(system, grid_resolution=40)
    assert display.labels == ["a", "b"]
    a, b = np.meshgrid(*display.grid)
    margin = np.minimum(2 - a, 2.5 + b)
    clear = np.abs(margin) > 0.05
    np.testing.assert_array_equal(display.g[clear] <= 0, margin[clear] <= 0)
    tail = TailDisplay.from_estimator(system)
    exact = 1 - stats.norm.cdf(2) * stats.norm.cdf(2.5)
    assert tail.weights[tail.g <= 0].sum() == pytest.approx(exact, rel=0.15)
    parity = ParityDisplay.from_estimator(system, cv=2, mode=1)
    np.testing.assert_array_equal(parity.observed, system.y_[:, 1])
    with pytest.raises(ValueError, match="SurrogateReliability has none"):
        ConvergenceDisplay.from_estimator(system)


def test_no_failure():
    X = np.linspace(-3, 3, 6)[:, None]
    solver = ActiveReliability(inputs=ONE, random_state=0).fit(X, np.ones(6))
    assert "No failure found: bound" in legend(
        ConvergenceDisplay.from_estimator(solver)
    )
    assert LimitStateDisplay.from_estimator(solver).design_point is None
    tail = TailDisplay.from_estimator(solver)
    assert legend(tail) == ["Safe"]
    assert tail.ax_.get_title().startswith("No failure found: Pf <")
    with pytest.raises(ValueError, match="no failure to share"):
        ImportanceDisplay.from_estimator(solver)


def test_failed_runs():
    solver = ActiveReliability(
        limit_state=lambda u: np.where(u < -1, np.nan, 2 - u),
        inputs=ONE,
        on_error="failure",
        max_calls=10,
        random_state=0,
    )
    with pytest.warns(ConvergenceWarning):
        solver.fit()
    assert ConvergenceDisplay.from_estimator(solver).n_calls[-1] == 10
    display = LimitStateDisplay.from_estimator(solver)
    assert np.isnan(display.runs_g).sum() == len(solver.failed_runs_) > 0
    assert "Run without a result" in legend(display)
    assert "not converged" in display.title
    assert "the curve does not" in TailDisplay.from_estimator(solver).title


def test_without_inputs():
    X = np.array([[0.0, 7, 0], [1, 7, 0], [0, 7, 1]])
    solver = SurrogateReliability(random_state=0).fit(X, [1.0, 2.0, 3.0])
    display = LimitStateDisplay.from_estimator(solver, grid_resolution=5)
    assert (display.labels, display.boundary_) == (["x0", "x2"], None)
    with pytest.raises(ValueError, match="needs the distribution of X"):
        TailDisplay.from_estimator(solver)
    with pytest.raises(ValueError, match="4 different points"):
        ParityDisplay.from_estimator(solver)


@pytest.mark.parametrize(
    ("cls", "options", "message"),
    [
        (ConvergenceDisplay, {"reference": 3.0}, "reference must be a Pf"),
        (ImportanceDisplay, {"max_inputs": 0}, "max_inputs"),
        (LimitStateDisplay, {"features": ("s", "typo")}, "'typo'; the inputs are"),
        (LimitStateDisplay, {"features": ("s", "c")}, "'c', which is a constant"),
        (LimitStateDisplay, {"features": ("s", 2)}, "two different ones"),
        (LimitStateDisplay, {"grid_resolution": 1}, "grid_resolution"),
        (ParityDisplay, {"cv": 1}, "cv"),
        (ParityDisplay, {"mode": 1}, "mode"),
        (TailDisplay, {"kind": "pdf"}, "kind must be"),
    ],
)
def test_bad_options(study, cls, options, message):
    with pytest.raises(ValueError, match=message):
        cls.from_estimator(study, **options)
    assert not plt.get_fignums()
