"""Read a portfolio as people save it: make numbers of its numbers, and levels of its text."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from helpers import checks
from helpers.errors import DataError, warn
from helpers.portfolio import hints
from helpers.portfolio.notation import CURRENCY, ColumnCells  # noqa: F401  Released from here.
from helpers.portfolio.sheet import read_cells
from helpers.portfolio.text import ERROR, NO_VALUE, loosely, tidy
from helpers.portfolio.totals import find_totals
from helpers.portfolio.totals.evidence import TOTAL  # noqa: F401  Released from here.

FEW = 20  # A column with no more distinct numbers than this may hold codes.


def read_portfolio(
    path: str | Path,
    columns: Sequence[str] | None = None,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    row_numbers: bool = False,
    codes: Collection[str] = (),
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel or Parquet file. Warnings tell of anything merged or left out.

    ``path`` names the file. ``columns`` picks columns, whatever their letter case, and names
    them as given. ``decimal`` ("." or ","), ``encoding`` (such as "cp1250") and ``sheet`` settle
    what the file leaves open. With ``row_numbers`` the index is the row as a spreadsheet shows
    it, and later messages name rows by that. The columns in ``codes`` stay text, even if they
    look like numbers.

    Example::

        cars = read_portfolio("policies.csv", decimal=".", codes=["policy"])
    """
    cells = read_cells(Path(path).expanduser(), encoding, sheet)
    names = [find(cells, name) for name in columns or []]
    codes = [find(cells, name) for name in codes]
    data = interpret(cells, names, decimal, codes=codes)
    for name, stored in cells.items():
        if name in data and name not in codes and stored.dtype.kind in "bMm":
            data[name] = _with_its_type(stored)
    data = data.set_axis(columns or data.columns, axis=1)
    return data if row_numbers else data.reset_index(drop=True)


def _with_its_type(stored: pd.Series) -> pd.Series:
    """Parquet's flags, dates and durations, in the types that pandas gives them."""
    if stored.dtype.kind == "b":
        return stored.astype("boolean" if stored.hasnans else bool)
    return pa.array(stored).to_pandas(date_as_object=False).set_axis(stored.index)


def find(cells: pd.DataFrame, name: str) -> str:
    """Return the file's spelling of a column's name."""
    alike = spellings(cells, name)
    if len(alike) > 1 and alike.count(name) != 1:
        raise DataError(f"More than one column is called {name!r}: {checks.listing(alike)}.")
    if not alike:
        checks.column(cells, name)  # This raises, with the nearest names.
    return name if name in alike else alike[0]


def spellings(cells: pd.DataFrame, name: str) -> list[str]:
    """Return the columns that have this name, but for case, spaces, hyphens and underscores."""
    return [known for known in cells if loosely(known, r"[\s_-]") == loosely(name, r"[\s_-]")]


def interpret(
    cells: pd.DataFrame,
    names: Sequence[str] | None = None,
    decimal: str | None = None,
    amounts: Collection[str] = (),
    codes: Collection[str] = (),
) -> pd.DataFrame:
    """Return the named columns, less any totals. ``amounts`` are numbers; ``codes`` are text."""
    if decimal not in (None, ".", ","):
        raise DataError(f"decimal must be '.' or ','; got {decimal!r}.")
    if cells.empty:
        raise DataError("The file has no rows below its column names.")
    _check_merged_numbers(cells, names or list(cells), amounts)
    reader = _Reader(cells, decimal)
    totals = find_totals(cells, reader.addends(amounts), amounts, lambda j: reader.column(j).codes)
    if totals.any():
        warn(f"Left out totals in {checks.rows(cells, totals)}.")

    columns, kept = [], ~totals
    places = [list(cells).index(name) for name in names or []] or range(cells.shape[1])
    for place in places:
        column = reader.column(place)
        is_text = column.name in codes or column.name in cells.attrs.get("text", ())
        if column.name in amounts:
            columns.append(reader.numbers(column, kept, is_amount=True))
        elif is_text or not _holds_numbers(column, kept):
            columns.append(_levels(column, kept))
        else:
            columns.append(reader.numbers(column, kept, is_amount=False))
    return pd.concat(columns, axis=1)


def _check_merged_numbers(cells: pd.DataFrame, names: Sequence, amounts: Collection) -> None:
    """A merged age holds for each of its rows, but a merged cost must not count once for each."""
    for name, row in cells.attrs.get("merged", {}).items():
        where = f"Column {name!r} has a number merged over several rows, from row {row}"
        if name in amounts:
            raise DataError(f"{where}. Unmerge it, and give each row its own amount.")
        if name in names:
            warn(f"{where}. Each of those rows takes the whole number.")


class _Reader:
    """Reads a file's columns as they are needed, since each may settle another's decimal mark."""

    def __init__(self, cells: pd.DataFrame, decimal: str | None) -> None:
        self.cells, self.decimal = cells, decimal
        self._columns: dict[int, ColumnCells] = {}

    def column(self, place: int) -> ColumnCells:
        if place not in self._columns:
            self._columns[place] = ColumnCells(self.cells.iloc[:, place])
        return self._columns[place]

    @cached_property
    def _numeric(self) -> list[ColumnCells]:
        columns = map(self.column, range(self.cells.shape[1]))
        return [column for column in columns if column.is_numeric]

    def mark(self, column: ColumnCells) -> str | None:
        """Read 1,234 as its own column shows, else as the user says, else as the file does."""
        if not column.two_ways.any():
            return self.decimal
        shown = self._shown_mark(column)
        return shown if len(column.marks) == 1 else self.decimal or shown

    def _shown_mark(self, column: ColumnCells) -> str | None:
        marks = column.marks or set().union(*(other.marks for other in self._numeric))
        has_commas = column.text[column.two_ways].str.contains(",").any()
        if not marks and self.cells.attrs.get("separator") == "," and not has_commas:
            return "."
        return next(iter(marks)) if len(marks) == 1 else None

    def _report_other_mark(self, column: ColumnCells) -> None:
        """One option serves both of a portfolio's files, which two programs may have saved."""
        if self.decimal and column.two_ways.any():
            shown, place = self._shown_mark(column), column.two_ways.argmax()
            if shown not in (None, self.decimal):
                warn(
                    f"The decimal mark given is {self.decimal!r}, but the file's seems to be "
                    f"{shown!r}. In column {column.name!r}, read {column.text[place]!r} as "
                    f"{column.numbers(self.mark(column))[place]:.12g}."
                )

    def addends(self, amounts: Collection[str]) -> list[np.ndarray]:
        """Return the columns that a total would sum: the amounts, or else any numbers."""
        places = [place for place, name in enumerate(self.cells) if name in amounts]
        columns = map(self.column, places) if amounts else self._numeric
        return [column.numbers(self.mark(column))[column.codes] for column in columns]

    def numbers(self, column: ColumnCells, kept: np.ndarray, is_amount: bool) -> pd.Series:
        """Return a column of numbers. Any text among them stays, for the checks to name."""
        codes, index = column.codes[kept], column.index[kept]
        mark = self.mark(column)
        self._report_other_mark(column)
        if not mark and (doubtful := column.two_ways[codes]).any():
            raise DataError(
                f"Column {column.name!r} has {column.text[codes[doubtful][0]]!r} in row "
                f"{index[doubtful][0]}, and the file does not show whether that mark is for "
                f"decimals or for thousands. {hints.DECIMAL}"
            )
        numbers, present = column.numbers(mark), _rows_of(column, kept) > 0
        values = pd.Series(numbers[codes], index, name=column.name)
        stray = present & _is_word(column)
        if is_amount:
            stray |= present & _matches(column, "#N/A")  # A failed look-up is no zero.
        else:
            _report_respelt_numbers(column, numbers, present)
        if stray.any():
            where, example = checks.rows(values, stray[codes]), column.text[stray].iloc[0]
            note = f"Column {column.name!r} has text among its numbers in {where}: {example!r}."
            warn(note if is_amount else f"{note} {hints.CODES}")
            return values.astype(object).mask(stray[codes], column.text.to_numpy()[codes])
        seen = numbers[present]
        whole = (seen == np.floor(seen)).all() and np.abs(seen).max(initial=0) < 1e18
        return values.astype("int64") if whole and column.raw.dtype.kind != "f" else values


def _rows_of(column: ColumnCells, kept: np.ndarray) -> np.ndarray:
    """Count the rows that hold each distinct cell."""
    return np.bincount(column.codes[kept], minlength=len(column.raw))


def _is_word(column: ColumnCells) -> np.ndarray:
    return np.isnan(column.numbers(".")) & ~_matches(column, NO_VALUE)


def _matches(column: ColumnCells, pattern: str) -> np.ndarray:
    """Find the cells that are no number, and fit the pattern."""
    found = np.isnan(column.numbers("."))
    found[found] = tidy(column.raw[found]).str.fullmatch(pattern)
    return found


def _holds_numbers(column: ColumnCells, kept: np.ndarray) -> bool:
    """Is this a column of numbers, with at most a few stray words?"""
    present = _rows_of(column, kept) > 0
    number = present & ~np.isnan(column.numbers("."))
    # As numbers, these would lose their leading zeros or their last digits.
    if column.text[number].str.fullmatch("0[0-9]+|[0-9]{16,}").any():
        return False
    words = column.text[present & _is_word(column)]
    if words.str.fullmatch(ERROR).all():
        return bool(number.any())
    return number.sum() > max(FEW, 4 * len(words))


def _report_respelt_numbers(column: ColumnCells, numbers: np.ndarray, present: np.ndarray) -> None:
    """1.1 and 1.10 are one number, but they may be two codes."""
    number = present & ~np.isnan(numbers)
    zero = number & (numbers == 0)
    number[zero] = column.text[zero].str.contains("0")  # An accountant's dash is no code.
    ordered = np.sort(numbers[number])
    number &= np.isin(numbers, ordered[1:][ordered[1:] == ordered[:-1]])
    shared = column.text[number].set_axis(numbers[number]).drop_duplicates()
    shared = shared[shared.index.duplicated(keep=False)]
    if len(shared):
        alike = [" and ".join(map(repr, shared[value])) for value in shared.index.unique()[:4]]
        warn(
            f"Column {column.name!r}: read {checks.listing(alike, 3)} as the same number. "
            f"{hints.CODES}"
        )


def _levels(column: ColumnCells, kept: np.ndarray) -> pd.Series:
    """Give levels that differ only in case or spaces their commonest spelling."""
    rows = _rows_of(column, kept)
    text = column.text.where(column.text != "")
    are_ids = len(text) > max(1000, rows.sum() / 2)  # There, case may matter.
    if not are_ids:
        text = text.str.normalize("NFC").iloc[np.argsort(-rows, kind="stable")]
        text = text.groupby(text.map(loosely, na_action="ignore")).transform("first").astype(str)
        again = text[text.duplicated() & text.notna()]
        if len(again):
            pairs = checks.listing(f"{column.raw[j]!r} into {again[j]!r}" for j in again.index[:6])
            warn(f"Column {column.name!r}: merged {pairs}, differing only in case or spaces.")
    levels = text.sort_index().array.take(column.codes[kept])
    return pd.Series(levels, column.index[kept], name=column.name)
