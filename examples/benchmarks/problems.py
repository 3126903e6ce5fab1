"""Solve the benchmark problems with ActiveReliability at its default settings.

Each run has a fresh process. Calls are counted outside the solver, seconds are those
of fit, and MB is the peak resident memory of the process. The exit status is 1 if a
run raised an error or the solver's own count of calls was wrong.
"""

import argparse
import statistics
import sys
import time
import traceback
import warnings
from dataclasses import dataclass

from _harness import counted, in_fresh_processes, peak_megabytes, positive_integer

from sklearn_relia.datasets import list_problems, load_problem
from sklearn_relia.solvers import ActiveReliability

ROW = "{:<20} {:>4} {:>9} {:>9} {:>8}  {:<20} {:>6} {:>9} {:>5} {:>7} {:>4}"
HEADER = ROW.format(
    *("problem", "seed", "reference", "pf", "error", "95 % interval"),
    *("covers", "converged", "calls", "seconds", "MB"),
)


@dataclass(frozen=True)
class Run:
    name: str
    seed: int
    reference: float
    pf: float
    interval: tuple[float, float]
    converged: bool
    calls: int
    reported_calls: int
    seconds: float
    megabytes: float
    warnings: list[str]

    @property
    def error(self):
        return self.pf / self.reference - 1

    @property
    def covers(self):
        return self.interval[0] <= self.reference <= self.interval[1]


def solve(name, seed):
    problem = load_problem(name)
    limit_state, batches = counted(problem.limit_state)
    solver = ActiveReliability(
        limit_state=limit_state,
        inputs=problem.inputs,
        system=problem.system,
        random_state=seed,
        verbose=False,
    )
    with warnings.catch_warnings(record=True) as caught:
        start = time.perf_counter()
        solver.fit()
        seconds = time.perf_counter() - start
    return Run(
        name=name,
        seed=seed,
        reference=problem.pf,
        pf=solver.pf_,
        interval=solver.pf_interval_,
        converged=solver.converged_,
        calls=sum(batches),
        reported_calls=solver.n_calls_,
        seconds=seconds,
        megabytes=peak_megabytes(),
        warnings=sorted({f"{w.category.__name__}: {w.message}" for w in caught}),
    )


def print_run(run):
    row = ROW.format(
        run.name,
        run.seed,
        f"{run.reference:.3e}",
        f"{run.pf:.3e}",
        f"{run.error:+.1%}",
        "{:.3e}, {:.3e}".format(*run.interval),
        "yes" if run.covers else "NO",
        "yes" if run.converged else "NO",
        run.calls,
        f"{run.seconds:.1f}",
        f"{run.megabytes:.0f}",
    )
    remarks = list(run.warnings)
    if run.reported_calls != run.calls:
        remarks.append(f"MISCOUNT: the solver reports {run.reported_calls} calls")
    print(row, *remarks, sep="\n    ", flush=True)


def print_summary(runs, total, seeds):
    """Sum up `total` runs; those that raised are not in `runs`, and count as misses."""

    def share(count):
        return f"{count} of {total} ({count / total:.0%})"

    close = [run.seed for run in runs if abs(run.error) <= 0.1]
    lines = {"within 10 %": share(len(close))}
    if len(seeds) > 1:
        lines["within 10 %, by seed"] = ", ".join(str(close.count(s)) for s in seeds)
    lines["interval covers"] = share(sum(run.covers for run in runs))
    lines["converged"] = share(sum(run.converged for run in runs))
    if len(runs) < total:
        lines["raised an error"] = f"{share(total - len(runs))}, left out below"
    if runs:
        calls = statistics.geometric_mean(run.calls for run in runs)
        seconds = statistics.median(run.seconds for run in runs)
        lines["calls, geometric mean"] = f"{calls:.1f}"
        lines["seconds, median"] = f"{seconds:.1f}"
        lines["peak memory, largest"] = f"{max(run.megabytes for run in runs):.0f} MB"
    print()
    for label, value in lines.items():
        print(f"{label:<23}{value}")


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="problems to solve (default: all)")
    parser.add_argument(
        "--seeds",
        type=positive_integer,
        default=1,
        metavar="N",
        help="solve each problem with the seeds 0 to N - 1 (default: 1)",
    )
    parser.add_argument(
        "--jobs",
        type=positive_integer,
        default=1,
        metavar="N",
        help="runs at a time (default: 1)",
    )
    arguments = parser.parse_args()
    try:
        for name in arguments.names:
            load_problem(name)
    except ValueError as error:
        parser.error(str(error))
    return arguments


def main():
    arguments = parse_arguments()
    seeds = range(arguments.seeds)
    tasks = [(name, s) for name in arguments.names or list_problems() for s in seeds]
    results = in_fresh_processes(solve, tasks, arguments.jobs)
    print(HEADER, flush=True)
    runs = []
    for (name, seed), result in zip(tasks, results, strict=True):
        if isinstance(result, BaseException):
            print(f"{name:<20} {seed:>4} FAILED: {result!r}", flush=True)
            traceback.print_exception(result.__cause__ or result)
        else:
            print_run(result)
            runs.append(result)
    print_summary(runs, len(tasks), seeds)
    miscounted = any(run.calls != run.reported_calls for run in runs)
    return 1 if miscounted or len(runs) < len(tasks) else 0


if __name__ == "__main__":
    sys.exit(main())
