"""Run each paper's own comparison, and set the paper's figures beside ours.

A system is one g, the least of its modes, as in the papers; only Kroetz's surrogates
see the modes. bucher_bourgund, which no paper measured, runs only when it is named.
"""

import math
import sys
import time
from statistics import geometric_mean, mean, median

import _harness as harness
import numpy as np
from _harness import column, grouped
from _no_interval import NoInterval
from _published import KROETZ, PUBLISHED

from sklearn_relia import methods, recipes, surrogates
from sklearn_relia.datasets import load_problem
from sklearn_relia.metrics import relative_beta_error

STAND_INS = {"cft_braced_frame", "rc_frame_11_storey", "torsion_bar"}
APPROXIMATIONS = ("FORM", "SORM")
# Kroetz gives every surrogate the same plain Latin hypercubes. His text names no sizes.
# The recipe's are twice as wide.
DESIGNS = {"100": (100, 2.0), "400": (400, 2.0), "400_plain": (400, 1.0)}
RIVALS = ("joint_network", "separate_networks", "kriging", "chaos")
FIXED_DESIGNS = {
    f"{rival}_{name}": (rival, *DESIGNS[name]) for rival in RIVALS for name in DESIGNS
}
SUITES = {"kroetz": list(FIXED_DESIGNS)}
ERRORS = {"median error": ".2%", "paper's error": ".2%"}
LEGEND = """\
Errors are in beta: ours against the verified Pf, a paper's against its own reference.
A method's error is the median of its problems' medians. A stand-in is not the paper's
structure, and is left out of the summary."""


def kroetz_parts(variant, inputs):
    rival, n, spread = FIXED_DESIGNS[variant]
    parts = {"design__n_samples": n, "design__spread": spread, "max_calls": n}
    if rival != "joint_network":
        parts["multioutput"] = "separate"
    if rival == "kriging":
        parts["estimator"] = surrogates.KrigingRegressor(trend="linear")
    if rival == "chaos":
        parts["estimator"] = surrogates.PolynomialChaosRegressor(
            marginals=inputs, degree=3, truncation=1.0, solver="least_squares"
        )
    return parts


def elm_mcs_parts(name):
    n_runs = PUBLISHED["elm_mcs"][name][2]
    # Its million or ten million crude samples would only add time and noise.
    return {
        "estimator": surrogates.ScreenedELMRegressor(
            n_neurons=500, screening=None, ridge=0
        ),
        "method": methods.ImportanceSampling(target_cov=0.01),
        "design__n_samples": n_runs,
        "max_calls": n_runs,
    }


def measure(name, variant, seed, intervals):
    problem = load_problem(name)
    modes, calls = harness.counted(problem.limit_state)
    inputs, start = problem.inputs, time.process_time()

    def least(X):
        return np.min(modes(*X.T), axis=1)

    if variant in APPROXIMATIONS:
        estimate = getattr(methods, variant)().estimate(modes, inputs)
        return {"reference": problem.pf, "pf": estimate.pf, "calls": calls()}
    recipe, parts = variant, {"random_state": seed, "verbose": False}
    if variant in FIXED_DESIGNS:
        recipe, parts = "multi_output_network", parts | kroetz_parts(variant, inputs)
    if variant == "elm_mcs":
        recipe, parts = "acelm_pmc", parts | elm_mcs_parts(name)
    if recipe in KROETZ:
        parts["system"] = problem.system
    # bucher_bourgund asks the posterior where its first surface has no design point.
    if not intervals and recipe != "bucher_bourgund":
        parts["posterior"] = NoInterval()
    g = least if problem.system and recipe not in KROETZ else modes
    solver = getattr(recipes, recipe)(g, inputs, **parts).fit()
    run = harness.accuracy(solver.pf_, solver.pf_interval_, problem.pf)
    if not intervals:
        run = {key: run[key] for key in ("reference", "pf", "error")}
    return run | {
        "stop_reason": solver.stop_reason_,
        "calls": calls(solver.n_calls_),
        "capped": solver.findings_["stop"][0].kind == "max_calls",
        "seconds": time.process_time() - start,
    }


def error_of(run):
    """Return the error in beta; a run without an answer is as wrong as can be."""
    if "raised" in run or math.isnan(run["pf"]):
        return math.inf
    return relative_beta_error(run["reference"], run["pf"])


def covered(runs):
    judged = [run["covers"] for run in runs if "covers" in run]
    return f"{sum(judged)}/{len(judged)}" if judged else None


def print_method(method, runs):
    """Print one method's table, and return its line of the summary."""
    lines, errors, paper_errors, ratios, comparable = [], [], [], [], []
    for name, own in grouped(runs, "case").items():
        published = PUBLISHED.get(method, {}).get(name, (None, None, None))
        reference, paper_pf, paper_calls = published
        error = median(map(error_of, own))
        calls = mean(spent) if (spent := column(own, "calls")) else None
        seconds = [run["seconds"] for run in own if "seconds" in run]
        paper_error = paper_pf and relative_beta_error(reference, paper_pf)
        cells = [name + " (stand-in)" * (name in STAND_INS), error, paper_error]
        capped = sum(run.get("capped", False) for run in own)
        cells += [max(map(error_of, own)), calls, capped, paper_calls]
        lines.append([*cells, mean(seconds) if seconds else None, covered(own)])
        if name not in STAND_INS:
            errors.append(error)
            comparable += own
            if paper_error is not None:
                paper_errors.append(paper_error)
            if calls and paper_calls:
                ratios.append(calls / paper_calls)
    columns = {"problem": "", **ERRORS, "worst error": ".2%", "mean calls": ".0f"}
    columns |= {
        "ended by max_calls": "",
        "paper's calls": ".0f",
        "CPU s": ".1f",
        "covers": "",
    }
    harness.print_table(method, columns, lines)
    return [
        method,
        len(errors),
        *(median(values) if values else None for values in (errors, paper_errors)),
        geometric_mean(ratios) if ratios else None,
        covered(comparable),
    ]


def print_fixed_designs(runs):
    lines = [
        [name, *FIXED_DESIGNS[variant], mean(np.abs(e)), mean(column(own, "seconds"))]
        for name, here in grouped(runs, "case").items()
        for variant, own in grouped(here, "variant").items()
        if (e := column(own, "error"))
    ]
    columns = dict.fromkeys(["problem", "surrogate", "runs", "spread"], "")
    columns |= {"mean error in Pf": ".1%", "CPU s": ".1f"}
    harness.print_table("Kroetz's surrogates", columns, lines)


def report(runs):
    print(f"\n{LEGEND}")
    print_fixed_designs([run for run in runs if run["variant"] in FIXED_DESIGNS])
    others = [run for run in runs if run["variant"] not in FIXED_DESIGNS]
    lines = [print_method(*group) for group in grouped(others, "variant").items()]
    columns = {"method": "", "problems": "", **ERRORS}
    columns |= {"calls / paper's, geometric mean": ".2f", "covers": ""}
    harness.print_table("Summary", columns, lines)


if __name__ == "__main__":
    parser = harness.arguments(__doc__, seeds=10)
    parser.add_argument(
        "--intervals",
        action="store_true",
        help="also fit the solver's posterior, and count the intervals that hold",
    )
    options = parser.parse_args()
    pairs = [(name, method) for method, names in PUBLISHED.items() for name in names]
    systems = KROETZ["multi_output_network"]
    pairs += [(name, variant) for variant in FIXED_DESIGNS for name in systems]
    extra = [(name, "bucher_bourgund") for name in PUBLISHED["ann_monte_carlo"]]
    tasks = harness.choose(options, pairs, extra, SUITES)
    sys.exit(harness.run("papers", options, tasks, measure, report))
