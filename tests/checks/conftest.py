"""A small frame whose checks have their probabilities in closed form."""

import numpy as np
import pytest
from scipy import stats

from sklearn_relia import ActiveReliability, InputModel
from sklearn_relia.inputs import normal

ARMS = np.array([0.6, 1.0, -0.8])


class Frame:
    """moment = ARMS (dead + snow) and sway = 2 wind + load / 10, with counted calls."""

    def __init__(self):
        self.calls = calls = []
        self.marginals = {
            "dead": normal(mean=10, std=1),
            "snow": normal(mean=5, std=2),
            "wind": normal(mean=4, std=1),
            "fy": normal(mean=25, std=2),
        }

        def frame(load, wind):
            calls.append(len(load))
            return self.outputs(load, wind)

        self.model = frame
        self.quantities = {"load": lambda dead, snow: dead + snow}

    @staticmethod
    def outputs(load, wind):
        return {"moment": np.outer(load, ARMS), "sway": 2 * wind + load / 10}

    def at(self, X):
        return self.outputs(X[:, 0] + X[:, 1], X[:, 2])

    @staticmethod
    def checks(limit=16.0):
        return {
            "bending": lambda moment, fy: fy[:, None] - abs(moment),
            "drift": lambda sway: limit - sway,
        }

    @staticmethod
    def exact(limit=16.0):
        """Return Pf of bending, of drift, of both, and of either."""
        betas = np.array([10 / 3, (limit - 9.5) / np.sqrt(4.05)])
        rho = 0.5 / 3 / np.sqrt(4.05)
        u = np.linspace(betas[0], 10, 20_001)
        given = stats.norm.sf((betas[1] - rho * u) / np.sqrt(1 - rho**2))
        both, each = np.trapezoid(stats.norm.pdf(u) * given, u), stats.norm.sf(betas)
        return *each, both, each.sum() - both

    @property
    def n_calls(self):
        return sum(self.calls)

    def params(self, **changes):
        return {
            "model": self.model,
            "quantities": self.quantities,
            "checks": self.checks(),
            "inputs": InputModel(self.marginals),
            "random_state": 0,
        } | changes

    def solver(self, **changes):
        return ActiveReliability(**self.params(**changes))


@pytest.fixture
def frame():
    return Frame()


@pytest.fixture(scope="session")
def fitted():
    frame = Frame()
    return frame, frame.solver().fit()


@pytest.fixture
def holds():
    def check(solver, pf):
        low, high = solver.pf_interval_
        assert solver.converged_
        assert low <= pf <= high

    return check
