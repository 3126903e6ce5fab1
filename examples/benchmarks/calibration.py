"""Measure the default solver's coverage, error and calls, over seeds.

Seed k of a family of the harder suite is its draw k, solved with random_state=k.
"""

import argparse
import json
import time
import warnings
from pathlib import Path

import _hard
import numpy as np
from _harness import counted, positive_integer
from joblib import Parallel, delayed

from sklearn_relia import ActiveReliability, SurrogateReliability
from sklearn_relia.datasets import list_problems, load_problem
from sklearn_relia.learning import RandomDesign

SUITES = {"papers": list_problems(), "hard": list(_hard.FAMILIES)}


def solve(name, seed, given):
    problem = _hard.draw(name, seed) if name in _hard.FAMILIES else load_problem(name)
    g, batches = counted(problem.limit_state)
    shared = {"inputs": problem.inputs, "system": problem.system, "random_state": seed}
    warnings.simplefilter("ignore")  # the tables say what did not converge
    start = time.process_time()
    if given:
        n = given * (problem.inputs.dimension + 1)
        X = RandomDesign(n, spread=1, random_state=seed).generate(problem.inputs)
        y = g(X) if name in _hard.FAMILIES else g(*X.T)
        solver = SurrogateReliability(**shared).fit(X, y)
    else:
        solver = ActiveReliability(limit_state=g, verbose=False, **shared).fit()
    low, high = (end / problem.pf - 1 for end in solver.pf_interval_)
    return {
        **{"name": name, "seed": seed, "given": given, "low": low, "high": high},
        "error": solver.pf_ / problem.pf - 1,
        "converged": solver.estimate_.converged,
        "calls": sum(batches),
        "seconds": time.process_time() - start,
    }


def row(label, runs):
    column = {key: np.array([run[key] for run in runs]) for key in runs[0]}
    error, converged = np.abs(column["error"]), column["converged"]
    shares = [
        (column["low"] <= 0) & (column["high"] >= 0),
        error <= 0.05,
        error <= 0.1,
        converged & (error > 0.25),
        converged,
    ]
    cells = [label, len(runs), *(f"{100 * share.mean():.3g}" for share in shares)]
    cells.append(f"{100 * np.median(column['high'] - column['low']) / 2:.1f}")
    cells += [f"{np.exp(np.log(column[k]).mean()):.1f}" for k in ("calls", "seconds")]
    print("| " + " | ".join(map(str, cells)) + " |")


def report(runs):
    header = "problem|runs|covers|within 5 %|within 10 %|converged, 25 % off|converged"
    for suite, names in SUITES.items():
        if mine := [run for run in runs if run["name"] in names]:
            print(f"\n| {header.replace('|', ' | ')} | half-width | calls | CPU s |")
            print("|---" * 10 + "|")
            for name in names:
                if own := [run for run in mine if run["name"] == name]:
                    row(name, own)
            row(f"**{suite}**", mine)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="papers, hard, or single problems")
    parser.add_argument("--seeds", type=positive_integer, default=10)
    parser.add_argument("--first-seed", type=int, default=0, help="100 or more to tune")
    parser.add_argument("--jobs", type=positive_integer, default=1)
    parser.add_argument(
        "--given",
        type=positive_integer,
        help="measure SurrogateReliability, on this many times d + 1 random runs",
    )
    parser.add_argument("--results", type=Path, default=Path("build/calibration.jsonl"))
    parser.add_argument("--report", action="store_true", help="only print the results")
    options = parser.parse_args()
    names = [n for name in options.names or SUITES for n in SUITES.get(name, [name])]
    if unknown := set(names) - {*SUITES["papers"], *SUITES["hard"]}:
        parser.error(f"unknown {sorted(unknown)}")
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    wanted = [(name, seed, options.given) for seed in seeds for name in names]

    options.results.parent.mkdir(parents=True, exist_ok=True)
    with options.results.open("a+") as file:
        file.seek(0)
        runs = {(r["name"], r["seed"], r["given"]): r for r in map(json.loads, file)}
        tasks = [] if options.report else [task for task in wanted if task not in runs]
        parallel = Parallel(options.jobs, return_as="generator_unordered", batch_size=1)
        for run in parallel(delayed(solve)(*task) for task in tasks):
            runs[run["name"], run["seed"], run["given"]] = run
            print(json.dumps(run), file=file, flush=True)
    report([runs[task] for task in wanted if task in runs])


if __name__ == "__main__":
    main()
