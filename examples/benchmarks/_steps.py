"""Scores of every step of a study, and the record of its runs."""

from statistics import geometric_mean

import numpy as np

# An interval "stays" once both ends remain this close to the truth.
CLOSE = 0.2
# The ends of an interval are clipped to these multiples of the truth.
FLOOR, CEILING = 1e-3, 1e3
COLUMNS = dict.fromkeys(["steps hold", "steps too low", "steps too high"], ".1f")
COLUMNS |= {"ratio of ends": ".2f", "largest leap": ".2f", "stays": ".0f"}


def relative_steps(solver, reference):
    """Return the runs, Pf and the two ends of each step, as multiples of the truth."""
    return [
        [step["n_runs"], *(np.r_[step["pf"], step["pf_interval"]] / reference).round(4)]
        for step in solver.history_
    ]


def stays(steps, cap):
    """Return the runs from which the interval is, and stays, close to the truth."""
    found = cap
    for n_runs, _, low, high in reversed(steps):
        if max(1 - low, high - 1) > CLOSE:
            break
        found = n_runs
    return found


def scores(steps):
    """Return the shares of steps that hold, lie too low and too high; width and leap.

    The width is the median ratio of the ends. The leap is the largest factor by which
    the upper end rose in one step, in the second half of the study.
    """
    low, high = np.clip(steps, FLOOR, CEILING).T[2:]
    rises = (high[1:] / high[:-1])[(len(high) - 1) // 2 :]
    sides = (low <= 1) & (high >= 1), high < 1, low > 1
    return (
        *(100 * side.mean() for side in sides),
        np.median(high / low),
        max([1, *rises]),
    )


def cells(runs):
    """Return the cells of `COLUMNS`. Each study counts the same, however long it is."""
    table = np.array([scores(run["steps"]) for run in runs])
    spread = [geometric_mean(values) for values in table.T[3:]]
    return [
        *table[:, :3].mean(axis=0),
        *spread,
        geometric_mean(r["stays"] for r in runs),
    ]


def record(path, solver):
    """Store a study's runs in their order, and the sizes at which it took a step."""
    path.parent.mkdir(parents=True, exist_ok=True)
    sizes = [step["n_runs"] for step in solver.history_]
    np.savez(path, X=solver.X_, y=solver.y_, sizes=sizes)


def replay(path, solver):
    """Tell a solver the recorded runs, step by step. It chooses none and calls no g."""
    with np.load(path) as stored:
        X, y, sizes = stored["X"], stored["y"], stored["sizes"]
    for start, end in zip([0, *sizes], sizes, strict=False):
        if start < end:
            solver.tell(X[start:end], y[start:end])
