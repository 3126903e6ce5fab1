"""Measure a model with checks, beside the same problem as one g.

"stays" is the number of runs from which the interval is, and stays, within 20 % of the
true Pf; it is the cap if that never happens. A moved limit is 5 % stricter, and its
study goes on from the journal of the first. The papers and the simulations have no
checks of their own, so each returns g as its output: there is nothing to gain on them.
"""

import functools
import inspect
import sys
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean

import _harness as harness
import numpy as np
from _harness import column, grouped, share
from _programs import PROGRAMS, as_one_g

from sklearn_relia import ActiveReliability, surrogates
from sklearn_relia.datasets import list_problems, load_problem
from sklearn_relia.runs import Journal

TUNED = [
    "storey_frame",
    "lateral_pile",
    "column_in_fire",
    "chloride_front",
    "ship_roll",
]
SUITES = {
    "tuned": TUNED,
    "unseen": [*sorted({*list_problems(structures=True)} - {*TUNED}), *PROGRAMS],
    "papers": list_problems(),
    "simulations": list_problems(simulations=True),
}
REGRESSORS = {
    "chaos": lambda: surrogates.PolynomialChaosRegressor(),
    "network": lambda: surrogates.FeedForwardRegressor(),
}


def moved(check):
    """Return a check whose limit lies 5 % further towards failure."""
    limit = inspect.signature(check).parameters["limit"].default
    # Where a ratio must exceed its limit, a stricter one is higher.
    higher = check.__name__ in ("_reserve", "_buckling")
    return functools.partial(check, limit=limit * (1.05 if higher else 0.95))


def measure(name, variant, seed, max_calls):
    problem = PROGRAMS.get(name) or load_problem(name)
    solver = ActiveReliability(
        inputs=problem.inputs, max_calls=max_calls, verbose=False, random_state=seed
    )
    if variant == "one_g":
        g, calls = harness.counted(
            as_one_g(problem) if problem.model else problem.limit_state
        )
        solver.set_params(
            limit_state=g, system=None if problem.model else problem.system
        )
    elif problem.model is None:
        g, calls = harness.counted(problem.limit_state)
        solver.set_params(model=g, checks=lambda y: y, system=problem.system)
    else:
        model, calls = harness.counted(problem.model)
        solver.set_params(
            model=model, quantities=problem.quantities, checks=problem.checks
        )
    if variant in REGRESSORS:
        several = "joint" if variant == "network" else "separate"
        solver.set_params(
            estimator=REGRESSORS[variant](), multioutput=several, batch_size=10
        )
    with tempfile.TemporaryDirectory() as folder:
        if variant == "checks" and problem.model:
            solver.set_params(journal=Journal(Path(folder, "runs.jsonl"), name))
        start = time.process_time()
        solver.fit()
        run = harness.accuracy(solver.pf_, solver.pf_interval_, problem.pf) | {
            "converged": solver.converged_,
            "calls": calls(solver.n_calls_),
            "seconds": time.process_time() - start,
            "megabytes": harness.peak_megabytes(),
        }
        run["stays"] = max_calls
        for step in reversed(solver.history_):
            if np.abs(np.divide(step["pf_interval"], problem.pf) - 1).max() > 0.2:
                break
            run["stays"] = step["n_runs"]
        if solver.journal and solver.converged_:
            checks = {key: moved(check) for key, check in problem.checks.items()}
            solver.set_params(checks=checks, max_calls=run["calls"] + max_calls).fit()
            run["new_calls"] = calls() - run["calls"]
    return run


def line(case, variant, runs):
    done = [run for run in runs if "raised" not in run]
    if not done:
        return [case, variant, len(runs), *[None] * 9]
    again = [run["new_calls"] for run in done if "new_calls" in run]
    return [
        *(case, variant, len(runs)),
        *(100 * share(runs, lambda run, k=k: run[k]) for k in ("covers", "converged")),
        *(geometric_mean(column(done, key)) for key in ("stays", "calls")),
        *(1 + np.median(column(done, key)) for key in ("low", "high")),
        np.median(again) if again else None,
        geometric_mean(run["seconds"] / run["calls"] for run in done),
        max(column(done, "megabytes")),
    ]


def report(runs):
    columns = {"problem": "", "as": "", "runs": "", "covers": ".0f", "converged": ".0f"}
    columns |= {"stays": ".0f", "calls": ".1f", "low": ".2f", "high": ".2f"}
    columns |= {"moved limit": ".0f", "CPU s a call": ".2f", "peak MB": ".0f"}
    for suite, names in SUITES.items():
        own = [run for run in runs if run["case"] in names]
        lines = [
            line(case, *group)
            for case, each in [*grouped(own, "case").items(), (f"**{suite}**", own)]
            for group in grouped(each, "variant").items()
        ]
        harness.print_table(suite, columns, lines)
    misses = [run for run in runs if "raised" not in run and not run["covers"]]
    formats = dict.fromkeys(["error", "low", "high"], "+.1%")
    harness.print_rows("Intervals that miss", misses, **formats, converged="", calls="")


if __name__ == "__main__":
    parser = harness.arguments(__doc__, seeds=5)
    parser.add_argument("--max-calls", type=harness.positive_integer, default=250)
    options = parser.parse_args()
    names = [name for suite in SUITES.values() for name in suite]
    pairs = [(name, variant) for name in names for variant in ("checks", "one_g")]
    extra = [("storey_frame", variant) for variant in REGRESSORS]
    tasks = harness.choose(options, pairs, extra, SUITES)
    sys.exit(harness.run("checks", options, tasks, measure, report))
