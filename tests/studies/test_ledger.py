import functools
import itertools
from importlib import import_module

import pandas as pd
import pytest

from helpers.cli import main
from helpers.studies import STUDIES, headline, ledger


@functools.cache
def rows_of(study):
    return import_module(f"helpers.studies.{study}").ledger()


@pytest.mark.parametrize("study", STUDIES)
def test_the_recorded_ledger_is_current(study, request):
    if study == "malaysia":
        request.getfixturevalue("original_spain")
    rows = rows_of(study)
    recorded = ledger.recorded().query("study == @study").reset_index(drop=True)
    pd.testing.assert_frame_equal(rows, recorded, rtol=1e-5, atol=1e-12)
    assert not rows.duplicated(["table", "item"]).any()
    assert rows[rows.status == "differs"].note.str.len().gt(10).all()


def test_malaysia_is_refitted(original_spain):
    rows = rows_of("malaysia")
    three = rows[rows["item"].str.match("tariff|de-tariff frequency")]
    assert len(three) == 14
    assert (three.evidence + three.status == "refitmatch").all()
    assert three.tolerance.max() == pytest.approx(1e-6)
    corners = rows[rows.table == "Table 2"].computed.round(2)
    assert {30.06, 158.77, 180.39} <= set(corners)


def test_the_tolerance_is_the_printed_rounding():
    book = ledger.Ledger("study")
    book.add("1", "near", "1.20", "derived", 1.204, why="Unused.")
    book.add("1", "far", "1.20", "derived", 1.206, why="Cause.")
    book.add("1", "slack", "1.20", "derived", 1.206, 0.002)
    book.add("1", "given", "1.20")
    rows = book.frame()
    assert rows.status.tolist() == ["match", "differs", "match", "unchecked"]
    assert rows.note.tolist() == ["", "Cause.", "", ""]
    assert ledger.rounding("1.209e-301") == pytest.approx(0.5e-304, rel=1e-9, abs=0)


def test_an_exact_number_gets_no_rounding():
    book = ledger.Ledger("study")
    book.add("1", "rounded", "1", "derived", 1.4)
    book.add("1", "exact", "1", "derived", 1.4, exact=True, why="Cause.")
    assert book.frame().status.tolist() == ["match", "differs"]


def test_carried_rounding_reaches_the_worst_corner():
    def formula(a, b, c):
        return a * b**2 / c

    ends = [(-1.25, -1.15), (0.295, 0.305), (6.5, 7.5)]
    value = formula(-1.2, 0.3, 7)
    worst = max(abs(formula(*corner) - value) for corner in itertools.product(*ends))
    assert ledger.carry(formula, ["-1.2", "0.30", "7"]) == pytest.approx((value, worst))


def test_the_headline_counts_results_once_and_nothing_synthetic():
    book = ledger.Ledger("study")
    book.add("1", "refit", "1.0", "refit", 1, depth="result")
    book.add("1", "copy", "1", "refit", 1, depth="result", note=ledger.REPEAT)
    book.add("1", "z", "1.0", "derived", 1, depth="arithmetic")
    book.add("1", "df", "1", "derived", 1, depth="trivial")
    book.add("1", "target", "1.0", "calibrated", 1, depth="result")
    for item in "ab":
        book.add("2", item, "1.0", "derived", 2, depth="result", why="A slip.", cause="Slip")
    for item, ours, simple in [("a", 1, 1), ("b", 1, 2), ("c", 2, 2)]:
        details = {"depth": "result", "why": "Shape.", "kind": "Skewness", "baseline": simple}
        book.add("3", item, "1.0", "predicted", ours, **details)
    book.add("3", "p", "0.000", "predicted", 0, depth="trivial", kind="p-value", baseline=0)
    counts = headline(book.frame())
    assert counts.results.loc["study"].tolist() == [1, 2, 0]
    assert counts.rest.loc["study"].tolist() == [1, 2, 0, 3, 1, 0]
    assert counts.causes.Rows.to_dict() == {"Slip": 2}
    assert counts.predictions.T.to_dict("list") == {"Skewness": [3, 2, 1, 1]}


@pytest.mark.parametrize(
    ("study", "item", "depth"),
    [
        ("thesis", "gamma 7, loss, Theft, estimate", "result"),
        ("thesis", "negbin 5, district, North-east, p_value", "result"),
        ("thesis", "cost, loss, Theft, score", "result"),
        ("thesis", "gamma, district, FCT, p_value", "arithmetic"),
        ("thesis", "gamma 7, aic, value", "arithmetic"),
        ("thesis", "gamma 7, loss, Theft, p_value", "trivial"),
        ("nigeria", "poisson, deviance, df", "trivial"),
        ("romania", "brand: Audi, z", "arithmetic"),
        ("romania", "age: 18-30, standard error", "result"),
        ("romania", "p-value of the deviance", "trivial"),
    ],
)
def test_depth(study, item, depth):
    rows = rows_of(study)
    assert set(rows.depth[rows["item"] == item]) == {depth}


def test_a_repeated_number_counts_once_in_its_finest_copy():
    rows = ledger.distinct(pd.concat([rows_of("nigeria"), rows_of("thesis")]))
    place = rows.groupby("item").table.agg(list)
    assert place["poisson, age, Under 24 years, std_error"] == ["Table 4.11"]
    assert place["claims, age, Under 24 years, score"] == ["Table 4.20"]
    assert rows["item"].str.endswith("Theft, policies").sum() == 1


def test_a_number_that_was_used_up_is_no_check():
    assert rows_of("romania").set_index("item").evidence["Poisson dispersion"] == "input"
    profile = rows_of("thesis").set_index("item").loc["worked profile, times_average"]
    assert profile.status == "unchecked"


def test_the_engine_size_that_was_fitted_checks_only_the_other_table(original_spain):
    rows = rows_of("malaysia")
    cells = rows[rows["item"].str.contains("at 3000 cc")]
    assert cells.status.tolist() == ["unchecked", "match"]


def test_a_difference_needs_a_note():
    with pytest.raises(ValueError, match="needs a note"):
        ledger.Ledger("study").add("1", "far", "1.20", "derived", 2.0)


def test_the_command_says_when_it_has_only_the_stand_in(no_data, tmp_path, capsys):
    assert main(["ledger", "--csv", str(tmp_path / "ledger.csv")]) == 0
    rows = pd.read_csv(tmp_path / "ledger.csv")
    assert list(rows) == ledger.COLUMNS
    assert set(rows.study) == set(STUDIES)
    assert set(rows[rows.study == "malaysia"].status) == {"unchecked"}
    assert headline(rows).results.loc["Malaysian paper"].Reproduced == 0
    printed = capsys.readouterr()
    assert printed.out.startswith(f"Results reproduced: {headline(rows).results.Reproduced.sum()}")
    assert "synthetic stand-in" in printed.err
