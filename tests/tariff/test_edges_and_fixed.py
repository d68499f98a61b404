"""A user's own band edges, and relativities that are held fixed."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.genmod.families import Poisson

from helpers import DataError, DataWarning
from helpers.portfolio.rows import Columns
from helpers.tariff.fitting import fit_tariff, rating_factors
from scripts.make_sample import simulate

# The no-claim step follows age, so that holding it must move the relativities of age.
CARS = simulate().assign(step=lambda cars: (cars.age // 15 - cars.index % 2).clip(0, 3))
COLUMNS = Columns("claims", "cost", "exposure", ["age", "region", "step"])
SCALE = {0: 1.0, 1: 0.8, 2: 0.65, 3: 0.5}


def held(factor, relativities):
    return pd.DataFrame(relativities.items(), columns=["level", "relativity"]).assign(factor=factor)


def fit(fixed=None, smooth=False, edges=None, columns=COLUMNS):
    factors = rating_factors(CARS, columns, edges=edges, smooth=smooth, fixed=fixed)
    return fit_tariff(CARS, columns, factors, smooth=smooth, fixed=fixed)


@pytest.mark.parametrize("smooth", [False, True])
def test_a_band_holds_its_lower_edge_and_not_its_upper(smooth):
    levels = fit(edges={"age": [25, 30, 60]}, smooth=smooth).factors["age"]
    names = ["Under 25", "25 to under 30", "30 to under 60", "60 or more"]
    band = pd.cut(CARS.age, [0, 25, 30, 60, 200], right=False, labels=names)
    assert list(levels.index) == names
    np.testing.assert_allclose(levels.exposure, CARS.exposure.groupby(band).sum())


def test_with_one_factor_a_relativity_is_a_ratio_of_costs():
    tariff = fit(edges={"age": [30]}, columns=COLUMNS._replace(factors=["age"]))
    sums = CARS.groupby(CARS.age < 30)[["cost", "exposure"]].transform("sum")
    np.testing.assert_allclose(tariff.rate(CARS), sums.cost / sums.exposure, rtol=1e-7)


def test_a_cut_at_zero_has_no_minus_sign():
    cars = CARS.assign(age=CARS.age - CARS.age.median() - 1)
    assert list(rating_factors(cars, COLUMNS, bands=2)["age"].index) == ["Under 0", "0 or more"]


def test_a_thin_or_empty_band_keeps_its_row_and_shares_a_neighbours_price():
    with pytest.warns(DataWarning, match="'Under 17', '17 to under 19' joined a neighbour"):
        levels = fit(edges={"age": [17, 19, 40]}).factors["age"]
    assert levels.exposure.iloc[0] == 0
    assert levels.relativity.iloc[:3].nunique() == 1


def test_smoothing_prices_an_empty_band_from_its_neighbours():
    levels = fit(edges={"age": [17, 21, 25, 30, 40, 60]}, smooth=True).factors["age"]
    assert levels.exposure.iloc[0] == 0
    assert levels.relativity.iloc[0] > levels.relativity["25 to under 30"] > 1


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ({"age": [30, 25]}, "finite numbers that rise; got 30, 25"),
        ({"age": [25, 25]}, "that rise"),
        ({"age": [np.nan]}, "finite"),
        ({"age": []}, "got none"),
        ({"age": ["young"]}, "must be numbers"),
        ({"region": [1]}, "'region' does not hold numbers"),
        ({"value": [1]}, "'value', which is not among the factors"),
    ],
)
def test_bad_edges_are_refused(edges, message):
    with pytest.raises(DataError, match=message):
        fit(edges=edges)


def test_a_fixed_scale_is_an_offset_to_the_other_factors():
    tariff = fit(held("step", SCALE), edges={"age": [30, 50]})
    cars = CARS.assign(band=tariff.levels(CARS, "age").astype(str), scale=CARS.step.map(SCALE))
    offset = np.log(cars.exposure * cars.scale)
    expected = smf.glm("claims ~ band + region", cars, offset=offset, family=Poisson()).fit().mu

    found = tariff.table.frequency.iloc[0] * CARS.exposure
    for name, levels in tariff.factors.items():
        found *= levels.frequency[tariff.levels(CARS, name)].to_numpy()
    np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize(
    ("factor", "relativities"),
    [
        ("step", SCALE),
        ("step", {0: 2.0, 1: 1.6, 2: 1.3, 3: 0.9}),
        ("region", {"City": 1.5}),
        ("region", {"Town": 0.7}),
        ("age", {"Under 23": 3.0, "40 to under 50": 1.0}),
    ],
)
def test_fixed_levels_are_exact_and_the_premiums_still_balance(factor, relativities, smooth):
    tariff = fit(held(factor, relativities), smooth)
    levels = tariff.factors[factor].loc[list(map(str, relativities))]
    for column in ("relativity", "lower", "upper"):
        assert list(levels[column]) == list(relativities.values())
    assert tariff.rate(CARS) @ CARS.exposure == pytest.approx(CARS.cost.sum())


@pytest.mark.parametrize("smooth", [False, True])
def test_fixing_the_base_alone_changes_no_price(smooth):
    rescaled = fit(held("region", {"Town": 0.7}), smooth)
    np.testing.assert_allclose(rescaled.rate(CARS), fit(smooth=smooth).rate(CARS), rtol=1e-4)


def test_a_step_that_nobody_has_reached_stays_in_the_table():
    with pytest.warns(DataWarning, match="no rows at the fixed level '4'"):
        tariff = fit(held("step", SCALE | {4: 0.4}))
    first = CARS.head(1)
    ratio = tariff.rate(first.assign(step=4)) / tariff.rate(first.assign(step=0))
    assert ratio.item() == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("fixed", "message"),
    [
        (held("region", {"Citty": 1.2}), "Cannot fix 'Citty'.*Its levels are 'City'"),
        (held("region", {"City": 1.2, "city": 1.3}), "'City' of 'region' is fixed twice"),
        (held("region", {"City": 0}), "needs a relativity above zero"),
        (held("region", {"City": "high"}), "'high' for a number"),
        (held("colour", {"Red": 1.1}), "'colour', which is not among the factors"),
        (held("region", {"City": 1.2}).drop(columns="level"), "no column 'level'"),
        (held("region", {}), "no rows"),
    ],
)
def test_a_bad_table_of_fixed_relativities_is_refused(fixed, message):
    with pytest.raises(DataError, match=message):
        fit(fixed)
