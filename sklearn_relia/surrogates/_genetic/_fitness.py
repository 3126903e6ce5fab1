"""The cost of a set of genes: its expected error, and its size."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from sklearn.utils import gen_batches

from ..._typing import Array
from .._base import Scaling
from .._tuning import GENES
from .._unseen import unseen_values
from ._gplearn import Tree
from ._inputs import GeneInputs, gene_range, gene_values

# Keeps the normal equations solvable when genes repeat each other.
_RIDGE = 1e-11
# Relative errors below this count as exact, so that the shorter formula wins.
_EXACT = 1e-7


class Gene(NamedTuple):
    """A tree, with its values on the weighted rows at zero mean and unit length.

    `unit` goes on with its values, on the same scale, on the unseen rows.
    """

    tree: Tree
    unit: Array


Individual: TypeAlias = list[Gene]


class Fitness:
    """Scores individuals on one data set, whose `y` is standardised."""

    def __init__(
        self, seen: GeneInputs, X: Array, y: Array, weights: Array, parsimony: float
    ) -> None:
        # Mixed alike in every fit, so that a cost does not depend on the seed.
        unseen = np.random.default_rng(0).permuted(unseen_values(X, weights)[0], axis=0)
        self.inputs, self.ranges = seen.values(np.vstack([X, unseen])), seen.ranges(X)
        self.shares = weights / len(y)
        self.root = np.sqrt(np.r_[weights, np.full(len(unseen), 1 / len(unseen))])
        self.y = self.root[: len(y)] * y
        self.parsimony = parsimony

    def gene(self, tree: Tree) -> Gene | None:
        """Evaluate `tree`; None if it is constant, or wild near the data."""
        bounds, n = gene_range(tree, self.ranges), len(self.y)
        if bounds is None:
            return None
        values = gene_values(tree, self.inputs)
        if not isinstance(values, np.ndarray):
            return None
        mean = values[:n] @ self.shares
        centred = (values - mean) * self.root
        length = math.sqrt(centred[:n] @ centred[:n])
        std = length / math.sqrt(n)
        # A lone input stays, even with a large offset, so that some gene always does.
        if len(tree) > 1 and (
            std <= 1e-9 * abs(mean) or bounds[1] - bounds[0] > GENES.max_reach * std
        ):
            return None
        return Gene(tree, centred / length) if length > 0 else None

    def costs(self, population: list[Individual]) -> Array:
        """Return log(RMSE) + parsimony * nodes, for each individual.

        Leave-one-out cannot see what genes do away from the rows. So the variance that
        the error of y gives the fit on unseen rows is added to it.
        """
        n, width = len(self.y), max(1, *map(len, population))
        errors = np.empty(len(population))
        padding = [np.zeros(len(self.root))] * width
        for batch in gen_batches(len(population), max(1, 2**16 // (n * width))):
            A = np.array(
                [
                    [gene.unit for gene in genes] + padding[len(genes) :]
                    for genes in population[batch]
                ]
            )
            seen = A[..., :n]
            gram = seen @ seen.transpose(0, 2, 1) + _RIDGE * np.eye(width)
            whitened = np.linalg.inv(np.linalg.cholesky(gram)) @ A
            Q, leverage = (
                whitened[..., :n],
                np.einsum("pgn,pgn->pn", whitened, whitened),
            )
            residual = self.y - ((Q @ self.y)[:, None] @ Q)[:, 0]
            left_out = residual / np.maximum(1 - self.shares - leverage[:, :n], 1e-6)
            error = np.mean(left_out**2, axis=1)
            unseen_variance = error * leverage[:, n:].sum(axis=1)
            errors[batch] = np.sqrt(error + (unseen_variance - GENES.harmless).clip(0))
        nodes = np.array([sum(len(g.tree) for g in genes) for genes in population])
        return np.log(np.maximum(errors, _EXACT)) + self.parsimony * nodes

    def pruned(self, genes: Individual) -> Individual:
        """Drop genes, one at a time, while that does not raise the cost."""
        while genes:
            options = [genes[:i] + genes[i + 1 :] for i in range(len(genes))]
            best = int(np.argmin(self.costs([*options, genes])))
            if best == len(genes):
                break
            genes = options[best]
        return genes

    def weights(self, genes: Individual) -> tuple[Array, float]:
        """Return the least-squares weights of the genes, and the intercept."""
        if not genes:
            return np.empty(0), 0.0
        n = len(self.y)
        values = np.column_stack([gene_values(g.tree, self.inputs)[:n] for g in genes])
        scaling = Scaling.standard(values, self.shares)
        columns = scaling.forward(values) * self.root[:n, None]
        weights = np.linalg.lstsq(columns, self.y, rcond=1e-8)[0] / scaling.scale
        return weights, float(-weights @ scaling.offset)
