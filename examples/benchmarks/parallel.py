"""Time a study whose g takes a fixed time, with one worker and with several."""

import argparse
import contextlib
import functools
import time

import joblib
from _harness import positive_integer

from sklearn_relia import ActiveReliability
from sklearn_relia.datasets import load_problem

PROBLEMS = ["truss_23_bar", "frame_5_storey"]


def slow(name, delay, X):
    time.sleep(delay * len(X))
    return load_problem(name).limit_state(*X.T)


@contextlib.contextmanager
def dask_cluster(n_workers):
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=n_workers, **options) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        yield


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=PROBLEMS)
    parser.add_argument("--delay", type=float, default=5.0, help="seconds a call")
    parser.add_argument("--workers", type=positive_integer, default=8)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    setups = [
        ("none", 1, contextlib.nullcontext),
        ("joblib", options.workers, contextlib.nullcontext),
        ("dask", options.workers, functools.partial(dask_cluster, options.workers)),
    ]
    print("problem         backend  workers   error  calls  seconds  sooner  x calls")
    for name in options.problems:
        problem, alone = load_problem(name), None
        for backend, n, context in setups:
            solver = ActiveReliability(
                limit_state=functools.partial(slow, name, options.delay),
                inputs=problem.inputs,
                system=problem.system,
                batch_size=n,
                n_jobs=n,
                verbose=False,
                random_state=options.seed,
            )
            start = time.perf_counter()  # starting the workers counts
            with context():
                solver.fit()
                seconds = time.perf_counter() - start
            alone = alone or (seconds, solver.n_calls_)
            print(
                f"{name:16}{backend:9}{n:7}{solver.pf_ / problem.pf - 1:+8.1%}"
                f"{solver.n_calls_:7}{seconds:9.0f}{alone[0] / seconds:8.1f}"
                f"{solver.n_calls_ / alone[1]:9.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
