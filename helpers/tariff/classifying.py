"""Place each row in its rating cell, once, for every fit that follows."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import DataError
from helpers.models.design import distinct
from helpers.portfolio.rows import Columns
from helpers.tariff import banding, fixing, saved

BASE = (saved.BASE_RATE, "")
MOST_GROUPS = 2000


@dataclass
class Classified:
    """A portfolio as the regressions see it.

    ``levels`` has a row for everyone, then one for each factor and level. ``groups`` has a row for
    each relativity that the table needs, in the same order, with:

    - ``base``: whether it is its factor's base;
    - ``held``: its relativity, if that is not to be fitted;
    - ``order``: "band" or "code" if it has neighbours, as numbers do.

    ``spans`` has each factor's stretch of ``groups``, and ``group`` each level's place there.
    ``cells`` has a line a factor and a column a rating cell, and holds places in ``groups``.
    ``sums`` has each row's exposure, claims and perhaps cost, and ``cell`` its rating cell.

    If there are years, they are the last span of ``groups``, and have no ``levels``. If there are
    customers, ``customer`` numbers each row's.
    """

    columns: Columns
    levels: pd.DataFrame
    groups: pd.DataFrame
    spans: dict[str, slice]
    group: np.ndarray
    cells: np.ndarray
    sums: pd.DataFrame
    cell: np.ndarray
    customer: np.ndarray | None = None

    @property
    def years(self) -> slice:
        """The years' stretch of ``groups``, which may be empty."""
        return self.spans[self.columns.year] if self.columns.year else slice(0, 0)

    def take(self, chosen: np.ndarray) -> "Classified":
        """Keep some of the rows, and all of the levels."""
        customer = None if self.customer is None else self.customer[chosen]
        return replace(self, sums=self.sums[chosen], cell=self.cell[chosen], customer=customer)

    def in_years_with(self, outcome: np.ndarray) -> np.ndarray:
        """Mark the rows whose year has any of an outcome. The others say nothing of a factor."""
        if not self.columns.year:
            return np.ones(len(outcome), bool)
        return (self.by_group(self.by_cell(outcome)) > 0)[self.cells[-1]][self.cell]

    def add_up(self, effects: np.ndarray) -> np.ndarray:
        """Sum, for each cell, the effect for everyone and those of its groups."""
        total = np.full(self.cells.shape[1], effects[0])
        for places in self.cells:
            total += effects[places]
        return total

    def by_cell(self, values: np.ndarray) -> np.ndarray:
        """Sum the rows' values in each cell."""
        return np.bincount(self.cell, values, self.cells.shape[1])

    def by_group(self, values: np.ndarray) -> np.ndarray:
        """Sum the cells' values in each group."""
        totals = np.zeros(len(self.groups))
        totals[0] = values.sum()
        for places in self.cells:
            totals += np.bincount(places, values, len(totals))
        return totals

    def by_pair(self, values: np.ndarray) -> np.ndarray:
        """Sum the cells' values in each pair of groups."""
        size = len(self.groups)
        pairs = np.zeros((size, size))
        for k, first in enumerate(self.cells):
            low, high = int(first.min()), int(first.max()) + 1
            lines = (first - low).astype(np.intp) * size
            for second in self.cells[k + 1 :]:
                block = np.bincount(lines + second, values, (high - low) * size)
                pairs[low:high] += block.reshape(-1, size)
        totals = self.by_group(values)
        pairs[0, 1:] = totals[1:]
        return pairs + pairs.T + np.diag(totals)


def classify(
    rows: checks.Data,
    columns: Columns,
    factors: dict[str, pd.DataFrame],
    fixed: pd.DataFrame | None = None,
) -> Classified:
    """Find each row's rating cell, and each factor's base. ``rows`` come from ``priceable``."""
    rows = checks.frame(rows)
    sums = columns.sums(rows)
    held = fixing.read(fixed, list(factors))
    everyone = pd.DataFrame({"base": True, "held": np.nan, "order": ""}, [""])
    groups, spans, group, codes = [everyone], {}, [0], []
    for name, levels in factors.items():
        own = _groups(levels, checks.factor(rows, name), held.get(name))
        start = sum(map(len, groups))
        spans[name] = slice(start, start + len(own))
        places = start + own.index.get_indexer(levels.group)
        group.extend(places)
        codes.append(places.astype(np.int32)[positions(rows, name, levels)])
        groups.append(own)
    if (year := columns.years(rows)) is not None:
        code, own = _years(year, sums)
        start = sum(map(len, groups))
        spans[str(columns.year)] = slice(start, start + len(own))
        codes.append(start + code)
        groups.append(own)
    if sum(map(len, groups)) > MOST_GROUPS:
        name = max(factors, key=lambda name: factors[name].group.nunique())
        raise DataError(
            f"Column {name!r} has {factors[name].group.nunique():,} levels, and a model can have "
            f"{MOST_GROUPS:,} in all. If it is not an ID, group its levels."
        )
    cell, example = distinct([places - places.min() for places in codes], len(rows))
    cells = np.array([places[example] for places in codes], dtype=np.int16)

    keys = [BASE[0], *factors]
    totals = sums.sum().to_frame("").T.assign(group="")
    return Classified(
        columns,
        pd.concat([totals, *factors.values()], keys=keys, names=["factor", "level"]),
        pd.concat(groups, keys=[BASE[0], *spans], names=["factor", "group"]),
        spans,
        np.array(group),
        cells.reshape(len(codes), len(example)),
        sums,
        cell,
        columns.customers(rows),
    )


def positions(rows: pd.DataFrame, factor: str, levels: pd.DataFrame) -> np.ndarray:
    """Return the place in ``levels`` of each row's level."""
    found = banding.levels_of(checks.factor(rows, factor), levels).array
    places = levels.index.get_indexer(found.categories)[found.codes]
    checks.refuse(rows, places < 0, factor, "has a level that is not in the tariff")
    return places


def _groups(levels: pd.DataFrame, values: pd.Series, fixed: pd.Series | None) -> pd.DataFrame:
    exposure = levels.exposure.groupby(levels.group).sum().round(6)
    names = pd.Index(levels.group.unique())
    held = np.full(len(names), np.nan)
    if fixed is not None:
        held = _held(levels, values.name, fixed).reindex(names).to_numpy()

    # A level that is fixed at 1 is the user's own base.
    at_one = names[held == 1]
    base = names == (exposure[at_one].idxmax() if len(at_one) else exposure.idxmax())
    held = np.where(base & np.isnan(held), 1.0, held)

    order = ""
    if levels["from"].notna().any():
        order = "band"
    elif values.dtype.kind in "iuf" or getattr(values.dtype, "ordered", False):
        order = "code"
    orders = ["" if name in (banding.MISSING, banding.POOLED) else order for name in names]
    return pd.DataFrame({"held": held, "order": orders, "base": base}, names)


def _years(year: np.ndarray, sums: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
    """Number the rows' years, and make a group of each. The base has most rows with an outcome."""
    code, years = pd.factorize(year, sort=True)
    base = np.arange(len(years)) == np.bincount(code, sums.iloc[:, -1] > 0).argmax()
    groups = {"held": np.where(base, 1.0, np.nan), "order": "", "base": base}
    return code, pd.DataFrame(groups, years.astype(str))


def _held(levels: pd.DataFrame, factor: object, fixed: pd.Series) -> pd.Series:
    names = pd.Index(fixing.match(levels.index, fixed.index))
    if names.has_duplicates:
        raise DataError(f"The level {names[names.duplicated()][0]!r} of {factor!r} is fixed twice.")
    if absent := [name for name in names if name not in levels.index]:
        raise fixing.unknown_levels(factor, absent, levels.index)
    merged = levels[levels.group != levels.index]
    if names.isin([*merged.index, *merged.group]).any():
        raise DataError(
            f"A fixed level of {factor!r} was merged. Give rating_factors the same fixed table."
        )
    return fixed.set_axis(names)
