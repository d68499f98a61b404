"""Fit a multiplicative tariff: a base rate, and a relativity for each level of each factor."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import DataError, warn
from helpers.models import formula, kinds
from helpers.models.frequency import FrequencyFit, fit_frequency
from helpers.portfolio.rows import Columns
from helpers.tariff import banding, fixing, steps
from helpers.tariff.classifying import BASE as BASE
from helpers.tariff.classifying import Classified, positions


class _OnFirstUse:
    """A field that may be given as a function, which is called when the field is first read."""

    def __set__(self, tariff: object, value: FrequencyFit | Callable | None) -> None:
        vars(tariff)["_frequency"] = value

    def __get__(self, tariff: object, owner: type) -> Any:
        if tariff is None:
            return None  # The field's default.
        if callable(value := vars(tariff)["_frequency"]):
            value = vars(tariff)["_frequency"] = value()
        return value


@dataclass(repr=False)
class Tariff:
    """``table`` has the base rate in its first row, then a row for each factor and level.

    ``frequency`` is the count regression as a ``FrequencyFit``, with its tests and criteria. A
    smoothed or fixed tariff has none. The last five fields are the options of ``fit_tariff``.
    """

    columns: Columns
    table: pd.DataFrame
    frequency: _OnFirstUse = _OnFirstUse()
    loading: float = 1.0  # The observed cost over the capped cost.
    dispersion: float = np.nan  # Of the claim counts.
    cap: float | None = None
    family: str = "poisson"
    smooth: bool = False
    fixed: pd.DataFrame | None = None
    recoveries: float = 0.0

    def __repr__(self) -> str:
        return f"<tariff of {len(self.columns.factors)} factors, {len(self.table) - 1} levels>"

    @property
    def factors(self) -> dict[str, pd.DataFrame]:
        """Each factor's rows of the table, by level."""
        by_factor = self.table.iloc[1:].groupby(level=0, sort=False)
        return {name: levels.droplevel(0) for name, levels in by_factor}

    @property
    def held(self) -> pd.Index:
        """The factor and level of each relativity that was fixed."""
        keys = [
            (name, level)
            for name, own in fixing.read(self.fixed, self.columns.factors).items()
            for level in fixing.match(self.factors[name].index, own.index)
        ]
        return pd.MultiIndex.from_tuples(keys, names=["factor", "level"])

    def levels(self, data: pd.DataFrame, factor: str) -> pd.Series:
        """Return each row's level of a factor."""
        return banding.levels_of(checks.factor(checks.frame(data), factor), self.factors[factor])

    def rate(self, data: checks.Data) -> pd.Series:
        """Return each row's pure premium for a year, from the table alone.

        ``data`` has a column for each factor.

        Example::

            tariff.rate({"age": [22, 50], "region": "City"})
        """
        return self._multiply(data, ["relativity"]).relativity.rename("rate")

    def parts(self, data: checks.Data) -> pd.DataFrame:
        """Return each row's ``frequency`` and any ``severity``, whose product is its rate."""
        return self._multiply(data, ["frequency", "severity"][: 2 if self.columns.cost else 1])

    def _multiply(self, data: checks.Data, parts: list[str]) -> pd.DataFrame:
        data, factors = checks.frame(data, self.columns.factors), self.factors
        products = {part: np.full(len(data), float(self.table[part].iloc[0])) for part in parts}
        for name in self.columns.factors:
            places = positions(data, name, factors[name])
            for part in parts:
                products[part] *= factors[name][part].to_numpy(float)[places]
        return pd.DataFrame(products, data.index)


def rating_factors(
    rows: checks.Data,
    columns: Columns,
    bands: int = 8,
    min_claims: int = 20,
    *,
    edges: Mapping[str, Sequence[float]] | None = None,
    smooth: bool = False,
    fixed: pd.DataFrame | None = None,
) -> dict[str, pd.DataFrame]:
    """Return each factor's levels for ``fit_tariff``, from the ``rows`` and their ``columns``.

    A number with over 20 values is cut into up to ``bands`` bands, or at its own ``edges``,
    given as ``{"age": [25, 30]}``. A level with under ``min_claims`` claims is merged. With
    ``smooth`` nothing is merged and bands are finer: one for each value of a whole number with
    up to 150. Give ``fit_tariff`` the same ``smooth`` and ``fixed``.

    Example::

        factors = rating_factors(rows, columns, smooth=True)
    """
    if not 2 <= bands <= 100 or min_claims < 1:
        raise DataError("Ask for 2 to 100 bands, and for at least one claim a level.")
    edges, held = edges or {}, fixing.read(fixed, columns.factors)
    if unknown := [name for name in edges if name not in columns.factors]:
        names = checks.listing(map(repr, unknown))
        raise DataError(f"There are edges for {names}, which is not among the factors.")
    rows = checks.frame(rows)
    sums = columns.sums(rows)
    if not sums.iloc[:, -1].any():
        name = columns.claims if columns.cost is None else columns.cost
        raise DataError(f"There is nothing to price: {name!r} is zero in every row.")
    return {
        name: banding.group(
            _questioned(checks.factor(rows, name)),
            sums,
            bands,
            min_claims,
            edges=edges.get(name),
            smooth=smooth,
            fixed=list(held[name].index) if name in held else [],
        )
        for name in columns.factors
    }


def _questioned(values: pd.Series) -> pd.Series:
    """Warn, as the models do, of many levels that are really numbers or dates."""
    if values.dtype.kind not in "iufb" and not isinstance(values.dtype, pd.CategoricalDtype):
        levels = values.dropna().unique()
        if kinds.FEW_LEVELS < len(levels) <= banding.MOST_LEVELS and (held := kinds.doubt(levels)):
            warn(
                f"Column {values.name!r} holds {held}, and is priced as {len(levels):,} levels in "
                "no order. Turn it into numbers, or into a category if you mean that."
            )
    return values


def grouped(rows: pd.DataFrame, factors: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Replace each factor's values by the groups that they are priced in."""
    rows = rows.copy()
    for name, levels in factors.items():
        level = banding.levels_of(checks.factor(rows, name), levels)
        rows[name] = level.map(levels.group).astype("category")
    return rows


def fit_tariff(
    rows: checks.Data,
    columns: Columns,
    factors: dict[str, pd.DataFrame],
    cap: float | None = None,
    family: str = "poisson",
    *,
    smooth: bool = False,
    fixed: pd.DataFrame | None = None,
    recoveries: float = 0.0,
) -> Tariff:
    """Multiply frequency by gamma severity, and scale the premiums to the observed cost.

    ``factors`` comes from ``rating_factors``. Cost above ``cap`` a claim is spread over all rows,
    and so is ``recoveries``, a negative total. ``smooth`` ties neighbouring bands together and
    gives thin levels credibility. ``fixed`` has the ``factor``, ``level`` and ``relativity`` of
    levels that are not to be fitted. With no cost column, the tariff is of frequency alone.

    ``rows`` come from ``priceable``, with the same ``columns``. The ``family`` of the counts is
    "poisson" or "negbin".

    Example::

        factors = rating_factors(rows, columns, smooth=True)
        fit_tariff(rows, columns, factors, cap=10_000, smooth=True).table
    """
    if not -np.inf < recoveries <= 0:
        raise DataError(f"Recoveries must be a total of zero or less; got {recoveries}.")
    if columns.cost is None and (cap is not None or recoveries):
        raise DataError("A tariff of frequency alone has no cost to cap or to recover.")
    cap, recoveries = None if cap is None else float(cap), float(recoveries)
    portfolio = steps.classify(rows, columns, factors, fixed)
    tariff = fit_classified(portfolio, cap, family, smooth, recoveries)
    tariff.fixed = fixed
    if not smooth and fixed is None:
        tariff.frequency = partial(_count_regression, _counts_only(portfolio), family)

    for name, levels in factors.items():
        if levels.group.nunique() == 1:
            warn(f"Column {name!r} is left with one level, so it has no effect on the price.")
    return tariff


def fit_classified(
    portfolio: Classified, cap: float | None, family: str, smooth: bool, recoveries: float = 0.0
) -> Tariff:
    """Take the four steps that follow ``classify``."""
    frequency = steps.fit_frequencies(portfolio, family, smooth)
    severity, loading = None, 1.0
    if "cost" in portfolio.sums:
        severity = steps.fit_severities(portfolio, cap, smooth)
        loading = portfolio.sums.cost.sum() / steps.capped_cost(portfolio.sums, cap).sum()
    table = steps.multiply(portfolio, frequency, severity)
    table = steps.balance(portfolio, table, recoveries)
    return Tariff(
        portfolio.columns,
        table,
        loading=loading,
        dispersion=frequency.dispersion,
        cap=cap,
        family=family,
        smooth=smooth,
        recoveries=recoveries,
    )


def _counts_only(portfolio: Classified) -> Classified:
    """Keep what the count regression needs. A tariff gets shared, so it holds no name or cost."""
    claims = portfolio.sums.claims.to_numpy()
    sums = {"exposure": portfolio.sums.exposure.to_numpy(), "claims": _compact(claims)}
    return replace(portfolio, sums=pd.DataFrame(sums), cell=_compact(portfolio.cell), customer=None)


def _compact(counts: np.ndarray) -> np.ndarray:
    small = counts.astype(np.min_scalar_type(int(counts.max())))
    return small if (small == counts).all() else counts


def _count_regression(portfolio: Classified, family: str) -> FrequencyFit:
    portfolio, columns = portfolio.take(portfolio.sums.exposure.to_numpy() > 0), portfolio.columns
    data, base = pd.DataFrame({columns.claims: portfolio.sums.claims}), {}
    if columns.exposure:
        data[columns.exposure] = portfolio.sums.exposure
    for (name, own), places in zip(portfolio.spans.items(), portfolio.cells, strict=True):
        groups = portfolio.groups.iloc[own].droplevel("factor")
        if own == portfolio.years:
            groups.index = groups.index.astype(int)
        if len(groups) > 1:
            data[name] = pd.Categorical(groups.index).take(places[portfolio.cell] - own.start)
            base[name] = groups.base.idxmax()
    model = formula.write(columns.claims, base)
    return fit_frequency(data, model, family, columns.exposure, base=base)
