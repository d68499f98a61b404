"""Exposure in years, from other units or from two dates."""

import pandas as pd

from helpers import checks
from helpers.errors import DataError, warn
from helpers.portfolio import hints
from helpers.portfolio.dates import read_dates
from helpers.portfolio.rows import Faults
from helpers.portfolio.text import NO_VALUE, tidy

IN_A_YEAR = {"years": 1, "months": 12, "days": 365.25}
LONGEST = 50  # Years. A longer period ends on a stand-in for "still in force", such as 9999-12-31.
MOST_CLAIMS = 10  # In a year, on average.


def in_years(exposure: pd.Series, unit: str) -> pd.Series:
    if unit not in IN_A_YEAR:
        raise DataError(f"Exposure is in years, months or days; got {unit!r}.")
    return exposure / IN_A_YEAR[unit]


def years_between(
    start: pd.Series,
    end: pd.Series,
    faults: Faults,
    day_first: bool | None = None,
    as_at: str | None = None,
) -> pd.Series:
    """Return the days from start to end, over 365.25. A row with a fault gets NaN.

    Cover that has no end, or a later one, stops on the day ``as_at``.
    """
    first, last = read_dates([start, end], day_first)
    no_start, no_end = _is_empty(start, first), _is_empty(end, last)
    faults.add(f"{start.name!r} is missing", no_start)
    faults.add_unreadable(start, first.isna() & ~no_start, "a date")
    if as_at is None:
        faults.add(f"{end.name!r} is missing", no_end, hints.AS_AT)
    faults.add_unreadable(end, last.isna() & ~no_end, "a date")
    backwards = last < first
    faults.add(f"{end.name!r} is before {start.name!r}", backwards)
    if as_at is not None:
        day = _read_day(as_at, day_first)
        _check_day(day, first.rename(start.name))
        if (later := first > day).any():
            warn(f"Cover starts after {day:%Y-%m-%d} in {checks.rows(start, later)}: no exposure.")
        last = last.mask(no_end | (last > day), day).mask(later, first)
    years = in_years((last - first) / pd.Timedelta(days=1), "days")
    fault = f"{end.name!r} is over {LONGEST} years after {start.name!r}"
    faults.add(fault, years > LONGEST, "" if as_at else hints.AS_AT)
    return years.where((years <= LONGEST) & ~backwards)


def _is_empty(cells: pd.Series, dates: pd.Series) -> pd.Series:
    empty = dates.isna()
    empty[empty] = tidy(cells[empty]).str.fullmatch(f"{NO_VALUE}|nat|none").to_numpy()
    return empty


def _read_day(text: str, day_first: bool | None) -> pd.Timestamp:
    try:
        day = read_dates([pd.Series([str(text)])], day_first)[0].iloc[0]
    except DataError:  # The order of the day and the month is in doubt.
        day = pd.NaT
    if pd.isna(day):
        raise DataError(
            f"Cannot read {text!r} as the day that cover runs to. Write it as 2025-01-31."
        )
    return day


def _check_day(day: pd.Timestamp, first: pd.Series) -> None:
    """Catch a slip in the day, or dates that SAS or R counted from another year."""
    if first.min() >= day or first.max() < day - pd.DateOffset(years=LONGEST):
        raise DataError(
            f"Cover cannot run to {day:%Y-%m-%d}: the dates in {first.name!r} were read as "
            f"{first.min():%Y-%m-%d} to {first.max():%Y-%m-%d}."
        )


def question_dates(years: pd.Series, claims: pd.Series) -> None:
    """Warn of far too many claims for the time on cover, as when years were read as days."""
    if claims.sum() > MOST_CLAIMS * years.sum() > 0:
        warn(
            f"The dates give {years.sum():,.1f} years of cover for {claims.sum():,.0f} claims. "
            "Were they misread? Write them as 2025-01-31."
        )


def question(years: pd.Series, unit: str | None, claims: pd.Series | None = None) -> None:
    """Warn if exposure, once turned from its ``unit`` into years, seems to have been in another."""
    if unit is None:
        question_unit(years, claims)
    elif unit != "years":
        question_conversion(years, unit)


def question_unit(exposure: pd.Series, claims: pd.Series | None = None) -> None:
    """Warn if what was taken for years looks like days or months.

    Grouped rows hold many years too, so size alone says nothing. The signs are a longest period
    of just one year in that unit, or far fewer claims than any motor portfolio has. Where there
    are no claims to go by, whole numbers of much the same size are a sign too.
    """
    longest = exposure.max()
    if not longest > 5:
        return
    # A year's policies end at 12 or 365, and most run for much of it. Groups have a long tail.
    like_policies = exposure.median() > longest / 3
    ends_at_a_year = 360 <= longest <= 366 or 11.9 <= longest <= 12.1
    if claims is None:
        whole, evidence = (exposure % 1 == 0).all(), ""
        signs = sum([like_policies, ends_at_a_year, whole])
        many_alike = len(exposure) > 100 and (like_policies or ends_at_a_year)
        doubtful = (signs > 1 or many_alike) and longest <= 3 * 366
    else:
        frequency = claims.sum() / exposure.sum()
        too_few = frequency < (0.004 if longest > 60 else 0.02) and longest >= 11
        doubtful = too_few or (like_policies and ends_at_a_year and len(exposure) > 100)
        evidence = f", with {frequency:.2g} claims a unit"
    if doubtful:
        unit = "days" if longest > 60 else "months"
        warn(
            f"Column {exposure.name!r} was taken as years, but looks like {unit}: it reaches "
            f"{longest:,.0f}{evidence}. {hints.EXPOSURE_UNIT}"
        )


def question_conversion(years: pd.Series, unit: str) -> None:
    """Warn if what was said to be days or months looks like years already."""
    if len(years) > 20 and years.max() * IN_A_YEAR[unit] <= 2 and years.nunique() > 2:
        warn(f"Column {years.name!r} was taken as {unit}, but never passes 2. Is it in years?")
