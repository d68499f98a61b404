"""Splines and comparisons that would otherwise go quietly wrong, and the two Newton solvers."""

import numpy as np
import pytest

from helpers import DataError, DataWarning, fit_frequency, fit_severity
from helpers.portfolio.rows import Columns
from helpers.tariff.fitting import fit_tariff, grouped, rating_factors
from scripts.make_sample import simulate

CARS = simulate()


@pytest.mark.parametrize(("first", "steps", "step"), [(1, 12, 1), (0, 24, 1), (0, 8, 45)])
def test_a_cycle_starts_again_a_step_past_its_end(first, steps, step):
    cars = CARS.assign(x=first + step * (CARS.index % steps))
    with pytest.warns(DataWarning, match=f"start again at {first + steps * step}"):
        fit = fit_frequency(cars, "claims ~ cc(x, df=4)")
    bounds = f"lower_bound={first}, upper_bound={first + steps * step}"
    assert fit.loglik == pytest.approx(
        fit_frequency(cars, f"claims ~ cc(x, df=4, {bounds})").loglik
    )
    start, last, again = fit.rate({"x": first + step * np.array([0, steps - 1, steps])})
    assert again == pytest.approx(start) and last != pytest.approx(start)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("options", ["df=4", "df=6", "knots=[-9, 9]"])
def test_a_spline_on_a_heaped_scale_still_holds_the_cubic(sign, options):
    cars = CARS.assign(x=sign * np.minimum(CARS.index % 30, 9))
    options = options.replace("-9, 9", str(9 * sign))
    cubic = fit_frequency(cars, "claims ~ poly(x, 3)")
    assert fit_frequency(cars, f"claims ~ bs(x, {options})").loglik >= cubic.loglik - 1e-6


def test_a_comparison_keeps_its_kind_in_new_rows():
    cars = CARS.assign(zone=np.resize(["01", "02", "2A"], 5000), code=CARS.index % 3)
    with pytest.raises(DataError, match="'zone' was text"):
        fit_frequency(cars, "claims ~ I(zone == '02')").rate({"zone": [1, 2]})
    with pytest.raises(DataError, match="'code' is not a finite number"):
        fit_frequency(cars, "claims ~ I(code == 2)").rate({"code": ["02", "2A"]})


def test_single_precision_is_compared_as_it_prints():
    cars = CARS.assign(x=np.resize([1.2, 1.4, 1.6], 5000))
    fit = fit_frequency(cars.astype({"x": "float32"}), "claims ~ I(x < 1.4)")
    assert fit.loglik == pytest.approx(fit_frequency(cars, "claims ~ I(x < 1.4)").loglik)


@pytest.mark.parametrize("family", ["poisson", "negbin"])
def test_the_tariffs_solver_agrees_with_the_models(family):
    columns = Columns("claims", "cost", "exposure", ["age", "region"])
    factors = rating_factors(CARS, columns)
    tariff, cars = fit_tariff(CARS, columns, factors, family=family), grouped(CARS, factors)
    counts = fit_frequency(cars, "claims ~ age + region", family, "exposure")
    costs = fit_severity(cars, "cost ~ age + region", claims="claims")
    parts = tariff.parts(CARS)
    np.testing.assert_allclose(parts.frequency, counts.rate(cars), rtol=1e-6)
    balance = parts.severity / costs.predict(cars)
    np.testing.assert_allclose(balance, balance[0], rtol=1e-6)


def test_a_natural_splines_knot_on_the_boundary_adds_nothing():
    cars = CARS.assign(x=np.minimum(CARS.index % 30, 9))
    fits = [fit_frequency(cars, f"claims ~ cr(x, knots={knots})") for knots in ([4], [4, 9])]
    assert fits[0].loglik == pytest.approx(fits[1].loglik)
