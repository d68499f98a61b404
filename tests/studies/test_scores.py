"""The thesis's risk scores, on its own tables and on others."""

import numpy as np
import pandas as pd
import pytest

from helpers import DataError, DataWarning, risk_scores
from helpers.studies import thesis

pytestmark = pytest.mark.filterwarnings("error")
CARS = pd.DataFrame(
    {
        "age": ["young", "young", "old", "old"],
        "zone": [1, 2, 1, 2],
        "claims": [1, 1, 1, 0],
        "years": [15.0, 5.0, 60.0, 40.0],
    },
    index=[7, 5, 3, 1],
)


@pytest.mark.parametrize("variable", ["claims", "cost"])
def test_table_4_20_comes_out(variable):
    ages = thesis.groups().loc[variable, :].loc["age"].rename_axis("age").reset_index()
    scores = risk_scores(ages, ages["mean"] * ages.policies, ["age"], "policies")
    printed = thesis.printed(20)[variable]
    # Means are rounded to 0.005 in 9, and logs to 0.0005, before a division by 2.68.
    assert scores[printed.index].tolist() == pytest.approx(printed.tolist(), abs=0.0004)
    assert scores.index.names == ["factor", "level"]


def test_frequencies_below_one_reverse_the_order():
    with pytest.warns(DataWarning, match="'age', 'zone' reverse the order"):
        scores = risk_scores(CARS, "claims", ["age", "zone"], "years")
    assert scores["age"].to_dict() == pytest.approx({"young": 2 / 3, "old": 4 / 3})


def test_another_unit_restores_the_order():
    scores = risk_scores(CARS, 1000 * CARS.claims, "age", "years")
    assert scores["age"].to_dict() == pytest.approx({"young": 4 / 3, "old": 2 / 3})


def test_one_small_mean_is_named_and_no_reversal_is_claimed():
    with pytest.warns(DataWarning, match="at or below 1 at 'old'"):
        scores = risk_scores(CARS, 100 * CARS.claims, "age", "years")
    assert scores["age"].to_dict() == pytest.approx({"young": 2, "old": 0})


def test_scores_map_back_to_levels_of_any_type():
    cars = CARS.assign(band=pd.cut(CARS.years, [0, 20, 80, 99]), fleet=CARS.zone == 1)
    names = ["age", "zone", "band", "fleet"]
    scores = risk_scores(cars, 100 * cars.claims, names)
    for name in names:
        logs = np.log(100 * cars.groupby(name).claims.transform("mean"))
        assert cars[name].map(scores[name]).tolist() == pytest.approx(list(logs / logs.mean()))


def test_a_cost_per_claim_passes_over_rows_with_neither():
    scores = risk_scores(CARS, [50, 150, 10_000, 0], "age", "claims")
    assert scores["age"].to_dict() == pytest.approx({"young": 2 / 3, "old": 4 / 3})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"claims": [1, 1, 0, 0]}, "'age' has no claims at 'old'"),
        ({"claims": [20, 20, 25, 25]}, "average zero"),
        ({"claims": [1, -1, 1, 1]}, "'claims' is negative"),
        ({"years": [0, 1, 1, 1]}, r"'years' is zero beside a positive 'claims' in 1 row \(row 7"),
        ({"age": ["young", None, "old", "old"]}, "'age' has a missing value"),
    ],
)
def test_bad_rows_are_refused_by_name(changes, message):
    with pytest.raises(DataError, match=message):
        risk_scores(CARS.assign(**changes), "claims", ["age"], "years")


@pytest.mark.parametrize(
    ("rows", "response", "factors"),
    [(CARS, "claims", []), (CARS[:0], "claims", "age"), (CARS, None, "age"), (CARS, "claims", "x")],
)
def test_bad_arguments_are_refused(rows, response, factors):
    with pytest.raises(DataError):
        risk_scores(rows, response, factors)


@pytest.mark.parametrize("factors", [None, 3, CARS.age, [CARS.age]])
def test_factors_must_be_named(factors):
    with pytest.raises(DataError, match="names of columns"):
        risk_scores(CARS, "claims", factors)
