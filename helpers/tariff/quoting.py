"""Price new rows from a tariff's table, which may have been saved and edited since its fit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import DataError, warn
from helpers.portfolio.text import ERROR, NO_VALUE
from helpers.tariff import edges, labels, saved
from helpers.tariff.labels import MISSING
from helpers.tariff.saved import quoted

UNSEEN_HINT = "Add the level to the tariff, or price it at a relativity of 1 with unseen='base'."


@dataclass
class Relativities:
    """One factor's relativities: ``bands`` in rising order with their edges, and other levels."""

    name: str
    bands: pd.DataFrame
    levels: pd.Series

    @property
    def is_numeric(self) -> bool:
        """Is it banded, or is each level a number, written as a fit would write it?"""
        names = self.levels.index.drop(MISSING, errors="ignore")
        numbers = {name: labels.number(name) for name in names}
        plain = [x is not None and edges.text(x) == name for name, x in numbers.items()]
        return len(self.bands) > 0 or (len(plain) > 0 and all(plain))

    def of(self, values: pd.Series) -> pd.Series:
        """Return each value's relativity, or NaN if the tariff has none for it."""
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
        names = pd.Series(list(map(labels.level_of, distinct)), dtype=str)
        errors = (names.str.fullmatch(ERROR) & ~names.isin(self.levels.index)).to_numpy()
        if errors.any():
            fault = f"has a spreadsheet's error, {quoted(names[errors])},"
            checks.refuse(values.to_frame(), errors[codes], self.name, fault)
        if self.is_numeric:
            names = names.mask(names.str.fullmatch(NO_VALUE), MISSING)
        numbers = checks.floats(pd.Series(distinct) if values.dtype.kind in "iuf" else names)
        banded = np.isfinite(numbers) & (len(self.bands) > 0)

        spelt = labels.match(names[~banded].unique().tolist(), self.levels.index.tolist())
        if others := [f"{name!r} as {level!r}" for name, level in spelt.items() if name != level]:
            warn(f"Column {self.name!r}: priced {checks.listing(others, 8)}.")
        found = self.levels.reindex(names.map(spelt)).to_numpy(float, copy=True)
        if len(self.bands):
            words = ~banded & np.isnan(found) & (names != MISSING).to_numpy()
            if words.any():
                fault = f"is in bands, but has {quoted(names[words])} for a number"
                checks.refuse(values.to_frame(), words[codes], self.name, fault)
            found[banded] = self._in_bands(numbers[banded])
        return pd.Series(found[codes], values.index)

    def _in_bands(self, numbers: np.ndarray) -> np.ndarray:
        place = np.searchsorted(self.bands["from"], numbers, side="right") - 1
        inside = (place >= 0) & (numbers < self.bands.below.iloc[-1])
        return np.where(inside, self.bands.relativity.to_numpy()[place], np.nan)


def quote(
    table: checks.Data, rows: checks.Data, exposure: checks.Column = None, unseen: str = "refuse"
) -> pd.Series:
    """Return each row's ``pure_premium``, or ``expected_claims`` if the tariff has no severity.

    ``table`` is a ``Tariff.table``, or one from ``read_tariff``. ``exposure`` is a column of
    ``rows`` or its values, in years; without it, each row is one year. A value with no level or
    band stops the quote if ``unseen="refuse"``, and takes a relativity of 1 if ``unseen="base"``.

    >>> table = pd.DataFrame({"factor": ["Base rate", "fuel", "fuel"],
    ...                       "level": ["", "Petrol", "Diesel"], "relativity": [200, 1, 1.25]})
    >>> quote(table, pd.DataFrame({"fuel": ["Diesel", "Petrol"]})).tolist()
    [250.0, 200.0]
    """
    if unseen not in ("refuse", "base"):
        raise DataError(f"unseen must be 'refuse' or 'base'; got {unseen!r}.")
    table = checks.frame(table)
    base, factors = read_table(table)
    rows = checks.frame(rows, [factor.name for factor in factors])
    rows, exposure = checks.attach(rows, exposure, "exposure")
    # A factor's name has lost its spaces. The table's own spelling of it has the last word.
    as_fitted = table.factor if "factor" in table else table.index.get_level_values("factor")
    spellings = {labels.written(name): name for name in [*rows, *as_fitted] if name in rows}
    rate, absent = np.full(len(rows), base), []
    for factor in factors:
        values = checks.factor(rows, spellings.get(factor.name, factor.name))
        found = factor.of(values)
        if (new := found.isna()).any():
            names = quoted(map(labels.level_of, values[new].unique()))
            absent.append(f"{factor.name!r} has {names} in {checks.rows(rows, new)}")
        rate *= found.fillna(1).to_numpy()
    if absent and unseen == "refuse":
        raise DataError(f"Not in the tariff: {'; '.join(absent)}. {UNSEEN_HINT}")
    if absent:
        warn(f"Not in the tariff, so priced at a relativity of 1: {'; '.join(absent)}.")
    counts_only = "severity" in table and table.severity.isna().all()
    name = "expected_claims" if counts_only else "pure_premium"
    return pd.Series(rate * checks.amounts(rows, exposure), rows.index, name=name)


def read_table(table: checks.Data) -> tuple[float, list[Relativities]]:
    """Return the base rate and the factors, whatever the order of the rows, or name a fault."""
    base, factors = saved.read(table, "The tariff")
    if base.empty:
        raise DataError(f"The tariff has no row with the factor {saved.BASE_RATE!r} and no level.")
    if len(base) > 1:
        raise DataError(f"The tariff has a base rate in {checks.rows(base, ~base.is_band)}.")
    found = []
    for name, own in factors.items():
        bands, levels = own[own.is_band], own[~own.is_band].set_index("level").relativity
        if faults := saved.misfits(bands, gaps=True):
            raise DataError(f"The tariff's bands of {name!r} have {checks.listing(faults)}.")
        found.append(Relativities(name, bands, levels))
    return base.relativity.item(), found
