"""Read a saved tariff.csv or tariff.xlsx, as it was written or as a spreadsheet saved it again."""

import codecs
from pathlib import Path

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import DataError
from helpers.portfolio import hints
from helpers.portfolio.claims import naming
from helpers.portfolio.notation import ColumnCells
from helpers.portfolio.reading import find, spellings
from helpers.portfolio.sheet import read_cells
from helpers.portfolio.text import tidy
from helpers.portfolio.writing import as_typed

NEEDED = ["factor", "level", "relativity"]
NUMBERS = ["from", "below", "relativity", "lower", "upper", "frequency", "severity"]


def read_tariff(
    path: str | Path, decimal: str | None = None, encoding: str | None = None
) -> pd.DataFrame:
    """Return a saved table for ``quote``, or part of one for ``fixed``, indexed by row number.

    ``path`` is a CSV file or a workbook. ``decimal`` ("." or ",") and ``encoding`` count only
    where the file itself leaves them in doubt.

    Example::

        quote(read_tariff("tariff/tariff.csv"), rows, exposure="exposure")
    """
    cells = _cells(Path(path).expanduser(), encoding)
    for name in NEEDED:
        if not spellings(cells, name):
            raise DataError(f"{path} is not a tariff: it has no column {name!r}.")
    present = [name for name in NUMBERS if spellings(cells, name)]
    columns = {name: ColumnCells(cells[find(cells, name)]) for name in present}
    table = pd.DataFrame({name: as_typed(tidy(cells[find(cells, name)])) for name in NEEDED[:2]})
    if (table.level != "").all():  # There is no base rate, and no relativity runs into thousands.
        written = "".join(columns["relativity"].text[columns["relativity"].two_ways])
        decimal = next((mark for mark in ".," if mark in written), decimal)
    mark = _decimal_mark(columns, cells.attrs.get("separator"), decimal)
    if mark == ",":
        table["level"] = _with_points(table)
    for name, column in columns.items():
        numbers = column.numbers(mark)
        is_word = np.isnan(numbers) & (column.text != "").to_numpy()
        # A word stays, so that the check of the table can name it.
        table[name] = np.where(is_word, column.text.to_numpy(object), numbers)[column.codes]
    return table.infer_objects()


def read_fixed(path: Path, encoding: str | None, decimal: str | None = None) -> pd.DataFrame:
    """Read the relativities to hold, and name their file in any message."""
    with naming(path):
        return read_tariff(path, decimal, encoding)


def _cells(path: Path, encoding: str | None) -> pd.DataFrame:
    """A workbook may have gained other sheets. The tariff's own is taken if it is still there."""
    try:
        return read_cells(path, encoding if _is_in_code_page(path) else None, "Tariff")
    except DataError as error:
        if not str(error).startswith("There is no sheet"):
            raise
    return read_cells(path, None, None)


def _is_in_code_page(path: Path) -> bool:
    raw = path.read_bytes() if path.is_file() else b""
    try:
        raw.decode()
    except UnicodeDecodeError:
        return not raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return False


def _decimal_mark(columns: dict[str, ColumnCells], separator: str | None, given: str | None) -> str:
    """Find the one mark of the whole table, since 1,234 is as likely a relativity as an edge."""
    marks = set().union(*(column.marks for column in columns.values()))
    if len(marks) == 1:
        return marks.pop()
    if marks:
        examples = [_written_with(mark, columns) for mark in ".,"]
        raise DataError(f"The tariff mixes decimal marks: it has {' and '.join(examples)}.")
    doubtful = [text for column in columns.values() for text in column.text[column.two_ways]]
    if not doubtful or (separator == "," and "," not in "".join(doubtful)):
        return "."
    if given is None:
        raise DataError(
            f"The tariff has {checks.listing(map(repr, doubtful), 2)}, and does not show whether "
            f"that mark is for decimals or for thousands. {hints.DECIMAL}"
        )
    return given


def _written_with(mark: str, columns: dict[str, ColumnCells]) -> str:
    column = next(column for column in columns.values() if mark in column.marks)
    other = column.with_comma if mark == "." else column.with_point
    is_example = np.isnan(other) & ~np.isnan(column.numbers(mark))
    place = is_example[column.codes].argmax()
    return f"{column.text[column.codes[place]]!r} in row {column.index[place]}"


def _with_points(table: pd.DataFrame) -> pd.Series:
    """Levels that are numbers, such as engine sizes, took the decimal comma too."""
    is_number = table.level.str.fullmatch(r"-?[0-9]+(,[0-9]+)?|\(missing\)")
    all_numbers = is_number.groupby(table.factor).transform("all")
    return table.level.mask(all_numbers, table.level.str.replace(",", "."))
