"""Run this file as a script for the table in docs/benchmarks.md."""

import numpy as np
import pytest
from scipy.stats import norm
from sklearn.exceptions import NotFittedError

from sklearn_relia import ActiveReliability, InputModel
from sklearn_relia._assessment import (
    Scenario,
    SurrogateLimitState,
    held_out_widening,
)
from sklearn_relia._assessment.verification import _estimate
from sklearn_relia._assessment.verification._estimate import estimate_from
from sklearn_relia._assessment.verification._plan import (
    BAND,
    INSIDE,
    build_pool,
    draw_plan,
)
from sklearn_relia.exceptions import InputError, ReliabilityWarning
from sklearn_relia.inputs import normal
from sklearn_relia.runs import Journal, System
from sklearn_relia.surrogates import Observations

BETA = 3.5
P = norm.sf(BETA)
# The true g and its Pf, where the surrogate is BETA - u0.
TRUTHS = {
    "right": (lambda U: BETA - U[:, 0], P),
    "too safe": (lambda U: BETA - 0.2 - U[:, 0], norm.sf(BETA - 0.2)),
    "far too safe": (lambda U: BETA - 0.7 - U[:, 0], norm.sf(BETA - 0.7)),
    "too unsafe": (lambda U: BETA + 0.2 - U[:, 0], norm.sf(BETA + 0.2)),
    "tilted": (lambda U: BETA - np.cos(0.2) * U[:, 0] - np.sin(0.2) * U[:, 1], P),
    "misses a mode": (lambda U: BETA - U[:, :2].max(axis=1), 2 * P - P**2),
}
INPUTS = InputModel({"a": normal(mean=0, std=1), "b": normal(mean=0, std=1)})


def plans(
    dimension, n_calls, n_pools, n_each, surrogate=TRUTHS["right"][0], seed=0, std=0.007
):
    rng = np.random.default_rng(seed)

    def score(U):
        return surrogate(U) / std

    inputs = InputModel([normal(mean=0, std=1)] * dimension)
    pools = (build_pool(score, inputs, n_calls, rng) for _ in range(n_pools))
    return [draw_plan(pool, n_calls, rng) for pool in pools for _ in range(n_each)]


def outcomes(drawn, g, pf):
    """Return Pf and its interval over the truth, and whether an alarm was raised."""
    claim = 0.95 * P, 1.05 * P
    checks = [_estimate.tested(estimate_from(p, g(p.U)), claim) for p in drawn]
    ratios = np.array([(c.estimate.pf, *c.estimate.interval) for c in checks]) / pf
    return *ratios.T, np.array([bool(check.alarm) for check in checks])


@pytest.fixture(scope="module")
def drawn():
    return plans(2, 100, 4, 40)


@pytest.mark.parametrize("name", TRUTHS)
def test_unbiased_and_covering(drawn, name):
    pf, low, high, alarm = outcomes(drawn, *TRUTHS[name])
    # 1 % for the error of the four pools, which the plans share.
    assert abs(pf.mean() - 1) < 3 * pf.std() / np.sqrt(len(pf)) + 0.01
    assert np.mean((low <= 1) & (high >= 1)) >= 0.92
    if name == "right":
        assert not alarm.any()
        assert 0.1 < (high - low).min() <= (high - low).max() < 0.5
    elif name != "tilted":
        assert alarm.mean() > 0.8


@pytest.mark.parametrize(("shift", "std"), [(0.7, 0.5), (-0.3, 0.3), (0.3, 0.3)])
def test_a_posterior_that_knows_it_is_poor_gives_a_useful_interval(shift, std):
    drawn = plans(10, 150, 2, 40, lambda U: BETA + shift - U[:, 0], std=std)
    _, low, high, _ = outcomes(drawn, *TRUTHS["tilted"])
    assert np.mean((low <= 1) & (high >= 1)) >= 0.9
    assert np.median(low) > 1 / 3
    assert np.median(high) < 3


def test_hits_at_the_end_of_a_band_that_was_cut_short_widen_the_interval():
    (plan,) = plans(2, 150, 1, 1, std=0.6)
    assert plan.cut_short
    g = np.where(plan.zone == INSIDE, -1.0, 1.0)
    last = np.flatnonzero(plan.zone == BAND)[-2:]
    g[last] = -1.0
    estimate = estimate_from(plan, g).estimate
    assert estimate.interval[1] > estimate.pf + 10 * plan.mass[last].sum()


class Fixed:
    """A posterior that predicts 0, with a std of 1, whatever it is told."""

    noise_std_ = np.zeros(1)

    def update(self, runs):
        self.seen = runs.X
        return self

    def mean_and_std(self, points):
        assert not np.isin(points.X, self.seen).any()
        return np.zeros((len(points), 1)), np.ones((len(points), 1))


@pytest.mark.parametrize(("error", "widening"), [(0.2, 1.0), (3.0, 3.0)])
def test_the_std_is_widened_to_the_error_at_unseen_runs(error, widening):
    rng = np.random.default_rng(0)
    runs = Observations(
        INPUTS, rng.normal(size=(40, 2)), rng.choice([-error, error], 40)
    )
    blank = SurrogateLimitState(Fixed(), runs, System(None), Scenario(INPUTS))
    assert held_out_widening(blank, rng) == pytest.approx(widening, rel=1e-3)


def test_cells_without_a_run_leave_their_mass_in_their_zone(drawn):
    plan = drawn[0]
    fewer = plan.without(np.arange(100) % 3 == 0)
    assert len(fewer.U) == 66
    assert np.bincount(fewer.zone, fewer.mass) == pytest.approx(
        np.bincount(plan.zone, plan.mass)
    )


@pytest.mark.parametrize("n_calls", [10, 37, 1000])
@pytest.mark.parametrize("level", [-1.0, 1.0])
def test_a_flat_surrogate_gives_distinct_points_and_a_wide_interval(n_calls, level):
    (plan,) = plans(2, n_calls, 1, 1, lambda U: np.full(len(U), level))
    assert len(np.unique(plan.U, axis=0)) == n_calls
    low, high = estimate_from(plan, level * (BETA - plan.U[:, 0])).estimate.interval
    assert low <= (P if level > 0 else 1 - P) <= high


def test_failure_as_the_common_side():
    (plan,) = plans(2, 50, 1, 1, lambda U: U[:, 0] - BETA)
    low, high = estimate_from(plan, plan.U[:, 0] - BETA).estimate.interval
    assert 1 - 2 * P < low < 1 - P < high < 1 - P / 2


class Model:
    def __init__(self):
        self.n_calls, self.beta, self.dies_at, self.gaps = 0, 3.0, None, False

    def __call__(self, a, b):
        if self.n_calls == self.dies_at:
            raise KeyboardInterrupt
        self.n_calls += len(a)
        return np.where(self.gaps & (a < -3), np.nan, self.beta - a)


def study(model, **options):
    return ActiveReliability(
        limit_state=model, inputs=INPUTS, random_state=0, **options
    ).fit()


def test_runs_are_counted_kept_and_fresh_beyond_max_calls():
    model = Model()
    solver = study(model)
    before = model.n_calls
    solver.set_params(max_calls=before)
    first, second = solver.verify(20), solver.verify(11)
    assert (first.n_calls, second.n_calls) == (20, 11)
    assert model.n_calls == solver.n_calls_ == before + 31
    assert len(np.unique(solver.X_, axis=0)) == solver.history_[-1]["n_runs"]
    assert len(solver.y_) == solver.history_[-1]["n_runs"] == before + 31
    assert first.interval[0] < norm.sf(3) < first.interval[1]
    assert solver.verification_ is second
    assert "calls  11, of which the surrogate had 0" in solver.report()
    assert "Verification" not in solver.set_params(max_calls=99).fit().report()


def test_a_contradiction_warns_and_is_reported():
    model = Model()
    solver = study(model)
    model.beta = 2.5
    with pytest.warns(ReliabilityWarning, match="contradicts"):
        solver.verify(40)
    assert "ALARM" in solver.report()


def test_a_killed_verification_keeps_its_runs(tmp_path):
    model, journal = Model(), Journal(tmp_path / "runs.jsonl", model_id="m")
    solver = study(model, journal=journal)
    model.dies_at = n_runs = model.n_calls + 7
    with pytest.raises(KeyboardInterrupt):
        solver.verify(20)
    assert len(journal.read()[1]) == len(solver.y_) == n_runs
    resumed = study(Model(), journal=journal)
    assert resumed.n_calls_ < 13
    resumed.verify(20)
    assert len(np.unique(journal.read()[0], axis=0)) == n_runs + resumed.n_calls_


@pytest.mark.parametrize("on_error", ["skip", "failure"])
@pytest.mark.filterwarnings("ignore::sklearn_relia.exceptions.ReliabilityWarning")
def test_failed_runs_follow_on_error(on_error):
    model = Model()
    solver = study(model, on_error=on_error)
    model.gaps = True
    check = solver.verify(60)
    assert solver.failed_runs_
    assert check.interval[1] > 2 * norm.sf(3)
    assert ("no result" in check.message) == (on_error == "skip")


def test_bad_calls_are_refused():
    solver = ActiveReliability(limit_state=Model(), inputs=INPUTS)
    for n_calls in (9, 50.0, None):
        with pytest.raises(ValueError, match="n_calls"):
            solver.verify(n_calls)
    with pytest.raises(NotFittedError):
        solver.verify(50)
    with pytest.raises(InputError, match="limit_state"):
        solver.set_params(limit_state=None).verify(50)


if __name__ == "__main__":
    for dimension, n_calls in [(2, 50), (2, 200), (10, 50), (10, 200), (50, 200)]:
        sample = plans(dimension, n_calls, 10, 30, seed=1)
        for name, truth in TRUTHS.items():
            pf, low, high, alarm = outcomes(sample, *truth)
            holds = (low <= 1) & (high >= 1)
            print(
                f"| {name} | {dimension} | {n_calls} | {pf.mean():.2f} ± "
                f"{pf.std() / np.sqrt(len(pf)):.2f} | {np.median(low):.2f} to "
                f"{np.median(high):.2f} | {holds.mean():.0%} | {alarm.mean():.0%} | "
                f"{np.mean(~holds & ~alarm):.0%} |"
            )
