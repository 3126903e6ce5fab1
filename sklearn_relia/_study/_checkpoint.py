"""A study's last step, cached beside its journal so that resuming need not repeat it.

The journal alone is the record: a cache that is missing, damaged or of other settings
is ignored. Others may be able to write the file, so it can hold nothing but plain
values, arrays of numbers and the classes of the default posterior.
"""

import contextlib
import hashlib
import io
import pickle
import sys
from collections.abc import Sequence
from pathlib import Path
from types import BuiltinFunctionType, FunctionType
from typing import Any, NamedTuple

import numpy as np

from .._assessment import Pool
from .._checks import CheckedSurrogate, Checks, DirectModel
from .._estimator import Version, check_version, release
from .._files import write_whole
from .._typing import Array
from ..inputs import InputModel
from ..runs import Event
from ..surrogates import (
    AveragedKrigingRegressor,
    PosteriorAdapter,
    RegressorFit,
    Scaling,
    Surrogate,
)

_KRIGING = AveragedKrigingRegressor.__module__.rpartition(".")[0] + "."
_OTHERS = (
    CheckedSurrogate,
    DirectModel,
    Pool,
    PosteriorAdapter,
    Scaling,
    slice,
    Version,
    check_version,
)


class Checkpoint(NamedTuple):
    """A step that was taken after `n_events` events, on the runs X, y in this order.

    `guesses` are the values from which its assessment started, and those that it left.
    """

    n_events: int
    X: Array
    y: Array
    history: list[dict[str, Any]]
    guesses: tuple[Any, Any]
    posterior: Surrogate | None
    forecasts: Array | None = None


class CheckpointFile(NamedTuple):
    """The cache of a `journal`, for the study that has these `settings`."""

    journal: Path
    inputs: InputModel
    settings: str
    checks: Checks | None = None

    def save(self, checkpoint: Checkpoint, events: Sequence[Event]) -> None:
        """Replace the cache in one step, where the folder allows."""
        try:
            data = _dumps(checkpoint, self.inputs)
        except pickle.PicklingError:
            # A posterior with the user's code in it is fitted again.
            data = _dumps(checkpoint._replace(posterior=None), self.inputs)
        n, path = checkpoint.n_events, Path(f"{self.journal}.cache")
        head = b"%d %s\n" % (n, self._digest(events[:n], data))
        with contextlib.suppress(OSError):
            write_whole(path, head + data, overwrite=True)

    def load(self, events: Sequence[Event]) -> Checkpoint | None:
        """Return the cached step, if it is one of this study."""
        with contextlib.suppress(OSError, ValueError, pickle.UnpicklingError):
            head, data = Path(f"{self.journal}.cache").read_bytes().split(b"\n", 1)
            n, digest = head.split()
            if digest == self._digest(events[: int(n)], data):
                return Checkpoint(*_Unpickler(data, self.inputs, self.checks).load())
        return None

    def _digest(self, events: Sequence[Event], data: bytes) -> bytes:
        runs = [(e.kind, e.x.tolist(), e.y is None or e.y.tolist()) for e in events]
        # The map, and not the text of the inputs, which is abridged.
        scores = np.outer(
            [-3, -1, 0.5, 2], 1 + np.sin(np.arange(self.inputs.dimension)) / 2
        )
        probe = self.inputs.to_physical(scores).tolist()
        text = repr((release(), self.settings, self.inputs.names, probe, runs))
        return hashlib.sha256(text.encode() + data).hexdigest().encode()


def _dumps(checkpoint: Checkpoint, inputs: InputModel) -> bytes:
    pickler = _Pickler(buffer := io.BytesIO(), 4)
    pickler.inputs = inputs
    pickler.dump(tuple(checkpoint))
    return buffer.getvalue()


def _is_allowed(found: Any) -> bool:
    kriging = isinstance(found, type) and found.__module__.startswith(_KRIGING)
    return kriging or any(found is known for known in _OTHERS)


class _Pickler(pickle.Pickler):
    inputs: InputModel

    def reducer_override(self, value: Any) -> Any:
        named = isinstance(value, type | FunctionType | BuiltinFunctionType)
        if not _is_allowed(value if named else type(value)):
            raise pickle.PicklingError(f"A checkpoint cannot hold {type(value)}.")
        return NotImplemented

    def persistent_id(self, value: Any) -> tuple[bool, bytes] | str | None:
        if isinstance(value, np.ndarray | np.generic):
            np.save(buffer := io.BytesIO(), value, allow_pickle=False)
            return np.isscalar(value), buffer.getvalue()
        if isinstance(value, RegressorFit):
            return "regressor"  # It is fitted again.
        if isinstance(value, InputModel):
            return "inputs" if value is self.inputs else "arguments"
        return "checks" if isinstance(value, Checks) else None


class _Unpickler(pickle.Unpickler):
    def __init__(self, data: bytes, inputs: InputModel, checks: Checks | None) -> None:
        super().__init__(io.BytesIO(data))
        arguments = checks.argument_inputs if checks else inputs
        self._given = {"inputs": inputs, "checks": checks, "arguments": arguments}

    def persistent_load(self, key: Any) -> Any:
        if isinstance(key, str):
            return self._given.get(key)
        array = np.load(io.BytesIO(key[1]), allow_pickle=False)
        return array[()] if key[0] else array

    def find_class(self, module: str, name: str) -> Any:
        found = getattr(sys.modules.get(module), "__dict__", {}).get(name)
        if _is_allowed(found):
            return found
        raise pickle.UnpicklingError(f"A checkpoint cannot hold {module}.{name}.")
