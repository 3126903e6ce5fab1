import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone

from sklearn_relia import InputModel
from sklearn_relia.datasets import load_problem
from sklearn_relia.exceptions import InputError
from sklearn_relia.inputs import normal
from sklearn_relia.learning import EitherRule, UFunction
from sklearn_relia.methods import MonteCarlo
from sklearn_relia.recipes import acelm_pmc, mggp_metropolis
from sklearn_relia.surrogates import ScreenedELMRegressor

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

INPUTS = InputModel({"r": normal(mean=17.5, std=3), "s": normal(mean=5, std=4)})
BETA = 2.5


def margin(r, s):
    return r - s


def test_acelm_pmc_needs_about_its_papers_calls_on_the_tube():
    tube = load_problem("cantilever_tube")
    solver = acelm_pmc(tube.limit_state, tube.inputs, random_state=0).fit()
    assert solver.beta_ == pytest.approx(tube.beta, rel=0.01)
    assert 20 < solver.n_calls_ <= 1.5 * tube.paper_calls
    assert np.median(np.abs(solver.y_[20:])) < 0.05 * solver.y_[:20].std()
    assert len(solver.estimator_.estimators_[0].estimators_) == 5


def test_elm_mcs_comes_from_swapping_parts():
    solver = acelm_pmc(
        margin,
        INPUTS,
        estimator=ScreenedELMRegressor(screening=None, ridge=0),
        method=MonteCarlo(1_000_000),
        design__n_samples=50,
        max_calls=50,
        random_state=0,
    ).fit()
    assert (solver.n_calls_, len(solver.history_)) == (50, 1)
    assert solver.estimator_.estimators_[0].support_.all()
    assert solver.pf_ * 1e6 == pytest.approx(round(solver.pf_ * 1e6), abs=1e-6)
    assert solver.pf_ == pytest.approx(stats.norm.sf(BETA), rel=0.1)


def test_mggp_metropolis_reproduces_its_first_example_and_counts_every_call():
    problem, rows = load_problem("cubic_rare"), []

    def counted(x1, x2):
        rows.append(len(x1))
        return problem.limit_state(x1, x2)

    solver = mggp_metropolis(counted, problem.inputs, random_state=0).fit()
    assert solver.beta_ == pytest.approx(problem.beta, rel=0.03)
    assert solver.n_calls_ == sum(rows) <= 2 * problem.paper_calls
    assert rows == [16] + [1] * (solver.n_calls_ - 16)
    assert (solver.y_[16:] > 0).any()
    formula = solver.estimator_.estimators_[0].to_sympy(["x1", "x2"])
    assert float(formula.subs({"x1": 0, "x2": 0})) == pytest.approx(186.5, rel=0.01)


@pytest.mark.parametrize("recipe", [acelm_pmc, mggp_metropolis])
def test_a_recipe_is_unfitted_and_takes_changes(recipe):
    solver = clone(recipe(None, INPUTS, design__n_samples=7, random_state=0))
    assert not hasattr(solver, "pf_")
    assert solver.ask().shape == (7, 2)
    with pytest.raises(InputError, match="inputs"):
        recipe(margin, "empirical")


def test_a_stable_pf_in_a_minor_region_does_not_end_acelm_pmc():
    def g(x0, x1):
        return np.minimum(3.5 - x0, 30 * (2.8 + x1))

    inputs = InputModel([normal(mean=0, std=1)] * 2)
    X = 1.2 * np.random.default_rng(0).uniform(-1, 1, (20, 2)) + [2, 0]
    solver = acelm_pmc(
        g,
        inputs,
        estimator=ScreenedELMRegressor(),
        method=MonteCarlo(100_000),
        acquisition=UFunction(),
        stopping__second__n_steps=1,
        max_calls=12,
        random_state=0,
    )
    assert (clone(solver).fit(X, g(*X.T)).X_[:, 1] < -2.8).any()
    solver.set_params(stopping=EitherRule(**solver.stopping.get_params(deep=False)))
    assert (solver.fit(X, g(*X.T)).X_[:, 1] > -2.8).all()
