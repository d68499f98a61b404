"""Subtotals that lie next to the block of rows that they sum."""

from typing import NamedTuple

import numpy as np

from helpers.portfolio.totals.evidence import ENOUGH_FOR_A_ROW, HEAD, Candidates, compare


def subtotals(table: Candidates) -> np.ndarray:
    if table.size > 5 * HEAD and not _shows_subtotals(table):
        return table.mask([])
    return _subtotals(table)


class _Blocks(NamedTuple):
    """Rows that equal the sum of those just before them: ``end`` sums ``start`` to ``end - 1``."""

    start: np.ndarray
    end: np.ndarray
    values: np.ndarray
    sums: np.ndarray
    agree: np.ndarray
    differ: np.ndarray

    def digits(self, table: Candidates, j: int) -> float:
        return table.digits(self.values[:, j], self.sums[:, j], self.agree[:, j])


def _shows_subtotals(table: Candidates) -> bool:
    """Spare a long table the search, unless its head has subtotals or some row is vast."""
    vast = table.addends > 50 * np.abs(table.sums)[:, None] / table.size
    if table.certain:
        rows = vast.any(axis=0) & (vast | np.isnan(table.numbers)).all(axis=0)
    else:
        rows = vast.sum(axis=0) >= min(2, len(vast))
    return bool(rows.any() or _subtotals(table.part(slice(HEAD))).any())


def _subtotals(table: Candidates) -> np.ndarray:
    below = _subtotals_along(table, step=1)
    return below if below.any() else _subtotals_along(table, step=-1)


def _subtotals_along(table: Candidates, step: int) -> np.ndarray:
    """Find the subtotals that follow their rows, going down the table or up it."""
    numbers = table.numbers[:, ::step]
    blocks = _matching_blocks(numbers, table.addends[:, ::step])
    if not len(blocks.end):
        return table.mask([])
    places = np.arange(table.size)[::step]
    ends = _tiling(table, blocks, numbers)
    if not ends:
        ends = _lone_subtotals(table, blocks, places)
    return table.mask(places[ends])


def _matching_blocks(numbers: np.ndarray, addends: np.ndarray) -> _Blocks:
    """Let each column in turn propose where a row's block starts, and keep the best proposal."""
    running = np.zeros((len(addends), addends.shape[1] + 1))
    np.cumsum(addends, axis=1, out=running[:, 1:])
    starts, ends = [], []
    for x, before in zip(addends, running, strict=True):
        end = 2 + np.flatnonzero((x[2:] > 0) & (x[2:] >= 0.99 * (x[1:-1] + x[:-2])))
        target = before[end] - x[end]
        rising = np.maximum.accumulate(before)  # Recoveries make a running sum dip.
        above = np.searchsorted(rising, target).clip(1, len(x))
        nearer = np.where(rising[above] - target < target - rising[above - 1], above, above - 1)
        start = np.searchsorted(rising, rising[nearer])  # The block takes in rows of zeros.
        agree, _ = compare(x[end], before[end] - before[start], end - start)
        starts.append(start[agree])
        ends.append(end[agree])
    start, end = np.concatenate(starts), np.concatenate(ends)
    sums = running[:, end] - running[:, start]
    counts = (np.concatenate([[0], np.cumsum(x != 0)]) for x in addends)
    terms = np.array([count[end] - count[start] for count in counts])
    agree, differ = compare(numbers[:, end], sums, terms)
    order = np.lexsort((differ.sum(axis=0) - agree.sum(axis=0), end))
    best = order[np.unique(end[order], return_index=True)[1]]
    best = best[agree[:, best].any(axis=0)]
    by_column = numbers[:, end], sums, agree, differ
    return _Blocks(start[best], end[best], *(x[:, best] for x in by_column))


def _tiling(table: Candidates, blocks: _Blocks, numbers: np.ndarray) -> list[int]:
    """Return subtotals whose blocks lie end to end through the table, as chance never has them."""
    size = numbers.shape[1]
    sound = blocks.differ.sum(axis=0) <= (0 if table.certain else blocks.agree.sum(axis=0))
    if np.sum((blocks.end - blocks.start + 1)[sound]) < size / 2:
        return []
    tiles, between, limit = [], [], size
    for j in np.flatnonzero(sound)[::-1]:
        if blocks.end[j] < limit:
            tiles.append(j)
            between.append(range(blocks.end[j] + 1, limit))
            limit = blocks.start[j]
    between.append(range(limit))
    outside = sum(map(len, between))
    if len(tiles) < 2 or outside > size / 2:
        return []
    summed = blocks.agree[:, tiles].any(axis=1)
    copies = [end for rows in between for end in _copies(numbers[summed], rows)]
    # Totals of a higher rank lie between the blocks, and are found in the next round.
    if outside - 2 * len(copies) > 0.1 * size + len(tiles) / 2:
        return []
    # Among many rows, one digit of each match is to be had by chance.
    if sum(blocks.digits(table, j) - 1 for j in tiles[:100]) < ENOUGH_FOR_A_ROW:
        return []
    return [*blocks.end[tiles], *copies]


def _copies(numbers: np.ndarray, rows: range) -> list[int]:
    """A group of one row has a copy for its subtotal. Return them if they fill these rows."""
    values = np.nan_to_num(numbers[:, rows])
    copies, j = [], 1
    while j < len(rows):
        if np.array_equal(values[:, j], values[:, j - 1]):
            copies.append(rows[j])
            j += 1
        j += 1
    return copies if len(rows) - 2 * len(copies) <= 2 + len(copies) / 2 else []


def _lone_subtotals(table: Candidates, blocks: _Blocks, places: np.ndarray) -> list[int]:
    """Return subtotals that prove themselves. Every row had its chance, so the bar is higher."""
    length = blocks.end - blocks.start
    exact = (~blocks.agree | (np.abs(blocks.values - blocks.sums) <= 0.02)).all(axis=0)
    agree, differ = blocks.agree.sum(axis=0), blocks.differ.sum(axis=0)
    sound = exact & (differ <= (0 if table.certain else agree))
    if not sound.any():
        return []
    signs = table.signs(table.mask(places[blocks.end[sound]]))[places[blocks.end]]
    long = (length >= 10) & (agree > 1) & (differ == 0)
    bar = ENOUGH_FOR_A_ROW + np.log10(table.size * length)
    return [
        blocks.end[j]
        for j in np.flatnonzero(sound & ((signs > 0) | long)).tolist()
        if signs[j] + blocks.digits(table, j) >= bar[j]
    ]
