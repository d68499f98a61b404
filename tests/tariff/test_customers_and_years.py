"""Files of several years, against simulated truths and statsmodels."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

from helpers import DataError, DataWarning, load_french_panel
from helpers.portfolio.rows import Columns, priceable
from helpers.tariff import holdout, years
from helpers.tariff.fitting import fit_tariff, rating_factors

YEARLY = Columns("claims", "cost", "exposure", ["region"], year="year")


def fit(data, columns, smooth=False, **options):
    rows = priceable(data, columns)
    factors = rating_factors(rows, columns, smooth=smooth)
    return fit_tariff(rows, columns, factors, smooth=smooth, **options), rows


def panel(customers=4000, seed=0):
    """Customers stay for one to ten years with their own risk. District has no effect."""
    random = np.random.default_rng(seed)
    customer = np.repeat(np.arange(customers), random.integers(1, 11, customers))
    claims = random.poisson(random.gamma(1, 0.4, customers)[customer])
    district = random.choice([f"d{k}" for k in range(30)], customers)[customer]
    return pd.DataFrame({"id": customer, "district": district, "claims": claims})


def growing(size=20_000, seed=0, frequency=-0.03, severity=0.1, south=0.0):
    """The south grows from a tenth of the rows to nine tenths."""
    random = np.random.default_rng(seed)
    step = random.integers(5, size=size)
    is_south = random.random(size) < 0.1 + 0.2 * step
    claims = random.poisson(0.4 * (1 + frequency) ** step * (1 + south * is_south))
    cost = random.gamma(4 * claims, 250) * (1 + severity) ** step
    rows = {"year": 2020 + step, "region": np.where(is_south, "S", "N"), "exposure": 1.0}
    return pd.DataFrame(rows | {"claims": claims, "cost": cost})


@pytest.mark.parametrize("smooth", [False, True])
def test_copies_of_a_customer_add_no_evidence(smooth):
    once = growing(3000, south=0.2).reset_index(names="id")
    columns = Columns("claims", "cost", "exposure", ["region"], customer="id")
    single, _ = fit(once, columns._replace(customer=None), smooth)
    copied, _ = fit(pd.concat([once] * 4), columns, smooth)
    shown = ["relativity", "lower", "upper"]
    np.testing.assert_allclose(copied.table[shown], single.table[shown], rtol=0.005)


@pytest.mark.parametrize("family", ["poisson", "negbin"])
def test_intervals_agree_with_errors_clustered_by_customer(family):
    rows = panel()
    tariff, _ = fit(rows, Columns("claims", None, None, ["district"], "id"), family=family)
    levels = tariff.factors["district"]
    formula = f"claims ~ C(district, Treatment('{levels.exposure.idxmax()}'))"
    model = smf.glm(formula, rows, family=sm.families.Poisson())
    clustered = model.fit(cov_type="cluster", cov_kwds={"groups": rows.id}).bse.iloc[1:]
    ours = np.log(levels.upper / levels.relativity).sum() / 1.96
    assert ours == pytest.approx(clustered.sum(), rel=0.12)
    assert ours > 1.5 * model.fit().bse.iloc[1:].sum()


def test_a_customer_is_held_out_whole_and_noise_then_loses():
    columns = Columns("claims", None, None, ["district"], "id")
    tariff, rows = fit(panel(), columns)
    trials = holdout.held_out(tariff, rows)
    assert sorted(pd.concat(trials).index) == list(rows.index)
    assert sum(rows.id[trial.index].nunique() for trial in trials) == rows.id.nunique()
    assert holdout.split_scores(trials).deviance_removed.mean() < 0
    by_row = holdout.held_out(*fit(panel(), columns._replace(customer=None)))
    assert holdout.split_scores(by_row).deviance_removed.mean() > 0


def test_rows_that_name_nobody_are_not_one_customer():
    rows = panel(400).astype({"id": str})
    rows.loc[:99, "id"] = np.resize(["NULL", " ", None, "n/a"], 100)
    columns = Columns("claims", None, None, ["district"], "id")
    with pytest.warns(DataWarning, match="'id' is empty in 100 rows"):
        customers = columns.customers(priceable(rows, columns))
    assert len(set(customers[:100])) == 100


@pytest.mark.filterwarnings("ignore::helpers.DataWarning")
def test_random_districts_on_the_french_panel_get_no_relativities():
    rows = load_french_panel()
    if not rows.attrs["original"]:
        pytest.skip("needs the French panel")
    customer, names = pd.factorize(rows.policy)
    district = np.random.default_rng(0).integers(300, size=len(names))[customer]
    rows["district"] = pd.Categorical(district)
    columns = Columns("claims", None, "exposure", ["district"], "policy", "year")
    tariff, rows = fit(rows, columns, smooth=True)
    assert tariff.factors["district"].relativity.between(0.95, 1.05).all()
    assert years.by_year(tariff, rows).finished.tolist() == [True] * 8 + [False]
    by_row, _ = fit(rows, columns._replace(customer=None), smooth=True)
    assert by_row.factors["district"].relativity.max() > 1.15


def test_the_year_is_a_control_in_both_regressions():
    tariff, rows = fit(growing(south=0.3), YEARLY)
    paid = rows[rows.claims > 0]
    counts = smf.glm("claims ~ region + C(year)", rows, family=sm.families.Poisson()).fit()
    gamma = sm.families.Gamma(sm.families.links.Log())
    costs = smf.glm(
        "I(cost / claims) ~ region + C(year)", paid, family=gamma, var_weights=paid.claims
    )
    levels = tariff.factors["region"]
    for part, theirs in [("frequency", counts), ("severity", costs.fit())]:
        ours = np.log(levels[part]["S"] / levels[part]["N"])
        assert ours == pytest.approx(theirs.params["region[T.S]"], abs=1e-6)
    assert tariff.frequency.aic == pytest.approx(counts.aic)
    assert list(tariff.factors) == ["region"]
    assert tariff.rate(rows).sum() == pytest.approx(rows.cost.sum())
    assert tariff.parts(rows).frequency.sum() == pytest.approx(rows.claims.sum())


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("emptied", [[], ["cost"], ["claims", "cost"]])
def test_neither_inflation_nor_an_empty_last_year_is_charged_to_a_level(smooth, emptied):
    rows = growing(severity=0.6)
    rows.loc[rows.year == 2024, emptied] = 0
    tariff, rows = fit(rows, YEARLY, smooth)
    np.testing.assert_allclose(tariff.factors["region"].relativity, 1, atol=0.08)
    assert years.by_year(tariff, rows).finished[2024] == (not emptied)
    held = pd.concat(holdout.held_out(tariff, rows))
    by_region = holdout.actual_against_expected(held, rows.region)
    np.testing.assert_allclose(by_region.ratio, 1, atol=0.06)


def test_the_trends_hold_the_truth_whatever_the_mix_does():
    truth, hits, flags = np.array([-0.03, 0.1, 0.97 * 1.1 - 1]), [], []
    for seed in range(20):
        tariff, rows = fit(growing(8000, seed, south=1.0), YEARLY)
        found = years.trends(tariff, rows)
        hits.append(
            (found.lower < truth) & (truth < found.upper) & (found.upper - found.lower < 0.2)
        )
        flags.append(not years.by_year(tariff, rows).finished.all())
    assert np.mean(hits) > 0.85 and sum(flags) <= 2


def test_a_tariff_that_wins_at_random_can_lose_the_latest_finished_year():
    rows = growing(40_000, south=0.8)
    rows.loc[rows.year == 2023, "region"] = rows.region.map({"S": "N", "N": "S"})
    rows.loc[(rows.year == 2024) & (rows.index % 2 == 0), ["claims", "cost"]] = 0
    tariff, rows = fit(rows[(rows.year < 2024) | (rows.index % 10 < 2)], YEARLY)
    assert (holdout.split_scores(holdout.held_out(tariff, rows)).deviance_removed > 0).all()
    score = years.score_latest_year(tariff, rows)
    assert score.index.tolist() == [2023] and score.upper.item() < 0


@pytest.mark.parametrize(
    "written",
    [
        lambda year: year.astype(float),
        lambda year: "FY" + year.astype(str),
        lambda year: year.astype(str) + "/" + (year - 1999).astype(str),
        lambda year: pd.to_datetime(year.astype(str) + "-07-01"),
        lambda year: "31/12/" + year.astype(str),
        lambda year: year.astype("category"),
        lambda year: 100 * year + year.index % 12 + 1,
        lambda year: 10_000.0 * year + 701,
    ],
)
def test_a_year_may_be_a_label_or_a_date(written):
    rows = growing(200)
    assert priceable(rows.assign(year=written(rows.year)), YEARLY).year.equals(rows.year)


@pytest.mark.parametrize(
    ("cell", "fault"),
    [
        (None, "is missing"),
        (2020.5, "not a year"),
        ("soon", "not a year"),
        (45292, "not a year"),
        (20, "not hold years"),
    ],
)
def test_what_is_no_year_is_named(cell, fault):
    rows = growing(200).astype({"year": object})
    rows.loc[3, "year"] = cell
    with pytest.raises(DataError, match=fault):
        priceable(rows, YEARLY)


def test_a_pickled_tariff_holds_no_names_and_keeps_its_regression():
    rows = growing(5000).assign(name=lambda rows: "Driver " + rows.index.astype(str))
    rows, columns = rows.set_index("name", drop=False), YEARLY._replace(customer="name")
    tariff = fit_tariff(rows, columns, rating_factors(rows, columns))
    stored = pickle.dumps(tariff)
    assert b"Driver" not in stored and len(stored) < 15 * len(rows)
    assert pickle.loads(stored).frequency.aic == tariff.frequency.aic
