"""Time each regressor beside its peer in scikit-learn, on 10,000 rows of 50 columns."""

import sys
import time
import warnings

import _harness as harness
import numpy as np
from sklearn.base import clone
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, WhiteKernel
from sklearn.kernel_approximation import RBFSampler
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import LarsCV, RidgeCV
from sklearn.metrics import root_mean_squared_error
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

from sklearn_relia import surrogates

N_ROWS, N_COLUMNS = 10_000, 50
# It is not tuned, as ours are: each step of its search would cost as much again.
PROCESS = GaussianProcessRegressor(RBF(10.0) + WhiteKernel(0.01), optimizer=None)
PEERS = {
    "PolynomialChaosRegressor": make_pipeline(PolynomialFeatures(2), LarsCV()),
    "ResponseSurfaceRegressor": make_pipeline(PolynomialFeatures(2), RidgeCV()),
    "KrigingRegressor": PROCESS,
    "AveragedKrigingRegressor": PROCESS,
    "RadialBasisRegressor": KernelRidge(kernel="rbf"),
    "ScreenedELMRegressor": make_pipeline(
        RBFSampler(gamma=0.001, n_components=1000, random_state=0), RidgeCV()
    ),
    "FeedForwardRegressor": MLPRegressor(random_state=0),
    "CascadeForwardRegressor": MLPRegressor(random_state=0),
    "SOMCascadeRegressor": MLPRegressor(random_state=0),
}


def table(rng, slopes):
    X = rng.standard_normal((N_ROWS, N_COLUMNS))
    return X, X @ slopes + X[:, 0] * X[:, 1] + np.sin(X[:, 2])


def measure(case, name, seed):
    rng = np.random.default_rng(seed)
    slopes = rng.standard_normal(N_COLUMNS)
    (X, y), (new, truth) = table(rng, slopes), table(rng, slopes)
    y += 0.3 * rng.standard_normal(N_ROWS)
    ours, row = getattr(surrogates, name)(), {}
    if "random_state" in ours.get_params():
        ours.set_params(random_state=seed)
    if name == "SOMCascadeRegressor":
        # The layers that it draws for 50 columns take over ten minutes, and it warns.
        ours.set_params(hidden_layer_sizes=(10,))
    warnings.simplefilter("ignore")  # the peers' own
    for who, model in ("our", ours), ("peer", clone(PEERS[name])):
        clone(model).fit(X[:20, :2], y[:20])  # Imports are not timed.
        start = time.process_time()
        model.fit(X, y)
        fitted = time.process_time()
        predicted = model.predict(new)
        row[f"{who}_fit"] = fitted - start
        row[f"{who}_predict"] = time.process_time() - fitted
        row[f"{who}_error"] = root_mean_squared_error(truth, predicted)
    return row | {
        f"{what}_ratio": row[f"our_{what}"] / row[f"peer_{what}"]
        for what in ("fit", "predict", "error")
    }


def report(runs):
    keys = "our_fit", "our_predict", "fit_ratio", "predict_ratio", "error_ratio"
    harness.print_rows(
        "CPU s, and ours over the peer's", runs, **dict.fromkeys(keys, ".2f")
    )


if __name__ == "__main__":
    options = harness.arguments(__doc__).parse_args()
    tasks = harness.choose(options, [("noisy_table", name) for name in PEERS])
    sys.exit(harness.run("large_tables", options, tasks, measure, report))
