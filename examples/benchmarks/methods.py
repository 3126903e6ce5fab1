"""Measure the samplers: coverage, time against OpenTURNS, and memory.

Samplers run at their default settings, with seeds from 0 up. Times are CPU times on
one thread. The output is Markdown. The exit status is 1 if a run raised an error.
"""

import argparse
import importlib.util
import multiprocessing
import os
import statistics
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from _harness import counted, in_fresh_processes, peak_megabytes, positive_integer
from scipy.special import ndtri

from sklearn_relia import methods
from sklearn_relia.datasets import load_problem
from sklearn_relia.inputs import InputModel, gumbel, lognormal, normal

SAMPLERS = {
    "monte_carlo": ("MonteCarlo", {}),
    "subset": ("SubsetSimulation", {}),
    "importance": ("ImportanceSampling", {}),
    "importance_design_points": ("ImportanceSampling", {"proposal": "design_points"}),
    "importance_cross_entropy": ("ImportanceSampling", {"proposal": "cross_entropy"}),
    "directional": ("DirectionalSimulation", {}),
    "directional_design_points": (
        "DirectionalSimulation",
        {"proposal": "design_points"},
    ),
    "population": ("PopulationMonteCarlo", {}),
    "kernel_density": ("KernelDensityTail", {}),
    "weighted_average": ("WeightedAverageSimulation", {}),
}
PROBLEMS = ["convex_quadratic", "oscillator", "four_branch", "plastic_frame"]
RARE_PROBLEMS = ["truss_23_bar", "linear_1e-9"]
PARTS = ["coverage", "time", "memory"]

# Each race has one design point, so that FORM gives OpenTURNS a good proposal.
RACES = {
    "convex_quadratic": (
        lambda X: 2.5 + 0.1 * (X[:, 0] - X[:, 1]) ** 2 - (X[:, 0] + X[:, 1]) / 2**0.5,
        [(normal, 0, 1)] * 2,
    ),
    "lognormal - Gumbel": (
        lambda X: X[:, 0] - X[:, 1],
        [(lognormal, 200, 20), (gumbel, 100, 15)],
    ),
    "linear, 10 inputs": (lambda X: 3 - X.sum(axis=1) / 10**0.5, [(normal, 0, 1)] * 10),
}
# The coefficients of variation to reach. None: equal samples in each level.
TARGETS = {
    "monte_carlo": [0.04],
    "subset": [None],
    "importance": [0.01, 0.003],
    "importance_design_points": [0.01, 0.003],
}
BLOCK, REPEATS = 10_000, 3


def make(sampler, **params):
    """Build a sampler from its name on the command line."""
    name, variant = SAMPLERS[sampler]
    return getattr(methods, name)(**variant, **params)


def load(name):
    """Return a problem's limit state, inputs, system and reference Pf."""
    if name == "linear_1e-9":
        beta, inputs = -ndtri(1e-9), InputModel([normal(mean=0, std=1)] * 10)
        return lambda X: beta - X.sum(axis=1) / 10**0.5, inputs, None, 1e-9
    problem = load_problem(name)
    return problem.limit_state, problem.inputs, problem.system, problem.pf


def cover(sampler, problem, seeds):
    """Run one sampler on one problem with every seed."""
    warnings.simplefilter("ignore")  # the table counts the unconverged runs
    function, inputs, system, pf = load(problem)
    start, rows = time.process_time(), []
    for seed in range(seeds):
        limit_state, batches = counted(function)
        result = make(sampler, random_state=seed).estimate(limit_state, inputs, system)
        if result.n_calls != sum(batches):
            raise RuntimeError(f"{sum(batches)} calls, but n_calls={result.n_calls}")
        low, high = result.interval or (np.nan, np.nan)
        covers = low <= pf <= high and not np.isnan(result.pf)
        rows.append((covers, result.converged, result.pf / pf - 1, result.n_calls))
    return np.array(rows), (time.process_time() - start) / seeds


def race(sampler, case, target):
    """Return the median seconds and cov of our sampler, and those of OpenTURNS."""
    function, marginals = RACES[case]
    inputs = InputModel([law(mean=mean, std=std) for law, mean, std in marginals])

    def ours(seed):
        method = make(sampler, target_cov=target, random_state=seed)
        return method.estimate(function, inputs).coef_of_variation

    medians = []
    for run in ours, rival(sampler, function, marginals, target):
        rows = []
        for seed in range(REPEATS):
            start = time.process_time()
            cov = run(seed)
            rows.append((time.process_time() - start, cov))
        medians.append(np.median(rows, axis=0))
    return medians


def rival(sampler, function, marginals, target):
    """Set OpenTURNS up with a vectorised g, large blocks and no stored history."""
    import openturns as ot

    ot.TBB.Disable()
    laws = {
        normal: ot.Normal,
        lognormal: lambda *moments: ot.LogNormalMuSigma(*moments).getDistribution(),
        gumbel: lambda *moments: ot.GumbelMuSigma(*moments).getDistribution(),
    }
    d = len(marginals)
    joint = ot.JointDistribution([laws[law](mean, sd) for law, mean, sd in marginals])
    if all(marginal == (normal, 0, 1) for marginal in marginals):
        joint = ot.Normal(d)
    g = ot.PythonFunction(d, 1, func_sample=lambda X: function(np.asarray(X))[:, None])
    output = ot.CompositeRandomVector(g, ot.RandomVector(joint))
    event = ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0)

    def run(seed):
        ot.RandomGenerator.SetSeed(seed)
        if sampler == "subset":
            algorithm = ot.SubsetSampling(event)
            algorithm.setConditionalProbability(0.1)
        elif sampler == "monte_carlo":
            experiment = ot.MonteCarloExperiment()
            algorithm = ot.ProbabilitySimulationAlgorithm(event, experiment)
        else:
            solver = ot.AbdoRackwitz()
            solver.setStartingPoint(joint.getMean())
            form = ot.FORM(solver, event)
            form.run()
            center = form.getResult().getStandardSpaceDesignPoint()
            experiment = ot.ImportanceSamplingExperiment(ot.Normal(center, [1.0] * d))
            algorithm = ot.ProbabilitySimulationAlgorithm(
                ot.StandardEvent(event), experiment
            )
        algorithm.setBlockSize(BLOCK)
        algorithm.setMaximumOuterSampling(10_000 if target else 1)
        if target:
            algorithm.setMaximumCoefficientOfVariation(target)
        algorithm.setConvergenceStrategy(ot.Null())
        algorithm.run()
        return algorithm.getResult().getCoefficientOfVariation()

    return run


def hundred_million():
    """Return the calls, seconds and peak megabytes of 1e8 Monte Carlo samples."""
    function, inputs, system, _ = load("convex_quadratic")
    start = time.process_time()
    method = make("monte_carlo", n_samples=10**8, random_state=0)
    result = method.estimate(function, inputs, system)
    return result.n_calls, time.process_time() - start, peak_megabytes()


def row(*cells):
    """Print a row of a table."""
    print("| " + " | ".join(cells) + " |", flush=True)


def table(title, *columns):
    """Print the head of a table."""
    print(f"\n## {title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def report_coverage(pool, samplers, problems, seeds):
    """Print the coverage tables, and return the number of errors."""
    futures = {
        (sampler, problem): pool.submit(cover, sampler, problem, seeds)
        for sampler in samplers
        for problem in problems
        or PROBLEMS + RARE_PROBLEMS * (sampler in ("subset", "importance"))
    }
    table(
        f"Coverage of the 95 % interval, {seeds} seeds",
        *("sampler", "problem", "covers", "converged", "bias", "scatter"),
        *("median calls", "ms a run"),
    )
    shares, n_errors = {}, 0
    for (sampler, problem), future in futures.items():
        if error := future.exception():
            row(sampler, problem, f"ERROR {error!r}", *[""] * 5)
            n_errors += 1
            continue
        rows, seconds = future.result()
        covers, converged, errors, calls = rows.T
        shares.setdefault(sampler, []).append(covers.mean())
        row(
            *(sampler, problem, f"{covers.mean():.1%}", f"{converged.mean():.1%}"),
            *(f"{np.nanmean(errors):+.1%}", f"{np.nanstd(errors):.1%}"),
            *(f"{np.median(calls):,.0f}", f"{1e3 * seconds:.0f}"),
        )
    table("Pooled coverage", "sampler", "pooled", "worst", "92-98 %, worst >= 88 %")
    for sampler, values in shares.items():
        pooled, worst = statistics.mean(values), min(values)
        met = 0.92 <= pooled <= 0.98 and worst >= 0.88
        row(sampler, f"{pooled:.1%}", f"{worst:.1%}", "yes" if met else "NO")
    return n_errors


def report_time(pool, samplers):
    """Print the races against OpenTURNS."""
    if importlib.util.find_spec("openturns") is None:
        print("\nNo times: they need `pip install openturns`.")
        return
    futures = {
        (sampler, case, target): pool.submit(race, sampler, case, target)
        for sampler in samplers
        for target in TARGETS.get(sampler, [])
        for case in RACES
    }
    table(
        f"Time against OpenTURNS, median of {REPEATS}",
        *("sampler", "g", "ms", "cov", "OpenTURNS ms", "OpenTURNS cov"),
        *("ratio at equal cov", "at most 0.5"),
    )
    for (sampler, case, _), future in futures.items():
        (ours, cov), (theirs, their_cov) = future.result()
        ratio = ours / theirs * (cov / their_cov) ** 2
        row(
            *(sampler, case, f"{1e3 * ours:.0f}", f"{cov:.2%}"),
            *(f"{1e3 * theirs:.0f}", f"{their_cov:.2%}", f"{ratio:.2f}"),
            "yes" if ratio <= 0.5 else "NO",
        )
    print("\nThe ratio is that of time x cov^2, with the cov that each tool reports.")


def report_memory():
    """Print the cost of 1e8 samples, measured in a fresh process."""
    (result,) = in_fresh_processes(hundred_million, [()], 1)
    if isinstance(result, BaseException):
        raise result
    calls, seconds, megabytes = result
    table("Memory of Monte Carlo", "samples", "seconds", "peak MB", "under 300 MB")
    met = "yes" if megabytes < 300 else "NO"
    row(f"{calls:,}", f"{seconds:.1f}", f"{megabytes:.0f}", met)


def main():
    """Run the parts that the command line asks for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=positive_integer, default=200)
    parser.add_argument("--jobs", type=positive_integer, default=1)
    parser.add_argument("--samplers", nargs="+", choices=SAMPLERS, default=[*SAMPLERS])
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument(
        "--problems",
        nargs="+",
        choices=PROBLEMS + RARE_PROBLEMS,
        help="for coverage; by default, only subset and importance run the last two",
    )
    args = parser.parse_args()
    for name in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS":
        os.environ[name] = "1"  # for the workers
    n_errors = 0
    with ProcessPoolExecutor(args.jobs, multiprocessing.get_context("spawn")) as pool:
        if "coverage" in args.parts:
            n_errors = report_coverage(pool, args.samplers, args.problems, args.seeds)
        if "time" in args.parts:
            report_time(pool, args.samplers)
    if "memory" in args.parts and "monte_carlo" in args.samplers:
        report_memory()
    return int(n_errors > 0)


if __name__ == "__main__":
    sys.exit(main())
