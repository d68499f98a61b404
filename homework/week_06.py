# %% text
"""
# Week 6: a rival arrives

Your insurer still prices by engine power alone, and a newcomer has just been licensed. You need
chapters 9 and 10.

`policies.csv` has a row for each Belgian policy: its `exposure` in years, its number of `claims`,
their total `cost` in euros, its band of `bonus_malus`, and the `half` that it was dealt to. It also
has two pure premiums, in euros *for a whole year*, both fitted to other policies. `old` sees only
the engine. `new` sees the driver's age and record, and the fuel.
"""

# %% setup
import numpy as np
import pandas as pd
from scipy import special, stats

import checking
from checking import read
from helpers import fit_frequency
from helpers.models import validation

read("policies.csv").head()

# %% text
r"""
## 1. Cars that never leave the garage (1 mark)

Your managing director is sure that a share $\pi$ = {given.pi} of the customers would never claim,
and that the rest are Poisson and all alike. Take her at her word, and set the frequency of the rest
so that this ZIP expects just as many claims as the table holds.

Define `twice`: the number of policies that it expects to have exactly two claims, each over its own
exposure.
"""

# %% answer
cars = read("policies.csv")
pi = given.pi
### BEGIN SOLUTION
rate = cars.claims.sum() / cars.exposure.sum() / (1 - pi)
twice = (1 - pi) * stats.poisson.pmf(2, rate * cars.exposure).sum()
### END SOLUTION

# %% test 1
checking.number(twice)


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")
    frequency, active = cars.claims.sum() / cars.exposure.sum(), 1 - given.pi

    def two(mu):
        return (np.exp(-mu) * mu**2 / 2).sum()

    right = active * two(frequency * cars.exposure / active)
    return right, {
        "Those who do claim must be above the portfolio's frequency.": (
            active * two(frequency * cars.exposure)
        ),
        "You let the certain zeros claim too.": right / active,
        "You gave every policy a whole year.": active * len(cars) * two(frequency / active),
    }


checking.compare(twice, _work)
### END HIDDEN TESTS

# %% text
r"""
## 2. A fair contest (2 marks)

Fit a Poisson and a negative binomial, with $\kappa$ estimated, to the policies whose `half` is
`"train"`. Each has `bonus_malus` as its only factor, and the exposure as an offset. For each
`"test"` policy, take the negative binomial's log-probability of its count, less the Poisson's.

Define `contest`, labelled `"gain"` and `"error"`: the sum of those differences, and the standard
error of that *sum*. Each must be within 1%, or within 0.02. In statsmodels, $\kappa$ is the
`alpha` of `smf.negativebinomial`. Ask it for Newton's method, and start it from the Poisson's
coefficients and $\kappa$ = 0.5.
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
train, test = cars[cars.half == "train"], cars[cars.half == "test"]
logs = {}
for family in ["poisson", "negbin"]:
    fit = fit_frequency(train, "claims ~ bonus_malus", family, "exposure")
    logs[family] = fit.distribution(test).log_probability(test.claims)
gaps = logs["negbin"] - logs["poisson"]
contest = {"gain": gaps.sum(), "error": np.sqrt(len(gaps)) * gaps.std()}
### END SOLUTION

# %% test 2
checking.labelled(contest, ["gain", "error"])


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")
    train, test = cars[cars.half == "train"], cars[cars.half == "test"]

    def scores(seen, scored):
        sums = seen.groupby("bonus_malus")[["claims", "exposure"]].sum()
        mean = scored.bonus_malus.map(sums.claims / sums.exposure) * scored.exposure
        mixed = fit_frequency(seen, "claims ~ bonus_malus", "negbin", "exposure")
        gaps = mixed.distribution(scored).log_probability(scored.claims)
        gaps -= stats.poisson.logpmf(scored.claims, mean)
        return {"gain": gaps.sum(), "error": len(gaps) * stats.sem(gaps)}

    right = scores(train, test)
    return right, {
        "You scored the policies that you fitted to.": scores(train, train),
        "You let the test policies into the fit.": scores(cars, test),
        "You gave the error of the mean, not of the sum.": (
            right | {"error": right["error"] / len(test)}
        ),
        "You subtracted the wrong way round.": right | {"gain": -right["gain"]},
    }


checking.compare(contest, _work, tolerance=0.01, margin=0.02)
### END HIDDEN TESTS

# %% text
"""
## 3. Where the prices quarrel (2 marks)

Take one bar of a double lift chart: all the policies whose `new` price is more than
{given.rise:.0%} above their `old` one. Whose side are their costs on?

Define `verdict`, labelled `"old"` and `"new"`: those policies' total cost, uncapped, over the total
that they would have paid under each price for their time on cover.
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
risers = cars[cars.new / cars.old > 1 + given.rise]
verdict = risers.cost.sum() / (risers.exposure @ risers[["old", "new"]])
### END SOLUTION

# %% test 2
checking.labelled(verdict, ["old", "new"])


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")
    risers = cars.new / cars.old > 1 + given.rise

    def ratios(among, years):
        return cars.cost[among].sum() / cars[["old", "new"]].mul(years, axis=0)[among].sum()

    right = ratios(risers, cars.exposure)
    return right, {
        "You charged every policy for a whole year.": ratios(risers, 1),
        "You divided premium by cost.": 1 / right,
        "You measured the rise as a share of the new price.": (
            ratios(1 - cars.old / cars.new > given.rise, cars.exposure)
        ),
    }


checking.compare(verdict, _work)
### END HIDDEN TESTS

# %% text
"""
## 4. One number for the board (2 marks)

Cap each policy's cost at €{given.cap:,} times its number of claims. Then find each price's Gini
index on that capped cost, over all the policies, as chapter 10 defines it. Take care: many
policies share a price, and have no order among themselves.

Define `ginis`, labelled `"old"` and `"new"`. Each must be within 0.0002.
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
capped = cars.cost.clip(upper=given.cap * cars.claims)
ginis = {name: validation.gini(capped, cars[name], cars.exposure) for name in ["old", "new"]}
### END SOLUTION

# %% test 2
checking.labelled(ginis, ["old", "new"])


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")
    capped = np.minimum(cars.cost, given.cap * cars.claims)

    def both(cost=capped, years=cars.exposure, place=lambda price: price):
        results = {}
        for name in ["old", "new"]:
            shares = pd.DataFrame({"cost": cost / cost.sum(), "years": years / years.sum()})
            shares = shares.groupby(place(cars[name])).sum()
            results[name] = 1 - shares.years @ (2 * shares.cost.cumsum() - shares.cost)
        return results

    return both(), {
        "You did not cap the costs.": both(cost=cars.cost),
        "You capped each policy, whatever its number of claims.": (
            both(cost=np.minimum(cars.cost, given.cap))
        ),
        "You plotted against the share of policies, not of exposure.": (
            both(years=pd.Series(1.0, cars.index))
        ),
        "You ordered the policies by what they paid, not by the yearly price.": (
            both(place=lambda price: price * cars.exposure)
        ),
        "You put tied policies in an order. Pool them.": (
            both(place=lambda price: price.rank(method="first"))
        ),
        "The index is twice the area.": pd.Series(both()) / 2,
    }


checking.compare(ginis, _work, tolerance=0, margin=0.0002)
### END HIDDEN TESTS

# %% text
"""
## 5. The price of doing nothing (3 marks)

Your quote $q$ is `old` divided by {given.target}, your target loss ratio. The newcomer's quote $r$
is `new` divided by the same. Neither ever reprices. In the long run every customer has shopped, and
is with you with chapter 10's chance $1 / (1 + (q/r)^s)$, where $s$ = {given.sensitivity}. The rest
are with the newcomer. Each policy repeats its own exposure and uncapped cost. Weight it by its
chance; do not simulate.

Define `long_run`, with three labels: `"share"`, your share of the exposure; `"ours"`, your loss
ratio; and `"theirs"`, the newcomer's.
"""

# %% answer
cars = read("policies.csv")
target, sensitivity = given.target, given.sensitivity
### BEGIN SOLUTION
quote, rival = cars.old / target, cars.new / target
with_us = 1 / (1 + (quote / rival) ** sensitivity)
long_run = {
    "share": with_us @ cars.exposure / cars.exposure.sum(),
    "ours": with_us @ cars.cost / (with_us @ (quote * cars.exposure)),
    "theirs": (1 - with_us) @ cars.cost / ((1 - with_us) @ (rival * cars.exposure)),
}
### END SOLUTION

# %% test 3
checking.labelled(long_run, ["share", "ours", "theirs"])


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")
    chance = special.expit(given.sensitivity * np.log(cars.new / cars.old))

    def market(ours=chance, years=cars.exposure, target=given.target):
        return {
            "share": np.average(ours, weights=cars.exposure),
            "ours": target * (ours * cars.cost).sum() / (ours * years * cars.old).sum(),
            "theirs": target * ((1 - ours) @ cars.cost) / ((1 - ours) * years * cars.new).sum(),
        }

    return market(), {
        "You sent the shoppers to the dearer quote.": market(ours=1 - chance),
        "You charged every policy for a whole year.": market(years=1),
        "You charged the pure premiums, with no margin.": market(target=1),
        "You sent every shopper to the cheaper quote.": market(ours=chance.round()),
        "You gave the share of policies, not of exposure.": market() | {"share": chance.mean()},
    }


checking.compare(long_run, _work)
### END HIDDEN TESTS
