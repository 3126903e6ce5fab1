"""Solve three load cases on one surrogate, and the one that governs alone.

Each case of a published problem raises the mean of one of its first three inputs by
half a standard deviation, and widens it by a fifth.
"""

import sys
from statistics import geometric_mean

import _harness as harness
import numpy as np

from sklearn_relia import ReliabilityCases
from sklearn_relia.datasets import load_problem
from sklearn_relia.methods import ImportanceSampling

PROBLEMS = ["roof_truss", "oscillator", "i_beam", "cantilever_tube", "plastic_frame"]


def measure(name, variant, seed):
    problem = load_problem(name)
    inputs, (g, calls) = problem.inputs, harness.counted(problem.limit_state)
    cases = {
        name: {name: {"mean": mean + 0.5 * std, "std": 1.2 * std}}
        for name, mean, std in [
            *zip(inputs.names, inputs.mean, inputs.std, strict=True)
        ][:3]
    }
    sampler = ImportanceSampling(target_cov=0.003, max_calls=10**7, random_state=0)
    exact = np.array(
        [
            sampler.estimate(
                problem.limit_state, inputs.with_changes(c), problem.system
            ).pf
            for c in cases.values()
        ]
    )
    solver = ReliabilityCases(
        limit_state=g,
        inputs=inputs,
        cases=cases,
        system=problem.system,
        verbose=False,
        random_state=seed,
    ).fit()
    low, high = solver.pf_interval_.T
    row = {
        "covers": np.mean((low <= exact) & (exact <= high)),
        "converged": solver.converged_,
    }
    row["calls"] = calls(solver.n_calls_)
    solver.set_params(cases={"alone": [*cases.values()][exact.argmax()]}).fit()
    return row | {"alone": solver.n_calls_, "ratio": row["calls"] / solver.n_calls_}


def report(runs):
    runs = [run for run in runs if "raised" not in run]
    lines = [
        [
            name,
            *(
                100 * np.mean(harness.column(own, key))
                for key in ("covers", "converged")
            ),
            *(
                geometric_mean(harness.column(own, key))
                for key in ("calls", "alone", "ratio")
            ),
        ]
        for name, own in (harness.grouped(runs, "case") | {"**all**": runs}).items()
    ]
    columns = dict.fromkeys(["covers", "converged", "calls", "one case"], ".0f")
    harness.print_table(
        "Three cases", {"problem": ""} | columns | {"ratio": ".2f"}, lines
    )


if __name__ == "__main__":
    options = harness.arguments(__doc__, seeds=2).parse_args()
    tasks = harness.choose(options, [(name, "ReliabilityCases") for name in PROBLEMS])
    sys.exit(harness.run("cases", options, tasks, measure, report))
