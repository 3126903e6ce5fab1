"""Imports of the packages that come with an extra."""

import importlib
from typing import Any


def require(module: str, extra: str, user: str) -> Any:
    """Import `module`, or say which extra `user` needs and how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{user} needs {module.partition('.')[0]}, from the extra '{extra}'. "
            f'Install it with: pip install "sklearn-relia[{extra}]" '
            f'(in a clone: pip install ".[{extra}]").'
        ) from error
