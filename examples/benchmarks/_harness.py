"""What the benchmarks share: arguments, workers, the results file and tables.

A benchmark measures a variant (a solver, a sampler, a tool) on a case (a problem) with
a seed. Its script gives `run` two functions: `measure(case, variant, seed, **settings)`
returns a dict of values, and `report(rows)` prints tables. The settings are the
arguments that the script adds to the common ones.
"""

import argparse
import contextlib
import functools
import hashlib
import json
import multiprocessing
import os
import platform
import resource
import signal
import subprocess
import sys
import traceback
import warnings
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from importlib import metadata
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import sklearn_relia

COMMON = {"names", "seeds", "first_seed", "jobs", "results", "report", "redo"}
TASK = ("case", "variant", "seed")
PACKAGES = (
    *("numpy", "scipy", "scikit-learn", "joblib", "chaospy", "gplearn", "torch"),
    *("distributed", "openturns", "pystra"),
)


def positive_integer(text):
    """Parse a count on the command line."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"needs an integer of 1 or more, not {text!r}")
    return int(text)


def arguments(description, seeds=1):
    """Return a parser of the common arguments."""
    parser = argparse.ArgumentParser(description=description)
    add, count = parser.add_argument, {"type": positive_integer, "metavar": "N"}
    add("names", nargs="*", help="run only these suites, cases or variants")
    add("--seeds", default=seeds, help="how many (default: %(default)s)", **count)
    add("--first-seed", type=int, default=0, metavar="N", help="100 or more to tune")
    add("--jobs", default=1, help="runs at a time (default: 1)", **count)
    add("--results", type=Path, metavar="FILE", help="default: build/benchmarks.jsonl")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--report", action="store_true", help="print stored results, and run nothing")
    add("--redo", action="store_true", help="also run what is already stored")
    parser.set_defaults(results=Path("build/benchmarks.jsonl"))
    return parser


def choose(options, pairs, extra=(), suites=None):
    """Return the (case, variant, seed) to run, from pairs of a case and a variant.

    An `extra` pair runs only for a name that would otherwise select nothing.
    """
    suites, chosen = suites or {}, [*pairs, *extra]
    names = {name for given in options.names for name in suites.get(given, [given])}
    cases, variants = ({pair[axis] for pair in chosen} for axis in (0, 1))
    if unknown := names - cases - variants:
        known = ", ".join([*suites, *sorted(cases), *sorted(variants)])
        sys.exit(f"Unknown: {', '.join(sorted(unknown))}. Choose from {known}.")
    cases, variants = names & cases or cases, names & variants or variants
    chosen = [pair for pair in chosen if pair[0] in cases and pair[1] in variants]
    unused = names.difference(*(pair for pair in chosen if pair in pairs))
    if not options.report:
        chosen = [pair for pair in chosen if pair in pairs or unused & {*pair}]
    if not chosen:
        sys.exit("None of these variants runs on any of these cases.")
    # Seed by seed, so that a stopped command has still seen every case.
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    return [(*pair, seed) for seed in seeds for pair in chosen]


def counted(limit_state):
    """Return the limit state, and a function that gives the rows it has been run on.

    That function raises an error if it is given another count, the solver's own.
    """
    batches = []

    # A closure, because scikit-learn's clone would copy an object and its count.
    @functools.wraps(limit_state)
    def wrapper(*args, **columns):
        batches.append(len(args[0] if args else next(iter(columns.values()))))
        return limit_state(*args, **columns)

    def calls(reported=None):
        if reported not in (None, sum(batches)):
            raise RuntimeError(f"g had {sum(batches)} calls, not {reported} as claimed")
        return sum(batches)

    return wrapper, calls


def accuracy(pf, interval, reference):
    """Return Pf and the ends of its interval, also as errors relative to the truth."""
    error, low, high = (value / reference - 1 for value in (pf, *interval))
    values = {"reference": reference, "pf": pf, "error": error}
    return values | {"low": low, "high": high, "covers": pf >= 0 and low <= 0 <= high}


def peak_megabytes():
    """Return the largest resident size that this process has had, imports included."""
    status = Path("/proc/self/status")
    if status.exists():
        # On Linux, ru_maxrss starts from the peak of the parent process.
        kibibytes = status.read_text().partition("VmHWM:")[2].split()[0]
        return int(kibibytes) * 1024 / 1e6
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


@functools.cache
def provenance():
    """Return the commit, and what decides whether two rows are of the same code.

    That is the source, not the commit: edits count at once, and changed docs do not.
    """
    package, digest = Path(sklearn_relia.__file__).parent, hashlib.sha256()
    for path in sorted(package.rglob("*.py")) + sorted(
        Path(__file__).parent.glob("*.py")
    ):
        digest.update(path.read_bytes())
    code = {"source": digest.hexdigest()[:12], "python": platform.python_version()}
    code["sklearn-relia"] = sklearn_relia.__version__
    for name in PACKAGES:
        if installed := next(iter(metadata.distributions(name=name)), None):
            code[name] = installed.version
    commit = "unknown"
    if (package.parent / ".git").exists():
        command = ["git", "describe", "--always", "--dirty", "--exclude=*"]
        with contextlib.suppress(OSError, subprocess.CalledProcessError):
            commit = subprocess.check_output(command, cwd=package, text=True).strip()
    return {"commit": commit, "code": code}


def attempt(measure, task):
    """Return the values of one run or its error, and the code that this process has."""
    origin = provenance()
    with warnings.catch_warnings(record=True) as caught:
        try:
            values = measure(*task)
        except Exception as error:
            traceback.print_exc()
            values = {"raised": repr(error)}
    messages = sorted({f"{w.category.__name__}: {w.message}" for w in caught})
    return values | ({"warnings": messages} if messages else {}) | origin


def execute(measure, tasks, jobs, fresh):
    """Yield each task with its values as it ends. Every run has one thread."""
    for name in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS":
        os.environ[name] = "1"
    if jobs == 1 and not fresh:
        with threadpool_limits(1):
            yield from ((task, attempt(measure, task)) for task in tasks)
        return
    # A pool for each worker, so that one that dies takes no other run with it.
    context = multiprocessing.get_context("spawn")
    waiting, running, idle = tasks[::-1], {}, []
    try:
        while waiting or running:
            while waiting and len(running) < jobs:
                task = waiting.pop()
                pool = idle.pop() if idle else ProcessPoolExecutor(1, context)
                running[pool.submit(attempt, measure, task)] = task, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                (task, pool), error = running.pop(future), future.exception()
                if isinstance(error, KeyboardInterrupt):
                    raise error
                if fresh or error:
                    pool.shutdown()
                else:
                    idle.append(pool)
                yield task, {"raised": repr(error)} if error else future.result()
    finally:
        for pool in idle:
            pool.shutdown()
        if running:
            for worker in multiprocessing.active_children():
                worker.terminate()


def append_row(path, row):
    path.parent.mkdir(parents=True, exist_ok=True)
    line = json.dumps(row, default=lambda number: number.tolist()).encode()
    with path.open("ab+") as file:
        # A stop in mid-write leaves half a line, which must not swallow this one.
        file.seek(max(file.tell() - 1, 0))
        file.write(b"\n" * (file.read(1) not in b"\n") + line + b"\n")


def conditions(row):
    """Return what all rows of one table have in common."""
    return json.dumps([row["code"], row["settings"]], sort_keys=True)


def read_rows(path, benchmark, tasks):
    """Return the latest row of each task, apart for each code and settings."""
    stored = {}
    for line in path.read_text().splitlines() if path.exists() else []:
        try:
            row = json.loads(line)
            if row["benchmark"] == benchmark:
                task = tuple(row[key] for key in TASK)
                stored.setdefault(conditions(row), {})[task] = row
        except (ValueError, KeyError, TypeError):
            print(f"{path}: skipped the line {line[:40]!r}", file=sys.stderr)
    return {
        key: own
        for key, rows in stored.items()
        if (own := {task: rows[task] for task in tasks if task in rows})
    }


def run(benchmark, options, tasks, measure, report, *, fresh=False, rivals=()):
    """Run the tasks that are not stored yet, report, and return the exit status.

    `fresh` gives each run a new process, to measure memory. The status is 1 if a run
    raised an error, unless its variant is one of the `rivals`.
    """
    path = options.results
    settings = {key: v for key, v in vars(options).items() if key not in COMMON}
    shared = {"settings": settings, **provenance()}
    if not options.report:
        done = read_rows(path, benchmark, tasks).get(conditions(shared), {})
        left = [task for task in tasks if options.redo or task not in done]
        runs = execute(
            functools.partial(measure, **settings), left, options.jobs, fresh
        )
        before = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            for count, (task, values) in enumerate(runs, 1):
                row = {"benchmark": benchmark, **dict(zip(TASK, task, strict=True))}
                append_row(path, row | shared | values)
                shown = [
                    f"{key}={cell(value)}"
                    for key, value in values.items()
                    if key not in {*shared, "steps"}
                ]
                print(f"[{count}/{len(left)}]", *task, *shown, file=sys.stderr)
        except KeyboardInterrupt:
            sys.exit("Stopped; without --redo, the same command goes on from here.")
        finally:
            runs.close()
            signal.signal(signal.SIGTERM, before)
    stored = read_rows(path, benchmark, tasks)
    shown = [key for key in stored if options.report or key == conditions(shared)]
    if not shown:
        sys.exit(f"{path} holds none of these runs.")
    failed = False
    for key in shown:
        rows = list(stored[key].values())
        commits = ", ".join(dict.fromkeys(row["commit"] for row in rows))
        print(f"\n# {benchmark} at {commits}: {len(rows)} of {len(tasks)} runs\n")
        facts = rows[0]["settings"] | rows[0]["code"]
        print(", ".join(f"{name} {value}" for name, value in facts.items()))
        report(rows)
        raised = [row for row in rows if "raised" in row]
        print_rows("Errors raised", raised, raised="")
        failed |= any(row["variant"] not in rivals for row in raised)
    if len(shown) < len(stored):
        print("\nRows of other code or settings are left out; --report prints them.")
    return int(failed)


def grouped(rows, key):
    """Return the rows for each value of the key."""
    groups = {}
    for row in rows:
        groups.setdefault(row[key], []).append(row)
    return groups


def column(rows, key):
    """Return a value of each run that raised no error."""
    return [row[key] for row in rows if "raised" not in row]


def share(rows, holds):
    """Return the share of runs of which something holds; an error is a miss."""
    return sum("raised" not in row and bool(holds(row)) for row in rows) / len(rows)


def cell(value, form=""):
    """Return a value as the text of a cell."""
    if value is None:
        return "-"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "NO"
    return format(value, form or (".4g" if isinstance(value, float) else ""))


def print_table(title, columns, lines):
    """Print a Markdown table, if it has lines. `columns` maps headings to formats."""
    if lines:
        print(f"\n## {title}\n\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    for line in lines:
        cells = (cell(*pair) for pair in zip(line, columns.values(), strict=True))
        print("|", " | ".join(text.replace("|", r"\|") for text in cells), "|")


def print_rows(title, rows, **formats):
    """Print a table with a line for each run, and these of its values."""
    columns = dict.fromkeys(TASK, "") | formats
    lines = [[row.get(key) for key in columns] for row in rows]
    print_table(title, {k.replace("_", " "): f for k, f in columns.items()}, lines)
