"""Put each regressor in the active loop, set the same way for every problem."""

import argparse
import time
import warnings

from _harness import positive_integer
from joblib import Parallel, delayed
from sklearn.ensemble import RandomForestRegressor
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.neural_network import MLPRegressor
from sklearn.svm import SVR

from sklearn_relia import ActiveReliability, surrogates
from sklearn_relia.datasets import load_problem

PROBLEMS = ["rc_beam", "oscillator", "convex_quadratic"]
REGRESSORS = {
    **{name: getattr(surrogates, name)() for name in surrogates.__all__},
    "SVR": SVR(C=1e3, epsilon=1e-3, gamma=0.02),
    "MLPRegressor": MLPRegressor(
        hidden_layer_sizes=(20,), activation="tanh", solver="lbfgs", max_iter=500
    ),
    "GaussianProcessRegressor": GaussianProcessRegressor(
        ConstantKernel() * RBF(3.0), alpha=1e-8, normalize_y=True
    ),
    "GridSearchCV": GridSearchCV(
        KernelRidge(kernel="rbf", alpha=1e-7),
        {"gamma": [0.003, 0.03]},
        cv=3,
        scoring="neg_mean_absolute_error",
    ),
    # These two cannot fit a curved tail. They must end unconverged, or cover.
    "LinearRegression": LinearRegression(),
    "RandomForestRegressor": RandomForestRegressor(20),
}


def solve(regressor, name, seed):
    problem, start = load_problem(name), time.perf_counter()
    warnings.simplefilter("ignore")  # the table says what did not converge
    solver = ActiveReliability(
        REGRESSORS[regressor],
        limit_state=problem.limit_state,
        inputs=problem.inputs,
        max_calls=200,
        verbose=False,
        random_state=seed,
    ).fit()
    low, high = solver.pf_interval_
    return (
        f"{regressor:26}{name:18}{solver.pf_ / problem.pf - 1:+8.1%}{solver.n_calls_:7}"
        f"{solver.converged_!s:>11}{low <= problem.pf <= high!s:>8}"
        f"{time.perf_counter() - start:9.1f}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("regressors", nargs="*", help="class names; all by default")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=positive_integer, default=1)
    options = parser.parse_args()
    if unknown := set(options.regressors) - set(REGRESSORS):
        parser.error(f"unknown {sorted(unknown)}; choose from {list(REGRESSORS)}")
    print(f"{'regressor':26}{'problem':18}   error  calls  converged  covers  seconds")
    tasks = (
        delayed(solve)(regressor, name, options.seed)
        for regressor in options.regressors or REGRESSORS
        for name in PROBLEMS
    )
    for line in Parallel(options.jobs, return_as="generator")(tasks):
        print(line, flush=True)


if __name__ == "__main__":
    main()
