"""Judge a tariff's method on rows that it was not fitted to, over repeated splits."""

from __future__ import annotations

import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from helpers import checks
from helpers.errors import DataError, DataWarning
from helpers.models import validation
from helpers.models.fit import Z_95
from helpers.tariff import steps
from helpers.tariff.classifying import Classified
from helpers.tariff.customers import squared_sums
from helpers.tariff.fitting import Tariff, fit_classified

FOLDS = 4


def held_quarters(size: int, splits: int, seed: int = 0) -> list[np.ndarray]:
    """Mark a random quarter of the rows for each split. Every four splits cover each row once."""
    random = np.random.default_rng(seed)
    quarters: list[np.ndarray] = []
    while len(quarters) < splits:
        fold = random.permutation(size) % FOLDS
        quarters += [fold == k for k in range(FOLDS)]
    return quarters[:splits]


def held_out(
    tariff: Tariff, rows: checks.Data, splits: int = FOLDS, seed: int = 0
) -> list[pd.DataFrame]:
    """Refit with the ``tariff``'s levels and options, and price a quarter of the ``rows`` held out.

    There are ``splits`` such fits, drawn by ``seed``. Every four hold out each row once. Each
    split's frame has the rows' ``exposure``, ``claims`` and ``cost``, and:

    - ``capped``: the cost up to the cap, times the tariff's large-loss loading;
    - ``rate``: the refitted price for a year, before recoveries;
    - ``flat``: the one price that would have met the training rows' cost.

    In a tariff of frequency alone, each claim costs 1. If the tariff has a ``customer``, a
    customer's rows are held out together, and the frame numbers them. If it has a ``year``,
    ``exposure`` is weighted by its year's actual over expected, so that no price gains by a trend.

    Example::

        split_scores(held_out(tariff, rows, splits=8)).mean()
    """
    portfolio = steps.classify(checks.frame(rows), tariff.columns, tariff.factors, tariff.fixed)
    owner = np.arange(len(portfolio.sums)) if portfolio.customer is None else portfolio.customer
    if splits < 1 or owner.max() + 1 < FOLDS:
        units = "rows" if portfolio.customer is None else "customers"
        raise DataError(f"Ask for at least one split, of at least {FOLDS} {units}.")
    weights = _year_weights(tariff, portfolio)
    quarters = (held[owner] for held in held_quarters(owner.max() + 1, splits, seed))
    return [_trial(tariff, portfolio, ~held, held, weights) for held in quarters]


def held_out_year(tariff: Tariff, rows: pd.DataFrame, year: int) -> pd.DataFrame:
    """Return a frame like those of ``held_out``, for one year and a fit to the earlier ones."""
    portfolio = steps.classify(rows, tariff.columns, tariff.factors, tariff.fixed)
    years = np.asarray(tariff.columns.years(rows))
    return _trial(tariff, portfolio, years < year, years == year, np.ones(len(rows)))


def split_scores(trials: list[pd.DataFrame]) -> pd.DataFrame:
    """Return a row a split: the ``gini`` and ``deviance_removed`` of capped cost, and the
    ``actual_over_expected`` of all cost. ``trials`` come from ``held_out``.

    Example::

        split_scores(held_out(tariff, rows)).agg(["mean", "min", "max"])
    """
    scores = []
    for trial in trials:
        if not trial.cost.any():
            raise DataError("The held-out rows of one split have no claims to score.")
        scores.append(
            {
                "gini": validation.gini(trial.capped, trial.rate, trial.exposure),
                "deviance_removed": 1 - _deviance(trial, "rate") / _deviance(trial, "flat"),
                "actual_over_expected": trial.cost.sum() / (trial.rate @ trial.exposure),
            }
        )
    return pd.DataFrame(scores, pd.RangeIndex(1, len(trials) + 1, name="split"))


def actual_against_expected(trial: pd.DataFrame, by: ArrayLike) -> pd.DataFrame:
    """Sum held-out rows by their labels, and give capped cost over premium, with a 95% interval.

    Each row must appear once, as in ``pd.concat(trials[:4])``. The interval allows for the luck
    of these rows' claims, and is missing where there are none.
    """
    expected = trial.rate * trial.exposure
    parts = {"exposure": trial.exposure, "actual": trial.capped, "expected": expected}
    groups = pd.DataFrame(parts).groupby(by)
    sums, place = groups.sum(), groups.ngroup().fillna(groups.ngroups).to_numpy(np.intp)
    residuals = trial.capped - expected.fillna(0)
    variance = squared_sums(residuals, trial.get("customer"), place)[: len(sums)]
    error = np.sqrt(variance) / sums.actual.where(sums.actual > 0)
    reach = np.exp(Z_95 * error.clip(upper=10))
    ratio = sums.actual / sums.expected
    return sums.assign(ratio=ratio, lower=ratio / reach, upper=ratio * reach)


def lead(trial: pd.DataFrame, ours: pd.Series, theirs: pd.Series) -> tuple[float, float]:
    """Return how much more of a flat price's deviance one premium removes than another.

    Each is first scaled to the rows' total. Return also half of the 95% interval.
    """
    flat, our, their = (
        special.kl_div(trial.capped, premium * trial.capped.sum() / premium.sum())
        for premium in (trial.exposure, ours, theirs)
    )
    gains = their - our
    variance = squared_sums(gains - gains.mean(), trial.get("customer")).item()
    return gains.sum() / flat.sum(), Z_95 * np.sqrt(variance) / flat.sum()


def _year_weights(tariff: Tariff, portfolio: Classified) -> np.ndarray:
    """Return the actual over expected of each row's year, over that of all the years."""
    if not tariff.columns.year:
        return np.ones(len(portfolio.sums))
    actual = steps.capped_cost(_with_cost(portfolio.sums), tariff.cap)
    expected = steps.rates(portfolio, tariff.table) * portfolio.sums.exposure
    year = portfolio.cells[-1][portfolio.cell]
    ratio = actual.groupby(year).transform("sum") / expected.groupby(year).transform("sum")
    return ratio.fillna(0).to_numpy() * expected.sum() / actual.sum()


def _trial(
    tariff: Tariff, portfolio: Classified, fitted: np.ndarray, held: np.ndarray, weights: np.ndarray
) -> pd.DataFrame:
    train, test = portfolio.take(fitted), portfolio.take(held)
    # The notes on thin levels would only repeat those of the real fit.
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        table = fit_classified(train, tariff.cap, tariff.family, tariff.smooth).table
    trial = _with_cost(test.sums)
    trial = trial.assign(
        exposure=trial.exposure * weights[held],
        capped=tariff.loading * steps.capped_cost(trial, tariff.cap),
        rate=steps.rates(test, table),
        flat=_with_cost(train.sums).cost.sum() / (train.sums.exposure * weights[fitted]).sum(),
    )
    return trial if test.customer is None else trial.assign(customer=test.customer)


def _with_cost(sums: pd.DataFrame) -> pd.DataFrame:
    return sums if "cost" in sums else sums.assign(cost=sums.claims)


def _deviance(trial: pd.DataFrame, price: str) -> float:
    """The Poisson deviance, which suits any amount that is zero or more."""
    return 2 * special.kl_div(trial.capped, trial[price] * trial.exposure).sum()
