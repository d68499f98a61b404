# %% text
"""
# Week 8: large losses

You have moved to a reinsurer, where nobody cares about bumpers. You need chapter 13.

`claims.csv` has a row for each of 8,000 French liability claims, with its `cost` in euros. Take
each cost to be the whole loss.
"""

# %% setup
import numpy as np
import pandas as pd
from scipy import optimize, stats

import checking
from checking import read

read("claims.csv").describe()

# %% text
"""
## 1. The first quote (1 mark)

A client wants you to pay the part of each loss that lies between €{given.lower:,} and
€{given.upper:,}.

Define `burning_cost`: what that layer would have paid, in euros, averaged over *all* the claims in
the table.
"""

# %% answer
costs = read("claims.csv").cost
lower, upper = given.lower, given.upper
### BEGIN SOLUTION
burning_cost = costs.clip(upper=upper).mean() - costs.clip(upper=lower).mean()
### END SOLUTION

# %% test 1
checking.number(burning_cost)


### BEGIN HIDDEN TESTS
def _work():
    over = read("claims.csv").cost - given.lower
    paid = over.clip(0, given.upper - given.lower)
    return paid.mean(), {
        "You averaged only the claims that reach the layer.": paid[paid > 0].mean(),
        "You took the layer's top for its width.": over.clip(0, given.upper).mean(),
        "You left out the top of the layer.": over.clip(lower=0).mean(),
        "You paid nothing on losses that pass through the layer.": (
            paid.where(paid == over, 0).mean()
        ),
        "You gave the total, not the average.": paid.sum(),
    }


checking.compare(burning_cost, _work)
### END HIDDEN TESTS

# %% text
"""
## 2. "Just add inflation" (2 marks)

Every loss will be {given.inflation:.0%} dearer next year, so the client offers that much more for
the same layer. Should you accept? Build a tool that answers for any layer.

Define a function `growth(lower, upper)`: the fraction by which the burning cost of the layer
between those two amounts rises, when every loss in the table grows by {given.inflation:.0%} and
the layer stays where it is. A rise of a quarter is 0.25.
"""

# %% answer
costs = read("claims.csv").cost
inflation = given.inflation


### BEGIN SOLUTION
def growth(lower, upper):
    before = costs.clip(lower, upper) - lower
    after = (costs * (1 + inflation)).clip(lower, upper) - lower
    return after.sum() / before.sum() - 1


### END SOLUTION

# %% test 2
checking.function(growth, 1_000, 10_000)


### BEGIN HIDDEN TESTS
def _work():
    costs, g = read("claims.csv").cost, 1 + given.inflation
    layers = [(0, 2_000), (1_000, 10_000), (5_000, 50_000)]

    def layer(lower, upper, losses=costs):
        return np.minimum(losses, upper).sum() - np.minimum(losses, lower).sum()

    ratios = {(d, m): g * layer(d / g, m / g) / layer(d, m) for d, m in layers}
    return {case: ratio - 1 for case, ratio in ratios.items()}, {
        "You gave the ratio. Subtract 1.": ratios,
        "You inflated the layer's payments, not the losses.": dict.fromkeys(layers, g - 1),
        "You missed the losses that inflation lifts into the layer.": {
            (d, m): layer(d, m, g * costs[costs > d]) / layer(d, m) - 1 for d, m in layers
        },
    }


checking.compare(growth, _work)
### END HIDDEN TESTS

# %% text
r"""
## 3. One claim in a thousand (2 marks)

Fit a generalized Pareto distribution, by maximum likelihood, to the overshoots of the claims
strictly above €{given.threshold:,}. Fit only its shape and scale, and hold its location at 0.
Splice it to the table: the chance of passing that threshold is the share of the claims that did.

Define `tail`, with three labels: `"xi"`, the shape; `"sigma"`, the scale in euros; and `"rare"`,
the cost in euros that one claim in 1,000 exceeds, out of claims of all sizes. Each must be within
0.5%.
"""

# %% answer
costs = read("claims.csv").cost
threshold = given.threshold
### BEGIN SOLUTION
xi, _, sigma = stats.genpareto.fit(costs[costs > threshold] - threshold, floc=0)
chance = 1 / 1_000 / (costs > threshold).mean()
tail = {"xi": xi, "sigma": sigma, "rare": stats.genpareto.isf(chance, xi, threshold, sigma)}
### END SOLUTION

# %% test 2
checking.labelled(tail, ["xi", "sigma", "rare"])


### BEGIN HIDDEN TESTS
def _work():
    costs = read("claims.csv").cost
    large = costs[costs > given.threshold]
    share = len(large) / len(costs)

    def fit(y, share=share):
        def misfit(log_rho):
            xi = np.log1p(np.exp(log_rho) * y).mean()
            return np.log(xi) - log_rho + xi

        rho = np.exp(optimize.minimize_scalar(misfit, bounds=(-20, 0)).x)
        xi = np.log1p(rho * y).mean()
        rare = given.threshold + ((1_000 * share) ** xi - 1) / rho
        return {"xi": xi, "sigma": xi / rho, "rare": rare}

    right = fit(large - given.threshold)
    return right, {
        "You fitted the costs, not their overshoots.": fit(large),
        "You took one in 1,000 of the large claims, not of all.": (
            fit(large - given.threshold, share=1)
        ),
        "You did not add the threshold back.": right | {"rare": right["rare"] - given.threshold},
    }


checking.compare(tail, _work, tolerance=0.005)
### END HIDDEN TESTS

# %% text
r"""
## 4. Through a keyhole (2 marks)

Another reinsurer has covered question 1's layer for years, and has only the `records` below. It
never heard of a loss of €{given.lower:,} or less, and wrote down any loss of €{given.upper:,} or
more as €{given.upper:,}.

It believes in a single-parameter Pareto: a loss above $d$ = €{given.lower:,} exceeds $x$ with the
chance $(d/x)^a$. Define `pareto_a`: the maximum-likelihood estimate of $a$ from its records.
"""

# %% answer
costs = read("claims.csv").cost
lower, upper = given.lower, given.upper
records = costs[costs > lower].clip(upper=upper)
### BEGIN SOLUTION
pareto_a = (records < upper).sum() / np.log(records / lower).sum()
### END SOLUTION

# %% test 2
checking.number(pareto_a)


### BEGIN HIDDEN TESTS
def _work():
    costs = read("claims.csv").cost
    large = costs[costs > given.lower]
    exact = large[large < given.upper]

    def fit(seen, censored=0):
        def misfit(a):
            law = stats.pareto(a, scale=given.lower)
            return -law.logpdf(seen).sum() - censored * law.logsf(given.upper)

        return optimize.minimize_scalar(misfit, bounds=(0.05, 10)).x

    return fit(exact, censored=len(large) - len(exact)), {
        "You took the records at the limit for exact losses.": fit(large.clip(upper=given.upper)),
        "You dropped the records at the limit.": fit(exact),
        "You used the whole losses, which this reinsurer never saw.": fit(large),
    }


checking.compare(pareto_a, _work)
### END HIDDEN TESTS

# %% text
"""
## 5. A bad year for the taxis (3 marks)

A taxi firm insures itself, up to €{given.limit:,} a claim. Its number of claims in a year is
Poisson with mean {given.mu}. Each is an independent draw from `retained` below: the table's costs,
cut off at that limit, and rounded up to a multiple of €250.

Define `bad_year`, labelled `"mean"` and `"capital"`, in euros: the mean of a year's total, and its
99.5% point less that mean. Each must be within 1%. Panjer's recursion or the FFT will do that
easily; a simulation needs about a million years.
"""

# %% answer
costs = read("claims.csv").cost
mu = given.mu
retained = 250 * np.ceil(costs.clip(upper=given.limit) / 250)
### BEGIN SOLUTION
totals = 250 * np.arange(2**14)
one_claim = np.bincount((retained / 250).astype(int)) / len(retained)
chances = np.fft.irfft(np.exp(mu * (np.fft.rfft(one_claim, len(totals)) - 1)))
mean = totals @ chances
bad_year = {"mean": mean, "capital": totals[np.searchsorted(chances.cumsum(), 0.995)] - mean}
### END SOLUTION

# %% test 3
checking.labelled(bad_year, ["mean", "capital"])


### BEGIN HIDDEN TESTS
def _work():
    steps = np.ceil(np.minimum(read("claims.csv").cost, given.limit) / 250).astype(int)
    f = np.bincount(steps) / len(steps)
    p = [np.exp(given.mu * (f[0] - 1))]
    below = p[0]
    while below < 0.995:
        j = np.arange(1, min(len(p) + 1, len(f)))
        p.append(given.mu / len(p) * (j * f[j]) @ p[: -len(j) - 1 : -1])
        below += p[-1]
    mean, point = 250 * given.mu * steps.mean(), 250 * (len(p) - 1)
    normal = stats.norm.ppf(0.995) * 250 * np.sqrt(given.mu * (steps**2).mean())
    return {"mean": mean, "capital": point - mean}, {
        "You did not take the mean off the 99.5% point.": {"mean": mean, "capital": point},
        "You used a normal distribution, whose tail is too thin.": (
            {"mean": mean, "capital": normal}
        ),
        "You gave steps of the grid, not euros.": (
            {"mean": mean / 250, "capital": (point - mean) / 250}
        ),
    }


checking.compare(bad_year, _work, tolerance=0.01)
### END HIDDEN TESTS
