"""Policies in force, and files that another program has quietly changed."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from helpers import DataError, DataWarning, read_portfolio
from helpers.cli import main
from helpers.portfolio.dates import read_dates
from helpers.portfolio.loading import load
from helpers.portfolio.source import Source
from scripts.make_sample import simulate

CARS = simulate(1200)
DATED = {"factors": ["region"], "claims": "claims", "cost": "cost", "start": "start", "end": "end"}
JOINED = {"factors": ["region"], "cost": "paid", "claims_file": Path("b.csv"), "key": ["policy"]}
DAYS = pd.Series(pd.date_range("2023-01-01", periods=365), name="start")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def loaded(cars, **options):
    cars.to_csv("a.csv", index=False)
    return load(Source(Path("a.csv"), **options))


@pytest.mark.parametrize("open_end", ["", "NULL", "9999-12-31", "31/12/9999", "2025-06-01"])
def test_cover_stops_on_the_day_given(open_end):
    cars = CARS.assign(start="2024-01-01", end=np.resize(["2024-07-01", open_end], len(CARS)))
    cars.loc[1, ["start", "claims", "cost"]] = ["2025-03-01", 0, 0]
    with pytest.warns(DataWarning, match="starts after 2025-01-01 in 1 row"):
        rows = loaded(cars, **DATED, as_at="2025-01-01").rows
    assert (rows.exposure_years[:4] * 365.25).tolist() == pytest.approx([182, 0, 182, 366])


@pytest.mark.parametrize(
    ("more", "message"),
    [("", "--as-at"), ("--as-at 01/02/2025", "Write it as 2025"), ("--as-at soon", "'soon'")],
)
def test_an_open_end_is_refused_with_no_advice_to_drop_it(capsys, more, message):
    CARS.assign(start="2024-01-01", end=np.resize(["2024-07-01", ""], 1200)).to_csv("a.csv")
    line = f"price a.csv --claims claims --start start --end end --factors region --out o {more}"
    assert main(line.split()) == 1
    assert message in (said := capsys.readouterr().err) and "--drop-bad-rows" not in said


@pytest.mark.parametrize(
    ("start", "end", "as_at"),
    [("2024-01-01", "2024-07-01", "2020-01-01"), (23376, 24000, "2025-01-01")],
    ids=["before all cover", "days counted by SAS"],
)
def test_a_day_far_from_the_files_dates_is_refused(start, end, as_at):
    with pytest.raises(DataError, match=f"cannot run to {as_at}: the dates in 'start'"):
        loaded(CARS.assign(start=start, end=end), **DATED, as_at=as_at)


def test_years_that_were_read_as_days_are_questioned():
    with pytest.warns(DataWarning, match="Were they misread"):
        loaded(CARS.assign(start="21-Jan-01", end="22-Jan-01"), **DATED)


@pytest.mark.parametrize(("dropped", "is_told"), [(12, False), (120, True)])
def test_the_reports_first_lines_tell_of_much_that_was_dropped(dropped, is_told):
    cars = CARS.assign(start="2024-01-01", end="2025-01-01")
    cars.loc[cars.index[cars.claims == 0][:dropped], "end"] = ""
    cars.to_csv("a.csv", index=False)
    line = "price a.csv --claims claims --start start --end end --factors region --out o"
    assert main([*line.split(), "--drop-bad-rows"]) == 0
    top = Path("o/report.html").read_text(encoding="utf-8").partition("Rows priced")[0]
    assert (f"{dropped / 1200:.1%} of the exposure and 0.0% of the claims" in top) == is_told


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%y"])
@pytest.mark.parametrize("saved", [lambda day: day, str])
def test_dates_that_a_spreadsheet_half_converted_are_refused(form, saved):
    def cell(day, swap):
        if day.day > 12:
            return day.strftime(form)
        return saved(datetime.datetime(day.year, day.day, day.month) if swap else day)

    with pytest.raises(DataError, match="may have swapped"):
        read_dates([DAYS.map(lambda day: cell(day, swap=True))])
    mixed = DAYS.dt.strftime(form).mask(DAYS.index % 2 == 0, DAYS.astype(str))
    assert (read_dates([mixed])[0] == DAYS).all()


@pytest.mark.parametrize("frequency", ["MS", "ME", "YS"])
def test_a_short_year_that_may_come_first_is_refused(frequency):
    days = pd.date_range("2019-01-01", "2024-12-31", freq=frequency).strftime("%y-%m-%d")
    with pytest.raises(DataError, match="the day or the year"):
        read_dates([pd.Series(days)])


@pytest.mark.parametrize("form", ["%Y%m%d", "%d%m%Y"])
def test_dates_that_a_gap_made_floats(form):
    numbers = DAYS.dt.strftime(form).astype(float).mask(DAYS.index == 7)
    assert (read_dates([numbers])[0] == DAYS).sum() == 364


@pytest.mark.parametrize("nobody", ["NULL", "NA", "nan", "\\N", "None", "-"])
def test_keys_that_name_no_policy_match_none(nobody):
    pd.DataFrame({"policy": [nobody, CARS.policy[1]], "paid": 9}).to_csv("b.csv", index=False)
    with pytest.raises(DataError, match="'policy' is missing in 1 row .row 2. of b.csv"):
        loaded(CARS.assign(policy=[nobody, *CARS.policy[1:]]), **JOINED)


def test_a_columns_own_decimal_mark_stands():
    Path("a.csv").write_text("policy;region;size\nP1;N;1,5\nP2;S;2,5\n")
    Path("b.csv").write_text("policy,paid\nP1,812.345\nP2,1204.118\n")
    with pytest.warns(DataWarning, match="read '812.345' as 812.345"):
        rows = load(Source(Path("a.csv"), **JOINED, decimal=",")).rows
    assert rows.claim_cost.tolist() == [812.345, 1204.118]


def test_single_precision_is_read_as_it_prints():
    pd.DataFrame({"engine": [1.4, None], "zone": "A"}).astype({"engine": "float32"}).to_parquet("a")
    assert read_portfolio("a").engine[0] == 1.4


@pytest.mark.parametrize(("scale", "unit"), [(365, "days"), (12, "months"), (1, None)])
def test_a_quote_questions_the_unit_of_exposure(capsys, scale, unit):
    Path("t.csv").write_text("factor,level,relativity\nBase rate,,200\n")
    CARS.assign(exposure=CARS.exposure * scale).head(30).to_csv("a.csv", index=False)
    line = "quote t.csv a.csv --exposure exposure --out q.csv".split()
    assert main(line) == 0
    said = capsys.readouterr().err
    assert f"looks like {unit}" in said if unit else not said
    assert main([*line, "--exposure-unit", unit or "years"]) == 0 and not capsys.readouterr().err


@pytest.mark.parametrize(("power", "is_noted"), [(0.3, True), (6, False)])
def test_a_quote_tells_fractional_days_from_groups_of_policies(capsys, power, is_noted):
    Path("t.csv").write_text("factor,level,relativity\nBase rate,,200\n")
    CARS.assign(exposure=200 * np.linspace(0.5, 1, 1200) ** power).to_csv("a.csv", index=False)
    assert main("quote t.csv a.csv --exposure exposure --out q.csv".split()) == 0
    assert ("looks like days" in capsys.readouterr().err) == is_noted


def test_a_vast_row_is_refused():
    Path("a.csv").write_text("a," * 3_000_000 + "b\n1,2\n")
    with pytest.raises(DataError, match="column 3,000,001"):
        read_portfolio("a.csv")
