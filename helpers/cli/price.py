"""``motorbook price``: from a portfolio's files to a report, a tariff and each row's premium."""

from argparse import Namespace
from dataclasses import MISSING, fields
from pathlib import Path

import numpy as np
import pandas as pd

from helpers.cli import advice
from helpers.errors import DataError, warn
from helpers.portfolio import writing
from helpers.portfolio.loading import Portfolio, load
from helpers.portfolio.reading import find, spellings
from helpers.portfolio.saved_tariff import read_fixed
from helpers.portfolio.source import Source
from helpers.tariff.fitting import Tariff, fit_tariff, rating_factors
from helpers.tariff.regression import on_one_thread
from helpers.tariff.review import Review, check_changes, review_premiums

OUTPUTS = ["report.html", "tariff.csv", "tariff.xlsx", "premiums.csv"]
DEFAULTS = {
    **{field.name: field.default for field in fields(Source) if field.default is not MISSING},
    **dict.fromkeys(["edges", "fixed", "cap", "rate_change", "max_change"]),
    "key": [],
    "levels": [],
    "bands": 8,
    "min_claims": 20,
    "family": "poisson",
    "smooth": False,
    "bom": False,
}
# Each option that means nothing without another.
NEEDS = [
    ("claims_file", "key"),
    ("key", "claims_file"),
    ("claims_sheet", "claims_file"),
    ("start", "end"),
    ("end", "start"),
    ("as_at", "start"),
    ("exposure_unit", "exposure"),
    ("cap", "cost"),
    ("net_recoveries", "cost"),
    ("rate_change", "premium"),
    ("max_change", "premium"),
]


@on_one_thread
def price(options: Namespace) -> None:
    """Run the command. Its notes wait for the end, so that a failure is one line."""
    options = Namespace(**DEFAULTS | vars(options))  # A calling program may set only some.
    _check_options(options)
    _check_outputs(options)
    with advice.notes() as notes:
        _question_percentages(options)
        print(f"[1/4] Reading {options.file}", flush=True)
        fixed = (
            read_fixed(options.fixed, options.encoding, options.decimal) if options.fixed else None
        )
        portfolio = load(_source(options))
        rows, columns = portfolio.rows, portfolio.columns
        edges = _edges(options.edges, portfolio) if options.edges else None
        if fixed is not None:
            fixed["factor"] = [_as_spelt(name, portfolio) for name in fixed.factor]

        parts = "frequency and severity" if columns.cost else "frequency"
        print(f"[2/4] Fitting {parts} to {len(rows):,} rows", flush=True)
        method = {"smooth": options.smooth, "fixed": fixed}
        factors = rating_factors(
            rows, columns, options.bands, options.min_claims, edges=edges, **method
        )
        method["recoveries"] = portfolio.recoveries
        tariff = fit_tariff(rows, columns, factors, options.cap, options.family, **method)
        expected = tariff.rate(rows) * (rows[columns.exposure] if columns.exposure else 1)
        review = _review(tariff, portfolio, options)
        premiums = _premiums(portfolio, expected, review)

    print("[3/4] Validating on held-out rows, and drawing the report", flush=True)
    from helpers.tariff.report.page import render  # Bad input need not wait for matplotlib.

    page = render(
        tariff,
        rows,
        factors,
        source=options.file.name,
        notes=notes,
        review=review,
        reconciliation=portfolio.reconciliation,
        left_out=portfolio.left_out,
    )

    print(f"[4/4] Writing to {options.out}", flush=True)
    _publish(options, page, tariff, premiums)
    for note in notes:
        warn(note)
    print(_summary(tariff, portfolio, expected, review))


def _check_options(options: Namespace) -> None:
    """Refuse options that contradict each other, or that would have no effect."""

    def given(name: str) -> bool:
        value = getattr(options, name)
        return value is not None and value is not False and value != []

    for option, needed in NEEDS:
        if given(option) and not given(needed):
            raise DataError(f"--{option} needs --{needed}.".replace("_", "-"))
    if not options.claims and not options.claims_file:
        raise DataError("Give --claims, the column that counts claims, or else --claims-file.")
    if options.exposure and options.start:
        raise DataError("Give --exposure, or --start and --end, but not both.")
    if options.day_first is not None and not options.start:
        raise DataError("--day-first and --month-first need --start and --end.")
    same_file = options.claims_file and options.claims_file.resolve() == options.file.resolve()
    if same_file and not (options.sheet and options.claims_sheet):
        raise DataError("The claims are in the same file: give --sheet and --claims-sheet.")
    if options.premium:
        check_changes(options.rate_change or 0.0, options.max_change)


def _question_percentages(options: Namespace) -> None:
    for option, x in [("--rate-change", options.rate_change), ("--max-change", options.max_change)]:
        if x is not None and 1 < x < np.inf:
            warn(f"{option} was taken as {x:.0%}. For {x:g}%, write {x:g}% or {x / 100:g}.")


def _check_outputs(options: Namespace) -> None:
    inputs = [path.resolve() for path in (options.file, options.claims_file, options.fixed) if path]
    for path in (options.out / name for name in OUTPUTS):
        if options.out.is_file() or path.is_dir() or path.resolve() in inputs:
            raise DataError(f"Cannot write {path} without losing a file. Choose another --out.")


def _source(options: Namespace) -> Source:
    settings = vars(options) | {"codes": options.levels}
    return Source(**{field.name: settings[field.name] for field in fields(Source)})


def _as_spelt(name: str, portfolio: Portfolio) -> str:
    """Return the file's spelling of a factor. The tariff itself refuses any other name."""
    factors = portfolio.rows[list(portfolio.columns.factors)]
    return find(factors, name) if spellings(factors, name) else name


def _edges(settings: list[str], portfolio: Portfolio) -> dict[str, list[float]]:
    edges = {}
    for setting in settings:
        name, _, numbers = setting.rpartition("=")
        try:
            cuts = [float(number) for number in numbers.split(",")]
        except ValueError:
            cuts = []
        if not name or not cuts:
            raise DataError(
                f"--edges takes a column and numbers, as age=21,25,30; got {setting!r}."
            )
        name = _as_spelt(name, portfolio)
        if name in edges:
            raise DataError(f"--edges names {name!r} twice.")
        edges[name] = cuts
    return edges


def _review(tariff: Tariff, portfolio: Portfolio, options: Namespace) -> Review | None:
    if portfolio.premium is None:
        return None
    changes = options.rate_change or 0.0, options.max_change
    return review_premiums(tariff, portfolio.rows, portfolio.premium, *changes)


def _premiums(portfolio: Portfolio, expected: pd.Series, review: Review | None) -> pd.DataFrame:
    results = dict(portfolio.derived)
    results["pure_premium" if portfolio.columns.cost else "expected_claims"] = expected
    if review:
        results["proposed_premium"] = review.proposed
    return writing.with_results(portfolio.cells, portfolio.data, results)


def _publish(options: Namespace, page: str, tariff: Tariff, premiums: pd.DataFrame) -> None:
    table = tariff.table.reset_index().replace([-np.inf, np.inf], np.nan)

    def write_page(path: Path) -> None:
        path.write_text(page, encoding="utf-8", errors="replace")

    writers = {
        "report.html": write_page,
        "tariff.csv": lambda path: writing.write_csv(table, path, options.bom),
        "tariff.xlsx": lambda path: writing.write_workbook(table, path),
        "premiums.csv": lambda path: writing.write_csv(premiums, path, options.bom),
    }
    writing.publish(options.out, writers)


def _summary(
    tariff: Tariff, portfolio: Portfolio, expected: pd.Series, review: Review | None
) -> str:
    base, total = tariff.table.relativity.iloc[0], expected.sum()
    if portfolio.columns.cost:
        cost = "observed cost, net of recoveries" if portfolio.recoveries else "observed cost"
        lines = [f"Base rate {base:,.2f} a year. The premiums sum to {total:,.2f}, the {cost}."]
    else:
        lines = [
            f"Base rate {base:.4g} claims a year. Expected claims sum to the {total:,.0f} seen."
        ]
    if review and portfolio.premium is not None:
        proposed, current = review.proposed.sum(), portfolio.premium.sum()
        lines.append(f"The proposed premiums sum to {proposed:,.2f}, against {current:,.2f} now.")
    return "\n".join([*lines, f"Wrote {', '.join(OUTPUTS)}."])
