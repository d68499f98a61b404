"""The Belgian portfolio of 1997, which is the book's running example."""

import math

import pandas as pd

from helpers.datasets import casdatasets, loading, stand_ins
from helpers.datasets.files import PublicFile

SHA256 = "955a821a7a693bf18076c425e4d5a5a99889f3c89e1fbd99eca6239c11e963a6"
TOTALS = (163_212, 20_215, 26_464_970)  # Rows, claims, and whole euros of cost.
NUMBERS = {
    "exposure": ("expo", float),
    "claims": ("nclaims", "int64"),
    "cost": ("amount", float),
    "age": ("ageph", "int64"),
    "bonus_malus": ("bm", "int64"),
    "power": ("power", "int64"),
    "vehicle_age": ("agec", "int64"),
    "postcode": ("postcode", "int64"),
    "longitude": ("long", float),
    "latitude": ("lat", float),
}
LABELS = {
    "sex": {"female": "Female", "male": "Male"},
    "coverage": {"TPL": "Liability", "TPL+": "Limited", "TPL++": "Comprehensive"},
    "fuel": {"gasoline": "Petrol", "diesel": "Diesel"},
    "use": {"private": "Private", "work": "Work"},
    "fleet": {"0": "No", "1": "Yes"},
}
COLUMNS = (
    "exposure claims cost age sex bonus_malus power vehicle_age coverage fuel use fleet "
    "postcode longitude latitude"
).split()
# Each band's name, and its highest value.
BANDS = {
    "age": {"18-24": 24, "25-29": 29, "30-39": 39, "40-54": 54, "55-64": 64, "65+": math.inf},
    "bonus_malus": {"0": 0, "1-2": 2, "3-6": 6, "7-10": 10, "11+": math.inf},
    "power": {"0-39": 39, "40-54": 54, "55-74": 74, "75+": math.inf},
    "vehicle_age": {"0-1": 1, "2-5": 5, "6-10": 10, "11+": math.inf},
}


def load_belgium() -> pd.DataFrame:
    """Return a Belgian insurer's third-party liability policies of 1997, a row a policyholder.

    ``exposure`` is in years, ``cost`` in euros and ``power`` in kilowatts. ``bonus_malus`` runs
    from 0, the best level, to 22. ``coverage`` says what damage to the policyholder's own car is
    insured beside the liability. The other columns are ``claims``, ``age``, ``sex``,
    ``vehicle_age``, ``fuel``, ``use``, ``fleet``, ``postcode``, ``longitude`` and ``latitude``.

    The file is ``beMTPL97`` of the R package CASdatasets. It comes from the folder named by
    ``MOTORBOOK_DATA``, else the cache, else a download. Failing those, the result is a synthetic
    stand-in, and a notice says so. ``attrs["original"]`` tells which you have.

    Example::

        cars = load_belgium()
        cars.claims.sum() / cars.exposure.sum()
    """
    return loading.load(public_file())


def banded(cars: pd.DataFrame) -> pd.DataFrame:
    """Return a copy with the two ages, the bonus-malus level and the power in the book's bands.

    ``cars`` comes from ``load_belgium`` or ``profiles``.

    Example::

        banded(load_belgium()).groupby("age").claims.sum()
    """
    bands = {
        name: pd.cut(cars[name], [-math.inf, *tops.values()], labels=list(tops))
        for name, tops in BANDS.items()
    }
    return cars.assign(**bands)


def with_district(cars: pd.DataFrame) -> pd.DataFrame:
    """Return a copy of ``cars`` with ``district``: the postcode's first two digits, as "90xx".

    Example::

        with_district(load_belgium()).district.nunique()
    """
    district = (cars.postcode // 100).astype(str) + "xx"
    return cars.assign(district=district.astype("category"))


def profiles() -> pd.DataFrame:
    """Return the rating factors of three drivers, whose prices the chapters follow.

    Example::

        banded(profiles()).loc["Young driver"]
    """
    drivers = {
        "Young driver": [24, 9, 55, 7, "Liability", "Petrol", 9000],
        "Commuter": [40, 1, 66, 2, "Limited", "Diesel", 2000],
        "Pensioner": [66, 0, 44, 6, "Liability", "Petrol", 7500],
    }
    factors = ["age", "bonus_malus", "power", "vehicle_age", "coverage", "fuel", "postcode"]
    return pd.DataFrame.from_dict(drivers, orient="index", columns=factors).rename_axis("Driver")


def public_file() -> PublicFile:
    return casdatasets.public_file(
        "beMTPL97.rda",
        "Belgian portfolio",
        SHA256,
        tidy=_tidy,
        is_published=lambda rows: (len(rows), rows.claims.sum(), round(rows.cost.sum())) == TOTALS,
        stand_in=lambda: stand_ins.belgium()[COLUMNS],
    )


def _tidy(rows: pd.DataFrame) -> pd.DataFrame:
    numbers = {name: rows[theirs].astype(kind) for name, (theirs, kind) in NUMBERS.items()}
    labels = {name: rows[name].cat.rename_categories(ours) for name, ours in LABELS.items()}
    return pd.DataFrame(numbers | labels)[COLUMNS]
