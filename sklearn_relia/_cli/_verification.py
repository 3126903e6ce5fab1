"""The verifications of a study file, kept beside it for later notes."""

import hashlib
import json
from pathlib import Path
from typing import Any

from .._assessment import Verification
from .._files import write_whole
from ..exceptions import InputError
from ..methods import Estimate, as_plain
from ._schema import Study

_FORMAT, _VERSION = "sklearn-relia verification", 1
_ESTIMATE = "pf", "interval", "n_calls", "converged", "method", "message"
# These change no probability.
_WORDS = {"title", "project", "author", "checker", "revision", "assumptions", "solver"}


class Verifications:
    """The last one of each question, while the `study` and its model stay the same."""

    def __init__(self, path: Path, study: Study, digest: str | None) -> None:
        left_out: dict[str, Any] = dict.fromkeys(_WORDS, True)
        left_out["inputs"] = {"__all__": {"source"}}
        content = study.model_dump(
            exclude=left_out, exclude_defaults=True, warnings=False
        )
        decisive = study.solver.model_dump(include={"stochastic", "on_error", "system"})
        text = ascii((content, decisive, digest))
        self._path, self._study = path, hashlib.sha256(text.encode()).hexdigest()[:16]

    def get(self, question: int) -> Verification | None:
        """Return that of a question, which is counted from 1."""
        return self._read().get(f"{self._study} {question}")

    def put(self, question: int, verification: Verification) -> None:
        """Keep one, and all those of other questions and earlier studies."""
        records = self._read() | {f"{self._study} {question}": verification}
        plain = {
            key: each._asdict()
            | {"estimate": {name: getattr(each.estimate, name) for name in _ESTIMATE}}
            for key, each in records.items()
        }
        content = {"format": _FORMAT, "version": _VERSION, "records": as_plain(plain)}
        write_whole(self._path, json.dumps(content, indent=1).encode(), overwrite=True)

    def _read(self) -> dict[str, Verification]:
        if not self._path.exists():
            return {}
        try:
            content = json.loads(self._path.read_bytes())
            if content["version"] <= _VERSION:
                return {key: _restored(**r) for key, r in content["records"].items()}
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(
                f"{self._path} is damaged. Move it away: the journal has all its runs."
            ) from None
        raise InputError(f"{self._path} is of a later release. Upgrade sklearn-relia.")


def _restored(
    estimate: dict[str, Any], earlier: list[float], **rest: Any
) -> Verification:
    low, high = earlier
    fields: dict[str, Any] = estimate | {"interval": tuple(estimate["interval"])}
    return Verification(Estimate(**fields), (low, high), **rest)
