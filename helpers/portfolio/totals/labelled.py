"""Totals whose sums are missing or out of date, and so are known by their label."""

import numpy as np
import pandas as pd

from helpers.portfolio.text import is_blank
from helpers.portfolio.totals.evidence import Candidates


def totals(table: Candidates, known: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Return the labelled rows that are totals, and those that may be. ``known`` are totals."""
    ends = table.mask([0, -1])
    suspects = table.labelled(table.blanks.any(axis=0) | ends, only_there=False)
    found, doubtful = table.mask([]), table.mask([])
    if not suspects.any() or suspects.all():
        return found, doubtful
    gappy = table.gappy(suspects)
    ordinary = table.addends[:, ~suspects]
    largest, sums = ordinary.max(axis=1), ordinary.sum(axis=1)
    if len(sums) == 1:
        largest = np.maximum(largest, sums / 2)  # Some claim is always the largest.
    known_gaps = set(zip(*(is_blank(values) for _, values in known.items()), strict=True))
    for place in np.flatnonzero(table.labelled(suspects & (gappy | ends))):
        values = table.numbers[:, place]
        filled = ~np.isnan(values)
        outsized = np.sum(values > largest) > filled.sum() / 2
        if gappy[place]:
            like_known = tuple(table.blanks[:, place]) in known_gaps
            found[place] = outsized or like_known or not filled.any()
        else:
            found[place] = len(values) > 0 and np.allclose(values[filled], sums[filled], rtol=0.1)
        doubtful[place] = gappy[place] or outsized
    return found, doubtful
