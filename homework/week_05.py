# %% text
"""
# Week 5: a driver's own record

A French insurer charges all its drivers alike, and wants to start rewarding the good ones. You need
chapters 6 and 7.

`panel.csv` follows 3,000 policies from 2001 to 2006. It has a row for each `policy` and `year`,
with its `exposure` in years and its number of `claims`. Every policy has all six rows, so these are
customers who stayed.
"""

# %% setup
import numpy as np
import pandas as pd
from scipy import stats

import checking
from checking import read
from helpers import BonusMalus, buhlmann_straub

read("panel.csv").head(7)

# %% text
"""
## 1. Big enough to stand alone? (1 mark)

A fleet's owner wants to be priced on her own record alone. Your rule for full credibility is that
the number of claims must lie within {given.within:.1%} of its mean, with probability
{given.chance:.0%}. Her claims are Poisson, at the frequency of the whole panel.

Define `years_needed`: the exposure, in car-years, that her record needs. Use the normal
approximation.
"""

# %% answer
panel = read("panel.csv")
### BEGIN SOLUTION
standard = (stats.norm.ppf((1 + given.chance) / 2) / given.within) ** 2
years_needed = standard / (panel.claims.sum() / panel.exposure.sum())
### END SOLUTION

# %% test 1
checking.number(years_needed)


### BEGIN HIDDEN TESTS
def _work():
    panel = read("panel.csv")
    frequency = panel.claims.sum() / panel.exposure.sum()
    claims = stats.chi2.ppf(given.chance, 1) / given.within**2
    return claims / frequency, {
        "You gave the claims needed, not the exposure.": claims,
        "You took a one-sided quantile. The count can miss either way.": (
            (stats.norm.ppf(given.chance) / given.within) ** 2 / frequency
        ),
        "You divided the claims by the rows, not by their exposure.": claims / panel.claims.mean(),
    }


checking.compare(years_needed, _work)
### END HIDDEN TESTS

# %% text
"""
## 2. Luck or skill? (2 marks)

By that rule, a private driver's record of a few years would count for little. Bühlmann and Straub
would disagree. Take each policy as a risk, each row's claims over its exposure as an observation,
and the exposure as its weight. Use all six years, and chapter 6's unbiased estimates.

Define `structure`, labelled `"within"`, `"between"` and `"K"`: the variances $s^2$ and $a$, and the
years of exposure at which a record earns a credibility of one half.
"""

# %% answer
panel = read("panel.csv")
### BEGIN SOLUTION
panel["rate"] = panel.claims / panel.exposure
fit = buhlmann_straub(panel, risk="policy", ratio="rate", weight="exposure")
within, between = fit.within_variance, fit.between_variance
structure = {"within": within, "between": between, "K": within / between}
### END SOLUTION

# %% test 2
checking.labelled(structure, ["within", "between", "K"])


### BEGIN HIDDEN TESTS
def _work():
    panel = read("panel.csv")
    claims = panel.pivot(index="policy", columns="year", values="claims").to_numpy()
    years = panel.pivot(index="policy", columns="year", values="exposure").to_numpy()

    def estimate(x, weights):
        w, means = weights.sum(axis=1), np.average(x, axis=1, weights=weights)
        s2 = (weights * (x - means[:, None]) ** 2).sum() / (x.size - len(x))
        spread = w @ (means - np.average(means, weights=w)) ** 2
        a = (spread - (len(x) - 1) * s2) / (w.sum() - w @ w / w.sum())
        return {"within": s2, "between": a, "K": s2 / a}

    right, ones = estimate(claims / years, years), np.ones(years.shape)
    return right, {
        "You left out the weights.": estimate(claims / years, ones),
        "You did not divide the claims by the exposure.": estimate(claims, years),
        "You ignored the exposure.": estimate(claims, ones),
        "K is within over between, not the reverse.": right | {"K": 1 / right["K"]},
    }


checking.compare(structure, _work)
### END HIDDEN TESTS

# %% text
r"""
## 3. The watch list (2 marks)

It is the end of 2005. The underwriters have listed the policies with three claims or more, in all,
from 2001 to 2005. How many claims will they make next year?

The tariff is one frequency for everyone: the whole panel's, from 2001 to 2005. Suppose that hidden
risk is gamma with $\kappa$ = {given.kappa}, and lasts for life. Multiply the tariff by each
policy's premium factor, $E(\Theta \mid N)$, from its own claims and exposure in those five years.

Define `forecast`: the total number of claims that you expect from the listed policies over their
exposure in 2006. Then look at what they did claim.
"""

# %% answer
panel = read("panel.csv")
kappa = given.kappa
### BEGIN SOLUTION
past = panel[panel.year < 2006].groupby("policy")[["claims", "exposure"]].sum()
tariff = past.claims.sum() / past.exposure.sum()
factor = (1 + kappa * past.claims) / (1 + kappa * tariff * past.exposure)
next_year = panel[panel.year == 2006].set_index("policy").exposure
forecast = (tariff * factor * next_year)[past.claims >= 3].sum()
### END SOLUTION

# %% test 2
checking.number(forecast)


### BEGIN HIDDEN TESTS
def _work():
    panel = read("panel.csv")
    claims = panel.pivot(index="policy", columns="year", values="claims")
    years = panel.pivot(index="policy", columns="year", values="exposure")

    def total(last=2005, least=3, ahead=None, kappa=given.kappa):
        count, seen = claims.loc[:, :last].sum(axis=1), years.loc[:, :last].sum(axis=1)
        tariff = count.sum() / seen.sum()
        z = seen / (seen + 1 / (kappa * tariff))
        rate = z * count / seen + (1 - z) * tariff
        return (rate * (ahead or years[2006]))[count >= least].sum()

    return total(), {
        "You let 2006 into the record.": total(last=2006),
        "You listed more than three claims, not three or more.": total(least=4),
        "You gave every policy a whole year in 2006.": total(ahead=1),
        "You believed each policy's own mean in full.": total(kappa=1e9),
        "You swapped kappa and 1 / kappa.": total(kappa=1 / given.kappa),
    }


checking.compare(forecast, _work)
### END HIDDEN TESTS

# %% text
"""
## 4. A ladder (2 marks)

Marketing finds Bayes hard to sell, and designs a scale with levels 0 (the dearest) to 5. A year
with no claim climbs one level. In any other year the driver does not climb, and *each claim* loses
two levels. Nobody goes above 5 or below 0.

Put every policy on level {given.start} at the start of 2001, and run its real claims through the
scale. Count each row as a year, whatever its exposure. Define `crowd`: the number of policies on
each level after the claims of 2006, labelled 0 to 5.
"""

# %% answer
panel = read("panel.csv")
### BEGIN SOLUTION
history = panel.pivot(index="policy", columns="year", values="claims")
level = pd.Series(given.start, history.index)
for year in history:
    level = (level + 1).where(history[year] == 0, level - 2 * history[year]).clip(0, 5)
crowd = level.value_counts().reindex(range(6), fill_value=0)
### END SOLUTION

# %% test 2
checking.labelled(crowd, range(6))


### BEGIN HIDDEN TESTS
def _work():
    histories = read("panel.csv").pivot(index="policy", columns="year", values="claims").to_numpy()

    def count(fall, start=given.start, years=6):
        crowd = dict.fromkeys(range(6), 0)
        for history in histories[:, :years].tolist():
            level = start
            for claims in history:
                level = max(level - fall(claims), 0) if claims else min(level + 1, 5)
            crowd[level] += 1
        return crowd

    return count(lambda claims: 2 * claims), {
        "You took two levels for a year with claims, not for each claim.": count(lambda claims: 2),
        "You let a driver climb in a year with a claim.": count(lambda claims: 2 * claims - 1),
        "You started everyone on level 0.": count(lambda claims: 2 * claims, start=0),
        "You stopped before the claims of 2006.": count(lambda claims: 2 * claims, years=5),
    }


checking.compare(crowd, _work)
### END HIDDEN TESTS

# %% text
"""
## 5. What the ladder gives away (3 marks)

Keep question 4's rules. The list `premiums` below gives the premium on levels 0 to 5, as a fraction
of the full premium. The finance director wants to know how high the full premium must be.

Define a function `full_premium(frequency, severity)`. Drivers are all alike, with Poisson claims at
that yearly frequency, and a claim costs `severity` euros on average. It returns the full premium,
in euros, at which income equals the cost of claims once the drivers have settled into the
stationary distribution.
"""

# %% answer
premiums = given.premiums
### BEGIN SOLUTION
scale = BonusMalus(premiums, per_claim=2)


def full_premium(frequency, severity):
    return frequency * severity / scale.mean_premium(frequency)


### END SOLUTION

# %% test 3
checking.function(full_premium, 0.1, 1_500)


### BEGIN HIDDEN TESTS
def _work():
    def table(fall, price=lambda cost, mean: cost / mean):
        results = {}
        for frequency, severity in [(0.05, 2_000), (0.2, 1_500), (0.6, 900)]:
            moves = np.zeros((6, 6))
            chances = stats.poisson.pmf(range(30), frequency)
            for level in range(6):
                moves[level, min(level + 1, 5)] += chances[0]
                for claims in range(1, 30):
                    moves[level, max(level - fall(claims), 0)] += chances[claims]
            mean = np.linalg.matrix_power(moves, 1_000)[0] @ given.premiums
            results[frequency, severity] = price(frequency * severity, mean)
        return results

    return table(lambda claims: 2 * claims), {
        "You took two levels for a year with claims, not for each claim.": table(lambda claims: 2),
        "You sent every claimant back to level 0.": table(lambda claims: 5),
        "You took one level a claim.": table(lambda claims: claims),
        "You multiplied by the mean premium. Divide by it.": (
            table(lambda claims: 2 * claims, lambda cost, mean: cost * mean)
        ),
    }


checking.compare(full_premium, _work)
### END HIDDEN TESTS
