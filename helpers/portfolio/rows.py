"""Check once that a portfolio's rows can be priced."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import DataError, warn
from helpers.portfolio import hints
from helpers.portfolio.text import ERROR, NO_ID, UNCALCULATED, tidy

FEWEST_CUSTOMERS = 30
MOST_YEARS = 100
# The first year with four digits, as in 2019/20 or 31/12/2019; or else a label's only number.
YEAR = r"(?:^|[^0-9])((?:19|20)[0-9]{2})(?:[^0-9]|$)|^[^0-9]*([0-9]+)[^0-9]*$"
YEAR_FIRST = r"^((?:19|20)[0-9]{2})(?:[0-9]{2}){1,2}(?:\.0)?$"  # As in 201907 or 20190731.


class Columns(NamedTuple):
    """The names of a portfolio's columns.

    ``claims`` counts a row's claims, ``cost`` totals them, and ``factors`` lists the rating
    factors. With ``cost=None`` only frequency is priced, and with ``exposure=None`` each row is
    one year. Rows with the same ``customer`` are held out together, and count once in the
    intervals and the smoothing. ``year`` is a control in both fits, with no rows in the tariff.

    Example::

        Columns("claims", "cost", "exposure", ["age", "region"], customer="id", year="year")
    """

    claims: str
    cost: str | None
    exposure: str | None
    factors: Sequence[str]
    customer: str | None = None
    year: str | None = None

    @property
    def amounts(self) -> list[str]:
        return [name for name in (self.claims, self.cost, self.exposure) if name]

    def sums(self, data: pd.DataFrame) -> pd.DataFrame:
        """Return the columns that add up, as ``exposure``, ``claims`` and any ``cost``."""
        names = {"exposure": self.exposure, "claims": self.claims}
        if self.cost:
            names["cost"] = self.cost
        amounts = {role: _amounts(data, name) for role, name in names.items()}
        return pd.DataFrame(amounts, data.index)

    def customers(self, data: pd.DataFrame) -> np.ndarray | None:
        """Number each row's customer from 0. A row that names none is a customer of its own."""
        if self.customer is None:
            return None
        codes, names = pd.factorize(checks.column_with_gaps(data, self.customer))
        codes[codes < 0] = len(names) + np.arange(np.count_nonzero(codes < 0))
        return codes

    def years(self, data: pd.DataFrame) -> np.ndarray | None:
        """Return each row's year, as a whole number."""
        if self.year is None:
            return None
        faults = Faults(data)
        years = _as_year(checks.column_with_gaps(data, self.year), faults)
        if faults.found:
            raise DataError(f"Cannot price: {'; '.join(faults.found)}.")
        return years.to_numpy(np.int64)


def _amounts(data: pd.DataFrame, name: str | None) -> np.ndarray:
    """Take a column that ``priceable`` passed on its range alone. Any other is checked in full."""
    values = data.get(name)
    if isinstance(values, pd.Series) and values.dtype == float and len(values):
        array = values.to_numpy()
        if array.min() >= 0 and array.max() < np.inf:
            return array
    return checks.amounts(data, name)


class Faults:
    """What is wrong with one file's rows. ``bad`` marks each row that has any fault."""

    def __init__(self, data: pd.DataFrame, source: str = "") -> None:
        self._data, self._source = data, source
        self.bad = np.zeros(len(data), bool)
        self.found: list[str] = []
        self.hints: list[str] = []

    def add(self, fault: str, where: np.ndarray | pd.Series, hint: str = "") -> None:
        if where.any():
            self.bad |= np.asarray(where)
            source = f" of {self._source}" if self._source else ""
            self.found.append(f"{fault} in {checks.rows(self._data, where)}{source}")
            if hint:
                self.hints.append(hint)

    def add_unreadable(self, cells: pd.Series, where: pd.Series, kind: str, hint: str = "") -> None:
        """Name the cells that are not of this kind, and show the first."""
        if not where.any():
            return
        uncalculated = where & (cells == UNCALCULATED)
        fault = f"{cells.name!r} is a formula that was saved without its result"
        self.add(fault, uncalculated, "Open the workbook in a spreadsheet, and save it again.")
        if (others := where & ~uncalculated).any():
            example = str(cells[others].iloc[0])
            is_error = re.fullmatch(ERROR, example)
            self.add(f"{cells.name!r} is not {kind}", others, "" if is_error else hint)
            self.found[-1] += f", such as {example[:40]!r}"


def priceable(data: checks.Data, columns: Columns, drop_bad_rows: bool = False) -> pd.DataFrame:
    """Return the columns to price on. Name the rows that cannot be priced, or leave them out.

    ``columns`` says what the columns of ``data`` mean. A row with a missing or negative amount,
    claims but no exposure, or a cost but no claim is refused. With ``drop_bad_rows=True`` it is
    left out, with a warning.

    Example::

        rows = priceable(cars, Columns("claims", "cost", "exposure", ["age", "region"]))
    """
    data = checks.frame(data)
    faults = Faults(data)
    rows = checked(data, columns, faults)
    return without_faults(rows, columns, [faults], drop_bad_rows)


def checked(
    data: pd.DataFrame, columns: Columns, faults: Faults, net_recoveries: bool = False
) -> pd.DataFrame:
    """Return every row with its amounts as numbers, and add what is wrong to ``faults``."""
    named = [x for role, x in columns._asdict().items() if role != "factors"]
    if isinstance(columns.factors, str) or any(map(pd.api.types.is_list_like, named)):
        raise DataError(
            "Columns takes each column by its name, and the factors as a list of names."
        )
    names = [*columns.amounts, *columns.factors, *filter(None, [columns.customer, columns.year])]
    _check_names(data, names)
    explained = faults.bad.copy()  # A bad date, say, which leaves its row no exposure.
    rows = data[names]
    for name in columns.amounts:
        rows[name] = as_numbers(data[name], faults)
    for name in columns.factors:
        rows[name] = _as_factor(checks.factor(data, name), faults)
    if columns.customer:
        rows[columns.customer] = _as_customer(data[columns.customer])
    if columns.year:
        rows[columns.year] = _as_year(data[columns.year], faults)
    _fill_unwritten_zeros(rows, data, columns)
    for name in columns.amounts:
        faults.add(f"{name!r} is missing", data[name].isna() & rows[name].isna() & ~explained)
        if name != columns.cost:
            faults.add(f"{name!r} is negative", rows[name] < 0)
        elif not net_recoveries:
            faults.add(f"{name!r} is negative", rows[name] < 0, hints.RECOVERIES)
    _check_amounts_agree(rows, columns, faults)
    return rows


def without_faults(
    rows: pd.DataFrame, columns: Columns, faults: Sequence[Faults], drop_bad_rows: bool
) -> pd.DataFrame:
    """Refuse the faults of all the files at once, or leave out the rows that the first marks."""
    found = "; ".join(fault for file in faults for fault in file.found)
    advice = list(dict.fromkeys(hint for file in faults for hint in file.hints))
    if found:
        rows = rows[~faults[0].bad]
        if rows.empty:
            raise DataError(" ".join([f"Cannot price: {found}.", *advice]))
        if not drop_bad_rows:
            if hints.AS_AT not in advice:  # Without the policies in force, a price is too high.
                advice.append(hints.BAD_ROWS)
            raise DataError(" ".join([f"Cannot price: {found}.", *advice]))
        warn(" ".join([f"Left out rows that cannot be priced: {found}.", *advice]))
    for name in columns.factors:
        if (empty := rows[name].isna()).any():
            note = f"Column {name!r} is empty in {checks.rows(rows, empty)}: level '(missing)'."
            if _is_written_once(rows[name], empty):
                note += " If an empty cell repeats the one above, as in a pivot table, fill it in."
            warn(note)
    if columns.year:
        rows = rows.astype({columns.year: "int64"})
        if rows[columns.year].nunique() == 1:
            warn(f"Column {columns.year!r} holds one year, so it has no effect.")
    return rows


def _is_written_once(values: pd.Series, empty: pd.Series) -> bool:
    """Is each level followed by gaps, and never by itself?"""
    if empty.iloc[0] or empty.mean() < 1 / 3:
        return False
    written = values[~empty].to_numpy()
    return len(written) > 1 and bool((written[1:] != written[:-1]).all())


def as_numbers(values: pd.Series, faults: Faults, hint: str = "") -> pd.Series:
    """Return floats. A cell that is neither empty nor a finite number is a fault."""
    numbers = pd.Series(checks.floats(values), values.index, name=values.name)
    faults.add_unreadable(values, values.notna() & ~np.isfinite(numbers), "a number", hint)
    return numbers


def _check_names(data: pd.DataFrame, names: list[str]) -> None:
    for name in names:
        checks.column(data.head(0), name)
        if names.count(name) > 1:
            raise DataError(f"Column {name!r} is named twice.")


def _as_factor(values: pd.Series, faults: Faults) -> pd.Series:
    """A word among numbers is a fault, and so is a spreadsheet's error among levels."""
    if values.dtype == object:
        filled = values.dropna()
        is_float = filled.map(type).isin([float, Decimal])
        errors = filled[~is_float].astype(str).str.fullmatch(ERROR)
        if is_float.mean() > 0.5 or (is_float.any() and errors.all()):
            return as_numbers(values, faults, hints.CODES)
    if values.dtype.kind == "f":
        return as_numbers(values, faults).astype(values.dtype)
    if values.dtype in ("str", object):
        levels = pd.Series(values.unique()).astype(str)
        if len(errors := levels[levels.str.fullmatch(ERROR)]):
            faults.add_unreadable(values, values.isin(errors), "a level")
        if len(blank := levels[levels.str.strip() == ""]):
            return values.mask(values.isin(blank))
    return values


def _as_customer(values: pd.Series) -> pd.Series:
    """Make one gap of every way to name nobody, or all such rows would be one customer."""
    if values.dtype.kind not in "iuf":
        text = tidy(values)
        values = text.mask(text.str.fullmatch(NO_ID))
    if (empty := values.isna()).any():
        where = checks.rows(values, empty)
        warn(f"Column {values.name!r} is empty in {where}. Each is taken for a different customer.")
    if (count := values.nunique() + empty.sum()) < min(FEWEST_CUSTOMERS, len(values)):
        warn(
            f"Column {values.name!r} names too few customers ({count}) for the intervals and the "
            "validation to be trusted."
        )
    return values


def _as_year(values: pd.Series, faults: Faults) -> pd.Series:
    """Read whole numbers, or the years of dates and of labels such as 2019/20 and 201907."""
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    text = tidy(pd.Series(distinct)).str.replace(YEAR_FIRST, r"\1", regex=True)
    in_label = text.mask(text.str.fullmatch(ERROR)).str.extract(YEAR).astype(float).max(axis=1)
    numbers = pd.to_numeric(text, errors="coerce").astype(float).fillna(in_label)
    is_year = (numbers % 1 == 0) & (numbers < 10_000)
    years = pd.Series(numbers.where(is_year).to_numpy()[codes], values.index)
    empty = (text == "").to_numpy()[codes]
    faults.add(f"{values.name!r} is missing", empty)
    faults.add_unreadable(values, years.isna() & ~empty, "a year")
    if years.max() - years.min() > MOST_YEARS:
        raise DataError(
            f"Column {values.name!r} runs from {years.min():.0f} to {years.max():.0f}, so it does "
            "not hold years."
        )
    return years


def _fill_unwritten_zeros(rows: pd.DataFrame, data: pd.DataFrame, columns: Columns) -> None:
    """Take an empty amount as zero, if the file writes no zeros and the row has no claim."""
    outcomes = [name for name in (columns.claims, columns.cost) if name]
    for name in outcomes:
        blank = data[name].isna()
        if blank.any() and not (rows[name] == 0).any():
            blank &= (rows[outcomes].fillna(0) == 0).all(axis=1)
            if blank.any():
                rows.loc[blank, name] = 0
                warn(f"Took an empty {name!r} as zero in {checks.rows(rows, blank)}.")


def _check_amounts_agree(rows: pd.DataFrame, columns: Columns, faults: Faults) -> None:
    claims = rows[columns.claims]
    faults.add(f"{columns.claims!r} is not a whole number", claims > np.floor(claims))
    if columns.exposure:
        faults.add("there are claims but no exposure", (claims > 0) & (rows[columns.exposure] == 0))
    if columns.cost:
        faults.add("there is a cost but no claim", (claims == 0) & (rows[columns.cost] > 0))
