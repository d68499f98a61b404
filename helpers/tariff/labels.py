"""Name a column's levels, and match them to a saved table's, whose spelling may have drifted.

A spreadsheet turns the label 007 into 7, True into TRUE, and 1-2 into a date.
"""

import re
from collections.abc import Callable, Sequence

import pandas as pd

from helpers.portfolio.text import MONTHS, loosely
from helpers.tariff.edges import text

MISSING = "(missing)"
MIDNIGHT = "(?:[ T]00:00(?::00)?)?"


def written(value: object) -> str:
    """Write a value as a table holds it, with no spaces round it."""
    return "" if pd.api.types.is_scalar(value) and pd.isna(value) else text(value).strip()


def level_of(value: object) -> str:
    """Name a value's level, in a fit and in a quote alike."""
    return written(value) or MISSING


def match(values: Sequence[str], levels: Sequence[str]) -> dict[str, str]:
    """Return the level of each value that has exactly one, by the strictest test that finds any."""
    known = set(levels)
    found = {value: value for value in values if value in known}
    left = [value for value in values if value not in known]
    readings: list[Callable[[str], object]] = [loosely, number]
    for reading in readings:
        alike: dict[object, list[str]] = {}
        for level in levels:
            alike.setdefault(reading(level), []).append(level)
        alike.pop(None, None)
        candidates = {value: alike.get(reading(value), []) for value in left}
        found |= {value: same[0] for value, same in candidates.items() if len(same) == 1}
        left = [value for value in left if not candidates[value]]
    taken = set(found.values())
    return found | match_dates(left, [level for level in levels if level not in taken])


def number(label: str) -> float | int | None:
    """Read a label as a number, if it can be only one: 1,234 could be two.

    >>> number("007"), number("1,5"), number("10%"), number("1,234"), number("2A")
    (7, 1.5, 0.1, None, None)
    """
    if re.fullmatch(r"[-+]?[0-9]{1,100}", label):
        return int(label)  # A long code has more digits than a float.
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}", label):
        return None
    found = re.fullmatch(r"([-+]?[0-9]*[.,]?[0-9]+(?:[eE][-+]?[0-9]{1,2})?) ?(%?)", label)
    if not found:
        return None
    value = float(found[1].replace(",", "."))
    return round(value / 100, 15) if found[2] else value


def match_dates(values: list[str], levels: list[str]) -> dict[str, str]:
    """Pair values with the dates that they may have become, where neither has a second choice."""
    sources: dict[tuple, set[str]] = {}
    for level in levels:
        for source in _typed_as(level):
            sources.setdefault(source, set()).add(level)
    choices = {
        value: set().union(*(sources.get(form, set()) for form in _forms(value)))
        for value in values
    }
    wanted = [level for options in choices.values() for level in options]
    return {
        value: level
        for value, options in choices.items()
        for level in options
        if len(options) == 1 and wanted.count(level) == 1
    }


def _forms(value: str) -> list[tuple]:
    """Say what a value is: a pair such as 1-2 or Mar-1, or a date in one of two styles."""
    if pair := re.fullmatch(r"([0-9]{1,4}) ?[-/.] ?([0-9]{1,4})", value):
        return [_pair(int(pair[1]), int(pair[2]))]
    if pair_with_month := _month_and_number(value):
        return [("worded", *pair_with_month)]
    if iso := _iso_dates(value):
        return [("iso", *date) for date in iso]
    return [("local", *date) for date in _local_dates(value)]


def _typed_as(level: str) -> list[tuple]:
    """List the forms that a spreadsheet could have turned into this level, if it is a date."""
    if pair_with_month := _month_and_number(level):
        return [_pair(*pair_with_month), ("worded", *pair_with_month)]
    iso, local = _iso_dates(level), _local_dates(level)
    forms: list[tuple] = [("local", *date) for date in iso] + [("iso", *date) for date in local]
    forms += [("iso", *date) for date in iso]  # It may have gained a time of day.
    for year, month, day in iso + local:
        # 10-14 may become the first of October 2014.
        for other in [day, year % 100, year] if day == 1 else [day]:
            forms += [_pair(month, other), ("worded", month, other)]
    return forms


def _month_and_number(label: str) -> tuple[int, int] | None:
    words = re.fullmatch(r"([0-9]{1,4})\W{1,2}([a-z]{3})|([a-z]{3})\W([0-9]{1,4})", label.lower())
    if words and (month := words[2] or words[3]) in MONTHS:
        return MONTHS.index(month) + 1, int(words[1] or words[4])
    return None


def _pair(first: int, second: int) -> tuple:
    return ("pair", *sorted([first, second]))  # Which is the month depends on the country.


def _iso_dates(label: str) -> list[tuple[int, int, int]]:
    found = re.fullmatch(r"([0-9]{4})-([0-9]{2})-([0-9]{2})" + MIDNIGHT, label)
    return [(int(found[1]), int(found[2]), int(found[3]))] if found else []


def _local_dates(label: str) -> list[tuple[int, int, int]]:
    """Return the year, month and day for both ways of reading 01/02/2020."""
    found = re.fullmatch(r"([0-9]{1,2})[-/.]([0-9]{1,2})[-/.]([0-9]{4}|[0-9]{2})" + MIDNIGHT, label)
    if not found:
        return []
    first, second, year = map(int, found.groups())
    if year < 100:
        year += 2000 if year < 30 else 1900
    orders = [(first, second), (second, first)]
    return [(year, month, day) for month, day in orders if month <= 12]
