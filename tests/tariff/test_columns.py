"""A tariff, a quote and a review take a column in one way, however it is stored."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from helpers import DataError, DataWarning
from helpers.portfolio.rows import Columns, priceable
from helpers.tariff.fitting import fit_tariff, rating_factors
from helpers.tariff.quoting import quote
from helpers.tariff.review import double_lift, propose, review_premiums
from scripts.make_sample import simulate

CARS = simulate().assign(x=lambda cars: (10 + cars.index % 26) / 10)
COLUMNS = Columns("claims", "cost", "exposure", ["x"])
STORED = {
    "float32": lambda x: x.astype("float32"),
    "nullable": lambda x: x.astype("Float32"),
    "arrow": lambda x: x.astype("float[pyarrow]"),
    "objects": lambda x: x.astype(object),
    "decimals": lambda x: x.astype(str).map(Decimal),
    "fractions": lambda x: x.astype(str).map(Fraction),
    "arrow decimals": lambda x: x.astype(str).astype(pd.ArrowDtype(pa.decimal128(4, 1))),
}


def fit(data, columns=COLUMNS, edges=None, **method):
    factors = rating_factors(data, columns, edges=edges, **method)
    return fit_tariff(data, columns, factors, **method)


@pytest.mark.parametrize("stored", STORED.values(), ids=STORED)
@pytest.mark.parametrize("edges", [None, {"x": [1.4, 1.8]}])
def test_numbers_are_the_same_however_they_are_stored(stored, edges):
    plain = CARS if edges else CARS.assign(x=CARS.x.clip(upper=1.4))
    other, expected = plain.assign(x=stored(plain.x)), fit(plain, edges=edges)
    pd.testing.assert_frame_equal(fit(priceable(other, COLUMNS), edges=edges).table, expected.table)
    pd.testing.assert_frame_equal(fit(other, edges=edges).table, expected.table)
    np.testing.assert_allclose(expected.rate(other), expected.rate(plain))
    np.testing.assert_allclose(quote(expected.table, other), expected.rate(plain))


@pytest.mark.parametrize("name", ["exposure", "cost"])
@pytest.mark.parametrize("origin", [pd.Timedelta(0), pd.Timestamp("2020-01-01")])
def test_a_duration_or_a_date_is_no_amount(name, origin):
    with pytest.raises(DataError, match=f"'{name}' is not a number"):
        priceable(CARS.assign(**{name: origin + pd.to_timedelta(CARS.age, "D")}), COLUMNS)


@pytest.mark.parametrize("x", [CARS.age.astype(str), pd.to_timedelta(CARS.age, "D")])
def test_many_levels_that_are_really_numbers_are_questioned(x):
    with pytest.warns(DataWarning, match="levels in no order"):
        rating_factors(CARS.assign(x=x), COLUMNS, smooth=True)


@pytest.mark.filterwarnings("ignore::helpers.DataWarning")
@pytest.mark.parametrize(
    "levels",
    [["", "A", None], [" ", "A ", "A"], [1, "1", "B"], [True, False, None], ["1", "NA", "01"]],
)
@pytest.mark.parametrize("kind", [object, "category"])
def test_a_tariff_quotes_its_own_rows(levels, kind):
    rows = CARS.assign(**{" x": pd.Series(levels * 1667, dtype=object).astype(kind)})
    columns = COLUMNS._replace(factors=[" x"])
    tariff = fit(priceable(rows, columns), columns)
    assert quote(tariff.table, rows, "exposure").sum() == pytest.approx(CARS.cost.sum())


def test_rows_and_columns_come_in_any_form():
    tariff, earned = fit(CARS.to_dict("list")), 400 * CARS.exposure
    expected = quote(tariff.table, CARS, "exposure")
    assert quote(tariff.table, CARS, CARS.exposure[::-1]).equals(expected)
    assert quote(tariff.table, {"x": 1.0}, 0.5).item() == tariff.rate({"x": 1.0}).item() / 2
    rows = CARS.assign(earned=earned)
    forms = ["earned", earned[::-1], earned.to_numpy(), earned.tolist()]
    ratios = [review_premiums(tariff, rows, premium).loss_ratio for premium in forms]
    assert ratios == pytest.approx([CARS.cost.sum() / earned.sum()] * 4)


def test_series_are_matched_by_label():
    current, expected = pd.Series([100, 200, 300.0]), pd.Series([70, 140, 210.0])
    with pytest.warns(DataWarning, match="matched by label"):
        assert propose(current, expected[::-1]) == pytest.approx([100, 200, 300])
    with pytest.warns(DataWarning, match="matched by label"):
        assert len(double_lift(expected, expected[::-1], current)) == 1
    with pytest.raises(DataError, match="differ in length"):
        propose(current, [1, 2])


def test_a_whole_tariff_can_be_held_fixed():
    columns = COLUMNS._replace(factors=["age", "region"])
    first = fit(CARS[:3000], columns)
    with pytest.warns(DataWarning, match="base rate is not held"):
        again = fit(CARS, columns, fixed=first.table)
    pd.testing.assert_series_equal(again.table.relativity[1:], first.table.relativity[1:])


def test_fixed_levels_are_matched_as_a_quotes_are():
    rows = CARS.assign(x=np.resize(["1-2", "007", "50%", "other"], len(CARS)))
    fixed = pd.DataFrame({"factor": "x", "level": ["02-Jan", 7, 0.5], "relativity": [2, 3, 4]})
    with pytest.warns(DataWarning, match="fixed '02-Jan' as '1-2', '7' as '007'"):
        levels = fit(rows, fixed=fixed).factors["x"]
    assert levels.relativity[["1-2", "007", "50%"]].tolist() == [2, 3, 4]


def test_fixed_bands_go_by_their_edges_and_may_not_overlap():
    bands = {"level": ["Under 3", "big"], "from": [None, 2.5], "below": [1.5, None]}
    fixed = pd.DataFrame(bands).assign(factor="x", relativity=[2, 3])
    with pytest.warns(DataWarning, match="The edges were used"):
        levels = fit(CARS, fixed=fixed).factors["x"]
    assert levels.relativity[["Under 1.5", "2.5 or more"]].tolist() == [2, 3]
    with pytest.raises(DataError, match="an overlap from 2.5 to 3"):
        fit(CARS, fixed=fixed.assign(below=[3, None]))


def test_customers_may_be_labels_in_any_order():
    prices = CARS.cost, CARS.age, CARS.value, CARS.exposure
    numbered = pd.Series(CARS.index // 3)
    expected = double_lift(*prices, customer=numbered.to_numpy())
    with pytest.warns(DataWarning, match="matched by label"):
        found = double_lift(
            *prices, customer=numbered.map("P{}".format).sample(frac=1, random_state=0)
        )
    pd.testing.assert_frame_equal(found, expected)


def test_a_cap_and_a_change_may_be_decimals():
    factors = rating_factors(CARS, COLUMNS)
    exact, plain = (fit_tariff(CARS, COLUMNS, factors, cap) for cap in (Decimal(3000), 3000))
    assert exact.table.equals(plain.table)
    assert propose([100, 100], [1, 3], Decimal("0.1"), Decimal("0.2")) == pytest.approx([100, 120])


@pytest.mark.parametrize("change", [{"exposure": CARS.exposure}, {"factors": "age"}])
def test_columns_are_given_by_name(change):
    with pytest.raises(DataError, match="by its name"):
        priceable(CARS, COLUMNS._replace(**change))
