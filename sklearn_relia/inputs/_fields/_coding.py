"""Between X, with a field's values, and Z, with its coordinates in their place.

The coordinates are independent standard normal inputs. So Z belongs to an ordinary
input model, and all that works on such a model works on fields.
"""

import hashlib
from collections.abc import Mapping
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from ..._typing import Array
from .._marginals import characteristic_of, in_words, normal
from ._field import RandomField, shared_in_words

_STANDARD = normal(mean=0, std=1)


class FieldModes(NamedTuple):
    """What a model of coordinates knows of a field: enough to weigh and to show it.

    `stds` are its modes' over the first's. `levels` are what each adds to its average.
    """

    names: list[str]
    stds: Array
    levels: Array
    mean: float
    std: float
    label: str


class FieldCoding:
    """The columns of each input in X and in Z; `leading` keeps a solver's modes."""

    def __init__(self, marginals: Mapping[str, Any], leading: bool = False) -> None:
        self.fields = {n: m for n, m in marginals.items() if isinstance(m, RandomField)}
        self.modes: dict[str, FieldModes] = {}
        self.marginals: dict[str, Any] = {}
        for name, marginal in marginals.items():
            if name in self.fields:
                self.modes[name] = _modes(name, marginal, leading)
                self.marginals |= dict.fromkeys(self.modes[name].names, _STANDARD)
            else:
                self.marginals[name] = marginal
        self.in_x = _places(
            marginals, {n: len(f.points) for n, f in self.fields.items()}
        )
        self.in_z = _places(marginals, {n: len(m.names) for n, m in self.modes.items()})
        self.names = [
            column
            for name, field in ((name, self.fields.get(name)) for name in marginals)
            for column in (
                [f"{name}[{i}]" for i in range(len(field.points))] if field else [name]
            )
        ]

    def expand(self, Z: Array, rest: bool = False) -> Array:
        """Return X. Other modes are 0, or with `rest` random, but fixed by a row."""
        X = np.empty((len(Z), len(self.names)))
        for name, place in self.in_z.items():
            values = Z[:, place]
            if field := self.fields.get(name):
                if rest:
                    n_more = len(field.variances) - values.shape[1]
                    more = [_seeded(name, z).standard_normal(n_more) for z in Z]
                    values = np.hstack([values, np.reshape(more, (len(Z), n_more))])
                values = field.to_physical(values)
            X[:, self.in_x[name]] = values
        return X

    def with_fine_modes(self, Z: Array) -> Array:
        """Return X with other modes that scatter as they should, for many rows at once.

        They are pseudo-random, and do not change when a row is rounded in its last bit.
        """
        X, rng = self.without_fields(Z), np.random.default_rng(0)
        for name, field in self.fields.items():
            values = Z[:, self.in_z[name]]
            shape = values.shape[1], len(field.variances) - values.shape[1]
            levels = values @ rng.uniform(1e3, 1e5, shape) + 0.5
            levels -= np.floor(levels)
            more = ndtri(levels.clip(1e-9, 1 - 1e-9))
            X[:, self.in_x[name]] = field.to_physical(np.hstack([values, more]))
        return X

    def without_fields(self, Z: Array) -> Array:
        """Return X, in which the columns of fields are not filled in."""
        X = np.empty((len(Z), len(self.names)))
        for name in self.in_z.keys() - self.fields.keys():
            X[:, self.in_x[name]] = Z[:, self.in_z[name]]
        return X

    def reduce(self, X: Array) -> Array:
        """Return Z."""
        Z = np.empty((len(X), len(self.marginals)))
        for name, place in self.in_x.items():
            values = X[:, place]
            if field := self.fields.get(name):
                values = field.to_standard(values, len(self.modes[name].names))
            Z[:, self.in_z[name]] = values
        return Z


def _modes(name: str, field: RandomField, leading: bool) -> FieldModes:
    k = field.n_modes if leading else len(field.variances)
    stds = np.sqrt(field.variances[:k] / field.variances[0])
    value = characteristic_of(field.marginal)
    stated = "" if value is None else f", characteristic {value:.6g}"
    return FieldModes(
        [f"{name}.{j}" for j in range(1, k + 1)],
        stds,
        stds * field.modes[:, :k].mean(axis=0),
        float(field.marginal.mean()),
        float(field.marginal.std()),
        f"field at {len(field.points)} points: {in_words(field.marginal)}{stated}; "
        f"{field.correlation.replace('_', ' ')} correlation, scale of fluctuation "
        + " by ".join(f"{scale:.6g}" for scale in field.scale_of_fluctuation.ravel())
        + shared_in_words(field),
    )


def _places(names: Mapping[str, Any], widths: dict[str, int]) -> dict[str, Any]:
    starts = accumulate((widths.get(name, 1) for name in names), initial=0)
    return {
        name: slice(start, start + widths[name]) if name in widths else start
        for name, start in zip(names, starts, strict=False)
    }


def _seeded(name: str, z: Array) -> np.random.Generator:
    digest = hashlib.sha256(name.encode() + z.tobytes()).digest()
    return np.random.default_rng(list(digest))
