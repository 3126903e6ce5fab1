from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from sklearn_relia import ActiveReliability
from sklearn_relia.inputs import InputModel, normal
from sklearn_relia.learning import (
    GrowingLatinHypercube,
    GrowingSample,
    LatinHypercube,
    StableBeta,
    ThreeStepPf,
)

INPUTS = InputModel([normal(mean=0, std=1)] * 2)
GROWING = [GrowingSample, GrowingLatinHypercube]


def runs(U, n_pending=0):
    rng = np.random.default_rng(len(U))
    return SimpleNamespace(
        inputs=INPUTS, U=U[n_pending:], pending=U[:n_pending], rng=rng
    )


def steps(pf, n_runs=(10, 20, 30), fitted=None):
    history = [
        {"pf": p, "beta": stats.norm.isf(p), "n_runs": n}
        for p, n in zip(pf, n_runs, strict=False)
    ]
    return SimpleNamespace(
        history=history, estimator=SimpleNamespace(estimators_=[fitted])
    )


@pytest.mark.parametrize("part", GROWING)
@pytest.mark.parametrize(
    ("sizes", "have", "n", "total"),
    [(None, 12, 1, 24), (20, 20, 1, 40), (20, 27, 1, 40), (20, 27, 14, 60)]
    + [([30, 50, 100], *case) for case in [(30, 1, 50), (100, 1, 150), (170, 1, 200)]],
)
def test_a_block_fills_up_to_the_next_size(part, sizes, have, n, total):
    X = part(sizes).select(runs(np.zeros((have, 2)), n_pending=3), n)
    assert X.shape == (total - have, 2)


@pytest.mark.parametrize("part", GROWING)
def test_points_follow_the_spread(part):
    X = part(2000, spread=2.0).select(runs(np.zeros((2, 2))), 1)
    assert stats.kstest(X.ravel(), stats.norm(scale=2).cdf).pvalue > 1e-3


def test_a_doubled_hypercube_is_still_latin():
    U = LatinHypercube(10, spread=1.5, random_state=0).generate(INPUTS)
    for size in (20, 40, 80):
        U = np.vstack([U, GrowingLatinHypercube(spread=1.5).select(runs(U, 4), 1)])
        slices = np.floor(stats.norm.cdf(U / 1.5) * size + 1e-9)
        assert (np.arange(size) == np.sort(slices, axis=0).T).all()


@pytest.mark.parametrize("sizes", [[], [50, 30], [0, 5], [1.5, 3.0], [[1, 2]]])
@pytest.mark.parametrize(
    ("slot", "part"), [("acquisition", GrowingSample), ("stopping", StableBeta)]
)
def test_bad_sizes_are_refused_before_any_run(slot, part, sizes):
    with pytest.raises(ValueError, match="sizes must be positive integers"):
        ActiveReliability(inputs=INPUTS, **{slot: part(sizes=sizes)}).ask()


def test_stable_beta():
    close, far = stats.norm.sf([3, 3.08]), stats.norm.sf([3, 3.1])
    assert StableBeta().check(steps(close))
    assert StableBeta().check(steps(1 - close))
    for pf in (far, close[:1], [0, 0]):
        assert StableBeta().check(steps(pf)) is None
    unfit = SimpleNamespace(meets_min_weight_=False)
    assert StableBeta().check(steps(close, fitted=unfit)) is None


def test_steps_between_sizes_are_passed_over():
    rule = StableBeta(sizes=10)
    assert rule.check(steps([0.1, 0.01, 0.01], (10, 19, 20))) is None
    assert rule.check(steps([0.01, 0.1, 0.01], (10, 19, 20)))
    assert rule.check(steps([0.01, 0.01, 0.01], (10, 20, 21))) is None


def test_three_step_rule():
    assert "0.01006" in ThreeStepPf().check(steps([0.009, 0.01, 0.01118]))
    for pf in ([0.009, 0.01, 0.01122], [0.01, 0.01], [0, 0.01, 0.02]):
        assert ThreeStepPf().check(steps(pf)) is None


@pytest.mark.parametrize(
    ("part", "rule", "sizes"),
    [
        (GrowingSample(10), StableBeta(), [10, 20]),
        (GrowingLatinHypercube(), ThreeStepPf(0.05), [10, 20, 40]),
    ],
)
def test_with_the_default_surrogate(part, rule, sizes):
    solver = ActiveReliability(
        limit_state=lambda X: 3 - X.sum(axis=1),
        inputs=INPUTS,
        acquisition=part,
        stopping=rule,
        random_state=0,
    ).fit()
    assert [step["n_runs"] for step in solver.history_] == sizes
    assert solver.beta_ == pytest.approx(3 / np.sqrt(2), rel=0.01)
