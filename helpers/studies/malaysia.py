"""Shair and others (2025): tariff and de-tariff premiums, refitted on the Spanish portfolio."""

import functools
from typing import Any

import numpy as np
import pandas as pd

from helpers.datasets.spain import load_spain, rating_variables
from helpers.models import formula
from helpers.models.frequency import fit_frequency
from helpers.paths import DATA
from helpers.studies.ledger import UNKNOWN, Ledger, carry, published, rounding

# The paper's x1 to x8.
VARIABLES = {
    "age": "Driver's age (years)",
    "experience": "Driving experience (years)",
    "urban": "Urban area",
    "second_driver": "Second driver",
    "vehicle_age": "Vehicle age (years)",
    "power": "Power (hp)",
    "cc": "Engine size (cc)",
    "value": "Vehicle value (€)",
}
TARIFFS = {"tariff": ["cc", "value"], "de-tariff": list(VARIABLES)}
WHY = {
    "de-tariff severity, Intercept": "The printed value is the fitted intercept plus the "
    "second-driver and urban terms, as if both variables had been coded the other way round.",
    "de-tariff severity, second_driver": "The size agrees and the sign is opposite: the "
    "equation holds if the variable means that there is no second driver.",
}
CLAIM_TYPES = DATA / "spain" / "claim_types.csv"
_FITTED_CC = 3000


def sample(rows: pd.DataFrame) -> pd.DataFrame:
    """Select the paper's sample: passenger cars renewed in 2018."""
    return rating_variables(rows[(rows.Type_risk == 3) & (rows.Date_last_renewal.dt.year == 2018)])


def claim_types() -> pd.DataFrame:
    """Return the publisher's sample of car claims, summed by the car's age and the claim's type.

    The type is roadside "assistance", "own damage" or "other". The columns count ``claims``, and
    those that cost ``up_to_200`` euros, and give their total ``cost``.
    """
    summary = pd.read_csv(CLAIM_TYPES, index_col=["vehicle_age", "type"])
    summary.attrs["source"] = "Lledó and Pavía's sample of claim types"
    return summary


def equations(cars: pd.DataFrame) -> dict[str, pd.Series]:
    """Fit the four equations as the paper did, and return their coefficients."""
    fits, claimants = {}, cars[cars.cost > 0]
    for name, variables in TARIFFS.items():
        design = claimants[variables].assign(Intercept=1.0).astype(float)
        numbers = cars[["claims", *variables]].astype(float)
        poisson = fit_frequency(numbers, formula.write("claims", variables))
        fits[f"{name} frequency"] = poisson.coefficients().estimate[design.columns]
        least_squares = np.linalg.lstsq(design, np.log(claimants.cost))[0]
        fits[f"{name} severity"] = pd.Series(least_squares, design.columns)
    return fits


def printed_equations() -> pd.DataFrame:
    """Return the printed coefficients: a row a term, a column an equation."""
    terms = published("malaysia", "equations")
    return terms.pivot(index="term", columns="equation", values="printed").astype(float)


def premium_table(name: str) -> pd.DataFrame:
    """Read Table 2 or 3, with the engine size and value at which we evaluate each number."""
    cells = published("malaysia", name)
    ends = cells.end.map({"from": 0, "above": 0, "to": 1, "only": 1})
    for variable, floor in [("cc", 1000), ("value", 10_000)]:
        bands = cells[f"{variable}_band"].replace(">2000", "2000-2000").str.split("-")
        edges = [int(band[end]) for band, end in zip(bands, ends, strict=True)]
        cells[variable] = np.maximum(edges, floor)  # The first bands are priced at their top.
    # One cell is out of line with its column. This size was chosen to fit it in Table 2.
    cells.loc[(cells.end == "above") & (cells.value == 10_000), "cc"] = _FITTED_CC
    return cells


class _Book(Ledger):
    """Checks nothing unless the data is the original, so a stand-in reproduces nothing."""

    def __init__(self, original: bool) -> None:
        super().__init__("malaysia")
        self._original = original

    def check(self, table: str, item: str, printed: str, *check: Any, **details: Any) -> None:
        details.setdefault("depth", "result")
        if not self._original:
            self.add(table, item, printed, check[0], note="The original data is absent.", **details)
        elif item in WHY:
            cause = "De-tariff severity's coding"
            self.add(table, item, printed, *check, why=WHY[item], cause=cause, **details)
        else:
            self.add(table, item, printed, *check, why=UNKNOWN, **details)


def ledger(rows: pd.DataFrame | None = None) -> pd.DataFrame:
    """Return the paper's ledger rows; all are unchecked without the original data."""
    rows = load_spain() if rows is None else rows
    book = _Book(original=rows.attrs.get("original", False))
    cars = sample(rows)
    fits, terms = equations(cars), published("malaysia", "equations")
    _add_text(book, cars)
    for equation, term, printed in terms.to_numpy():
        # One whole unit of the last digit allows for a number that was rounded twice.
        check = "refit", fits[equation][term], rounding(printed)
        book.check("Equations", f"{equation}, {term}", printed, *check)

    def log_premium(tariff: str) -> pd.Series:
        """Add frequency's coefficients to severity's, for the terms that the paper keeps."""
        kept = terms[terms.equation.str.startswith(tariff)].groupby("equation").term
        return pd.concat([fits[equation][term] for equation, term in kept]).groupby(level=0).sum()

    _add_tariff_premiums(book, log_premium("tariff"))
    _add_detariff_premiums(book, log_premium("de-tariff"))
    return book.frame()


def _add_text(book: _Book, cars: pd.DataFrame) -> None:
    for place, item, printed, note in published("malaysia", "text").to_numpy():
        if item == "policies":
            book.check(place, item, printed, "refit", len(cars), depth="trivial", exact=True)
        elif item == "lowest vehicle value":
            book.check(place, item, printed, "refit", cars.value.min(), depth="trivial")
        else:
            book.add(place, item, printed, note=note)


def _premium_cells(name: str, coefficients: pd.Series) -> pd.DataFrame:
    """Name each cell of a table, and find what its engine and value multiply the premium by."""
    cells = premium_table(name)
    names = [
        f"{cell.value_band} euros, {cell.cc_band} cc, {cell.end} (at {cell.cc} cc)"
        for cell in cells.itertuples()
    ]
    multiplier = np.exp(cells[["cc", "value"]] @ coefficients[["cc", "value"]])
    return cells.assign(name=names, multiplier=multiplier)


def _add_tariff_premiums(book: _Book, coefficients: pd.Series) -> None:
    for cell in _premium_cells("table_2", coefficients).itertuples():
        if cell.cc == _FITTED_CC:
            note = "Sets the engine size, which is not stated. Table 3's cell checks it."
            book.add("Table 2", cell.name, cell.printed, note=note, depth="result")
        else:
            premium = np.exp(coefficients.Intercept) * cell.multiplier
            book.check("Table 2", cell.name, cell.printed, "refit", premium)


def _add_detariff_premiums(book: _Book, coefficients: pd.Series) -> None:
    first, *others = _premium_cells("table_3", coefficients).itertuples()
    note = "Sets the level: no driver is stated."
    book.add("Table 3", first.name, first.printed, note=note, depth="result")
    for cell in others:
        from_first = functools.partial(np.multiply, cell.multiplier / first.multiplier)
        check = "derived", *carry(from_first, [first.printed])
        book.check("Table 3", cell.name, cell.printed, *check)
