"""Weigh the signs that a row is a total.

Equal sums can be chance: 1 + 2 is 3. So a match is weighed by the digits that agree.
"""

from collections.abc import Callable, Collection
from decimal import Decimal
from functools import cached_property

import numpy as np
import pandas as pd

from helpers.portfolio.text import as_text, is_blank, tidy

TOTAL = (
    r"(?i)all|(.* )?(sub-?)?(totals?|totale|totaal|totalt|totaux|sum|summe|suma|soma|somme|gesamt"
    r"|(gesamt|zwischen)summe|(gesamt)?ergebnis|razem|celkem|toplam|jumlah|итого)([ :].*)?"
)
# Evidence is counted in digits: five mean about one chance in 100,000.
ENOUGH_FOR_A_ROW, ENOUGH_FOR_MANY = 5, 7
LABEL, GAP = 5, 3  # What a word such as "Total" adds, and a gap in a column that is otherwise full.
HEAD = 20_000  # The first rows, by which a long table is judged.


class Candidates:
    """The rows still taken as ordinary. ``numbers[j]`` is one column of them."""

    def __init__(
        self,
        cells: pd.DataFrame,
        numbers: np.ndarray,
        amounts: Collection[str],
        codes: Callable[[int], np.ndarray],
    ) -> None:
        self.cells, self.numbers, self.amounts, self.codes = cells, numbers, amounts, codes
        self.certain = bool(amounts)  # Every column of ``numbers`` adds up.
        self.size = len(cells)
        gaps = np.isnan(numbers)
        self.addends = np.where(gaps, 0, numbers) if gaps.any() else numbers
        self.sums = self.addends.sum(axis=1)
        self.terms = np.count_nonzero(self.addends, axis=1)

    def part(self, rows: np.ndarray | slice) -> "Candidates":
        cells, numbers = self.cells[rows], self.numbers[:, rows]
        return Candidates(cells, numbers, self.amounts, lambda j: self.codes(j)[rows])

    def mask(self, places: np.ndarray | list[int]) -> np.ndarray:
        mask = np.zeros(self.size, bool)
        mask[places] = True
        return mask

    @cached_property
    def blanks(self) -> np.ndarray:
        return np.array([is_blank(values) for _, values in self.cells.items()])

    def gappy(self, rows: np.ndarray) -> np.ndarray:
        """Which of these rows have a gap in a column that the other rows fill?"""
        full = self.blanks[:, ~rows].sum(axis=1) < 0.01 * np.sum(~rows)
        return rows & self.blanks[full].any(axis=0)

    def labelled(self, rows: np.ndarray, only_there: bool = True) -> np.ndarray:
        """Which of these rows have a total's label? "Total loss" is also on other rows."""
        labelled = np.zeros(self.size, bool)
        for place, labels in self._labels(rows).items():
            values = self.cells.iloc[:, place]
            if only_there:
                labels = labels - set(values[~rows & values.isin(labels).to_numpy()])
            labelled |= rows & values.isin(labels).to_numpy()
        return labelled

    def _labels(self, rows: np.ndarray) -> dict[int, set[str]]:
        """Return the labels in these rows, by column. One search serves however many columns."""
        distinct = {
            place: pd.Series(as_text(values).unique())
            for place, (_, values) in enumerate(self.cells[rows].items())
            if values.dtype.kind not in "iufbMm"
        }
        if not distinct:
            return {}
        cells = pd.concat(distinct)
        labels = cells[tidy(cells).str.fullmatch(TOTAL)]
        return {place: set(found) for place, found in labels.groupby(level=0)}

    @cached_property
    def units(self) -> np.ndarray:
        """What each column's numbers are all multiples of: 882, if every claim costs that."""
        units = []
        for x in self.addends:
            cents = 100 * x[x != 0][:1000]
            whole = np.abs(cents - cents.round()) < 1e-6
            exact = whole.all() and np.abs(cents).max(initial=0) < 1e18
            units.append(np.gcd.reduce(cents.round().astype(np.int64)) / 100 if exact else 0)
        return np.array(units)

    def digits(self, values: np.ndarray, sums: np.ndarray, agree: np.ndarray) -> float:
        """Count the digits that agree. 1,200 has two, and a multiple of a column adds none."""
        digits = set()
        for value, total, unit in zip(values[agree], sums[agree], self.units[agree], strict=True):
            last_place = 10.0 ** int(Decimal(f"{value:.11g}").normalize().as_tuple().exponent)
            precision = max(last_place, unit, 2 * abs(value - total))
            digits.add(round(np.log10(abs(value) / precision), 6))
        return sum(digits)

    def signs(self, rows: np.ndarray) -> np.ndarray:
        """Return the evidence, besides sums, that each of these rows is a total."""
        return LABEL * self.labelled(rows) + GAP * self.gappy(rows)


def compare(
    values: np.ndarray, sums: np.ndarray, terms: np.ndarray, tolerance: float = 1e-3
) -> tuple[np.ndarray, np.ndarray]:
    """Return where values match a sum of two or more terms, and where they differ from the sum."""
    size = np.abs(values)
    rounding = np.minimum(1, 0.01 * size)
    close = np.abs(values - sums) <= np.maximum(tolerance * size, rounding) + 1e-6
    return close & (terms > 1) & (size > 0), ~close & ~np.isnan(values)
