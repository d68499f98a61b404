"""Price new rows from a tariff's table, which may have been saved and edited since its fit."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import DataError, warn
from helpers.portfolio.text import ERROR, loosely
from helpers.portfolio.text import MISSING as NO_VALUE
from helpers.tariff import edges, labels
from helpers.tariff.banding import MISSING

BASE_RATE = "Base rate"
UNSEEN_HINT = "Add the level to the tariff, or price it at a relativity of 1 with unseen='base'."
IMPLAUSIBLE = 1000


@dataclass
class Factor:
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

    def relativities(self, values: pd.Series) -> pd.Series:
        """Return each value's relativity, or NaN if the tariff has none for it."""
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
        names = pd.Series([_label(value) or MISSING for value in distinct], dtype=str)
        errors = (names.str.fullmatch(ERROR) & ~names.isin(self.levels.index)).to_numpy()
        if errors.any():
            fault = f"has a spreadsheet's error, {_quoted(names[errors])},"
            checks.refuse(values.to_frame(), errors[codes], self.name, fault)
        if self.is_numeric:
            names = names.mask(names.str.fullmatch(NO_VALUE), MISSING)
        numbers = pd.to_numeric(names, errors="coerce").to_numpy(float)
        banded = np.isfinite(numbers) & (len(self.bands) > 0)

        spelt = labels.match(names[~banded].unique().tolist(), self.levels.index.tolist())
        if others := [f"{name!r} as {level!r}" for name, level in spelt.items() if name != level]:
            warn(f"Column {self.name!r}: priced {checks.listing(others, 8)}.")
        found = self.levels.reindex(names.map(spelt)).to_numpy(float, copy=True)
        if len(self.bands):
            words = ~banded & np.isnan(found) & (names != MISSING).to_numpy()
            if words.any():
                fault = f"is in bands, but has {_quoted(names[words])} for a number"
                checks.refuse(values.to_frame(), words[codes], self.name, fault)
            found[banded] = self._in_bands(numbers[banded])
        return pd.Series(found[codes], values.index)

    def _in_bands(self, numbers: np.ndarray) -> np.ndarray:
        place = np.searchsorted(self.bands["from"], numbers, side="right") - 1
        inside = (place >= 0) & (numbers < self.bands.below.iloc[-1])
        return np.where(inside, self.bands.relativity.to_numpy()[place], np.nan)


def quote(
    table: pd.DataFrame, rows: pd.DataFrame, exposure: str | None = None, unseen: str = "refuse"
) -> pd.Series:
    """Return each row's ``pure_premium``, or ``expected_claims`` if the tariff has no severity.

    ``table`` is a ``Tariff.table``, or one that was saved and read back. Without ``exposure``, each
    row is one year. A value with no level or band is refused, or with ``unseen="base"`` takes a
    relativity of 1.

    >>> table = pd.DataFrame({"factor": ["Base rate", "fuel", "fuel"],
    ...                       "level": ["", "Petrol", "Diesel"], "relativity": [200, 1, 1.25]})
    >>> quote(table, pd.DataFrame({"fuel": ["Diesel", "Petrol"]})).tolist()
    [250.0, 200.0]
    """
    if unseen not in ("refuse", "base"):
        raise DataError(f"unseen must be 'refuse' or 'base'; got {unseen!r}.")
    base, factors = read_table(table)
    rate, absent = np.full(len(rows), base), []
    for factor in factors:
        checks.column(rows.head(0), factor.name)
        found = factor.relativities(rows[factor.name])
        if (new := found.isna()).any():
            names = _quoted(_label(value) or MISSING for value in rows[factor.name][new].unique())
            absent.append(f"{factor.name!r} has {names} in {checks.rows(rows, new)}")
        rate *= found.fillna(1).to_numpy()
    if absent and unseen == "refuse":
        raise DataError(f"Not in the tariff: {'; '.join(absent)}. {UNSEEN_HINT}")
    if absent:
        warn(f"Not in the tariff, so priced at a relativity of 1: {'; '.join(absent)}.")
    counts_only = "severity" in table and table.severity.isna().all()
    name = "expected_claims" if counts_only else "pure_premium"
    return pd.Series(rate * checks.amounts(rows, exposure), rows.index, name=name)


def read_table(table: pd.DataFrame) -> tuple[float, list[Factor]]:
    """Return the base rate and the factors, whatever the order of the rows, or name a fault."""
    table = _tidy(table)
    is_base = (table.factor.map(loosely) == loosely(BASE_RATE)) & (table.level == "")
    is_base &= ~table.has_edge
    if not is_base.any():
        raise DataError(f"The tariff has no row with the factor {BASE_RATE!r} and no level.")
    if is_base.sum() > 1:
        raise DataError(f"The tariff has a base rate in {checks.rows(table, is_base)}.")
    base, table = table.relativity[is_base].iloc[0], table[~is_base]
    _refuse(table, table.factor == "", "has no factor")
    _refuse(table, (table.level == "") & ~table.has_edge, "has neither a level nor an edge")
    extreme = np.abs(np.log(table.relativity)) > np.log(IMPLAUSIBLE)
    if extreme.any():
        warn(
            f"The tariff has a relativity of {table.relativity[extreme].iloc[0]:g} in "
            f"{checks.rows(table, extreme)}. Did a spreadsheet misread its decimal mark?"
        )
    return base, [_factor(name, own) for name, own in table.groupby("factor", sort=False)]


def _tidy(table: pd.DataFrame) -> pd.DataFrame:
    """Keep what a price needs: labels as text, edges with open ends, and sound relativities."""
    if "factor" in table.index.names:
        table = table.reset_index()
    for name in ("factor", "level", "relativity"):
        if name not in table:
            raise DataError(f"This is not a tariff: it has no column {name!r}.")
    tidy = table[["factor", "level"]].astype(object).map(_label)
    for name in ("from", "below", "relativity"):
        cells = table[name] if name in table else pd.Series(np.nan, table.index)
        tidy[name] = pd.to_numeric(cells, errors="coerce").astype(float)
        if (words := tidy[name].isna() & cells.notna() & (cells != "")).any():
            _refuse(table, words, f"has {_quoted(cells[words])} for a number in {name!r}")
    unsound = ~(np.isfinite(tidy.relativity) & (tidy.relativity > 0))
    _refuse(table, unsound, "needs a relativity above zero")
    tidy["has_edge"] = tidy["from"].notna() | tidy.below.notna()
    return tidy.fillna({"from": -np.inf, "below": np.inf})


def _factor(name: str, own: pd.DataFrame) -> Factor:
    is_band = own.has_edge
    if set(own.level) - {MISSING} == {"Any value"}:  # The one band with no edge at all.
        is_band = own.level != MISSING
    levels = own[~is_band]
    if (again := levels.level.duplicated(keep=False)).any():
        _refuse(levels, again, f"repeats the level {_quoted(levels.level[again])} of {name!r}")
    bands = own[is_band].sort_values(["from", "below"])
    if len(bands):
        _check_bands(bands, name)
        is_number = levels.level.map(labels.number).notna()
        _refuse(levels, is_number, f"has a number with no edges among the bands of {name!r}")
    return Factor(name, bands, levels.set_index("level").relativity)


def _check_bands(bands: pd.DataFrame, name: str) -> None:
    """Bands must meet end to end. Their edges decide, whatever their names say."""
    empty = bands["from"] >= bands.below
    _refuse(bands, empty, f"has a band of {name!r} whose 'from' is not under its 'below'")
    spans = list(zip(bands.index, bands["from"], bands.below, strict=True))
    faults = []
    for (row, start, end), (next_row, next_start, next_end) in pairwise(spans):
        where = f"(rows {row} and {next_row})"
        if (start, end) == (next_start, next_end):
            faults.append(f"a repeat of the band {_span(start, end)} {where}")
        elif end < next_start:
            faults.append(f"a gap {_span(end, next_start)} {where}")
        elif end > next_start:
            faults.append(f"an overlap {_span(next_start, min(end, next_end))} {where}")
    if faults:
        raise DataError(f"The tariff's bands of {name!r} have {checks.listing(faults)}.")
    stale = [
        level
        for level, (_, start, end) in zip(bands.level, spans, strict=True)
        if (named := edges.read_band(level)) and not np.allclose(named, (start, end), 1e-12, 0)
    ]
    if stale:
        warn(f"The name and edges of {name!r} differ at {_quoted(stale)}. The edges were used.")


def _span(start: float, end: float) -> str:
    return f"from {edges.text(float(start))} to {edges.text(float(end))}"


def _label(value: object) -> str:
    return "" if pd.isna(value) else edges.text(value).strip()


def _quoted(names: Iterable) -> str:
    return checks.listing(map(repr, dict.fromkeys(names)))


def _refuse(table: pd.DataFrame, where: pd.Series, fault: str) -> None:
    if where.any():
        raise DataError(f"The tariff {fault}, in {checks.rows(table, where)}.")
