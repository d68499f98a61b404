"""``motorbook quote``: price new rows from a saved tariff."""

import argparse
from argparse import Namespace
from functools import partial
from pathlib import Path

import pandas as pd

from helpers import checks
from helpers.cli import advice
from helpers.cli.options import add_reading
from helpers.errors import DataError, warn
from helpers.portfolio.exposure import in_years, question
from helpers.portfolio.reading import find, interpret, spellings
from helpers.portfolio.saved_tariff import read_tariff
from helpers.portfolio.sheet import read_cells
from helpers.portfolio.writing import as_typed, publish, with_results, write_csv
from helpers.tariff import quoting

UNSEEN_ADVICE = "Add the level to the tariff, or price it at a relativity of 1 with --unseen base."


def add_command(commands: argparse._SubParsersAction) -> None:
    quote = commands.add_parser("quote", help="price new rows from a saved tariff")
    quote.set_defaults(run=quote_file)
    add = quote.add_argument
    add("tariff", type=Path, metavar="TARIFF", help="a tariff.csv or tariff.xlsx")
    add("file", type=Path, metavar="FILE", help="the rows, with a column for each factor")
    add("--out", type=Path, required=True, metavar="FILE", help="the CSV file to write")
    add("--exposure", metavar="COLUMN", help="time on cover; default: a year a row")
    add("--exposure-unit", choices=["years", "months", "days"], help="default: years")
    add(
        "--unseen",
        choices=["refuse", "base"],
        default="refuse",
        help="for a level that is not in the tariff: stop (the default), or use a relativity of 1",
    )
    add_reading(quote)


def quote_file(options: Namespace) -> None:
    """Run the command. Its notes wait for the end, so that a failure is one line."""
    _check_options(options)
    with advice.notes() as notes:
        table = read_tariff(options.tariff, options.decimal, options.encoding)
        _, factors = quoting.read_table(table)
        cells = read_cells(options.file, options.encoding, options.sheet)
        columns = _factor_columns(cells, factors)
        amounts = [find(cells, options.exposure)] if options.exposure else []
        codes = [columns[factor.name] for factor in factors if not factor.is_numeric]
        names = list(dict.fromkeys([*columns.values(), *amounts]))
        data = interpret(cells, names, options.decimal, amounts, codes)

        rows = pd.DataFrame({name: _as_typed(data[own]) for name, own in columns.items()})
        try:
            premium = quoting.quote(table, rows.reindex(data.index), unseen=options.unseen)
        except DataError as error:
            raise DataError(str(error).replace(quoting.UNSEEN_HINT, UNSEEN_ADVICE)) from None
        if amounts:
            exposure = pd.Series(checks.amounts(data, amounts[0]), data.index, name=amounts[0])
            years = in_years(exposure, options.exposure_unit or "years")
            question(years, options.exposure_unit)
            premium *= years
        quoted = with_results(cells, data, {premium.name: premium})

    publish(options.out.parent, {options.out.name: partial(write_csv, quoted, bom=options.bom)})
    for note in notes:
        warn(note)
    count = "1 row" if len(quoted) == 1 else f"{len(quoted):,} rows"
    period = "" if amounts else ", at a year a row"
    print(f"Wrote {options.out}: {count}{period}.")
    print(f"The total {premium.name} is {premium.sum():,.2f}.")


def _check_options(options: Namespace) -> None:
    out = options.out
    inputs = [path for path in (options.tariff, options.file) if path.exists()]
    if out.is_dir():
        raise DataError(f"{out} is a folder. --out names the file to write.")
    if out.exists() and any(map(out.samefile, inputs)):
        raise DataError(f"Cannot write {out} without losing a file. Choose another --out.")
    if out.suffix.lower() in (".xlsx", ".xls", ".ods", ".parquet"):
        raise DataError(
            f"Quotes are written as CSV, which {out.name} is not. Choose another --out."
        )
    if options.exposure_unit not in (None, "years") and not options.exposure:
        raise DataError("--exposure-unit needs --exposure.")


def _factor_columns(cells: pd.DataFrame, factors: list[quoting.Relativities]) -> dict[str, str]:
    """Find each factor's column. In a premiums.csv, its name may have gained an apostrophe."""
    columns: dict[str, str] = {}
    for name in (factor.name for factor in factors):
        is_guarded = not spellings(cells, name) and spellings(cells, f"'{name}")
        column = find(cells, f"'{name}" if is_guarded else name)
        for other in (other for other in columns if columns[other] == column):
            raise DataError(f"The tariff spells one factor both {other!r} and {name!r}.")
        columns[name] = column
    return columns


def _as_typed(values: pd.Series) -> pd.Series:
    return as_typed(values) if values.dtype == "str" else values
