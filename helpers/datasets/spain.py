"""The public Spanish portfolio of Lledó and Pavía, or its synthetic stand-in."""

import math
from pathlib import Path

import pandas as pd

from helpers.datasets import download, loading
from helpers.datasets.files import PublicFile
from helpers.errors import DataError, warn
from helpers.paths import DATA

URL = (
    "https://data.mendeley.com/public-files/datasets/5cxyb5fp4f/files/"
    "e83f1f20-b93e-4971-97a4-5c9a2b7baeef/file_downloaded"
)
SHA256 = "00061a64e355a7f9bbd06f1bcd3f0846b1f849955119a812acf2bc7781ee293a"
TIMEOUT_SECONDS = download.TIMEOUT_SECONDS
STAND_IN = DATA / "spain" / "synthetic_stand_in.csv.gz"
# Rows, claims and whole euros of cost: these identify either version, however it was saved.
TOTALS = (105_555, 41_662, 16_208_741)
# The day after the file's last renewal. The publisher states no closing date.
CLOSING_DATE = pd.Timestamp("2018-12-01")
ADDRESS = "https://doi.org/10.17632/5cxyb5fp4f.2"
HOW_TO_GET = (
    f"To use the original, download it from {ADDRESS} and set MOTORBOOK_SPANISH_CSV to its path."
)
NOTICE = loading.NOTICE


def load_spain() -> pd.DataFrame:
    """Return the Spanish portfolio: a row a policy and year, with the file's own columns.

    The file is the one named by ``MOTORBOOK_SPANISH_CSV``, or else is found as in
    ``load_belgium``. It is selected on its claims, so do not price on it: see chapter 8.

    Example::

        load_spain().groupby("Type_risk").Premium.mean()
    """
    return loading.load(public_file())


def public_file() -> PublicFile:
    return PublicFile(
        name="spanish_motor.csv",
        title="Spanish portfolio",
        credit="Lledó and Pavía",
        sha256=SHA256,
        urls=(URL,),
        how_to_get=HOW_TO_GET,
        read=_read,
        is_published=_is_published,
        stand_in=lambda: _read(STAND_IN),
        timeout=TIMEOUT_SECONDS,
        variable="MOTORBOOK_SPANISH_CSV",
    )


def has_original() -> bool:
    """Tell whether ``load_spain`` would give the original, downloading it if need be."""
    return loading.has_original(public_file())


def is_substituted() -> bool:
    """Tell whether the last call of ``load_spain`` gave something other than the original."""
    return public_file().name in loading.substituted()


def rating_variables(rows: pd.DataFrame) -> pd.DataFrame:
    """Give rows of the file plain names, and ages in calendar years at the renewal."""
    year = rows.Date_last_renewal.dt.year
    columns = {
        "age": year - rows.Date_birth.dt.year,
        "experience": year - rows.Date_driving_licence.dt.year,
        "urban": rows.Area,
        "second_driver": rows.Second_driver,
        "vehicle_age": year - rows.Year_matriculation,
        "power": rows.Power,
        "cc": rows.Cylinder_capacity,
        "value": rows.Value_vehicle,
        "fuel": rows.Type_fuel.map({"P": "Petrol", "D": "Diesel"}),
        "channel": rows.Distribution_channel.map({0: "Agent", 1: "Broker"}),
        "renewal": rows.Date_last_renewal,
        "premium": rows.Premium,
        "claims": rows.N_claims_year,
        "cost": rows.Cost_claims_year,
    }
    return rows[[]].assign(**columns).reset_index(drop=True)


def pricing_extract(rows: pd.DataFrame) -> pd.DataFrame:
    """Return a row a policy, with its claims, cost and exposure over its whole time in the file.

    The extract is no fair sample, since the file all but lacks policies with a clean year and
    then a claim. Its frequency is too low, its kappa about double, its extra zeros are made by
    that gap, and its claims hardly grow with exposure. Many of them are roadside assistance.
    Chapter 8 has the evidence. To learn pricing, use ``load_belgium``.

    ``rows`` come from ``load_spain``. The rating variables, ``tenure`` (the contract's age) and
    ``premium`` are the first year's.

    Example::

        pricing_extract(load_spain()).exposure.sum()
    """
    first = _first_rows(rows)
    kept = rows[rows.ID.isin(first.ID)]
    years = _years_on_cover(kept)
    by_policy = kept.assign(years=years, earned=kept.Premium * years).groupby("ID")
    totals = by_policy.agg(
        earned_premium=("earned", "sum"),
        exposure=("years", "sum"),
        claims=("N_claims_year", "max"),
        cost=("Cost_claims_year", "sum"),
    )
    variables = rating_variables(first).drop(columns=["claims", "cost"])
    tenure = first.Date_last_renewal.dt.year - first.Date_start_contract.dt.year
    return variables.assign(tenure=tenure.to_numpy(), **totals.loc[first.ID].reset_index(drop=True))


def full_years(rows: pd.DataFrame) -> pd.DataFrame:
    """Return each policy's first row as if it were a year. It overstates frequency.

    ``rows`` come from ``load_spain``.

    Example::

        full_years(load_spain()).claims.mean()
    """
    warn(
        "full_years treats claims from a policy's whole time in the file as one year's, which "
        "overstates frequency. Use spain.pricing_extract, with its exposure."
    )
    return rating_variables(_first_rows(rows))


def banded(years: pd.DataFrame) -> pd.DataFrame:
    """Return the outcomes with six rating factors, their levels labelled in words."""

    def cut(values: pd.Series, tops: list[int], labels: str) -> pd.Series:
        return pd.cut(values, [-math.inf, *tops, math.inf], labels=labels.split(", "))

    outcomes = [name for name in ("exposure", "claims", "cost") if name in years]
    return years[outcomes].assign(
        experience=cut(years.experience, [4, 9, 19, 29], "0–4, 5–9, 10–19, 20–29, 30 or more"),
        vehicle_age=cut(years.vehicle_age, [4, 9, 14, 19], "0–4, 5–9, 10–14, 15–19, 20 or more"),
        value=cut(years.value, [15_000, 25_000], "Up to €15,000, €15,000–25,000, Over €25,000"),
        area=cut(years.urban, [0], "Rural, Urban"),
        drivers=cut(years.second_driver, [0], "One, Two"),
        channel=years.channel,
    )


def _years_on_cover(rows: pd.DataFrame) -> pd.Series:
    end = rows[["Date_next_renewal", "Date_lapse"]].min(axis=1).clip(upper=CLOSING_DATE)
    return (end - rows.Date_last_renewal).dt.days.clip(lower=0) / 365.25


def _first_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the first row of each single-policy car that was on cover before 2018."""
    first = rows.sort_values(["ID", "Date_last_renewal"]).drop_duplicates("ID")
    observed = first.Date_last_renewal.dt.year < 2018
    lapsed = first.Date_lapse <= first.Date_last_renewal
    one_car = (first.Type_risk == 3) & (first.Policies_in_force == 1)
    return first[observed & ~lapsed & one_car]


def _read(path: Path) -> pd.DataFrame:
    expected = pd.read_csv(STAND_IN, sep=";", nrows=0).columns
    try:
        rows = pd.read_csv(path, sep=";", dtype={"Distribution_channel": str})
        if missing := [name for name in expected if name not in rows]:
            raise ValueError(f"it has no column {missing[0]} (columns are separated by ';')")
        # Version 1 has a spreadsheet's day zero where some zeros should be.
        rows["Distribution_channel"] = rows.Distribution_channel.replace("00/01/1900", "0")
        for name in expected.drop("Type_fuel"):
            if name.startswith("Date"):
                dates = rows[name].astype("category")  # Parse each distinct day once.
                days = pd.to_datetime(dates.cat.categories, format="%d/%m/%Y")
                rows[name] = days.take(dates.cat.codes, fill_value=pd.NaT)
            else:
                rows[name] = pd.to_numeric(rows[name])
    except ValueError as error:
        cause = str(error).splitlines()[0]
        raise DataError(f"{path} cannot be read as the Spanish portfolio: {cause}") from error
    return rows


def _is_published(rows: pd.DataFrame) -> bool:
    return (len(rows), rows.N_claims_year.sum(), round(rows.Cost_claims_year.sum())) == TOTALS
