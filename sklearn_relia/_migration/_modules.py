"""The modules that old pickles name, and that no longer exist."""

import importlib
from collections.abc import Callable
from functools import cache
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from .._estimator import State

_ROOT = Path(__file__).parents[1]
# A module that moves within its folder, and keeps its name, needs no entry here.
_RENAMED = {
    "_analyses": "_analysis _probability _service_life",
    "_assessment": "_judge",
    "_study": "_error_sampling",
    "learning": "_classical_designs _growth_stopping",
    "solvers": """_assessment _base _failed_share _failing_region _kriging_average
        _ledger _mode_posterior _points _sensitivity _user_surrogate _verify _views""",
    "surrogates": """_chaos_basis _chaos_regression _chaos_terms _gene_fitness
        _gene_functions _gene_inputs _gene_operators _kriging_output _multi_gene
        _network_marquardt _network_module _network_trainer _polynomial_chaos""",
}
# For a folder and an old name, what stands for it if no namesake there does.
REPLACED: dict[tuple[str, str], Any] = {}


class Record:
    """Holds the state of an object whose class is gone; that of a tuple in `items`."""

    items: tuple[Any, ...]

    def __new__(cls, *items: Any) -> "Record":
        record = super().__new__(cls)
        record.items = items
        return record


def converted(new: type, convert: Callable[[State], State]) -> type:
    """Return a class whose instances turn into `new` ones as they are loaded."""

    def setstate(self: Any, state: State) -> None:
        self.__class__ = new
        vars(self).update(convert(dict(state)))

    return type(new.__name__, (), {"__setstate__": setstate})


def renamed(state: State, **names: str) -> State:
    """Return a state with other names for some attributes."""
    return {names.get(key, key): value for key, value in state.items()}


def present(folder: str, name: str, stem: str = "") -> Any:
    """Return what a `folder` defines under a `name`; of two, that in module `stem`."""
    for path in sorted(_modules_in(folder), key=lambda path: path.stem != stem):
        # Read first, since a module may need an extra that is not installed.
        text = path.read_text(encoding="utf-8")
        if any(f"\n{word} {name}{end}" in text for word, end in _DEFINITIONS):
            parts = path.relative_to(_ROOT.parent).with_suffix("").parts
            return getattr(importlib.import_module(".".join(parts)), name)
    return Record


_DEFINITIONS = ("class", ":"), ("class", "("), ("def", "(")


@cache
def _modules_in(folder: str) -> list[Path]:
    return sorted((_ROOT / folder).rglob("*.py"))


class OldModules(Loader):
    """Asked last, and so only for modules that no longer exist."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        """Claim the old modules."""
        if name.count(".") < 2:
            return None
        package, folder, *_folders, stem = name.split(".")
        moved = any(path.stem == stem for path in _modules_in(folder))
        known = moved or stem in _RENAMED.get(folder, "").split()
        return ModuleSpec(name, self) if package == _ROOT.name and known else None

    def exec_module(self, module: ModuleType) -> None:
        """Make a module look its names up in their new place."""
        _, folder, *_, stem = module.__name__.split(".")

        def find(name: str) -> Any:
            if name.startswith("__"):
                raise AttributeError(name)
            return REPLACED.get((folder, name)) or present(folder, name, stem)

        vars(module)["__getattr__"] = find
