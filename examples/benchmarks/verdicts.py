"""Measure the verdicts on a target that lies 0.3 above the true beta, or 1.0 below it.

"Met" is wrong for the first target, and is the unsafe error. For the second it is
right, and the calls are what it costs.
"""

import sys
from statistics import geometric_mean

import _harness as harness
from _harness import column, grouped
from _suites import NAMES, SUITE_OF
from scipy.special import ndtri

from sklearn_relia import ActiveReliability

OFFSETS = {"missed": 0.3, "met": -1.0}
USUAL = [*NAMES["papers"], *NAMES["simulations"], *NAMES["structures"]]
USUAL.remove("ship_roll")  # One study of it takes 20 minutes.
VERDICTS = "met", "not met", "undecided"
COLUMNS = dict.fromkeys(["problem", "studies", *VERDICTS], "")
COLUMNS |= {"calls": ".1f", "most calls": ""}


def measure(name, variant, seed, max_calls):
    problem = SUITE_OF[name].load(name, seed)
    g, calls = harness.counted(problem.limit_state)
    target = OFFSETS[variant] - ndtri(problem.pf)
    solver = ActiveReliability(
        limit_state=g,
        inputs=problem.inputs,
        system=problem.system,
        target_beta=target,
        max_calls=max_calls,
        verbose=False,
        random_state=seed,
    ).fit()
    low, high = solver.beta_interval_
    verdict = "not met" if high < target else "undecided"
    return {
        "verdict": "met" if low > target and solver.converged_ else verdict,
        "target": target,
        "beta_low": low,
        "beta_high": high,
        "calls": calls(solver.n_calls_),
        "failed_runs": int((solver.y_ <= 0).sum()),
    }


def line(label, runs):
    verdicts, calls = column(runs, "verdict"), column(runs, "calls")
    spent = (geometric_mean(calls), max(calls)) if calls else (None, None)
    return [label, len(runs), *map(verdicts.count, VERDICTS), *spent]


def report(runs):
    for variant, own in grouped(runs, "variant").items():
        lines = []
        for suite, names in NAMES.items():
            if rows := [run for run in own if run["case"] in names]:
                lines += [line(*group) for group in grouped(rows, "case").items()]
                lines.append(line(f"**{suite}**", rows))
        title = f"The target is the true beta {OFFSETS[variant]:+}"
        harness.print_table(title, COLUMNS, [*lines, line("**all**", own)])
    wrong = {"missed": "met", "met": "not met"}
    runs = [run for run in runs if run.get("verdict") == wrong[run["variant"]]]
    formats = dict.fromkeys(["target", "beta_low", "beta_high"], ".2f")
    harness.print_rows("Wrong verdicts", runs, **formats, calls="", failed_runs="")


if __name__ == "__main__":
    parser = harness.arguments(__doc__, seeds=5)
    parser.add_argument("--max-calls", type=harness.positive_integer, default=250)
    options = parser.parse_args()
    pairs = [(name, variant) for name in SUITE_OF for variant in OFFSETS]
    usual = [pair for pair in pairs if pair[0] in USUAL]
    extra = [pair for pair in pairs if pair not in usual]
    tasks = harness.choose(options, usual, extra, suites=NAMES)
    sys.exit(harness.run("verdicts", options, tasks, measure, report))
