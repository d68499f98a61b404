"""Two French files: a panel of policies over nine years, and the sizes of single claims."""

import pandas as pd

from helpers.datasets import casdatasets, loading, stand_ins
from helpers.datasets.files import PublicFile

PANEL_SHA256 = "096ba2486120bf22fb6347efb7d451c8c720fd33cdaf4439f4a35ff8ee6afd3e"
PANEL_TOTALS = (366_354, 58_490, 346_809)  # Rows, claims, and whole years of exposure.
CLAIMS_SHA256 = "78e6e5016ae046603b37e88ff8ad8ca327f5d59f827c1f75d140388de09b14b3"
CLAIMS_TOTALS = (26_444, 59_909_216)  # Rows, and whole euros of cost.


def load_french_panel() -> pd.DataFrame:
    """Return French motor policies from 1999 to 2007, a row a policy and year.

    The columns are ``policy``, ``year``, ``exposure`` (in years), ``claims``, and three factors
    whose levels the publisher only numbers: ``usage``, ``vehicle_type`` and ``power``. Every
    policy was in force in 2006, so the earlier years are the past of those who stayed.

    The file is ``fremotor2freq9907b`` of CASdatasets, and is found as in ``load_belgium``.

    Example::

        load_french_panel().groupby("year").claims.sum()
    """
    return loading.load(panel_file())


def load_french_claims() -> pd.DataFrame:
    """Return French third-party liability claims, a row each: ``policy``, and ``cost`` in euros.

    They are not the panel's claims. The file is ``freMTPL2sev`` of CASdatasets, and is found as
    in ``load_belgium``.

    Example::

        load_french_claims().cost.quantile([0.5, 0.99])
    """
    return loading.load(claims_file())


def panel_file() -> PublicFile:
    def is_published(rows: pd.DataFrame) -> bool:
        return (len(rows), rows.claims.sum(), round(rows.exposure.sum())) == PANEL_TOTALS

    return casdatasets.public_file(
        "fremotor2freq9907b.rda",
        "French panel",
        PANEL_SHA256,
        tidy=_tidy_panel,
        is_published=is_published,
        stand_in=stand_ins.french_panel,
    )


def claims_file() -> PublicFile:
    return casdatasets.public_file(
        "freMTPL2sev.rda",
        "French claim sizes",
        CLAIMS_SHA256,
        tidy=_tidy_claims,
        is_published=lambda rows: (len(rows), round(rows.cost.sum())) == CLAIMS_TOTALS,
        stand_in=stand_ins.french_claims,
    )


def _tidy_panel(rows: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "policy": rows["IDpol"].astype(str),
        "year": rows["Year"].astype("int64"),
        "exposure": rows["Expo"],
        "claims": rows["NbClaim"].astype("int64"),
        "usage": _numbered(rows["Usage"], "U"),
        "vehicle_type": _numbered(rows["VehType"], "T"),
        "power": _numbered(rows["VehPower"], "P"),
    }
    return pd.DataFrame(columns).sort_values(["policy", "year"])


def _numbered(levels: pd.Series, letter: str) -> pd.Series:
    """Shorten "Usage7" to "U07", which sorts in order and is not mistaken for a number."""
    numbers = levels.cat.categories.str.extract(r"(\d+)$", expand=False)
    short = levels.cat.rename_categories(letter + numbers.str.zfill(2))
    return short.cat.reorder_categories(sorted(short.cat.categories))


def _tidy_claims(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({"policy": rows["IDpol"].astype(str), "cost": rows["ClaimAmount"]})
