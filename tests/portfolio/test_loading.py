"""Claim files, dates, units and recoveries give the rows that a tidy table would."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

from helpers import DataError
from helpers.portfolio.dates import read_dates
from helpers.portfolio.loading import load
from helpers.portfolio.source import Source

POLICIES = "id,year,zone,years\nA,1,N,1\nA,2,N,0.5\nB,1,S,1\nC,1,S,0.25\n"
CLAIMS = "YEAR,ID,paid\n1,B,100\n2,A,40.5\n1,B,30\n"


@pytest.fixture
def loaded(tmp_path):
    def loaded(policies=POLICIES, listed=CLAIMS, **settings):
        (tmp_path / "p.csv").write_text(policies)
        if listed:
            (tmp_path / "c.csv").write_text(listed, "utf-8")
            joined = {"claims_file": tmp_path / "c.csv", "key": ["id", "year"], "cost": "paid"}
            settings = joined | {"exposure": "years"} | settings
        with warnings.catch_warnings(record=True, action="always") as caught:
            portfolio = load(Source(tmp_path / "p.csv", ["zone"], **settings))
        loaded.notes = " ".join(str(warning.message) for warning in caught)
        return portfolio

    return loaded


def sums(portfolio):
    return portfolio.columns.sums(portfolio.rows).to_dict("list")


def test_claims_are_counted_and_summed_by_policy(loaded):
    expected = {"exposure": [1, 0.5, 1, 0.25], "claims": [0, 1, 2, 0], "cost": [0, 40.5, 130, 0]}
    assert sums(loaded()) == expected and not loaded.notes
    assert sums(loaded(listed=CLAIMS.replace("ID", "ref"), key=["id=ref", "year"])) == expected
    assert sums(loaded(listed=CLAIMS + "Total,,170.5\n")) == expected
    assert "In c.csv: Left out totals" in loaded.notes
    del expected["cost"]
    assert sums(loaded(cost=None)) == expected


@pytest.mark.parametrize(
    ("ours", "theirs"), [("007", "7"), ("7", "7.0"), ("100000", "1e+05"), ("p-1", "P-1")]
)
def test_a_key_that_was_saved_another_way_matches_with_a_notice(loaded, ours, theirs):
    portfolio = loaded(POLICIES.replace("B", ours), CLAIMS.replace("B", theirs))
    assert sums(portfolio)["claims"] == [0, 1, 2, 0]
    assert f"matched {theirs!r} to {ours!r}" in loaded.notes


def test_keys_that_differ_are_never_confused(loaded):
    policies = POLICIES.replace("B", "07").replace("C", "7")
    assert sums(loaded(policies, CLAIMS.replace("B", "7")))["claims"] == [0, 1, 0, 2]
    with pytest.raises(DataError, match="no policy"):
        loaded(policies, CLAIMS.replace("B", "007"))


def test_a_count_in_either_file_is_used(loaded):
    counted = "id,year,zone,years,n\nA,1,N,1,1\nA,2,N,0.5,1\nB,1,S,1,2\n"
    assert sums(loaded(counted, claims="n"))["claims"] == [1, 1, 2]
    assert "counts 4 claims, and the claim file lists 3. They differ in 1 row" in loaded.notes
    assert sums(loaded(listed="id,year,paid,n\nB,1,90,3\n", claims="n"))["claims"] == [0, 0, 3, 0]


@pytest.mark.parametrize(
    ("policy", "claim", "message", "cost"),
    [
        ("", "1,Z,7", "a claim has no policy in 1 row (row 5) of c.csv", 170.5),
        ("", "1,,7", "the key 'id', 'year' is missing in 1 row (row 5) of c.csv", 170.5),
        ("", "1,C,-7", "'paid' is negative in 1 row (row 5) of c.csv", 170.5),
        ("", "1,C,", "'paid' is missing in 1 row (row 5) of c.csv", 170.5),
        ("", "1,C,tbc", "'paid' is not a number in 1 row (row 5) of c.csv, such as 'tbc'", 170.5),
        ("B,1,N,1", "", "is repeated in 2 rows (rows 4, 6) of p.csv", 40.5),
        ("D,1,N,0", "1,D,7", "claims but no exposure in 1 row (row 6) of p.csv", 170.5),
    ],
)
def test_bad_rows_are_named_or_left_out_and_reconciled(loaded, policy, claim, message, cost):
    files = POLICIES + policy, CLAIMS + claim
    with pytest.raises(DataError, match=re.escape(message)) as error:
        loaded(*files)
    assert "--" not in str(error.value)
    portfolio = loaded(*files, drop_bad_rows=True)
    assert message in loaded.notes and sum(sums(portfolio)["cost"]) == cost
    lines = portfolio.reconciliation
    assert lines.Claims["Claims in c.csv"] == 3 + bool(claim)
    assert lines.Rows["Policies in p.csv"] == 4 + bool(policy)
    assert lines[:-1].sum().tolist() == lines.loc["Priced"].tolist()
    assert lines.Cost["Priced"] == cost and lines.Rows["Priced"] == len(portfolio.rows)


def test_a_recovery_does_not_hide_in_its_policys_other_claims(loaded):
    portfolio = loaded(listed=CLAIMS + "1,B,-20\n1,C,-5\n", net_recoveries=True)
    assert sums(portfolio)["cost"] == [0, 40.5, 130, 0] and portfolio.recoveries == -25
    assert sums(portfolio)["claims"] == [0, 1, 3, 1]
    assert portfolio.reconciliation.Cost.tolist()[1:] == [145.5, 145.5, -25]


def test_a_claim_files_total_is_known_by_its_one_sum(loaded):
    listed = "year,id,paid\n1,B,1034.17\n2,A,407.52\n1,B,311.09\n1,C,88.4\n"
    assert sums(loaded(listed=listed + "1,Yhteensä,1841.18\n")) == sums(loaded(listed=listed))
    assert sums(loaded(listed=listed + "1,A,1842.18\n"))["cost"][0] == 1842.18


def test_a_claim_that_is_listed_twice_gets_a_notice(loaded):
    assert sums(loaded(listed=CLAIMS + "1,B,100\n"))["claims"][2] == 3 and not loaded.notes
    loaded(listed="year,id,paid,ref\n1,B,30,x\n1,B,30,y\n1,B,30,x\n")
    assert "In c.csv: An earlier row comes again in 1 row (row 4)" in loaded.notes


def test_levels_that_a_pivot_table_writes_once_are_questioned(loaded):
    loaded("zone,n,t\nN,1,1\n,0,1\nS,0,1\n,1,1\n", None, claims="n")
    assert "If an empty cell repeats the one above" in loaded.notes
    loaded("zone,n,t\nN,1,1\n,0,1\nN,0,1\n,1,1\n", None, claims="n")
    assert "is empty in 2 rows" in loaded.notes and "repeats" not in loaded.notes


def test_an_error_in_the_claim_file_names_it(loaded):
    with pytest.raises(DataError, match="no column 'id'.* as id=OTHER"):
        loaded(listed=CLAIMS.replace("ID", "ref"))
    with pytest.raises(DataError, match="In c.csv: There is no column 'amount'"):
        loaded(cost="amount")


START = pd.Series(pd.to_datetime(["2023-01-02", "2023-12-31", "2024-02-28"]))
END = pd.Series(pd.to_datetime(["2024-01-02", "2024-01-13", "2024-03-01"]))


@pytest.mark.parametrize(
    "form",
    [
        *["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S+02:00"],
        *["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%y", "%m/%d/%Y %I:%M %p"],
        *["%d%b%Y", "%d-%b-%y", "%d %B %Y", "%b %d, %Y", "%a, %d %b %Y"],
        *["%d%m%Y", "%m%d%Y", "%Y. %m. %d.", "%Y年%m月%d日", "%Y-%m-%d %H:%M:%S+01"],
    ],
)
def test_dates_are_read_in_any_usual_form(form):
    start, end = read_dates([START.dt.strftime(form), END.dt.strftime(form)])
    assert start.tolist() == START.tolist() and end.tolist() == END.tolist()


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "csv"])
def test_exposure_is_the_days_between_over_365_and_a_quarter(tmp_path, suffix):
    cars = pd.DataFrame({"zone": "N", "n": [0, 1, 0], "start": START, "end": END.dt.date})
    path = tmp_path / f"a.{suffix}"
    if suffix == "csv":  # As a spreadsheet saves dates whose format was lost.
        cars.assign(start=[44928, 45291, 45350], end=[45293, 45304, 45352]).to_csv(path)
    else:
        (cars.to_excel if suffix == "xlsx" else cars.to_parquet)(path, index=False)
    portfolio = load(Source(path, ["zone"], "n", start="start", end="end"))
    assert sums(portfolio)["exposure"] == [365 / 365.25, 13 / 365.25, 2 / 365.25]


DATED = {"listed": None, "claims": "n", "start": "from", "end": "to"}


def test_an_ambiguous_day_and_month_needs_the_order(loaded):
    saved = "zone,n,from,to\nN,1,01/01/2023,01/02/2023\n"
    with pytest.raises(DataError, match=r"'01/02/2023' \(column 'to', row 2\).*day_first="):
        loaded(saved, **DATED)
    assert sums(loaded(saved, **DATED, day_first=True))["exposure"] == [31 / 365.25]
    assert sums(loaded(saved, **DATED, day_first=False))["exposure"] == [1 / 365.25]
    with pytest.raises(DataError, match="The day comes first in '13/01/2023'.* the month in"):
        loaded(saved + "N,0,13/01/2023,01/14/2023\n", **DATED)
    with pytest.raises(DataError, match="whether the day or the year comes first"):
        loaded("zone,n,from,to\nN,1,23/01/05,23/02/17\nN,0,23/03/09,24/02/28\n", **DATED)


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        ("2023-05-01,2023-04-30", "'to' is before 'from' in 1 row (row 3). Mend"),
        ("2023-05-01,", "'to' is missing in 1 row (row 3). If those policies are still in force"),
        ("2023-02-30,2023-05-01", "'from' is not a date in 1 row (row 3), such as '2023-02-30'"),
        ("2023,2023-05-01", "'from' is not a date"),
        ("2023-05-01,9999-12-31", "'to' is over 50 years after 'from'"),
        ("2023-05-01,2023-05-01", "claims but no exposure"),
    ],
)
def test_a_bad_date_is_a_bad_row(loaded, dates, message):
    saved = f"zone,n,from,to\nN,1,2023-01-01,2023-01-31\nS,1,{dates}\n"
    with pytest.raises(DataError, match=re.escape(message)):
        loaded(saved, **DATED)
    assert sums(loaded(saved, **DATED, drop_bad_rows=True))["exposure"] == [30 / 365.25]


@pytest.mark.parametrize(("unit", "in_a_year"), [("days", 365.25), ("months", 12)])
def test_other_units_are_converted_or_questioned(loaded, unit, in_a_year):
    rng = np.random.default_rng(0)
    years = rng.uniform(0.1, 1.5, 500).clip(max=1)
    cars = pd.DataFrame({"zone": "N", "n": rng.poisson(0.3 * years), "t": years * in_a_year})
    settings = {"listed": None, "claims": "n", "exposure": "t"}
    portfolio = loaded(cars.to_csv(), **settings, exposure_unit=unit)
    assert sums(portfolio)["exposure"] == pytest.approx(years) and not loaded.notes
    loaded(cars.to_csv(), **settings)
    assert f"looks like {unit}" in loaded.notes
    loaded(cars.assign(t=years).to_csv(), **settings, exposure_unit=unit)
    assert "Is it in years?" in loaded.notes
    grouped = cars.assign(t=years).groupby(cars.index % 3).sum(numeric_only=True).assign(zone="N")
    loaded(grouped.to_csv(), **settings)
    assert not loaded.notes
