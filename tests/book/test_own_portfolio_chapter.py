"""Chapter 11 is a template, so it must run with another file in its parameter cell."""

import nbformat
import pandas as pd
from nbclient import NotebookClient

from helpers.paths import CHAPTERS
from scripts.make_sample import SAMPLE, simulate

CHAPTER = CHAPTERS / "11-your-portfolio.ipynb"


def outputs_with(*settings):
    notebook = nbformat.read(CHAPTER, 4)
    (cell,) = (c for c in notebook.cells if "parameters" in c.metadata.get("tags", []))
    cell.source = "\n".join([cell.source, *settings])
    NotebookClient(notebook).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    text = str([out.get("text") or out.data["text/plain"] for out in outputs])
    assert "French" not in text and "Belgian" not in text
    return text


def test_only_the_parameter_cell_has_to_change():
    outputs = outputs_with(
        f"FILE, EXPOSURE = {str(SAMPLE)!r}, 'Exposure'", "FACTORS = ['body', 'AGE', 'value']"
    )
    assert "All premiums: 1,343,223. Observed cost: 1,343,223." in outputs
    assert "The same: True" in outputs
    assert "Customer: not named. Year: not named." in outputs


def test_a_small_file_with_gaps_no_exposure_and_the_other_settings(tmp_path):
    cars = simulate(1500).drop(columns="exposure")
    cars["year"] = 2020 + (cars.index >= 1200)  # One finished year is too few for a trend.
    cars.assign(age=cars.age.mask(cars.index % 10 == 0)).to_csv(tmp_path / "cars.csv", index=False)
    outputs = outputs_with(
        f"FILE, EXPOSURE, YEAR = {str(tmp_path / 'cars.csv')!r}, None, 'year'",
        "FACTORS, EDGES = ['age', 'body'], {'age': [17, 30, 60]}",
        "CAP, FAMILY, FINAL = np.inf, 'negbin', 'Own edges'",
    )
    assert f"All premiums: {cars.cost.sum():,.0f}." in outputs
    assert "30 to under 60" in outputs
    assert "Looks finished" in outputs and "Trend a year" not in outputs


def test_the_section_on_years_uses_the_readers_own_rows(tmp_path):
    sizes = {2020: 1500, 2021: 1500, 2022: 1500, 2023: 300}
    cars = pd.concat(simulate(size, seed=year).assign(Period=year) for year, size in sizes.items())
    cars.to_csv(tmp_path / "cars.csv", index=False)
    outputs = outputs_with(
        f"FILE, FACTORS = {str(tmp_path / 'cars.csv')!r}, ['region', 'age']",
        "CUSTOMER, YEAR = 'policy', 'period'",
    )
    assert "random districts" in outputs and "Looks finished" in outputs
    assert "Trend a year" in outputs and "in 2022." in outputs
    assert f"All premiums: {cars.cost.sum():,.0f}." in outputs
    assert "The same: True" in outputs


def test_no_number_in_the_prose_follows_the_readers_file():
    assert "{eval}" not in CHAPTER.read_text(encoding="utf-8")
