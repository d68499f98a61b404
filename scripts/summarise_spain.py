"""Reduce the original Spanish file to the summary statistics that the stand-in is made from.

Run ``python -m scripts.summarise_spain``. The output holds counts, quantiles, correlations and
regression coefficients, and no row.
"""

import json

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import stats

from helpers import load_spain
from helpers.datasets.spain import STAND_IN, _years_on_cover, rating_variables

SUMMARY = STAND_IN.with_name("summary.json")
GRID = np.r_[0.001, np.arange(1, 100) / 100, 0.995, 0.998, 0.999, 0.9997]
COPIED = (
    "Distribution_channel Seniority Policies_in_force Max_policies Max_products Lapse Payment "
    "N_claims_history R_Claims_history Area Second_driver Year_matriculation Power "
    "Cylinder_capacity Value_vehicle N_doors Length Weight"
).split()


def predictors(rows: pd.DataFrame) -> pd.DataFrame:
    """What the stand-in's claims, costs and premiums may depend on."""
    x = rating_variables(rows).set_index(rows.index)
    return x.loc[:, "age":"value"].assign(
        intercept=1.0,
        diesel=(x.fuel == "Diesel") * 1.0,
        broker=rows.Distribution_channel,
        not_a_car=(rows.Type_risk != 3) * 1.0,
        several_policies=(rows.Policies_in_force > 1) * 1.0,
    )


def cover(rows: pd.DataFrame) -> pd.DataFrame:
    """By policy: its time on cover, whether it lapsed, and how late in 2018 it began."""
    years = _years_on_cover(rows).groupby(rows.ID).sum().clip(lower=1 / 365.25)
    lapsed = rows.groupby("ID").Date_lapse.count() > 0
    start = rows.groupby("ID").Date_last_renewal.min()
    months = (start.dt.month - 1) * (start.dt.year == 2018)
    terms = {"years": years, "log_years": np.log(years), "lapsed": lapsed, "late": months**3}
    return pd.DataFrame(terms).astype(float)


def policy_predictors(rows: pd.DataFrame) -> pd.DataFrame:
    first = rows.drop_duplicates("ID")
    return predictors(first).set_index(first.ID).join(cover(rows))


def dropped(rows: pd.DataFrame) -> pd.Series:
    """The claims that a row's cost covers: those that the next row no longer counts."""
    following = rows.groupby("ID").N_claims_year.shift(-1, fill_value=0)
    return (rows.N_claims_year - following).clip(lower=0)


def share_to_come(rows: pd.DataFrame) -> pd.Series:
    """Of a policy's cover from this row on, the share that falls in its later rows."""
    years = _years_on_cover(rows)
    from_here = years[::-1].groupby(rows.ID).cumsum()
    return (1 - years / from_here).fillna(0).clip(0, 1)


def cost_class(rows: pd.DataFrame) -> pd.Series:
    period = rows.Date_last_renewal.dt.year.eq(2018).map({True: "2018", False: "earlier"})
    return period + ", claims " + dropped(rows).clip(upper=3).astype(str)


def quantiles(values: pd.Series) -> list[float]:
    return values.quantile(GRID).round(2).tolist()


def normal_scores(values: pd.Series) -> np.ndarray:
    return stats.norm.ppf(values.rank() / (len(values) + 1))


def traits(first: pd.DataFrame) -> dict:
    frame = first[COPIED].assign(
        birth_year=first.Date_birth.dt.year,
        licence_age=first.Date_driving_licence.dt.year - first.Date_birth.dt.year,
        diesel=(first.Type_fuel == "D") * 1,
    )
    frame = frame.fillna(frame.median()).fillna(0)
    correlation = frame.apply(normal_scores).corr().fillna(0).to_numpy(copy=True)
    np.fill_diagonal(correlation, 1)
    return {
        "policies": len(first),
        "quantiles": {name: quantiles(column) for name, column in frame.items()},
        "correlation": correlation.round(3).tolist(),
    }


def regression(y: pd.Series, x: pd.DataFrame, family: sm.families.Family) -> dict:
    fit = sm.GLM(y, x.loc[:, x.any()].astype(float), family=family).fit()
    slopes = {name: float(f"{value:.5g}") for name, value in fit.params.items()}
    return {"slopes": slopes, "spread": round(float(np.sqrt(fit.scale)), 4)}


def positive_counts(mean: np.ndarray, kappa: float) -> stats.rv_discrete:
    """The negative binomial whose counts above zero have this mean."""
    mu = np.geomspace(1e-6, 50, 2000)
    mu = np.interp(mean, mu / (1 - (1 + kappa * mu) ** (-1 / kappa)), mu)
    return stats.nbinom(1 / kappa, 1 / (1 + kappa * mu))


def truncated_kappa(claims: pd.Series) -> float:
    def loglik(kappa: float) -> float:
        counts = positive_counts(claims.mean(), kappa)
        return (counts.logpmf(claims) - counts.logsf(0)).sum()

    return float(max(np.arange(1, 101) / 10, key=loglik))


def outcomes(rows: pd.DataFrame) -> dict:
    claims, x = rows.groupby("ID").N_claims_year.max(), policy_predictors(rows)
    extra = claims[claims > 0] - 1
    # A row drops one of its claims. The others pass on in proportion to the cover still to come.
    followed = rows.duplicated("ID", keep="last") & (dropped(rows) > 0)
    passed = (rows.N_claims_year - dropped(rows))[followed].sum()
    proportion = passed / ((rows.N_claims_year - 1) * share_to_come(rows))[followed].sum()
    costs = rows.Cost_claims_year[dropped(rows) > 0].groupby(cost_class(rows))
    scores = costs.transform(normal_scores)
    return {
        "any_claim": regression((claims > 0) * 1, x, sm.families.Binomial()),
        "extra_claims": regression(extra, x[claims > 0], sm.families.Poisson()),
        "kappa": truncated_kappa(extra + 1),
        "passed_on": round(float(proportion), 4),
        "cost_score": regression(
            scores, predictors(rows).loc[scores.index], sm.families.Gaussian()
        ),
        "costs": {name: quantiles(group) for name, group in costs},
    }


def summarise(rows: pd.DataFrame) -> dict:
    first, last = rows.drop_duplicates("ID"), rows.drop_duplicates("ID", keep="last")
    spans = rows.groupby("ID").Date_last_renewal.agg(["min", "size"])
    spans = spans.groupby([spans["min"].dt.strftime("%Y-%m"), "size"]).size()
    return {
        "columns": list(rows),
        "spans": [[month, int(years), int(n)] for (month, years), n in spans.items()],
        "traits": {str(kind): traits(group) for kind, group in first.groupby("Type_risk")},
        "outcomes": outcomes(rows),
        "log_premium": regression(np.log(rows.Premium), predictors(rows), sm.families.Gaussian()),
        "lapsed": round(float(last.Date_lapse.notna().mean()), 4),
        "lapse_days": quantiles((last.Date_lapse - last.Date_last_renewal).dt.days.dropna()),
        "tenure": quantiles(first.Date_last_renewal.dt.year - first.Date_start_contract.dt.year),
    }


if __name__ == "__main__":
    original = load_spain()
    if not original.attrs["original"]:
        raise SystemExit("The summary must come from the original Spanish file.")
    parts = [f'"{name}": {json.dumps(part)}' for name, part in summarise(original).items()]
    SUMMARY.write_text("{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8")
