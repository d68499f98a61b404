"""Check the relativities that a user holds fixed, and find their levels."""

from collections.abc import Collection, Sequence

import pandas as pd

from helpers import checks
from helpers.errors import DataError, warn
from helpers.portfolio.text import loosely
from helpers.tariff import edges, labels, saved

CALLED = "The table of fixed relativities"


def read(fixed: checks.Data, factors: Sequence[str]) -> dict[str, pd.Series]:
    """Return each named factor's fixed relativities, by level. A band is named by its edges."""
    if fixed is None:
        return {}
    base, tables = saved.read(fixed, CALLED)
    if len(base):
        warn("A base rate is not held fixed, since it is what balances the premiums.")
    if not tables:
        raise DataError(f"{CALLED} has no rows.")
    spelt = {labels.written(name): name for name in factors}
    if unknown := [name for name in tables if name not in spelt]:
        raise DataError(
            f"The fixed relativities name {saved.quoted(unknown)}, which is not "
            f"among the factors: {checks.listing(map(repr, factors), 20)}."
        )
    found = {}
    for name, own in tables.items():
        if faults := saved.misfits(own[own.is_band], gaps=False):
            raise DataError(f"The fixed bands of {name!r} have {checks.listing(faults)}.")
        as_bands = list(map(edges.band_name, own["from"], own.below))
        found[spelt[name]] = own.relativity.set_axis(own.level.mask(own.is_band, as_bands))
    return found


def match(levels: pd.Index, names: Collection[str]) -> list[str]:
    """Spell each name as its level is spelt, if it has one, by the rules of a quote."""
    if not len(names):
        return []
    found = labels.match(list(names), list(levels))
    free, left = levels.difference(list(found.values())), [x for x in names if x not in found]
    found |= {name: level for level, name in labels.match_dates(list(free), left).items()}
    return [found.get(name, name) for name in names]


def add_absent_levels(levels: pd.DataFrame, factor: object, names: Collection[str]) -> pd.DataFrame:
    """Keep the unused steps of a whole scale. Otherwise an unknown name is taken for a slip."""
    spelt = match(levels.index, names)
    pairs = zip(names, spelt, strict=True)
    if others := [
        f"{name!r} as {level!r}" for name, level in pairs if loosely(name) != loosely(level)
    ]:
        warn(f"Column {factor!r}: fixed {checks.listing(others, 8)}.")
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
