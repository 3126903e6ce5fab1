"""The skorch trainer that all the networks share."""

import warnings
from contextlib import suppress
from typing import Any

import torch
from skorch import NeuralNet
from torch import Tensor

from ..._typing import Array
from ...exceptions import ReliabilityWarning
from ._marquardt import LevenbergMarquardt
from ._module import Network

_MAX_JACOBIAN = 10**8
# The multiplications of a step that takes some seconds on one core.
_SLOW_STEP = 10**11
_EXACT = 1e-18


class _Finished(Exception):
    """Ends the loop. skorch's own signal is KeyboardInterrupt, which hides Ctrl-C."""


def _whole_batch(dataset: Any, **_: Any) -> list[tuple[Tensor, Tensor]]:
    # A DataLoader would collate row by row, and draw from torch's global generator.
    return [(dataset.X, dataset.y)]


class Trainer(NeuralNet):
    """Full-batch training of a `Network` on scaled data."""

    def __init__(
        self,
        module: Network,
        *,
        solver: str,
        tol: float,
        patience: int,
        **options: Any,
    ) -> None:
        super().__init__(
            module,
            criterion=torch.nn.MSELoss,
            iterator_train=_whole_batch,
            train_split=None,
            callbacks="disable",
            **options,
        )
        self.solver = solver
        self.tol = tol
        self.patience = patience

    def initialize_optimizer(self, *_: Any, **__: Any) -> "Trainer":
        """Build the optimiser that `solver` names."""
        weights = self.module_.parameters()
        self.optimizer_: Any
        self.marquardt_ = None
        if self.solver == "adam":
            self.optimizer_ = torch.optim.Adam(weights, lr=self.lr)
        elif self.solver == "lbfgs":
            self.optimizer_ = torch.optim.LBFGS(
                weights,
                max_iter=10,
                max_eval=50,
                history_size=20,
                tolerance_grad=1e-12,
                tolerance_change=1e-16,
                line_search_fn="strong_wolfe",
            )
        else:
            bayesian = self.solver == "bayesian"
            self.marquardt_ = LevenbergMarquardt(self.module_, bayesian)
        return self

    def train_step(self, batch: Any, **fit_params: Any) -> dict[str, Any]:
        """Take one step, and return the error after it."""
        X, y = batch
        if self.marquardt_ is not None:
            return {"loss": self.marquardt_.step(X, y, self.root_)}
        super().train_step(batch, **fit_params)
        return {"loss": self._error(X, y, self.root_)}

    def get_loss(self, y_pred: Tensor, y_true: Tensor, *_: Any, **__: Any) -> Tensor:
        """Return the weighted mean squared error on the training rows."""
        return self.criterion_(self.root_ * y_pred, self.root_ * y_true)

    @torch.no_grad()
    def _error(self, X: Tensor, y: Tensor, root: Tensor) -> Tensor:
        return self.criterion_(root * self.module_(X), root * y)

    def on_epoch_end(self, *_: Any, **__: Any) -> None:
        """Record the errors, and stop once training has nothing more to give."""
        self.losses_.append(self.history[-1]["batches"][-1]["train_loss"])
        if self.held_out_:
            checks = self.held_out_losses_
            checks.append(float(self._error(*self.held_out_)))
            if checks[-1] < min(checks[:-1], default=torch.inf):
                self.best_ = len(checks), self.module_.weights.detach().clone()
            if len(checks) - self.best_[0] >= self.patience:
                raise _Finished
        # The range and not the fall: a growing penalty rightly raises the error.
        recent = self.losses_[-self.patience - 1 :]
        flat = max(recent) - min(recent) <= self.tol * recent[-1]
        if recent[-1] < _EXACT or (flat and len(recent) > self.patience):
            raise _Finished

    def run(self, train: list[Array], held_out: list[Array]) -> None:
        """Train; given held-out rows, keep the weights that are best on those.

        Both lists hold X, y and a column of the roots of the rows' weights.
        """
        self.initialize()
        weights = self.module_.weights
        if self.marquardt_ and train[1].size * len(weights) > _MAX_JACOBIAN:
            raise ValueError(
                f"solver={self.solver!r} would need a Jacobian of {train[1].size} x "
                f"{len(weights)}. Use solver='lbfgs', or smaller hidden_layer_sizes."
            )
        sizes = train[1].size, len(weights)
        if self.marquardt_ and max(sizes) * min(sizes) ** 2 > _SLOW_STEP:
            warnings.warn(
                f"With a Jacobian of {sizes[0]} x {sizes[1]}, solver={self.solver!r} "
                "can take from minutes to hours. Use solver='lbfgs', or smaller "
                "hidden_layer_sizes.",
                ReliabilityWarning,
                stacklevel=4,
            )
        X, y, self.root_, *self.held_out_ = (
            torch.tensor(values, device=weights.device) for values in train + held_out
        )
        self.losses_: list[float] = []
        self.held_out_losses_: list[float] = []
        self.best_ = 0, weights.detach().clone()
        with suppress(_Finished):
            self.fit_loop(X, y)
        if not (weights.isfinite().all() and self.losses_[-1] < torch.inf):
            raise ValueError(
                f"Training with solver={self.solver!r} diverged. Lower learning_rate, "
                "or use another solver."
            )
        if held_out:
            weights.data.copy_(self.best_[1])
        self.module_.requires_grad_(False).zero_grad()
