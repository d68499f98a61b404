"""The smoothed tariff, against known truths and other ways to the same answer."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

from benchmarks import smoothing as benchmark
from helpers.portfolio.rows import Columns
from helpers.tariff import steps
from helpers.tariff.fitting import fit_tariff, rating_factors
from helpers.tariff.smoothing import Prior

COUNTS = Columns("claims", None, None, ["x"])
COSTS = COUNTS._replace(cost="cost")


def policies(x, frequency, seed=0):
    random = np.random.default_rng(seed)
    claims = random.poisson(frequency, len(x))
    return pd.DataFrame({"x": x, "claims": claims, "cost": random.gamma(claims, 1000)})


def fit(rows, columns=COUNTS, smooth=True):
    return fit_tariff(rows, columns, rating_factors(rows, columns, smooth=smooth), smooth=smooth)


def test_unordered_levels_get_the_poisson_gamma_credibility_premium():
    random = np.random.default_rng(1)
    level = np.repeat(np.arange(80), np.geomspace(30, 3000, 80).astype(int))
    rows = policies([f"L{k}" for k in level], 0.2 * random.gamma(80, 1 / 80, 80)[level])
    sums = rows.groupby("x").claims.agg(claims="sum", years="size")
    prior = sm.NegativeBinomial(sums.claims, np.ones(80), exposure=sums.years).fit(disp=False)
    mean, k = np.exp(prior.params.iloc[0]), 1 / prior.params.iloc[1]
    credible = mean * (sums.claims + k) / (mean * sums.years + k)
    assert (sums.claims / sums.years / credible).max() > 1.5
    np.testing.assert_allclose(fit(rows).rate(sums.reset_index()), credible, rtol=0.015)


def test_the_learnt_variance_maximizes_the_restricted_likelihood():
    random = np.random.default_rng(2)
    rows = policies([f"L{k}" for k in range(30)], 1.0)
    prior = Prior(steps.classify(rows, COUNTS, rating_factors(rows, COUNTS, smooth=True)))
    noise = random.uniform(0.005, 0.05, 30)
    seen = random.normal(0, np.sqrt(0.04 + noise))
    design = prior.basis.toarray()[1:]
    design[:, 0] = 1
    prior.learn(design.T @ (design / noise[:, None]), design.T @ (seen / noise))

    def loss(variance):
        differences = np.diff(np.eye(30), axis=0)
        covariance = differences @ np.diag(variance + noise) @ differences.T
        return -stats.multivariate_normal(cov=covariance).logpdf(differences @ seen)

    best = optimize.minimize_scalar(loss, bounds=(0, 1), options={"xatol": 1e-8}).x
    assert prior.variances.item() == pytest.approx(best, rel=2e-3)


def test_the_youngest_and_the_oldest_get_their_own_prices():
    def truth(age):
        return 0.1 * (1 + 3 * np.exp((18 - age) / 3) + 0.05 * np.maximum(age - 75, 0))

    age = (18 + 75 * np.random.default_rng(3).beta(1.4, 2.4, 150_000)).astype(int)
    rows, ages = policies(age, truth(age)), pd.DataFrame({"x": [18, 21, 29, 45, 60, 85]})
    np.testing.assert_allclose(fit(rows).rate(ages), truth(ages.x), rtol=0.12)
    assert fit(rows, smooth=False).rate(ages)[0] < 0.6 * truth(18)


def test_each_whole_number_has_a_band_unless_there_are_too_many():
    age = np.resize(np.r_[18:80, 85, 99], 6400)
    bands = fit(policies(age, 0.2)).factors["x"]
    assert bands.below.tolist() == [*range(19, 80), 85, 99, np.inf]
    assert bands.exposure.tolist() == [100] * 64
    assert len(fit(policies(age + 0.5, 0.2)).table) < 40
    assert len(fit(policies(np.arange(6400) % 400, 0.2)).table) < 40


def test_a_sharp_step_stays_sharp():
    age = np.random.default_rng(4).integers(0, 25, 100_000)
    rates = fit(policies(age, np.where(age < 10, 0.4, 0.1))).rate(pd.DataFrame({"x": [9, 10]}))
    assert rates[0] / rates[1] > 3


def test_a_skewed_number_is_followed_and_a_missing_one_stands_apart():
    value = np.random.default_rng(5).lognormal(9, 1.5, 100_000)
    value[::10] = np.nan
    truth = np.nan_to_num(0.2 * (value / 8000) ** 0.3, nan=0.05)
    rows = policies(value, truth)
    error = np.log(fit(rows).rate(rows) / truth).abs()
    assert error.mean() < 0.04 and error[::10].max() < 0.1


def test_numeric_codes_in_no_order_are_not_ironed_out():
    truth = np.array([0.1, 0.3, 0.1, 0.25, 0.08, 0.3])
    code = np.arange(90_000) % 6
    rates = fit(policies(code, truth[code])).rate(pd.DataFrame({"x": range(6)}))
    np.testing.assert_allclose(rates, truth, rtol=0.06)


def test_a_factor_with_no_effect_gets_almost_none():
    spreads = []
    for seed in range(5):
        rows = policies(np.random.default_rng(9).choice(list("ABCDEFGHIJKL"), 6000), 0.1, seed)
        spreads.append([np.log(fit(rows, COSTS, s).rate(rows)).std() for s in (False, True)])
    plain, smoothed = np.mean(spreads, axis=0)
    assert smoothed < plain / 4


def test_levels_with_no_claims_or_one_huge_claim_keep_a_sane_price():
    rows = policies(np.resize(list("ABCDEFGH"), 20_000), 0.1)
    rows.loc[:9, ["x", "claims", "cost"]] = ["Quiet", 0, 0.0]
    rows.loc[10:19, ["x", "claims", "cost"]] = ["Unlucky", 0, 0.0]
    rows.loc[10, ["claims", "cost"]] = [1, 300_000.0]
    levels = fit(rows, COSTS).factors["x"].relativity
    assert levels[["Quiet", "Unlucky"]].between(0.8, 2).all()


@pytest.mark.filterwarnings("ignore:Relativities of")
@pytest.mark.parametrize("size", [3, 30, 300])
def test_a_tiny_portfolio_is_priced_and_balances(size):
    rows = policies(np.linspace(18, 80, size), 0.1)
    rows.loc[0, ["claims", "cost"]] = [1, 500.0]
    tariff = fit(rows, COSTS)
    assert tariff.rate(rows).sum() == pytest.approx(rows.cost.sum())
    assert np.isfinite(tariff.table[["relativity", "lower", "upper"]]).all(axis=None)


def test_prices_depend_on_neither_the_currency_nor_the_order_of_rows():
    age = np.random.default_rng(6).integers(18, 80, 10_000)
    rows = policies(age, 4 / age)
    other = rows.assign(cost=1e4 * rows.cost).sample(frac=1, random_state=0)
    np.testing.assert_allclose(fit(other, COSTS).rate(rows), 1e4 * fit(rows, COSTS).rate(rows))


@pytest.mark.parametrize("smooth", [False, True])
def test_the_intervals_hold_the_truth(smooth):
    """Claims are overdispersed, and 24 regions differ in both frequency and severity."""
    random, hits = np.random.default_rng(7), []
    names = np.array([f"R{k:02}" for k in range(24)])
    region = np.repeat(np.arange(24), np.linspace(1500, 500, 24).astype(int))
    for _ in range(40):
        frequency, severity = random.lognormal(0, [[0.15], [0.08]], (2, 24))
        claims = random.poisson(0.15 * frequency[region] * random.gamma(1, 1, len(region)))
        cost = random.gamma(claims, 1000 * severity[region])
        rows = pd.DataFrame({"x": pd.Categorical(names)[region], "claims": claims, "cost": cost})
        levels, truth = fit(rows, COSTS, smooth).factors["x"], frequency * severity
        hits.append(((levels.lower < truth / truth[0]) & (truth / truth[0] < levels.upper))[1:])
    assert 0.92 < np.mean(hits) < 0.985


def test_the_intervals_hold_a_curve():
    random, hits = np.random.default_rng(8), []
    age = np.repeat(np.arange(18, 38), np.linspace(300, 900, 20).astype(int))
    truth = pd.Series(1 + np.exp((18 - np.arange(18, 38)) / 4))
    for seed in random.integers(10**6, size=40):
        levels = fit(policies(age, 0.1 * truth[age - 18], seed)).factors["x"]
        relative = (truth / truth.iloc[-1]).to_numpy()
        hits.append(((levels.lower < relative) & (relative < levels.upper))[:-1])
    assert np.mean(hits) > 0.92


@pytest.mark.filterwarnings("ignore:Column .district.")
def test_it_matches_boosting_on_a_synthetic_portfolio():
    columns = Columns("claims", "cost", "exposure", benchmark.SIMULATED)
    rows = benchmark.with_capped_cost(benchmark.simulate(20_000, strength=1.5)[0], columns)
    found = benchmark.compare(rows, columns, splits=1)
    assert found["Smoothed"] > benchmark.TARGET * found["Boosting"] > 0


@pytest.mark.parametrize(("exposure", "is_named"), [(5, False), (50, True)])
def test_a_vague_band_counts_only_if_it_holds_some_exposure(exposure, is_named):
    table = pd.DataFrame(
        [
            ("Base rate", "", np.nan, 1000, 90, 110),
            ("age", "Under 90", -np.inf, 1000 - exposure, 1, 1),
            ("age", "90 or more", 90, exposure, 0.1, 10),
        ],
        columns=["factor", "level", "from", "exposure", "lower", "upper"],
    )
    assert len(steps.vague_levels(table.set_index(["factor", "level"]), 4)) == is_named
