# %% text
"""
# Week 7: from a raw file to a rating table

A small Belgian insurer has hired you for a week, to build next year's table. You need chapters 11
and 12.

`policies.csv` has a row for each policy: its `exposure` in years, its number of `claims`, their
total `cost` in euros, and its `age`, `fuel`, `coverage` and `district`. `expected` is its expected
number of claims *over its own exposure*, from a GLM that knows only the bonus-malus level.
The claims are liability claims, whatever the `coverage`, so your table prices liability alone.
"""

# %% setup
import numpy as np
import pandas as pd
from scipy import special

import checking
from checking import read

read("policies.csv").head()

# %% text
"""
## 1. The export (1 mark)

First, a branch sends `export.csv`, which holds other policies, and in which we have planted three
faults. The branch's clerk owns up to them:

- the last row is a total, and no policy;
- some policies were exported twice, in identical rows;
- any `exposure` above 1 is in days, at 365 to the year.

Mend all three. Define `branch`, labelled `"policies"` and `"pure_premium"`: the number of policies,
and the pure premium of all of them together, in euros a car-year.
"""

# %% answer
export = read("export.csv")
### BEGIN SOLUTION
rows = export[export.policy != "Total"].drop_duplicates()
years = rows.exposure.where(rows.exposure <= 1, rows.exposure / 365)
branch = {"policies": len(rows), "pure_premium": rows.cost.sum() / years.sum()}
### END SOLUTION

# %% test 1
checking.labelled(branch, ["policies", "pure_premium"])


### BEGIN HIDDEN TESTS
def _work():
    export = read("export.csv")
    policies = export.iloc[:-1].groupby("policy").first()

    def summary(rows, days=365):
        years = np.where(rows.exposure > 1, rows.exposure / days, rows.exposure)
        return {"policies": len(rows), "pure_premium": rows.cost.sum() / years.sum()}

    return summary(policies), {
        "You kept the row of totals.": summary(export.drop_duplicates()),
        "You kept the repeated rows.": summary(export.iloc[:-1]),
        "You dropped both copies of a repeated row.": (
            summary(export.iloc[:-1].drop_duplicates(keep=False))
        ),
        "You left the days as years.": summary(policies, days=1),
        "You dropped the rows in days. Convert them.": summary(policies[policies.exposure <= 1]),
    }


checking.compare(branch, _work)
### END HIDDEN TESTS

# %% text
"""
## 2. Cap, and spread back (2 marks)

Back to `policies.csv`. A few crashes can decide which `coverage` looks dearest. Cap the claims at
€{given.cap:,} each, in chapter 11's way for rows with several claims. Spread the cost above the cap
back by one large-loss loading for the whole portfolio.

Define `steadied`: the capped and loaded cost, in euros a car-year, labelled by the three kinds of
`coverage`.
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
capped = cars.cost.clip(upper=given.cap * cars.claims)
loading = cars.cost.sum() / capped.sum()
steadied = loading * capped.groupby(cars.coverage).sum() / cars.groupby("coverage").exposure.sum()
### END SOLUTION

# %% test 2
checking.labelled(steadied, ["Liability", "Limited", "Comprehensive"])


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")
    years = cars.groupby("coverage").exposure.sum()

    def capped(limit):
        return np.minimum(cars.cost, limit).groupby(cars.coverage).sum()

    def shared_out(amounts):
        return cars.cost.sum() * amounts / amounts.sum() / years

    kept = capped(given.cap * cars.claims)
    return shared_out(kept), {
        "You did not spread the large losses back.": kept / years,
        "You capped each policy, whatever its number of claims.": shared_out(capped(given.cap)),
        "You loaded each cover for its own large losses, which undoes the cap.": (
            capped(np.inf) / years
        ),
        "You added the same euros to each cover. The loading multiplies.": (
            kept / years + (cars.cost.sum() - kept.sum()) / years.sum()
        ),
    }


checking.compare(steadied, _work)
### END HIDDEN TESTS

# %% text
"""
## 3. The board has spoken (2 marks)

The board has fixed the relativities itself, and they are in the cell below. Three `edges` cut `age`
into four bands, and each band includes its lower edge. `by_age` runs from the youngest band to the
oldest. Only the base rate is left to you.

Define `base_rate`: the price in euros, for a year, of a policy whose relativities are both 1, at
which the premiums for the time on cover add up to the whole uncapped cost.
"""

# %% answer
cars = read("policies.csv")
edges, by_age = given.edges, given.by_age
by_fuel = {"Petrol": 1.0, "Diesel": given.diesel}
### BEGIN SOLUTION
band = pd.cut(cars.age, [0, *edges, np.inf], right=False, labels=False)
relativity = np.array(by_age)[band] * cars.fuel.map(by_fuel)
base_rate = cars.cost.sum() / (relativity @ cars.exposure)
### END SOLUTION

# %% test 2
checking.number(base_rate)


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")

    def balanced(side="right", years=cars.exposure):
        age = np.take(given.by_age, np.searchsorted(given.edges, cars.age, side))
        fuel = np.where(cars.fuel == "Diesel", given.diesel, 1)
        return cars.cost.sum() / (age * fuel * years).sum()

    return balanced(), {
        "Your bands include their upper edge, as pd.cut's do by default.": balanced(side="left"),
        "You charged every policy for a whole year.": balanced(years=1),
        "You gave the average pure premium.": cars.cost.sum() / cars.exposure.sum(),
    }


checking.compare(base_rate, _work)
### END HIDDEN TESTS

# %% text
"""
## 4. Four angry agents (2 marks)

The agents of the four `districts` below each say that their district is overcharged. Answer them
by credibility: set a district's claims against its `expected` claims, and shrink towards 1 with
$K$ = {given.penalty} claims. Use chapter 12's credibility formula, not the exact ridge fit.

Define `territory`: the frequency relativities, labelled by those four districts.
"""

# %% answer
cars = read("policies.csv")
districts, K = given.districts, given.penalty
### BEGIN SOLUTION
sums = cars.groupby("district")[["claims", "expected"]].sum().loc[districts]
territory = (sums.claims + K) / (sums.expected + K)
### END SOLUTION

# %% test 2
checking.labelled(territory, given.districts)


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")
    districts = cars[cars.district.isin(given.districts)].groupby("district")
    raw = districts.claims.sum() / districts.expected.sum()

    def blend(size):
        return 1 + size / (size + given.penalty) * (raw - 1)

    return blend(districts.expected.sum()), {
        "You did not shrink at all.": raw,
        "You took Z from the observed claims, not the expected.": blend(districts.claims.sum()),
        "You took Z from the exposure, but K is in claims.": blend(districts.exposure.sum()),
        "You gave the weight Z to 1, not to the district.": (
            1 + raw - blend(districts.expected.sum())
        ),
    }


checking.compare(territory, _work)
### END HIDDEN TESTS

# %% text
"""
## 5. Be the machine (3 marks)

The board has heard of boosting, and does not trust what it cannot see. Grow the first tree by hand.

Start from `expected`. The tree asks one question, "is `age` at most $a$?", and each of its two
leaves must hold 200 policies or more. A leaf's *ratio* is its claims over its expected claims.
Choose the whole number $a$ that gives the lowest Poisson deviance when each leaf's expected claims
are multiplied by its ratio. Then move only part of the way: a leaf's *step* is
1 + {given.learning_rate} × (ratio − 1).

Define `tree`, with three labels: `"age"`, which is $a$; `"younger"`, the step for ages up to $a$;
and `"older"`, the step for the rest.
"""

# %% answer
cars = read("policies.csv")
learning_rate = given.learning_rate
### BEGIN SOLUTION
deviances, ratios = {}, {}
for age in cars.age.unique():
    is_older = cars.age > age
    if 200 <= is_older.sum() <= len(cars) - 200:
        leaves = cars.groupby(is_older)[["claims", "expected"]].sum()
        ratios[age] = leaves.claims / leaves.expected
        fitted = cars.expected * is_older.map(ratios[age])
        deviances[age] = 2 * special.kl_div(cars.claims, fitted).sum()
best = min(deviances, key=deviances.get)
younger, older = 1 + learning_rate * (ratios[best] - 1)
tree = {"age": best, "younger": younger, "older": older}
### END SOLUTION

# %% test 3
checking.labelled(tree, ["age", "younger", "older"])


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv").assign(policies=1)

    def grown(start=cars.expected, rate=given.learning_rate):
        by_age = cars.assign(start=start).groupby("age")[["claims", "start", "policies"]].sum()
        younger, older = by_age.cumsum(), by_age.sum() - by_age.cumsum()
        allowed = (younger.policies >= 200) & (older.policies >= 200)
        gain = special.rel_entr(younger.claims, younger.start)
        gain += special.rel_entr(older.claims, older.start)
        age = gain[allowed].idxmax()
        return {
            "age": age,
            "younger": 1 - rate + rate * younger.claims[age] / younger.start[age],
            "older": 1 - rate + rate * older.claims[age] / older.start[age],
        }

    right = grown()
    return right, {
        "You moved the whole way, with no learning rate.": grown(rate=1),
        "You gave the first age of the older leaf.": right | {"age": right["age"] + 1},
        "You gave a threshold between two ages.": right | {"age": right["age"] + 0.5},
        "You multiplied by the exposure, which `expected` already holds.": (
            grown(start=cars.expected * cars.exposure)
        ),
    }


checking.compare(tree, _work)
### END HIDDEN TESTS
