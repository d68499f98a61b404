"""Read a workbook's sheet, with what it says besides values: errors, merges and hidden sheets."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

import pandas as pd
from openpyxl.utils.cell import column_index_from_string, coordinate_to_tuple
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from helpers import checks
from helpers.errors import DataError, warn
from helpers.portfolio import hints, layout
from helpers.portfolio.text import UNCALCULATED

MOST_CELLS = 100_000_000  # Between a sheet's corners, filled or not: each takes memory to load.
Rows = dict[int, list]  # The rows that hold anything, by their number.
Range = tuple[tuple[int, int], tuple[int, int]]  # The first and last (row, column), from 0.


def read_workbook(raw: bytes, sheet: str | None) -> pd.DataFrame:
    """Read a sheet. ``attrs["merged"]`` has the first row of each column with merged numbers."""
    package = _Package(raw)
    name, rows, merges = _load(CalamineWorkbook.from_filelike(io.BytesIO(raw)), package, sheet)
    _restore_failures(rows, package, name)
    rows = dict(sorted(rows.items()))
    merged = _fill_down(rows, merges)

    top = [rows.get(number, []) for number in range(1, layout.SAMPLE + 1)]
    place, names = layout.column_names(top)
    header = place + 1
    layout.report_titles(pd.Series({n: True for n in rows if n < header}, dtype=bool), header)
    below = {number: row for number, row in rows.items() if number > header}
    width = max([len(names), *map(len, below.values())])
    layout.refuse_too_wide(width)
    padded = [row + [""] * (width - len(row)) for row in below.values()]
    body = pd.DataFrame(padded, pd.Index(below, dtype="int64"), range(width), dtype=object)
    cells = layout.named(body, names)

    _fill_across(cells, merges, names)
    cells.attrs["merged"] = {names[j]: row for j, row in merged.items() if j < len(names)}
    if not package.sheets and (cells == "").any(axis=None):
        warn("In this format a cell with an error reads as empty. Save it as .xlsx to be sure.")
    return cells


def _load(
    book: CalamineWorkbook, package: "_Package", sheet: str | None
) -> tuple[str, Rows, list[Range]]:
    """Load the sheet that is named, or else the visible one with the most filled cells."""
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in sheets]
    if sheet and sheet not in names:
        known = checks.listing(map(repr, names), 20)
        raise DataError(f"There is no sheet {sheet!r}. The sheets are {known}.")
    visible = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
    loaded, sizes = {}, {}
    for name in [sheet] if sheet else visible:
        package.refuse_far_cells(name)
        worksheet = book.get_sheet_by_name(name)
        grid = enumerate(worksheet.to_python(skip_empty_area=False), 1)
        rows = {number: row for number, row in grid if row.count("") < len(row)}
        loaded[name] = rows, worksheet.merged_cell_ranges or []
        sizes[name] = sum(len(row) - row.count("") for row in rows.values())
    name = max(sizes, key=sizes.__getitem__)
    if sum(map(bool, sizes.values())) > 1:
        known = checks.listing(map(repr, sizes), 20)
        warn(f"Read {name!r}, the largest of the sheets {known}. {hints.SHEET}")
    if not sheet and (hidden := [repr(each) for each in names if each not in visible]):
        warn(f"Read {name!r}, and passed over the hidden {checks.listing(hidden)}. {hints.SHEET}")
    rows, merges = loaded[name]
    return name, {number: list(map(_value, row)) for number, row in rows.items()}, merges


def _value(cell: object) -> object:
    if isinstance(cell, float) and cell.is_integer():
        return int(cell)
    if isinstance(cell, bool):
        return str(cell)  # Or it would count as the number 1.
    if type(cell) is datetime.date:
        return datetime.datetime(cell.year, cell.month, cell.day)
    return cell


def _put(rows: Rows, number: int, column: int, value: object) -> None:
    row = rows.setdefault(number, [])
    row.extend([""] * (column + 1 - len(row)))
    row[column] = value


def _restore_failures(rows: Rows, package: "_Package", sheet: str) -> None:
    """Put back the errors and uncalculated formulas, which calamine reads as empty or as zero."""
    failures = list(package.failures(sheet))
    for number, column, text in failures:
        _put(rows, number, column, text)
    if failures:
        numbers = pd.DataFrame(index=sorted({number for number, _, _ in failures}))
        kinds = checks.listing(dict.fromkeys(text for _, _, text in failures))
        warn(f"Formulas give no value in {checks.rows(numbers, numbers.index > 0)}: {kinds}.")


def _fill_down(rows: Rows, merges: list[Range]) -> dict[int, int]:
    """Give a merged cell's value to each row that it spans. Return where numbers were repeated."""
    repeated: dict[int, int] = {}
    for (top, left), (bottom, _) in sorted(merges):
        first = rows.get(top + 1, [])
        value = first[left] if left < len(first) else ""
        for number in range(top + 2, bottom + 2):
            if number in rows:
                _put(rows, number, left, value)
                if isinstance(value, int | float) and value != 0:
                    repeated.setdefault(left, top + 1)
    return repeated


def _fill_across(cells: pd.DataFrame, merges: list[Range], names: list[str]) -> None:
    """Give a merged label to each column that it spans. A number stays in the first."""
    for (top, left), (bottom, right) in merges:
        spanned = [name for name in names[left : right + 1] if name]
        if len(spanned) > 1 and top + 1 in cells.index:
            label = cells.loc[top + 1, spanned].iloc[0]
            if isinstance(label, str):
                cells.loc[top + 1 : bottom + 1, spanned] = label


class _Package:
    """The XML inside an .xlsx file. Other formats have no ``sheets`` here."""

    def __init__(self, raw: bytes) -> None:
        self.sheets: dict[str, str] = {}
        if not zipfile.is_zipfile(io.BytesIO(raw)):
            return
        self.archive = zipfile.ZipFile(io.BytesIO(raw))
        members = self.archive.namelist()
        if not {"[Content_Types].xml", "content.xml", "xl/workbook.xml"} & set(members):
            raise ValueError("it is compressed. Unpack it first")
        if "xl/workbook.xml" not in members:
            return
        book = ElementTree.fromstring(self.archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(self.archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
        for sheet in book.iterfind(".//{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
            if target := targets.get(link):
                inside = target.removeprefix("/").removeprefix("xl/")
                self.sheets[sheet.attrib["name"]] = f"xl/{inside}"
        settings = book.iterfind("{*}calcPr")
        self.awaits_calculation = any(s.get("fullCalcOnLoad") in ("1", "true") for s in settings)

    def _xml(self, sheet: str) -> bytes:
        return self.archive.read(self.sheets[sheet]) if sheet in self.sheets else b""

    def refuse_far_cells(self, sheet: str) -> None:
        """One stray cell in a far corner would take all the memory."""
        filled = re.findall(rb'<c r="([A-Z]{2,3})[0-9]+"[^>/]*>', xml := self._xml(sheet))
        width = max((column_index_from_string(name.decode()) for name in set(filled)), default=0)
        layout.refuse_too_wide(width)
        if width > MOST_CELLS / 2**20:
            height = max(map(int, re.findall(rb'<c r="[A-Z]+([0-9]+)"[^>/]*>', xml)))
            if width * height > MOST_CELLS:
                raise ValueError(
                    f"sheet {sheet!r} reaches row {height:,} and column {width:,}, and the limit "
                    f"is {MOST_CELLS:,} cells. Delete any stray cell far from the table"
                )

    def failures(self, sheet: str) -> Iterator[tuple[int, int, str]]:
        """Yield the row's number, the column's place and the text of each cell with no value."""
        xml = self._xml(sheet)
        if not re.search(rb"""t=["']e["']|[<:]f[ >/]""", xml):
            return
        zeros, formulas = [], 0
        for number, column, cell in _cells(xml):
            value = cell.findtext("{*}v")
            if cell.get("t") == "e":
                yield number, column, value or "#ERROR!"
            elif cell.find("{*}f") is not None:
                formulas += 1
                if not value and cell.get("t") not in ("str", "inlineStr"):
                    yield number, column, UNCALCULATED
                elif value == "0":
                    zeros.append((number, column, UNCALCULATED))
        # Some programs store 0 for every formula, and ask the spreadsheet to work them out.
        if self.awaits_calculation and len(zeros) == formulas:
            yield from zeros


def _cells(xml: bytes) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """A row or cell that does not give its place comes next after the one before."""
    number = 0
    for _, row in ElementTree.iterparse(io.BytesIO(xml)):
        if row.tag.rpartition("}")[2] != "row":
            continue
        number, column = int(row.get("r", number + 1)), 0
        for cell in row:
            column = coordinate_to_tuple(cell.attrib["r"])[1] if cell.get("r") else column + 1
            yield number, column - 1, cell
        row.clear()
