"""Check a table of relativities that may have been saved and edited: a tariff, or part of one."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import DataError, warn
from helpers.portfolio.text import loosely
from helpers.tariff import edges, labels

BASE_RATE = "Base rate"
IMPLAUSIBLE = 1000


def read(table: checks.Data, called: str) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """Return the rows that hold a base rate, and each factor's rows, or name a fault.

    A row has its ``level``, ``relativity``, whether it ``is_band``, and if so its ``from`` and
    ``below``. Bands come in rising order. ``called`` names the table in messages.
    """
    table = _tidy(checks.frame(table), called)
    is_base = (table.factor.map(loosely) == loosely(BASE_RATE)) & (table.level == "")
    base, table = table[is_base & ~table.is_band], table[~is_base | table.is_band]
    _refuse(table, table.factor == "", f"{called} has no factor")
    _refuse(
        table, (table.level == "") & ~table.is_band, f"{called} has neither a level nor an edge"
    )
    extreme = np.abs(np.log(table.relativity)) > np.log(IMPLAUSIBLE)
    if extreme.any():
        warn(
            f"{called} has a relativity of {table.relativity[extreme].iloc[0]:g} in "
            f"{checks.rows(table, extreme)}. Did a spreadsheet misread its decimal mark?"
        )
    factors = table.groupby("factor", sort=False)
    return base, {name: _factor(own, name, called) for name, own in factors}


def misfits(bands: pd.DataFrame, gaps: bool) -> list[str]:
    """Describe where bands fail to meet end to end. A gap counts only if ``gaps`` says so."""
    spans, faults = zip(bands.index, bands["from"], bands.below, strict=True), []
    for (row, start, end), (next_row, next_start, next_end) in pairwise(spans):
        where = f"(rows {row} and {next_row})"
        if (start, end) == (next_start, next_end):
            faults.append(f"a repeat of the band {_span(start, end)} {where}")
        elif end < next_start and gaps:
            faults.append(f"a gap {_span(end, next_start)} {where}")
        elif end > next_start:
            faults.append(f"an overlap {_span(next_start, min(end, next_end))} {where}")
    return faults


def quoted(names: Iterable) -> str:
    return checks.listing(map(repr, dict.fromkeys(names)))


def _tidy(table: pd.DataFrame, called: str) -> pd.DataFrame:
    """Keep what a price needs: labels as text, edges with open ends, and sound relativities."""
    if "factor" in table.index.names:
        table = table.reset_index()
    for name in ("factor", "level", "relativity"):
        if name not in table:
            raise DataError(f"{called} has no column {name!r}.")
    tidy = pd.DataFrame(index=table.index)
    for name in ("factor", "level"):
        values = checks.column_with_gaps(table, name)
        tidy[name] = pd.array(list(map(labels.written, values)), "str")
    for name in ("from", "below", "relativity"):
        cells = table[name] if name in table else pd.Series(np.nan, table.index)
        tidy[name] = checks.floats(cells)
        if (words := tidy[name].isna() & cells.notna() & (cells != "")).any():
            _refuse(table, words, f"{called} has {quoted(cells[words])} for a number in {name!r}")
    unsound = ~(np.isfinite(tidy.relativity) & (tidy.relativity > 0))
    _refuse(table, unsound, f"{called} needs a relativity above zero")
    tidy["is_band"] = tidy["from"].notna() | tidy.below.notna()
    return tidy.fillna({"from": -np.inf, "below": np.inf})


def _factor(own: pd.DataFrame, name: str, called: str) -> pd.DataFrame:
    """A band's edges decide what it holds, whatever its name says."""
    if set(own.level) - {labels.MISSING} == {edges.ANY_VALUE}:  # The one band with no edge at all.
        own = own.assign(is_band=own.level != labels.MISSING)
    levels, bands = own[~own.is_band], own[own.is_band].sort_values(["from", "below"])
    again = levels.level.duplicated(keep=False)
    _refuse(levels, again, f"{called} repeats the level {quoted(levels.level[again])} of {name!r}")
    if len(bands):
        fault = f"{called} has a band of {name!r} whose 'from' is not under its 'below'"
        _refuse(bands, bands["from"] >= bands.below, fault)
        fault = f"{called} has a number with no edges among the bands of {name!r}"
        _refuse(levels, levels.level.map(labels.number).notna(), fault)
    stale = [
        level
        for level, *span in zip(bands.level, bands["from"], bands.below, strict=True)
        if (named := edges.read_band(level)) and not np.allclose(named, span, 1e-12, 0)
    ]
    if stale:
        warn(f"The name and edges of {name!r} differ at {quoted(stale)}. The edges were used.")
    return pd.concat([bands, levels])


def _span(start: float, end: float) -> str:
    return f"from {edges.text(float(start))} to {edges.text(float(end))}"


def _refuse(table: pd.DataFrame, where: pd.Series, fault: str) -> None:
    if where.any():
        raise DataError(f"{fault}, in {checks.rows(table, where)}.")
