# %% text
"""
# Week 3: how sure are we?

You are refereeing a paper that prices Belgian policies with a Poisson regression. Unlike most
referees, you have the data. You need chapters 3 and 4.

`policies.csv` has a row for each policy: its `exposure` in years, its number of `claims`, and the
factors `age`, `bonus_malus` and `fuel`. **The paper's model** is a Poisson GLM of the claims on
those three factors, with a log link, an intercept, and the log of the exposure as an offset.
Keep a row for each policy in every fit: rating cells would give other estimates of the variance.
"""

# %% setup
import numpy as np
import pandas as pd
from scipy import optimize, special, stats

import checking
from checking import read
from helpers import fit_frequency

read("policies.csv").head()

# %% text
r"""
## 1. The pilot study (1 mark)

The paper mentions a pilot on other policies, and prints only two AICs for it:
{given.poisson_aic:,.2f} for the Poisson, and {given.negbin_aic:,.2f} for the negative binomial with
the same factors. The second counts $\kappa$ as a parameter.

Define `p_value`: the p-value of the boundary test of $\kappa = 0$ in the pilot.
"""

# %% answer
poisson_aic, negbin_aic = given.poisson_aic, given.negbin_aic
### BEGIN SOLUTION
statistic = poisson_aic - negbin_aic + 2
p_value = stats.chi2.sf(statistic, 1) / 2
### END SOLUTION

# %% test 1
checking.number(p_value)


### BEGIN HIDDEN TESTS
def _work():
    gap = given.poisson_aic - given.negbin_aic
    right = stats.norm.sf(np.sqrt(gap + 2))
    return right, {
        "You did not halve the chi-square's tail.": 2 * right,
        "You forgot that the AIC charges 2 for kappa.": stats.norm.sf(np.sqrt(gap)),
        "You forgot the AIC's charge for kappa, and the boundary.": stats.chi2.sf(gap, 1),
    }


checking.compare(p_value, _work)
### END HIDDEN TESTS

# %% text
r"""
## 2. A first estimate (2 marks)

Now for the main study. Fit the paper's model, and find each policy's excess variation $e_i$, as in
chapter 4.

Define `slope`: the least-squares slope in Cameron and Trivedi's regression, which is a first
estimate of $\kappa$.
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
mu = fit_frequency(cars, "claims ~ age + bonus_malus + fuel", exposure="exposure").predict(cars)
excess = ((cars.claims - mu) ** 2 - cars.claims) / mu
slope = (mu @ excess) / (mu @ mu)
### END SOLUTION

# %% test 2
checking.number(slope)


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")
    fit = fit_frequency(cars, "claims ~ age + bonus_malus + fuel", exposure="exposure")
    mu, claims = fit.predict(cars), cars.claims

    def through_zero(mu):
        return ((claims - mu) ** 2 - claims).sum() / (mu**2).sum()

    right, excess = through_zero(mu), ((claims - mu) ** 2 - claims) / mu
    error = (excess - right * mu).std() / np.sqrt(mu @ mu)
    return right, {
        "You gave the regression an intercept.": np.polyfit(mu, excess, 1)[0],
        "You used yearly frequencies, not each policy's expected claims.": (
            through_zero(fit.rate(cars))
        ),
        "You gave the mean excess, which is Hilbe's test.": excess.mean(),
        "You gave the test's statistic, not its slope.": right / error,
    }


checking.compare(slope, _work)
### END HIDDEN TESTS

# %% text
r"""
## 3. The software's default (2 marks)

The authors reply that they tried a negative binomial too. You suspect that their software held
$\kappa$ at 1.

Fit the negative binomial with the paper's factors and offset twice: with $\kappa$ held at 1, and
with $\kappa$ estimated by maximum likelihood. Each fit has its own coefficients. Define `freed`,
labelled `"kappa"` and `"gain"`: the estimate of $\kappa$, and how much higher the second fit's
log-likelihood is. Each must be within 0.5%.

statsmodels' own search can get lost on these rows. If you use it, ask for Newton's method, and
give it `start_params`: the Poisson's coefficients, and 0.5 for $\kappa$.
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
formula = "claims ~ age + bonus_malus + fuel"
held = fit_frequency(cars, formula, "negbin", "exposure", kappa=1.0)
free = fit_frequency(cars, formula, "negbin", "exposure")
freed = {"kappa": free.kappa, "gain": free.loglik - held.loglik}
### END SOLUTION

# %% test 2
checking.labelled(freed, ["kappa", "gain"])


### BEGIN HIDDEN TESTS
def _work():
    cars, formula = read("policies.csv"), "claims ~ age + bonus_malus + fuel"

    def result(exposure):
        free = fit_frequency(cars, formula, "negbin", exposure)
        held = fit_frequency(cars, formula, "negbin", exposure, kappa=1.0)
        r, mu = 1 / free.kappa, free.predict(cars)
        gain = stats.nbinom.logpmf(cars.claims, r, r / (r + mu)).sum()
        gain -= stats.geom.logpmf(cars.claims + 1, 1 / (1 + held.predict(cars))).sum()
        return {"kappa": free.kappa, "gain": gain}

    right = result("exposure")
    return right, {
        "You gave R's theta, which is 1 / kappa.": right | {"kappa": 1 / right["kappa"]},
        "You gave the likelihood-ratio statistic, which is twice the gain.": (
            right | {"gain": 2 * right["gain"]}
        ),
        "You subtracted the wrong way round.": right | {"gain": -right["gain"]},
        "You left out the offset.": result(None),
    }


checking.compare(freed, _work, tolerance=0.005, margin=0.001)
### END HIDDEN TESTS

# %% text
"""
## 4. Three errors for one coefficient (2 marks)

The paper's headline is that diesels claim more often than petrol cars. How firm is it?

In the paper's model, take the coefficient that compares the two fuels, on the log scale. Define
`errors`, its standard error in three ways: `"poisson"`; `"quasi"`, by the Pearson dispersion; and
`"robust"`, by the sandwich (HC0).
"""

# %% answer
cars = read("policies.csv")
### BEGIN SOLUTION
design = pd.get_dummies(cars[["age", "bonus_malus", "fuel"]], drop_first=True, dtype=float)
design.insert(0, "Intercept", 1.0)
X = design.to_numpy()  # Its last column is the fuel's.
fit = fit_frequency(cars, "claims ~ age + bonus_malus + fuel", exposure="exposure")
mu, claims = fit.predict(cars).to_numpy(), cars.claims.to_numpy()
bread = np.linalg.inv(X.T @ (mu[:, None] * X))
filling = X.T @ (((claims - mu) ** 2)[:, None] * X)
phi = ((claims - mu) ** 2 / mu).sum() / (len(X) - X.shape[1])
errors = {
    "poisson": np.sqrt(bread[-1, -1]),
    "quasi": np.sqrt(phi * bread[-1, -1]),
    "robust": np.sqrt((bread @ filling @ bread)[-1, -1]),
}
### END SOLUTION

# %% test 2
checking.labelled(errors, ["poisson", "quasi", "robust"])


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")
    fit = fit_frequency(cars, "claims ~ age + bonus_malus + fuel", exposure="exposure")
    plain = fit.coefficients().std_error.filter(like="fuel").item()
    robust = fit.coefficients("robust").std_error.filter(like="fuel").item()
    phi = fit.pearson / fit.df_resid
    right = {"poisson": plain, "quasi": plain * np.sqrt(phi), "robust": robust}
    return right, {
        "You multiplied the error by phi, not by its square root.": right | {"quasi": plain * phi},
        "You estimated phi from the deviance.": (
            right | {"quasi": plain * np.sqrt(fit.deviance / fit.df_resid)}
        ),
        "You gave variances. Take their square roots.": pd.Series(right) ** 2,
    }


checking.compare(errors, _work)
### END HIDDEN TESTS

# %% text
r"""
## 5. The table that the paper should print (3 marks)

The revised paper keeps the fitted means of its Poisson model, and says that the counts are negative
binomial about them, with $\kappa$ = {given.kappa}. It passes a deviance test. You know what that is
worth, and ask for observed and expected numbers of policies.

Define `expected_policies`, labelled `"0"`, `"1"`, `"2"` and `"3+"`: the numbers of policies that
the revised model expects to have so many claims. The last label means three or more.
"""

# %% answer
cars = read("policies.csv")
kappa = given.kappa
### BEGIN SOLUTION
mu = fit_frequency(cars, "claims ~ age + bonus_malus + fuel", exposure="exposure").predict(cars)
counts = stats.nbinom(1 / kappa, 1 / (1 + kappa * mu))
expected_policies = {str(k): counts.pmf(k).sum() for k in range(3)}
expected_policies["3+"] = counts.sf(2).sum()
### END SOLUTION

# %% test 3
checking.labelled(expected_policies, ["0", "1", "2", "3+"])


### BEGIN HIDDEN TESTS
def _work():
    cars = read("policies.csv")
    fit = fit_frequency(cars, "claims ~ age + bonus_malus + fuel", exposure="exposure")
    mu = fit.predict(cars)

    def table(mu, kappa=given.kappa, exactly_three=False):
        chances = [(1 + kappa * mu) ** (-1 / kappa)]
        for k in range(3):
            chances.append(chances[-1] * (1 + kappa * k) / (k + 1) * mu / (1 + kappa * mu))
        if not exactly_three:
            chances[3] = 1 - sum(chances[:3])
        return pd.Series(np.sum(chances, axis=1), ["0", "1", "2", "3+"])

    refitted = fit_frequency(
        cars, "claims ~ age + bonus_malus + fuel", "negbin", "exposure", kappa=given.kappa
    )
    return table(mu), {
        "You gave every policy the average mean.": table(np.full(len(mu), mu.mean())),
        "You gave every policy a whole year.": table(fit.rate(cars)),
        "You counted exactly three claims in the last group.": table(mu, exactly_three=True),
        "You swapped kappa and 1 / kappa.": table(mu, 1 / given.kappa),
        "You refitted the means. Keep the Poisson's.": table(refitted.predict(cars)),
        "You gave shares, not numbers of policies.": table(mu) / len(mu),
    }


checking.compare(expected_policies, _work)
### END HIDDEN TESTS
