"""A quick part of the benchmarks, as a guard on coverage and calls."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom, gmean

from sklearn_relia import ActiveReliability, SurrogateReliability
from sklearn_relia.datasets import load_problem
from sklearn_relia.methods import ImportanceSampling, MonteCarlo

HARD = runpy.run_path(Path(__file__).parents[2] / "examples/benchmarks/_hard.py")


PAPERS = (
    "cantilever_beam column_buckling cubic_rare oscillator portal_frame rc_beam "
    "roof_truss sine_multimodal three_span_beam"
)
AWKWARD = (
    "separate_regions parallel_kink snap_through steep_and_narrow island resonance "
    "pole very_rare rounded_output"
)


def solve(problem, seed):
    solver = ActiveReliability(
        limit_state=problem.limit_state, inputs=problem.inputs, random_state=seed
    ).fit()
    assert solver.converged_
    assert solver.pf_ == pytest.approx(problem.pf, rel=0.1)
    low, high = solver.pf_interval_
    return low <= problem.pf <= high, solver.n_calls_


def test_coverage_and_calls():
    papers = [solve(load_problem(n), seed) for n in PAPERS.split() for seed in range(7)]
    hard = [solve(HARD["draw"](n, k), k) for n in AWKWARD.split() for k in range(3)]
    covers, calls = np.transpose(papers + hard)
    least = 79
    # A true coverage of 80 % would fail here, and one of 94 % would pass.
    assert binom.sf(least - 1, len(covers), 0.8) < 0.05
    assert binom.sf(least - 1, len(covers), 0.94) > 0.99
    assert covers.sum() >= least
    assert gmean(calls[: len(papers)]) <= 25
    assert gmean(calls[len(papers) :]) <= 35


@pytest.mark.parametrize("name", HARD["FAMILIES"])
def test_the_exact_probabilities_agree_with_sampling(name):
    problem = HARD["draw"](name, 0)
    method = ImportanceSampling(target_cov=0.015, random_state=0)
    if problem.pf > 2e-3:
        method = MonteCarlo(target_cov=0.03, random_state=0)
    result = method.estimate(problem.limit_state, problem.inputs)
    assert result.pf == pytest.approx(problem.pf, rel=4 * result.coef_of_variation)


def test_given_runs_that_show_no_slope_towards_failure_give_an_honest_bound():
    inputs = HARD["standard"](2)
    X = inputs.sample(12, random_state=0)
    with pytest.warns(UserWarning, match="only a bound"):
        solver = SurrogateReliability(inputs=inputs, random_state=0).fit(
            X, 1 + np.square(X).sum(axis=1)
        )
    assert solver.pf_interval_ == pytest.approx((0, 1 - 0.025 ** (1 / 12)))
    assert not solver.estimate_.converged
