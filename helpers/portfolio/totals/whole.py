"""Totals of the whole table: one row, or a layer of subtotals wherever its rows lie."""

from collections.abc import Iterator

import numpy as np

from helpers.portfolio.text import as_text
from helpers.portfolio.totals.evidence import (
    ENOUGH_FOR_A_ROW,
    ENOUGH_FOR_MANY,
    GAP,
    HEAD,
    LABEL,
    Candidates,
    compare,
)

MOST_LABELS = 2000  # A column with more values than this in its first rows holds IDs or amounts.


def totals(table: Candidates) -> np.ndarray:
    """Return the first row, or set of rows, that sums all the others."""
    proven = (rows for rows in _largest_shares(table) if _sums_the_rest(table, rows))
    return next(proven, table.mask([]))


def _largest_shares(table: Candidates) -> Iterator[np.ndarray]:
    """Yield each row, and each level of a column, that holds about half an amount or more."""
    shares = [x / total for x, total in zip(table.addends, table.sums, strict=True) if total]
    for place in {np.abs(share - 0.5).argmin() for share in shares if share.max() > 0.49}:
        yield table.mask([place])
    for place, (name, values) in enumerate(table.cells.items()):
        if name in table.amounts or as_text(values.head(HEAD)).nunique() > MOST_LABELS:
            continue
        codes = table.codes(place)
        by_level = [np.bincount(codes, share) for share in shares]
        for code in {share.argmax() for share in by_level if share.max() > 0.49}:
            if 1 < np.sum(rows := codes == code) < 0.475 * table.size:
                yield rows


def _sums_the_rest(table: Candidates, rows: np.ndarray) -> bool:
    """Is this row a grand total? Or are these rows one or more whole layers of subtotals?"""
    own = table.addends.compress(rows, axis=1)
    filled = ~np.isnan(table.numbers.compress(rows, axis=1)).all(axis=1)
    values = np.where(filled, own.sum(axis=1), np.nan)
    rest, terms = table.sums - own.sum(axis=1), table.terms - np.count_nonzero(own, axis=1)
    single = own.shape[1] == 1
    if not single:
        usable = filled & (rest != 0)
        layers = np.round(np.median(values[usable] / rest[usable])) if usable.any() else 1
        values /= np.clip(layers, 1, 7)
    agree, differ = compare(values, rest, terms, 1e-3 if single else 1e-4)
    if not agree.any():
        return False
    signs, fewest = table.signs(rows)[rows].min(), terms[agree].min()
    if differ.any() and not _may_differ(table, agree.sum(), differ.sum(), signs, fewest):
        return False
    digits = table.digits(values, rest, agree)
    evidence = signs + digits
    if not single:
        return evidence >= ENOUGH_FOR_MANY and (agree.sum() > 1 or signs >= LABEL)
    if agree.sum() == 1 and not signs:
        # One very large claim can be half of all the cost, but hardly to the cent and at one end.
        exact = np.abs(values - rest)[agree].max() < 0.005
        if not rows[[0, -1]].any() or (table.certain and not exact):
            return False
    if digits < 1 and fewest < 5 and signs < LABEL + GAP:
        return False  # Two is one and one, whatever the label.
    # The more rows there are, the less likely that an ordinary one is as large as all of them.
    return evidence + 2 * np.log10(fewest - 1) >= ENOUGH_FOR_A_ROW


def _may_differ(table: Candidates, agree: int, differ: int, signs: int, terms: int) -> bool:
    """A total's row may hold an average, or a sum that is out of date, beside its true sums."""
    if agree > 1 and terms >= 20:
        return True
    if table.certain:
        return signs > 0 and agree >= differ
    return signs > 0 or (agree >= max(2, differ) and terms > 2)


def nearly_half(table: Candidates) -> np.ndarray:
    """Find a row that is much like a grand total, though its sums prove nothing."""
    rows = table.mask([])
    for place in {x.argmax() for x in table.addends}:
        values = table.numbers[:, place]
        rest = table.sums - table.addends[:, place]
        agree, _ = compare(values, rest, table.terms - 1, 0.05 if table.size > 10 else 1e-3)
        rows[place] = agree.sum() >= min(2, len(values))
    return rows
