"""Write the figures behind three stand-ins: ``python -m scripts.summarise_casdatasets``."""

import json
import sys

import numpy as np
import pandas as pd

from helpers import fit_frequency, load_belgium, load_french_claims, load_french_panel
from helpers.datasets.belgium import LABELS
from helpers.datasets.stand_ins import SUMMARY

TAIL_SHARE = 0.02
# The ends stop short of the extremes, which are single rows.
CHANCES = np.linspace(0, 1, 101).clip(0.001, 0.999)


def quantiles(values: pd.Series) -> list[float]:
    return values.quantile(CHANCES).round(3).tolist()


def shares(values: pd.Series) -> dict[str, float]:
    counted = values.value_counts(normalize=True).sort_index().round(4)
    return {str(level): share for level, share in counted.items()}


def frequency(rows: pd.DataFrame) -> float:
    return round(rows.claims.sum() / rows.exposure.sum(), 4)


def relativities(rows: pd.DataFrame, by: pd.Series) -> pd.Series:
    sums = rows.groupby(by)[["claims", "exposure"]].sum()
    return (sums.claims / sums.exposure / frequency(rows)).round(2)


def costs(values: pd.Series) -> dict:
    threshold = values.quantile(1 - TAIL_SHARE)
    return {
        "body": quantiles(values[values <= threshold]),
        "tail_share": TAIL_SHARE,
        "tail_index": round(1 / np.log(values[values > threshold] / threshold).mean(), 2),
    }


def belgium(cars: pd.DataFrame) -> dict:
    numbers = ["age", "bonus_malus", "power", "vehicle_age"]
    fit = fit_frequency(cars, "claims ~ " + " + ".join(numbers), "negbin", "exposure")
    district = (cars.postcode // 100).rename("district")
    districts = cars.groupby(district)[["longitude", "latitude"]].mean().round(2)
    districts["share"] = district.value_counts(normalize=True).round(4)
    districts["relativity"] = relativities(cars, district)
    return {
        "numbers": {name: quantiles(cars[name]) for name in numbers},
        "correlations": cars[numbers].corr("spearman").round(2).to_numpy().tolist(),
        "labels": {name: shares(cars[name]) for name in LABELS},
        "exposure": quantiles(cars.exposure),
        "districts": districts.reset_index().to_dict("list"),
        "frequency": frequency(cars),
        "slopes": fit.coefficients().estimate[numbers].round(4).to_dict(),
        "kappa": round(fit.kappa, 2),
        "costs": costs(cars.cost[cars.claims == 1]),
    }


def panel(rows: pd.DataFrame) -> dict:
    policies = rows.drop_duplicates("policy")
    return {
        "labels": {name: shares(policies[name]) for name in ["usage", "vehicle_type", "power"]},
        "first_years": shares(policies.year),
        "share_in_2007": round((rows.year == 2007).sum() / len(policies), 3),
        "exposure": quantiles(rows.exposure),
        "frequency": frequency(rows),
        "usage_relativities": relativities(rows, rows.usage).to_dict(),
        "kappa": round(fit_frequency(rows, "claims ~ usage", "negbin", "exposure").kappa, 2),
    }


def summarise(cars: pd.DataFrame, years: pd.DataFrame, claims: pd.DataFrame) -> dict:
    return {"belgium": belgium(cars), "panel": panel(years), "claims": costs(claims.cost)}


if __name__ == "__main__":
    originals = load_belgium(), load_french_panel(), load_french_claims()
    if not all(rows.attrs["original"] for rows in originals):
        sys.exit("The summary must come from the original files. Run `motorbook fetch`.")
    SUMMARY.parent.mkdir(exist_ok=True)
    SUMMARY.write_text(json.dumps(summarise(*originals)) + "\n", encoding="utf-8")
