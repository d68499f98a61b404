"""Each option of ``motorbook price`` reaches the files that it writes."""

import codecs
import stat
from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from helpers.cli import main
from helpers.cli.price import price as run_price
from scripts.make_sample import simulate

CARS = simulate(3000)
CARS = CARS.assign(days=(CARS.exposure * 365).round(), premium=300 * CARS.exposure)
CARS = CARS.assign(exposure=CARS.days / 365.25)
TIDY = "--claims claims --cost cost --exposure exposure"


@pytest.fixture
def price(tmp_path, monkeypatch):
    """Run the command in an empty folder, with the page left undrawn unless it is asked for."""
    monkeypatch.chdir(tmp_path)

    def price(options, cars=CARS, page=False, **saved):
        cars.to_csv("cars.csv", index=False, **saved)
        with monkeypatch.context() as patch:
            if not page:
                patch.setattr("helpers.tariff.report.page.render", lambda *_, **__: "")
            return main(f"price cars.csv --factors age region --out out {options}".split())

    return price


def written(name):
    return pd.read_csv(f"out/{name}.csv")


def test_two_files_with_dates_and_recoveries_give_the_tidy_tables_relativities(price):
    assert price(TIDY) == 0
    tidy = written("tariff")
    claims = CARS.loc[CARS.index.repeat(CARS.claims)].eval("paid = cost / claims")
    claims[["policy", "paid"]].sample(frac=1, random_state=0).to_csv("claims.csv", index=False)
    start = pd.Timestamp("2023-01-01") + pd.to_timedelta(CARS.index % 300, "D")
    end = start + pd.to_timedelta(CARS.days.to_numpy(), "D")
    cars = CARS[["policy", "age", "region"]]
    cars = cars.assign(start=start.strftime("%d/%m/%Y"), end=end.strftime("%d/%m/%Y"))
    options = "--claims-file claims.csv --key policy --cost paid --start start --end end"
    assert price(options, cars, page=True) == 0
    pd.testing.assert_frame_equal(written("tariff"), tidy)
    added = written("premiums").iloc[:, 5:]
    assert list(added) == ["exposure_years", "claim_count", "claim_cost", "pure_premium"]
    np.testing.assert_allclose(added.iloc[:, :3], CARS[["exposure", "claims", "cost"]])
    assert "Claims in claims.csv" in Path("out/report.html").read_text("utf-8")

    recovered = CARS.assign(cost=CARS.cost.mask((CARS.claims == 0) & (CARS.index < 50), -400))
    assert price(f"{TIDY} --net-recoveries", recovered) == 0
    np.testing.assert_allclose(written("tariff").relativity[1:], tidy.relativity[1:])
    assert written("premiums").pure_premium.sum() == pytest.approx(recovered.cost.sum())

    assert price("--claims claims --cost cost --exposure days --exposure-unit days") == 0
    pd.testing.assert_frame_equal(written("tariff"), tidy)

    assert price("--claims claims --exposure exposure", page=True) == 0
    np.testing.assert_allclose(written("tariff").relativity, tidy.frequency)
    assert "pure_premium" not in written("premiums")
    assert written("premiums").expected_claims.sum() == pytest.approx(CARS.claims.sum())


@pytest.mark.parametrize("smooth", ["", "--smooth"])
def test_edges_and_fixed_relativities_are_held(price, smooth):
    Path("fixed.csv").write_text("Factor;Level;Relativity\nREGION;City;1,5\nregion;Town;1\n")
    assert price(f"{TIDY} --edges AGE=30,45.5 --fixed fixed.csv {smooth}") == 0
    tariff = written("tariff").set_index("level")
    assert tariff.below.dropna().tolist() == [30, 45.5]
    assert tariff.relativity[["City", "Town"]].tolist() == pytest.approx([1.5, 1])
    assert written("premiums").pure_premium.sum() == pytest.approx(CARS.cost.sum())


def test_a_proposed_premium_meets_the_target_and_the_limit(price):
    cars = CARS.assign(premium=CARS.premium.mask(CARS.index == 7))
    options = f"{TIDY} --premium premium --rate-change 5% --max-change 0.1 --drop-bad-rows"
    assert price(options, cars) == 0
    rows = written("premiums")
    assert rows.proposed_premium.isna().tolist() == (cars.index == 7).tolist()
    assert rows.proposed_premium.sum() == pytest.approx(1.05 * cars.premium.sum())
    assert (rows.proposed_premium / rows.premium - 1).abs().max() == pytest.approx(0.1)


def test_a_change_may_be_a_negative_percentage_and_a_vast_one_is_questioned(price, capsys):
    assert price(f"{TIDY} --premium premium --rate-change -2% --max-change 15") == 0
    assert written("premiums").proposed_premium.sum() == pytest.approx(0.98 * CARS.premium.sum())
    assert "--max-change was taken as 1500%" in capsys.readouterr().err


def test_fixed_relativities_need_not_be_saved_as_the_portfolio_is(price):
    Path("fixed.csv").write_text("factor,level,relativity\nregion,Oraş,1.250\n", "utf-8")
    cars = CARS.assign(region=CARS.region.cat.rename_categories({"City": "Oraş"}))
    saved = {"sep": ";", "decimal": ",", "encoding": "cp1250"}
    assert price(f"{TIDY} --fixed fixed.csv --decimal , --encoding cp1250", cars, **saved) == 0
    assert written("tariff").set_index("level").relativity["Oraş"] == pytest.approx(1.25)


def test_the_mark_for_excel_is_written_only_on_request(price):
    assert price(TIDY) == 0
    plain = {path: path.read_bytes() for path in Path("out").glob("*.csv")}
    assert price(f"{TIDY} --bom") == 0 and len(plain) == 2
    for path, content in plain.items():
        assert path.read_bytes() == codecs.BOM_UTF8 + content


def test_outputs_are_staged_in_an_ordinary_folder(price, monkeypatch):
    modes, replace = set(), Path.replace

    def spy(path, target):
        modes.update(stat.S_IMODE(folder.stat().st_mode) for folder in path.parents[:2])
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", spy)
    assert price(TIDY) == 0
    assert modes == {stat.S_IMODE(Path("out").stat().st_mode)}
    assert len(list(Path("out").iterdir())) == 4


def test_the_first_releases_short_forms_and_namespace_still_work(price, monkeypatch):
    assert price("--claim claims --co cost --exp exposure --b 3 --m 25 --en utf-8 --s x") == 0
    expected = written("tariff")
    monkeypatch.setattr("helpers.tariff.report.page.render", lambda *_, **__: "")
    settings = dict.fromkeys(["cap", "decimal", "encoding", "sheet"])
    settings |= {"claims": "claims", "cost": "cost", "exposure": "exposure", "levels": []}
    settings |= {"factors": ["age", "region"], "family": "poisson", "bands": 3, "min_claims": 25}
    run_price(Namespace(file=Path("cars.csv"), out=Path("again"), drop_bad_rows=False, **settings))
    pd.testing.assert_frame_equal(pd.read_csv("again/tariff.csv"), expected)
    assert len(expected.query("factor == 'age'")) == 3


@pytest.mark.parametrize(
    ("options", "changes", "message"),
    [
        ("--cost cost", {}, "Give --claims"),
        ("--claims-file b.csv", {}, "--claims-file needs --key"),
        ("--claims-file cars.csv --key policy", {}, "give --sheet and --claims-sheet"),
        ("--claims-file out/tariff.csv --key policy", {}, "without losing a file"),
        (f"{TIDY} --fixed out/tariff.csv", {}, "without losing a file"),
        (f"{TIDY} --fixed cars.csv", {}, "cars.csv is not a tariff"),
        ("--claims claims --start a", {}, "--start needs --end"),
        (f"{TIDY} --start a --end b", {}, "not both"),
        (f"{TIDY} --month-first", {}, "need --start"),
        ("--claims claims --cap 9", {}, "--cap needs --cost"),
        (f"{TIDY} --rate-change 0", {}, "--rate-change needs --premium"),
        (f"{TIDY} --edges age", {}, "as age=21,25,30"),
        (f"{TIDY} --edges age=30 --edges Age=40", {}, "'age' twice"),
        (
            TIDY,
            {"cost": -1},
            "give --net-recoveries. Mend those rows, or leave them out with --drop",
        ),
        (TIDY, {"age": "2A"}, "such as '2A'. If the column holds codes, name it in --levels"),
        (f"{TIDY} --premium premium", {"premium": -1}, "'premium' is negative in 1 row (row 2)"),
        ("--claims claims --start a --end a", {"a": "1/2/2020"}, "--day-first or --month-first"),
    ],
)
def test_a_refusal_is_one_line_that_names_the_option(price, capsys, options, changes, message):
    cars = CARS.head(200).astype(object)
    for name, value in changes.items():
        cars.loc[0, name] = value
    assert price(options, cars) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and not Path("out").exists()
