"""From a policy file, and perhaps a claim file, to rows that can be priced."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import DataError, warn
from helpers.portfolio import exposure
from helpers.portfolio.claims import Claims, read_claims
from helpers.portfolio.reading import find, interpret, spellings
from helpers.portfolio.rows import Columns, Faults, as_numbers, checked, without_faults
from helpers.portfolio.sheet import read_cells
from helpers.portfolio.source import Source


class Portfolio(NamedTuple):
    cells: pd.DataFrame  # The policy file as it was saved.
    data: pd.DataFrame  # The columns read from it, in every row but the totals.
    derived: dict[str, pd.Series]  # What the dates, the unit and the claim file add to those rows.
    columns: Columns
    rows: pd.DataFrame  # The rows to price, with exposure in years and no negative cost.
    premium: pd.Series | None  # The premium that they earn now.
    recoveries: float  # The sum of the negative costs that were taken out of them.
    reconciliation: pd.DataFrame  # From the files' totals to those priced.
    left_out: pd.Series  # The shares of the files' exposure and cost, or claims, that were dropped.


def load(source: Source) -> Portfolio:
    """Read, join and check. One error names the bad rows of both files."""
    cells = read_cells(source.file, source.encoding, source.sheet)
    columns = _columns(cells, source)
    data = _read_columns(cells, columns, source)
    policies = cells if len(cells) == len(data) else cells.loc[data.index]
    faults = Faults(data, source.file.name if source.claims_file else "")

    derived, claims = {}, None
    if columns.exposure and source.start and source.end:
        start, end = (policies[find(cells, name)] for name in (source.start, source.end))
        derived[columns.exposure] = exposure.years_between(
            start, end, faults, source.day_first, source.as_at
        )
    if source.claims_file:
        claims = read_claims(source, source.claims_file, policies, faults)
        derived |= _claims_by_policy(claims, columns, data)

    # These two are read as they were saved, since IDs that differ only in case may be two people.
    saved = {name: policies[name] for name in (columns.customer, columns.year) if name}
    rows = checked(data.assign(**saved | derived), columns, faults, source.net_recoveries)
    if source.exposure and source.exposure_unit not in (None, "years"):
        rows[columns.exposure] = exposure.in_years(rows[columns.exposure], source.exposure_unit)
        derived[_unused("exposure_years", cells)] = rows[columns.exposure]
    premium = _premium(data[find(cells, source.premium)], faults) if source.premium else None

    files = [faults, claims.faults] if claims else [faults]
    priced = without_faults(rows, columns, files, source.drop_bad_rows)
    if source.exposure:
        exposure.question(priced[columns.exposure], source.exposure_unit, priced[columns.claims])
    elif columns.exposure:
        exposure.question_dates(priced[columns.exposure], priced[columns.claims])
    # Every later step groups by these, which is many times faster on codes than on text.
    priced = priced.astype(dict.fromkeys(priced.select_dtypes("str"), "category"))
    recoveries = 0.0
    if source.net_recoveries and columns.cost:
        priced, recoveries = _without_recoveries(priced, columns.cost, claims)
    if premium is not None:
        premium = premium[~faults.bad]
    lines = _reconcile(source, rows, columns, faults, claims, recoveries)
    left_out = _left_out(rows, columns, faults, claims)
    return Portfolio(cells, data, derived, columns, priced, premium, recoveries, lines, left_out)


def _columns(cells: pd.DataFrame, source: Source) -> Columns:
    """Name the columns as the policy file spells them. Those that it lacks get names of ours."""
    if source.claims and (not source.claims_file or spellings(cells, source.claims)):
        claims = find(cells, source.claims)
    elif source.claims_file:
        claims = _unused("claim_count", cells)
    else:
        raise DataError("Name a column that counts the claims, or a file that lists them.")
    cost = years = None
    if source.cost:
        cost = _unused("claim_cost", cells) if source.claims_file else find(cells, source.cost)
    if source.exposure:
        years = find(cells, source.exposure)
    elif source.start and source.end:
        years = _unused("exposure_years", cells)
    factors = [find(cells, name) for name in source.factors]
    customer, year = (
        find(cells, name) if name else None for name in (source.customer, source.year)
    )
    return Columns(claims, cost, years, factors, customer, year)


def _unused(name: str, cells: pd.DataFrame) -> str:
    while spellings(cells, name):
        name += "_priced"
    return name


def _read_columns(cells: pd.DataFrame, columns: Columns, source: Source) -> pd.DataFrame:
    amounts = [name for name in columns.amounts if name in cells]
    if source.premium:
        amounts.append(find(cells, source.premium))
    names = list(dict.fromkeys([*amounts, *columns.factors]))
    codes = [find(cells, name) for name in source.codes]
    return interpret(cells, names, source.decimal, amounts, codes)


def _claims_by_policy(claims: Claims, columns: Columns, data: pd.DataFrame) -> dict[str, pd.Series]:
    """Count and sum each policy's claims. A count in the policy file stands, and is compared."""
    sums, listed = {}, claims.by_policy(claims.amounts.claims)
    if columns.claims in data:
        counted = pd.to_numeric(data[columns.claims], errors="coerce").fillna(0)
        if (differs := counted != listed).any():
            warn(
                f"Column {columns.claims!r} counts {counted.sum():,.0f} claims, and the claim file "
                f"lists {listed.sum():,.0f}. They differ in {checks.rows(data, differs)}. The "
                "column's count is used, and a claim that is not listed costs nothing."
            )
    else:
        sums[columns.claims] = listed.astype("int64")
    if columns.cost:
        sums[columns.cost] = claims.by_policy(claims.amounts.cost).round(8)
    return sums


def _premium(values: pd.Series, faults: Faults) -> pd.Series:
    premium = as_numbers(values, faults)
    faults.add(f"{values.name!r} is missing", values.isna(), "Where there is no cover, write 0.")
    faults.add(f"{values.name!r} is negative", premium < 0)
    return premium


def _without_recoveries(
    rows: pd.DataFrame, cost: str, claims: Claims | None
) -> tuple[pd.DataFrame, float]:
    """Set each negative cost to zero, claim by claim if they are listed. Return their sum too."""
    if claims:
        gross = claims.by_policy(claims.amounts.cost.clip(lower=0)).round(8).loc[rows.index]
    else:
        gross = rows[cost].clip(lower=0)
    recoveries = float((rows[cost] - gross).sum())
    if recoveries:
        warn(f"Recoveries of {-recoveries:,.2f} stay out of the fits, and lower every premium.")
    return rows.assign(**{cost: gross}), recoveries


def _reconcile(
    source: Source,
    rows: pd.DataFrame,
    columns: Columns,
    faults: Faults,
    claims: Claims | None,
    recoveries: float,
) -> pd.DataFrame:
    """The lines above "Priced" add up to it. A cell that is no number counts for nothing."""
    policies = pd.DataFrame({"Rows": 1.0}, rows.index)
    policies["Exposure"] = rows[columns.exposure] if columns.exposure else 1.0
    policies["Claims"] = rows[columns.claims]
    if columns.cost:
        policies["Cost"] = rows[columns.cost]

    lines = {f"In {source.file.name}": _totals(policies)}
    if claims and source.claims_file:
        listed = claims.amounts.rename(columns=str.capitalize)
        if claims.counted_elsewhere:
            listed = listed.drop(columns="Claims")
        lines = {f"Policies in {source.file.name}": _totals(policies.drop(columns=list(listed)))}
        lines[f"Claims in {source.claims_file.name}"] = _totals(listed)
        if claims.faults.bad.any():
            lines["Left out: claims that cannot be used"] = 0 - _totals(listed[claims.faults.bad])
    if faults.bad.any():
        lines["Left out: rows that cannot be priced"] = 0 - _totals(policies[faults.bad])
        policies = policies[~faults.bad]
    lines["Priced"] = _totals(policies)
    if recoveries:
        lines["Of which recoveries, kept out of the fits"] = pd.Series({"Cost": recoveries})
    return pd.DataFrame(list(lines.values()), list(lines), policies.columns)


def _left_out(
    rows: pd.DataFrame, columns: Columns, faults: Faults, claims: Claims | None
) -> pd.Series:
    outcome = "cost" if columns.cost else "claims"
    years = rows[columns.exposure] if columns.exposure else pd.Series(1.0, rows.index)
    shares = {}
    for name, values in [("exposure", years), (outcome, rows[columns.cost or columns.claims])]:
        lost = _dropped(values, faults.bad)
        if claims and name == outcome:
            lost += _dropped(claims.amounts[outcome], claims.faults.bad)
        shares[name] = lost / (lost + values[~faults.bad].abs().sum()) if lost else 0.0
    return pd.Series(shares)


def _dropped(values: pd.Series, bad: np.ndarray) -> float:
    """A row whose amount is unknown, as with no end date, counts as an average one."""
    dropped = values[bad].abs()
    return dropped.where(np.isfinite(dropped), values[~bad].abs().mean()).sum()


def _totals(amounts: pd.DataFrame) -> pd.Series:
    return pd.Series({name: x[np.isfinite(x)].sum() for name, x in amounts.items()}, dtype=float)
