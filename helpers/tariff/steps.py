"""The five steps from rows to a rating table, which ``fit_tariff`` takes in this order.

``classify``, ``fit_frequencies``, ``fit_severities``, ``multiply`` and ``balance``.
Each takes as ``book`` what ``classify`` returned. Released programs may use that name.
"""

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import DataError, warn
from helpers.models.fit import Z_95, choose
from helpers.tariff import families, regression
from helpers.tariff.classifying import Classified, classify
from helpers.tariff.regression import Effects

__all__ = ["balance", "classify", "fit_frequencies", "fit_severities", "multiply"]

FAMILIES = {"poisson": families.Poisson, "negbin": families.NegativeBinomial}
COLUMNS = "from below relativity lower upper frequency severity group exposure claims cost".split()
FAR_ENDS = 0.01  # A share of the exposure.


def fit_frequencies(book: Classified, family: str = "poisson", smooth: bool = False) -> Effects:
    """Regress claims on the factors, with exposure and any fixed relativities as offsets."""
    choose("family", family, FAMILIES)
    claims, exposure = book.sums.claims.to_numpy(), book.sums.exposure.to_numpy()
    if not claims.any():
        raise DataError(f"Column {book.columns.claims!r} has no claims to fit.")
    counts = FAMILIES[family](book, claims, exposure * book.in_years_with(claims))
    # A free level starts from its base, which may itself be fixed at other than 1.
    held, is_base = np.log(book.groups.held.to_numpy()), book.groups.base.to_numpy()
    offset = np.zeros(len(held))
    for own in book.spans.values():
        offset[own] = np.where(np.isnan(held[own]), held[own][is_base[own]], held[own])
    if smooth:
        effects = regression.fit_smooth(counts, offset)
    else:
        effects = regression.fit_plain(counts, offset, "no claims")
    if isinstance(counts, families.NegativeBinomial) and counts.kappa == 0:
        warn("The claims show no overdispersion: kappa is 0, and this is the Poisson fit.")
    return effects


def fit_severities(book: Classified, cap: float | None = None, smooth: bool = False) -> Effects:
    """Regress the cost of a claim, up to ``cap``, on the factors. The family is the gamma."""
    cost, claims = capped_cost(book.sums, cap).to_numpy(), book.sums.claims.to_numpy()
    if not cost.any():
        raise DataError(f"There is nothing to price: {book.columns.cost!r} is zero in every row.")
    # The gamma's equations hold at zero, though its density does not. A trace of cost keeps
    # claims that closed at no cost in the average, as they would be in a rating cell.
    with_trace = cost.clip(min=1e-12 * cost.sum() / claims.sum())
    costs = families.Gamma(book, with_trace, claims * book.in_years_with(cost))
    offset = np.zeros(len(book.groups))
    if smooth:
        return regression.fit_smooth(costs, offset)
    return regression.fit_plain(costs, offset, "no claims with a cost")


def multiply(book: Classified, frequency: Effects, severity: Effects | None = None) -> pd.DataFrame:
    """Lay out the rating table. The two regressions' errors are taken as independent."""
    parts = {"frequency": book.groups.held.fillna(np.exp(frequency.log)).to_numpy()}
    relativity, error = parts["frequency"], frequency.error.to_numpy()
    if severity is not None:
        parts["severity"] = np.exp(severity.log.to_numpy())
        relativity = relativity * parts["severity"]
        error = np.hypot(error, severity.error.to_numpy())
    reach = np.exp(Z_95 * error)
    parts |= {"relativity": relativity, "lower": relativity / reach, "upper": relativity * reach}
    fitted = {name: values[book.group] for name, values in parts.items()}
    table = book.levels.assign(**fitted).reindex(columns=COLUMNS)
    if len(vague := vague_levels(table, 10**2)):
        names = checks.listing(map(repr, vague.index.unique("factor")))
        warn(f"Relativities of {names} are uncertain tenfold. Do two factors say nearly the same?")
    return table


def vague_levels(table: pd.DataFrame, width: float) -> pd.DataFrame:
    """Return the levels whose interval has a top over ``width`` times its bottom.

    A number's far ends are always vague, so its bands count only if they hold some exposure.
    """
    levels = table.iloc[1:]
    vague = levels[levels.upper > width * levels.lower]
    share = vague.exposure.groupby("factor").transform("sum") / table.exposure.iloc[0]
    return vague[vague["from"].isna() | (share > FAR_ENDS)]


def balance(book: Classified, table: pd.DataFrame, recoveries: float = 0.0) -> pd.DataFrame:
    """Scale the base rate until the premiums meet the uncapped cost, net of ``recoveries``.

    A table of frequency alone meets the number of claims.
    """
    if "cost" in book.sums:
        total, part = book.sums.cost.sum() + recoveries, "severity"
    else:
        total, part = book.sums.claims.sum(), "frequency"
    if total <= 0:
        raise DataError(f"There is nothing to price: net of recoveries, the cost is {total:,.2f}.")
    premiums = rates(book, table) @ book.sums.exposure.to_numpy()
    table = table.copy()
    scaled = table.columns.get_indexer([part, "relativity", "lower", "upper"])
    table.iloc[0, scaled] *= total / premiums
    return table


def rates(book: Classified, table: pd.DataFrame) -> np.ndarray:
    """Return each row's price for a year, from a table that has the portfolio's levels."""
    by_group = np.ones(len(book.groups))
    by_group[book.group] = table.relativity.reindex(book.levels.index)
    return np.exp(book.add_up(np.log(by_group)))[book.cell]


def capped_cost(sums: pd.DataFrame, cap: float | None) -> pd.Series:
    """Limit each row's cost to ``cap`` times its claims."""
    if cap is None or cap == np.inf:
        return sums.cost
    if not cap > 0:
        raise DataError(f"The cap must be above zero; got {cap}.")
    return np.minimum(sums.cost, cap * sums.claims)
