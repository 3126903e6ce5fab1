"""Measure models with scatter of their own, whose beta is 3.

`declared` has `stochastic=True` and no target. `target` and `undeclared` have a target
0.3 above the true beta, so that "met" is wrong. `cloud` and `stripes` are a fragility
curve from given runs.
"""

import sys
import time
from statistics import mean, median

import _harness as harness
import _scatter
import numpy as np
from _harness import grouped

from sklearn_relia import ActiveReliability, InputModel, ReliabilityCurve
from sklearn_relia.inputs import lognormal

SUITES = {"tuned": list(_scatter.TUNED), "unseen": list(_scatter.UNSEEN)}
VARIANTS, LEVELS = (
    ("declared", "target", "undeclared"),
    np.array([0.2, 0.35, 0.55, 0.8]),
)


def measure(name, variant, seed, max_calls, batch_size):
    if name == "fragility":
        return fragility(variant, seed, max_calls)
    problem = _scatter.load(name)
    g, calls = harness.counted(problem.limit_state)
    rng, start = np.random.default_rng(seed), time.process_time()
    declared = variant != "undeclared"
    solver = ActiveReliability(
        limit_state=g if declared else lambda X: g(X, rng.integers(2**31, size=len(X))),
        inputs=problem.inputs,
        stochastic=declared,
        target_beta=None if variant == "declared" else problem.beta + 0.3,
        max_calls=max_calls,
        batch_size=batch_size,
        verbose=False,
        random_state=seed,
    ).fit()
    steps = np.array([step["beta_interval"] for step in solver.history_]) - problem.beta
    low, high = np.subtract(solver.beta_interval_, problem.beta)
    kinds = {f.kind for found in solver.findings_.values() for f in found}
    return {
        "error": solver.beta_ - problem.beta,
        "low": low,
        "high": high,
        "steps": np.mean((steps[:, 0] <= 0) & (steps[:, 1] >= 0)),
        "met": "met" in kinds,
        "named": "undeclared_scatter" in kinds,
        "calls": calls(solver.n_calls_),
        "seconds": time.process_time() - start,
    }


def fragility(variant, seed, n):
    """The drift grows as a power of the intensity, with a lognormal scatter."""
    rng, stiffness = np.random.default_rng(seed), lognormal(mean=1, std=0.1)
    cloud, stripes = np.exp(rng.uniform(-2.5, 0.2, n)), np.resize(LEVELS, n)
    X = np.column_stack(
        [cloud if variant == "cloud" else stripes, stiffness.rvs(n, rng)]
    )
    drift = (X[:, 0] / 0.55) ** 1.2 / X[:, 1] * rng.lognormal(0, 0.4, n)
    curve = ReliabilityCurve(
        inputs=InputModel({"pga": 0.5, "stiffness": stiffness}),
        checks=lambda y: 1 - y,
        parameter="pga",
        values=LEVELS,
        stochastic=True,
        random_state=seed,
    ).fit(X, drift)
    variance = np.log1p(0.01)
    exact = 0.55 * np.exp(-variance / 2.4), np.sqrt(0.16 + variance) / 1.2
    beta = np.log(exact[0] / LEVELS) / exact[1]
    low, high = curve.beta_interval_.T
    found = {"values": np.mean((low <= beta) & (beta <= high))}
    intervals = curve.lognormal_fit(return_interval=True)[1].items()
    for (name, (low, high)), value in zip(intervals, exact, strict=True):
        found |= {name: low <= value <= high, f"{name} +-": (high - low) / 2 / value}
    return found


def line(label, runs):
    tests = [
        lambda run: run["low"] <= 0 <= run["high"],
        lambda run: run["low"] > 0,
        lambda run: run["met"],
        lambda run: run["named"],
    ]
    shares = [100 * harness.share(runs, test) for test in tests]
    width = median((run["high"] - run["low"]) / 2 for run in runs)
    means = [mean(run[key] for run in runs) for key in ("steps", "calls", "seconds")]
    error = median(run["error"] for run in runs)
    return [label, len(runs), *shares, error, width, 100 * means[0], *means[1:]]


def report(runs):
    runs = grouped([run for run in runs if "raised" not in run], "variant")
    columns = {"family": "", "studies": ""}
    columns |= dict.fromkeys(["covers", "Pf too low", "met", "named"], ".1f")
    columns |= {"error": "+.2f", "half-width": ".2f", "steps that cover": ".1f"}
    for variant in filter(runs.get, VARIANTS):
        groups = grouped(runs[variant], "case")
        for suite, names in SUITES.items():
            groups[f"**{suite}**"] = [r for r in runs[variant] if r["case"] in names]
        lines = [line(*group) for group in groups.items() if group[1]]
        harness.print_table(variant, columns | {"calls": ".0f", "CPU s": ".1f"}, lines)
    keys = ["values", "median", "median +-", "dispersion", "dispersion +-"]
    lines = [
        [kind, len(runs[kind]), *(np.mean([r[k] for r in runs[kind]]) for k in keys)]
        for kind in filter(runs.get, ["cloud", "stripes"])
    ]
    columns = {"runs": "", "studies": ""} | dict.fromkeys(keys, ".0%")
    harness.print_table("Intervals that hold, and their half-widths", columns, lines)


if __name__ == "__main__":
    parser = harness.arguments(__doc__, seeds=20)
    parser.add_argument("--max-calls", type=harness.positive_integer, default=150)
    parser.add_argument("--batch-size", type=harness.positive_integer, default=5)
    options = parser.parse_args()
    pairs = [(name, variant) for name in _scatter.FAMILIES for variant in VARIANTS]
    pairs += [("fragility", "cloud"), ("fragility", "stripes")]
    tasks = harness.choose(options, pairs, suites=SUITES)
    sys.exit(harness.run("scatter", options, tasks, measure, report))
