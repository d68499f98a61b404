"""Check the relativities that a user holds fixed, and find their levels."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import DataError, warn
from helpers.tariff.edges import text


def read(fixed: pd.DataFrame | None, factors: Sequence[str]) -> dict[str, pd.Series]:
    """Return each named factor's fixed relativities, by level."""
    if fixed is None:
        return {}
    if absent := [name for name in ("factor", "level", "relativity") if name not in fixed]:
        raise DataError(f"The fixed relativities have no column {absent[0]!r}.")
    if fixed.empty:
        raise DataError("The table of fixed relativities has no rows.")
    if unknown := [name for name in fixed.factor.unique() if name not in factors]:
        raise DataError(
            f"The fixed relativities name {checks.listing(map(repr, unknown))}, which is not "
            f"among the factors: {checks.listing(map(repr, factors), 20)}."
        )
    return {name: _relativities(name, own) for name, own in fixed.groupby("factor", sort=False)}


def match(levels: pd.Index, names: Collection[str]) -> list[str]:
    """Spell each name as its level is spelt. Case, spaces and ``1.0`` for ``1`` are forgiven."""
    if not len(names):
        return []
    alike: dict[object, list[str]] = {}
    for level in levels:
        alike.setdefault(_plain(level), []).append(level)
    spelt = []
    for name in names:
        candidates = alike.get(_plain(name), [])
        spelt.append(candidates[0] if len(candidates) == 1 else name)
    return spelt


def add_absent_levels(levels: pd.DataFrame, factor: object, names: Collection[str]) -> pd.DataFrame:
    """Keep the unused steps of a whole scale. Otherwise an unknown name is taken for a slip."""
    spelt = match(levels.index, names)
    absent = [name for name in spelt if name not in levels.index]
    if not absent:
        return levels
    if not levels.index.isin(spelt).all() or levels["from"].notna().any():
        raise unknown_levels(factor, absent, levels.index)
    listed = checks.listing(map(repr, absent))
    warn(f"Column {factor!r} has no rows at the fixed level {listed}. The table keeps it.")
    levels = levels.reindex(pd.Index([*levels.index, *absent], name="level").unique())
    return levels.fillna(dict.fromkeys(["exposure", "claims", "cost"], 0))


def unknown_levels(factor: object, absent: list[str], levels: pd.Index) -> DataError:
    return DataError(
        f"Cannot fix {checks.listing(map(repr, absent))}: {factor!r} has no such level. "
        f"Its levels are {checks.listing(map(repr, levels), 12)}."
    )


def _relativities(factor: str, own: pd.DataFrame) -> pd.Series:
    if own.level.isna().any():
        raise DataError(f"A fixed relativity of {factor!r} has no level.")
    names = pd.Index([text(level).strip() for level in own.level], name="level")
    values = pd.to_numeric(own.relativity, errors="coerce").to_numpy(float, na_value=np.nan)
    bad = ~(np.isfinite(values) & (values > 0))
    if bad.any():
        raise DataError(
            f"The fixed relativity of {factor!r} at {names[bad][0]!r} must be a number above "
            f"zero; got {own.relativity[bad].tolist()[0]!r}."
        )
    return pd.Series(values, names)


def _plain(name: str) -> object:
    try:
        return float(name)
    except ValueError:
        return " ".join(name.split()).casefold()
