"""What a file of several years says: each year's experience, the trends, and a test on the latest.

The tariff must have been fitted with ``Columns(..., year=...)``.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import special

from helpers import checks
from helpers.errors import DataError
from helpers.models.fit import Z_95
from helpers.tariff import holdout
from helpers.tariff.customers import squared_sums
from helpers.tariff.fitting import Tariff

SHORTFALL = 0.05  # A last year that is lower by less is not called unfinished, however certain.
Z_SHORTFALL = 2.33  # One-sided, at 1%.
PART_YEAR = 0.5  # Of the exposure of the year before.


def by_year(tariff: Tariff, rows: checks.Data) -> pd.DataFrame:
    """Return a row a year: its sums, ``frequency``, ``severity`` and ``actual_over_expected``.

    The expected amount is the ``tariff``'s for these ``rows``. It has no year in it, so the ratio
    shows what the mix of business does not explain. ``lower`` and ``upper`` are its 95% interval.
    ``finished`` is false for a last year that falls well short of the trend, or has little exposure
    so far. Cost is uncapped. A tariff of frequency alone has no ``cost`` or ``severity``.

    Example::

        by_year(tariff, rows)[["frequency", "actual_over_expected", "finished"]]
    """
    sums, measures = _experience(tariff, checks.frame(rows))
    table = sums.assign(frequency=sums.claims / sums.exposure)
    if "cost" in sums:
        table["severity"] = sums.cost / sums.claims
    overall = measures["actual_over_expected"]
    reach = np.exp(Z_95 * np.sqrt(overall.variance))
    return table.assign(
        actual_over_expected=overall.ratio,
        lower=overall.ratio / reach,
        upper=overall.ratio * reach,
        finished=_finished(sums, measures),
    )


def trends(tariff: Tariff, rows: checks.Data) -> pd.DataFrame:
    """Return the yearly ``trend`` of frequency, severity and actual over expected, as a fraction.

    Each is the slope of a line through the finished years' log ratios of actual to expected, so a
    change in the mix of business is no trend. Its 95% interval, ``lower`` to ``upper``, allows for
    the luck of each year's claims, or for the years' scatter about the line if that is wider.
    ``tariff`` and ``rows`` are as in ``by_year``.

    Example::

        trends(tariff, rows).loc["frequency"]
    """
    sums, measures = _experience(tariff, checks.frame(rows))
    finished, found = _finished(sums, measures), {}
    for name, measure in measures.items():
        years = measure[finished & (measure.ratio > 0)]
        if len(years) < 2:
            raise DataError("A trend takes two finished years with claims.")
        (_, slope), covariance, scatter = _line(years, years.index[-1])
        by_scatter = special.stdtrit(max(len(years) - 2, 1), 0.975) * np.sqrt(scatter)
        reach = max(Z_95, by_scatter) * np.sqrt(covariance[1, 1])
        found[name] = np.expm1([slope, slope - reach, slope + reach])
    table = pd.DataFrame.from_dict(found, orient="index", columns=["trend", "lower", "upper"])
    return table.rename_axis("measure")


def score_latest_year(tariff: Tariff, rows: checks.Data) -> pd.DataFrame:
    """Refit the tariff to the years before the latest finished one, and score it on that year.

    The one row has the ``gini``, the ``actual_over_expected``, and the share of a flat price's
    ``deviance_removed``, with its 95% interval ``lower`` to ``upper``. For that share both prices
    are scaled to the year's total, so that inflation counts against neither. ``tariff`` and
    ``rows`` are as in ``by_year``.

    Example::

        score_latest_year(tariff, rows).deviance_removed
    """
    rows = checks.frame(rows)
    table = by_year(tariff, rows)
    years = table.index[table.finished & (table.actual_over_expected > 0)]
    if len(years) < 2:
        raise DataError("A test on the latest year takes two finished years with claims.")
    trial = holdout.held_out_year(tariff, rows, years[-1])
    scores = holdout.split_scores([trial]).set_axis(years[-1:])
    lead, margin = holdout.lead(trial, trial.rate * trial.exposure, trial.exposure)
    scores = scores.assign(deviance_removed=lead, lower=lead - margin, upper=lead + margin)
    return scores[["gini", "deviance_removed", "lower", "upper", "actual_over_expected"]]


def _experience(tariff: Tariff, rows: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """Return each year's sums. For each measure, its ``ratio`` and its log's ``variance``."""
    year, customer = tariff.columns.years(rows), tariff.columns.customers(rows)
    if year is None:
        raise DataError("The tariff has no year. Name its column: Columns(..., year='year').")
    sums = tariff.columns.sums(rows)
    code, years = pd.factorize(year, sort=True)
    totals = sums.groupby(code).sum().set_axis(pd.Index(years, name="year"))

    def measure(actual: pd.Series, expected: pd.Series) -> pd.DataFrame:
        total = pd.Series(np.bincount(code, actual), totals.index)
        ratio = total / np.bincount(code, expected)
        residual = actual - expected * ratio.fillna(0).to_numpy()[code]
        own = squared_sums(residual, customer, code) / total[total > 0].reindex(total.index) ** 2
        # One spread serves every year, or a year with no large loss would seem the surest.
        claims = totals.claims.where(total > 0)
        spread = max((own * claims**2).sum() / claims.sum(), 1e-12)
        return pd.DataFrame({"ratio": ratio, "variance": spread / claims})

    parts = tariff.parts(rows)
    measures = {"frequency": measure(sums.claims, parts.frequency * sums.exposure)}
    if "cost" in sums:
        measures["severity"] = measure(sums.cost, parts.severity * sums.claims)
    outcome = sums.get("cost", sums.claims)
    measures["actual_over_expected"] = measure(outcome, parts.prod(axis=1) * sums.exposure)
    return totals, measures


def _finished(sums: pd.DataFrame, measures: dict[str, pd.DataFrame]) -> pd.Series:
    finished = pd.Series(True, sums.index)
    if len(sums) > 1:
        is_part = sums.exposure.iloc[-1] < PART_YEAR * sums.exposure.iloc[-2]
        finished.iloc[-1] = not (is_part or any(map(_falls_short, measures.values())))
    return finished


def _falls_short(measure: pd.DataFrame) -> bool:
    """Is the last year well under the line through the others?"""
    earlier, last = measure.iloc[:-1].query("ratio > 0"), measure.iloc[-1]
    if earlier.empty:
        return False
    if not last.ratio > 0:
        return True
    (level, *_), covariance, scatter = _line(earlier, measure.index[-1])
    error = np.sqrt(max(scatter, 1) * (covariance[0, 0] + last.variance))
    return level - np.log(last.ratio) > max(SHORTFALL, Z_SHORTFALL * error)


def _line(years: pd.DataFrame, origin: int) -> tuple[np.ndarray, np.ndarray, float]:
    """Fit the log ratios by weighted least squares: a level at ``origin``, and a slope if one can.

    Return those, their covariance, and the years' scatter over what their variances imply.
    """
    design = np.vander(years.index - origin, min(len(years), 2), increasing=True)
    weights, logs = 1 / years.variance.to_numpy(), np.log(years.ratio.to_numpy())
    covariance = np.linalg.inv(design.T * weights @ design)
    line = covariance @ (design.T * weights @ logs)
    spare = len(years) - len(line)
    return line, covariance, weights @ (logs - design @ line) ** 2 / spare if spare else 0.0
