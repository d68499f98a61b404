"""Split a text file into cells, and account for each of its lines."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice, product, zip_longest
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from helpers import checks
from helpers.errors import warn
from helpers.portfolio import layout

SEPARATORS = "\t;,|"  # The first wins a tie. Commas come late, since they also occur in numbers.
RARE_SEPARATORS = "~^ "  # Tried only if none of the others splits the first line.
BATCH = 20_000
VAST = 100_000  # Separators in one line.


class Dialect(NamedTuple):
    separator: str
    padded: bool  # Spaces come between a separator and the quote that opens the next cell.

    def reader(self, lines: Iterator[str] | list[str]) -> Iterator[list[str]]:
        return csv.reader(lines, delimiter=self.separator, skipinitialspace=self.padded)


class Record(NamedTuple):
    """A row as a spreadsheet would show it. A quoted cell can make it several lines long."""

    cells: list[str]
    lines: list[str]


def read_delimited(data: bytes) -> pd.DataFrame:
    """Read UTF-8 text. The index is the row's number, and ``attrs`` has the separator."""
    with _cells_of_any_length():
        sample = list(islice(_lines(data), layout.SAMPLE))
        _refuse_vast_rows(sample)
        dialect = _dialect(sample)
        records = _records(data, dialect, sample)
        top = list(islice(records, layout.SAMPLE))
        if _has_row_names(top):
            top[0].cells.insert(0, "")
        place, names = layout.column_names([record.cells for record in top])
        header = top[place]
        above = [any(map(str.strip, record.cells)) for record in top[:place]]
        layout.report_titles(pd.Series(above, range(1, place + 1), dtype=bool), place + 1)

        start = sum(len(line.encode()) for record in top[: place + 1] for line in record.lines)
        body = None
        if not dialect.padded and len(header.cells) < 2 * len(names):
            body = _regular_body(data, start, dialect.separator, len(header.cells))
        if body is None:
            rest = chain(top[place + 1 :], records)
            body = _irregular_body(rest, place + 2, len(names), len(header.cells))
    cells = layout.named(body.set_axis(body.index + place + 2), names)
    cells.attrs["separator"] = dialect.separator
    return cells


@contextmanager
def _cells_of_any_length() -> Iterator[None]:
    """Lift the csv module's limit, which it keeps for the whole process."""
    limit = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(limit)


def _lines(data: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")


def _refuse_vast_rows(sample: list[str]) -> None:
    """Refuse a row of millions of cells at once, before each is judged as a word or a number."""
    for line, mark in product(sample, SEPARATORS):
        if line.count(mark) > VAST:
            unquoted = re.sub('"[^"]*"', "x", line.replace('""', ""))
            layout.refuse_too_wide(unquoted.rstrip(f"{mark} \r\n").count(mark) + 1)


def _dialect(sample: list[str]) -> Dialect:
    """Choose the separator that makes the most consistent table of the first lines."""
    padded = any(re.search('[,;] +"[^,;\r\n]', line) for line in sample)
    if sample and (declared := re.fullmatch(r'"?sep=([^\r\n])"?\s*', sample[0], re.I)):
        return Dialect(declared[1], padded)
    tables = {mark: list(Dialect(mark, padded).reader(sample)) for mark in SEPARATORS}
    # A stray quote hides the lines after it from one separator, and not from the others.
    for mark, rows in tables.items():
        if len(rows) < len(sample):
            tables[mark] = [next(Dialect(mark, padded).reader([line])) for line in sample]
    widths = {mark: np.array([len(row) for row in rows]) for mark, rows in tables.items()}
    split = {mark: np.sum(widths[mark] > 1) for mark in SEPARATORS}
    splits_header = any((widths[mark][:1] > 1).any() for mark in SEPARATORS)
    if not splits_header and (rare := _rare_dialect(sample)):
        return rare
    if not any(split.values()):
        return Dialect(SEPARATORS[0], padded)
    rivals = [mark for mark in SEPARATORS if split[mark] >= 0.7 * max(split.values())]
    usual = {mark: widths[mark] == _commonest(widths[mark][widths[mark] > 1]) for mark in rivals}
    in_some_table = np.any(list(usual.values()), axis=0)

    def merit(mark: str) -> tuple[int, float]:
        # A mark that only occurs within text or numbers leaves the header in one piece.
        left_whole = np.sum(in_some_table & (widths[mark] == 1))
        return -left_whole, usual[mark].mean() * _share_of_plain_cells(tables[mark])

    return Dialect(max(rivals, key=merit), padded)


def _rare_dialect(sample: list[str]) -> Dialect | None:
    """Any text has spaces, so every row must split alike, in three or more, and have a number."""
    lines = [line for line in map(str.strip, sample) if line] or [""]
    for mark in RARE_SEPARATORS:
        dialect = Dialect(mark, padded=mark == " ")
        header, *rows = dialect.reader(lines)
        widths = {len(row) for row in rows}
        alike = len(header) >= 3 and widths in ({len(header)}, {len(header) + 1})
        if alike and all(any(map(layout.NUMBER.fullmatch, row)) for row in rows):
            return dialect
    return None


def _has_row_names(top: list[Record]) -> bool:
    """R starts each row with its number in quotes, and gives that column no place in the header."""
    return len(top) > 1 and all(
        len(cells) == len(top[0].cells) + 1 and cells[-1] and re.match('"[0-9]+"', lines[0])
        for cells, lines in top[1:]
    )


def _commonest(values: np.ndarray) -> int:
    return Counter(values.tolist()).most_common(1)[0][0]


def _share_of_plain_cells(rows: list[list[str]]) -> float:
    """The wrong separator leaves the right one inside its cells."""
    cells = [cell for row in rows for cell in filter(None, row)]
    mixed = sum(bool(re.search(r"[\t;|]|(?<![0-9]),|,(?![0-9])", cell)) for cell in cells)
    return 1 - mixed / max(1, len(cells))


def _records(data: bytes, dialect: Dialect, sample: list[str]) -> Iterator[Record]:
    """Yield each row, and refuse a quote that would swallow the rows after it."""
    taken: list[str] = []

    def lines() -> Iterator[str]:
        for line in _lines(data):
            taken.append(line)
            yield line
        taken.append("")  # The reader comes this far within a row only if a quote is still open.

    shapes = [_shape(line, dialect.separator) for line in sample] or [(0, 0)]
    width = np.quantile([cells for cells, _ in shapes], 0.75, method="lower")
    numbers = np.quantile([n for cells, n in shapes if cells >= width], 0.25, method="lower")

    def is_row(line: str) -> bool:
        return bool(np.all(np.array(_shape(line, dialect.separator)) >= (max(2, width), numbers)))

    number = 1
    for cells in dialect.reader(lines()):
        if len(taken) > 1 and (taken[-1] == "" or sum(map(is_row, taken)) > 1):
            end = f"closed only on line {number + len(taken) - 1}" if taken[-1] else "never closed"
            raise ValueError(
                f"a quote that opens on line {number} is {end}, and would swallow the rows "
                "in between. Remove the stray quote"
            )
        yield Record(cells, taken.copy())
        number += len(taken)
        taken.clear()


def _shape(line: str, separator: str) -> tuple[int, int]:
    """Count a line's cells and its numbers, as if quotes meant nothing."""
    cells = line.split(separator)
    filled = (cell.strip('"\r\n') for cell in filter(None, cells))
    return len(cells), sum(bool(layout.NUMBER.fullmatch(cell)) for cell in filled)


def _regular_body(data: bytes, start: int, separator: str, width: int) -> pd.DataFrame | None:
    """Read at speed a file whose every line is one full row. Return None for any other."""
    end = len(data)
    while end > start and data[end - 1] in b"\r\n":
        end -= 1
    if data.count(b'"', max(start, data.rfind(b"\n", start, end)), end) % 2:
        return None  # Arrow would let the end of the file close a quote.
    names = [str(j) for j in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(data)[start:end],
            pyarrow.csv.ReadOptions(column_names=names, block_size=2**23),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=b'"' in data, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    breaks = data.count(b"\n", start, end)
    if b"\r" in data:
        breaks += data.count(b"\r", start, end) - data.count(b"\r\n", start, end)
    if len(table) != breaks + 1:
        return None
    return table.to_pandas().set_axis(range(width), axis=1)


def _irregular_body(records: Iterator[Record], first: int, named: int, width: int) -> pd.DataFrame:
    """Read row by row, and report the odd ones. The header has ``width`` cells, some ``named``."""
    long, short, tall, batches = [], [], [], []
    numbered = enumerate(records, first)
    while batch := list(islice(numbered, BATCH)):
        for number, (cells, lines) in batch:
            if len(cells) > named:
                _trim(cells, named)
            if len(cells) > width:
                long.append(number)
            elif len(cells) < named and any(map(str.strip, cells)):
                short.append(number)
            if len(lines) > 1:
                tall.append(number)
        if not long:
            batches.append(_frame([record.cells for _, record in batch], named))
    if long:
        raise ValueError(
            f"there are more cells than column names in {_rows(long)}. "
            "Put quotes round any value that holds the separator"
        )
    if short:
        warn(f"There are fewer cells than column names in {_rows(short)}. Took the last as empty.")
    if tall:
        warn(f"A cell in quotes runs over several lines in {_rows(tall)}.")
    return pd.concat(batches or [_frame([], named)], ignore_index=True).fillna("")


def _trim(cells: list[str], named: int) -> None:
    """Drop a row's empty cells past the named columns, however many there are."""
    if not "".join(cells[named:]).strip():
        del cells[named:]
        return
    while not cells[-1].strip():
        cells.pop()
    layout.refuse_too_wide(len(cells))


def _frame(rows: list[list[str]], named: int) -> pd.DataFrame:
    columns = dict(enumerate(zip_longest(*rows, fillvalue="")))
    frame = pd.DataFrame({j: pd.array(pa.array(cells), "str") for j, cells in columns.items()})
    for j in range(len(columns), named):
        frame[j] = pd.Series("", range(len(rows)), "str")
    return frame


def _rows(numbers: list[int]) -> str:
    return checks.rows(pd.DataFrame(index=numbers), np.ones(len(numbers), bool))
