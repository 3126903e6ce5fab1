"""Run each recipe on its own paper's problems, and compare with the paper's figures.

Each finished run is appended to the results file, and a later command goes on from
there: delete the file after a change to the code. Calls are counted outside the solver.
The exit status is 1 if a run raised an error, which is tried again next time, or if the
solver's own count of calls was wrong.
"""

import argparse
import json
import math
import multiprocessing
import os
import signal
import statistics
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

from _harness import counted, positive_integer
from sklearn.exceptions import ConvergenceWarning

from sklearn_relia import recipes
from sklearn_relia.datasets import load_problem
from sklearn_relia.metrics import relative_beta_error

# For each problem: the paper's reference Pf, its own method's Pf, and that one's calls.
PAPERS = {
    "sck": {
        "quartic_ridge": (2.8e-3, 3.315e-3, 200),
        "convex_quadratic": (4.1e-3, 3.512e-3, 80),
        "rc_beam": (1.101e-2, 1.268e-2, 120),
        "noisy_linear": (1.27e-2, 1.196e-2, 180),
        "oscillator": (3.108e-2, 3.103e-2, 300),
        "roof_truss": (9.491e-3, 1.513e-2, 240),
        "i_beam": (2.404e-3, 5.889e-3, 320),
        "three_span_beam": (1.23e-3, 2.641e-3, 90),
        "column_buckling": (4.096e-2, 3.058e-2, 150),
        "cft_braced_frame": (5.923e-2, 6.002e-2, 300),
    },
    "ann_monte_carlo": {
        "cantilever_beam": (9.64e-3, 9.499e-3, 500),
        "portal_frame": (2.343e-3, 2.279e-3, 100),
        "frame_12_storey": (7.648e-2, 7.364e-2, 250),
        "frame_5_storey": (2.525e-4, 2.48e-4, 5000),
        "rc_frame_11_storey": (3.305e-2, 3.291e-2, 750),
    },
    "acelm_pmc": {
        "sine_multimodal": (2.59e-3, 2.58e-3, 25.9),
        "cantilever_tube": (1.529e-4, 1.51e-4, 31),
        "truss_23_bar": (3.44e-5, 3.47e-5, 159),
        "torsion_bar": (2.62e-3, 2.58e-3, 18),
    },
    "multi_output_network": {
        "parallel_linear": (2.13e-4, None, None),
        "series_two_mode": (3.47e-3, None, None),
    },
    "mggp_metropolis": {
        "cubic_rare": (2.873e-5, 2.873e-5, 20),
        "series_two_mode_rare": (8.9e-5, 8.8e-5, 152),
        "four_branch": (4.416e-3, 4.416e-3, 57),
        "plastic_frame": (4.83e-3, 4.83e-3, 71),
        "truss_10_bar": (1.394e-1, None, None),
    },
}
# A baseline runs on the problems of the paper that discusses it.
BASELINES = {
    "ak_mcs": "acelm_pmc",
    "ak_is": "acelm_pmc",
    "bucher_bourgund": "ann_monte_carlo",
}
STAND_INS = {"cft_braced_frame", "rc_frame_11_storey", "torsion_bar"}
LEGEND = """\
Errors are in beta: ours against the verified Pf, a paper's against its own reference.
A recipe's error is the median of its problems' medians. A stand-in is not the paper's
structure, and is left out of the summary."""


def problems_of(recipe):
    return PAPERS[BASELINES.get(recipe, recipe)]


def solve(recipe, name, seed):
    problem = load_problem(name)
    limit_state, batches = counted(problem.limit_state)
    solver = getattr(recipes, recipe)(
        limit_state,
        problem.inputs,
        system=problem.system,
        random_state=seed,
        verbose=False,
    )
    with warnings.catch_warnings():
        # A paper's stopping rule often comes before the solver's tol; see "converged".
        warnings.simplefilter("ignore", ConvergenceWarning)
        start = time.perf_counter()
        solver.fit()
    return {
        "reference": problem.pf,
        "pf": float(solver.pf_),
        "interval": [float(end) for end in solver.pf_interval_],
        "converged": bool(solver.converged_),
        "stop_reason": solver.stop_reason_,
        "calls": sum(batches),
        "reported_calls": int(solver.n_calls_),
        "seconds": round(time.perf_counter() - start, 2),
    }


def read_results(path):
    """Return the latest record of each (recipe, problem, seed)."""
    results = {}
    for line in path.read_text().splitlines() if path.exists() else []:
        try:
            run = json.loads(line)
            results[run["recipe"], run["problem"], run["seed"]] = run
        except (ValueError, KeyError, TypeError):
            print(f"{path}: skipped the line {line[:40]!r}", file=sys.stderr)
    return results


def append_result(path, run):
    # A stop in mid-write leaves half a line, which must not swallow this one.
    torn = path.exists() and path.read_bytes()[-1:] not in (b"", b"\n")
    with path.open("a") as file:
        file.write("\n" * torn + json.dumps(run) + "\n")


def run_tasks(tasks, jobs, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    share = max(1, (os.cpu_count() or 1) // jobs)
    os.environ.setdefault("OMP_NUM_THREADS", str(share))
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # leave no worker behind
    pool = ProcessPoolExecutor(jobs, mp_context=multiprocessing.get_context("spawn"))
    try:
        futures = {pool.submit(solve, *task): task for task in tasks}
        for done, future in enumerate(as_completed(futures), 1):
            task, error = futures[future], future.exception()
            if isinstance(error, KeyboardInterrupt):
                raise error
            run = dict(zip(("recipe", "problem", "seed"), task, strict=True))
            run |= {"failed": repr(error)} if error else future.result()
            append_result(path, run)
            outcome = run.get("failed") or f"{run['calls']} calls, {run['seconds']} s"
            print(f"[{done}/{len(tasks)}]", *task, outcome, file=sys.stderr, flush=True)
    except KeyboardInterrupt:
        print("Stopped; the same command goes on from here.", file=sys.stderr)
    finally:
        for worker in multiprocessing.active_children():
            worker.terminate()
        pool.shutdown(cancel_futures=True)


def error_of(run):
    """Return the error in beta; a run without an answer is as wrong as can be."""
    if "failed" in run or math.isnan(run["pf"]):
        return math.inf
    return relative_beta_error(run["reference"], run["pf"])


def coverage(runs):
    hits = sum(
        "failed" not in run
        and run["interval"][0] <= run["reference"] <= run["interval"][1]
        for run in runs
    )
    return f"{hits}/{len(runs)}"


def cell(value, form):
    return "-" if value is None else format(value, form)


def print_table(title, header, rows):
    print(f"\n## {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(row), "|")


def print_recipe(recipe, runs):
    """Print one recipe's table, and return its row of the summary."""
    rows, errors, paper_errors, ratios, comparable = [], [], [], [], []
    for name, (reference, paper_pf, paper_calls) in problems_of(recipe).items():
        own = [run for run in runs if run["problem"] == name]
        if not own:
            continue
        if recipe in BASELINES:
            paper_pf = paper_calls = None
        finished = [run for run in own if "failed" not in run]
        error = statistics.median(map(error_of, own))
        calls = statistics.mean(run["calls"] for run in finished) if finished else None
        paper_error = paper_pf and relative_beta_error(reference, paper_pf)
        n_failed = len(own) - len(finished)
        rows.append(
            [
                name + " (stand-in)" * (name in STAND_INS),
                f"{len(own)}" + f" ({n_failed} raised)" * bool(n_failed),
                cell(error, ".2%"),
                cell(paper_error, ".2%"),
                cell(calls, ".0f"),
                cell(paper_calls, ".0f"),
                coverage(own),
                f"{sum(run['converged'] for run in finished)}/{len(own)}",
            ]
        )
        if name not in STAND_INS:
            errors.append(error)
            comparable += own
            if paper_error is not None:
                paper_errors.append(paper_error)
            if calls and paper_calls:
                ratios.append(calls / paper_calls)
    header = ["problem", "seeds", "median error", "paper's error", "mean calls"]
    print_table(recipe, [*header, "paper's calls", "covers", "converged"], rows)
    return [
        recipe,
        str(len(errors)),
        cell(statistics.median(errors) if errors else None, ".2%"),
        cell(statistics.median(paper_errors) if paper_errors else None, ".2%"),
        cell(statistics.geometric_mean(ratios) if ratios else None, ".2f"),
        coverage(comparable),
    ]


def print_report(runs):
    print(LEGEND)
    summary = [
        print_recipe(recipe, own)
        for recipe in (*PAPERS, *BASELINES)
        if (own := [run for run in runs if run["recipe"] == recipe])
    ]
    header = ["recipe", "problems", "median error", "paper's error"]
    print_table(
        "Summary", [*header, "calls / paper's, geometric mean", "covers"], summary
    )


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    known = [*PAPERS, *BASELINES]
    parser.add_argument(
        "recipes",
        nargs="*",
        help=f"any of {', '.join(known)} (default: the first five)",
    )
    parser.add_argument(
        "--problems", nargs="+", metavar="NAME", help="only these of their problems"
    )
    parser.add_argument(
        "--seeds",
        type=positive_integer,
        default=10,
        metavar="N",
        help="use the seeds 0 to N - 1 (default: 10)",
    )
    parser.add_argument(
        "--jobs",
        type=positive_integer,
        default=1,
        metavar="N",
        help="runs at a time (default: 1)",
    )
    parser.add_argument(
        "--results",
        type=Path,
        default=Path("build/papers.jsonl"),
        metavar="FILE",
        help="where finished runs are kept (default: %(default)s)",
    )
    parser.add_argument(
        "--report",
        action="store_true",
        help="print what the results file holds, and run nothing",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.recipes) - set(known):
        parser.error(f"no recipe {sorted(unknown)}; choose from {', '.join(known)}")
    default = known if arguments.report else PAPERS
    arguments.recipes = list(dict.fromkeys(arguments.recipes or default))
    names = {name for recipe in arguments.recipes for name in problems_of(recipe)}
    if unknown := set(arguments.problems or ()) - names:
        parser.error(f"no problem {sorted(unknown)}; choose from {sorted(names)}")
    return arguments


def main():
    arguments = parse_arguments()
    # Seed by seed, so that a stopped command has still seen every problem.
    tasks = [
        (recipe, name, seed)
        for seed in range(arguments.seeds)
        for recipe in arguments.recipes
        for name in problems_of(recipe)
        if not arguments.problems or name in arguments.problems
    ]
    results = read_results(arguments.results)
    left = [task for task in tasks if task not in results or "failed" in results[task]]
    if left and not arguments.report:
        run_tasks(left, arguments.jobs, arguments.results)
        results = read_results(arguments.results)
    runs = [results[task] for task in tasks if task in results]
    if not runs:
        sys.exit(f"{arguments.results} holds none of these runs.")
    print_report(runs)
    faults = [
        run for run in runs if "failed" in run or run["calls"] != run["reported_calls"]
    ]
    for run in faults:
        fault = run.get("failed") or f"the solver reports {run['reported_calls']} calls"
        print(
            f"\nFAULT: {run['recipe']}, {run['problem']}, seed {run['seed']}: {fault}"
        )
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
