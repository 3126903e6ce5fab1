"""Type aliases shared by the whole package."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from typing_extensions import override as override

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None
LimitStateFunction: TypeAlias = Callable[..., Any]
SystemSpec: TypeAlias = str | Sequence[Sequence[int | str]] | None
