# %% text
"""
# Week 1: counting claims

It is your first week at a Belgian motor insurer, and everyone has a question for the new actuary.
You need chapter 1.

`policies.csv` has a row for each policy: its `exposure` in years, its number of `claims`, their
total `cost` in euros, the driver's `age`, and the `coverage`.
"""

# %% setup
import numpy as np
import pandas as pd
from scipy import stats

import checking
from checking import read

read("policies.csv").head()

# %% text
"""
## 1. What does a claim cost? (1 mark)

The claims manager thinks that drivers with fuller cover do more harm when they crash. The table
holds only third-party claims, so the cover itself adds nothing to their cost.

Define `severity`: the average cost of one claim in euros, labelled by the three kinds of
`coverage`.
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
totals = cars.groupby("coverage")[["claims", "cost"]].sum()
severity = totals.cost / totals.claims
### END SOLUTION

# %% test 1
checking.labelled(severity, ["Liability", "Limited", "Comprehensive"])


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")
    claimants = cars[cars.claims > 0]
    each = claimants.cost / claimants.claims
    one_a_claim = each.repeat(claimants.claims)
    return one_a_claim.groupby(claimants.coverage.repeat(claimants.claims)).mean(), {
        "You divided by the policies, not the claims.": cars.groupby("coverage").cost.mean(),
        "You divided by the policies that claimed, but some claimed twice.": (
            claimants.groupby("coverage").cost.mean()
        ),
        "You averaged the policies' averages. Divide total cost by total claims.": (
            each.groupby(claimants.coverage).mean()
        ),
    }


checking.compare(severity, _work)
### END HIDDEN TESTS

# %% text
"""
## 2. A broker calls (2 marks)

A broker offers you {given.drivers} drivers aged {given.youngest} to {given.oldest}, both ages
included. Each wants {given.months} months of cover. Suppose that they have the frequency and the
severity of all your own policies of those ages.

Define `offer`, labelled `"claims"` and `"cost"`: the number of claims that you expect from the
whole group, and their total cost in euros.
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
alike = cars[cars.age.between(given.youngest, given.oldest)]
years = given.drivers * given.months / 12
offer = years * alike[["claims", "cost"]].sum() / alike.exposure.sum()
### END SOLUTION

# %% test 2
checking.labelled(offer, ["claims", "cost"])


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")
    alike = cars[(cars.age >= given.youngest) & (cars.age <= given.oldest)]

    def expected(rows, exposure):
        return rows[["claims", "cost"]].sum() / exposure * given.drivers * given.months / 12

    right, short = expected(alike, alike.exposure.sum()), alike[alike.age < given.oldest]
    return right, {
        "You divided by the policies, not by their exposure.": expected(alike, len(alike)),
        "You gave each driver a whole year.": right * 12 / given.months,
        "You left out the oldest age.": expected(short, short.exposure.sum()),
        "You priced one driver, not the group.": right / given.drivers,
    }


checking.compare(offer, _work)
### END HIDDEN TESTS

# %% text
"""
## 3. The fraud desk (2 marks)

The fraud desk opens a file on every policy with two claims or more. "Nobody is that unlucky," says
its head. Suppose that all the drivers are honest and alike: their claims are Poisson, at the
frequency of the whole table, over each policy's own exposure.

Define `unlucky`: the expected number of policies with two claims or more. Then count the real ones,
for your own interest. Must the excess be frauds?
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
mu = cars.exposure * cars.claims.sum() / cars.exposure.sum()
unlucky = stats.poisson.sf(1, mu).sum()
### END SOLUTION

# %% test 2
checking.number(unlucky)


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")
    frequency, n = cars.claims.sum() / cars.exposure.sum(), len(cars)
    mu = frequency * cars.exposure

    def two_or_more(mu):
        return 1 - np.exp(-mu) * (1 + mu)

    return two_or_more(mu).sum(), {
        "You gave every policy a whole year.": n * two_or_more(frequency),
        "You gave every policy the average exposure.": n * two_or_more(mu.mean()),
        "You counted exactly two claims.": stats.poisson.pmf(2, mu).sum(),
        "You counted more than two: sf(k) is P(N > k).": stats.poisson.sf(2, mu).sum(),
        "You gave the observed number.": (cars.claims >= 2).sum(),
    }


checking.compare(unlucky, _work)
### END HIDDEN TESTS

# %% text
r"""
## 4. Three strikes (2 marks)

The underwriters may refuse to renew anyone with three claims in five years, or perhaps four in ten.
They want a calculator that knows that drivers differ.

Take the policies whose exposure is exactly 1. Estimate $\mu$ as their mean number of claims, and
$\kappa$ from $\phi = 1 + \kappa\mu$, where $\phi$ is their variance over their mean. Each driver's
hidden risk is gamma, and lasts for life.

Define a function `strikes(k, years)`: the chance that a driver picked at random makes *at least*
`k` claims in that many years. It must be within 0.5%.
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
counts = cars.claims[cars.exposure == 1]
mu = counts.mean()
kappa = (counts.var() / mu - 1) / mu


def strikes(k, years):
    return stats.nbinom.sf(k - 1, 1 / kappa, 1 / (1 + kappa * mu * years))


### END SOLUTION

# %% test 2
checking.function(strikes, 3, 5)


### BEGIN HIDDEN TESTS
def _work():
    counts = read("policies.csv").query("exposure == 1").claims
    mu = counts.mean()
    kappa = (counts.var() - mu) / mu**2
    cases = [(1, 1), (2, 2), (3, 5), (4, 10)]

    def at_least(k, mean, kappa):
        chance, below = (1 + kappa * mean) ** (-1 / kappa), 0
        for n in range(k):
            below += chance
            chance *= (1 + kappa * n) / (n + 1) * mean / (1 + kappa * mean)
        return 1 - below

    return {(k, t): at_least(k, mu * t, kappa) for k, t in cases}, {
        "You used the Poisson, in which all drivers are alike.": {
            (k, t): stats.poisson.sf(k - 1, mu * t) for k, t in cases
        },
        "You counted more than k claims: sf(k) is P(N > k).": {
            (k, t): at_least(k + 1, mu * t, kappa) for k, t in cases
        },
        "You swapped kappa and 1 / kappa.": {
            (k, t): at_least(k, mu * t, 1 / kappa) for k, t in cases
        },
        "You drew a new risk for the driver every year.": {
            (k, t): at_least(k, mu * t, kappa / t) for k, t in cases
        },
    }


checking.compare(strikes, _work, tolerance=0.005)
### END HIDDEN TESTS

# %% text
r"""
## 5. The astrologer (3 marks)

A consultant says that star signs predict claims. He will compare two large groups of equal size,
each driver watched for {given.years} years, by chapter 1's Poisson test: the gap between the two
totals over the square root of their sum, significant beyond ±1.96.

In truth the stars do nothing. Both groups have the frequency of the whole table, and hidden risks
that last for life, with $\kappa$ = {given.kappa}.

Define `fooled`: the chance that his test comes out significant. Do not simulate: take his statistic
to be normal, and work out its true variance.
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
mu = given.years * cars.claims.sum() / cars.exposure.sum()
phi = 1 + given.kappa * mu
fooled = 2 * stats.norm.sf(1.96 / np.sqrt(phi))
### END SOLUTION

# %% test 3
checking.number(fooled)


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")
    frequency = cars.claims.sum() / cars.exposure.sum()
    phi = 1 + given.kappa * frequency * given.years

    def beyond(variance):
        return stats.chi2.sf(1.96**2 / variance, 1)

    return beyond(phi), {
        "You used one year's dispersion, but it grows with the years.": (
            beyond(1 + given.kappa * frequency)
        ),
        "You took phi for the standard deviation. It is the variance.": beyond(phi**2),
        "You counted one tail only.": beyond(phi) / 2,
        "You divided the claims by the policies, not by their exposure.": (
            beyond(1 + given.kappa * cars.claims.mean() * given.years)
        ),
    }


checking.compare(fooled, _work)
### END HIDDEN TESTS
