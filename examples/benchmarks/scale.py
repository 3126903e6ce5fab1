"""Time and memory of the solvers on many runs and many inputs."""

import time
import warnings

import _hard
from _harness import in_fresh_processes, peak_megabytes

from sklearn_relia import ActiveReliability, SurrogateReliability
from sklearn_relia.datasets import load_problem
from sklearn_relia.learning import LatinHypercube, RandomDesign


def measure(name, n_runs):
    warnings.simplefilter("ignore")  # the interval is printed
    if name == "inputs_100":
        # The last ten steps of a study that reaches n_runs: they are the largest.
        problem, given = _hard.draw(name, 0), None
        solver = ActiveReliability(
            limit_state=problem.limit_state,
            design=LatinHypercube(n_runs - 10),
            tol=0.01,
            max_calls=n_runs,
            verbose=False,
        )
    else:
        problem, solver = load_problem(name), SurrogateReliability()
        X = RandomDesign(n_runs, spread=1, random_state=0).generate(problem.inputs)
        given = X, problem.limit_state(*X.T)
    start = time.process_time()
    solver.set_params(inputs=problem.inputs, random_state=0).fit(*given or ())
    low, high = (end / problem.pf - 1 for end in solver.pf_interval_)
    return (
        f"{type(solver).__name__:22}{problem.inputs.dimension:6}{len(solver.y_):7}"
        f"{time.process_time() - start:7.0f}{peak_megabytes():6.0f}"
        f"{solver.pf_ / problem.pf - 1:+8.1%}  {low:+.1%} to {high:+.1%}"
    )


if __name__ == "__main__":
    tasks = [("inputs_100", 500), ("frame_5_storey", 5000), ("frame_5_storey", 50_000)]
    print("solver                inputs   runs  CPU s    MB   error  interval")
    for line in in_fresh_processes(measure, tasks, 1):
        print(line, flush=True)
