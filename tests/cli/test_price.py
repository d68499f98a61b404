"""``motorbook price``, judged by the files that it writes."""

import re
from pathlib import Path

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import pytest

from helpers.cli import main
from helpers.cli.price import OUTPUTS
from helpers.paths import ROOT
from scripts.make_sample import SAMPLE, simulate

CARS = simulate()
FACTORS = ["age", "value", "region", "body"]
AMOUNTS = ["--claims", "claims", "--cost", "cost", "--exposure", "exposure"]


@pytest.fixture
def price(tmp_path, monkeypatch):
    """Run the command on a frame or a file. The page is slow to draw, so it must be asked for."""

    def price(data, *options, factors=FACTORS, amounts=AMOUNTS, page=False):
        if isinstance(data, pd.DataFrame):
            data.to_csv(tmp_path / "cars.csv", index=False)
            data = tmp_path / "cars.csv"
        command = ["price", str(data), *amounts, "--out", str(tmp_path / "out"), *options]
        with monkeypatch.context() as patch:
            if not page:
                patch.setattr("helpers.tariff.report.page.render", lambda *_, **__: "")
            return main([*command, "--factors", *factors])

    price.out = tmp_path / "out"
    price.read = lambda name, **options: pd.read_csv(price.out / f"{name}.csv", **options)
    return price


def by_hand(price, exposure="exposure"):
    """Multiply out tariff.csv as the manual says, with none of the package's code."""
    tariff = price.read("tariff", keep_default_na=False, dtype=str)
    rows = price.read("premiums", keep_default_na=False, dtype=str)
    premium = float(tariff.relativity[0]) * rows[exposure].astype(float)
    for name, levels in tariff[1:].groupby("factor"):
        matches = 0
        for _, level in levels.iterrows():
            match = rows[name].replace("", "(missing)") == level.level
            if level["from"] or level.below:
                x = pd.to_numeric(rows[name])
                match = (x >= float(level["from"] or "-inf")) & (x < float(level.below or "inf"))
            premium[match] *= float(level.relativity)
            matches += match
        assert (matches == 1).all()
    return premium


def test_the_sample_is_what_its_script_makes():
    assert SAMPLE.read_text() == CARS.to_csv(index=False, lineterminator="\n")


@pytest.mark.parametrize("options", [[], ["--cap", "3000"], ["--family", "negbin"]])
def test_the_tariff_gives_each_premium_and_they_sum_to_the_cost(price, options):
    cars = CARS.assign(age=CARS.age.mask(CARS.index % 9 == 0), doors=CARS.index % 3 + 2)
    cars.loc[::7, "region"], cars.loc[::50, "cost"] = None, 0
    assert price(cars, *options, factors=[*FACTORS, "doors"]) == 0
    premium = price.read("premiums").pure_premium
    np.testing.assert_allclose(premium, by_hand(price), rtol=1e-12)
    assert premium.sum() == pytest.approx(cars.cost.sum(), rel=1e-12)
    tariff = price.read("tariff")
    assert tariff.query("factor == 'doors'").level.tolist() == ["2", "3", "4"]
    pd.testing.assert_frame_equal(
        pd.read_excel(price.out / "tariff.xlsx", engine="openpyxl"), tariff, check_dtype=False
    )


@pytest.mark.parametrize("factors", [FACTORS, ["region", "body"], ["age"], ["region"]])
def test_the_manuals_query_gives_the_same_tariff(price, factors):
    policies = CARS.assign(cost=CARS.cost.mask(CARS.index % 5 == 0, 0))  # Some claims cost nothing.
    query = re.search(r"```sql\n(.*?)```", (ROOT / "docs/pricing.md").read_text("utf-8"), re.S)[1]
    cells = duckdb.sql(query.replace(", ".join(FACTORS), ", ".join(factors))).df()
    assert len(cells) < len(policies)
    tariffs = []
    for data in (policies, cells):
        assert price(data, factors=factors, page=len(data) == 3) == 0
        tariffs.append(price.read("tariff").drop(columns=["lower", "upper"]))
    pd.testing.assert_frame_equal(*tariffs, rtol=1e-8)


def test_premiums_keep_every_row_and_cell(price, capsys):
    cars = CARS.assign(pure_premium="1.50", note=" 1,234 ", cost=CARS.cost.map("{:.2f}".format))
    cars.loc[3, ["exposure", "claims"]], cars.loc[4, ["exposure", "claims", "cost"]] = (
        (0, 1),
        (0, 0, "0"),
    )
    assert price(cars, "--drop-bad-rows") == 0
    assert "claims but no exposure in 1 row (row 5)" in capsys.readouterr().err
    rows = price.read("premiums", dtype=str).rename(columns={"pure_premium": "new"})
    assert rows.new.isna().tolist() == (cars.index == 3).tolist() and rows.new[4] == "0.0"
    kept = rows.drop(columns="new").rename(columns={"pure_premium_input": "pure_premium"})
    pd.testing.assert_frame_equal(kept, cars.astype(str))


def test_other_formats_and_spellings_give_the_same_premiums(price, tmp_path):
    cars = CARS.head(1500)
    price(cars)
    expected = price.read("premiums").pure_premium
    cars.to_parquet(tmp_path / "a.parquet")
    cars.to_excel(tmp_path / "a.xlsx", index=False)
    untidy = cars.assign(region=cars.region.astype(str), value=cars.value.map("€ {:,}".format))
    untidy.loc[::9, "region"] = untidy.region.str.upper() + " "
    untidy["value"] = untidy.value.str.replace(",", ".")
    untidy[["claims", "cost"]] = untidy[["claims", "cost"]].replace(0, np.nan)
    untidy.loc[len(untidy)] = {"policy": "Total", "cost": cars.cost.sum()}
    untidy.rename(columns=str.upper).to_csv(tmp_path / "a.csv", sep=";", decimal=",", index=False)
    for name, exposure in [
        ("a.parquet", "exposure"),
        ("a.xlsx", "exposure"),
        ("a.csv", "EXPOSURE"),
    ]:
        assert price(tmp_path / name) == 0
        np.testing.assert_allclose(price.read("premiums").pure_premium, expected)
        np.testing.assert_allclose(by_hand(price, exposure), expected)


def test_names_and_levels_stay_text(price):
    levels = {"City": "=1+1", "Town": "<script>alert(1)</script>", "Country": r"$\frac{$ {{7*7}}"}
    names = {"region": "@a + `b` ~ <i>", "body": "Base rate", "age": "exit()"}
    cars = CARS.assign(region=CARS.region.map(levels), note="-2+3").rename(columns=names)
    assert price(cars, factors=list(names.values()), page=True) == 0
    page = (price.out / "report.html").read_text("utf-8")
    assert "&lt;script&gt;" in page and "{{7*7}}" in page and not re.search("<script|<i>", page)
    cells = [c for row in openpyxl.load_workbook(price.out / "tariff.xlsx").active for c in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert "'=1+1" in set(price.read("tariff").level)
    assert set(price.read("premiums").note) == {"'-2+3"}
    np.testing.assert_allclose(by_hand(price), price.read("premiums").pure_premium)


def changed(**cells):
    cars = CARS.astype(object)
    cars.loc[10, list(cells)] = list(cells.values())
    return cars


@pytest.mark.parametrize(
    ("data", "factors", "message"),
    [
        (Path("absent.csv"), FACTORS, "No such file"),
        (CARS, ["regoin"], "Nearest: 'region'"),
        (CARS, ["age", "AGE"], "named twice"),
        (CARS, ["policy"], "5,000 different values, so it is probably an ID"),
        (CARS.assign(policy=CARS.index * 7), ["policy"], "probably an ID"),
        (CARS.assign(zone=CARS.region), ["zone", "region"], "Aliased"),
        (CARS.assign(claims=0, cost=0), FACTORS, "nothing to price"),
        (changed(exposure=0, claims=1), FACTORS, "no exposure in 1 row (row 12). Mend"),
        (changed(claims=0, cost=5), FACTORS, "a cost but no claim in 1 row (row 12)"),
        (changed(claims=1, cost=-5), FACTORS, "'cost' is negative"),
        (changed(claims=0.5), FACTORS, "not a whole number"),
        (changed(claims=None), FACTORS, "'claims' is missing"),
        (changed(cost="#DIV/0!"), FACTORS, "'cost' is not a number"),
        (changed(exposure="1e999"), FACTORS, "'exposure' is not a number"),
        (changed(age="about 30"), FACTORS, "'age' is not a number in 1 row (row 12)"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(price, capsys, data, factors, message):
    assert price(data, factors=factors) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and not price.out.exists()


def test_an_earlier_result_survives_a_failure_midway(price, monkeypatch):
    price(CARS)
    before, replace = {p.name: p.read_bytes() for p in price.out.iterdir()}, Path.replace
    assert set(before) == set(OUTPUTS)

    def locked(path, target):
        if path == price.out / "tariff.xlsx":
            raise PermissionError("tariff.xlsx is open in another program")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", locked)
    assert price(CARS, factors=["age"]) == 1
    assert price(price.out / "premiums.csv") == 1
    assert {p.name: p.read_bytes() for p in price.out.iterdir()} == before


def test_a_tiny_portfolio_gets_a_flat_price(price):
    cars = pd.DataFrame({"region": list("ABA"), "claims": [0, 1, 0], "cost": [0, 90, 0]})
    assert price(cars, factors=["region"], amounts=AMOUNTS[:4], page=True) == 0
    assert price.read("premiums").pure_premium.tolist() == pytest.approx([30] * 3)


def test_codes_can_be_kept_from_banding(price):
    assert price(CARS, "--levels", "age", factors=["age"]) == 0
    assert set(price.read("tariff", dtype=str).level[1:]) == set(CARS.age.astype(str))


def test_the_australian_portfolio(price, shared):
    amounts = ["--claims", "ClaimNb", "--cost", "ClaimAmount", "--exposure", "Exposure"]
    factors = ["VehValue", "VehAge", "VehBody", "Gender", "DrivAge"]
    assert price(shared / "data" / "australian_motor.csv", factors=factors, amounts=amounts) == 0
    rows = price.read("premiums")
    np.testing.assert_allclose(rows.pure_premium, by_hand(price, "Exposure"))
    assert rows.pure_premium.sum() == pytest.approx(rows.ClaimAmount.sum())
