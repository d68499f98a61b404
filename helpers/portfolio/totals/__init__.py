"""Find the rows that are totals of other rows, by their sums and in any language.

A row goes only if chance could hardly explain its sums. A doubtful row stays, with a warning.
"""

from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import warn
from helpers.portfolio.totals import blocks, labelled, whole
from helpers.portfolio.totals.evidence import Candidates


def find_totals(
    cells: pd.DataFrame,
    addends: list[np.ndarray],
    amounts: Collection[str],
    codes: Callable[[int], np.ndarray],
) -> np.ndarray:
    """Return a mask of the totals and subtotals.

    ``addends`` are columns of numbers, with NaN for other cells. They are the ``amounts``, which a
    total must sum. If none is named they are all the numbers, and some may be ages or averages.
    ``codes(j)`` numbers the distinct cells of column ``j``, and gives each row's number.
    """
    numbers = np.array(addends, float).reshape(len(addends), len(cells))
    numbers[np.isinf(numbers)] = np.nan
    table = Candidates(cells, numbers, amounts, codes)
    totals = np.zeros(len(cells), bool)
    # Each kind of total hides the next: a grand total is half the rest until the subtotals go.
    while (found := _by_sums(table)).any():
        totals[~totals] = found
        table = table.part(~found)
    by_label, doubtful = labelled.totals(table, cells[totals])
    totals[~totals] = by_label
    doubtful = (doubtful | whole.nearly_half(table)) & ~by_label
    if doubtful.any():
        where = checks.rows(table.cells, doubtful)
        warn(f"Kept {where} that could be a total of others. If so, delete it from the file.")
    return totals


def _by_sums(table: Candidates) -> np.ndarray:
    if table.size < 3 or not len(table.numbers):
        return table.mask([])
    found = whole.totals(table)
    return found if found.any() else blocks.subtotals(table)
