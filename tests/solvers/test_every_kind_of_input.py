"""All kinds of input at once, in each solver, the journal, pickles and Dask."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_relia import (
    ActiveReliability,
    InputModel,
    ReliabilityCurve,
    ReliabilityDesign,
    ServiceLife,
    SurrogateReliability,
)
from sklearn_relia.inputs import (
    ClaytonCopula,
    Exceeds,
    RandomField,
    discrete,
    from_tests,
    gamma,
    maximum_of,
    normal,
)
from sklearn_relia.methods import ImportanceSampling
from sklearn_relia.runs import Journal

SOIL = RandomField(
    normal(mean=10, std=1),
    points=np.arange(8),
    correlation="gaussian",
    scale_of_fluctuation=12,
)
INPUTS = InputModel(
    {
        "soil": SOIL,
        "fc": from_tests([33, 41, 36, 44, 38, 35, 40], least_variation=0),
        "load": maximum_of(gamma(mean=2, std=0.5), 10),
        "hit": discrete({0: 0.95, 1.5: 0.05}),
        "h": 6,
    },
    copula=ClaytonCopula(1, names=["fc", "load"]),
)


def margin(soil, fc, load, hit, h):
    assert soil.shape[1] == 8
    assert set(hit) <= {0, 1.5}
    return soil.mean(axis=1) + np.log(fc / 38) * 2 - load - hit - h + 2


def true_beta(h):
    method = ImportanceSampling(target_cov=0.01, random_state=0)
    return method.estimate(margin, INPUTS.with_changes({"h": h})).beta


@pytest.fixture(scope="module")
def curve():
    return ReliabilityCurve(
        limit_state=margin,
        inputs=INPUTS,
        parameter="h",
        values=[5.5, 6.5],
        batch_size=4,
        random_state=0,
    ).fit()


def test_a_curve(curve):
    assert curve.converged_
    assert_allclose(curve.beta_, [true_beta(5.5), true_beta(6.5)], atol=0.03)


def test_the_other_solvers_go_on_from_its_runs(curve):
    common = {"inputs": INPUTS, "random_state": 0}
    runs = curve.X_, curve.y_
    design = ReliabilityDesign(bounds={"h": (5.5, 6.5)}, target_beta=2.7, **common).fit(
        *runs
    )
    assert true_beta(design.design_["h"]) == pytest.approx(2.7, abs=0.04)
    assert design.inputs_.marginals["soil"] is SOIL
    assert list(design.design_values()) == ["soil", "fc", "load", "hit"]

    renewed = ["soil", "fc", "load", "hit"]
    life = ServiceLife(time="h", times=[5.5, 6.5], renewed=renewed, **common).fit(*runs)
    assert life.cumulative_pf_[1] == pytest.approx(1 - np.prod(1 - curve.pf_), rel=0.05)

    rows = curve.X_[:, -1] == 6.5
    inputs = INPUTS.with_changes({"h": 6.5})
    hit = SurrogateReliability(
        inputs=inputs, evidence=[Exceeds(input="hit", value=1)], random_state=0
    )
    hit.fit(curve.X_[rows], curve.y_[rows])
    always = inputs.with_changes({"hit": 1.5})
    exact = ImportanceSampling(target_cov=0.01, random_state=0).estimate(margin, always)
    assert hit.pf_interval_[0] < exact.pf * 1.02
    assert hit.pf_interval_[1] > exact.pf / 1.02


def test_a_journal_a_pickle_and_dask_give_the_same_study(tmp_path):
    distributed, joblib = (
        pytest.importorskip("distributed"),
        pytest.importorskip("joblib"),
    )
    params = {"inputs": INPUTS, "batch_size": 5, "random_state": 0}
    cluster = {"processes": False, "n_workers": 2, "dashboard_address": None}
    with (
        distributed.Client(protocol="tcp", host="127.0.0.1", **cluster),
        joblib.parallel_config("dask"),
    ):
        whole = ActiveReliability(limit_state=margin, n_jobs=2, **params).fit()
    assert whole.converged_
    assert whole.beta_ == pytest.approx(true_beta(6), abs=0.03)

    journal = Journal(tmp_path / "runs.jsonl", model_id="1")
    first = ActiveReliability(journal=journal, **params)
    for _ in range(2):
        X = first.ask()
        first = pickle.loads(pickle.dumps(first))
        first.tell(X, margin(X[:, :8].copy(), *X[:, 8:].T.copy()))
    resumed = ActiveReliability(limit_state=margin, journal=journal, **params).fit()
    assert resumed.n_calls_ == whole.n_calls_ - first.n_calls_
    assert_allclose(resumed.X_, whole.X_, rtol=1e-12)
    assert_array_equal(journal.read()[0], resumed.X_)
    assert resumed.verify(30).n_calls == 30
