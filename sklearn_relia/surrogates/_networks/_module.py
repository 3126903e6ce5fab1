"""The torch module behind the networks. Import it only once torch is known to exist."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from .._tuning import NETWORKS


class Network(torch.nn.Module):
    """Hidden tanh layers and a linear output, with all weights in one vector.

    `sizes` runs from the inputs to the outputs. A layer is fed by the one before it
    or, in a cascade, by all before it. Row 0 of a layer's matrix is its bias.
    """

    gains: Tensor

    def __init__(
        self, sizes: Sequence[int], cascade: bool, rng: np.random.Generator
    ) -> None:
        super().__init__()
        self.sizes = list(sizes)
        self.sources = [
            range(0 if cascade else k, k + 1) for k in range(len(sizes) - 1)
        ]
        self.shapes = [
            (1 + sum(sizes[j] for j in sources), size)
            for sources, size in zip(self.sources, sizes[1:], strict=True)
        ]
        start = [nguyen_widrow(*shape, rng) for shape in self.shapes[:-1]]
        # A small output keeps the random features from outliving the training.
        start.append(rng.uniform(-0.01, 0.01, self.shapes[-1]))
        flat = np.concatenate([matrix.ravel() for matrix in start])
        self.weights = torch.nn.Parameter(torch.from_numpy(flat))
        gains = torch.ones_like(self.weights)
        if cascade and len(sizes) > 2:
            last = gains[-start[-1].size :].view(self.shapes[-1])
            last[: 1 + sizes[0]] = NETWORKS.link_gain
        self.register_buffer("gains", gains)

    def matrices(self) -> list[Tensor]:
        """Return each layer's weights."""
        flat = self.weights * self.gains
        parts = flat.split_with_sizes([rows * columns for rows, columns in self.shapes])
        return [p.view(shape) for p, shape in zip(parts, self.shapes, strict=True)]

    def _signals(self, X: Tensor) -> list[Tensor]:
        signals = [X]
        for sources, matrix in zip(self.sources, self.matrices(), strict=True):
            feed = torch.cat(signals, 1) if len(sources) > 1 else signals[-1]
            total = torch.addmm(matrix[0], feed, matrix[1:])
            signals.append(total.tanh() if len(signals) < len(self.shapes) else total)
        return signals

    def forward(self, X: Tensor) -> Tensor:
        """Return the outputs, of shape (n_samples, n_outputs)."""
        return self._signals(X)[-1]

    def linearise(self, X: Tensor) -> tuple[Tensor, Tensor]:
        """Return the flat outputs, and their Jacobian with respect to the weights."""
        signals, matrices = self._signals(X), self.matrices()
        n, m = signals[-1].shape
        last, ones = len(matrices), X.new_ones(n, 1)
        # slopes[k][row, output, unit]: the output's derivative by layer k's signal.
        slopes = {last: torch.eye(m, dtype=X.dtype, device=X.device).expand(n, m, m)}
        blocks = []
        for k in range(last, 0, -1):
            delta, sources = slopes[k], self.sources[k - 1]
            if k < last:
                delta = delta * (1 - signals[k].square())[:, None]
            feed = torch.cat([ones, *(signals[j] for j in sources)], 1)
            blocks.append((feed[:, None, :, None] * delta[:, :, None]).flatten(2))
            links = matrices[k - 1][1:].split([self.sizes[j] for j in sources])
            for j, link in zip(sources, links, strict=True):
                if j:
                    slopes[j] = delta @ link.T + slopes.get(j, 0)
        jacobian = torch.cat(blocks[::-1], 2).flatten(0, 1)
        return signals[-1].flatten(), jacobian.mul_(self.gains)


def nguyen_widrow(rows: int, units: int, rng: np.random.Generator) -> np.ndarray:
    """Spread the steep parts of `units` neurons over [-1, 1] (Nguyen and Widrow, 1990).

    `rows` counts the inputs and the bias.
    """
    length = 0.7 * units ** (1 / (rows - 1))
    weights = rng.uniform(-1, 1, (rows - 1, units))
    weights *= length / np.linalg.norm(weights, axis=0)
    return np.vstack([rng.uniform(-length, length, units), weights])
