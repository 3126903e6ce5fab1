"""Time and memory on many runs, inputs, columns and outputs, and of 1e8 samples."""

import sys
import time
from inspect import signature

import _hard
import _harness as harness
import numpy as np
from _programs import PROGRAMS

from sklearn_relia import ActiveReliability, InputModel, SurrogateReliability
from sklearn_relia.datasets import load_problem
from sklearn_relia.inputs import gumbel, normal
from sklearn_relia.learning import IntervalWidth, LatinHypercube, RandomDesign
from sklearn_relia.methods import MonteCarlo

# Each variant's problem and number of runs.
SIZES = {
    "active_500": ("inputs_100", 500),
    "given_5000": ("frame_5_storey", 5000),
    "given_50000": ("frame_5_storey", 50_000),
    "monte_carlo": ("convex_quadratic", 10**8),
    "columns_5": ("unity_checks", 250),
    "columns_59": ("layered_slope", 250),
    "columns_1000": ("long_bar", 60),
    "outputs_given": ("slab", 100),
    "outputs_active": ("slab", 100),
}


def long_bar():
    """Return `weakest_section` with 15 inputs and 1,000 sections, which all matter."""
    order, load = np.arange(14)[:, None], gumbel(mean=48, coef_of_variation=0.12)
    terms = np.exp(-(order**2) / 50) * np.cos(order * np.linspace(0, np.pi, 1000))
    terms /= np.linalg.norm(terms, axis=0)

    def strengths(U):
        return 100 * np.exp(0.1 * U @ terms)

    # Given the strengths, the chance of failure is known; this leaves 0.5 % of error.
    blocks = np.random.default_rng(0).standard_normal((150, 2000, 14))
    pf = np.mean([load.sf(strengths(U).min(axis=1)) for U in blocks])
    inputs = InputModel([normal(mean=0, std=1)] * 14 + [load])
    return _hard.Draw(lambda X: strengths(X[:, :14]) - X[:, 14:], inputs, pf, "series")


def load(name, variant, seed):
    if name in _hard.FAMILIES:
        return _hard.draw(name, seed)
    if name == "long_bar":
        return long_bar()
    if name in PROGRAMS:
        return PROGRAMS[name]
    return load_problem(name, columns=variant.startswith("columns"))


def measure(name, variant, seed):
    problem = load(name, variant, seed)
    has_checks = variant.startswith("outputs")
    g, calls = harness.counted(problem.model if has_checks else problem.limit_state)
    n_runs, shared = SIZES[variant][1], {"inputs": problem.inputs, "random_state": seed}
    start = time.process_time()
    if variant == "monte_carlo":
        method = MonteCarlo(n_samples=n_runs, random_state=seed)
        estimate = method.estimate(g, problem.inputs, problem.system)
    elif variant == "active_500":
        # The last ten steps of a study that reaches n_runs: they are the largest.
        params = {"design": LatinHypercube(n_runs - 10), "tol": 0.01, "verbose": False}
        solver = ActiveReliability(limit_state=g, max_calls=n_runs, **params, **shared)
        estimate = solver.fit().estimate_
    elif has_checks:
        params = {
            "model": g,
            "quantities": problem.quantities,
            "checks": problem.checks,
        }
        if variant == "outputs_active":
            params |= {"max_calls": n_runs, "verbose": False}
            estimate = ActiveReliability(**params, **shared).fit().estimate_
        else:
            X = LatinHypercube(n_runs, random_state=seed).generate(problem.inputs)
            names = dict(zip(problem.inputs.names, X.T, strict=True))
            names["pressure"] = names["dead"] + names["live"]
            y = g(**{name: names[name] for name in signature(problem.model).parameters})
            estimate = SurrogateReliability(**params, **shared).fit(X, y).estimate_
    elif variant.startswith("columns"):
        params = {"system": problem.system, "max_calls": n_runs, "verbose": False}
        if variant == "columns_1000":
            # It goes on testing its claim until it has made all the runs.
            params["stopping"] = IntervalWidth(n_checks=n_runs)
        estimate = ActiveReliability(limit_state=g, **params, **shared).fit().estimate_
    else:
        X = RandomDesign(n_runs, spread=1, random_state=seed).generate(problem.inputs)
        y, start = g(*X.T), time.process_time()
        estimate = SurrogateReliability(**shared).fit(X, y).estimate_
    seconds = time.process_time() - start
    return harness.accuracy(estimate.pf, estimate.interval, problem.pf) | {
        "inputs": problem.inputs.dimension,
        "calls": calls(),
        "seconds": seconds,
        "seconds_a_call": seconds / calls(),
        "megabytes": harness.peak_megabytes(),
    }


def report(runs):
    formats = {"inputs": "", "calls": ",", "seconds": ".1f"}
    formats |= {"seconds_a_call": ".2g", "megabytes": ".0f"}
    formats |= dict.fromkeys(["error", "low", "high"], "+.1%")
    harness.print_rows("Size", runs, **formats)


if __name__ == "__main__":
    options = harness.arguments(__doc__).parse_args()
    tasks = harness.choose(options, [(name, key) for key, (name, _) in SIZES.items()])
    sys.exit(harness.run("scale", options, tasks, measure, report, fresh=True))
