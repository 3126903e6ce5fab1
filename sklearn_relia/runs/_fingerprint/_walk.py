"""A walk over the user's code and the values that it reads, which names the model.

What the code also writes to (a counter, a log, a cache) is left out. Every journal's
header holds the result, and the oldest hold no other, so what is hashed here must
not change: `_fingerprint.py` is the place to see more.
"""

import dataclasses
import enum
import functools
import hashlib
import inspect
import numbers
import os
import sys
from collections import deque
from collections.abc import Mapping
from pathlib import PurePath
from types import FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from scipy import sparse

from .._external import ExternalModel, model_hash
from ._code import Chain, Code, analyse

MISSING = object()
_CONTAINERS = (dict, list, set, deque, bytearray, np.ndarray)
# Their objects hold numbers (tables, fitted models), not clocks or handles.
_NUMERIC_PACKAGES = {"numpy", "scipy", "sklearn", "sklearn_relia", "argparse"}


def digest(data: bytes) -> str:
    """Return the SHA-256 of `data`, in hex digits."""
    return hashlib.sha256(data).hexdigest()


def attribute(value: Any, name: Any) -> Any:
    """Look an attribute up without running a property or a __getattr__."""
    if not isinstance(name, str):
        return MISSING
    found = inspect.getattr_static(value, name, MISSING)
    if inspect.ismemberdescriptor(found) and not isinstance(value, type):
        return getattr(value, name, MISSING)  # A slot.
    return found


def is_path(value: Any) -> bool:
    """Tell whether a value is a path, or text that looks like an absolute one."""
    return isinstance(value, os.PathLike) or (
        isinstance(value, str) and value.startswith(os.sep) and "\n" not in value
    )


def _file_name(path: Any) -> Any:
    """Leave out folders, which change when a study is moved."""
    path = PurePath(os.fsdecode(path))
    return ["path", path.name if path.suffix else ""]


class Walk:
    """Describes `root` by nested lists of text."""

    def __init__(self, root: Any) -> None:
        self.root = root
        # (id of the owner, key); the key `...` stands for all of the owner.
        self.written: dict[tuple[int, Any], Any] = {}
        self.mentioned = {"__call__", "__getitem__"}
        self.seen: dict[Any, tuple[int, Any]] = {}
        self.codes: dict[FunctionType, Code] = {}
        while True:
            if isinstance(root, functools.partial):
                root = root.func
            elif attribute(root, "__wrapped__") not in (MISSING, root):
                root = root.__wrapped__
            else:
                break
        self.home = getattr(root, "__module__", None)

    def run(self) -> str:
        """Return 16 hex digits that identify the root across processes."""
        # A later function may show that a value seen earlier is written to.
        while True:
            known = len(self.written), len(self.mentioned)
            self.restart()
            description = self.describe(self.root)
            if known == (len(self.written), len(self.mentioned)):
                return digest(ascii(description).encode())[:16]

    def restart(self) -> None:
        self.seen.clear()

    def is_own(self, module: str | None) -> bool:
        """Tell the user's modules from installed ones, which are known by name."""
        package = (module or "").partition(".")[0]
        if package in _NUMERIC_PACKAGES:
            return module == self.home and ".datasets" in (module or "")
        if module in (self.home, "__main__"):
            return module != "builtins"
        file = getattr(sys.modules.get(module or ""), "__file__", None) or ""
        installed = {"site-packages", "dist-packages"} & set(PurePath(file).parts)
        return not installed and package not in sys.stdlib_module_names

    def is_own_function(self, value: Any) -> bool:
        return isinstance(value, FunctionType) and self.is_own(
            value.__globals__.get("__name__")
        )

    def is_own_call(self, call: Any) -> bool:
        """Tell the user's `__call__`, even if decorated, from an inherited one."""
        return isinstance(call, FunctionType) and any(
            map(self.is_own_function, (call, inspect.unwrap(call)))
        )

    def is_written(self, owner: Any, key: Any) -> bool:
        return any((id(o), key) in self.written for o in (owner, type(owner)))

    def describe(self, value: Any, args: Any = (), keywords: Any = None) -> Any:
        """Describe `value`; if callable, with `args` and `keywords` bound to it."""
        keywords = keywords or {}
        if isinstance(value, functools.partial):
            keywords = {**value.keywords, **keywords}
            return self.describe(value.func, (*value.args, *args), keywords)
        if isinstance(value, MethodType):
            return self.method(value, args, keywords)
        if self.is_own_function(value):
            return self.function(value, args, keywords)
        if not isinstance(value, type | ModuleType) and callable(value):
            own = self.is_own(type(value).__module__)
            call = attribute(value, "__call__")
            if attribute(value, "_fingerprint") is not MISSING:
                pass
            elif own and self.is_own_call(call):
                return self.method(MethodType(call, value), args, keywords)
            elif attribute(value, "__wrapped__") is not MISSING:
                return self.describe(value.__wrapped__, args, keywords)
            elif isinstance(value, np.vectorize):
                return self.describe(value.pyfunc, args, keywords)
        if args or keywords:
            return [self.data(value), self.data(list(args)), self.data(dict(keywords))]
        return self.data(value)

    def method(self, method: MethodType, args: Any, keywords: Any) -> Any:
        function: Any = method.__func__
        owner = method.__self__
        if self.is_own_function(function):
            return self.function(function, (owner, *args), keywords, is_method=True)
        return self.describe(function, (owner, *args), keywords)

    def function(
        self, function: FunctionType, args: Any, keywords: Any, is_method: bool = False
    ) -> Any:
        key = (id(function), *map(id, args), *map(id, keywords.values()))
        if key in self.seen:
            return ["again", self.seen[key][0]]
        self.seen[key] = len(self.seen), (function, args, keywords)
        if function not in self.codes:
            self.codes[function] = analyse(function)
        code = self.codes[function]
        self.mentioned |= code.mentioned

        parameters = function.__code__.co_varnames[: function.__code__.co_argcount]
        defaults = reversed(function.__defaults__ or ())
        bound = dict(zip(reversed(parameters), defaults, strict=False))
        bound |= function.__kwdefaults__ or {}
        bound |= dict(zip(parameters, args, strict=False)) | keywords
        scope = self.outer_names(function, code) | bound
        for chain in code.assigned:
            self.mark(scope, chain[:-1], chain[-1])
        for chain in code.mutated:
            self.mark(scope, chain, ...)

        # Of `self`, only what is used counts, unless super() uses it unseen.
        partly = parameters[:1] if is_method and "super" not in code.globals else ()
        values = self.values(function, scope, set(bound).difference(partly))
        return [code.logic, values, self.data(list(args[len(parameters) :]))]

    def values(
        self, function: FunctionType, scope: dict[str, Any], arguments: set[str]
    ) -> Any:
        reads = self.codes[function].reads | {(name,) for name in arguments}
        return [
            (chain, self.read(scope[chain[0]], chain[1:]))
            for chain in sorted(reads)
            if chain[0] in scope
        ]

    def outer_names(self, function: FunctionType, code: Code) -> dict[str, Any]:
        """Return the globals and closure values that are read and never rebound."""
        scope, space = {}, function.__globals__
        names = function.__code__.co_freevars
        cells = dict(zip(names, function.__closure__ or (), strict=True))
        for name in code.globals | code.rebound | set(cells):
            owner = cells.get(name, space)
            if name in code.rebound:
                self.written[id(owner), name] = owner
            if self.is_written(owner, name) or name.startswith("__"):
                continue
            try:
                scope[name] = owner.cell_contents if name in cells else space[name]  # type: ignore[union-attr]
            except (KeyError, ValueError):  # A builtin, or not defined yet.
                continue
        return scope

    def mark(self, scope: dict[str, Any], chain: Chain, key: Any) -> None:
        """Note that the code writes to `key` of the object that `chain` leads to."""
        owner = scope.get(chain[0], MISSING)
        for step in chain[1:]:
            if isinstance(owner, dict | list | tuple) and step in (
                owner if isinstance(owner, dict) else range(len(owner))
            ):
                owner = owner[step]
            elif isinstance(owner, _CONTAINERS):
                key = step
                break
            else:
                owner = attribute(owner, step)
        if isinstance(owner, _CONTAINERS) and not isinstance(owner, dict | list):
            key = ...
        if isinstance(owner, ModuleType):
            self.written.update({} if key is ... else {(id(vars(owner)), key): owner})
        if owner is not MISSING and (key is not ... or isinstance(owner, _CONTAINERS)):
            self.written[id(owner), key] = owner

    def read(self, value: Any, attributes: Chain) -> Any:
        for name in attributes:
            if self.is_written(value, name) or name in ("__file__", "__name__"):
                return "state"
            if isinstance(value, ModuleType):
                if not self.is_own(value.__name__):
                    return ["module", value.__name__]
            elif not (
                isinstance(value, SimpleNamespace)
                or self.is_own(
                    (value if isinstance(value, type) else type(value)).__module__
                )
            ):
                break
            found = attribute(value, name)
            if found is MISSING or isinstance(value, tuple | enum.Enum):
                break
            value = self.bind(found, value, name)
        return self.describe(value)

    def bind(self, member: Any, owner: Any, name: str) -> Any:
        """Return what `owner.name` would run or give, without running it."""
        cls = owner if isinstance(owner, type) else type(owner)
        if isinstance(member, staticmethod):
            return member.__func__
        if isinstance(member, classmethod):
            return MethodType(member.__func__, cls)
        shared = inspect.getattr_static(cls, name, None)
        if isinstance(shared, functools.cached_property):
            return MethodType(shared.func, owner)  # The same before and after use.
        if isinstance(member, property) and member.fget:
            return MethodType(member.fget, owner)
        is_method = callable(member) and hasattr(type(member), "__get__")
        if is_method and member is shared and owner is not cls:
            return MethodType(member, owner)
        return member

    def data(self, value: Any) -> Any:
        if isinstance(value, enum.Enum):
            return [value.name, self.describe(value.value)]
        if isinstance(value, np.generic):
            value = value.item()
        if is_path(value):
            return _file_name(value)
        if value is None or isinstance(value, numbers.Number | str | bytes | range):
            return ascii(value)
        if isinstance(value, slice):
            return ascii(value)
        if isinstance(value, ModuleType):
            return "module" if self.is_own(value.__name__) else value.__name__
        if self.is_written(value, ...):
            return "state"
        if isinstance(value, tuple):  # Whether equal tuples are shared is chance.
            return [self.describe(item) for item in value]
        return self.once(value)

    def once(self, value: Any) -> Any:
        if id(value) in self.seen:
            return ["again", self.seen[id(value)][0]]
        self.seen[id(value)] = len(self.seen), value
        return self.contents(value)

    def contents(self, value: Any) -> Any:
        if value is os.environ:
            return "environ"
        if isinstance(value, Mapping):
            return self.items(value, value.items())
        if isinstance(value, list | deque):
            return self.items(value, enumerate(value))
        if isinstance(value, set | frozenset):
            return sorted(ascii(self.describe(item)) for item in value)
        if isinstance(value, np.ndarray):
            if value.dtype.hasobject:
                return self.data(value.tolist())
            return [value.shape, value.dtype.str, digest(value.tobytes())]
        if sparse.issparse(value):
            matrix = value.tocoo()
            return [self.data(a) for a in (*np.int64(matrix.coords), matrix.data)]  # type: ignore[misc]
        cls = value if isinstance(value, type) else type(value)
        if isinstance(value, ExternalModel):
            return model_hash(value, "auto-" + Walk(value.parse).run())
        if self.is_own(cls.__module__):
            return self.own_object(value, cls)
        return self.library_object(value, cls)

    def library_object(self, value: Any, cls: type) -> Any:
        package = (cls.__module__ or "").partition(".")[0]
        if value is cls or inspect.isroutine(value) or isinstance(value, np.ufunc):
            owner = getattr(value, "__self__", None)
            state = None if isinstance(owner, ModuleType) else self.data(owner)
            return [getattr(value, "__name__", ""), state]
        if package == "pandas" and hasattr(value, "to_dict"):
            return self.data(value.to_dict())
        if package == "scipy" and hasattr(value, "dist") and hasattr(value, "kwds"):
            return self.data([value.dist.name, value.args, value.kwds])
        if package in _NUMERIC_PACKAGES or isinstance(value, SimpleNamespace):
            state = getattr(value, "__dict__", {})
            public = [item for item in state.items() if not item[0].startswith("_")]
            return [cls.__name__, self.items(value, sorted(public))]
        return "object"

    def own_object(self, value: Any, cls: type) -> Any:
        """Describe an object or class that is passed on whole."""
        names = set() if value is cls else set(getattr(value, "__dict__", ()))
        if dataclasses.is_dataclass(cls):
            names.update(field.name for field in dataclasses.fields(cls))
        wanted = self.mentioned | ({"__init__"} if value is cls else set())
        overridden = []
        for base in cls.__mro__:
            if not self.is_own(base.__module__):
                continue
            for name in sorted(wanted & set(vars(base))):
                member = vars(base)[name]
                if name.startswith("__") and not isinstance(member, FunctionType):
                    continue
                if name == "__init__" and dataclasses.is_dataclass(base):
                    continue  # Generated, and not the same in every Python.
                if name in names and isinstance(member, FunctionType):
                    overridden.append(MethodType(member, value))
                names.add(name)
        members = [
            (name, self.bind(attribute(value, name), value, name))
            for name in sorted(names)
            if not isinstance(
                inspect.getattr_static(cls, name, None), functools.cached_property
            )
            or name in wanted
        ]
        return [self.items(value, members), self.data(overridden)]

    def items(self, owner: Any, pairs: Any) -> Any:
        return [
            (self.describe(key), self.describe(item))
            for key, item in list(pairs)
            if not self.is_written(owner, key)
        ]
