# %% text
"""
# Week 10: the renewal letters

The new table is ready, and the letters go out next week. You need chapters 15 and 16.

`policies.csv` has a row for each Belgian policy: its `exposure` in years, its number of `claims`,
their total `cost` in euros, its bands of `age` and `bonus_malus`, and the `half` that it was dealt
to. We have added three prices, in euros *for a whole year*: `pure`, the expected cost of claims;
`today`, the premium in force; and `target`, the technical price. We ignore claims handling.
"""

# %% setup
import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from scipy import optimize, special

import checking
from checking import read
from helpers import fit_frequency

read("policies.csv").head()

# %% text
r"""
## 1. The price test (2 marks)

Last year the insurer did what chapter 15 asks, and moved its offers at random. It also surcharged
those who had claimed. `synthetic_offers.csv` is **synthetic**, and has a row for each offer: the
`old` and `new` premiums, whether the customer had `claimed`, and whether they `left` (1 for yes).

Let $x$ be the log of the new premium over the old, unclipped. Fit a logistic regression of `left`
on an intercept, $\max(x, 0)$, $\min(x, 0)$ and `claimed`, with no penalty. Define `slopes`,
labelled `"rise"` and `"cut"`: the coefficients of those two terms in $x$. Each must be within 0.01.
By default scikit-learn adds a penalty and stops too soon, so give it `C=np.inf` and `tol=1e-8`.
"""

# %% answer
offers = read("synthetic_offers.csv")
### BEGIN SOLUTION
x = np.log(offers.new / offers.old)
offers = offers.assign(rise=np.maximum(x, 0), cut=np.minimum(x, 0))
slopes = smf.logit("left ~ rise + cut + claimed", offers).fit(disp=False).params[["rise", "cut"]]
### END SOLUTION

# %% test 2
checking.labelled(slopes, ["rise", "cut"])


### BEGIN HIDDEN TESTS
def _work():
    offers = read("synthetic_offers.csv")
    x = np.log(offers.new / offers.old)

    def logistic(x, *others):
        X = np.column_stack([np.maximum(x, 0), np.minimum(x, 0), np.ones(len(x)), *others])
        beta = np.zeros(X.shape[1])
        for _ in range(20):
            q = special.expit(X @ beta)
            beta += np.linalg.solve((X.T * q * (1 - q)) @ X, X.T @ (offers.left - q))
        return pd.Series(beta[:2], ["rise", "cut"])

    right = logistic(x, offers.claimed)
    return right, {
        "You left out `claimed`, which is a confounder here.": logistic(x),
        "You used the percentage change, not its logarithm.": logistic(np.expm1(x), offers.claimed),
        "You clipped x.": logistic(x.clip(-0.2, 0.2), offers.claimed),
        "You made the cuts positive. Use min(x, 0).": right * [1, -1],
    }


checking.compare(slopes, _work, tolerance=0, margin=0.01)
### END HIDDEN TESTS

# %% text
"""
## 2. The regulator's limit (2 marks)

No premium may move from `today` by more than {given.limit:.0%}, up or down. You need the total that
`target` would collect. Suppose that everyone renews, and weight every total by the exposure.

Define `review`, with two labels:

- `"off_balance"`: the total collected when every policy pays the premium nearest to its target that
  the limit allows, over the total needed, less 1;
- `"k"`: the number by which to multiply every target, *before* the limit is applied, so that the
  limited premiums collect the total needed.

Each must be within 0.0002.
"""

# %% answer
cars = read("policies.csv")
limit = given.limit


### BEGIN SOLUTION
def surplus(k):
    premium = (k * cars.target).clip((1 - limit) * cars.today, (1 + limit) * cars.today)
    return (premium @ cars.exposure) / (cars.target @ cars.exposure) - 1


review = {"off_balance": surplus(1), "k": optimize.brentq(surplus, 0.5, 3)}
### END SOLUTION

# %% test 2
checking.labelled(review, ["off_balance", "k"])


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")

    def solved(years=cars.exposure, floor=1 - given.limit):
        def gap(k):
            change = np.clip(k * cars.target / cars.today, floor, 1 + given.limit)
            return (years * cars.today * change).sum() / (years * cars.target).sum() - 1

        return {"off_balance": gap(1), "k": optimize.bisect(gap, 0.1, 10)}

    right = solved()
    return right, {
        "You scaled after the limit, which breaks it. Scale first.": (
            right | {"k": 1 / (1 + right["off_balance"])}
        ),
        "You did not weight by the exposure.": solved(years=1),
        "You limited the rises, but not the cuts.": solved(floor=0),
        "A shortfall is a negative off-balance.": right | {"off_balance": -right["off_balance"]},
    }


checking.compare(review, _work, tolerance=0, margin=0.0002)
### END HIDDEN TESTS

# %% text
"""
## 3. "Why not just put everything up?" (3 marks)

The finance director would rather move every premium by the same percentage. Each row of the table
gets one offer, for a whole year, so ignore its past exposure.

At an unchanged premium {given.lapse:.0%} of customers leave. The log of the odds of leaving rises
by {given.slope} times the log of the new premium over the old, for rises and cuts alike. A customer
who stays pays the premium, of which 12% goes in commission, and costs `pure`. Fixed expenses are
€30 for every offer, whether the customer stays or not.

Define a function `profit(change)`: the expected profit in euros, averaged over the offers, when
every premium is `today` times `1 + change`. It must be within €0.01.
"""

# %% answer
cars = read("policies.csv")
lapse, slope = given.lapse, given.slope


### BEGIN SOLUTION
def profit(change):
    stays = 1 - special.expit(special.logit(lapse) + slope * np.log1p(change))
    margin = 0.88 * cars.today * (1 + change) - cars.pure
    return (stays * margin - 30).mean()


### END SOLUTION

# %% test 3
checking.function(profit, 0.05)


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")

    def table(x=np.log1p, saved=0, kept=0.88, weights=None):
        today, pure = np.average(cars[["today", "pure"]], axis=0, weights=weights)
        results = {}
        for change in [-0.1, 0, 0.08, 0.3]:
            odds = given.lapse / (1 - given.lapse) * np.exp(given.slope * x(change))
            margin = kept * today * (1 + change) - pure
            results[(change,)] = (margin + saved * odds) / (1 + odds) - 30
        return results

    return table(), {
        "You let the fixed expenses leave with the customer.": table(saved=30),
        "You used the change itself, not the log of the ratio.": table(x=lambda change: change),
        "You left out the commission.": table(kept=1),
        "You weighted the offers by their past exposure.": table(weights=cars.exposure),
    }


checking.compare(profit, _work, tolerance=0, margin=0.01)
### END HIDDEN TESTS

# %% text
"""
## 4. The consultant's last slide (3 marks)

On the eve of the mailing, a consultant offers a price with a fine Gini index. It is the Malaysian
recipe as written, fitted to the policies whose `half` is `"train"`, with `age` and `bonus_malus` as
the factors of both parts:

- a Poisson frequency, with the exposure as an offset;
- times the exponential of an unweighted least-squares fit to the log of `cost`, on the rows that
  have a cost.

Give it the rest of chapter 16's trial, on the `"test"` half. Define `trial`, labelled `"total"` and
`"under_30"`: the premiums for the time on cover divided by the uncapped cost, for that whole half,
and for its age bands `"18-24"` and `"25-29"` together. Do not rescale the premiums for either.
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
train, test = cars[cars.half == "train"], cars[cars.half == "test"]
frequency = fit_frequency(train, "claims ~ age + bonus_malus", exposure="exposure")
logs = smf.ols("np.log(cost) ~ age + bonus_malus", train[train.cost > 0]).fit()
premium = frequency.predict(test) * np.exp(logs.predict(test))
young = test.age.isin(["18-24", "25-29"])
trial = {
    "total": premium.sum() / test.cost.sum(),
    "under_30": premium[young].sum() / test.cost[young].sum(),
}
### END SOLUTION

# %% test 3
checking.labelled(trial, ["total", "under_30"])


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")
    train, young = cars.half == "train", cars.age < "30"
    X = pd.get_dummies(cars[["age", "bonus_malus"]], dtype=float)
    rate = fit_frequency(cars[train], "claims ~ age + bonus_malus", exposure="exposure").rate(cars)

    def judged(on=~train, years=cars.exposure, cost=cars.cost):
        seen = train & (cars.cost > 0)
        premium = rate * years * np.exp(X @ np.linalg.lstsq(X[seen], np.log(cost[seen]))[0])
        groups = {"total": on, "under_30": on & young}
        return {name: premium[rows].sum() / cars.cost[rows].sum() for name, rows in groups.items()}

    return judged(), {
        "You judged the price on the half that it was fitted to.": judged(on=train),
        "You charged every policy for a whole year.": judged(years=1),
        "You fitted the cost of a claim. The recipe fits a row's.": (
            judged(cost=cars.cost / cars.claims)
        ),
        "You divided cost by premium.": 1 / pd.Series(judged()),
    }


checking.compare(trial, _work)
### END HIDDEN TESTS
