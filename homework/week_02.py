# %% text
"""
# Week 2: generalized linear models

Your insurer wants its first price list with more than one factor. You need chapter 2.

`policies.csv` has a row for each policy: its `exposure` in years, its number of `claims`, their
total `cost` in euros, and four factors: `age`, `bonus_malus`, `power` and `fuel`. The first three
are in the book's bands, whose names are text. Every GLM here has a log link and an intercept.
"""

# %% setup
import numpy as np
import pandas as pd
from scipy import stats

import checking
from checking import read
from helpers import fit_frequency, fit_severity

read("policies.csv").head()

# %% text
"""
## 1. The quick look (1 mark)

Before any model, the chief underwriter wants to see what a driver's record is worth.

Define `one_way`: the one-way frequency relativities, labelled by the five bands of `bonus_malus`.
The base is the band with the most exposure.
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
totals = cars.groupby("bonus_malus")[["claims", "exposure"]].sum()
rates = totals.claims / totals.exposure
one_way = rates / rates[totals.exposure.idxmax()]
### END SOLUTION

# %% test 1
checking.labelled(one_way, ["0", "1-2", "3-6", "7-10", "11+"])


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")
    bands = cars.groupby("bonus_malus")
    base = bands.exposure.sum().idxmax()
    rates, means = bands.claims.mean() / bands.exposure.mean(), bands.claims.mean()
    return rates / rates[base], {
        "You divided by the policies, not by their exposure.": means / means[base],
        "You gave frequencies. Divide them by the base level's.": rates,
        "You divided by the portfolio's frequency, not the base level's.": (
            rates * cars.exposure.sum() / cars.claims.sum()
        ),
    }


checking.compare(one_way, _work)
### END HIDDEN TESTS

# %% text
"""
## 2. A customer on the line (2 marks)

A driver in the age band `"{given.age}"` and the bonus-malus band `"{given.level}"` wants to insure
a diesel for {given.months} months.

Fit a Poisson GLM of the claims on `age`, `bonus_malus` and `fuel`, allowing for the exposure as
chapter 2 does. Define `caller`: the number of claims that it expects from this driver in those
months.
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
fit = fit_frequency(cars, "claims ~ age + bonus_malus + fuel", exposure="exposure")
driver = {"age": given.age, "bonus_malus": given.level, "fuel": "Diesel"}
caller = fit.rate(driver).item() * given.months / 12
### END SOLUTION

# %% test 2
checking.number(caller)


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")
    driver = {"age": given.age, "bonus_malus": given.level, "fuel": "Diesel"}
    years = given.months / 12
    cells = cars.groupby(list(driver))[["claims", "exposure"]].sum().reset_index()

    # Minimum bias finds the Poisson GLM.
    expected, rate = cells.exposure.to_numpy(), 1
    for name in 100 * list(driver):
        place, levels = pd.factorize(cells[name])
        step = np.bincount(place, cells.claims) / np.bincount(place, expected)
        expected, rate = expected * step[place], rate * step[levels.get_loc(driver[name])]

    overall = cars.claims.sum() / cars.exposure.sum()
    alike = [cars[cars[name] == level] for name, level in driver.items()]
    one_way = np.prod([rows.claims.sum() / rows.exposure.sum() / overall for rows in alike])
    no_offset = fit_frequency(cars, "claims ~ age + bonus_malus + fuel").rate(driver).item()
    return rate * years, {
        "You gave the claims of a whole year.": rate,
        "You left the offset out of the fit.": no_offset * years,
        "You multiplied one-way relativities, which count one risk twice.": (
            overall * one_way * years
        ),
    }


checking.compare(caller, _work)
### END HIDDEN TESTS

# %% text
"""
## 3. The clerk who went home early (2 marks)

It is 1963, and a clerk is working minimum bias by hand. He starts every policy at one claim for
each year of exposure. He scales the expected claims to balance on every band of `age`, then on
every band of `bonus_malus`, and then he goes home.

Define `left_over`: the observed claims divided by the claims that he now expects, labelled by the
six bands of `age`. Whom would his prices overcharge?
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
expected = cars.exposure.copy()
for name in ["age", "bonus_malus"]:
    observed = cars.claims.groupby(cars[name]).transform("sum")
    expected *= observed / expected.groupby(cars[name]).transform("sum")
left_over = cars.claims.groupby(cars.age).sum() / expected.groupby(cars.age).sum()
### END SOLUTION

# %% test 2
checking.labelled(left_over, ["18-24", "25-29", "30-39", "40-54", "55-64", "65+"])


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")
    claims = cars.pivot_table("claims", "age", "bonus_malus", "sum", fill_value=0)

    def after_one_round(start):
        cells = start.groupby([cars.age, cars.bonus_malus]).sum().unstack(fill_value=0)
        cells = cells.mul(claims.sum(axis=1) / cells.sum(axis=1), axis=0)
        cells = cells * claims.sum() / cells.sum()
        return claims.sum(axis=1) / cells.sum(axis=1)

    right = after_one_round(cars.exposure)
    return right, {
        "You balanced on age last, or went on until it converged.": right / right,
        "You divided expected by observed.": 1 / right,
        "You started each policy at one claim, whatever its exposure.": (
            after_one_round(pd.Series(1.0, cars.index))
        ),
    }


checking.compare(left_over, _work)
### END HIDDEN TESTS

# %% text
"""
## 4. Dearer accidents? (2 marks)

The young have more accidents. Are those accidents also worse?

Fit a gamma GLM for the cost of *one claim*, on `age` and `fuel`. Remember that a row's `cost` may
cover several claims, and weight the rows as chapter 2 does. Define `claim_cost`: the fitted mean
cost in euros of a claim on a petrol car, labelled by the six bands of `age`.
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
fit = fit_severity(cars, "cost ~ age + fuel", "gamma", claims="claims")
ages = sorted(cars.age.unique())
claim_cost = fit.predict({"age": ages, "fuel": "Petrol"}).set_axis(ages)
### END SOLUTION

# %% test 2
checking.labelled(claim_cost, ["18-24", "25-29", "30-39", "40-54", "55-64", "65+"])


### BEGIN HIDDEN TESTS
def _work():
    rows = read("policies.csv").query("claims > 0")

    def gamma(y, weights):
        """Solve the score equations: y over its mean averages 1 on every level."""
        fuel = pd.Series(1.0, ["Petrol", "Diesel"])
        for _ in range(30):
            age = (weights * y / rows.fuel.map(fuel)).groupby(rows.age).sum()
            age /= weights.groupby(rows.age).sum()
            fuel = (weights * y / rows.age.map(age)).groupby(rows.fuel).sum()
            fuel /= weights.groupby(rows.fuel).sum()
        return age * fuel["Petrol"]

    each, ones = rows.cost / rows.claims, pd.Series(1.0, rows.index)
    return gamma(each, rows.claims), {
        "You modelled a policy's total cost, not a claim's.": gamma(rows.cost, ones),
        "You did not weight the rows by their claims.": gamma(each, ones),
        "You weighted by the claims, but did not divide the cost by them.": (
            gamma(rows.cost, rows.claims)
        ),
    }


checking.compare(claim_cost, _work)
### END HIDDEN TESTS

# %% text
r"""
## 5. One question fewer (3 marks)

Marketing wants a shorter form, and would like to stop asking for the engine's power.

Fit the Poisson frequency GLM on all four factors, with the offset, and again without `power`.
Keep a row for each policy, since rating cells would give another dispersion. Define `evidence`,
with three labels:

- `"phi"`: the larger model's Pearson estimate of the dispersion;
- `"statistic"`: the likelihood-ratio statistic for `power`, allowing for that dispersion;
- `"p_value"`: its p-value, from the chi-square distribution.

Each must be within 0.5%.
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
formula = "claims ~ age + bonus_malus + power + fuel"
fit = fit_frequency(cars, formula, "quasipoisson", "exposure")
row = fit.type3(test="lr").loc["power"]
evidence = {"phi": fit.dispersion, "statistic": row.statistic, "p_value": row.p_value}
### END SOLUTION

# %% test 3
checking.labelled(evidence, ["phi", "statistic", "p_value"])


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")
    smaller = fit_frequency(cars, "claims ~ age + bonus_malus + fuel", exposure="exposure")
    larger = fit_frequency(cars, "claims ~ age + bonus_malus + fuel + power", exposure="exposure")
    mu = larger.predict(cars)
    phi = ((cars.claims - mu) ** 2 / mu).sum() / larger.df_resid
    rise = 2 * (larger.loglik - smaller.loglik)

    def result(phi, statistic, df=3):
        return {"phi": phi, "statistic": statistic, "p_value": stats.chi2.sf(statistic, df)}

    by_deviance = larger.deviance / larger.df_resid
    return result(phi, rise / phi), {
        "You did not divide the rise in deviance by phi.": result(phi, rise),
        "You estimated phi from the deviance.": result(by_deviance, rise / by_deviance),
        "Four bands have three coefficients, not four.": result(phi, rise / phi, 4),
        "Four bands have three coefficients, not one.": result(phi, rise / phi, 1),
        "The deviance is twice the log-likelihood.": result(phi, rise / phi / 2),
    }


checking.compare(evidence, _work, tolerance=0.005)
### END HIDDEN TESTS
