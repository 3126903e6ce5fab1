"""The seed of each run of a model with scatter, which its point carries.

No one can choose the scatter of a run. So the scores of the scatter are free, in a run,
to hold its seed, and runs with different seeds are different points to the whole study.
A negative seed stands in for one that was not given.
"""

import zlib
from collections import Counter

import numpy as np
from scipy.special import ndtr, ndtri

from .._typing import Array
from ..inputs import InputModel, scatter_names

# Seeds of numpy end below this. Ours end at half, where signed 32-bit integers do.
SEED_LIMIT = 2**32
# An odd factor sends neighbouring seeds far apart, and can be undone.
_MODULUS, _FACTOR = 2 * SEED_LIMIT, 5_308_871_523
_INVERSE = pow(_FACTOR, -1, _MODULUS)


def with_seeds(inputs: InputModel, X: Array, seeds: Array) -> Array:
    """Return the points X, followed by the scores of the scatter of these `inputs`."""
    scores = np.zeros((len(X), len(scatter_names(inputs))))
    places = np.array([int(seed) * _FACTOR % _MODULUS for seed in seeds], dtype=float)
    scores[:, 0] = ndtri((places + 0.5) / _MODULUS)
    return np.hstack([X, scores])


def split_seeds(inputs: InputModel, Z: Array) -> tuple[Array, Array]:
    """Undo `with_seeds`."""
    k = len(scatter_names(inputs))
    places = (ndtr(Z[:, -k]) * _MODULUS).astype(np.int64).tolist()
    seeds = np.array([place * _INVERSE % _MODULUS for place in places], dtype=np.int64)
    return Z[:, :-k], seeds - _MODULUS * (seeds >= SEED_LIMIT)


def with_new_seeds(inputs: InputModel, Z: Array, key: list[int]) -> Array:
    """Return points to run, each with a seed from this stream if it needs one."""
    if not (k := len(scatter_names(inputs))):
        return Z
    seeds = np.random.default_rng(key).choice(SEED_LIMIT // 2, len(Z), replace=False)
    return with_seeds(inputs, Z[:, :-k], seeds)


def stand_in_seeds(rows: Array, seen: Counter[bytes] | None = None) -> Array:
    """Return a stand-in for each row, by its values and how often it was `seen`."""
    seen, seeds = Counter() if seen is None else seen, []
    for key in map(np.ndarray.tobytes, rows):
        seeds.append(-1 - (zlib.crc32(key) + seen[key]) % SEED_LIMIT)
        seen[key] += 1
    return np.array(seeds, dtype=np.int64)


def with_seed_of(inputs: InputModel, Z: Array, z: Array) -> Array:
    """Return runs, of which those that were given no seed may have had that of `z`."""
    if not (k := len(scatter_names(inputs))):
        return Z
    Z = Z.copy()
    Z[split_seeds(inputs, Z)[1] < 0, -k:] = z[-k:]
    return Z
