"""The options of ``motorbook price``."""

import argparse
import re
from pathlib import Path

from helpers.cli.price import DEFAULTS, price

# Short forms that were unambiguous in release 1.0, and would now match a newer option too.
SHORT_FORMS = {
    "--bands": ["--b"],
    "--claims": ["--cl", "--cla", "--clai", "--claim"],
    "--encoding": ["--en"],
    "--exposure": ["--ex", "--exp", "--expo", "--expos", "--exposu", "--exposur"],
    "--min-claims": ["--m"],
    "--sheet": ["--s"],
}


def add_price(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser("price", help="fit a tariff to your own portfolio")
    parser.set_defaults(run=price, **DEFAULTS)
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="CSV, TSV, Excel or Parquet; policies or groups")
    add("--factors", required=True, nargs="+", metavar="COLUMN", help="the rating factors")
    add("--out", required=True, type=Path, metavar="DIR", help="where the four outputs go")
    add("--drop-bad-rows", action="store_true", help="leave out rows that cannot be priced")
    for add_group in (_add_claims, _add_exposure, _add_years, _add_table, _add_review, add_reading):
        add_group(parser)
    for option, forms in SHORT_FORMS.items():
        name = option.removeprefix("--").replace("-", "_")
        kind = int if name in ("bands", "min_claims") else str
        add(*forms, dest=name, type=kind, default=argparse.SUPPRESS, help=argparse.SUPPRESS)


def _add_claims(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("claims").add_argument
    add("--claims", metavar="COLUMN", help="the number of claims; not needed with --claims-file")
    add("--cost", metavar="COLUMN", help="their cost; without it, only frequency is priced")
    add("--claims-file", type=Path, metavar="FILE", help="a second file, with a row a claim")
    add("--claims-sheet", metavar="NAME", help="its sheet, if it is a workbook")
    add("--key", nargs="+", metavar="COLUMN", help="what joins a claim to its policy")
    add("--net-recoveries", action="store_true", help="count negative costs in the total only")


def _add_exposure(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("exposure")
    add = group.add_argument
    add("--exposure", metavar="COLUMN", help="time on cover; default: a year a row")
    add("--exposure-unit", choices=["years", "months", "days"], help="default: years")
    add("--start", metavar="COLUMN", help="the date that cover starts, in place of --exposure")
    add("--end", metavar="COLUMN", help="the date that it ends")
    add("--as-at", metavar="DATE", help="cover that has no end, or a later one, stops on this day")
    add = group.add_mutually_exclusive_group().add_argument
    add("--day-first", action="store_const", const=True, help="01/02/2024 is 1 February")
    add("--month-first", action="store_const", const=False, dest="day_first", help="or 2 January")


def _add_years(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("files of several years").add_argument
    add("--customer", metavar="COLUMN", help="rows with the same value are one customer")
    add("--year", metavar="COLUMN", help="a control in both fits, with no rows in the tariff")


def _add_table(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the rating table").add_argument
    add("--smooth", action="store_true", help="fine bands and credibility, in place of merges")
    add("--bands", type=int, metavar="N", help="most bands for a number; default: 8")
    add("--edges", nargs="+", action="extend", metavar="COLUMN=21,25,30", help="your own bands")
    add(
        "--fixed", type=Path, metavar="FILE", help="relativities to hold: factor, level, relativity"
    )
    add("--levels", nargs="+", metavar="COLUMN", help="numeric codes, not to be banded")
    add("--min-claims", type=int, metavar="N", help="merge thinner levels; default: 20")
    add("--cap", type=float, metavar="AMOUNT", help="spread cost above this a claim over all rows")
    add("--family", choices=["poisson", "negbin"], help="default: poisson")


def _add_review(parser: argparse.ArgumentParser) -> None:
    # Before Python 3.14, argparse takes -2% for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument_group("reviewing the prices in force").add_argument
    add("--premium", metavar="COLUMN", help="the premium now earned on each row")
    add("--rate-change", type=fraction, metavar="X", help="in the total, such as 0.05; default: 0")
    add("--max-change", type=fraction, metavar="X", help="the most for any row, such as 0.15")


def add_reading(parser: argparse.ArgumentParser) -> None:
    """Add the options that every command which reads and writes a portfolio has."""
    add = parser.add_argument_group("file formats").add_argument
    add("--decimal", choices=[".", ","], metavar="MARK", help=". or , if 1,234 is ambiguous")
    add("--encoding", metavar="NAME", help="such as cp1250; default: detected")
    add("--sheet", metavar="NAME", help="default: the workbook's largest visible sheet")
    add("--bom", action="store_true", help="mark CSV outputs as UTF-8, so that Excel shows accents")


def fraction(text: str) -> float:
    """Read 0.05 or 5%."""
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)
