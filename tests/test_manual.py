"""The examples in the manual of ``motorbook price`` run as they are printed."""

import re
import shlex

import pandas as pd
import pytest

from helpers.cli import main
from helpers.paths import DATA, ROOT

PAGES = ["pricing.md", "tariff.md", "quoting.md"]


@pytest.mark.filterwarnings("ignore::helpers.DataWarning")
def test_the_examples_run_in_order(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").symlink_to(DATA)
    manual = "".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in PAGES)
    names = {}
    for language, code in re.findall(r"```(python|sh)\n(.*?)```", manual, re.DOTALL):
        if language == "python":
            exec(code, names)
        elif code.startswith("motorbook"):
            assert main(shlex.split(code.replace("\\\n", ""))[1:]) == 0, code

    cars = names["cars"]
    for file in ["tariff/premiums.csv", "joined/premiums.csv", "quotes.csv"]:
        assert pd.read_csv(file).pure_premium.sum() == pytest.approx(cars.cost.sum())
    for proposed in [pd.read_csv("review/premiums.csv").proposed_premium, names["review"].proposed]:
        assert proposed.sum() == pytest.approx(1.03 * cars.earned.sum())
    assert "By year" in (tmp_path / "panel" / "report.html").read_text(encoding="utf-8")
