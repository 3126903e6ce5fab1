"""The column of a table that holds the seed of each run."""

import re
from typing import Any

import numpy as np

from ..._typing import Array
from ...exceptions import InputError
from .._seeds import shown_seeds
from ._numbers import is_missing, read_numbers
from ._sheet import Sheet

_END = 2**32
_RANGE = f"a whole number from 0 to {_END - 1}"
_EXPONENT = re.compile(r"\d[.,]?(\d*)[eEdD]\+?(\d{1,3})")
_GROUPED = re.compile(r"\d{1,3}([., '\xa0\u202f])(?!000$)\d{3}(\1\d{3})*")


def read_seeds(sheet: Sheet, rows: list[int], column: int) -> Array:
    """Return the seeds in these rows, with NaN for a blank."""
    seeds: list[int | None] = []
    for i in rows:
        text = str(cell := sheet.cell(i, column))
        short = _EXPONENT.fullmatch(text)
        if short and len(short[1]) < int(short[2]):
            problem = f"the seed {text} has lost digits. Show them all, and save again."
            raise sheet.error(i, column, problem)
        if is_missing(cell):
            seeds.append(None)
            continue
        if isinstance(cell, str) and _GROUPED.fullmatch(text):
            seed = float(re.sub(r"\D", "", text))
        else:
            seed = read_numbers(sheet, [i], [column], None)[0, 0]
        if not (0 <= seed < _END and seed.is_integer()):
            raise sheet.error(i, column, f"the seed {text} is not {_RANGE}.")
        seeds.append(int(seed))
    return shown_seeds(seeds)


def seed_cells(seeds: Any, n_rows: int) -> Array:
    """Return a user's seeds as objects, so that they are written without a point."""
    values = np.asarray(seeds, dtype=float)
    values = np.where(values == -1, np.nan, values)
    known = values[~np.isnan(values)]
    whole = (known >= 0) & (known < _END) & (known == np.floor(known))
    if values.shape != (n_rows,) or not whole.all():
        raise InputError(
            f"seeds must hold {_RANGE}, or NaN, for each of {n_rows} runs."
        )
    return np.array([x if np.isnan(x) else int(x) for x in values], dtype=object)
