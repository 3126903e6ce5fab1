"""Wrap a practitioner's regressor around a random sample, in which hardly a row fails.

A case is a family of g and a number of rows, such as `plane_200`. With an odd seed, y
is a response and `checks` has its limit; with an even one, y is g.
"""

import sys
import time
from statistics import geometric_mean, median

import _harness as harness
import numpy as np
from _hard import generator
from _harness import grouped, share
from scipy import optimize, stats
from scipy.special import ndtr
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel
from sklearn.linear_model import LinearRegression
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

from sklearn_relia import InputModel, SurrogateReliability

SIZES, MOST_FOR_A_PROCESS = (200, 2000, 20_000), 200
GRID, WEIGHTS = np.polynomial.hermite_e.hermegauss(80)
REGRESSORS = {
    "linear": LinearRegression(),
    "quadratic": make_pipeline(PolynomialFeatures(2), LinearRegression()),
    "boosting": HistGradientBoostingRegressor(),
    "forest": RandomForestRegressor(20, max_samples=0.5, min_samples_leaf=3),
    "process": GaussianProcessRegressor(
        ConstantKernel() * RBF(10.0) + WhiteKernel(1e-6, (1e-10, 1)), normalize_y=True
    ),
    "network": MLPRegressor(
        hidden_layer_sizes=(32,),
        early_stopping=True,
        batch_size=64,
        learning_rate_init=0.01,
    ),
}
# Each is a response h(v) + k(w) of two independent directions, with h rising.
FAMILIES = {
    "plane": lambda c: (lambda v: v, lambda w: 0 * w),
    "bowl": lambda c: (lambda v: v, lambda w: 0.15 * c * w**2),
    "faintly_stiffening": lambda c: (lambda v: v + 0.002 * c * v**3, lambda w: 0 * w),
    "exponential": lambda c: (lambda v: np.exp(0.3 * c * v), lambda w: 0.1 * w),
    "softening": lambda c: (lambda v: np.arcsinh(0.3 * c * v), lambda w: 0.1 * w),
    "wavy": lambda c: (lambda v: v, lambda w: 0.3 * c * np.sin(1.5 * w)),
    "yielding": lambda c: (
        lambda v: v + np.logaddexp(0, 2 * (v - 3 - c)),
        lambda w: 0 * w,
    ),
    "breaking_beyond": lambda c: (
        lambda v: v + 2 * np.maximum(v - 3.2 - c / 2, 0),
        lambda w: 0 * w,
    ),
}
SUITES = {f"rows_{n}": [f"{family}_{n}" for family in FAMILIES] for n in SIZES} | {
    family: [f"{family}_{n}" for n in SIZES] for family in FAMILIES
}


def draw(family, seed):
    """Return inputs, their response, its limit, and the exact Pf."""
    rng = generator(family, seed)
    d, beta = rng.integers(3, 11), rng.uniform(4.2, 5)
    h, k = FAMILIES[family](rng.uniform(0.5, 1.5))
    directions = np.linalg.qr(rng.standard_normal((d, 2)))[0]
    means, stds = rng.uniform(10, 100, d), rng.uniform(1, 10, d)
    limit = h(beta)
    roots = [
        optimize.brentq(lambda v, w=w: h(v) + k(w) - limit, -1e3, 1e3)
        for w in GRID
        if abs(w) < 7
    ]
    pf = WEIGHTS[abs(GRID) < 7] @ ndtr(-np.array(roots)) / WEIGHTS.sum()

    def response(X):
        v, w = ((X - means) / stds @ directions).T
        return h(v) + k(w)

    return InputModel([*map(stats.norm, means, stds)]), response, limit, pf


def measure(name, variant, seed):
    family, _, n = name.rpartition("_")
    inputs, response, limit, pf = draw(family, seed)
    y = response(X := inputs.sample(int(n), random_state=seed))
    solver = SurrogateReliability(REGRESSORS[variant], inputs=inputs, random_state=seed)
    start = time.process_time()
    if seed % 2:
        solver.set_params(checks=lambda y: limit - y).fit(X, y)
    else:
        solver.fit(X, limit - y)
    kinds = {finding.kind for finding in solver.findings_["warning"]}
    return harness.accuracy(solver.pf_, solver.pf_interval_, pf) | {
        "converged": solver.converged_,
        "warned": "no_extrapolation" in kinds,
        "width": float(np.ptp(np.clip(solver.beta_interval_, -9, 9))),
        "seconds": time.process_time() - start,
    }


SHARES = {
    "covers": lambda run: run["covers"],
    "too low": lambda run: run["high"] < 0,
    "converged": lambda run: run["converged"],
    "converged, 25 % off": lambda run: run["converged"] and abs(run["error"]) > 0.25,
    "cannot extrapolate": lambda run: run["warned"],
}


def report(runs):
    for run in runs:
        run["family"], _, run["rows"] = run["case"].rpartition("_")
    runs = [run for run in runs if "raised" not in run]
    traced = [run for run in runs if run["family"] != "breaking_beyond"]
    for key, own in ("variant", traced), ("rows", traced), ("family", runs):
        lines = [
            [
                *(name, len(group), *(100 * share(group, t) for t in SHARES.values())),
                median(run["width"] for run in group),
                geometric_mean(run["seconds"] for run in group),
            ]
            for name, group in grouped(own, key).items()
        ]
        columns = {key: "", "studies": ""} | dict.fromkeys(SHARES, ".0f")
        columns |= {"width in beta": ".2f", "CPU s": ".1f"}
        harness.print_table(f"By {key}, in %", columns, lines)


if __name__ == "__main__":
    options = harness.arguments(__doc__, seeds=2).parse_args()
    pairs = [
        (f"{family}_{n}", variant)
        for n in SIZES
        for family in FAMILIES
        for variant in REGRESSORS
        if variant != "process" or n <= MOST_FOR_A_PROCESS
    ]
    tasks = harness.choose(options, pairs, suites=SUITES)
    sys.exit(harness.run("tables", options, tasks, measure, report))
