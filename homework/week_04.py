# %% text
"""
# Week 4: auditing a premium

An insurer has built its prices from two published recipes, and asks you to audit them. You need
chapters 5 and 8.

`policies.csv` has a row for each Belgian policy: its `exposure` in years, its number of `claims`,
their total `cost` in euros, and its bands of `age` and `bonus_malus`. The last question has a
French file of its own.
"""

# %% setup
import numpy as np
import pandas as pd
from scipy import optimize, special, stats

import checking
from checking import read
from helpers import risk_scores

read("policies.csv").head()

# %% text
"""
## 1. Scores in the house unit (1 mark)

This insurer has always quoted a frequency as the claims in {given.unit:,} years of cover.

Define `scores`: the thesis's risk scores (chapter 5) for frequency in that unit, labelled by the
five bands of `bonus_malus`. Then, for your own interest and under another name, score claims a year
and see who looks safest.
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
counted = given.unit * cars.claims
scores = risk_scores(cars, counted, ["bonus_malus"], exposure="exposure")["bonus_malus"]
### END SOLUTION

# %% test 1
checking.labelled(scores, ["0", "1-2", "3-6", "7-10", "11+"])


### BEGIN HIDDEN TESTS
def _work():
    bands = read("policies.csv").groupby("bonus_malus")
    years = bands.exposure.sum()
    rates = bands.claims.sum() / years

    def score(means, weights=None):
        return np.log(means) / np.average(np.log(means), weights=weights)

    return score(given.unit * rates), {
        "You scored claims a year, which reverses the order.": score(rates),
        "You divided by the policies, not by their exposure.": (
            score(given.unit * bands.claims.mean())
        ),
        "You weighted the average of the logs. The thesis's is plain.": (
            score(given.unit * rates, years)
        ),
        "You left out the logarithms.": rates / rates.mean(),
    }


checking.compare(scores, _work)
### END HIDDEN TESTS

# %% text
"""
## 2. Charged twice (2 marks)

The insurer has since dropped the logarithms. A level's score is now its cost a year over the
portfolio's. A policy's price for a year is a base premium, times its score for `age`, times its
score for `bonus_malus`. It pays that price times its exposure, and the base premium is set so that
the premiums add up to the total cost.

Define `paid_share`, labelled by the six bands of `age`: the premiums that a band pays, over the
cost of that band's own claims.
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
premium = cars.exposure.copy()
for name in ["age", "bonus_malus"]:
    totals = cars.groupby(name)[["cost", "exposure"]].transform("sum")
    premium *= totals.cost / totals.exposure / (cars.cost.sum() / cars.exposure.sum())
premium *= cars.cost.sum() / premium.sum()
paid_share = premium.groupby(cars.age).sum() / cars.cost.groupby(cars.age).sum()
### END SOLUTION

# %% test 2
checking.labelled(paid_share, ["18-24", "25-29", "30-39", "40-54", "55-64", "65+"])


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")
    cost = cars.pivot_table("cost", "age", "bonus_malus", "sum", fill_value=0)
    years = cars.pivot_table("exposure", "age", "bonus_malus", "sum", fill_value=0)
    policies, total = pd.crosstab(cars.age, cars.bonus_malus), cars.cost.sum()

    def shares(scored_by, paid_by, balanced=True):
        price = np.outer(cost.sum(axis=1) / scored_by.sum(axis=1), cost.sum() / scored_by.sum())
        premium = (paid_by * price).sum(axis=1) * cars.exposure.sum() / total
        return premium / cost.sum(axis=1) * (total / premium.sum() if balanced else 1)

    return shares(years, years), {
        "You did not balance the premiums.": shares(years, years, balanced=False),
        "You divided cost by premium.": 1 / shares(years, years),
        "You charged every policy for a whole year.": shares(years, policies),
        "You scored the cost a policy, not the cost a year.": shares(policies, years),
    }


checking.compare(paid_share, _work)
### END HIDDEN TESTS

# %% text
r"""
## 3. Modified zeros (2 marks)

The second recipe describes claim counts by the zero-modified Poisson, with no rating factors. It
treats every row as a whole year, so keep only the policies whose exposure is exactly 1.

Define `modified`, labelled `"p0"` and `"lambda"`: the maximum-likelihood estimates of $p_0$ and
$\lambda$, as chapter 8 defines them.
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
counts = cars.claims[cars.exposure == 1]
positive = counts[counts > 0].mean()
rate = optimize.brentq(lambda rate: rate / (1 - np.exp(-rate)) - positive, 1e-6, 10)
modified = {"p0": (counts == 0).mean(), "lambda": rate}
### END SOLUTION

# %% test 2
checking.labelled(modified, ["p0", "lambda"])


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")
    counts = cars.claims[cars.exposure == 1]

    def fit(counts):
        mean = counts[counts > 0].mean()
        rate = mean + special.lambertw(-mean * np.exp(-mean)).real
        return {"p0": 1 - (counts > 0).mean(), "lambda": rate}

    right = fit(counts)
    return right, {
        "You kept the part-years.": fit(cars.claims),
        "The mean of the positive counts is lambda / (1 - exp(-lambda)), not lambda.": (
            right | {"lambda": counts[counts > 0].mean()}
        ),
        "You gave the plain Poisson's mean.": right | {"lambda": counts.mean()},
    }


checking.compare(modified, _work)
### END HIDDEN TESTS

# %% text
"""
## 4. The typical claim (2 marks)

The same recipe fits a lognormal to the costs, and charges for "the typical claim". Fit one by
maximum likelihood to the `cost` of the policies with exactly one claim, whatever their exposure.
It has two parameters, as in chapter 8: the log of the cost is normal. SciPy adds a third, a shift,
unless you hold it at 0.

Define `lognormal`, labelled `"median"`, `"mean"` and `"ks"`: the fitted distribution's median and
mean in euros, and the Kolmogorov-Smirnov statistic of the fit. Each must be within 0.5%. Which of
the first two is nearer to the average cost of those claims?
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
costs = cars.cost[cars.claims == 1]
fitted = stats.lognorm(*stats.lognorm.fit(costs, floc=0))
lognormal = {
    "median": fitted.median(),
    "mean": fitted.mean(),
    "ks": stats.kstest(costs, fitted.cdf).statistic,
}
### END SOLUTION

# %% test 2
checking.labelled(lognormal, ["median", "mean", "ks"])


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")
    single = cars.cost[cars.claims == 1]

    def fit(costs):
        logs = np.sort(np.log(costs))
        fitted = stats.norm.cdf(logs, logs.mean(), logs.std())
        steps = np.linspace(0, 1, len(logs) + 1)
        gap = np.maximum(steps[1:] - fitted, fitted - steps[:-1]).max()
        median = np.exp(logs.mean())
        return {"median": median, "mean": median * np.exp(logs.var() / 2), "ks": gap}

    right, sigma = fit(single), np.log(single).std(ddof=0)
    return right, {
        "You included rows with several claims.": fit(cars.cost[cars.claims > 0]),
        "The mean is exp(mu + sigma**2 / 2): you did not square sigma.": (
            right | {"mean": right["median"] * np.exp(sigma / 2)}
        ),
        "The mean is exp(mu + sigma**2 / 2): you did not halve.": (
            right | {"mean": right["median"] * np.exp(sigma**2)}
        ),
        "You gave the sample's median and mean, not the fit's.": (
            right | {"median": single.median(), "mean": single.mean()}
        ),
    }


checking.compare(lognormal, _work, tolerance=0.005)
### END HIDDEN TESTS

# %% text
"""
## 5. The miracle (3 marks)

The French branch reports that its claims fell by about three quarters in three years, and wants a
bonus. `countdown.csv` has a row for each `policy` and `year` from 2003 to 2006, in no order, with
its `exposure` and `claims`. We have given it a fault of chapter 8's Spanish file: `claims` is a
countdown, which counts the policy's claims in that year *and all its later years*. No policy or
row is missing.

Recover each year's own claims. Define `true_frequency`: the claims for a year of cover, labelled by
the four years.
"""

# %% answer
rows = read("countdown.csv")
### BEGIN SOLUTION
rows = rows.sort_values(["policy", "year"])
own = rows.claims - rows.groupby("policy").claims.shift(-1, fill_value=0)
true_frequency = own.groupby(rows.year).sum() / rows.groupby("year").exposure.sum()
### END SOLUTION

# %% test 3
checking.labelled(true_frequency, [2003, 2004, 2005, 2006])


### BEGIN HIDDEN TESTS
def _work():
    rows = read("countdown.csv")
    years = rows.groupby("year")
    to_come, exposure = years.claims.sum(), years.exposure.sum()
    own = to_come - to_come.shift(-1, fill_value=0)
    unsorted = rows.claims - rows.groupby("policy").claims.shift(-1, fill_value=0)
    return own / exposure, {
        "You took the countdown at face value.": to_come / exposure,
        "You did not sort each policy's rows by year.": (
            unsorted.groupby(rows.year).sum() / exposure
        ),
        "You lost the last year, whose count is its own.": own.where(own.index < 2006, 0)
        / exposure,
        "You divided by the rows, not by their exposure.": own / years.size(),
    }


checking.compare(true_frequency, _work)
### END HIDDEN TESTS
