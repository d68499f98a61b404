"""Review the premiums in force against a tariff, and propose new ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from helpers import checks
from helpers.errors import DataError, warn
from helpers.models import validation
from helpers.models.fit import Z_95
from helpers.tariff.fitting import Tariff

# A change belongs to the first of these bands that its size does not exceed.
CHANGES = {0.02: "up to 2%", 0.05: "2% to 5%", 0.1: "5% to 10%", 0.2: "10% to 20%"}
ROUNDING = 1e-9


@dataclass
class Review:
    """What ``review_premiums`` found. For a tariff of frequency alone, read claims for cost.

    ``rows`` has each row's ``exposure``, ``cost``, the tariff's ``expected`` cost, and its
    ``current`` and ``proposed`` premiums. ``by_level`` has their sums for each factor and level,
    with the current ``loss_ratio``, its 95% interval, and the proposed ``change``.
    """

    rows: pd.DataFrame
    by_level: pd.DataFrame
    rate_change: float
    max_change: float | None

    @property
    def proposed(self) -> pd.Series:
        """Each row's proposed premium, for the same exposure as its current one."""
        return self.rows.proposed.rename("proposed_premium")

    @property
    def loss_ratio(self) -> float:
        """The observed cost over the current premium."""
        return float(self.rows.cost.sum() / self.rows.current.sum())

    def double_lift(self, groups: int = 5) -> pd.DataFrame:
        """Return the ``double_lift`` of these rows. A tariff fitted to them has the advantage."""
        rows = self.rows
        return double_lift(rows.cost, rows.expected, rows.current, rows.exposure, groups)

    def changes(self) -> pd.DataFrame:
        """Say who pays more: the number of ``rows`` and their sums, by the size of the change."""
        rows = self.rows
        names = [*CHANGES.values(), f"over {max(CHANGES):.0%}"]
        labels = [f"Down {name}" for name in names[:0:-1]]
        labels += [f"Within {min(CHANGES):.0%}", *(f"Up {name}" for name in names[1:])]
        # A premium that stays at zero has not changed. One that leaves zero has risen most.
        change = (rows.proposed / rows.current - 1).fillna(0).to_numpy()
        size = np.searchsorted(np.array(list(CHANGES)) + ROUNDING, np.abs(change))
        band = len(CHANGES) + np.where(change < 0, -size, size)
        sums = _sums(rows.assign(rows=1), band, len(labels)).set_axis(labels)
        sums = sums.astype({"rows": int}).assign(loss_ratio=sums.cost / sums.current)
        return sums[sums.rows > 0].rename_axis("change")


def review_premiums(
    tariff: Tariff,
    rows: pd.DataFrame,
    premium: pd.Series,
    rate_change: float = 0.0,
    max_change: float | None = None,
) -> Review:
    """Compare ``premium``, which each row now earns over its exposure, with the tariff.

    ``premium`` is matched to ``rows`` by its index. See ``propose`` for the two changes.
    """
    name = str(premium.name or "premium")
    if not premium.index.equals(rows.index):
        premium = premium.reindex(rows.index)
    current = checks.amounts(premium.to_frame(name), name)
    sums = tariff.columns.sums(rows)
    table = pd.DataFrame(
        {
            "exposure": sums.exposure,
            "cost": sums.cost if tariff.columns.cost else sums.claims,
            "expected": tariff.rate(rows) * sums.exposure,
            "current": current,
        }
    )
    table["proposed"] = propose(table.current, table.expected, rate_change, max_change)
    for what, change in [("overall change", rate_change), ("limit on changes", max_change)]:
        if change is not None and change >= 1:
            warn(f"The {what} is {change:.0%}. If you meant {change:g}%, write {change / 100:g}.")
    if (free := (table.current == 0) & (table.exposure > 0)).any():
        fate = "" if max_change is None else " The limit on changes keeps it there."
        warn(f"Column {name!r} is zero despite exposure in {checks.rows(rows, free)}.{fate}")
    if (idle := (table.current > 0) & (table.exposure == 0)).any():
        warn(
            f"Column {name!r} has a premium but no exposure in {checks.rows(rows, idle)}. "
            "The tariff cannot price those, so they move by the overall change."
        )
    by_level = {factor: _by_level(tariff, rows, factor, table) for factor in tariff.columns.factors}
    return Review(table, pd.concat(by_level, names=["factor", "level"]), rate_change, max_change)


def propose(
    current: ArrayLike,
    expected: ArrayLike,
    rate_change: float = 0.0,
    max_change: float | None = None,
) -> np.ndarray:
    """Return premiums in proportion to ``expected`` cost, as far as a limit on changes allows.

    Each is ``clip(k * expected, (1 - max_change) * current, (1 + max_change) * current)``, with
    the one ``k`` that makes the total ``(1 + rate_change)`` times the current total. A row with no
    expected cost moves by ``rate_change``. Both changes are fractions: 0.05 is 5%.

    >>> propose([100, 100, 100], [30, 60, 70], max_change=0.2).round(2).tolist()
    [80.0, 101.54, 118.46]
    """
    check_changes(rate_change, max_change)
    both = pd.DataFrame({"current": np.asarray(current), "expected": np.asarray(expected)})
    now, cost = checks.amounts(both, "current"), checks.amounts(both, "expected")
    priced = cost > 0
    if not now[priced].any():
        raise DataError("There is nothing to review: no row has both a premium and exposure.")
    proposed = now * (1 + rate_change)
    now, cost, target = now[priced], cost[priced], proposed[priced].sum()
    if max_change is None:
        proposed[priced] = cost * target / cost.sum()
    elif abs(rate_change) < max_change:  # Otherwise every row must move by the whole limit.
        low, high = now * max(1 - max_change, 0), now * (1 + max_change)
        proposed[priced] = np.clip(_scale(cost, low, high, target) * cost, low, high)
    return proposed


def check_changes(rate_change: float, max_change: float | None) -> None:
    """Refuse a target and a limit that no premiums could meet. This needs no data."""
    if not -1 < rate_change < np.inf:
        raise DataError(
            f"The overall change is a fraction above -1, such as 0.05 for 5%; got {rate_change:g}."
        )
    if max_change is None:
        return
    if not 0 <= max_change < np.inf:
        raise DataError(
            f"The limit on changes is a fraction from 0, such as 0.1 for 10%; got {max_change:g}."
        )
    if abs(rate_change) > max_change + ROUNDING:
        raise DataError(
            f"The total cannot change by {100 * rate_change:+g}% while no premium changes by more "
            f"than {100 * max_change:g}%. Widen the limit, or ask for a smaller overall change."
        )


def double_lift(
    cost: ArrayLike,
    expected: ArrayLike,
    current: ArrayLike,
    exposure: ArrayLike = 1.0,
    groups: int = 5,
) -> pd.DataFrame:
    """Sort rows by ``expected`` over ``current`` premium, into groups of like ``exposure``.

    Return each group's ``observed``, ``tariff`` and ``current`` amounts a year. Both prices are
    scaled to the observed total, so the better one is that which follows the observed. ``error``
    is the standard error of ``observed``, from the spread of the group's rows.
    """
    names = ["observed", "tariff", "current", "exposure"]
    arrays = np.broadcast_arrays(
        *(np.asarray(x, float) for x in (cost, expected, current, exposure))
    )
    rows = pd.DataFrame(dict(zip(names, arrays, strict=True))).query("exposure > 0")
    # Rows that share a ratio stay together, so that neither rounding nor their order splits them.
    ratio = (rows.tariff / rows.current).astype("float32")
    weight = rows.exposure.groupby(ratio).sum()
    group = ratio.map(validation.equal_groups(weight, groups))
    sums = rows.groupby(group).sum()
    amounts = sums[names[:3]]
    rates = (amounts * sums.observed.sum() / amounts.sum()).div(sums.exposure, axis=0)
    residual = rows.observed - rows.exposure * group.map(rates.observed)
    rates["error"] = np.sqrt((residual**2).groupby(group).sum()) / sums.exposure
    return sums[["exposure"]].join(rates).rename_axis("group")


def _scale(cost: np.ndarray, low: np.ndarray, high: np.ndarray, target: float) -> float:
    """Find the multiple of ``cost`` that sums to ``target`` once it is held within the limits."""
    from scipy.optimize import brentq  # Slow to import, and only a limit needs it.

    def excess(scale: float) -> float:
        return np.clip(scale * cost, low, high).sum() - target

    largest = 2 * (high / cost).max()
    if excess(0) >= 0:  # The target is at a limit, but for rounding.
        return 0.0
    if excess(largest) <= 0:
        return largest
    return brentq(excess, 0, largest, xtol=1e-300, rtol=1e-14, maxiter=2000)


def _by_level(tariff: Tariff, rows: pd.DataFrame, factor: str, table: pd.DataFrame) -> pd.DataFrame:
    names = tariff.table.iloc[1:].loc[factor].index
    codes = tariff.levels(rows, factor).cat.set_categories(names).cat.codes.to_numpy(np.intp)
    sums = _sums(table, codes, len(names)).set_axis(names)
    premium = sums.current.where(sums.current > 0)
    ratio = sums.cost / premium
    # The delta method for a ratio of sums, on the log scale so that the interval stays positive.
    residual = table.cost.to_numpy() - ratio.to_numpy()[codes] * table.current.to_numpy()
    error = np.sqrt(np.bincount(codes, residual**2, len(names))) / sums.cost
    reach = np.exp(Z_95 * error.where(np.bincount(codes, minlength=len(names)) > 1))
    return sums.assign(
        loss_ratio=ratio,
        lower=ratio / reach,
        upper=ratio * reach,
        change=sums.proposed / premium - 1,
    )


def _sums(table: pd.DataFrame, codes: np.ndarray, size: int) -> pd.DataFrame:
    return pd.DataFrame({name: np.bincount(codes, table[name], size) for name in table})
