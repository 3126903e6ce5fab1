"""Rows that sum up the runs, found by their values in any language."""

import re
from collections import Counter
from collections.abc import Set
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from ..._typing import Array
from ._header import folded, is_text
from ._labels import KnownLabel
from ._numbers import counts_up, rough_value
from ._rows import Table
from ._sheet import Cell, listed_rows

Mask = NDArray[np.bool_]
Index = NDArray[np.intp]

_TOTAL = re.compile(r"((grand|sub)?total|sum|summe|average):?")
_STATISTIC = re.compile(
    r"(mean|avg|median|min(imum)?|max(imum)?|std?\.?(dev|deviation)?|sd|variance|count"
    r"|standarddeviation|c\.?o\.?v|mittel(wert)?|moyenne|m[eé]dia|promedio)[.:]?"
)
# Statistics that may also be a point of a design, unlike a sum or a spread.
_LOCATIONS = frozenset({"mean", "median", "min", "max", "quartile 1", "quartile 3"})
_COMMON = frozenset({"mean", "min", "max"})
_MAX_UNLABELLED = 12  # Summaries in a row, when they have no label.
_MAX_CHECKS = 100  # Keeps the time linear in the number of runs.
# Rounding may explain a difference of at most this share of a column's spread.
_LABELLED_TOLERANCE, _UNLABELLED_TOLERANCE = 0.1, 0.01


def drop_summaries(
    table: Table, columns: list[int], inputs: list[int], seeds: list[int]
) -> None:
    """Take summaries of `columns` out of the table; `inputs` are those known.

    Runs that differ only in their category or their seed look like summaries by chance.
    So a row with a label, or with a seed of its own in the column `seeds`, is a run,
    unless it is marked as none.
    """
    if not table.rows:
        return
    cells = ([isinstance(c, KnownLabel) for c in table.column(j)] for j in columns)
    labelled = np.reshape([*cells], (len(columns), len(table.rows))).astype(bool)
    runs = labelled.any(axis=0)
    columns = [j for j, own in zip(columns, labelled, strict=True) if not own.any()]
    search = _Search(table, columns, inputs)
    search.find_labelled()
    search.find_unlabelled()
    search.find_footer()
    rows = np.array(table.rows)
    for j in seeds:
        values = np.array([rough_value(cell) for cell in table.column(j)])
        is_first = np.isin(range(len(rows)), np.unique(values, return_index=True)[1])
        runs |= is_first & (values % 1 == 0)
    may_sum_up = search.marked | ~runs
    drop = search.drop & may_sum_up
    suspect = search.suspect & may_sum_up & ~drop

    table.rows = rows[~drop].tolist()
    for i in table.rows:
        for j, cell in enumerate(table.sheet.rows[i]):
            if isinstance(cell, str) and _TOTAL.fullmatch(cell.lower()):
                problem = f"{cell!r} marks a summary, not a run. Remove the row."
                raise table.sheet.error(i, j, problem)
    if drop.any():
        table.warnings.append(
            f"left out {listed_rows(rows[drop].tolist())} as a summary of the runs, "
            "such as their mean. If it is a run, remove its label and number all runs "
            "in a column 'run'."
        )
    if suspect.any():
        table.warnings.append(
            f"read {listed_rows(rows[suspect].tolist())} as a run, though it looks "
            "like a summary of the runs above. If it is one, delete it."
        )


class _Search:
    """The evidence on each row, and the verdicts `drop` and `suspect` so far."""

    def __init__(self, table: Table, columns: list[int], inputs: list[int]) -> None:
        rows = table.rows
        self.cells = [table.sheet.rows[i] for i in rows]
        by_column = [
            list(map(rough_value, table.column(j))) for j in range(table.width)
        ]
        values = np.array(by_column).T
        counters = [
            j
            for j, column in enumerate(values.T)
            if len(rows) > 2
            and j not in inputs
            and column[0] >= 0
            and counts_up(column)
        ]
        numeric = (~np.isnan(values)).sum(axis=0) > (len(rows) > 1)
        measured = [j for j in columns if numeric[j] and j not in counters]
        self.values = values[:, measured]
        self.is_input = np.isin(measured, inputs or measured[:-1])
        self.numbered = bool(counters)
        self.gaps = np.flatnonzero(np.diff(rows) > 1) + 1

        self.named = np.array([_names_a_statistic(row) for row in self.cells])
        self.incomplete = np.isnan(self.values[:, self.is_input]).any(axis=1)
        lengths = np.array([table.ragged.get(i, (0, 0)) for i in rows])
        self.odd = _odd_labels(table) | (lengths[:, 0] > lengths[:, 1])
        self.drop = np.array([_is_formula_total(table, i, measured) for i in rows])
        self.suspect = np.zeros_like(self.drop)
        self.marked = self.named | self.incomplete | self.odd | self.drop
        self.plain = np.flatnonzero(~self.marked)

    def find_labelled(self) -> None:
        """Compare rows that stand out with the runs above, in their batch, and all."""
        for k in np.flatnonzero(self.marked & ~self.drop)[-_MAX_CHECKS:]:
            above = self.plain[self.plain < k]
            earlier = np.flatnonzero(self.drop[: above.max(initial=0)])
            batch = above[above > earlier.max(initial=-1)]
            for group in (above, batch, self.plain):
                runs, row = self.values[group], self.values[k]
                fits = _statistics(runs, row, _LABELLED_TOLERANCE)
                kinds = set.intersection(*fits) if fits else set()
                if self.named[k] or self.incomplete[k]:
                    # Each column may have its own statistic, if all agree closely.
                    close = _statistics(runs, row, _UNLABELLED_TOLERANCE)
                    self.drop[k] |= bool(kinds or (close and all(close)))
                elif kinds:
                    self.suspect[k] = True
                    self.drop[k] |= not self.numbered and (
                        len(runs) < 3 or not self._is_point(runs, row, kinds)
                    )

    def find_unlabelled(self) -> None:
        """Look at the last rows of the table, and of each stretch without a gap."""
        cuts = np.searchsorted(self.plain, self.gaps[:_MAX_CHECKS])
        for part in [self.plain, *(np.split(self.plain, cuts) if len(cuts) else [])]:
            part = part[~self.drop[part]]
            for start in range(max(2, len(part) - _MAX_UNLABELLED), len(part)):
                if self._judge_tail(part[:start], part[start:]):
                    break

    def _judge_tail(self, above: Index, tail: Index) -> bool:
        runs, rows = self.values[above], self.values[tail]
        kinds: list[frozenset[str]] = []
        for row in rows:
            fits = _statistics(runs, row, _UNLABELLED_TOLERANCE)
            whole = len(fits) > 1 and not np.isnan(row).any()
            kinds.append(frozenset(set.intersection(*fits) if whole else ()))
            if not kinds[0]:
                return False
        # A repeated run does no harm, and a sweep in even steps is no summary.
        new = [not (runs == row).all(axis=1).any() for row in rows]
        steps = np.diff(np.vstack([runs, rows]), axis=0)
        if not any(new) or np.allclose(steps, steps[0], atol=0):
            return False
        known = [k for k, kind in enumerate(kinds) if kind]
        n_sure = sum(not self._is_point(runs, rows[k], kinds[k]) for k in known)
        # No statistic comes twice, and three vouch for one that we do not know.
        if len({kinds[k] for k in known}) < len(known) or (
            len(known) < len(tail) and n_sure < 3
        ):
            return False
        sure = bool(n_sure or tail[0] in self.gaps)
        X = self.values[[*above, *tail]][:, self.is_input]
        fills_grid = len(X) == np.prod([float(len(np.unique(x))) for x in X.T])
        if not sure and (fills_grid or not set().union(*kinds) & _COMMON):
            return False
        self.drop[tail] = sure and not self.numbered
        self.suspect[tail] = sure or not self.numbered
        return True

    def _is_point(self, runs: Array, row: Array, kinds: Set[str]) -> bool:
        """Say whether a grid, or chance, may explain why a run equals a statistic."""
        runs = runs[~np.isnan(runs).any(axis=1)]
        X, y, x = runs[:, self.is_input], runs[:, ~self.is_input], row[self.is_input]
        if len(runs) < 2:
            return True
        if not kinds & _LOCATIONS:
            # A sum or a spread lies apart from the runs, or agrees in many digits.
            near = np.abs(x - X.mean(axis=0)) <= 2 * np.ptp(X, axis=0)
            coarse = np.array([_rounding(value) for value in x]) >= 1e-3 * X.std(axis=0)
            return bool(near.all() and (len(runs) < 3 or coarse.all()))
        if len(runs) < 3:
            return True
        if (same := (x == X).all(axis=1)).any():
            return bool((row[~self.is_input] == y[same]).all(axis=1).any())
        if len(x) == 1 and _rounding(x[0]) > 1e-3 * X.std():
            return True
        for column in X.T:
            steps = np.diff(np.unique(column))
            if len(steps) + 1 == len(X) and not np.allclose(steps, steps[0], atol=0):
                return False
        if kinds & _LOCATIONS != {"mean"}:
            return True
        # At the centre of a design, only a linear g gives the mean of its results.
        X, y = X - X.mean(axis=0), y - y.mean(axis=0)
        X /= np.maximum(np.abs(X).max(axis=0), np.finfo(float).tiny)
        residual = y - X @ np.linalg.lstsq(X, y, rcond=None)[0]
        return bool((np.abs(residual) <= _UNLABELLED_TOLERANCE * y.std(axis=0)).all())

    def find_footer(self) -> None:
        """Judge the rows below the last ordinary run that equal no statistic."""
        if not len(self.plain):
            return
        end = self.plain[-1]
        first_gap = self.gaps[self.gaps > end].min(initial=len(self.cells))
        after_summary = self.drop[end]
        for k in range(end + 1, len(self.cells)):
            filled = [cell for cell in self.cells[k] if cell != ""]
            sentence = len(filled) == 1 and " " in str(filled[0])
            short = len(filled) < len(self.cells[end]) - self.cells[end].count("")
            note = self.odd[k] and self.incomplete[k] and short
            # Such as Abaqus's "At Node" under "Maximum", or "Pf, 0.01" after a gap.
            self.drop[k] |= after_summary or (note and (k >= first_gap or sentence))
            self.suspect[k] |= (self.named[k] or self.odd[k]) and len(self.plain) > 1
            after_summary |= self.drop[k]


def _names_a_statistic(row: list[Cell]) -> bool:
    words = (folded(c) for c in row if isinstance(c, str) and c[:1].isalpha())
    return any(_TOTAL.fullmatch(w) or _STATISTIC.fullmatch(w) for w in words)


def _odd_labels(table: Table) -> Mask:
    """Mark the rows whose first cell breaks a pattern such as 1, 2 or DP 1, DP 2."""
    columns = (table.column(j) for j in range(table.width))
    shapes = [
        re.sub(r"\d+", "0", str(cell)) if np.isnan(rough_value(cell)) else "0"
        for cell in next(c for c in columns if any(cell != "" for cell in c))
    ]
    counts = Counter(shapes)
    usual = {s for s, n in counts.items() if n > 1 and s.endswith("0")}
    if not usual and (counts[""] > 1 or 2 * counts[shapes[0]] > len(shapes)):
        usual = {"" if counts[""] > counts[shapes[0]] else shapes[0]}
    return np.array([bool(usual) and shape not in usual for shape in shapes])


def _is_formula_total(table: Table, i: int, columns: list[int]) -> bool:
    sheet = table.sheet
    if not sheet.totals:
        return False
    filled = [j for j in columns if sheet.cell(i, j) != ""]
    filled = [j for j in filled if not is_text(sheet.cell(i, j))]
    return bool(filled) and all(sheet.address(i, j) in sheet.totals for j in filled)


def _rounding(value: float) -> float:
    """Return half a unit in the last digit of a value."""
    return 0.5 * 10.0 ** int(Decimal(f"{value:.12g}").as_tuple().exponent)


def _statistics(runs: Array, row: Array, tolerance: float) -> list[set[str]]:
    """Name the statistics of `runs` that `row` equals, in each column that varies."""
    fits = []
    for column, value in zip(runs.T, row, strict=True):
        x = column[~np.isnan(column)]
        if np.isnan(value) or len(x) < 2 or x.min() == x.max():
            continue
        with np.errstate(all="ignore"):
            mean, std, n = x.mean(), x.std(ddof=1), len(x)
            low, q1, median, q3, high = np.quantile(x, [0, 0.25, 0.5, 0.75, 1])
            exact = {"mean": mean, "median": median, "min": low, "max": high}
            exact |= {"quartile 1": q1, "quartile 3": q3, "range": high - low}
            exact |= {"std": std, "std of all": x.std(), "sum": x.sum(), "count": n}
            ratios = {"cov": std / mean, "variance": std**2, "variance of all": x.var()}
        # The runs may have been rounded after their summary was calculated.
        shown, each = _rounding(value), min(map(_rounding, x[:20]))
        names = set()
        for name, statistic in (exact | ratios).items():
            rounding = shown + each * (2 * n**0.5 if name == "sum" else 1)
            scale = abs(value) if name in ratios else std
            if abs(value - statistic) <= min(rounding, tolerance * scale):
                names.add(name)
        fits.append(names)
        if not names:
            break
    return fits
