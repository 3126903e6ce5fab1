"""Similar columns, and the average over the kernels that they share."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from sklearn.utils import gen_batches

from ...._typing import Array
from ....inputs import Points
from .._algebra import unit_columns
from .._calibration import evidence_weights
from .._tuning import COLUMNS, TUNING
from ._shared_process import Axes, Bases, SharedProcess, SharedSpec

_SMOOTH, ROUGHER = "squared_exponential", "matern52"
# Entries of one block of draws: it should stay in the processor's cache.
_BLOCK = 2**17


class ErrorSource(NamedTuple):
    """The random numbers from which all groups draw, so that they err together.

    Each column mixes the white `fields`, (k, n_draws, n), by its row of `loadings`. The
    `common` error, (n_draws,), has one sign at all points and in all columns.
    """

    fields: Array
    common: Array
    loadings: Array
    widening: Array


class ColumnGroup:
    """The model average of `columns`. Its arrays have a row for each of them.

    With `only`, it fits that one model: enough for columns far from failing.
    """

    def __init__(self, columns: Array, only: SharedSpec | None = None) -> None:
        self.columns, self._only = columns, only
        self.members: list[SharedProcess] = []

    def fit(self, runs: Points, Y: Array, spaces: dict[str, Axes]) -> None:
        """Refit and weigh the models; the first fit chooses them."""
        Y = Y[:, self.columns]

        def fit(spec: SharedSpec, start: SharedProcess | None = None) -> SharedProcess:
            return SharedProcess(spec, spaces[spec.space], runs, Y, True, start)

        if not self.members:
            specs = [SharedSpec(s, w, _SMOOTH) for s in spaces for w in (False, True)]
            self.members = _likeliest(map(fit, [self._only] if self._only else specs))
            if not self._only:
                best = self.members[0]
                self.members.append(fit(best.spec._replace(kernel=ROUGHER), best))
        self.members = _likeliest(fit(member.spec, member) for member in self.members)
        evidence = np.array([member.evidence for member in self.members])
        self._weights = weights = evidence_weights(evidence)
        noises = [member.noise**2 for member in self.members[: len(weights)]]
        self.noise = np.sqrt(self._weights @ noises)
        standard = self.members[0].spec.space == "standard"
        self.space = "standard" if standard else "physical"

    def mean(self, bases: Bases) -> Array:
        """Return the prediction of the likeliest model; the others widen its error."""
        return self.members[0].mean(bases)

    def mean_and_variance(self, bases: Bases, widening: Array) -> tuple[Array, Array]:
        """Return the prediction, and its error within and between the models."""
        mean, std = self.members[0].mean_and_std(bases)
        variance = std**2 * (self._weights[0] * widening[:, None] ** 2)
        for weight, member in zip(self._weights[1:], self.members[1:], strict=False):
            other, std = member.mean_and_std(bases)
            variance += weight * ((widening[:, None] * std) ** 2 + (other - mean) ** 2)
        return mean, variance

    def sample(
        self, bases: Bases, source: ErrorSource, rng: np.random.Generator
    ) -> Iterator[tuple[Array, Array]]:
        """Yield a few columns at a time, with their draws, (m, n_draws, n)."""
        normals, loadings = source.fields, source.loadings[self.columns]
        _, n_draws, n = normals.shape
        # Similar columns need fewer fields than all columns do.
        basis = leading_rows(loadings)
        unit = unit_columns(basis @ loadings.T).T
        mixed = np.hstack([unit, np.ones((len(unit), 1))])
        share = COLUMNS.common_share
        mixed *= np.sqrt([*[1 - share] * len(basis), share])
        mixed *= source.widening[self.columns, None]
        fields = np.tensordot(basis.astype(normals.dtype), normals, 1)
        ends = np.round(np.cumsum([0.0, *self._weights]) * n_draws).astype(int)
        parts = []
        for member, start, end in zip(self.members, ends, ends[1:], strict=False):
            T, root, std, noise = member.mean_and_root(bases)
            own = fields[:, start:end] @ root.T.astype(fields.dtype)
            common = np.outer(source.common[start:end], np.linalg.norm(root, axis=1))
            errors = np.concatenate([own, common[None]], dtype=own.dtype)
            factors = mixed * std[:, None]
            if noise.max() > COLUMNS.no_noise:
                # As for a single column, half of the draws take noise to be real.
                white = rng.standard_normal(own.shape, dtype=np.float32)
                white[:, 1::2] = 0
                errors = np.concatenate([errors, white])
                factors = np.hstack([factors, unit * noise[:, None]])
            parts.append((member, T, factors.astype(errors.dtype), errors, start, end))

        for rows in gen_batches(len(self.columns), max(_BLOCK // (n_draws * n), 1)):
            draws = np.empty((len(self.columns[rows]), n_draws, n))
            for member, T, factors, errors, start, end in parts:
                part = draws[:, start:end]
                np.add(T[rows, None], np.tensordot(factors[rows], errors, 1), out=part)
                member.restore(part, rows)
            yield self.columns[rows], draws


def _likeliest(fits: Iterable[SharedProcess]) -> list[SharedProcess]:
    ranked = sorted(fits, key=lambda process: -process.evidence)[: COLUMNS.max_members]
    least = ranked[0].evidence - TUNING.prune_log_evidence
    return [process for process in ranked if process.evidence >= least]


def leading_rows(A: Array, most: int = 24) -> Array:
    """Return orthonormal rows that span 99 % of the directions of the rows of `A`."""
    _, sizes, rows = np.linalg.svd(unit_columns(A.T).T, full_matrices=False)
    explained = np.cumsum(sizes**2)
    return rows[: min(np.searchsorted(explained, 0.99 * explained[-1]) + 1, most)]
