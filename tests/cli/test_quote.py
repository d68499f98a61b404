"""``motorbook quote``, on tariffs as they were written and as a spreadsheet saves them.

release_1_0 holds what release 1.0 wrote for ``CARS``, the synthetic sample with three changes.
release_1_1 is the same with ``--smooth``.
Each premiums.csv is cut to 60 rows. Never write those files again: they pin the format.
"""

import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from helpers.cli import main
from scripts.make_sample import simulate

RELEASE = Path(__file__).with_name("release_1_0")
TEXT = {"dtype": str, "keep_default_na": False}
TARIFF = pd.read_csv(RELEASE / "tariff.csv", **TEXT)
PREMIUMS = pd.read_csv(RELEASE / "premiums.csv").pure_premium
CARS = simulate().assign(
    age=lambda cars: cars.age.mask(cars.index % 9 == 0),
    doors=lambda cars: cars.index % 3 + 2,
    cover=lambda cars: np.array(["=A", "1-2", "Málaga", "10-14"])[cars.index % 4],
)
NEW = CARS.head(60)


@pytest.fixture
def quote(tmp_path, capsys):
    """Run the command on files or frames. Return what it wrote, or None, and keep what it said."""

    def saved(data, name):
        if isinstance(data, pd.DataFrame):
            data.to_csv(tmp_path / name, index=False)
            return tmp_path / name
        return data

    def quote(tariff, rows=NEW, *options, exposure=("--exposure", "exposure")):
        files = [str(saved(tariff, "tariff.csv")), str(saved(rows, "new.csv"))]
        quote.out.unlink(missing_ok=True)
        status = main(["quote", *files, "--out", str(quote.out), *exposure, *options])
        quote.said = capsys.readouterr().err
        assert quote.out.exists() == (status == 0)
        return pd.read_csv(quote.out) if status == 0 else None

    quote.out = tmp_path / "quotes.csv"
    return quote


def edited(level, /, **cells):
    tariff = TARIFF.copy()
    tariff.loc[tariff.level == level, list(cells)] = list(cells.values())
    return tariff


@pytest.mark.parametrize("name", ["tariff.csv", "tariff.xlsx"])
@pytest.mark.parametrize("release", ["release_1_0", "release_1_1"])
def test_a_releases_tariff_gives_that_releases_premiums(quote, name, release):
    folder = RELEASE.with_name(release)
    premiums = pd.read_csv(folder / "premiums.csv").pure_premium
    for rows in (NEW, folder / "premiums.csv"):
        np.testing.assert_allclose(quote(folder / name, rows).pure_premium, premiums, rtol=1e-13)


@pytest.mark.parametrize(
    "options",
    [["--cost", "cost", "--smooth"], ["--edges", "age=21,25.5,60"], ["--cost", "cost"]],
)
def test_quoting_the_priced_file_gives_its_premiums(quote, tmp_path, monkeypatch, options):
    monkeypatch.setattr("helpers.tariff.report.page.render", lambda *_, **__: "")
    cars = CARS.rename(columns={"region": "Base rate", "body": "=body"}).assign(
        value=CARS.value.map("€ {:,}".format).str.replace(",", "."),
        engine=np.array(["1,4", "2", "NA"])[CARS.index % 7 % 3],
        zone=np.array(["01", "1", "NA", "1,10", "1,1"])[CARS.index % 5],
    )
    total = cars[["exposure", "claims", "cost"]].sum().to_frame().T.assign(policy="Total")
    cars = pd.concat([cars, total])
    cars.to_csv(file := tmp_path / "cars.csv", sep=";", decimal=",", index=False)
    factors = ["age", "value", "Base rate", "=body", "cover", "engine", "zone"]
    command = ["price", str(file), "--claims", "claims", "--exposure", "exposure", *options]
    assert main([*command, "--factors", *factors, "--out", str(out := tmp_path / "out")]) == 0
    expected = pd.read_csv(out / "premiums.csv")
    name = "pure_premium" if "--cost" in options else "expected_claims"
    for tariff, rows in [("tariff.csv", file), ("tariff.xlsx", out / "premiums.csv")]:
        np.testing.assert_allclose(quote(out / tariff, rows)[name], expected[name], rtol=1e-12)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_a_tariff_sorted_and_saved_with_decimal_commas(quote, tmp_path, encoding):
    tariff = pd.read_csv(RELEASE / "tariff.csv").sample(frac=1, random_state=0)
    tariff = tariff.iloc[:, ::-1].rename(columns=str.title).assign(Comment="checked")
    tariff["Level"] = tariff.Level.replace({"'=A": "=A", "1-2": "01. Feb", "10-14": "Oct-14"})
    tariff.to_csv(file := tmp_path / "t.csv", sep=";", decimal=",", index=False, encoding=encoding)
    np.testing.assert_allclose(quote(file).pure_premium, PREMIUMS)
    assert "priced '1-2' as '01. Feb', '10-14' as 'Oct-14'" in quote.said


def test_a_workbook_that_was_edited(quote, tmp_path):
    book = openpyxl.load_workbook(RELEASE / "tariff.xlsx")
    typed = {"2": 2, "3": 3.0, "1-2": datetime.date(2026, 1, 2), "City": " CITY"}
    for _, level, _, _, relativity, *_ in book["Tariff"].iter_rows(min_row=2):
        if level.value == "City":
            relativity.value *= 2
        if level.value in typed:
            level.value = typed[level.value]
    workings = book.create_sheet("Workings", 0)
    for row in range(100):
        workings.append(list(range(row, row + 20)))
    book.save(tmp_path / "t.xlsx")
    expected = PREMIUMS * np.where(NEW.region == "City", 2, 1)
    np.testing.assert_allclose(quote(tmp_path / "t.xlsx").pure_premium, expected)


def test_a_mark_that_could_mean_thousands_is_settled_or_refused(quote, tmp_path):
    file, rows = tmp_path / "t.csv", pd.DataFrame({"policy": ["A"], "engine": [1.125]})
    file.write_text("factor;level;relativity\nBase rate;;200\nengine;1,125;1,250\n")
    assert quote(file, rows, exposure=()) is None and "--decimal" in quote.said
    file.write_text(file.read_text() + "engine;2;0,900\n")
    assert quote(file, rows, exposure=()).pure_premium.tolist() == [250]


@pytest.mark.parametrize(
    ("tariff", "message"),
    [
        (TARIFF.drop(3), "'age' have a gap from 35 to 40 (rows 4 and 5)"),
        (edited("30 to under 35", below="37"), "an overlap from 35 to 37 (rows 4 and 5)"),
        (edited("30 to under 35", below=""), "an overlap from 35 to 40"),
        (edited("30 to under 35", below="30"), "'from' is not under its 'below', in 1 row (row 4)"),
        (pd.concat([TARIFF, TARIFF[2:3]]), "a repeat of the band from 30 to 35 (rows 4 and 35)"),
        (edited("City", level="Town"), "repeats the level 'Town' of 'region', in 2 rows"),
        (edited("City", factor="Region"), "both 'Region' and 'region'"),
        (edited("City", factor=""), "has no factor, in 1 row (row 20)"),
        (edited("City", level=""), "neither a level nor an edge"),
        (edited("City", relativity="#REF!"), "'#REF!' for a number in 'relativity'"),
        (edited("City", relativity=""), "needs a relativity above zero, in 1 row (row 20)"),
        (edited("City", relativity="-1"), "needs a relativity above zero"),
        (edited("City", relativity="1.408.288"), "mixes decimal marks"),
        (edited("(missing)", level="17"), "a number with no edges among the bands of 'age'"),
        (TARIFF[1:], "no row with the factor 'Base rate'"),
        (pd.concat([TARIFF, TARIFF[:1]]), "a base rate in 2 rows (rows 2, 35)"),
        (NEW, "is not a tariff: it has no column 'factor'"),
        (Path("absent.csv"), "No such file"),
    ],
)
def test_a_broken_tariff_gets_one_line(quote, tariff, message):
    assert quote(tariff) is None
    (line,) = quote.said.splitlines()
    assert message in line


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (NEW.drop(columns="doors"), "no column 'doors'"),
        (NEW.assign(age=["about 30", *NEW.age[1:]]), "'about 30' for a number in 1 row (row 2)"),
        (NEW.assign(region=["#REF!", *NEW.region[1:]]), "error, '#REF!', in 1 row (row 2)"),
        (NEW.assign(exposure=[-1, *NEW.exposure[1:]]), "'exposure' is negative in 1 row (row 2)"),
        (NEW.assign(exposure=[None, *NEW.exposure[1:]]), "'exposure' has a missing value"),
    ],
)
def test_a_bad_row_gets_one_line_even_if_unseen_levels_are_allowed(quote, rows, message):
    assert quote(TARIFF, rows, "--unseen", "base") is None
    (line,) = quote.said.splitlines()
    assert message in line


def test_unseen_levels_are_named_and_may_take_the_base(quote):
    rows = NEW.head(3).assign(region=["Sea", "Town", None], doors=[4, 7, 4])
    named = "'region' has 'Sea', '(missing)' in 2 rows (rows 2, 4); 'doors' has '7' in 1 row"
    assert quote(TARIFF, rows) is None and named in quote.said and "--unseen base" in quote.said
    premium = quote(TARIFF, rows, "--unseen", "base").pure_premium
    assert named in quote.said
    assert premium.equals(quote(TARIFF, rows.assign(region="Town", doors=4)).pure_premium)


def test_exposure_is_a_year_unless_it_is_given(quote):
    np.testing.assert_allclose(quote(TARIFF, exposure=()).pure_premium, PREMIUMS / NEW.exposure)
    months = NEW.assign(exposure=12 * NEW.exposure)
    np.testing.assert_allclose(
        quote(TARIFF, months, "--exposure-unit", "months").pure_premium, PREMIUMS
    )


def test_the_output_keeps_each_cell_and_no_input_is_overwritten(quote, tmp_path):
    rows = NEW.head(1).assign(pure_premium="1.50", note="=1+1").rename(columns=str.upper)
    quote(TARIFF, rows.rename(columns={"PURE_PREMIUM": "pure_premium"}), "--bom")
    assert quote.out.read_bytes().startswith(b"\xef\xbb\xbfPOLICY,")
    (row,) = pd.read_csv(quote.out, **TEXT).itertuples()
    assert (row.POLICY, row.pure_premium_input, row.NOTE) == ("0000001", "1.50", "'=1+1")
    files = [str(tmp_path / "tariff.csv"), str(tmp_path / "new.csv")]
    for out in [*files, str(tmp_path), str(tmp_path / "quotes.xlsx")]:
        assert main(["quote", *files, "--out", out]) == 1
    assert pd.read_csv(files[0], **TEXT).equals(TARIFF)


def test_a_cut_may_be_written_as_a_percentage(capsys):
    command = "price absent.csv --claims n --factors age --out out --premium earned"
    assert main([*command.split(), "--rate-change", "-12%", "--max-change", "10%"]) == 1
    assert "cannot change by -12%" in capsys.readouterr().err
