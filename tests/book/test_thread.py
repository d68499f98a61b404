"""A chapter that refits an earlier chapter's result must get the same one.

No notebook is run whole, and no data file is needed. Most tests compare what the notebooks store,
which nbval and the build keep true. The others run a few of their statements.
"""

import ast
from functools import cache

import nbformat
import pandas as pd
import pytest

from helpers.datasets import belgium, stand_ins
from helpers.paths import CHAPTERS

YOUNG = "Young driver"
EXPENSES = ["HANDLING", "FIXED", "VARIABLE", "PROFIT"]


@cache
def cells(chapter):
    (path,) = CHAPTERS.glob(f"{chapter:02}-*.ipynb")
    return nbformat.read(path, 4).cells


def stored_table(chapter, caption):
    """Return the numbers of the table whose caption starts so, indexed by its first column."""
    outputs = [output for cell in cells(chapter) for output in cell.get("outputs", [])]
    texts = [output.get("data", {}).get("text/markdown", "") for output in outputs]
    found = [text for text in texts if text.startswith(f"**{caption}")]
    assert len(found) == 1, f"Chapter {chapter} has {len(found)} tables captioned {caption!r}."
    lines = [line for line in found[0].splitlines() if line.startswith("|")]
    header, _, *rows = ([text.strip() for text in line.split("|")[1:-1]] for line in lines)
    table = pd.DataFrame(rows, columns=header).set_index(header[0])
    return table.map(lambda text: pd.to_numeric(text.replace(",", ""), errors="coerce"))


def stored_value(chapter, expression):
    """Return the number that the prose shows for an expression, in whatever format."""
    values = [v for cell in cells(chapter) for v in cell.metadata.get("user_expressions", [])]
    found = [value for value in values if value["expression"].startswith(f'f"{{{expression}:')]
    assert found, f"Chapter {chapter}'s prose does not show {expression}."
    return float(ast.literal_eval(found[0]["result"]["data"]["text/plain"]).replace(",", ""))


def run(chapter, names, **given):
    """Run only the first statement that defines each name, and return the names' values."""
    sources = [cell.source for cell in cells(chapter) if cell.cell_type == "code"]
    for statement in ast.parse("\n".join(sources)).body:
        if defined_by(statement) & (set(names) - set(given)):
            exec(ast.unparse(statement), given)
    return {name: given[name] for name in names}


def defined_by(statement):
    if isinstance(statement, ast.FunctionDef):
        return {statement.name}
    nodes = [node for target in getattr(statement, "targets", []) for node in ast.walk(target)]
    return {node.id for node in nodes if isinstance(node, ast.Name)}


def in_chapter_14(stage):
    return stored_table(14, "Euros for a year's liability cover").loc[stage].to_dict()


def in_chapter_15(chapter):
    """Return the three drivers' prices that chapter 15 gives for an earlier chapter."""
    road = stored_table(15, "The price at each stage")
    (stage,) = [label for label in road.index if label.startswith(f"{chapter}:")]
    return road.loc[stage].to_dict()


def test_chapter_15_recalls_the_price_of_chapter_2():
    price = stored_table(2, "From the base levels to a price")["Pure premium"].iloc[-1]
    assert in_chapter_15(2)[YOUNG] == pytest.approx(price, abs=0.5)


def test_chapters_10_and_15_store_the_same_old_tariff():
    old_tariff = stored_table(10, "The old tariff").squeeze()
    bands = belgium.banded(belgium.profiles()).power
    assert in_chapter_15(10) == {driver: old_tariff[band] for driver, band in bands.items()}


def test_chapters_10_and_15_fit_every_band_of_the_old_tariff_alike():
    cars, names = stand_ins.belgium(), ["by_power", "old_tariff"]
    source = run(10, names, cars=belgium.banded(cars))
    refit = run(15, ["bands", *names], cars=cars, belgium=belgium)
    pd.testing.assert_series_equal(refit["old_tariff"], source["old_tariff"])


def test_chapter_15_recalls_the_price_of_chapter_11():
    price = stored_table(11, "One policy's price for a year")["Price so far"].iloc[-1]
    assert in_chapter_15(11)[YOUNG] == pytest.approx(price, abs=0.5)


def test_chapter_14_refits_the_table_of_chapter_12():
    source = stored_table(12, "The young driver").squeeze()["The table with districts"]
    assert in_chapter_14("Chapter 12's table")[YOUNG] == source


def test_chapters_13_to_15_refit_the_same_table():
    assert stored_value(13, "young") == in_chapter_14("Chapter 12's table")[YOUNG]
    assert in_chapter_15(12) == in_chapter_14("Chapter 12's table")


def test_chapters_14_and_15_refit_the_loading_of_chapter_13():
    loaded = in_chapter_14("With large losses (borrowed)")
    assert stored_value(14, "loading") == stored_value(13, "loading")
    assert loaded[YOUNG] == stored_value(13, "young * loading")
    assert in_chapter_15(13) == loaded


def test_chapter_15_aims_at_the_selling_prices_of_chapter_14():
    assert in_chapter_15(14) == in_chapter_14("Selling price (invented expenses)")
    assert run(15, ["DEVELOPMENT"])["DEVELOPMENT"] == stored_value(14, "DEVELOPMENT")


def test_chapters_14_and_15_have_the_same_expenses():
    source, refit = (run(chapter, [*EXPENSES, "gross"]) for chapter in (14, 15))
    assert [refit[name] for name in EXPENSES] == [source[name] for name in EXPENSES]
    assert [refit["gross"](cost) for cost in (0, 500)] == [source["gross"](c) for c in (0, 500)]
