import numpy as np
import pytest
from scipy import stats
from sklearn.preprocessing import PolynomialFeatures

from sklearn_relia import InputModel
from sklearn_relia.datasets import load_problem
from sklearn_relia.inputs import normal
from sklearn_relia.learning import (
    AxialDesign,
    BoxBehnken,
    CentralComposite,
    FactorialDesign,
    Sobol,
)
from sklearn_relia.recipes import ak_is, ak_mcs, bucher_bourgund

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def standard(d):
    return InputModel([normal(mean=0, std=1)] * d)


def plane(X):
    return 2 - X.sum(axis=1) / np.sqrt(X.shape[1])


def curved(X):
    return np.exp(1 - 0.4 * X[:, 0]) - 1 + 0.02 * X[:, 1] ** 4


@pytest.mark.parametrize(
    ("design", "n_runs", "n_terms"),
    [
        (AxialDesign(), 9, 9),
        (FactorialDesign(), 17, 12),
        (FactorialDesign(n_levels=3), 81, 15),
        (CentralComposite(), 25, 15),
        (BoxBehnken(), 25, 15),
    ],
)
def test_designs_determine_the_textbook_terms(design, n_runs, n_terms):
    X = design.generate(standard(4))
    assert len(X) == len(np.unique(X, axis=0)) == n_runs
    assert set(X.round(9).ravel()) == {-3, 0, 3}
    assert np.linalg.matrix_rank(PolynomialFeatures(2).fit_transform(X)) == n_terms


def test_rotatable_design_has_the_moments_of_a_sphere():
    a, b, _ = CentralComposite(axial="rotatable").generate(standard(3)).T
    assert np.sum(a**4) == pytest.approx(3 * np.sum(a**2 * b**2))


def test_unusable_designs_are_refused():
    with pytest.raises(ValueError, match="at least 3"):
        BoxBehnken().generate(standard(2))
    with pytest.raises(ValueError, match="full grid"):
        FactorialDesign().generate(standard(70))
    with pytest.raises(ValueError, match="design must be"):
        bucher_bourgund(plane, standard(2), design=Sobol())


@pytest.mark.parametrize(
    ("design", "n_calls"),
    [("axial", 15), ("factorial", 19), ("central_composite", 31), ("box_behnken", 27)],
)
def test_bucher_bourgund_is_exact_on_a_plane(design, n_calls):
    solver = bucher_bourgund(plane, standard(3), design=design, random_state=0).fit()
    assert solver.n_calls_ == n_calls
    assert solver.beta_ == pytest.approx(2, rel=0.01)


def test_second_surface_passes_through_the_second_design_alone():
    solver = bucher_bourgund(
        curved, standard(2), design__radius=2, random_state=0
    ).fit()
    X, y = solver.X_, solver.y_
    centre = X[5] * y[0] / (y[0] - y[5])
    assert X[6:] == pytest.approx(centre + AxialDesign(radius=2).generate(standard(2)))
    assert solver.predict(X[6:]) == pytest.approx(y[6:])
    assert abs(solver.predict(X[:5]) - y[:5]).max() > 0.1

    resumed = bucher_bourgund(curved, standard(2), design__radius=2).fit(X[:8], y[:8])
    assert resumed.n_calls_ == 3
    assert np.allclose(resumed.X_, X)


@pytest.mark.parametrize("recipe", [bucher_bourgund, ak_is])
def test_batches_repeat_no_pending_point(recipe):
    solver = recipe(None, standard(2), random_state=0)
    X = solver.ask()
    solver.tell(X, plane(X))
    assert len(np.unique(np.vstack([solver.ask(2), solver.ask(3)]), axis=0)) == 5


def test_ak_is_opens_with_form():
    solver = ak_is(plane, standard(2), random_state=0).fit()
    assert solver.X_[3] == pytest.approx([np.sqrt(2)] * 2)
    assert solver.stop_reason_.startswith("U is at least 2")
    assert solver.pf_ == pytest.approx(stats.norm.sf(2), rel=0.1)


def test_ak_mcs_on_a_system():
    solver = ak_mcs(lambda X: 2 - X, standard(2), system="series", random_state=0).fit()
    assert solver.stop_reason_.startswith("U is at least 2")
    assert solver.pf_ == pytest.approx(1 - stats.norm.cdf(2) ** 2, rel=0.1)


def test_a_false_second_root_is_not_to_be_trusted():
    beam = load_problem("cantilever_beam")
    solver = bucher_bourgund(beam.limit_state, beam.inputs, random_state=0).fit()
    assert solver.pf_ > 10 * beam.pf
    assert not solver.converged_
    assert "Do not trust pf_" in solver.findings_["unconverged"][0]
    assert solver.reference_estimate_.pf == pytest.approx(beam.pf, rel=0.1)
