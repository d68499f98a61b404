"""Turn a column into a rating factor. Only sums are used, so cells and policies agree."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import DataError, warn
from helpers.tariff import edges as cutting
from helpers.tariff import fixing, labels
from helpers.tariff.labels import MISSING

FEW = 20  # A column with no more distinct numbers than this may hold codes, and is not banded.
MOST_LEVELS = 1000
POOLED = "(pooled)"


def group(
    values: pd.Series,
    sums: pd.DataFrame,
    bands: int = 8,
    fewest: int = 20,
    *,
    edges: Sequence[float] | None = None,
    smooth: bool = False,
    fixed: Collection[str] = (),
) -> pd.DataFrame:
    """Return a row a level: its edges if it is a band, its ``sums``, and the group it is priced in.

    Many numbers are cut into bands. A band with under ``fewest`` claims joins a neighbour. Other
    such levels are pooled, and if the pool is still thin it joins the largest level. Nothing is
    merged with ``smooth``, and neither are the levels named in ``fixed``.
    """
    by_value = sums.groupby(values, dropna=False).sum()
    known = by_value[by_value.index.notna()]
    numeric = values.dtype.kind in "iuf"
    if len(known) > MOST_LEVELS and (not numeric or _counts_rows(values, len(known), sums)):
        raise DataError(
            f"Column {values.name!r} has {len(known):,} different values, so it is probably an ID "
            f"or a date. A factor can have {MOST_LEVELS:,} levels: leave it out, or group them."
        )
    if edges is not None and not numeric:
        raise DataError(f"Column {values.name!r} does not hold numbers, so it cannot have edges.")

    cuts = None
    if edges is not None:
        cuts = cutting.own_cuts(values.name, edges)
    elif numeric and _needs_bands(len(known), fixed):
        if smooth:
            cuts = cutting.smooth_cuts(known, bands, fewest)
        else:
            cuts = _thicken(cutting.equal_cuts(known, bands), known, fewest)
        cuts = cutting.including(cuts, fixed)
    levels = _sum_levels(by_value, cuts)
    levels = fixing.add_absent_levels(levels, values.name, fixed)
    levels["group"] = levels.index
    if not smooth:
        free = levels.drop(fixing.match(levels.index, fixed))
        levels.loc[free.index, "group"] = _merge(free, values.name, fewest)
    return levels


def levels_of(values: pd.Series, edges: pd.DataFrame) -> pd.Series:
    """Name each value's level. A band includes ``from``, and stops short of ``below``."""
    bands = edges.dropna(subset="from")
    if len(bands):
        numbers = _numbers(values)
        codes = bands["from"].to_numpy()[1:].searchsorted(numbers, side="right")
        codes[~np.isfinite(numbers)] = -1
        names = list(bands.index)
    else:
        coded = values.astype("category").array
        codes, names = coded.codes, list(map(labels.level_of, coded.categories))
    # The last name is the one that a missing value's code, -1, picks.
    places, distinct = pd.factorize(pd.Series([*names, MISSING]))
    places = places.astype(np.min_scalar_type(-len(places)))
    return pd.Series(pd.Categorical.from_codes(places[codes], distinct), values.index)


def _numbers(values: pd.Series) -> np.ndarray:
    numbers = checks.floats(values)
    if set(map(labels.level_of, values[np.isnan(numbers)].unique())) - {MISSING}:
        raise DataError(f"Column {values.name!r} has bands, so it must hold numbers.")
    return numbers


def _needs_bands(distinct: int, fixed: Collection[str]) -> bool:
    """A scale that is fixed value by value keeps its values, however many there are."""
    if any(map(cutting.read_band, fixed)):
        return True
    by_value = any(name != MISSING for name in fixed)
    return distinct > (MOST_LEVELS if by_value else FEW)


def _sum_levels(by_value: pd.DataFrame, cuts: list[float] | None) -> pd.DataFrame:
    """Return each level's edges and sums. A band has a row even if it is empty."""
    bands = pd.DataFrame(columns=["from", "below"], dtype=float)
    if cuts is not None:
        bands = cutting.name_bands(cuts)
    level = levels_of(pd.Series(by_value.index), bands)
    sums = by_value.groupby(level.array).sum()
    sums.index = sums.index.astype(str)
    names = pd.Index([*bands.index, *sums.index], name="level").unique()
    return bands.reindex(names).join(sums.reindex(names, fill_value=0))


def _merge(free: pd.DataFrame, name: object, fewest: int) -> pd.Series:
    """Return the group of each level that is not fixed."""
    groups = free.group.copy()
    banded = free.dropna(subset="from")
    # Only bands that touch may join, and a fixed band can lie between two others.
    runs = (banded["from"] != banded.below.shift()).cumsum()
    for _, run in banded.groupby(runs):
        groups[run.index] = _join_neighbours(run, fewest)
    if joined := list(groups.index[groups != groups.index]):
        names = checks.listing(map(repr, joined), 8)
        warn(f"Column {name!r}: {names} joined a neighbour, so that no band has too few claims.")

    sums = free.drop(columns=["from", "below", "group"])
    by_group = sums.groupby(groups, sort=False).sum()
    thin = _thin(by_group, fewest)
    if thin.any():
        pool = POOLED
        if _thin(by_group[thin].sum(), fewest) and not thin.all():
            pool = by_group.exposure[~thin].round(6).idxmax()
        pooled = groups.isin(by_group.index[thin])
        groups[pooled] = pool
        names = checks.listing(map(repr, groups.index[pooled]), 8)
        warn(f"Column {name!r}: {names} had too few claims, and went into {pool!r}.")
    return groups


def _join_neighbours(run: pd.DataFrame, fewest: int) -> pd.Series:
    """Name each band after the largest of the bands that it must join."""
    by_edge = run.set_index("from").drop(columns="group")
    kept = _thicken(list(run["from"])[1:], by_edge, fewest)
    joined = np.searchsorted(kept, run["from"], side="right")
    return run.exposure.round(6).groupby(joined).transform("idxmax")


def _thin(sums: pd.DataFrame, fewest: int) -> pd.Series:
    thin = sums.claims < fewest
    if "cost" in sums:
        thin |= sums.cost == 0
    return thin


def _counts_rows(values: pd.Series, distinct: int, sums: pd.DataFrame) -> bool:
    """Serial numbers are whole, each covers few years, and they leave no gaps or run in order."""
    if sums.exposure.sum() >= 5 * distinct or not (values % 1 == 0).all():
        return False
    no_gaps = distinct > 0.9 * (values.max() - values.min())
    return no_gaps or (values.is_unique and values.is_monotonic_increasing)


def _thicken(cuts: list[float], by_value: pd.DataFrame, fewest: int) -> list[float]:
    """Keep a cut only if there are enough claims since the last one, and enough to come."""
    claims = by_value.claims.to_numpy()
    cost = by_value.get("cost", by_value.claims).to_numpy()

    def enough(stretch: slice) -> bool:
        return claims[stretch].sum() >= fewest and cost[stretch].any()

    kept, start = [], 0
    for cut in cuts:
        end = by_value.index.searchsorted(cut)
        if enough(slice(start, end)) and enough(slice(end, None)):
            kept.append(cut)
            start = end
    return kept
