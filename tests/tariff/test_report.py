"""The report, judged by its text and its charts."""

import base64
import html
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import d2_tweedie_score

from helpers.portfolio.rows import Columns
from helpers.tariff.fitting import Tariff, fit_tariff, rating_factors
from helpers.tariff.report import findings as report_findings
from helpers.tariff.report import render
from helpers.tariff.report import trial as report_trial
from helpers.tariff.report.history import study
from helpers.tariff.review import review_premiums
from scripts.make_sample import simulate

pytestmark = pytest.mark.filterwarnings("ignore::helpers.DataWarning")
CARS = simulate()


def fitted(rows, factors, cost="cost", cap=None, **options):
    columns = Columns("claims", cost, "exposure", factors)
    levels = rating_factors(rows, columns, **options)
    return fit_tariff(rows, columns, levels, cap, **options), rows, levels


def words(page):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page.split("<body>")[1])).split())


def charts(page):
    sources = re.findall('src="data:image/svg\\+xml;base64,(.*?)"', page)
    return [list(ElementTree.fromstring(base64.b64decode(svg)).itertext()) for svg in sources]


def portfolio(seed, size=8000, effect=3.0, tail=0.5):
    """Zone B claims ``effect`` times as often as A. Colour means nothing."""
    random = np.random.default_rng(seed)
    rows = pd.DataFrame({"zone": random.choice(list("AB"), size), "exposure": 1.0})
    rows["colour"] = random.choice(list("cdefghijkl"), size)
    rows["risk"] = 0.15 * np.where(rows.zone == "B", effect, 1)
    rows["claims"] = random.poisson(rows.risk)
    return rows.assign(cost=rows.claims * random.lognormal(6, tail, size))


def headlines(tariff, rows, _, premium=None):
    review = None if premium is None else review_premiums(tariff, rows, premium)
    found = report_findings.find(tariff, report_trial.run(tariff, rows), None, review, 0)
    return " ".join(f"{finding.headline} {finding.detail}" for finding in found)


def test_the_page_has_the_tariffs_numbers_the_review_and_the_reconciliation():
    rows = CARS.set_axis(CARS.index // 2)  # Labels need not be unique.
    tariff, _, levels = fitted(rows, ["age", "region"], smooth=True)
    premium = 500 * rows.exposure
    steps = pd.DataFrame({"Rows": [5003, -3, 5000], "Cost": [1.5, None, 1.5]}, ["In", "Out", "End"])
    review = review_premiums(tariff, rows, premium, 0.03, 0.1)
    page = render(tariff, rows, levels, review=review, reconciliation=steps)
    text, city = words(page), tariff.table.loc["region", "City"]
    assert page.startswith("<!doctype html>") and not re.search(r"\b(nan|inf|None)\b", text)
    assert text.index("Look at these first") < text.index("Data checks")
    assert "In 5,003 1.50 Out −3 End 5,000 1.50" in text and "fitted again 20 times" in text
    assert f"City {city.relativity:.3f} {city.lower:.2f} to {city.upper:.2f}" in text
    assert f"Loss ratio {rows.cost.sum() / premium.sum():.0%}" in text
    assert f"Proposed premium {1.03 * premium.sum():,.0f}" in text
    assert len(charts(page)) == 2 * 3 + 4


def test_a_fixed_tariff_of_frequency_says_nothing_of_cost():
    fixed = pd.DataFrame({"factor": ["region"], "level": ["City"], "relativity": [1.25]})
    tariff, rows, levels = fitted(CARS, ["region"], cost=None, fixed=fixed)
    review = review_premiums(tariff, rows, 500 * rows.exposure)
    text = words(render(tariff, rows, levels, review=review))
    assert "City 1.250 fixed" in text and "expected claims" in text
    assert not re.search(r"(?i)severity|loss ratio|pure premium|\bnan\b", text)


def test_the_released_call_still_works_and_gives_the_same_page_each_time():
    tariff, rows, levels = fitted(CARS, ["region"], cap=3000)
    released = Tariff(tariff.columns, tariff.table, tariff.frequency, tariff.loading)
    facts = {"source": "cars.csv", "notes": ["Mind this."], "cap": 3000, "family": "poisson"}
    page = render(released, rows, levels, **facts)
    assert page == render(tariff=tariff, rows=rows, factors=levels, **facts)
    assert "capped at 3,000.00" in page and "Mind this." in page and released.cap is None


def test_users_text_stays_text():
    names = {"City": "<script>alert(1)</script>", "Town": r"$\frac{$ {{7*7}}", "Country": "a\x02b"}
    factor = "<i>$x^$</i>"
    tariff, rows, levels = fitted(CARS.assign(**{factor: CARS.region.map(names)}), [factor])
    review = review_premiums(tariff, rows, 500 * rows.exposure)
    steps = pd.DataFrame({"<i>": [1]}, ["<script>"])
    page = render(
        tariff, rows, levels, source="<i>", notes=["<i>"], review=review, reconciliation=steps
    )
    assert "&lt;script&gt;" in page and "{{7*7}}" in page
    assert not re.search(r"<script|<i>|href=|url\(|https?:", page)
    assert names["Town"] in charts(page)[0] and factor in charts(page)[-1]


def test_a_tiny_portfolio_is_reported_as_untested():
    rows = pd.DataFrame({"zone": list("ABA"), "claims": [0, 1, 0], "cost": [0, 90, 0]})
    tariff, rows, levels = fitted(rows.assign(exposure=1.0), ["zone"])
    review = review_premiums(tariff, rows, pd.Series([50.0, 0, 50]))
    text = words(render(tariff, rows, levels, review=review))
    assert "untested" in text and "could not be tried" in text and "which favours it" in text


def test_of_many_levels_the_largest_are_drawn_and_all_are_listed():
    rows = CARS.assign(zone=[f"Z{k % 40 if k % 3 else 7}" for k in CARS.index])
    page = render(*fitted(rows, ["zone"]))
    drawn = [label for label in charts(page)[0] if label.startswith("Z")]
    assert len(drawn) == 25 and "Z7" in drawn and "The 25 levels with most exposure" in page
    assert set(re.findall(r"\bZ\d+", words(page))) == set(rows.zone)


def test_a_large_portfolio_is_tried_on_a_sample_whose_rows_keep_their_places(monkeypatch):
    monkeypatch.setattr(report_trial, "MOST_ROWS", 2000)
    tariff, rows, _ = fitted(CARS.set_axis(CARS.index[::-1]), ["region"])
    tried = report_trial.run(tariff, rows).rows
    assert len(tried) == 2000 and tried.cost.tolist() == rows.cost.iloc[tried.index].tolist()


def test_the_verdict_tells_a_real_factor_from_noise():
    rows = portfolio(0)
    assert "beats a flat price" in headlines(*fitted(rows, ["zone"]))
    assert "no better than a flat price" in headlines(*fitted(rows, ["colour"]))


def test_a_wrongly_fixed_level_is_named():
    fixed = pd.DataFrame({"factor": "zone", "level": ["A", "B"], "relativity": [1, 1.2]})
    found = headlines(*fitted(portfolio(0), ["zone"], fixed=fixed))
    ratio = int(re.search(r"(\d+)% for zone “B”", found)[1])
    assert ratio == pytest.approx(100 * (3 / 4) / (1.2 / 2.2), abs=5)


def test_a_band_that_hides_the_youngest_drivers_is_named():
    random = np.random.default_rng(0)
    rows = pd.DataFrame({"age": random.integers(18, 80, 20_000), "exposure": 1.0})
    rows["claims"] = random.poisson(np.where(rows.age < 20, 0.6, 0.2))
    found = headlines(*fitted(rows, ["age"], cost=None))
    ratio = int(re.search(r"hide differences.*? (\d+)% for age “Under 19”", found)[1])
    band = rows[rows.age < fitted(rows, ["age"], cost=None)[2]["age"].below.iloc[0]]
    assert ratio == pytest.approx(
        100 * band.claims[band.age == 18].mean() / band.claims.mean(), abs=2
    )
    rows["claims"] = random.poisson(0.2, len(rows))
    assert "hide differences" not in headlines(*fitted(rows, ["age"], cost=None))


def test_the_better_of_the_tariff_and_the_premiums_in_force_is_named():
    rows = portfolio(0)
    found = headlines(*fitted(rows, ["zone"]), premium=300 * rows.exposure)
    assert "tariff predicts better" in found and "some levels pay for others" in found
    ratios = rows.groupby("zone").cost.mean() / 300
    assert f"but {ratios.A:.0%} for zone “A”, {ratios.B:.0%} for zone “B”" in found
    found = headlines(*fitted(rows, ["colour"]), premium=900 * rows.risk)
    removed = d2_tweedie_score(rows.cost, rows.risk * rows.cost.sum() / rows.risk.sum(), power=1)
    assert "in force predict better" in found and f"those premiums {removed:.1%}" in found


def test_large_claims_seldom_raise_a_false_alarm(monkeypatch):
    monkeypatch.setattr(report_trial, "_splits", lambda *_: 4)
    alarms = 0
    for seed in range(20):
        rows = portfolio(seed, size=3000, effect=1, tail=1.6)
        fixed = pd.DataFrame({"factor": "colour", "level": rows.colour.unique(), "relativity": 1})
        found = headlines(*fitted(rows, ["colour"], fixed=fixed), premium=300 * rows.exposure)
        alarms += "do not cost" in found or "pay for others" in found
    assert alarms <= 2


def test_smoothing_keeps_the_warnings_on_zigzags_and_wide_bands():
    random = np.random.default_rng(0)
    rows = pd.DataFrame({"age": random.integers(18, 48, 20_000), "exposure": 1.0})
    rows["claims"] = random.poisson(np.where(rows.age % 10 < 5, 0.6, 0.2))
    tariff, *rest = fitted(rows, ["age"], cost=None, smooth=True)
    assert "zigzag" in (found := headlines(tariff, *rest)) and "hide differences" not in found
    levels = rating_factors(rows, tariff.columns, edges={"age": [30, 40]}, smooth=True)
    wide = fit_tariff(rows, tariff.columns, levels, smooth=True)
    assert "hide differences" in headlines(wide, *rest)


def test_the_page_tells_of_years_customers_and_part_years():
    rows = portfolio(0).assign(
        id=lambda rows: rows.index // 4, year=lambda rows: 2020 + rows.index % 4
    )
    rows["cost"] *= 1.2 ** (rows.year - 2020)
    rows.loc[(rows.year == 2023) & (rows.id % 2 == 0), ["claims", "cost"]] = 0
    rows.loc[rows.id % 5 == 0, "exposure"] = 0.3
    assert "takes each row for a different customer" in render(*fitted(rows, ["zone"]))
    columns = Columns("claims", "cost", "exposure", ["zone"], "id", "year")
    levels = rating_factors(rows, columns)
    tariff = fit_tariff(rows, columns, levels)
    review = review_premiums(tariff, rows, 300 * rows.exposure)
    text, year = words(render(tariff, rows, levels, review=review)), rows[rows.year == 2021]
    assert "different customer" not in text and not re.search(r"\b(nan|inf|None)\b", text)
    assert "just by remembering them" in text
    assert "2023, looks unfinished" in text and "beats a flat price in 2022" in text
    frequency, severity = (
        year.claims.sum() / year.exposure.sum(),
        year.cost.sum() / year.claims.sum(),
    )
    assert f"{frequency:.4f} {severity:,.0f}" in text
    assert float(re.search(r"Severity \+([\d.]+)%", text)[1]) == pytest.approx(20, abs=4)
    assert "not in proportion to exposure" in text


@pytest.mark.parametrize(("inflation", "is_told"), [(1.0, False), (1.2, True)])
def test_a_trend_is_among_the_findings(inflation, is_told):
    rows = pd.concat([CARS.assign(year=2020 + k, cost=CARS.cost * inflation**k) for k in range(3)])
    columns = Columns("claims", "cost", "exposure", ["region"], year="year")
    tariff = fit_tariff(rows, columns, rating_factors(rows, columns))
    found = report_findings.find(tariff, None, None, None, 0, study(tariff, rows))
    assert any("Claims are rising" in finding.headline for finding in found) == is_told
