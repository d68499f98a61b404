"""Draw small synthetic stand-ins for the Belgian and French files, from summary figures alone."""

import json

import numpy as np
import pandas as pd
from scipy import special

from helpers.paths import DATA

SUMMARY = DATA / "casdatasets" / "summary.json"
SEED = 1997
BELGIAN_POLICIES, PANEL_POLICIES, FRENCH_CLAIMS = 40_000, 12_000, 12_000
POSTCODES_A_DISTRICT = 4


def belgium() -> pd.DataFrame:
    """Draw policies whose claims depend on the driver, the car, the district and a hidden risk."""
    figures, rng, size = _figures("belgium"), np.random.default_rng(SEED), BELGIAN_POLICIES
    scores = rng.multivariate_normal(np.zeros(4), figures["correlations"], size, method="cholesky")
    cars = pd.DataFrame(index=pd.RangeIndex(size))
    for (name, quantiles), score in zip(figures["numbers"].items(), scores.T, strict=True):
        cars[name] = _at(special.ndtr(score), quantiles).round().astype("int64")
    for name, shares in figures["labels"].items():
        cars[name] = _levels(shares, size, rng)
    cars["exposure"] = _at(rng.random(size), figures["exposure"])

    places = _postcodes(pd.DataFrame(figures["districts"]), rng)
    places = places.sample(size, replace=True, weights="share", random_state=rng, ignore_index=True)
    cars = cars.join(places[["postcode", "longitude", "latitude"]])

    slopes = pd.Series(figures["slopes"])
    risk = np.exp(cars[slopes.index] @ slopes) * places.relativity
    mean = figures["frequency"] * cars.exposure * risk / risk.mean()
    cars["claims"] = rng.poisson(mean * _hidden_risk(figures["kappa"], size, rng))
    sizes = pd.Series(_costs(figures["costs"], cars.claims.sum(), rng))
    costs = sizes.groupby(cars.index.repeat(cars.claims)).sum()
    return cars.assign(cost=costs.reindex(cars.index, fill_value=0.0))


def french_panel() -> pd.DataFrame:
    """Draw policies that all reach 2006, each with a hidden risk that never changes."""
    figures, rng, size = _figures("panel"), np.random.default_rng(SEED), PANEL_POLICIES
    policies = pd.DataFrame({"policy": [f"S{number:05}" for number in range(size)]})
    for name, shares in figures["labels"].items():
        # Flatter shares, so that even a rare level has claims in so small a sample.
        policies[name] = _levels({k: share**0.5 for k, share in shares.items()}, size, rng)
    risk = policies.usage.map(figures["usage_relativities"]).astype(float)
    risk *= _hidden_risk(figures["kappa"], size, rng) / risk.mean()
    first = _levels(figures["first_years"], size, rng).astype("int64")
    last = 2006 + (rng.random(size) < figures["share_in_2007"])

    rows = policies.assign(risk=risk).loc[policies.index.repeat(last - first + 1)]
    rows.insert(1, "year", first[rows.index] + rows.groupby(level=0).cumcount().to_numpy())
    rows.insert(2, "exposure", _at(rng.random(len(rows)), figures["exposure"]))
    rows.insert(3, "claims", rng.poisson(figures["frequency"] * rows.exposure * rows.risk))
    return rows.drop(columns="risk").reset_index(drop=True)


def french_claims() -> pd.DataFrame:
    costs = _costs(_figures("claims"), FRENCH_CLAIMS, np.random.default_rng(SEED))
    return pd.DataFrame(
        {"policy": [f"S{number:05}" for number in range(len(costs))], "cost": costs}
    )


def _figures(name: str) -> dict:
    return json.loads(SUMMARY.read_text(encoding="utf-8"))[name]


def _at(chances: np.ndarray, quantiles: list[float]) -> np.ndarray:
    """Interpolate between evenly spaced quantiles."""
    return np.interp(chances, np.linspace(0, 1, len(quantiles)), quantiles)


def _levels(shares: dict[str, float], size: int, rng: np.random.Generator) -> pd.Categorical:
    weights = np.array(list(shares.values()))
    codes = rng.choice(len(weights), size, p=weights / weights.sum())
    return pd.Categorical.from_codes(codes, list(shares))


def _hidden_risk(kappa: float, size: int, rng: np.random.Generator) -> np.ndarray:
    return rng.gamma(1 / kappa, kappa, size)


def _costs(figures: dict, size: int, rng: np.random.Generator) -> np.ndarray:
    """Draw from the quantiles of the body, or from a Pareto tail above it."""
    body = _at(rng.random(size), figures["body"])
    tail = figures["body"][-1] * (1 + rng.pareto(figures["tail_index"], size))
    return np.where(rng.random(size) < figures["tail_share"], tail, body).round(2)


def _postcodes(districts: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Invent a few postcodes about the centre of each district."""
    places = districts.loc[districts.index.repeat(POSTCODES_A_DISTRICT)]
    within = places.groupby(level=0).cumcount()
    return places.assign(
        postcode=100 * places.district + 10 * within,
        longitude=places.longitude + rng.normal(0, 0.08, len(places)),
        latitude=places.latitude + rng.normal(0, 0.05, len(places)),
    ).reset_index(drop=True)
