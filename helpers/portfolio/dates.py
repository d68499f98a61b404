"""Read dates as people write them, and never guess whether the day or the month comes first."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from helpers.errors import DataError, warn
from helpers.portfolio import hints
from helpers.portfolio.text import MONTHS, tidy

TIME = (
    r"(?:[ t:](?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|[-+]\d\d(?::?\d\d)?)?)?"
)
YEAR, NAME = r"(?P<year>\d{4}|\d\d)", r"(?P<name>[a-z]{3})[a-z]*\.?"
FORMS = [
    r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)[.日]?",
    r"(?P<year>(?:19|20|99)\d\d)(?P<month>0\d|1[0-2])(?P<day>\d\d)",
    r"(?P<first>\d\d?)(?P<next>\d\d)(?P<year>(?:19|20)\d\d)",
    rf"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?{NAME}[-/, ]*{YEAR}",
    rf"{NAME}[-/ ](?P<day>\d\d?)(?:st|nd|rd|th)?[-/, ]+{YEAR}",
    rf"(?P<first>\d\d?)[-/. ] ?(?P<next>\d\d?)[-/. ] ?{YEAR}\.?",
]
WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
PARTS = ["year", "month", "day", "first", "next", "hour", "minute", "second"]
DAY_NUMBER = r"[1-7]\d{4}(?:\.\d+)?"  # As a spreadsheet counts days, from the end of 1899.

MANY_DATES = 8  # So many would hardly all fall before the 13th by chance.


def read_dates(columns: Sequence[pd.Series], day_first: bool | None = None) -> list[pd.Series]:
    """Return each column's dates, with NaT for any other cell. The columns share one order.

    Times are read as the clock showed them, so a change to summer time costs no hour.
    """
    codes, distinct = pd.concat(columns).factorize(use_na_sentinel=False)
    text = tidy(pd.Series(distinct)).str.lower()
    text = text.str.replace(r"^([0-9]{7,8})[.,]0+$", r"\1", regex=True)  # A gap made them floats.
    parts = _parts(text)
    if day_first is None:
        places = pd.Series(np.unique(codes, return_index=True)[1])
        day_first = _order(parts, lambda j: _describe(columns, places[j]))
    day, month = ("first", "next") if day_first else ("next", "first")
    parts = parts.assign(day=parts.day.fillna(parts[day]), month=parts.month.fillna(parts[month]))
    dates = _assemble(parts)
    # SAS and R count days too, from other years. That does no harm unless real dates are mixed in.
    counted = text.str.fullmatch(DAY_NUMBER)
    if dates.isna().all() or all(column.dtype == object for column in columns):
        days = pd.to_timedelta(text[counted].astype(float), "D")
        dates[counted] = (pd.Timestamp("1899-12-30") + days).dt.round("s")
    pieces = np.split(codes, np.cumsum([len(column) for column in columns])[:-1])
    own = {repr(column.name): piece for column, piece in zip(columns, pieces, strict=True)}
    for name, piece in (own | {" and ".join(own): codes}).items():
        if _question_swaps(dates[np.bincount(piece, minlength=len(dates)) > 0], parts, name):
            break
    return [
        pd.Series(dates.to_numpy()[x], column.index)
        for x, column in zip(pieces, columns, strict=True)
    ]


def _question_swaps(dates: pd.Series, parts: pd.DataFrame, name: str) -> bool:
    """Another country's spreadsheet swaps day and month where it can, and leaves the rest as text.

    Then no text has a day up to 12, and no other date has one above. Say if that was found.
    """
    dates = dates[dates.dt.year < 2200]  # A later one stands for "still in force".
    is_text = parts["first"][dates.index].notna()
    text, others = dates[is_text].dt, dates[~is_text].dt
    swappable = (others.day != others.month).sum()
    if not (swappable and is_text.any() and text.day.min() > 12 and others.day.max() <= 12):
        return False
    message = (
        f"In {name}, only the dates whose day is past the 12th are written as day and month. A "
        "spreadsheet may have swapped the day and the month of the others: import them as text."
    )
    if swappable >= MANY_DATES and others.day.nunique() > 1:
        raise DataError(message)
    warn(message)
    return True


def _parts(text: pd.Series) -> pd.DataFrame:
    """Split each date into numbers. ``first`` and ``next`` are a day and month in either order."""
    found, left = [], text
    for form in FORMS:
        matches = left.str.extract(f"^{WEEKDAY}{form}{TIME}$").dropna(subset="year")
        found.append(matches)
        left = left.drop(matches.index)
    fields = pd.concat(found).reindex(text.index)
    parts = fields[PARTS].astype(float)
    parts["month"] = parts.month.fillna(
        fields.name.map(dict(zip(MONTHS, range(1, 13), strict=True)))
    )
    twelve_hour = parts.hour % 12 + 12 * (fields.half == "pm")
    parts["hour"] = parts.hour.where(fields.half.isna(), twelve_hour)
    return parts


def _order(parts: pd.DataFrame, describe: Callable[[int], str]) -> bool:
    """Say whether the day comes first, if the dates themselves show it."""
    either = parts[(parts["first"] != parts.next) & (parts["first"] > 0) & (parts.next > 0)]
    by_day = either.index[(either["first"] > 12) & (either.next <= 12)]
    by_month = either.index[(either.next > 12) & (either["first"] <= 12)]
    if len(by_day) and len(by_month):
        raise DataError(
            f"The day comes first in {describe(by_day[0])}, but the month in "
            f"{describe(by_month[0])}. {hints.DATE_ORDER}"
        )
    if len(by_day) and either.year.between(1, 31).all():
        _question_short_years(either["first"], either.year, describe(by_day[0]))
    if len(either) and not len(by_day) and not len(by_month):
        raise DataError(
            f"The file does not show whether the day or the month comes first in "
            f"{describe(either.index[0])}. {hints.DATE_ORDER}"
        )
    return not len(by_month)


def _question_short_years(first: pd.Series, last: pd.Series, example: str) -> None:
    """In 21/03/05 the year could come first. Days would span a month, and vary more than years."""
    message = (
        f"The file does not show whether the day or the year comes first in {example}. "
        f"A year that comes first needs four digits. {hints.DATE_ORDER}"
    )
    like_years = first.max() - first.min() < 27
    if last.nunique() > first.nunique() or (like_years and last.isin([1, 28, 29, 30, 31]).all()):
        raise DataError(message)
    if like_years:
        warn(f"Took the day to come first. {message}")


def _describe(columns: Sequence[pd.Series], place: int) -> str:
    for column in columns:
        if place < len(column):
            break
        place -= len(column)
    return f"{column.iloc[place]!r} (column {column.name!r}, row {column.index[place]})"


def _assemble(parts: pd.DataFrame) -> pd.Series:
    century = np.select([parts.year < 69, parts.year < 100], [2000, 1900], 0)
    number = (parts.year + century) * 10_000 + parts.month * 100 + parts.day
    days = pd.to_datetime(number.astype("Int64").astype(str), format="%Y%m%d", errors="coerce")
    clock = parts[["hour", "minute", "second"]].fillna(0) @ [3600, 60, 1]
    return days.dt.as_unit("s") + clock.astype("int64").astype("timedelta64[s]")
