"""Run our active learning beside Pystra's and OpenTURNS's, on the same scalar g.

Needs Python 3.12 and `pip install "pystra[al]>=2" "openturns>=1.28"`. Each finished run
is appended to the results file, and a later command goes on from there: delete the
file, or name a tool in --redo, after a change to the code. Seed k of a family of the
harder suite is its draw k. The exit status is 1 if our solver raised an error.
"""

import argparse
import importlib
import json
import math
import multiprocessing
import signal
import sys
import time
import warnings
from importlib.metadata import version
from multiprocessing.connection import wait
from pathlib import Path
from statistics import geometric_mean, median

import _hard
import numpy as np
from _harness import counted, positive_integer
from _peer_tools import TOOLS
from papers import append_result, print_table
from threadpoolctl import threadpool_limits

from sklearn_relia.datasets import list_problems, load_problem

SUITES = {"papers": list_problems(), "hard": list(_hard.FAMILIES)}
COMBINE = {"series": np.min, "parallel": np.max}
CLOSE, FAR = 0.1, 0.25
METHOD = """\
Every tool gets the same scalar g, with a system's modes combined, and one thread. Calls
are counted outside the tools. The peers see the inputs as standard normal variables,
mapped to the physical ones inside g, so the distributions are exactly the same; ours
sees the input model, and may fit in either space. A run that raises an error or passes
the limit of CPU time is not finished. Errors are in Pf. Errors, calls and seconds are
medians over the finished runs, and the ratios are geometric means."""


def solve(name, seed, tool, limit, progress, pipe):
    """Do one run in a process of its own, which the system ends at the time limit."""
    problem = _hard.draw(name, seed) if name in _hard.FAMILIES else load_problem(name)
    limit_state, batches = counted(problem.limit_state)

    def g(X):
        G = np.asarray(limit_state(X) if name in _hard.FAMILIES else limit_state(*X.T))
        progress.value = sum(batches)
        return COMBINE[problem.system](G, axis=1) if problem.system else G.ravel()

    warnings.simplefilter("ignore")  # the tables say what did not converge
    with threadpool_limits(1):
        start = time.process_time()
        # CPU time, so that a busy machine matters little. The signal has no handler,
        # because a handler would not run while a tool loops in compiled code.
        signal.setitimer(signal.ITIMER_PROF, limit)
        try:
            pf, converged = TOOLS[tool][0](g, problem.inputs, seed)
            if math.isnan(pf):
                raise ValueError("Pf is NaN")
            run = {"status": "finished", "converged": bool(converged)}
            run["error"] = float(pf) / problem.pf - 1
        except Exception as error:
            run = {"status": "raised", "message": repr(error)[:200]}
        signal.setitimer(signal.ITIMER_PROF, 0)
        pipe.send(run | {"seconds": time.process_time() - start})


def run_tasks(tasks, jobs, limit):
    """Yield the record of each run as it ends."""
    context = multiprocessing.get_context("fork")  # the tools are imported only once
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # leave no worker behind
    waiting, running = list(tasks), {}
    while waiting or running:
        while waiting and len(running) < jobs:
            task, calls = waiting.pop(0), context.RawValue("q", 0)
            reader, writer = context.Pipe(duplex=False)
            process = context.Process(
                target=solve, args=(*task, limit, calls, writer), daemon=True
            )
            process.start()
            writer.close()
            running[reader] = task, calls, process
        for reader in wait(running):
            (name, seed, tool), calls, process = running.pop(reader)
            process.join()
            run = {"problem": name, "seed": seed, "tool": tool, "limit": limit}
            run |= {"version": version(TOOLS[tool][1]), "calls": calls.value}
            if process.exitcode == 0:
                run |= reader.recv()
            elif process.exitcode == -signal.SIGPROF:
                run |= {"status": "out of time", "seconds": limit}
            else:
                message = f"the process ended with status {process.exitcode}"
                run |= {"status": "raised", "message": message, "seconds": limit}
            reader.close()
            yield run


def read_results(path, limit):
    """Return the latest record of each (problem, seed, tool), under this time limit."""
    results = {}
    for line in path.read_text().splitlines() if path.exists() else []:
        try:
            run = json.loads(line)
            if run["status"] == "out of time" and run["limit"] < limit:
                continue  # it may finish this time
            if finished(run) and run["seconds"] > limit:
                run["status"] = "out of time"
            results[run["problem"], run["seed"], run["tool"]] = run
        except (ValueError, KeyError, TypeError):
            print(f"{path}: skipped the line {line[:40]!r}", file=sys.stderr)
    return results


def finished(run):
    return run["status"] == "finished"


def lands(run):
    return finished(run) and abs(run["error"]) <= CLOSE


def tally(runs):
    """Return the cells that describe one tool's runs."""
    done = [run for run in runs if finished(run)]
    claimed = [run for run in done if run["converged"]]
    wrong = [run for run in claimed if abs(run["error"]) > FAR]
    groups = (done, claimed, list(filter(lands, done)), wrong)
    counts = [f"{len(group)}/{len(runs)}" for group in groups]
    if not done:
        return ["-"] * 4 + counts
    return [
        f"{median(abs(run['error']) for run in done):.1%}",
        f"{max((run['error'] for run in done), key=abs):+.1%}",
        f"{median(run['calls'] for run in done):g}",
        f"{median(run['seconds'] for run in done):.1f}",
        *counts,
    ]


def contests(results, name):
    """Yield our run and the peers' that land, for each seed where any peer lands."""
    for (problem, seed, tool), run in results.items():
        if (problem, tool) == (name, "ours"):
            peers = [results.get((name, seed, peer)) for peer in TOOLS if peer != tool]
            # Until every peer has run, the better one is not known.
            if all(peers) and (landed := list(filter(lands, peers))):
                yield run, landed


def print_ratios(results, names):
    rows, losses, ratios = [], [], {"calls": [], "seconds": []}
    for name in names:
        if not (pairs := list(contests(results, name))):
            continue
        reasons = []
        if missed := sum(not lands(run) for run, _ in pairs):
            reasons.append(
                f"a peer lands and we do not, {missed} of {len(pairs)} seeds"
            )
        for key, values in ratios.items():
            values.append(
                geometric_mean(
                    max(run[key], 1e-9) / min(peer[key] for peer in peers)
                    for run, peers in pairs
                )
            )
            if values[-1] > 1:
                reasons.append(f"{values[-1]:.2f} times the {key}")
        rows.append([name, str(len(pairs)), *(f"{v[-1]:.2f}" for v in ratios.values())])
        if reasons:
            losses.append(f"- {name}: {'; '.join(reasons)}")
    if not rows:
        print("\nNo ratios: they need a seed that all tools ran and a peer landed on.")
        return
    means = [f"**{geometric_mean(values):.2f}**" for values in ratios.values()]
    rows.append([f"**{len(rows)} of {len(names)} problems**", "", *means])
    header = ["problem", "seeds", "calls", "CPU time"]
    print_table("Ours over the better peer", header, rows)
    print(
        "\nOn each seed, the fewest calls and the least time among the peers that land"
        "\nwithin 10 %. Our run counts whether or not it lands; if it did not finish,"
        "\nwith what it had spent.\n\n## Problems that we lose\n"
    )
    print("\n".join(losses) or "None.")


def print_report(results, limit):
    runs = list(results.values())
    names = list(dict.fromkeys(run["problem"] for run in runs))
    by_tool = {t: own for t in TOOLS if (own := [r for r in runs if r["tool"] == t])}
    print(f"{METHOD} The limit is {limit} s.\n")
    for tool, own in by_tool.items():
        versions = ", ".join(sorted({run["version"] for run in own}))
        print(f"- **{tool}** {versions}:", *TOOLS[tool][0].__doc__.split())
    header = ["tool", "error", "worst error", "calls", "CPU s", "finished"]
    header += ["claims convergence", "within 10 %", "claims it, over 25 % off"]
    rows = [
        [name, tool, *tally(here)]
        for name in names
        for tool, own in by_tool.items()
        if (here := [run for run in own if run["problem"] == name])
    ]
    print_table("Each problem", ["problem", *header], rows)
    print_table("All runs", header, [[t, *tally(own)] for t, own in by_tool.items()])
    print_ratios(results, names)
    if raised := [run for run in runs if run["status"] == "raised"]:
        print("\n## Errors raised\n")
        for run in raised:
            print("- {tool}, {problem}, seed {seed}: `{message}`".format(**run))


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    count = {"type": positive_integer, "metavar": "N"}
    tools = {"nargs": "+", "choices": list(TOOLS)}
    add("problems", nargs="*", help="papers (default), hard, or single problems")
    add("--seeds", default=10, help="use the seeds 0 to N - 1 (default: 10)", **count)
    add("--jobs", default=1, help="runs at a time (default: 1)", **count)
    add("--time-limit", default=60, help="CPU seconds a run (default: 60)", **count)
    add("--tools", default=list(TOOLS), help="run only these (default: all)", **tools)
    add("--redo", default=[], help="run these again, whatever the file holds", **tools)
    add(
        "--results",
        type=Path,
        default=Path("build/peers.jsonl"),
        metavar="FILE",
        help="where finished runs are kept (default: %(default)s)",
    )
    add("--report", action="store_true", help="print the results, and run nothing")
    options = parser.parse_args()
    names = [n for p in options.problems or ["papers"] for n in SUITES.get(p, [p])]
    known = [*SUITES["papers"], *SUITES["hard"]]
    if unknown := set(names) - set(known):
        parser.error(f"no problem {sorted(unknown)}; choose from {', '.join(known)}")
    options.problems = list(dict.fromkeys(names))
    if options.redo and (options.report or set(options.redo) - set(options.tools)):
        parser.error("--redo names a tool that --report or --tools keeps from running")
    for tool in [] if options.report else options.tools:
        try:
            importlib.import_module(TOOLS[tool][2])
        except ImportError as error:
            parser.error(f"cannot run {tool} ({error}); --help says what to install")
    return options


def main():
    options = parse_arguments()
    path, limit = options.results, options.time_limit
    # Seed by seed, so that a stopped command has still seen every problem.
    tasks = [
        (name, seed, tool)
        for seed in range(options.seeds)
        for name in options.problems
        for tool in TOOLS
    ]
    results = read_results(path, limit)
    if not options.report:
        path.parent.mkdir(parents=True, exist_ok=True)
        left = [
            task for task in tasks if task not in results or task[2] in options.redo
        ]
        left = [task for task in left if task[2] in options.tools]
        for done, run in enumerate(run_tasks(left, options.jobs, limit), 1):
            append_result(path, run)
            results[run["problem"], run["seed"], run["tool"]] = run
            line = "{problem} {seed} {tool}: {status}, {calls} calls, {seconds:.1f} s"
            print(f"[{done}/{len(left)}]", line.format(**run), file=sys.stderr)
    results = {task: results[task] for task in tasks if task in results}
    if not results:
        sys.exit(f"{path} holds none of these runs.")
    print_report(results, limit)
    return any(
        r["tool"] == "ours" and r["status"] == "raised" for r in results.values()
    )


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit("Stopped; without --redo, the same command goes on from here.")
