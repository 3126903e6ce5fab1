"""Fit every surrogate with its defaults on 200 raw rows, beside its usual rival."""

import argparse
import time
import warnings

import chaospy
import numpy as np
from _harness import in_fresh_processes, peak_megabytes, positive_integer
from gplearn.genetic import SymbolicRegressor
from sklearn.compose import TransformedTargetRegressor
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern
from sklearn.metrics import r2_score, root_mean_squared_error
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_relia import surrogates
from sklearn_relia.datasets import load_problem

PROBLEMS = ["roof_truss", "i_beam", "truss_23_bar"]
OURS = [
    name for name in surrogates.__all__ if hasattr(getattr(surrogates, name), "fit")
]
RIVALS = {
    "CascadeForwardRegressor": MLPRegressor,
    "FeedForwardRegressor": MLPRegressor,
    "SOMCascadeRegressor": MLPRegressor,
    "MultiGeneRegressor": SymbolicRegressor,
}
N_TRAIN, N_TEST, N_LARGE, N_RACE = 200, 10_000, 1_000_000, 100_000


def scaled(regressor):
    inner = make_pipeline(StandardScaler(), regressor)
    return TransformedTargetRegressor(inner, transformer=StandardScaler())


def timed(function, *args):
    start = time.perf_counter()
    result = function(*args)
    return time.perf_counter() - start, result


def gaussian_process_seconds(model, X, y, new):
    """Time scikit-learn's prediction with the same kernel and length scales."""
    lengths = model.length_scale_ / X.std(axis=0)
    nu = {"matern32": 1.5, "matern52": 2.5}.get(model.kernel_)
    kernel = ConstantKernel() * (Matern(lengths, nu=nu) if nu else RBF(lengths))
    scaler = StandardScaler().fit(X)
    rival = GaussianProcessRegressor(kernel, alpha=1e-8, optimizer=None)
    return timed(rival.fit(scaler.transform(X), y).predict, scaler.transform(new))[0]


def chaospy_seconds(model, X, y, new):
    """Time chaospy's own polynomial with the same terms, in blocks that fit memory."""
    exponents = model.exponents_
    hermite = chaospy.generate_expansion(max(exponents.max(), 1), chaospy.Normal())
    variables = chaospy.variable(X.shape[1])
    terms = [
        chaospy.prod([hermite[k](variables[j]) for j, k in enumerate(row)])
        for row in exponents
    ]
    scaler = StandardScaler().fit(X)
    rival = chaospy.fit_regression(chaospy.polynomial(terms), scaler.transform(X).T, y)
    blocks = np.array_split(scaler.transform(new), 10)
    return sum(timed(rival, *block.T)[0] for block in blocks)


RACES = {
    "KrigingRegressor": gaussian_process_seconds,
    "PolynomialChaosRegressor": chaospy_seconds,
}


def measure(problem_name, name, seed):
    problem = load_problem(problem_name)
    rows = problem.inputs.sample(N_TRAIN + N_TEST, random_state=seed)
    X, new = rows[:N_TRAIN], rows[N_TRAIN:]
    y, truth = problem.limit_state(*X.T), problem.limit_state(*new.T)
    large = np.tile(new, (N_LARGE // N_TEST, 1))

    model = getattr(surrogates, name)()
    if "random_state" in model.get_params():
        model.set_params(random_state=seed)
    fit_seconds, _ = timed(model.fit, X, y)
    predicted = model.predict(new)
    before = peak_megabytes()
    seconds, _ = timed(model.predict, large)
    growth = peak_megabytes() - before

    versus = ""
    warnings.simplefilter("ignore")  # the rivals' own
    if name in RIVALS:
        params = {"max_iter": 2000} if RIVALS[name] is MLPRegressor else {}
        rival = scaled(RIVALS[name](random_state=seed, **params)).fit(X, y)
        ours, theirs = (
            root_mean_squared_error(truth, p) for p in (predicted, rival.predict(new))
        )
        versus = f"RMSE {ours / theirs:.3f} of {RIVALS[name].__name__}'s"
    if name in RACES:
        ours = min(timed(model.predict, large[:N_RACE])[0] for _ in range(3))
        theirs = min(RACES[name](model, X, y, large[:N_RACE]) for _ in range(2))
        versus = f"predicts {theirs / ours:.1f} times as fast"
    return (
        f"{r2_score(truth, predicted):9.6f} {fit_seconds:6.2f} {seconds:9.2f} "
        f"{growth:5.0f}  {versus}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("regressors", nargs="*", help="class names; all by default")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=positive_integer, default=1)
    options = parser.parse_args()
    if unknown := set(options.regressors) - set(OURS):
        parser.error(f"unknown {sorted(unknown)}; choose from {OURS}")
    tasks = [(p, n, options.seed) for n in options.regressors or OURS for p in PROBLEMS]
    print(f"{'regressor':26}{'problem':14}{'R^2':>9}  fit s  1e6 rows s  +MB  rival")
    results = in_fresh_processes(measure, tasks, options.jobs)
    failed = False
    for (problem, name, _), result in zip(tasks, results, strict=True):
        failed |= isinstance(result, Exception)
        print(f"{name:26}{problem:14}{result}", flush=True)
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
