"""Levenberg-Marquardt steps, with or without Bayesian regularisation."""

import torch
from torch import Tensor

from .._tuning import NETWORKS
from ._module import Network

_MIN_DAMPING, _MAX_DAMPING = 1e-12, 1e10
_MIN_PENALTY = 1e-12


class LevenbergMarquardt:
    """Minimise |errors|^2 + penalty |weights|^2; the penalty is 0 unless `bayesian`.

    The penalty is alpha / beta of Foresee and Hagan (1997).
    """

    def __init__(self, network: Network, bayesian: bool) -> None:
        self.network = network
        self.penalty = NETWORKS.first_penalty if bayesian else 0.0
        self.damping = 1.0
        self.n_effective = float(len(network.weights))

    @torch.no_grad()
    def step(self, X: Tensor, y: Tensor, root: Tensor) -> Tensor:
        """Move downhill if any damping allows it; return the mean squared error.

        `root` is a column of the roots of the rows' weights.
        """
        weights, root, y = (
            self.network.weights,
            root.expand_as(y).flatten(),
            y.flatten(),
        )
        start = weights.clone()
        outputs, J = self.network.linearise(X)
        errors, J = root * (y - outputs), J.mul_(root[:, None])
        misfit, size = float(errors @ errors), float(start @ start)
        # With fewer errors than weights, the same step comes from a smaller system.
        wide = len(J) < len(start)
        gram = J @ J.T if wide else J.T @ J
        if self.penalty:
            self._update_penalty(gram, len(J), misfit, size, float(y.var(correction=0)))
        while self.damping < _MAX_DAMPING:
            ridge = self.penalty + self.damping
            factor = _cholesky(gram, ridge)
            if factor is not None:
                if wide:
                    pull = self.penalty / ridge * start
                    move = J.T @ _solve(factor, errors + J @ pull) - pull
                else:
                    move = _solve(factor, J.T @ errors - self.penalty * start)
                weights.copy_(start + move)
                trial = (root * (y - self.network(X).flatten())).square().sum()
                growth = float(weights @ weights) - size
                if float(trial) + self.penalty * growth < misfit:
                    self.damping = max(self.damping / 2, _MIN_DAMPING)
                    return trial / len(y)
            self.damping *= 4
        weights.copy_(start)
        self.damping = 1.0
        return errors.square().mean()

    def _update_penalty(
        self, gram: Tensor, n: int, misfit: float, size: float, variance: float
    ) -> None:
        factor = _cholesky(gram, self.penalty)
        if factor is None:
            self.penalty *= NETWORKS.penalty_rate
            return
        unused = self.penalty * float(torch.cholesky_inverse(factor).trace())
        self.n_effective = max(len(gram) - unused, 0.0)
        freedom = max(n - self.n_effective, 1e-9)
        noise = misfit / freedom
        if n < NETWORKS.few_errors * len(self.network.weights):
            # Generalised cross-validation's error, or the network interpolates noise.
            noise *= n / freedom
            inputs, *_, outputs = self.network.sizes
            curved = self.n_effective > 2 * (inputs + 1) * outputs
            if curved and noise > NETWORKS.noisy * variance:
                # Neurons that follow noise are freer than their Jacobian shows.
                noise *= n / freedom
        wanted = self.n_effective * noise / max(size, 1e-100)
        low = max(self.penalty / NETWORKS.penalty_rate, _MIN_PENALTY)
        self.penalty = min(max(wanted, low), self.penalty * NETWORKS.penalty_rate)


def _cholesky(gram: Tensor, ridge: float) -> Tensor | None:
    shifted = gram.clone()
    shifted.diagonal().add_(ridge)
    factor, failed = torch.linalg.cholesky_ex(shifted)
    return None if failed else factor


def _solve(factor: Tensor, right: Tensor) -> Tensor:
    return torch.cholesky_solve(right[:, None], factor)[:, 0]
