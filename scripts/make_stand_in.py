"""Make the synthetic stand-in for the Spanish file: ``python -m scripts.make_stand_in``.

It reads ``data/spain/summary.json`` alone. Drivers and vehicles come from a Gaussian copula;
claims, costs and premiums from regressions on them. Claims count down, as in the original.
"""

import json

import numpy as np
import pandas as pd
from scipy import special, stats

from helpers.datasets.spain import STAND_IN
from scripts.summarise_spain import (
    GRID,
    SUMMARY,
    cost_class,
    dropped,
    policy_predictors,
    positive_counts,
    predictors,
    share_to_come,
)

SEED = 2018
FRACTIONAL = ["R_Claims_history", "Length"]


def from_scores(scores: np.ndarray, quantiles: list[float]) -> np.ndarray:
    return np.interp(stats.norm.cdf(scores), GRID, quantiles)


def linear(model: dict, x: pd.DataFrame) -> pd.Series:
    return x[list(model["slopes"])] @ pd.Series(model["slopes"])


def draw_policies(summary: dict, rng: np.random.Generator) -> pd.DataFrame:
    groups = []
    for kind, traits in summary["traits"].items():
        root = np.linalg.cholesky(traits["correlation"])
        scores = rng.standard_normal((traits["policies"], len(root))) @ root.T
        columns = zip(traits["quantiles"].items(), scores.T, strict=True)
        group = pd.DataFrame({name: from_scores(z, q) for (name, q), z in columns})
        groups.append(group.assign(Type_risk=int(kind)))
    policies = pd.concat(groups).sample(frac=1, random_state=rng, ignore_index=True).round(2)
    whole = policies.columns.drop(FRACTIONAL)
    policies[whole] = policies[whole].round().astype(int)
    months, years, counts = zip(*summary["spans"], strict=True)
    start = pd.to_datetime(np.repeat(months, counts))
    start += pd.to_timedelta(rng.integers(0, 28, len(start)), unit="D")
    born = np.minimum(policies.birth_year, start.year - 18)
    return policies.assign(
        ID=policies.index + 1,
        years=np.repeat(years, counts),
        Date_start_contract=start,
        Date_birth=pd.to_datetime(born.astype(str)),
        Date_driving_licence=pd.to_datetime(
            np.minimum(born + policies.licence_age, start.year).astype(str)
        ),
        Year_matriculation=np.minimum(policies.Year_matriculation, start.year),
        Type_fuel=policies.diesel.map({0: "P", 1: "D"}),
    )


def draw_years(policies: pd.DataFrame, summary: dict, rng: np.random.Generator) -> pd.DataFrame:
    years = []
    for year in range(policies.years.max()):
        rows = policies[policies.years > year].assign(year=year)
        rows["Date_last_renewal"] = rows.Date_start_contract + pd.DateOffset(years=year)
        rows["Date_next_renewal"] = rows.Date_last_renewal + pd.DateOffset(years=1)
        days = from_scores(rng.standard_normal(len(rows)), summary["lapse_days"]).round()
        lapses = (rows.years == year + 1) & (rng.random(len(rows)) < summary["lapsed"])
        rows["Date_lapse"] = (rows.Date_last_renewal + pd.to_timedelta(days, unit="D"))[lapses]
        years.append(rows)
    rows = pd.concat(years).sort_values(["ID", "year"], ignore_index=True)
    return rows.assign(Premium=0.0, N_claims_year=0, Cost_claims_year=0.0)


def draw_claims(rows: pd.DataFrame, model: dict, rng: np.random.Generator) -> None:
    """Draw each policy's claims for its whole time in the file, and count them down."""
    x = policy_predictors(rows)
    claimed = rng.random(len(x)) < special.expit(linear(model["any_claim"], x))
    mean = 1 + np.exp(linear(model["extra_claims"], x[claimed]))
    counts = positive_counts(mean, model["kappa"])
    remaining = pd.Series(0, x.index)
    remaining[claimed] = counts.ppf(rng.uniform(counts.pmf(0), 1)).astype(int)
    rows["N_claims_history"] = rows.ID.map(remaining)
    chance = (model["passed_on"] * share_to_come(rows)).clip(upper=1)
    for _, year in rows.groupby("year"):
        counted = year.ID.map(remaining)
        rows.loc[year.index, "N_claims_year"] = counted
        remaining[year.ID] = rng.binomial((counted - 1).clip(lower=0), chance[year.index])


def draw_costs(rows: pd.DataFrame, model: dict, rng: np.random.Generator) -> None:
    score = model["cost_score"]
    scores = pd.Series(rng.normal(linear(score, predictors(rows)), score["spread"]), rows.index)
    for name, group in scores[dropped(rows) > 0].groupby(cost_class(rows)):
        costs = from_scores(group, model["costs"][name])
        rows.loc[group.index, "Cost_claims_year"] = costs.round(2)


def draw_premiums(rows: pd.DataFrame, model: dict, rng: np.random.Generator) -> None:
    rows["Premium"] = np.exp(rng.normal(linear(model, predictors(rows)), model["spread"])).round(2)


def draw_tenure(rows: pd.DataFrame, quantiles: list[float], rng: np.random.Generator) -> None:
    """Move each contract's start back by its years as a customer, but not to before age 18."""
    first = rows.drop_duplicates("ID").set_index("ID")
    adult = first.Date_start_contract.dt.year - first.Date_birth.dt.year - 18
    tenure = adult.clip(upper=from_scores(rng.standard_normal(len(first)), quantiles).round())
    for years, policies in rows.groupby(rows.ID.map(tenure)):
        rows.loc[policies.index, "Date_start_contract"] -= pd.DateOffset(years=int(years))


def stand_in_text() -> str:
    summary, rng = json.loads(SUMMARY.read_text(encoding="utf-8")), np.random.default_rng(SEED)
    rows = draw_years(draw_policies(summary, rng), summary, rng)
    draw_claims(rows, summary["outcomes"], rng)
    draw_costs(rows, summary["outcomes"], rng)
    draw_premiums(rows, summary["log_premium"], rng)
    draw_tenure(rows, summary["tenure"], rng)
    options = {"sep": ";", "index": False, "date_format": "%d/%m/%Y", "lineterminator": "\n"}
    return rows[summary["columns"]].to_csv(**options)


if __name__ == "__main__":
    import gzip

    STAND_IN.write_bytes(gzip.compress(stand_in_text().encode(), mtime=0))
