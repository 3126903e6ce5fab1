"""Which columns of a table are inputs, which are results, and which are neither."""

import re
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ..._typing import Array
from .._seeds import SEED
from ._header import NoTableError, Request, bare, folded, is_text, unit_of
from ._numbers import counts_up, is_data, is_missing, is_number, rough_value
from ._rows import Table, find_table
from ._sheet import Cell, Sheet, Unusable, column_letters
from ._summaries import drop_summaries

_LABEL = re.compile(
    r"#|\.\.\.\d|unnamed:\d+(\.\d+)?|index|level0|name|label|interface|rownames"
    r"|(run|case|sample|design|(design)?point|dp|row|eval|trial|job|sim(ulation)?"
    r"|node|element|lfd\.?)?(#|id|no\.?|nr\.?|number|label)?"
)
_NOTE = re.compile(
    r"|(note|comment|remark|remarque|commentaire|nota|comentario)s?|status"
    r"|(bemerkung|anmerkung|notiz)(en)?|kommentare?"
)
_RESULT = re.compile(r"(result)?g\d*")
_SYMBOL = re.compile(r"[a-hj-mo-z]\d*")
_DATE = re.compile(r"\d+([-/.])\w+\1\d+([ T,].*)?|\d+:\d\d(:.*)?")


@dataclass(frozen=True)
class Layout:
    """Positions of the runs and of the columns of X and y, and what to warn of."""

    table: Table
    inputs: list[int]
    targets: list[int]
    seeds: int | None = None


def describe(table: Table, j: int) -> str:
    """Name a column for a message."""
    title = table.header.title(j)
    return f"column {column_letters(j)}" + (f" ({title!r})" if title else "")


def find_layout(
    sheet: Sheet, request: Request, keep_empty: bool, with_seeds: bool
) -> Layout:
    """Locate the runs, and the columns that were asked for or are implied.

    `with_seeds` sets a column "seed" apart, unless the request names it.
    """
    table = find_table(sheet, request)
    at = {name: columns[0] for name, columns in table.header.found.items()}
    inputs = [at[name] for name in request.inputs]
    targets = [at[name] for name in request.targets]
    titled = (j for j, title in enumerate(table.header.titles) if bare(title) == SEED)
    seeds = [j for j in titled if j not in at.values()] * with_seeds
    if len(seeds) > 1:
        problem = "cannot tell which column has the seeds. Rename one."
        raise sheet.error(table.header.row, seeds[1], problem)
    beside = _beside(table, inputs + targets + seeds)
    columns = [j for j in range(table.width) if j not in beside]
    _keep_rows(table, columns)
    measured = sorted(at.values()) if inputs and targets else columns
    drop_summaries(table, [j for j in measured if j not in seeds], inputs, seeds)
    _check_lengths(table, columns)

    if not (inputs and targets):
        if beside:
            table.warnings.append(
                f"left out {describe(table, beside[0])} and others beside the table. "
                "If they belong to it, name the columns with inputs= and target=."
            )
        free = [j for j in columns if j not in [*at.values(), *seeds]]
        others = _quantities(table, free, inputs, targets, keep_empty)
        if not request.names:
            inputs, targets = others[:-1], others[-1:]
            _check_no_result(table, inputs, targets)
        else:
            inputs, targets = inputs or others, targets or others
    if not inputs or not targets:
        kind = "results" if inputs else "inputs"
        titles = [title for title in table.header.titles if title]
        raise NoTableError(
            f"{sheet.source} has no column of {kind} among {titles}, which leaves "
            "out those of text and of run numbers.",
            len(request.names),
        )
    _keep_rows(table, inputs + targets)
    return Layout(table, inputs, targets, next(iter(seeds), None))


def _keep_rows(table: Table, columns: list[int]) -> None:
    cell = table.sheet.cell
    table.rows = [i for i in table.rows if any(is_data(cell(i, j)) for j in columns)]


def _beside(table: Table, named: list[int]) -> list[int]:
    """Return the columns past an empty one that hold notes or another table."""

    def filled(j: int) -> bool:
        return bool(table.header.title(j)) or any(c != "" for c in table.column(j))

    groups = [list(js) for used, js in groupby(range(table.width), filled) if used]
    if len(groups) < 2:
        return []
    counts = [sum(map(is_number, table.column(j))) for j in range(table.width)]
    main = max(
        groups, key=lambda g: (len(set(g) & set(named)), sum(counts[j] for j in g))
    )
    n_runs = max(counts[j] for j in main)
    beside = []
    for group in groups:
        if group is main or set(group) & set(named):
            continue
        n_values = max(counts[j] for j in group)
        titles = [table.header.title(j) for j in group]
        if any(_RESULT.fullmatch(bare(title)) for title in titles):
            continue
        has_labels = any(map(is_text, table.column(group[0]))) and len(group) > 1
        sparse = 2 * n_values <= n_runs and bool(named) and len(main) > len(named)
        if any(map(is_number, titles)) or (
            n_values and n_values != n_runs and (has_labels or sparse)
        ):
            beside += group
    return beside


def _check_lengths(table: Table, columns: list[int]) -> None:
    """Refuse rows of a text file whose cells may have shifted."""
    for i in table.rows:
        if i in table.ragged:
            n_cells, n_titles = table.ragged[i]
            raise table.sheet.error(
                i,
                0,
                f"spaces separate {n_cells} cells in this row, but the table has "
                f"{n_titles} columns. Write NaN for a missing value, and put names "
                "with spaces in quotation marks, or list them with columns=[...].",
            )
    if table.sheet.delimiter and table.header.titles:
        for j in columns[1:]:
            if not table.header.title(j) and any(map(table.header.title, range(j))):
                _check_no_number(table, j)


def _check_no_number(table: Table, j: int) -> None:
    for i in table.rows:
        if is_number(table.sheet.cell(i, j)):
            raise table.sheet.error(
                i,
                j,
                "a number in a column without a name. Name every column, also one of "
                "row names, or look for a decimal comma that has split a cell.",
            )


def _check_no_result(table: Table, inputs: list[int], targets: list[int]) -> None:
    # write_runs calls its results g, or g0, g1, ...: they must not pass for inputs.
    title = table.header.title
    for j in inputs:
        if title(j).lower() in ("g", "g0") and title(targets[0]) != "result_g":
            raise table.sheet.error(
                table.header.row,
                j,
                f"{title(j)!r} may be a result, but is not the last column. "
                "Pass inputs= or target=.",
            )


def _quantities(
    table: Table, free: list[int], inputs: list[int], targets: list[int], keep: bool
) -> list[int]:
    """Return the `free` columns less labels, notes and run numbers."""
    kept: list[int] = []
    for j in free:
        leading = not kept and j < min(inputs + targets, default=j + 1)
        if not _is_label(table, j, leading):
            kept.append(j)

    fix = "name the columns with " + ("target=" if inputs else "inputs=")
    n_needed = 1 if inputs or targets else 2
    values = {j: np.array([rough_value(c) for c in table.column(j)]) for j in kept}
    # Where every column counts up, counting says nothing.
    counting = all(counts_up(x) for x in values.values())
    for j in list(kept):
        title, cells = table.header.title(j), table.column(j)
        n_others = sum(not np.isnan(values[k]).all() for k in kept if k != j)
        if _RESULT.fullmatch(bare(title)) or n_others < n_needed:
            continue
        what, sure = "", True
        if all(cell == "" for cell in cells):
            what = "is empty" if inputs and not keep else ""
        elif _holds_text(cells):
            what = "holds no numbers"
        elif not counting:
            leading = j == kept[0] and j < min(inputs, default=j + 1)
            verdict = _are_run_numbers(values[j], leading, bool(inputs))
            # A title such as "x0" or "t [s]" speaks for a quantity.
            if (unit_of(title) or _SYMBOL.fullmatch(folded(title))) and not (
                leading and inputs
            ):
                verdict = False if verdict and len(cells) >= 5 else None
            what = "" if verdict is None else "counts the rows like run numbers"
            sure = bool(verdict)
        if what and sure:
            kept.remove(j)
        if what:
            did, unless = (
                ("left out", "belongs") if sure else ("read", "does not belong")
            )
            table.warnings.append(
                f"{did} {describe(table, j)}, which {what}. If it {unless} to the "
                f"model, {fix}."
            )
    return kept


def _is_label(table: Table, j: int, leading: bool) -> bool:
    """Say whether title and cells agree that a column names or annotates the runs."""
    title, cells = folded(table.header.title(j)), table.column(j)
    numbers = [x for x in map(rough_value, cells) if not np.isnan(x)]
    if not numbers:
        if _NOTE.fullmatch(title) or (_LABEL.fullmatch(title) and any(cells)):
            return True
        return leading and _holds_text(cells) and 1 < len(set(cells)) == len(cells)
    if not table.header.titles:
        return False
    whole = all(x >= 0 and x.is_integer() for x in numbers)
    if whole and _LABEL.fullmatch(title) and (leading or counts_up(np.array(numbers))):
        # "design" or "case" may also be an input with a few levels.
        if 1 < len(set(numbers)) < len(numbers) and title[:3] not in ("", "run"):
            table.warnings.append(
                f"left out {describe(table, j)} as run numbers, though some repeat. "
                "If it belongs to the model, name it in inputs= or target=."
            )
        return True
    if not title:
        _check_no_number(table, j)
    return False


def _holds_text(cells: list[Cell]) -> bool:
    """Say whether a column holds words or dates, and nothing meant as a number."""
    return all(
        not cell.may_be_number
        if isinstance(cell, Unusable)
        else not is_data(cell) or (_DATE.fullmatch(str(cell)) and not is_number(cell))
        for cell in cells
        if not is_missing(cell)
    ) and not all(map(is_missing, cells))


def _are_run_numbers(x: Array, leading: bool, inputs_known: bool) -> bool | None:
    """Return True if so, False if perhaps, and None if there is no sign of it."""
    n = len(x)
    if not n or not (x >= 0).all() or (x % 1).any():
        return None
    in_order, from_start = counts_up(x), x.min() <= 1
    if n == 1:
        return False if leading and inputs_known and from_start else None
    if in_order and leading and inputs_known:
        return True
    if counts_up(np.sort(x)):
        if n >= (3 if in_order and from_start else 5):
            return bool(
                inputs_known
                or (from_start and (leading or n >= 5))
                or (leading and in_order)
            )
        return False if in_order and (from_start or n > 2) else None
    # Some runs may have been deleted, or several batches joined.
    steps = np.diff(x)
    if leading and n > 3 and (steps == 1).mean() >= 0.5:
        return True if inputs_known else False if (steps > 0).all() else None
    return False if leading and inputs_known and n > 2 and steps.all() else None
