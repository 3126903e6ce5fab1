"""Searches around a solver that calls a model, and regressors that need many rows."""

import numpy as np
import pytest
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.neighbors import KNeighborsRegressor
from sklearn.neural_network import MLPRegressor

from sklearn_relia import ActiveReliability, InputModel, SurrogateReliability
from sklearn_relia.exceptions import ReliabilityWarning
from sklearn_relia.inputs import normal
from sklearn_relia.runs import Journal

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

# R - S has mean 15 and std 5, so beta is 3.
INPUTS = InputModel({"r": normal(mean=40, std=4), "s": normal(mean=25, std=3)})
X = INPUTS.sample(12, random_state=0)
y = X[:, 0] - X[:, 1]


class Counted:
    """Counts the calls of `g` in a file, so that worker processes count too."""

    def __init__(self, folder):
        self.path = path = folder / "calls"
        path.touch()

        def g(r, s):
            with path.open("a") as file:
                file.write("." * len(r))
            return r - s

        self.g = g

    @property
    def n(self):
        return self.path.stat().st_size


def active(g, **parameters):
    return ActiveReliability(
        limit_state=g and g.g,
        inputs=INPUTS,
        random_state=0,
        **parameters,
    )


@pytest.mark.parametrize(
    ("repeat", "n_fits"),
    [
        (lambda s: GridSearchCV(s, {"tol": [0.1, 0.2]}, cv=2).fit(X, y), 5),
        (lambda s: GridSearchCV(s, {"tol": [0.1]}, cv=2, refit=False).fit(X, y), 2),
        (lambda s: cross_val_score(s, X, y, cv=3), 3),
    ],
)
def test_the_number_of_fits_is_announced(repeat, n_fits, tmp_path):
    g = Counted(tmp_path)
    with pytest.warns(ReliabilityWarning, match=f"{n_fits} fits.*max_calls=2 times"):
        repeat(active(g, max_calls=2))
    assert g.n == 2 * n_fits


@pytest.mark.filterwarnings("error::sklearn_relia.exceptions.ReliabilityWarning")
def test_the_warning_comes_before_any_call_and_only_with_a_model(tmp_path):
    g = Counted(tmp_path)
    with pytest.raises(ReliabilityWarning, match="fits of this solver"):
        cross_val_score(active(g), X, y, cv=2, error_score="raise")
    assert not g.n
    cross_val_score(ActiveReliability(), X, y, cv=2, error_score="raise")


@pytest.mark.filterwarnings("ignore:A search")
@pytest.mark.parametrize("n_jobs", [None, 2])
def test_the_fits_share_a_journal(n_jobs, tmp_path):
    g, journal = Counted(tmp_path), Journal(tmp_path / "runs", model_id="r - s")
    solver = active(g, max_calls=8, journal=journal)
    grid = {"tol": [0.05, 0.1]}
    search = GridSearchCV(solver, grid, cv=2, n_jobs=n_jobs, error_score="raise")
    best = search.fit(X, y).best_estimator_
    assert 0 < g.n == len(journal.read()[1]) <= 8
    assert best.beta_ == pytest.approx(3, abs=0.02)


@pytest.mark.parametrize(
    "regressor",
    [
        KNeighborsRegressor(15),
        GridSearchCV(Ridge(), {"alpha": [1e-6]}, cv=15, scoring="neg_max_error"),
        MLPRegressor(hidden_layer_sizes=(4,), max_iter=5, early_stopping=True),
    ],
    ids=lambda regressor: type(regressor).__name__,
)
def test_a_regressor_joins_when_it_has_rows_enough(regressor):
    solver = active(None, estimator=regressor)
    points = solver.ask()
    solver.tell(points, points[:, 0] - points[:, 1])
    assert not solver.estimator_.estimators_
    assert f"needs more than the {len(points)} runs" in solver.report()
    assert solver.beta_ == pytest.approx(3, abs=0.1)
    solver.tell(X, y)
    assert type(solver.estimator_.estimators_[0]) is type(regressor)
    assert "needs more" not in solver.report()


def test_any_other_fault_is_raised_with_the_first_design(tmp_path):
    g = Counted(tmp_path)
    broken = GradientBoostingRegressor(init=KNeighborsRegressor(metric="no such"))
    with pytest.raises(ValueError, match="no such"):
        active(g, estimator=broken).fit()
    assert g.n <= len(active(None).ask())


def test_given_runs_that_are_too_few_are_refused():
    with pytest.raises(ValueError, match="n_neighbors"):
        SurrogateReliability(KNeighborsRegressor(20), inputs=INPUTS).fit(X, y)


@pytest.mark.parametrize("extra", [{"stochastic": True}, {"checks": lambda y: y}])
def test_it_waits_with_scatter_and_with_checks(extra):
    solver = active(None, estimator=KNeighborsRegressor(50), **extra)
    points = solver.ask()
    noise = np.random.default_rng(0).normal(0, 0.1, len(points))
    solver.tell(points, points[:, 0] - points[:, 1] + noise)
    assert solver.beta_ == pytest.approx(3, abs=0.3)
