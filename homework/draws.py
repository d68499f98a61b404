"""What the seed draws. Each set's function returns its tables by file name, and its figures.

``public("load_belgium")`` gives that loader's rows, and credits them in the set.
"""

import numpy as np
import pandas as pd
from scipy import special

from helpers import fit_frequency
from helpers.datasets import belgium

# Enough for every band to have claims, and for their overdispersion to show.
POLICIES = 20_000
AMOUNTS = ["exposure", "claims", "cost"]
BANDED = [*AMOUNTS, "age", "bonus_malus", "power", "fuel"]


def week_01(rng, public):
    cars, _ = split(rng, public("load_belgium"))
    youngest = pick(rng, 25, 45)
    figures = {
        "drivers": pick(rng, 300, 900, 10),
        "youngest": youngest,
        "oldest": youngest + pick(rng, 6, 12),
        "months": pick(rng, 4, 10),
        "kappa": pick(rng, 0.4, 1.2, 0.01),
        "years": pick(rng, 5, 15),
    }
    return {"policies.csv": cars[[*AMOUNTS, "age", "coverage"]]}, figures


def week_02(rng, public):
    cars, _ = split(rng, belgium.banded(public("load_belgium")))
    figures = {
        "age": str(rng.choice(["18-24", "25-29", "30-39"])),
        "level": str(rng.choice(["7-10", "11+"])),
        "months": pick(rng, 3, 10),
    }
    return {"policies.csv": cars[BANDED]}, figures


def week_03(rng, public):
    cars, _ = split(rng, belgium.banded(public("load_belgium")))
    aic = pick(rng, 2000, 4000, 0.01)
    figures = {
        "poisson_aic": aic,
        "negbin_aic": round(aic - pick(rng, 0.3, 4, 0.01), 2),
        "kappa": pick(rng, 0.3, 0.8, 0.01),
    }
    return {"policies.csv": cars[["exposure", "claims", "age", "bonus_malus", "fuel"]]}, figures


def week_04(rng, public):
    cars, _ = split(rng, belgium.banded(public("load_belgium")))
    panel = histories(rng, public("load_french_panel"), 2003, 2006)
    backwards = panel.sort_values("year", ascending=False)
    panel["claims"] = backwards.groupby("policy").claims.cumsum()
    tables = {
        "policies.csv": cars[[*AMOUNTS, "age", "bonus_malus"]],
        "countdown.csv": panel.sample(frac=1, random_state=rng),
    }
    return tables, {"unit": int(rng.choice([100, 1_000, 10_000]))}


def week_05(rng, public):
    discounts = np.cumsum([0, *rng.integers(6, 13, size=5)])
    figures = {
        "chance": pick(rng, 0.85, 0.99, 0.01),
        "within": pick(rng, 0.03, 0.1, 0.005),
        "kappa": pick(rng, 1.2, 2, 0.01),
        "start": pick(rng, 1, 3),
        "premiums": ((100 - discounts) / 100).tolist(),
    }
    return {"panel.csv": histories(rng, public("load_french_panel"), 2001, 2006)}, figures


def week_06(rng, public):
    cars, others = split(rng, belgium.banded(public("load_belgium")))
    cars["half"] = rng.permutation(np.resize(["train", "test"], len(cars)))
    cars["old"] = pure_premium(others, "power", cars)
    cars["new"] = pure_premium(others, "age + bonus_malus + fuel", cars)
    figures = {
        "pi": pick(rng, 0.2, 0.5, 0.01),
        "rise": pick(rng, 0.1, 0.4, 0.05),
        "cap": pick(rng, 5_000, 12_000, 500),
        "target": pick(rng, 0.65, 0.8, 0.01),
        "sensitivity": pick(rng, 4, 10),
    }
    return {"policies.csv": cars[[*AMOUNTS, "bonus_malus", "half", "old", "new"]]}, figures


def week_07(rng, public):
    cars, others = split(rng, belgium.with_district(public("load_belgium")))
    record = fit_frequency(others, "claims ~ bonus_malus", exposure="exposure")
    cars["expected"] = record.predict(cars).round(7)
    figures = {
        "edges": [pick(rng, 24, 28), pick(rng, 32, 40), pick(rng, 55, 65)],
        "by_age": [pick(rng, 1.6, 2.2, 0.05), pick(rng, 1.2, 1.4, 0.05), 1.0, 0.8],
        "diesel": pick(rng, 1.1, 1.25, 0.01),
        "cap": pick(rng, 3_000, 8_000, 500),
        "penalty": pick(rng, 20, 60),
        "districts": sorted(map(str, rng.choice(cars.district.unique(), 4, replace=False))),
        "learning_rate": pick(rng, 0.2, 0.6, 0.05),
    }
    tables = {
        "policies.csv": cars[[*AMOUNTS, "age", "fuel", "coverage", "district", "expected"]],
        "export.csv": spoiled(rng, others[AMOUNTS].sample(3_000, random_state=rng)),
    }
    return tables, figures


def week_08(rng, public):
    claims = public("load_french_claims")[["cost"]].sample(8_000, random_state=rng)
    figures = {
        "lower": pick(rng, 3_000, 8_000, 500),
        "upper": pick(rng, 15_000, 40_000, 1_000),
        "inflation": pick(rng, 0.05, 0.2, 0.01),
        "limit": pick(rng, 20_000, 60_000, 5_000),
        "threshold": pick(rng, 5_000, 8_000, 250),
        "mu": pick(rng, 20, 90),
    }
    return {"claims.csv": claims.round(2)}, figures


def week_09(rng, public):
    cars, _ = split(rng, public("load_belgium"))
    paid, years = invented_insurer(rng)
    figures = {
        "to_ultimate": [1.02, 1.05, 1.11, pick(rng, 1.2, 1.3, 0.01), pick(rng, 1.45, 1.6, 0.01)]
        + [pick(rng, 2.3, 2.8, 0.01)],
        "loss_ratio": pick(rng, 0.65, 0.8, 0.01),
        "first_rise": pick(rng, 0.05, 0.14, 0.005),
        "cut": pick(rng, 0.02, 0.06, 0.005),
        "second_rise": pick(rng, 0.03, 0.09, 0.005),
        "months": int(rng.choice([6, 8, 16, 18, 20])),
        "loading": pick(rng, 1.1, 1.3, 0.01),
        "handling": pick(rng, 0.05, 0.1, 0.01),
        "fixed": pick(rng, 25, 45),
        "variable": pick(rng, 0.1, 0.18, 0.01),
        "profit": pick(rng, 0.03, 0.06, 0.01),
    }
    tables = {
        "synthetic_paid.csv": paid,
        "synthetic_years.csv": years,
        "policies.csv": cars[["exposure", "cost", "coverage"]],
    }
    return tables, figures


def week_10(rng, public):
    cars, others = split(rng, belgium.banded(public("load_belgium")))
    cars["half"] = rng.permutation(np.resize(["train", "test"], len(cars)))
    cars["pure"] = pure_premium(others, "age + bonus_malus + fuel", cars)
    cars["target"] = ((cars.pure + 30) / 0.84).round(2)
    today = (pure_premium(others, "power", cars) + 30) / 0.84
    adequacy = (cars.exposure @ today) / (cars.exposure @ cars.target)
    cars["today"] = (today / adequacy / pick(rng, 1.02, 1.06, 0.001)).round(2)
    figures = {
        "limit": pick(rng, 0.1, 0.2, 0.01),
        "lapse": pick(rng, 0.12, 0.22, 0.01),
        "slope": pick(rng, 3, 7, 0.1),
    }
    columns = [*AMOUNTS, "age", "bonus_malus", "half", "pure", "today", "target"]
    return {"policies.csv": cars[columns], "synthetic_offers.csv": price_test(rng)}, figures


def pick(rng, low, high, step=1):
    """Draw a round figure, from ``low`` to ``high`` inclusive."""
    return round(low + step * int(rng.integers(round((high - low) / step) + 1)), 6)


def split(rng, cars):
    """Return the class's policies, and the others."""
    cars = cars.round({"exposure": 6, "cost": 2})
    ours = cars.sample(POLICIES, random_state=rng)
    return ours.reset_index(drop=True), cars.drop(ours.index)


def histories(rng, panel, first, last):
    """Draw 3,000 policies that were seen in each of these years, and number them afresh."""
    rows = panel.loc[panel.year.between(first, last), ["policy", "year", "exposure", "claims"]]
    seen = rows.groupby("policy").size()
    chosen = rng.choice(seen.index[seen == last - first + 1], 3_000, replace=False)
    numbers = pd.Series(range(1, len(chosen) + 1), chosen)
    rows = rows[rows.policy.isin(chosen)].round({"exposure": 6})
    return rows.assign(policy=rows.policy.map(numbers)).sort_values(["policy", "year"])


def pure_premium(seen, terms, unseen):
    """Price a year's cover, as a Poisson frequency times the mean claim."""
    cells = seen.groupby(terms.split(" + "), observed=True)[AMOUNTS].sum().reset_index()
    frequency = fit_frequency(cells, f"claims ~ {terms}", exposure="exposure")
    return (frequency.rate(unseen) * seen.cost.sum() / seen.claims.sum()).round(2)


def spoiled(rng, cars):
    """Number the policies, give some exposures in days, and repeat some rows with claims."""
    cars = cars.reset_index(drop=True)
    cars.insert(0, "policy", cars.index + 1)
    in_days = (cars.exposure > 0.1) & (rng.random(len(cars)) < 0.04)
    cars.loc[in_days, "exposure"] = (365 * cars.exposure).round()
    repeats = cars[cars.claims > 0].sample(pick(rng, 20, 50), random_state=rng)
    totals = cars[AMOUNTS].sum().round(2).to_frame().T.astype({"claims": int})
    rows = pd.concat([cars, repeats]).sample(frac=1, random_state=rng)
    return pd.concat([rows, totals.assign(policy="Total")])


def invented_insurer(rng):
    """Simulate six accident years of an insurer that pays a little sooner every year."""
    years, ages = np.arange(2019, 2025), np.arange(12, 73, 12)
    since = years - years[0]
    exposure = (pick(rng, 30_000, 60_000) * 1.04**since).round()
    trend = (1 + pick(rng, 0.03, 0.07, 0.001)) ** since
    ultimate = exposure * pick(rng, 220, 300) * trend * rng.lognormal(0, 0.02, 6)
    speed = rng.uniform(0.45, 0.55) + 0.015 * since
    shares = np.diff(1 - np.exp(-np.outer(speed, np.arange(7) ** 1.15)))
    payments = ultimate[:, None] * shares * rng.lognormal(0, 0.06, (6, 6))
    cumulative = pd.DataFrame(payments.cumsum(axis=1), years, ages).round().astype(int)
    paid = cumulative.stack().rename_axis(["year", "age"]).reset_index(name="paid")
    by_year = {"year": years, "exposure": exposure, "premium": exposure * 370 * 1.045**since}
    by_year = pd.DataFrame(by_year | {"ultimate": ultimate}).round().astype(int)
    return paid[paid.year + paid.age / 12 <= 2025], by_year


def price_test(rng, size=12_000):
    """Simulate offers moved at random, on top of a surcharge for those who claimed."""
    claimed = rng.binomial(1, 0.15, size)
    old = rng.lognormal(5.7, 0.3, size).round(2)
    x = rng.uniform(-0.15, 0.15, size) + 0.12 * claimed
    slope = np.where(x > 0, rng.uniform(4, 7), rng.uniform(1.5, 3))
    left = rng.binomial(1, special.expit(-1.7 + slope * x + 0.5 * claimed))
    new = (old * np.exp(x)).round(2)
    return pd.DataFrame({"old": old, "new": new, "claimed": claimed, "left": left})
