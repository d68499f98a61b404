"""Bühlmann-Straub credibility, with the structure parameters estimated from the data."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import DataError, warn


@dataclass(frozen=True, eq=False)
class Credibility:
    """The three structure parameters, and four Series that are indexed by risk."""

    collective_mean: float
    within_variance: float
    between_variance: float
    weights: pd.Series = field(repr=False)
    means: pd.Series = field(repr=False)
    z: pd.Series = field(repr=False)
    premiums: pd.Series = field(repr=False)


def buhlmann_straub(
    data: checks.Data, risk: checks.Column, ratio: checks.Column, weight: checks.Column = None
) -> Credibility:
    """Blend each risk's own mean ``ratio`` with the collective's. A row is one risk's period.

    Without ``weight`` this is Bühlmann's model. A row with no ratio, or zero weight, is a gap.

    ``risk``, ``ratio`` and ``weight`` are columns of ``data``, or their values. The result has
    ``collective_mean``, ``within_variance``, ``between_variance``, and by risk ``weights``,
    ``means``, ``z`` and ``premiums``.

    Example::

        buhlmann_straub(cars, "region", cars.claims / cars.exposure, "exposure").premiums
    """
    rows = checks.frame(data)
    label = getattr(risk, "name", "risk") if checks.is_values(rows, risk) else risk
    rows, risk = checks.attach(rows, risk, "risk")
    codes, names = pd.factorize(checks.column(rows, risk), sort=True)
    x, w = _ratios_and_weights(rows, ratio, weight)
    totals = np.bincount(codes, w)
    seen = totals > 0
    _require_enough(label, risks=seen.sum(), periods=(w > 0).sum())

    means = np.bincount(codes, w * x) / np.where(seen, totals, 1)
    within = w @ (x - means[codes]) ** 2 / ((w > 0).sum() - seen.sum())
    between = _between_variance(means[seen], totals[seen], within)
    z = np.zeros(len(totals))
    if between > 0:
        z[seen] = totals[seen] / (totals[seen] + within / between)
    # Weighting by credibility makes the premiums add up to the experience.
    collective = np.average(means, weights=z if between > 0 else totals)

    columns = {
        "weights": totals,
        "means": np.where(seen, means, np.nan),
        "z": z,
        "premiums": z * means + (1 - z) * collective,
    }
    by_risk = dict(pd.DataFrame(columns, names.rename(label)).items())
    return Credibility(float(collective), float(within), between, **by_risk)


def _ratios_and_weights(
    rows: pd.DataFrame, ratio: checks.Column, weight: checks.Column
) -> tuple[np.ndarray, np.ndarray]:
    """Read the two columns, and give a gap zero weight."""
    rows, ratio = checks.attach(rows, ratio, "ratio")
    rows, weight = checks.attach(rows, weight, "weight")
    checks.column(rows.iloc[:0], ratio)  # The column must exist, but may have blanks.
    known = rows[ratio].notna().to_numpy()
    x, w = np.zeros((2, len(rows)))
    x[known], w[known] = checks.numbers(rows[known], ratio), checks.amounts(rows[known], weight)
    if (w == 0).any():
        warn(f"Treated {checks.rows(rows, w == 0)} with no {ratio!r} or zero weight as missing.")
    return x, w


def _require_enough(label: object, risks: int, periods: int) -> None:
    if risks < 2:
        raise DataError(f"Credibility needs two risks or more; column {label!r} has {risks}.")
    if periods == risks:
        raise DataError(f"No risk in {label!r} has two periods, so luck cannot be told from risk.")


def _between_variance(means: np.ndarray, weights: np.ndarray, within: float) -> float:
    """The spread of the risks' means, less what luck explains."""
    spread = weights @ (means - np.average(means, weights=weights)) ** 2
    excess = spread - (len(means) - 1) * within
    between = float(excess / (weights.sum() - weights @ weights / weights.sum()))
    if between > 0:
        return between
    warn(
        f"The between-risk variance is estimated at {between:.3g}: the risks differ no more "
        "than luck explains. It is set to zero, so every risk has zero credibility."
    )
    return 0.0
