"""Set the smoothed table against boosting: ``python -m benchmarks.smoothing [AUSTRALIAN.csv]``.

Each price is judged by the share of a flat price's deviance that it removes, on held-out capped
cost, and by the CPU time of a fit. The exit status is 1 if the smoothed table has under 98% of
boosting's gain anywhere, or takes over a fifth of its time on the Belgian portfolio.
With ``--coverage``, it counts how often the smoothed table's intervals hold a simulated truth.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special, stats
from sklearn.ensemble import HistGradientBoostingRegressor
from threadpoolctl import threadpool_limits

from helpers import load_belgium
from helpers.datasets import belgium
from helpers.portfolio.rows import Columns
from helpers.tariff.fitting import fit_tariff, rating_factors
from helpers.tariff.holdout import FOLDS, held_quarters

TARGET = 0.98
MOST_TIME = 0.2
CAP_QUANTILE = 0.99
BOOSTING = {"learning_rate": 0.05, "random_state": 0}
STOPPING = {"early_stopping": True, "validation_fraction": 0.2, "n_iter_no_change": 20}
SEARCH = [
    {"max_depth": depth, "min_samples_leaf": leaf}
    for depth, leaf in [(1, 100), (2, 100), (3, 100), (3, 1000), (5, 500)]
]
BELGIAN = ["age", "bonus_malus", "power", "vehicle_age", "coverage", "fuel"]
AUSTRALIAN = ["VehValue", "VehAge", "VehBody", "Gender", "DrivAge"]
SIMULATED = ["age", "value", "vehicle_age", "bonus", "district", "cover", "sex", "colour"]


def simulate(
    size: int, strength: float = 1.0, interaction: float = 0.0, seed: int = 0
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return synthetic policies, and each factor's part in their true log pure premium.

    There is a steep curve, a skewed number with gaps, a sharp step, a scale with most policies on
    one value, 200 districts of very unequal size, codes in no order, and a factor with no effect.
    ``strength`` multiplies every effect, and ``interaction`` is young men's extra log frequency.
    """
    random = np.random.default_rng(seed)
    district_shares = 1 / np.arange(3, 203)
    age = (18 + 70 * random.beta(1.8, 2.8, size)).astype(int)
    bonus = random.poisson(3 + 8 * np.exp((18 - age) / 12)) * (random.random(size) < 0.55)
    value = random.lognormal(9.5, 0.7, size).round(-1)
    value[random.random(size) < 0.05] = np.nan
    vehicle_age = random.gamma(2, 4, size).astype(int)
    district = random.choice(200, size, p=district_shares / district_shares.sum())
    cover, man = random.integers(0, 6, size), random.random(size) < 0.6

    dearness = np.log(value / 13_000)
    frequency = pd.DataFrame(
        {
            "age": 1.1 * np.exp((18 - age) / 6) - 0.008 * age + 0.02 * (age - 70).clip(0),
            "value": np.nan_to_num(0.1 * dearness, nan=0.3),
            "vehicle_age": -0.25 * (vehicle_age >= 12),
            "bonus": 0.05 * bonus,
            "district": random.normal(0, 0.2, 200)[district],
            "cover": np.array([0, 0.25, -0.15, 0.1, -0.25, 0.05])[cover],
            "sex": 0.08 * man,
            "colour": 0.0,
        }
    )
    severity = 0 * frequency
    severity["age"] = 0.3 * np.exp((18 - age) / 8)
    severity["value"] = np.nan_to_num(0.2 * dearness)
    severity["district"] = random.normal(0, 0.07, 200)[district]

    exposure = random.uniform(0.02, 2.5, size).clip(max=1)
    log_frequency = strength * frequency.sum(axis=1) + interaction * man * (age < 26)
    hidden_risk = random.gamma(2, 1 / 2, size)
    claims = random.poisson(0.12 * exposure * hidden_risk * np.exp(log_frequency))
    amounts = random.lognormal(7, 1.1, claims.sum())
    cost = np.bincount(np.repeat(np.arange(size), claims), amounts, size)
    policies = {
        "age": age,
        "value": value,
        "vehicle_age": vehicle_age,
        "bonus": bonus,
        "district": pd.Categorical(district).rename_categories("D{}".format),
        "cover": cover,
        "sex": pd.Categorical.from_codes(man.astype(int), ["Woman", "Man"]),
        "colour": pd.Categorical.from_codes(random.integers(0, 10, size), list("ABCDEFGHIJ")),
        "exposure": exposure,
        "claims": claims,
        "cost": cost * np.exp(strength * severity.sum(axis=1)),
    }
    return pd.DataFrame(policies), strength * (frequency + severity)


def portfolios(australian: Path | None) -> Iterator[tuple[str, pd.DataFrame, Columns]]:
    cars = belgium.with_district(load_belgium())
    name = "Belgian" if cars.attrs["original"] else "Synthetic stand-in for the Belgian"
    yield name, cars, Columns("claims", "cost", "exposure", BELGIAN)
    yield (
        f"{name}, with territory",
        cars,
        Columns("claims", "cost", "exposure", [*BELGIAN, "district"]),
    )
    if australian:
        columns = Columns("ClaimNb", "ClaimAmount", "Exposure", AUSTRALIAN)
        yield "Australian", pd.read_csv(australian), columns
    columns = Columns("claims", "cost", "exposure", SIMULATED)
    yield "Synthetic, small", simulate(15_000, seed=1)[0], columns
    yield "Synthetic, weak effects", simulate(50_000, strength=0.4, seed=2)[0], columns
    yield "Synthetic, strong effects", simulate(50_000, strength=2, seed=3)[0], columns
    yield "Synthetic, an interaction", simulate(100_000, interaction=0.4, seed=4)[0], columns
    # Boosting overfits the districts, so without them it is harder to match.
    few = columns._replace(factors=[name for name in SIMULATED if name != "district"])
    yield "Synthetic, no districts", simulate(100_000, 2, interaction=0.4, seed=5)[0], few


def tuned(loss: str, *data: pd.DataFrame | np.ndarray) -> HistGradientBoostingRegressor:
    """Choose the trees' shape and number on a fifth of the training rows, then refit to all."""
    model = partial(HistGradientBoostingRegressor, loss=loss, **BOOSTING)
    tried = [model(max_iter=2000, **STOPPING, **shape).fit(*data) for shape in SEARCH]
    best = int(np.argmax([fit.validation_score_.max() for fit in tried]))
    trees = max(int(tried[best].validation_score_.argmax()), 1)
    return model(max_iter=trees, early_stopping=False, **SEARCH[best]).fit(*data)


def boosted_rates(rows: pd.DataFrame, columns: Columns, held: np.ndarray) -> np.ndarray:
    """Boost frequency and severity apart, and balance their product as the tables are."""
    features = rows[list(columns.factors)]
    if "district" in features and "longitude" in rows:  # Trees do better with a map.
        features = features.drop(columns="district").join(rows[["longitude", "latitude"]])
    labels = features.select_dtypes(exclude="number").columns
    features = features.astype(dict.fromkeys(labels, "category"))
    exposure, claims, cost = columns.sums(rows)[["exposure", "claims", "cost"]].to_numpy().T
    train, paid = ~held & (exposure > 0), ~held & (cost > 0)
    frequency = tuned("poisson", features[train], claims[train] / exposure[train], exposure[train])
    severity = tuned("gamma", features[paid], cost[paid] / claims[paid], claims[paid])
    rates = frequency.predict(features) * severity.predict(features)
    return rates[held] * cost[train].sum() / (rates[train] @ exposure[train])


def table_rates(rows: pd.DataFrame, columns: Columns, held: np.ndarray, smooth: bool) -> np.ndarray:
    """The held-out rows lend the names of their levels, but no exposure, claim or cost."""
    blind = rows.copy()
    blind.loc[held, columns.amounts] = 0
    factors = rating_factors(blind, columns, smooth=smooth)
    return fit_tariff(rows[~held], columns, factors, smooth=smooth).rate(rows[held]).to_numpy()


def with_capped_cost(rows: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    sums = columns.sums(rows)
    cap = (sums.cost / sums.claims)[sums.cost > 0].quantile(CAP_QUANTILE)
    return rows.assign(**{columns.cost: np.minimum(sums.cost, cap * sums.claims)})


def compare(rows: pd.DataFrame, columns: Columns, splits: int) -> dict[str, float]:
    """Return each price's gain and its CPU seconds a split.

    Return also the smoothed table's lead over boosting, with half of its 95% interval.
    """
    sums = columns.sums(rows)
    methods = {
        "Equal bands": partial(table_rates, smooth=False),
        "Smoothed": partial(table_rates, smooth=True),
        "Boosting": boosted_rates,
    }
    deviance = pd.DataFrame(0.0, rows.index, ["Flat", *methods])
    seconds = pd.Series(0.0, list(methods))
    for held in held_quarters(len(rows), splits):
        rates = {"Flat": sums.cost[~held].sum() / sums.exposure[~held].sum()}
        for name, method in methods.items():
            start = time.process_time()
            rates[name] = method(rows, columns, held)
            seconds[name] += (time.process_time() - start) / splits
        for name, rate in rates.items():
            deviance.loc[held, name] += special.kl_div(sums.cost[held], rate * sums.exposure[held])
    flat = deviance.pop("Flat")
    shares = 100 * deviance / flat.sum()
    gains = 100 - shares.sum()
    # Splits share their rows, so the interval comes from the rows and not from the splits.
    lead = shares["Boosting"] - shares["Smoothed"]
    margin = stats.norm.ppf(0.975) * lead.std() * np.sqrt(len(lead))
    return {
        "Policies": len(rows),
        **gains,
        "Lead": lead.sum(),
        "±": margin,
        **seconds.add_suffix(", s"),
    }


def coverage(size: int, strength: float, books: int) -> pd.Series:
    """Return, by factor, the share of intervals that hold their level's true relativity."""
    columns, hits = Columns("claims", "cost", "exposure", SIMULATED), []
    for seed in range(books):
        rows, truth = simulate(size, strength, seed=100 + seed)
        tariff = fit_tariff(rows, columns, rating_factors(rows, columns, smooth=True), smooth=True)
        for name, levels in tariff.factors.items():
            weighted = np.exp(truth[name]) * rows.exposure
            true = weighted.groupby(tariff.levels(rows, name)).sum() / levels.exposure
            base = levels.exposure.round(6).idxmax()
            true, levels = (true / true[base])[levels.index].drop(base), levels.drop(base)
            hits.append((name, true.between(levels.lower, levels.upper).mean()))
    return pd.DataFrame(hits, columns=["factor", "hit"]).groupby("factor", sort=False).hit.mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("australian", type=Path, nargs="?", help="ausprivauto0405, as CSV")
    parser.add_argument("--repeats", type=int, default=1, help="of four-fold cross-validation")
    parser.add_argument("--coverage", type=int, metavar="BOOKS", help="simulated books a setting")
    options = parser.parse_args()
    warnings.simplefilter("ignore")  # Thin levels are expected.
    if options.coverage:
        settings = [(15_000, 1), (50_000, 0.4)]
        found = {f"{n:,} x {s}": coverage(n, s, options.coverage) for n, s in settings}
        print(pd.DataFrame(found).to_string(float_format="{:.1%}".format))
        return
    results = {}
    for name, rows, columns in portfolios(options.australian):
        with threadpool_limits(1):  # Threads that wait for each other would count as work.
            results[name] = compare(
                with_capped_cost(rows, columns), columns, FOLDS * options.repeats
            )
        print(f"Done: {name}", flush=True)
    table = pd.DataFrame.from_dict(results, orient="index")
    print(table.to_string(float_format="{:.2f}".format))
    if (table["Smoothed"] < TARGET * table["Boosting"]).any():
        raise SystemExit("The smoothed table falls short of boosting.")
    if table["Smoothed, s"].iloc[0] > MOST_TIME * table["Boosting, s"].iloc[0]:
        raise SystemExit("The smoothed table takes too long.")


if __name__ == "__main__":
    main()
