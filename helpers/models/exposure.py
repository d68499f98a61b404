"""Where a frequency fit finds each row's years on cover, in its own rows and in new ones."""

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import DataError

PERIODS_A_YEAR = (12, 52, 365.25)
ROUNDING = 0.006  # Years may be given to two decimals.


class Exposure:
    """Remembers the ``exposure`` argument. ``sources`` are the columns that the terms read."""

    def __init__(
        self, data: pd.DataFrame, given: checks.Column, years: np.ndarray, sources: list[str]
    ) -> None:
        self.name, self._sources = given, sources
        self._own_rows: tuple[np.ndarray, np.ndarray] | None = None
        if checks.is_values(data, given):
            self.name = _column_holding(data, years, getattr(given, "name", None))
            if self.name is None:
                self.name, self._own_rows = "exposure=", (self._fingerprints(data), years)
        others = [] if self.name is None else [name for name in sources if name != self.name]
        self._copies = [name for name in others if _is_copy(data[name], years)]

    def of(self, data: pd.DataFrame, given: checks.Column = None) -> np.ndarray:
        """Return the years on cover of rows to predict."""
        if given is not None:
            return checks.amounts(*checks.attach(data, given, "exposure"))
        if self._own_rows is None:
            return checks.amounts(data, self.name)
        fingerprints, years = self._own_rows
        if not np.array_equal(fingerprints, self._fingerprints(data)):
            raise DataError(
                "The fit was given its exposure as values, not as a column, so it knows none for "
                "these rows. Give theirs as exposure=, or ask for rate()."
            )
        return years

    def set_to(self, data: pd.DataFrame, years: np.ndarray) -> pd.DataFrame:
        """Return the rows as if they had these years on cover, in any term that reads them too."""
        if self._copies:
            raise DataError(
                f"Column {self._copies[0]!r} is the exposure in another form, so the model cannot "
                "change one without the other. Compute it in the formula from the exposure "
                "column, as in log(exposure)."
            )
        if self.name in self._sources:
            data = data.copy(deep=False)
            data[self.name] = years
        return data

    def _fingerprints(self, data: pd.DataFrame) -> np.ndarray:
        for name in self._sources:
            checks.require(data.columns, name)
        return pd.util.hash_pandas_object(data[self._sources].assign(_=0)).to_numpy()


def _column_holding(data: pd.DataFrame, years: np.ndarray, own_name: object) -> object:
    """Values that are just a column of the data stand for that column, in new rows too."""
    same = []
    for name, values in data.items():
        heads = (values.iloc[:10], values)  # The first rows soon clear most columns.
        if all(np.array_equal(checks.floats(head), years[: len(head)]) for head in heads):
            same.append(name)
    if own_name in same:
        return own_name
    return same[0] if len(same) == 1 and np.ptp(years) > 0 else None


def _is_copy(column: pd.Series, years: np.ndarray) -> bool:
    """Say whether a column is the exposure in some unit, or the logarithm of that."""
    span = np.ptp(years)
    periods = [n for n in PERIODS_A_YEAR if n * span > 4]  # Those short enough to tell.
    for rows in (slice(100), slice(None)):  # The first rows soon clear most columns.
        covered = years[rows] > 0
        values, own = checks.floats(column.iloc[rows])[covered], years[rows][covered]
        if covered.any() and not _agree(values, own, periods):
            return False
    return bool(covered.any() and np.ptp(np.log(own)) > 0.1)


def _agree(values: np.ndarray, years: np.ndarray, periods: list[float]) -> bool:
    with np.errstate(all="ignore"):
        gaps = [np.log(values / years), values - np.log(years)]
        is_exact = any(np.ptp(gap) < 1e-3 for gap in gaps)
    # The values may be whole months, weeks or days.
    return is_exact or any(np.abs(values - n * years).max() < 1 + n * ROUNDING for n in periods)
