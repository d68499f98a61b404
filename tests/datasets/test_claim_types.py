"""The stored summary of the Spanish claim types, against the file that it was made from."""

import csv
from collections import Counter

import pandas as pd
import pytest

from helpers.studies import malaysia
from scripts.summarise_claim_types import summarise


@pytest.fixture
def sample_file(shared):
    path = shared / "data" / "spanish_claim_types.csv"
    if not path.is_file():
        pytest.skip("needs the Spanish sample of claim types; see data/README.md")
    return path


def test_the_summary_is_what_the_script_makes(sample_file, original_spain):
    made = summarise(pd.read_csv(sample_file), original_spain)
    assert made.to_csv(index=False) == malaysia.claim_types().to_csv()


def test_the_summary_agrees_with_a_count_made_line_by_line(sample_file, original_spain):
    cars = original_spain[original_spain.Type_risk == 3].groupby("ID")
    ages = (cars.Date_last_renewal.min().dt.year - cars.Year_matriculation.min()).to_dict()
    bands = ["0-4", "5-9", "10-14", "15-19", "20+"]
    kinds = {"travel assistance": "assistance", "all risks": "own damage"}
    claims, small, cost = Counter(), Counter(), Counter()
    with sample_file.open(encoding="utf-8") as lines:
        for line in csv.DictReader(lines):
            if (age := ages.get(int(line["ID"]))) is not None:
                kind = kinds.get(line["Claims_type"], "other")
                cell, amount = (bands[min(age // 5, 4)], kind), float(line["Cost_claims_by_type"])
                claims[cell] += 1
                small[cell] += amount <= 200
                cost[cell] += amount

    stored = malaysia.claim_types()
    assert stored.claims.to_dict() == claims
    assert stored.up_to_200.to_dict() == small
    assert stored.cost.to_dict() == pytest.approx(dict(cost), abs=0.5)


def test_a_claim_that_matches_no_first_row_is_refused(original_spain):
    stray = pd.DataFrame({"ID": [-1], "Cost_claims_year": [50.0]})
    with pytest.raises(ValueError, match="match no policy's first row"):
        summarise(stray, original_spain)
