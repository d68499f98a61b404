"""Count the Spanish sample's claims by type and by the car's age, for chapter 8.

Run ``python -m scripts.summarise_claim_types FILE``, where FILE is the sample of claim types that
is published with the Spanish portfolio. The output holds counts and totals, and no row.
"""

import argparse
from pathlib import Path

import pandas as pd

from helpers import load_spain
from helpers.datasets.spain import rating_variables
from helpers.studies.malaysia import CLAIM_TYPES

PASSENGER_CAR = 3
SMALL_CLAIM = 200
AGE_EDGES = [0, 5, 10, 15, 20, float("inf")]
AGE_BANDS = ["0-4", "5-9", "10-14", "15-19", "20+"]
# "All risks" is the Spanish name for cover of the car itself.
TYPES = {"travel assistance": "assistance", "all risks": "own damage"}


def summarise(claims: pd.DataFrame, portfolio: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each band of the car's age and each type of claim."""
    # The sample has no dates, but each of its claims belongs to its policy's first row.
    first = portfolio.drop_duplicates("ID")
    first = first.assign(age=rating_variables(first).vehicle_age.to_numpy())
    matched = claims.merge(first, on=["ID", "Cost_claims_year"])
    if len(matched) != len(claims):
        raise ValueError(f"{len(claims) - len(matched):,} claims match no policy's first row.")

    cars = matched[matched.Type_risk == PASSENGER_CAR]
    described = pd.DataFrame(
        {
            "vehicle_age": pd.cut(cars.age, AGE_EDGES, right=False, labels=AGE_BANDS),
            "type": cars.Claims_type.map(TYPES).fillna("other"),
            "claims": 1,
            "up_to_200": cars.Cost_claims_by_type <= SMALL_CLAIM,
            "cost": cars.Cost_claims_by_type,
        }
    )
    return described.groupby(["vehicle_age", "type"]).sum().round().astype(int).reset_index()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="the sample of claim types, separated by commas")
    path = parser.parse_args().file
    original = load_spain()
    if not original.attrs["original"]:
        raise SystemExit("The summary must come from the original Spanish file.")
    summarise(pd.read_csv(path), original).to_csv(CLAIM_TYPES, index=False, lineterminator="\n")
