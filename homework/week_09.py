# %% text
"""
# Week 9: next year's premium

It is January 2025, and the board meets on Friday to set prices. You need chapter 14.

The insurer of questions 1, 2 and 4 is invented, and its two files are **synthetic**. Amounts are in
euros.

- `synthetic_paid.csv` has the cumulative amount `paid` on each accident `year` from 2019 to 2024,
  by each `age` in months, up to the end of 2024.
- `synthetic_years.csv` has each `year`'s `exposure` in car-years, its earned `premium`, and the
  chief actuary's estimate of its `ultimate` cost. Only question 4 uses that estimate.

Question 5 turns to the Belgian policies in `policies.csv`.
"""

# %% setup
import numpy as np
import pandas as pd
from scipy import stats

import checking
from checking import read

read("synthetic_paid.csv").pivot(index="year", columns="age", values="paid")

# %% text
"""
## 1. The auditor's opinion (1 mark)

The auditor uses the market's pattern of payments. `to_ultimate` below holds her factor $F$ for each
accident year, from its latest age to ultimate, tail included. She expects a loss ratio of
{given.loss_ratio:.0%} on each year's earned premium.

Define `audited`: the Bornhuetter-Ferguson estimate of the amount still to pay, in euros, for
the six years together.
"""

# %% answer
years = read("synthetic_years.csv").set_index("year")
to_ultimate = pd.Series(given.to_ultimate, index=range(2019, 2025))
### BEGIN SOLUTION
audited = given.loss_ratio * years.premium @ (1 - 1 / to_ultimate)
### END SOLUTION

# %% test 1
checking.number(audited)


### BEGIN HIDDEN TESTS
def _work():
    expected = given.loss_ratio * read("synthetic_years.csv").premium.to_numpy()
    latest = read("synthetic_paid.csv").groupby("year").paid.max().to_numpy()
    factors = np.array(given.to_ultimate)
    right = (expected - expected / factors).sum()
    return right, {
        "You gave the ultimate cost, not the amount still to pay.": right + latest.sum(),
        "You took the share paid, 1 / F, for the share unpaid.": (expected / factors).sum(),
        "You took the payments off the expected cost.": (expected - latest).sum(),
        "You used the chain ladder.": latest @ (factors - 1),
    }


checking.compare(audited, _work)
### END HIDDEN TESTS

# %% text
"""
## 2. They are paying sooner (2 marks)

The claims manager says that her team pays a little sooner every year, so you distrust the old
years. For each development factor, use only the latest three accident years that have reached the
later age, or all of them if there are fewer. Take a ratio of sums, as chapter 14 does. Add a tail
factor of 1.02 after 72 months.

Define `reserves`: the chain ladder's estimate of the amount *still to pay*, in euros, labelled by
the six accident years.
"""

# %% answer
paid = read("synthetic_paid.csv").pivot(index="year", columns="age", values="paid")
### BEGIN SOLUTION
square = paid.copy()
for age in [12, 24, 36, 48, 60]:
    pairs = paid[[age, age + 12]].dropna().tail(3).sum()
    square[age + 12] = square[age + 12].fillna(square[age] * pairs[age + 12] / pairs[age])
reserves = 1.02 * square[72] - paid.ffill(axis=1)[72]
### END SOLUTION

# %% test 2
checking.labelled(reserves, range(2019, 2025))


### BEGIN HIDDEN TESTS
def _work():
    rows = read("synthetic_paid.csv").sort_values(["year", "age"])
    rows["before"] = rows.groupby("year").paid.shift()
    latest = rows.groupby("year").paid.last()

    def unpaid(years=3, tail=1.02, plain=False):
        used = rows.dropna().groupby("age").tail(years)
        factors = used.groupby("age").paid.sum() / used.groupby("age").before.sum()
        if plain:
            factors = (used.paid / used.before).groupby(used.age).mean()
        return latest * (np.cumprod([tail, *factors[::-1]]) - 1)

    return unpaid(), {
        "You gave the ultimates. Take off what has been paid.": unpaid() + latest,
        "You used all the years, not the latest three.": unpaid(years=6),
        "You left out the tail factor.": unpaid(tail=1),
        "You averaged the years' factors. Take a ratio of sums.": unpaid(plain=True),
    }


checking.compare(reserves, _work)
### END HIDDEN TESTS

# %% text
"""
## 3. Rises already made (2 marks)

A sister company asks for your help. Its prices rose by {given.first_rise:.1%} on 1 April 2022, fell
by {given.cut:.1%} on 1 October 2023, and rose by {given.second_rise:.1%} on 1 July 2024. There were
no other changes. Policies last a year, are sold evenly, and meet a change when they renew. Count
each month as a twelfth of a year.

Define `on_level`: the factors that restate a calendar year's earned premium at today's rates,
labelled 2022, 2023 and 2024.
"""

# %% answer
changes = [given.first_rise, -given.cut, given.second_rise]
### BEGIN SOLUTION
dates = np.array([2022.25, 2023.75, 2024.5])
levels = np.cumprod(1 + np.array(changes))
on_level = {}
for year in [2022, 2023, 2024]:
    x = np.clip(year + 1 - dates, 0, 2)
    covered = np.where(x <= 1, x**2 / 2, 1 - (2 - x) ** 2 / 2)
    on_level[year] = levels[-1] / (1 + covered @ np.diff(levels, prepend=1))
### END SOLUTION

# %% test 2
checking.labelled(on_level, [2022, 2023, 2024])


### BEGIN HIDDEN TESTS
def _work():
    # A policy is sold in the middle of each month.
    sold = 2021 + (np.arange(48) + 0.5) / 12
    level = np.where(sold > 2022.25, 1 + given.first_rise, 1)
    level *= np.where(sold > 2023.75, 1 - given.cut, 1)
    level *= np.where(sold > 2024.5, 1 + given.second_rise, 1)

    def factors(weight):
        years = pd.Series([2022, 2023, 2024], [2022, 2023, 2024])
        return years.map(lambda year: level[-1] / np.average(level, weights=weight(year)))

    right = factors(lambda year: np.maximum(1 - abs(sold - year), 0))
    return right, {
        "You let each change reach every policy at once.": (
            factors(lambda year: np.floor(sold) == year)
        ),
        "You divided the year's level by today's.": 1 / right,
        "You gave each year's average level.": level[-1] / right,
    }


checking.compare(on_level, _work)
### END HIDDEN TESTS

# %% text
"""
## 4. Aim ahead (2 marks)

Divide each year's `ultimate` by its exposure, and fit a straight line through the six logarithms by
ordinary least squares. The new prices start on 1 July 2025, and will stay for {given.months}
months. Policies last a year, and are sold evenly.

Define `ahead`, labelled `"trend"` and `"pure_premium"`: the yearly trend as a fraction, and 2024's
own cost a car-year (not the line's), in euros, trended to the average accident date of the new
policies.
"""

# %% answer
years = read("synthetic_years.csv").set_index("year")
### BEGIN SOLUTION
pure = years.ultimate / years.exposure
trend = np.expm1(stats.linregress(pure.index, np.log(pure)).slope)
average_accident = 2025.5 + given.months / 12 / 2 + 0.5
ahead = {"trend": trend, "pure_premium": pure[2024] * (1 + trend) ** (average_accident - 2024.5)}
### END SOLUTION

# %% test 2
checking.labelled(ahead, ["trend", "pure_premium"])


### BEGIN HIDDEN TESTS
def _work():
    years = read("synthetic_years.csv").set_index("year")
    pure = years.ultimate / years.exposure
    slope = np.polyfit(pure.index, np.log(pure), 1)[0]
    months = 12 + given.months / 2 + 6

    def after(months):
        return {
            "trend": np.exp(slope) - 1,
            "pure_premium": pure[2024] * np.exp(slope * months / 12),
        }

    return after(months), {
        "Your period is six months short. It runs from mid-2024 to the average accident.": (
            after(months - 6)
        ),
        "You used the chapter's two years, but these prices stay for another time.": after(24),
        "You trended only to the day that the prices start.": after(12),
        "You took the slope for the trend, which is exp(slope) - 1.": (
            {"trend": slope, "pure_premium": pure[2024] * (1 + slope) ** (months / 12)}
        ),
        "You gave the slope as the trend, which is exp(slope) - 1.": (
            after(months) | {"trend": slope}
        ),
    }


checking.compare(ahead, _work)
### END HIDDEN TESTS

# %% text
"""
## 5. The price on the website (3 marks)

`policies.csv` has each Belgian policy's `exposure` in years, `cost` in euros and `coverage`. The
costs are of liability claims alone, so you price only that part of each policy. Next year's pure
premium for a kind of `coverage` is its own uncapped cost a car-year, times {given.loading}. That
allows for development, trend, and larger losses than the file holds.

Handling adds {given.handling:.0%} to the claims. Fixed expenses are €{given.fixed} a car-year.
Commission takes {given.variable:.0%} of the premium, and the board wants {given.profit:.0%} of the
premium as profit.

Define `selling`: the price of a year's liability cover, in euros, labelled by the three kinds of
`coverage`.
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
totals = cars.groupby("coverage")[["cost", "exposure"]].sum()
pure = given.loading * totals.cost / totals.exposure
selling = (pure * (1 + given.handling) + given.fixed) / (1 - given.variable - given.profit)
### END SOLUTION

# %% test 3
checking.labelled(selling, ["Liability", "Limited", "Comprehensive"])


### BEGIN HIDDEN TESTS
def _work():
    covers = read("policies.csv").groupby("coverage")
    per_policy = covers.cost.mean() * given.loading * (1 + given.handling)
    claims, shares = per_policy / covers.exposure.mean(), given.variable + given.profit
    return (claims + given.fixed) / (1 - shares), {
        "You marked up the costs. Commission and profit are shares of the premium.": (
            (claims + given.fixed) * (1 + shares)
        ),
        "You added the fixed expenses last, but they bear commission too.": (
            claims / (1 - shares) + given.fixed
        ),
        "You charged handling on the fixed expenses too.": (
            (claims + given.fixed * (1 + given.handling)) / (1 - shares)
        ),
        "You divided by the policies, not by their exposure.": (
            (per_policy + given.fixed) / (1 - shares)
        ),
    }


checking.compare(selling, _work)
### END HIDDEN TESTS
