import dataclasses
import inspect
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_relia.datasets import list_problems, load_problem
from sklearn_relia.methods import ImportanceSampling

REFERENCES = json.loads(Path(__file__).with_name("references.json").read_text())

MODES_AT_THE_MEAN = {
    "torsion_bar": ("series", [500.518, 255.335]),
    "parallel_linear": ("parallel", [2.677, 2.5, 2.323, 2.25]),
    "series_two_mode": ("series", [3, 4.5]),
    "series_two_mode_rare": ("series", [4, 8]),
    "four_branch": ("series", [3, 3, 4.24264, 4.24264]),
    "plastic_frame": ("series", [359.4, 339.6, 289.6]),
}


@pytest.fixture(scope="module", params=REFERENCES, ids=lambda entry: entry["name"])
def reference(request):
    return request.param


@pytest.fixture(scope="module")
def problem(reference):
    return load_problem(reference["name"])


def test_the_list_is_complete():
    assert list_problems() == sorted(entry["name"] for entry in REFERENCES)
    assert len(list_problems()) == 26


def test_figures(problem, reference):
    for key in ("name", "source", "pf", "pf_cov", "paper_pf", "paper_calls"):
        assert getattr(problem, key) == reference[key]
    assert problem.inputs.dimension == reference["dim"]
    # The reference beta was worked out before Pf was rounded to four digits.
    assert problem.beta == pytest.approx(reference["beta"], abs=3e-4)


def test_description_gives_source_errata_and_status(problem, reference):
    text = " ".join(problem.description.split())
    assert reference["source"] in text
    assert problem.stand_in == (reference["status"] == "stand-in")
    assert ("Stand-in: " in text) == problem.stand_in
    if not problem.stand_in:
        assert ("Erratum: " in text) == (reference["status"] == "corrected")


def test_g_at_the_mean(problem, reference):
    g = problem.limit_state(*np.asarray(problem.inputs.mean))
    system, modes = MODES_AT_THE_MEAN.get(problem.name, (None, reference["g_at_mean"]))
    assert problem.system == system
    assert_allclose(g, modes, rtol=2e-6)
    joined = np.max(g) if system == "parallel" else np.min(g)
    assert joined == pytest.approx(reference["g_at_mean"], rel=1e-7)


def test_pf(problem, reference):
    method = ImportanceSampling(target_cov=0.01, random_state=0)
    result = method.estimate(problem.limit_state, problem.inputs, problem.system)
    assert result.converged
    # By chance alone, one of 26 results is 4 standard errors off once in 600 seeds.
    error = np.hypot(result.coef_of_variation, reference["pf_cov"])
    assert result.pf == pytest.approx(reference["pf"], rel=4 * error)


def test_named_columns_give_one_row_a_point(problem):
    names = list(problem.inputs.names)
    assert list(inspect.signature(problem.limit_state).parameters) == names
    X = problem.inputs.sample(7, random_state=0)
    g = problem.limit_state(**dict(zip(names, X.T, strict=True)))
    assert g.ndim == (1 if problem.system is None else 2)
    assert_allclose(g, [problem.limit_state(*point) for point in X], rtol=1e-9)


def test_pickle(problem):
    copy = pickle.loads(pickle.dumps(problem))
    assert copy.limit_state is problem.limit_state
    assert_array_equal(
        copy.inputs.sample(3, random_state=0), problem.inputs.sample(3, random_state=0)
    )


def test_truss_23_bar_matches_virtual_work():
    truss = load_problem("truss_23_bar")
    X = truss.inputs.sample(200, random_state=0)
    E1, E2, A1, A2 = X[:, :4].T
    chords = X[:, 4:] @ [36, 100, 140, 140, 100, 36] / (E1 * A1)
    diagonals = np.sqrt(8) * X[:, 4:] @ [1, 3, 5, 5, 3, 1] / (E2 * A2)
    assert_allclose(truss.limit_state(*X.T), 0.14 - chords - diagonals, rtol=1e-10)


def test_truss_10_bar_matches_the_force_method():
    # Bar forces by statics: from the two loads, from a unit load at the lower tip,
    # and from a self-stress in each panel. Bars 8 and 10 are the redundant ones.
    root = np.sqrt(2)
    loaded = 444820 * np.array([1, 0, -3, -1, -1, 0, 2 * root, 0, root, 0])
    unit = np.array([1, 0, -2, -1, -1, 0, root, 0, root, 0])
    self_stress = np.array(
        [[1, 0, 1, 0, 1, 0, -root, -root, 0, 0], [0, 1, 0, 1, 1, 1, 0, 0, -root, -root]]
    )
    lengths = 9.144 * np.array([1] * 6 + [root] * 4)
    truss = load_problem("truss_10_bar")
    for areas in truss.inputs.sample(5, random_state=0):
        flexibility = lengths / (68.96e9 * areas)
        gaps = self_stress * flexibility
        redundant = np.linalg.solve(gaps @ self_stress.T, -gaps @ loaded)
        sag = (loaded + redundant @ self_stress) * flexibility @ unit
        assert 457.2 - truss.limit_state(*areas) == pytest.approx(1000 * sag, rel=1e-10)


def test_a_problem_is_frozen_and_never_shared():
    first, second = load_problem("rc_beam"), load_problem("rc_beam")
    assert first.inputs is not second.inputs
    with pytest.raises(dataclasses.FrozenInstanceError):
        first.pf = 0.5


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("truss_23bar", "'truss_23bar'. Did you mean 'truss_23_bar'"),
        ("Four Branch", "Did you mean 'four_branch'"),
        ("truss", "'roof_truss' or 'truss_10_bar' or 'truss_23_bar'"),
        ("zzz", r"named 'zzz'\. list_problems"),
    ],
)
def test_unknown_name(name, message):
    with pytest.raises(ValueError, match=message):
        load_problem(name)


def test_name_that_is_no_string():
    with pytest.raises(TypeError, match="name must be a string"):
        load_problem(3)
