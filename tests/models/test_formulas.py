"""Interactions, curves and computed terms, against statsmodels with patsy."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.api as sm
from scipy import linalg, special

from helpers import DataError, DataWarning, fit_frequency, fit_severity
from helpers.models import formula
from tests.models.simulated import portfolio

pytestmark = pytest.mark.filterwarnings("error::helpers.DataWarning")


def book(n, family="poisson", seed=4):
    rng = np.random.default_rng(seed + 100)
    extra = {"fuel": rng.choice(["D", "P"], n), "value": rng.lognormal(2, 0.4, n).round(1)}
    return portfolio(n, family, seed).assign(**extra)


CARS = book(1500)
NEW = book(40, seed=5).query("5 < value < 12")
CLAIMED = CARS[CARS.claims > 0]


def glm(terms, cars=CARS):
    """statsmodels' fit and its rates for the new rows. Redundant columns would cost it digits."""
    x = patsy.dmatrix(terms, cars)
    kept = np.sort(linalg.qr(x, mode="r", pivoting=True)[1][: np.linalg.matrix_rank(x)])
    fit = sm.GLM(cars.claims, x[:, kept], sm.families.Poisson(), exposure=cars.years).fit()
    new = patsy.build_design_matrices([x.design_info], NEW)[0]
    return fit, np.exp(new[:, kept] @ fit.params.values)


def poisson(terms, cars=CARS, **options):
    return fit_frequency(cars, f"claims ~ {terms}", exposure="years", **options)


@pytest.mark.parametrize(
    "terms",
    [
        "area * use",
        "area:use",
        "area + area:use",
        "area / use",
        "area:use + area:fuel",
        "area * use * fuel",
        "area:use:fuel",
        "use + area:use:fuel",
        "(area + use + age)**2 - area:use",
        "area * age",
        "area:age",
        "use + area:use:age",
        "age * value",
        "area * np.log(value) + C(area):use",
        "age + I(age**2) + I((age - 40)**3 / 1000)",
        "np.sqrt(value) + np.log(age + 1) + np.minimum(age, 30)",
        "I(age < 25) * use + I((area == 'east') & (fuel != 'D'))",
        "I(age > 50):value",
        "C(age // 20) + center(value):use + standardize(age)",
        "bs(age, df=4) + area",
        "bs(age, 5, degree=2) + bs(np.log(value), knots=[2])",
        "bs(age, knots=[60, 30, 45])",
        "bs(age, df=5, include_intercept=True)",
        "cr(age, df=4) + cr(value, df=3)",
        "cr(age, df=3, constraints='center') + cr(value, knots=[6, 9])",
        "cc(age % 12, df=3, lower_bound=0, upper_bound=12)",
        "area * bs(age, df=4)",
        "use:bs(age, df=4)",
        "use * cr(age, df=4)",
        "use:cr(age, df=4)",
        "bs(age, df=4) + area:age",
        "cr(age, df=3) * cr(value, df=3)",
        "C(area, Treatment('west')) * C(use, Treatment(reference='work'))",
    ],
)
def test_fitted_values_and_new_rows_are_statsmodels(terms):
    ours, (theirs, new_rates) = poisson(terms), glm(terms)
    assert ours.predict(CARS).values == pytest.approx(theirs.fittedvalues.values, rel=1e-6)
    assert ours.rate(NEW).values == pytest.approx(new_rates, rel=1e-6)
    assert ours.rate(NEW[:1]).item() == pytest.approx(new_rates[0], rel=1e-6)
    assert ours.rate(NEW[:0]).empty
    assert ours.parameters == theirs.df_model + 1
    assert ours.type3().df.min() > 0
    assert np.isfinite(ours.relativities()).all(axis=None)


def test_a_polynomial_three_ways():
    expected = glm("age + I(age**2)")[1]
    for terms in ["poly(age, 2)", "poly(age, degree=2, raw=True)", "age + I(age^2 + 0)"]:
        assert poisson(terms).rate(NEW).values == pytest.approx(expected, rel=1e-6)


def test_a_misspelt_label_is_named_in_the_fit_and_not_in_new_rows():
    with pytest.warns(DataWarning, match="area == 'eats' are equal in no row"):
        poisson("I((area == 'eats') | (age < 25))")
    assert len(poisson("I(area == 'east')").rate({"area": "west"})) == 1


@pytest.mark.parametrize(
    "terms", ["area * use + bs(age, df=5)", "cr(value, df=4)", "use:center(age) + bs(value, 4)"]
)
def test_severity_takes_its_knots_from_the_rows_with_a_cost(terms):
    ours = fit_severity(CARS, f"cost ~ {terms}", claims="claims")
    gamma = sm.families.Gamma(sm.families.links.Log())
    x, average = linalg.orth(patsy.dmatrix(terms, CLAIMED)), CLAIMED.cost / CLAIMED.claims
    theirs = sm.GLM(average, x, gamma, var_weights=CLAIMED.claims).fit(tol=1e-12)
    costs = ours.predict(CARS)[CLAIMED.index]
    assert costs.values == pytest.approx(theirs.fittedvalues.values, rel=1e-6)


def test_the_zero_part_takes_them_too():
    cars, terms = book(3000), "use * fuel + bs(age, df=3)"
    ours = fit_frequency(cars, "claims ~ area", "zmp", "years", zero=terms)
    x, offset = patsy.dmatrix(terms, cars), np.log(cars.years)
    logit = sm.GLM(1.0 * (cars.claims > 0), x, sm.families.Binomial(), offset=offset).fit()
    no_claim = np.exp(ours.distribution(cars).log_probability(0))
    assert 1 - no_claim == pytest.approx(logit.fittedvalues.values, rel=1e-6)
    assert ours.type3().df.tolist() == [2, 1, 1, 3, 1]


def test_a_zero_inflated_fit_with_a_square_equals_one_with_its_column():
    cars = book(3000).eval("square = age**2")
    extra_zero = np.random.default_rng(9).random(3000) < special.expit(
        (cars.age - 50) ** 2 / 600 - 1
    )
    cars = cars.assign(claims=cars.claims * ~extra_zero)
    typed, stored = (
        poisson("area", cars, family="zip", zero=zero)
        for zero in ["~ age + I(age**2)", "age + square"]
    )
    assert typed.coefficients().values == pytest.approx(stored.coefficients().values, rel=1e-6)


@pytest.mark.parametrize(
    "terms", ["area * use * fuel", "area * age + use", "area + area:use", "use * bs(age, df=3)"]
)
def test_type3_drops_each_term_from_a_model_coded_by_sums(terms):
    coded = terms
    for factor in ["area", "use", "fuel"]:
        coded = coded.replace(factor, f"C({factor}, Sum)")
    x, full = patsy.dmatrix(coded, CARS), glm(coded)[0]
    ours = poisson(terms, base={"area": "west"} if "area" in terms else None)
    ratio, wald = ours.type3(intercept=True), ours.type3("wald", intercept=True)
    for name, columns in x.design_info.term_name_slices.items():
        label = name.replace("C(", "").replace(", Sum)", "")
        rest = np.delete(x, columns, axis=1)
        without = sm.GLM(CARS.claims, rest, sm.families.Poisson(), exposure=CARS.years).fit()
        assert ratio.df[label] == columns.stop - columns.start
        assert ratio.statistic[label] == pytest.approx(2 * (full.llf - without.llf), abs=1e-6)
        theirs = full.wald_test(np.eye(x.shape[1])[columns], scalar=True).statistic
        assert wald.statistic[label] == pytest.approx(theirs, rel=1e-5)


def test_relativities_of_an_interaction_multiply_to_the_rate():
    fit = poisson("area * use + fuel:age")
    table, base = fit.relativities().relativity, np.exp(fit.coefficients().estimate["Intercept"])
    for row in NEW.itertuples():
        cell = table["area"][row.area] * table["use"][row.use]
        cell *= table["area:use"][f"{row.area}:{row.use}"] * table["fuel:age"][row.fuel] ** row.age
        assert base * cell == pytest.approx(fit.rate(row).item())


@pytest.mark.parametrize("curve", ["bs(age, df=4)", "cr(age, df=4)", "poly(age, 3)"])
def test_a_curves_relativities_trace_it(curve):
    fit = poisson(curve)
    table, base = fit.relativities().loc[curve], np.exp(fit.coefficients().estimate["Intercept"])
    assert (table.index[0], table.index[-1], len(table)) == (18, 79, 11)
    rates = fit.rate({"age": table.index}).values
    assert base * table.relativity.values == pytest.approx(rates)


def test_a_curves_intervals_are_the_delta_methods():
    theirs, table = glm("bs(age, df=4)")[0], poisson("bs(age, df=4)").relativities()
    x = patsy.dmatrix("bs(age, df=4)", CARS)
    at_oldest = x[CARS.age.argmax()] * [0, 1, 1, 1, 1]
    interval = np.exp(theirs.t_test(np.asarray(at_oldest)).conf_int()[0])
    assert table[["lower", "upper"]].values[-1] == pytest.approx(interval, rel=1e-5)


def test_treatment_sets_the_base_level():
    fit = poisson("C(area, Treatment('west'))")
    assert fit.coefficients().equals(poisson("area", base={"area": "west"}).coefficients())
    with pytest.raises(DataError, match="two base levels"):
        poisson("C(area, Treatment('west'))", base={"area": "east"})
    banded = CARS.assign(band=pd.cut(CARS.age, [0, 30, 99]).astype(str))
    assert "band: (30, 99]" in poisson("C(band, Treatment('(0, 30]'))", banded).coefficients().index


@pytest.mark.parametrize("area, use", [("north", "private"), ("north", "work"), ("west", "work")])
@pytest.mark.parametrize("terms", ["area * use", "area:use"])
def test_an_empty_cell_is_fitted_around_and_never_priced(terms, area, use):
    empty = (CARS.area == area) & (CARS.use == use)
    cars = CARS[~empty]
    fit = poisson(terms, cars, base={"area": "north", "use": "private"})
    sums = cars.groupby(["area", "use"])[["claims", "years"]].transform("sum")
    assert fit.rate(cars).values == pytest.approx((sums.claims / sums.years).values)
    other = poisson(terms, cars, base={"area": "east", "use": "work"})
    assert other.type3().values == pytest.approx(fit.type3().values)
    with pytest.raises(DataError, match="'area:use' has a combination .* never saw"):
        fit.rate(CARS)


@pytest.mark.parametrize("area, use", [("north", "private"), ("north", "work"), ("west", "work")])
def test_a_cell_without_claims_is_named(area, use):
    cars = CARS.assign(claims=CARS.claims.mask((CARS.area == area) & (CARS.use == use), 0))
    with pytest.warns(DataWarning, match=f"'area:use' has no claims at level '{area}:{use}'"):
        fit = poisson("area * use", cars, base={"area": "north", "use": "private"})
    assert fit.parameters == 5
    assert fit.predict(cars).sum() == pytest.approx(cars.claims.sum())


def test_a_slope_with_one_value_to_go_on_is_named():
    cars = CARS.assign(age=CARS.age.mask(CARS.area == "west", 40))
    with pytest.warns(DataWarning, match="Too few different values to estimate area:age: west"):
        poisson("area * age", cars)


def test_beyond_the_range_of_a_curve():
    old = {"age": [79, 90, 101]}
    with pytest.raises(DataError, match=r"'age' lies outside 18 to 79.*rows 1, 2"):
        poisson("bs(age, df=4)").rate(old)
    assert poisson("bs(age, df=4, extrapolation='clip')").rate(old).nunique() == 1
    first, second = np.diff(np.log(poisson("cr(age, df=4)").rate(old)))
    assert first == pytest.approx(second)


@pytest.mark.parametrize(
    "name",
    ["driver's age", "vârsta (ani)", "age-band", "a:b", "a*b", "veh.age", "class", "df", "bs", "µ"],
)
def test_an_odd_name_needs_no_quoting(name):
    cars = CARS.rename(columns={"age": name})
    for terms in ["use + {}", "use + log({})", "use * {}", "I({} ** 2)", "bs({}, df=4):use"]:
        ours, plain = poisson(terms.format(name), cars), poisson(terms.format("age"))
        assert ours.loglik == plain.loglik
        labels = plain.coefficients().index.str.replace("age", name)
        assert ours.coefficients().index.equals(labels)


@pytest.mark.parametrize(
    "name", ["a + b ~ `c`", "2", "0", "", " x", "exit(1)", 'say "a\\', "_word0_"]
)
def test_any_name_can_be_quoted(name):
    cars = CARS.rename(columns={"age": name})
    written = formula.write("claims", ["use", name])
    assert fit_frequency(cars, written).loglik == fit_frequency(CARS, "claims ~ use + age").loglik
    quoted = written.split(" + ", 1)[1]
    assert poisson(f"use * I({quoted}**2)", cars).loglik == poisson("use * I(age**2)").loglik


@pytest.mark.parametrize(
    "terms, message",
    [
        ("area + offset(log(years))", "exposure="),
        ("area - 1", "keeps its intercept"),
        ("0 + area", "keeps its intercept"),
        ("age + age**2", r"I\(age\*\*2\)"),
        ("age + age^2", r"I\(age\*\*2\)"),
        ("age * age", r"I\(age\*\*2\)"),
        ("age / 10", r"inside I\(\)"),
        ("age > 25", r"inside I\(\)"),
        ("(area + use)**99", "power from 1 to 5"),
        ("area - ues", "no column 'ues'. Nearest: 'use'"),
        ("value - age", r"I\(a - b\)"),
        ("area:ues", "no column 'ues'"),
        ("area * veh.age", "no column 'veh.age'"),
        ("I(aeg**2)", "no column 'aeg'"),
        (".", "name the columns"),
        ("area | use", "zero="),
        ("area ~ use", "one '~'"),
        ("area +", "Cannot read"),
        ("(area * use", "Cannot read"),
        ("I(area == 'east)", "left open"),
        ("C(area, Sum)", "Treatment"),
        ("C(area, Treatment(west))", "quotation marks"),
        ("C(area, Treatment('moon'))", "'moon' of 'area' is not in the data"),
        ("I(claims > 0)", "both sides"),
        ("I(area * 2)", "'area' is not a finite number"),
        ("I(1 / (age - 40))", "not a finite number"),
        ("I(np.sqrt(age - 40) > 2)", "not a number"),
        ("I(age * 9**9**9)", "not a finite number"),
        ("I(age > 200)", "is constant"),
        ("I(age == 30 & value < 9)", "brackets round each"),
        ("I(age < 30 or value < 9)", "brackets round each"),
        ("I(area > 'east')", "labels take only"),
        ("I(area > 2)", "labels take only"),
        ("bs(age, knots=[10, 50])", "knot outside 18 to 79"),
        ("bs(age, knots=50)", "list of numbers"),
        ("bs(age, df=2)", "Cannot compute"),
        ("bs(age, df=10**9)", "constants"),
        ("bs(age, df=4.5)", "whole number"),
        ("bs(age, dof=4)", "takes a column, then df"),
        ("I(bs(age, df=4) * 2)", "several columns"),
        ("age + bs(age, df=4)", "Aliased"),
        ("np.log(age, value)", "takes 1"),
    ],
)
def test_what_cannot_be_meant_is_refused(terms, message):
    with pytest.raises(DataError, match=message):
        poisson(terms)


@pytest.mark.parametrize(
    "code",
    [
        "open({path}, 'w')",
        "I(age + open({path}, 'w').write('x'))",
        "{{open({path}, 'w')}}",
        "np.save({path}, age)",
        "age.to_csv({path})",
        "C(area, open({path}, 'w'))",
        "C(area, Treatment(open({path}, 'w')))",
        "bs(age, df=open({path}, 'w'))",
        "I([open({path}, 'w') for _ in age])",
        "I((lambda: open({path}, 'w'))())",
        "area - open({path}, 'w')",
        "I(age.__class__)",
    ],
)
def test_a_formula_runs_no_code(code, tmp_path):
    terms = code.format(path=repr(str(tmp_path / "made")))
    with pytest.raises(DataError):
        poisson(terms)
    with pytest.raises(DataError):
        poisson("area", family="zip", zero=terms)
    assert not list(tmp_path.iterdir())


def test_a_fit_can_be_saved():
    fit = poisson("area * bs(age, df=4)")
    assert pickle.loads(pickle.dumps(fit)).rate(NEW).equals(fit.rate(NEW))


def test_a_plain_formula_imports_nothing_slow():
    script = (
        "import sys, helpers;"
        "helpers.fit_frequency({'n': [1, 0, 2], 'x': [1, 2, 4]}, 'n ~ log(x)').type3();"
        "assert not {'scipy.stats', 'statsmodels', 'polars'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
