"""The teacher's notebook, run as a class would use it."""

import contextlib

import nbformat
import pandas as pd
import pytest

from helpers import DataError
from helpers.datasets import stand_ins
from helpers.paths import CHAPTERS


@pytest.fixture
def cars():
    rows = stand_ins.belgium().head(4000)
    rows.attrs["source"] = "synthetic policies"
    return rows


@pytest.fixture
def run(cars, tmp_path, monkeypatch):
    monkeypatch.setattr("helpers.load_belgium", cars.copy)
    monkeypatch.setattr("helpers.plots.use_theme", lambda: None)
    monkeypatch.setattr("helpers.plots.show", lambda data: None)

    def run_cells(seed=3):
        names = {}
        for cell in nbformat.read(CHAPTERS / "market-game.ipynb", 4).cells:
            if "parameters" in cell.metadata.get("tags", []):
                names.update(FOLDER=tmp_path, SEED=seed)
            elif cell.cell_type == "code":
                exec(cell.source, names)
        return names

    with contextlib.suppress(DataError):  # No quotes are in yet.
        run_cells()
    return run_cells


def test_the_handouts_give_nothing_away_and_are_never_replaced(run, tmp_path):
    past, blank = (pd.read_csv(tmp_path / name) for name in ["past.csv", "to_quote.csv"])
    assert "sex" not in past
    assert not {"sex", "exposure", "claims", "cost"} & set(blank)
    assert blank.quote.isna().all() and not blank.policy.isin(past.policy).any()
    with pytest.raises(DataError, match="differs from what this SEED"):
        run(seed=4)


def test_the_lowest_quote_wins_and_bad_files_are_named(run, tmp_path, capsys):
    blank, quotes = pd.read_csv(tmp_path / "to_quote.csv"), tmp_path / "quotes"
    flat = blank.assign(quote=250.5)
    flat.to_csv(quotes / "flat $1$.csv", index=False)
    flat[::-1].to_csv(quotes / "twin.csv", index=False, sep=";", decimal=",")
    flat.assign(quote=999)[["policy", "quote"]].to_excel(quotes / "dear.xlsx", index=False)
    bad = {
        "missing": flat[1:],
        "quoted twice": pd.concat([flat, flat[:1]]),
        "unknown": flat.assign(policy=flat.policy + 0.5),
        "without a quote above zero": flat.assign(quote=["free", -1, *flat.quote[2:]]),
        "Is it a year's premium": flat.assign(quote=[1e9, *flat.quote[1:] / 12]),
        "no column": flat.drop(columns="quote"),
    }
    for number, rows in enumerate(bad.values()):
        rows.to_csv(quotes / f"bad{number}.csv", index=False)

    names = run()
    refusals = [line for line in capsys.readouterr().out.splitlines() if "Refused" in line]
    for number, (fault, line) in enumerate(zip(bad, refusals, strict=True)):
        assert f"bad{number}.csv" in line and fault in line
    assert list(names["standings"]["Market share (%)"]) == pytest.approx([0, 50, 50])
    twin, dear = (pd.read_csv(tmp_path / f"result for {name}.csv") for name in ["twin", "dear"])
    assert twin.policy.equals(blank.policy)
    assert (twin.won == 0.5).all() and not dear.won.any()
    profit = twin.won @ (250.5 * twin.exposure - twin.capped) / 1000
    assert profit == pytest.approx(names["standings"]["Profit (€ thousand)"]["twin"])


def test_a_warning_names_the_students_file(run, tmp_path, capsys):
    flat = pd.read_csv(tmp_path / "to_quote.csv").assign(quote=250)[["policy", "quote"]]
    flat.to_csv(tmp_path / "quotes" / "plain.csv", index=False)
    summed = flat.to_csv(index=False) + f"Total,{flat.quote.sum()}\n"
    (tmp_path / "quotes" / "summed.csv").write_text(summed)

    assert list(run()["quotes"]) == ["plain", "summed"]
    (note,) = (line for line in capsys.readouterr().out.splitlines() if "Note on" in line)
    assert "summed.csv" in note and "total" in note.lower()


def test_a_crash_in_the_market_is_spread_over_the_whole_portfolio(run, cars, tmp_path):
    flat = pd.read_csv(tmp_path / "to_quote.csv").assign(quote=250)
    flat.to_csv(tmp_path / "quotes" / "cheap.csv", index=False)
    flat.assign(quote=999).to_csv(tmp_path / "quotes" / "dear.csv", index=False)
    cars["row"] = cars.index
    market = run()["market"]
    cars.loc[market.row[market.claims == 1].iloc[0], "cost"] = 5e6

    small = (cars.cost / cars.claims).clip(upper=10_000).fillna(0) * cars.claims
    ours = small[market.row].sum() / small.sum() * cars.cost.sum()
    profit = run()["standings"]["Profit (€ thousand)"]["cheap"]
    assert 1000 * profit == pytest.approx(250 * market.exposure.sum() - ours)
    assert ours < 5e6 / 2


def test_the_most_accurate_group_need_not_make_the_most(run, tmp_path):
    blank = pd.read_csv(tmp_path / "to_quote.csv")
    blank.assign(quote=999).to_csv(tmp_path / "quotes" / "flat.csv", index=False)
    sharp = blank.assign(quote=1000 + blank.bonus_malus)
    sharp.to_csv(tmp_path / "quotes" / "sharp.csv", index=False)

    standings = run()["standings"]
    assert standings.Gini["sharp"] > standings.Gini["flat"] == pytest.approx(0)
    assert standings["Most profitable (% of draws)"].to_dict() == {"flat": 100, "sharp": 0}


def test_groups_that_tie_share_first_place(run, tmp_path):
    blank = pd.read_csv(tmp_path / "to_quote.csv")
    for name, quote in {"one": 999, "twin": 999, "unsold": 2000}.items():
        blank.assign(quote=quote).to_csv(tmp_path / "quotes" / f"{name}.csv", index=False)

    firsts = run()["standings"]["Most profitable (% of draws)"]
    assert firsts.to_dict() == {"one": 50, "twin": 50, "unsold": 0}
