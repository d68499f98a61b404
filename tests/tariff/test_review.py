"""The review of premiums in force."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from helpers import DataError, DataWarning
from helpers.portfolio.rows import Columns
from helpers.tariff.fitting import fit_tariff, rating_factors
from helpers.tariff.review import double_lift, propose, review_premiums
from scripts.make_sample import simulate

CARS = simulate()
COLUMNS = Columns("claims", "cost", "exposure", ["age", "region"])
PREMIUM = (CARS.exposure * (300 + CARS.value / 100)).rename("premium")


@pytest.fixture(scope="module")
def tariff():
    return fit_tariff(CARS, COLUMNS, rating_factors(CARS, COLUMNS))


@pytest.mark.parametrize("seed", range(40))
def test_a_proposal_meets_the_limit_and_the_target(seed):
    random = np.random.default_rng(seed)
    size, limit = random.integers(4, 300), random.choice([0, 0.01, 0.1, 0.5, 2])
    current, expected = random.lognormal(5, random.uniform(0, 4), (2, size))
    current[0] = expected[1] = 0
    change = min(limit, 0.9) * random.choice([-1, 1, 1 - 1e-15, *random.uniform(-1, 1, 5)])
    proposed = propose(current, expected, change, limit)
    assert proposed.sum() == pytest.approx((1 + change) * current.sum(), rel=1e-11)
    assert (np.abs(proposed - current) <= (limit + 1e-12) * current).all()


def test_a_proposal_is_the_nearest_to_the_tariff_that_an_optimizer_finds():
    current, expected = np.random.default_rng(1).lognormal(0, 0.2, (2, 12))
    nearest = minimize(
        lambda premium: (premium**2 / expected).sum(),
        current,
        bounds=np.outer(current, [0.85, 1.15]),
        constraints={"type": "eq", "fun": lambda premium: premium.sum() - 1.04 * current.sum()},
        tol=1e-13,
    )
    np.testing.assert_allclose(propose(current, expected, 0.04, 0.15), nearest.x, rtol=1e-5)


def test_with_no_limit_every_row_with_cover_has_the_same_expected_loss_ratio():
    assert propose([100, 0, 200], [10, 20, 30], 0.1) == pytest.approx([82.5, 0, 247.5])


@pytest.mark.parametrize(
    ("change", "limit", "message"),
    [
        (0.1, 0.05, r"cannot change by \+10% while no premium changes by more than 5%"),
        (-0.1, 0.05, "cannot change by -10%"),
        (-1, None, "fraction above -1"),
        (np.nan, None, "fraction above -1"),
        (0, -0.1, "fraction from 0"),
        (0, np.nan, "fraction from 0"),
    ],
)
def test_what_cannot_be_met_is_refused(change, limit, message):
    with pytest.raises(DataError, match=message):
        propose([100, 100], [50, 70], change, limit)


def test_levels_hold_the_sums_of_their_rows(tariff):
    review = review_premiums(tariff, CARS, PREMIUM[::-1], 0.03, 0.1)
    sums = CARS.assign(now=PREMIUM, new=review.proposed).groupby("region")[["cost", "now", "new"]]
    sums, found = sums.sum(), review.by_level.loc["region"]
    assert found.loss_ratio.to_dict() == pytest.approx((sums.cost / sums.now).to_dict())
    assert found.change.to_dict() == pytest.approx((sums.new / sums.now - 1).to_dict())
    assert review.loss_ratio == pytest.approx(CARS.cost.sum() / PREMIUM.sum())
    assert review.proposed.sum() == pytest.approx(1.03 * PREMIUM.sum())


def test_a_loss_ratios_interval_is_a_bootstraps(tariff):
    town = review_premiums(tariff, CARS, PREMIUM).by_level.loc["region", "Town"]
    rows = np.flatnonzero(CARS.region == "Town")
    draws = np.random.default_rng(0).choice(rows, (1000, len(rows)))
    ratios = CARS.cost.to_numpy()[draws].sum(axis=1) / PREMIUM.to_numpy()[draws].sum(axis=1)
    assert [town.lower, town.upper] == pytest.approx(np.quantile(ratios, [0.025, 0.975]), rel=0.03)


def test_a_change_at_the_limit_is_not_counted_as_beyond_it(tariff):
    review = review_premiums(tariff, CARS, PREMIUM, max_change=0.1)
    changes, change = review.changes(), review.proposed / PREMIUM - 1
    assert [changes.index[0], changes.index[-1]] == ["Down 5% to 10%", "Up 5% to 10%"]
    assert changes.rows.sum() == len(CARS)
    assert changes.rows["Up 5% to 10%"] == (change > 0.05).sum()
    assert changes.rows["Within 2%"] == (change.abs() <= 0.02).sum()


def test_double_lift_by_hand():
    lift = double_lift([0, 30, 10, 40], [1, 3, 1, 3], [5, 5, 5, 5], groups=2)
    assert lift.to_dict("list") == {
        "exposure": [2, 2],
        "observed": [5, 35],
        "tariff": [10, 30],
        "current": [20, 20],
        "error": pytest.approx([np.std([0, 10]) / np.sqrt(2), np.std([30, 40]) / np.sqrt(2)]),
    }
    expected = np.random.default_rng(0).lognormal(size=100)
    assert len(double_lift(expected, expected, 1.7 * expected)) == 1


def test_a_percentage_with_no_sign_is_questioned(tariff):
    with pytest.warns(DataWarning, match=r"change is 500%. If you meant 5%, write 0.05"):
        review_premiums(tariff, CARS, PREMIUM, rate_change=5)


def test_odd_premiums_are_named(tariff):
    for value, fault in [(-1, "is negative"), (np.nan, "has a missing value")]:
        with pytest.raises(DataError, match=rf"'premium' {fault} in 1 row \(row 7\)"):
            review_premiums(tariff, CARS, PREMIUM.mask(CARS.index == 7, value))
    with pytest.raises(DataError, match="nothing to review"):
        review_premiums(tariff, CARS, 0 * PREMIUM)
    with pytest.warns(DataWarning, match=r"zero despite exposure in 1 row \(row 7\)"):
        free = review_premiums(tariff, CARS, PREMIUM.mask(CARS.index == 7, 0), 0, 0.1)
    assert free.proposed[7] == 0 and free.changes().rows.sum() == len(CARS)
    idle = CARS.assign(exposure=CARS.exposure.mask(CARS.index == 7, 0))
    with pytest.warns(DataWarning, match="a premium but no exposure"):
        moved = review_premiums(tariff, idle, PREMIUM, 0.05).proposed[7]
    assert moved == pytest.approx(1.05 * PREMIUM[7])
    assert pd.notna(free.double_lift()).all(axis=None)


@pytest.mark.parametrize("limit", [None, 0.2])
def test_a_row_with_no_premium_takes_no_part(tariff, limit):
    covered = CARS.index % 3 > 0
    with pytest.warns(DataWarning, match="offered none"):
        whole = review_premiums(tariff, CARS, PREMIUM.where(covered, 0), 0.05, limit)
    part = review_premiums(tariff, CARS[covered], PREMIUM, 0.05, limit)
    np.testing.assert_allclose(whole.proposed, part.proposed.reindex(CARS.index, fill_value=0))
    pd.testing.assert_frame_equal(whole.by_level, part.by_level)
    pd.testing.assert_frame_equal(whole.double_lift(), part.double_lift())


def test_a_premium_that_does_not_scale_with_exposure_is_questioned(tariff):
    for power in (0, 2):
        with pytest.warns(DataWarning, match="does not scale with exposure"):
            review_premiums(tariff, CARS, PREMIUM * CARS.exposure ** (power - 1))
    with warnings.catch_warnings(action="error"):  # Short periods may cost a little more.
        review_premiums(tariff, CARS, PREMIUM * CARS.exposure**-0.2)


def test_actual_over_expected_by_length_of_exposure(tariff):
    found = review_premiums(tariff, CARS, PREMIUM).by_exposure().loc["3 to under 6 months"]
    own = CARS[CARS.exposure.between(0.25, 0.5, "left")]
    assert found.ratio == pytest.approx(own.cost.sum() / (tariff.rate(own) @ own.exposure))
    assert found.loss_ratio == pytest.approx(own.cost.sum() / PREMIUM[own.index].sum())


def test_each_year_keeps_its_premium_and_a_customer_counts_once(tariff):
    twice = pd.concat([CARS.assign(year=2020), CARS.assign(year=2021)], ignore_index=True)
    columns = COLUMNS._replace(customer="policy", year="year")
    yearly = fit_tariff(twice, columns, rating_factors(twice, columns))
    review = review_premiums(yearly, twice, np.r_[PREMIUM, 2 * PREMIUM], 0.1)
    totals = review.proposed.groupby(twice.year).sum() / PREMIUM.sum()
    assert totals.tolist() == pytest.approx([1.1, 2.2])
    once, both = (
        x.by_level.loc["region"] for x in (review_premiums(tariff, CARS, PREMIUM), review)
    )
    np.testing.assert_allclose(both.upper / both.lower, once.upper / once.lower)


def test_a_year_with_no_cost_takes_no_part_in_the_double_lift(tariff):
    empty = CARS.assign(year=2021, claims=0, cost=0.0)
    both = pd.concat([CARS.assign(year=2020), empty], ignore_index=True)
    yearly = fit_tariff(both, COLUMNS._replace(year="year"), rating_factors(CARS, COLUMNS))
    found = review_premiums(yearly, both, np.r_[PREMIUM, PREMIUM]).double_lift()
    pd.testing.assert_frame_equal(found, review_premiums(tariff, CARS, PREMIUM).double_lift())
