"""Find the table among a file's rows. Every row with anything in it is kept or reported."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import warn
from helpers.portfolio.text import ERROR, GAPS, as_text, is_blank

MOST_COLUMNS = 2000
MOST_TITLES = 50  # The header is among this many rows.
SAMPLE = 200  # The rows that a file's layout is judged by.
NUMBER = re.compile(r"[-+\d., ]*\d[-+\d., ]*")
NO_WORD = re.compile(rf"[-+\d., ]*|NA|NaN|nan|NULL|null|#N/A|{ERROR}")


def column_names(top: Sequence[Sequence[object]]) -> tuple[int, list[str]]:
    """Return the header's place among a file's first rows, and its cells up to the last name.

    It is the first row with the most words, since titles and policies both have fewer. A header
    of years has no such lead, so the row must also put words above the columns of numbers.
    Otherwise the header is the first row that is as full as the table.
    """
    rows = [_filled(row) for row in top]
    words = [sum(not NO_WORD.fullmatch(cell) for cell in row.values()) for row in rows]
    if not any(words[:MOST_TITLES]):
        raise ValueError("it is empty, or has no row of column names")
    place = int(np.argmax(words[:MOST_TITLES]))
    numeric = _numeric_columns(rows[place + 1 :])
    if not _names_numbers(rows, place, numeric):
        nearly_full = max(2, np.median([len(row) for row in rows[place:] if row]) - 1)
        first = next((j for j, row in enumerate(rows) if len(row) >= nearly_full), place)
        if first < place or _has_years(rows[first]):
            place = first
    header = rows[place]
    refuse_too_wide(max(header) + 1)
    all_numbers = all(NUMBER.fullmatch(header.get(j, "")) for j in numeric)
    if numeric and all_numbers and not _has_years(header):
        warn("The column names include numbers. If the file has no header, add one above them.")
    return place, [header.get(j, "") for j in range(max(header) + 1)]


def refuse_too_wide(width: int) -> None:
    if width > MOST_COLUMNS:
        raise ValueError(f"it has cells in column {width:,}, and the limit is {MOST_COLUMNS:,}")


def _filled(row: Sequence[object]) -> dict[int, str]:
    cells = {j: re.sub(GAPS, " ", str(cell)).strip() for j, cell in enumerate(row) if cell != ""}
    return {j: cell for j, cell in cells.items() if cell}


def _numeric_columns(rows: list[dict[int, str]]) -> set[int]:
    lead: dict[int, int] = {}
    for row in rows:
        for j, cell in row.items():
            if NUMBER.fullmatch(cell):
                lead[j] = lead.get(j, 0) + 1
            elif not NO_WORD.fullmatch(cell):
                lead[j] = lead.get(j, 0) - 1
    return {j for j in lead if lead[j] > 0}


def _names_numbers(rows: list[dict[int, str]], place: int, numeric: set[int]) -> bool:
    """Is this row the first to put words above numbers? A policy with a stray word is not."""

    def numbers(row: dict[int, str]) -> int:
        return sum(bool(NUMBER.fullmatch(row.get(j, ""))) for j in numeric)

    words = sum(not NO_WORD.fullmatch(rows[place].get(j, "")) for j in numeric)
    full = [row for row in rows[:place] if len(row) >= len(rows[place])]
    policies_above = sum(numbers(row) == len(numeric) for row in full)
    return words > len(numeric) / 2 and policies_above < 2


def _has_years(row: dict[int, str]) -> bool:
    numbers = [cell for cell in row.values() if NUMBER.fullmatch(cell)]
    return len(numbers) > 1 and all(re.match(r"(19|20)\d\d\b", cell) for cell in numbers)


def report_titles(titles: pd.Series, header: int) -> None:
    """``titles`` says, by row number, which rows above the header hold anything."""
    if titles.any():
        where = checks.rows(titles.to_frame(), titles)
        warn(f"Took row {header} as the column names, and left out the titles in {where}.")


def named(body: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Name the columns below a header, and drop what is no part of the table.

    ``body`` is indexed by row number, and its columns by their place from 0.
    """
    header = dict(enumerate(names))
    kept = [j for j in body if header.get(j) or not is_blank(body[j]).all()]
    body = body[kept].set_axis([header.get(j) or f"column {j + 1}" for j in kept], axis=1)
    body = _without(body, _rows_like(body, [""] * len(kept)))
    repeated = _rows_like(body, [header.get(j, "") for j in kept])
    if repeated.any() and len(kept) > 1:
        warn(f"Left out the column names, which come again in {checks.rows(body, repeated)}.")
        body = _without(body, repeated)
    _refuse_reordered_names(body)
    footnotes = _footnotes(body)
    if footnotes.any():
        warn(f"Left out the notes below the table, in {checks.rows(body, footnotes)}.")
    return _without(body, footnotes)


def _refuse_reordered_names(body: pd.DataFrame) -> None:
    """Two files that were put end to end may not have their columns in the same order."""
    if body.shape[1] < 3 or body.empty:
        return
    names = sorted(body.columns)
    suspects = body[as_text(body.iloc[:, 0]).isin(names).to_numpy()]
    for number, row in suspects.head(SAMPLE).iterrows():
        if sorted(map(str, row)) == names:
            raise ValueError(
                f"the column names come again in row {number}, in another order. "
                "Give the rows below it the order of those above"
            )


def _without(body: pd.DataFrame, rows: np.ndarray) -> pd.DataFrame:
    return body[~rows] if rows.any() else body


def _rows_like(body: pd.DataFrame, wanted: list[str]) -> np.ndarray:
    """Find the rows that hold just this text. Few rows get past the first column."""
    alike = np.ones(len(body), bool)
    for j, text in enumerate(wanted):
        if alike.any():
            cells = body.iloc[:, j] if alike.all() else body.iloc[alike, j]
            alike[alike] = as_text(cells).str.strip().fillna("") == text
    return alike


def _footnotes(body: pd.DataFrame) -> np.ndarray:
    """Find the last rows, if an empty row sets them apart and each is a lone piece of text."""
    notes = np.zeros(len(body), bool)
    if body.shape[1] < 3:
        return notes
    for place in range(len(body) - 1, max(0, len(body) - MOST_TITLES), -1):
        cells = list(_filled(list(body.iloc[place])).values())
        if len(cells) > 1 or NO_WORD.fullmatch("".join(cells)):
            break
        if body.index[place] > body.index[place - 1] + 1:
            notes[place:] = True
    return notes
