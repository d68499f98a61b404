"""Review the premiums in force against a tariff, and propose new ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from helpers import checks
from helpers.errors import DataError, warn
from helpers.models import validation
from helpers.models.fit import Z_95
from helpers.tariff import holdout
from helpers.tariff.customers import squared_sums
from helpers.tariff.fitting import Tariff

# A change belongs to the first of these bands that its size does not exceed.
CHANGES = {0.02: "up to 2%", 0.05: "2% to 5%", 0.1: "5% to 10%", 0.2: "10% to 20%"}
ROUNDING = 1e-9
NO_PREMIUM = "No premium"
# Each length of exposure, and the years that it stops short of. Dates make a year 0.997 to 1.002.
LENGTHS = {
    "Under 3 months": 0.25,
    "3 to under 6 months": 0.5,
    "6 to under 9 months": 0.75,
    "9 months to under a year": 0.99,
    "A full year": 1.01,
    "Over a year": np.inf,
}


@dataclass
class Review:
    """What ``review_premiums`` found. For a tariff of frequency alone, read claims for cost.

    ``rows`` has each row's ``exposure``, ``cost``, the tariff's ``expected`` cost, and its
    ``current`` and ``proposed`` premiums. ``by_level`` has their sums for each factor and level,
    with the current ``loss_ratio``, its 95% interval, and the proposed ``change``. A row with no
    premium has no cover, so its amounts are all zero here.
    """

    rows: pd.DataFrame
    by_level: pd.DataFrame
    rate_change: float
    max_change: float | None
    customer: np.ndarray | None = None
    year: np.ndarray | None = None

    @property
    def proposed(self) -> pd.Series:
        """Each row's proposed premium, for the same exposure as its current one.

        Example::

            review.proposed.sum()
        """
        return self.rows.proposed.rename("proposed_premium")

    @property
    def loss_ratio(self) -> float:
        """The observed cost over the current premium.

        Example::

            f"{review.loss_ratio:.0%}"
        """
        return float(self.rows.cost.sum() / self.rows.current.sum())

    def double_lift(self, groups: int = 5) -> pd.DataFrame:
        """Return the ``double_lift`` of these rows. A tariff fitted to them has the advantage.

        There are up to ``groups`` groups, by the ratio of the two prices.

        Example::

            review.double_lift(groups=5)[["observed", "tariff", "current"]]
        """
        rows = self.rows
        total = rows.cost if rows.cost.any() else rows.expected
        expected, current = (to_total(rows[x], total, self.year) for x in ("expected", "current"))
        exposure = rows.exposure.where(expected > 0, 0)  # A year with no cost judges no price.
        return double_lift(rows.cost, expected, current, exposure, groups, customer=self.customer)

    def by_exposure(self) -> pd.DataFrame:
        """Return actual over expected, as ``ratio``, and the ``loss_ratio``, by length of exposure.

        Example::

            review.by_exposure()[["ratio", "lower", "upper", "loss_ratio"]]
        """
        table = by_length(self.rows, self.customer, self.year)
        current = self.rows.current.groupby(_lengths(self.rows.exposure)).sum()
        return table.assign(loss_ratio=table.actual / current.reindex(table.index))

    def changes(self) -> pd.DataFrame:
        """Say who pays more: the number of ``rows`` and their sums, by the size of the change.

        Example::

            review.changes()[["rows", "loss_ratio"]]
        """
        rows = self.rows
        names = [*CHANGES.values(), f"over {max(CHANGES):.0%}"]
        labels = [f"Down {name}" for name in names[:0:-1]]
        labels += [f"Within {min(CHANGES):.0%}", *(f"Up {name}" for name in names[1:])]
        labels.append(NO_PREMIUM)
        change = (rows.proposed / rows.current - 1).fillna(0).to_numpy()
        size = np.searchsorted(np.array(list(CHANGES)) + ROUNDING, np.abs(change))
        band = len(CHANGES) + np.where(change < 0, -size, size)
        band[rows.current.to_numpy() == 0] = len(labels) - 1
        sums = _sums(rows.assign(rows=1), band, len(labels)).set_axis(labels)
        sums = sums.astype({"rows": int}).assign(loss_ratio=sums.cost / sums.current)
        return sums[sums.rows > 0].rename_axis("change")


def review_premiums(
    tariff: Tariff,
    rows: checks.Data,
    premium: checks.Column,
    rate_change: float = 0.0,
    max_change: float | None = None,
) -> Review:
    """Compare ``premium``, which each row now earns over its exposure, with the ``tariff``.

    ``premium`` is a column of ``rows``, or its values. ``rate_change`` is the change in the total
    and ``max_change`` the most for any row, both as fractions; see ``propose``. If the tariff has
    a year, each year's premium is shared among its own rows.

    Example::

        review_premiums(tariff, rows, cars.earned, rate_change=0.03, max_change=0.1).proposed
    """
    rows = checks.frame(rows)
    given, column = checks.attach(rows, premium, "premium")
    own = getattr(premium, "name", None)  # 400 * rows.exposure is still named "exposure".
    name = str(own if own and own not in tariff.columns.amounts else column).removesuffix("=")
    current = checks.amounts(checks.column_with_gaps(given, column).to_frame(name), name)
    table = experience(tariff, rows).assign(current=current)
    _question_changes(rate_change, max_change)
    _question_premiums(table, name)
    table = table.mul(current > 0, axis=0)

    customer, year = tariff.columns.customers(rows), tariff.columns.years(rows)
    table["proposed"] = _propose_by_year(table, year, rate_change, max_change)
    levels = {x: _by_level(tariff, rows, x, table, customer) for x in tariff.columns.factors}
    by_level = pd.concat(levels, names=["factor", "level"])
    return Review(table, by_level, rate_change, max_change, customer, year)


def experience(tariff: Tariff, rows: pd.DataFrame) -> pd.DataFrame:
    """Return each row's ``exposure``, its ``cost`` or else its claims, and what is ``expected``."""
    sums = tariff.columns.sums(rows)
    cost, expected = sums.get("cost", sums.claims), tariff.rate(rows) * sums.exposure
    return pd.DataFrame({"exposure": sums.exposure, "cost": cost, "expected": expected})


def by_length(
    table: pd.DataFrame, customer: np.ndarray | None, year: np.ndarray | None
) -> pd.DataFrame:
    """Set the rows of ``experience`` against what is expected, by the length of their exposure."""
    rate = to_total(table.expected, table.cost, year) / table.exposure
    trial = pd.DataFrame({"exposure": table.exposure, "capped": table.cost, "rate": rate})
    if customer is not None:
        trial["customer"] = customer
    found = holdout.actual_against_expected(trial, _lengths(table.exposure))
    return found.set_axis(found.index.astype(str)).rename_axis("length")


def to_total(price: pd.Series, total: pd.Series, year: np.ndarray | None) -> pd.Series:
    """Scale a price until its sum is that of ``total``, in each year if there are years."""
    code = np.zeros(len(price), np.intp) if year is None else year - year.min()
    wanted, now = np.bincount(code, total), np.bincount(code, price)
    return price * np.divide(wanted, now, out=np.zeros(len(now)), where=now > 0)[code]


def propose(
    current: ArrayLike,
    expected: ArrayLike,
    rate_change: float = 0.0,
    max_change: float | None = None,
) -> np.ndarray:
    """Return premiums in proportion to ``expected`` cost, as far as a limit on changes allows.

    Each is ``clip(k * expected, (1 - max_change) * current, (1 + max_change) * current)``, with
    the one ``k`` that makes the total ``(1 + rate_change)`` times the current total. A row with no
    ``current`` premium has no cover, and is offered none. One with no expected cost moves by
    ``rate_change``. Both changes are fractions: 0.05 is 5%.

    >>> propose([100, 100, 100], [30, 60, 70], max_change=0.2).round(2).tolist()
    [80.0, 101.54, 118.46]
    """
    rate_change, max_change = float(rate_change), None if max_change is None else float(max_change)
    check_changes(rate_change, max_change)
    both = checks.side_by_side(current=current, expected=expected)
    now, cost = checks.amounts(both, "current"), checks.amounts(both, "expected")
    priced = (cost > 0) & (now > 0)
    if not priced.any():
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
    *,
    customer: ArrayLike | None = None,
) -> pd.DataFrame:
    """Sort rows by ``expected`` over ``current`` premium, into ``groups`` of like ``exposure``.

    Return each group's ``observed``, ``tariff`` and ``current`` amounts a year. Both prices are
    scaled to the observed total, so the better one is that which follows the observed. ``error``
    is the standard error of ``observed``, from the spread of the group's rows, or of its customers
    if ``customer`` names them. ``cost`` and both premiums are for the row's exposure.

    Example::

        double_lift(rows.cost, tariff.rate(rows) * rows.exposure, cars.earned, rows.exposure)
    """
    given = {"cost": cost, "expected": expected, "current": current, "exposure": exposure}
    if customer is not None:
        named = pd.Series(customer)
        numbered = named.groupby(named.to_numpy(), dropna=False).ngroup()
        given["customer"] = numbered if isinstance(customer, pd.Series) else numbered.to_numpy()
    rows = checks.side_by_side(**given).query("exposure > 0")
    rows = rows.rename(columns={"cost": "observed", "expected": "tariff"})
    # Rows that share a ratio stay together, so that neither rounding nor their order splits them.
    ratio = (rows.tariff / rows.current).fillna(1).astype("float32")
    weight = rows.exposure.groupby(ratio).sum()
    group = ratio.map(validation.equal_groups(weight, groups))
    sums = rows.groupby(group).sum()
    amounts = sums[["observed", "tariff", "current"]]
    rates = (amounts * sums.observed.sum() / amounts.sum()).div(sums.exposure, axis=0)
    residual = rows.observed - rows.exposure * group.map(rates.observed)
    variance = squared_sums(residual, rows.get("customer"), group.to_numpy(np.intp))
    rates["error"] = np.sqrt(variance[sums.index]) / sums.exposure
    return sums[["exposure"]].join(rates).rename_axis("group")


def _question_changes(rate_change: float, max_change: float | None) -> None:
    for what, change in [("overall change", rate_change), ("limit on changes", max_change)]:
        if change is not None and change >= 1:
            warn(f"The {what} is {change:.0%}. If you meant {change:g}%, write {change / 100:g}.")


def _question_premiums(table: pd.DataFrame, name: str) -> None:
    if (free := (table.current == 0) & (table.exposure > 0)).any():
        share = table.cost[free].sum() / table.cost.sum()
        warn(
            f"Column {name!r} is zero despite exposure in {checks.rows(table, free)}. They are "
            f"taken to have no cover, and are offered none. They hold {share:.0%} of the claims "
            "and still count in the tariff: if they had no cover, leave them out."
        )
    if (idle := (table.current > 0) & (table.exposure == 0)).any():
        warn(
            f"Column {name!r} has a premium but no exposure in {checks.rows(table, idle)}. "
            "The tariff cannot price those, so they move by the overall change."
        )
    power, error = _power_of_exposure(table[(table.current > 0) & (table.exposure > 0)])
    if abs(power - 1) > max(0.5, 3 * error):
        warn(
            f"Column {name!r} does not scale with exposure: half the exposure pays "
            f"{0.5**power:.0%} as much. The review needs the premium earned over each row's "
            "exposure, and not that for a year."
        )


def _power_of_exposure(table: pd.DataFrame) -> tuple[float, float]:
    """Return the power of exposure that premiums follow at a given rate, and its standard error."""
    length = np.log(table.exposure.to_numpy())
    if len(table) < 3 or length.std() < 0.02:
        return 1.0, np.inf
    markup = np.log(table.current / table.expected).to_numpy()
    length, markup = length - length.mean(), markup - markup.mean()
    slope = length @ markup / (length @ length)
    error = np.std(markup - slope * length, ddof=2) / np.sqrt(length @ length)
    return 1 + slope, error


def _propose_by_year(
    table: pd.DataFrame, year: np.ndarray | None, rate_change: float, max_change: float | None
) -> np.ndarray:
    current, expected = table.current.to_numpy(), table.expected.to_numpy()
    if year is None or not expected.any():
        return propose(current, expected, rate_change, max_change)
    proposed = current * (1 + float(rate_change))
    for own in (year == one for one in np.unique(year[expected > 0])):
        proposed[own] = propose(current[own], expected[own], rate_change, max_change)
    return proposed


def _lengths(exposure: pd.Series) -> pd.Categorical:
    codes = np.searchsorted(list(LENGTHS.values()), exposure, side="right")
    return pd.Categorical.from_codes(np.where(exposure > 0, codes, -1), list(LENGTHS))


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


def _by_level(
    tariff: Tariff,
    rows: pd.DataFrame,
    factor: str,
    table: pd.DataFrame,
    customer: np.ndarray | None,
) -> pd.DataFrame:
    names = tariff.table.iloc[1:].loc[factor].index
    codes = tariff.levels(rows, factor).cat.set_categories(names).cat.codes.to_numpy(np.intp)
    sums = _sums(table, codes, len(names)).set_axis(names)
    premium = sums.current.where(sums.current > 0)
    ratio = sums.cost / premium
    # The delta method for a ratio of sums, on the log scale so that the interval stays positive.
    residual = table.cost.to_numpy() - ratio.to_numpy()[codes] * table.current.to_numpy()
    error = np.sqrt(squared_sums(residual, customer, codes, len(names))) / sums.cost
    reach = np.exp(Z_95 * error.where(np.bincount(codes, minlength=len(names)) > 1))
    return sums.assign(
        loss_ratio=ratio,
        lower=ratio / reach,
        upper=ratio * reach,
        change=sums.proposed / premium - 1,
    )


def _sums(table: pd.DataFrame, codes: np.ndarray, size: int) -> pd.DataFrame:
    return pd.DataFrame({name: np.bincount(codes, table[name], size) for name in table})
