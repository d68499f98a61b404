"""Judge a price on rows that it was not fitted to. ``rate`` is each row's price for a year."""

from __future__ import annotations

from numbers import Integral, Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from helpers import checks
from helpers.errors import DataError, warn


def split(data: checks.Data, share: float = 0.25, seed: int = 0) -> tuple[pd.DataFrame, ...]:
    """Return the rows to fit on, and a random ``share`` of the rows held out, each in order.

    ``data`` is a table, a Series or an array. The same ``seed`` gives the same split.

    Example::

        train, test = split(cars, share=0.25, seed=1)
    """
    if not isinstance(share, Real) or not 0 <= float(share) <= 1:
        raise DataError(f"share must lie between 0 and 1; got {share!r}.")
    if not isinstance(data, pd.Series | pd.Index | np.ndarray):
        data = checks.frame(data)
    held = np.random.default_rng(seed).permutation(len(data)) < round(share * len(data))
    return data[~held], data[held]


def lorenz(cost: ArrayLike, rate: ArrayLike, exposure: ArrayLike = 1.0) -> pd.DataFrame:
    """Return the running shares of ``exposure`` and ``cost``, from the lowest rate upwards.

    ``cost`` is each row's observed cost or claims, ``rate`` its price for a year, and ``exposure``
    its years on cover. Each is a Series, an array or one number.

    Example::

        lorenz(cars.claims, fit.rate(cars), cars.exposure)
    """
    running = _by_rate(cost, rate, exposure)[["exposure", "cost"]].cumsum().to_numpy()
    totals = running[-1].copy()
    if not totals[1] > 0:
        warn("These rows have no cost in all, so no price can be ranked on them.")
        totals[1] = np.nan
    return pd.DataFrame(np.vstack([[0, 0], running / totals]), columns=["exposure", "cost"])


def gini(cost: ArrayLike, rate: ArrayLike, exposure: ArrayLike = 1.0) -> float:
    """Return twice the area between the diagonal and the Lorenz curve. A flat price has 0.

    ``cost`` is each row's observed cost or claims, ``rate`` its price for a year, and ``exposure``
    its years on cover. Each is a Series, an array or one number.

    Example::

        gini(cars.claims, fit.rate(cars), cars.exposure)
    """
    curve = lorenz(cost, rate, exposure)
    return float(1 - 2 * np.trapezoid(curve.cost, curve.exposure))


def lift(
    cost: ArrayLike, rate: ArrayLike, exposure: ArrayLike = 1.0, groups: int = 10
) -> pd.DataFrame:
    """Return the ``predicted`` and ``observed`` cost a year, in groups of like ``exposure``.

    ``cost`` is each row's observed cost or claims, ``rate`` its price for a year, and ``exposure``
    its years on cover. Each is a Series, an array or one number. There are up to ``groups`` groups,
    cheapest first.

    Example::

        lift(cars.claims, fit.rate(cars), cars.exposure, groups=5)
    """
    if not isinstance(groups, Integral) or groups < 1:
        raise DataError(f"groups must be a whole number, 1 or more; got {groups!r}.")
    by_rate = _by_rate(cost, rate, exposure)
    sums = by_rate.groupby(equal_groups(by_rate.exposure, groups)).sum()
    table = {
        "exposure": sums.exposure,
        "predicted": sums.premium / sums.exposure,
        "observed": sums.cost / sums.exposure,
    }
    return pd.DataFrame(table).rename_axis("group")


def equal_groups(exposure: pd.Series, groups: int) -> pd.Series:
    """Number ordered rows from 1, in groups of like exposure. A row goes where its middle falls."""
    middle = (exposure.cumsum() - exposure / 2) / exposure.sum()
    return (groups * middle).astype(int).clip(upper=groups - 1) + 1


def _by_rate(cost: ArrayLike, rate: ArrayLike, exposure: ArrayLike) -> pd.DataFrame:
    """Pool the rows that share a rate, so that the order of the file breaks no tie."""
    rows = checks.side_by_side(cost=cost, rate=rate, exposure=exposure)
    if not rows.exposure.sum() > 0:
        raise DataError("There is no exposure to judge the price on.")
    rows["premium"] = rows.rate * rows.exposure
    return rows[["exposure", "cost", "premium"]].groupby(rows.rate.to_numpy()).sum()
