"""Warn of claims that closed at no cost, and name any term in which they cluster."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import warn
from helpers.models.design import Design
from helpers.models.terms import sources_of

FALSE_ALARMS = 0.01  # The chance of naming any term when such claims are spread evenly.


def warn_of_free_claims(
    data: pd.DataFrame, design: Design, cost: np.ndarray, counts: np.ndarray
) -> None:
    claimed, free = counts > 0, (counts > 0) & (cost == 0)
    if not free.any():
        return
    message = (
        f"Left out {checks.rows(data, free)} with claims closed at no cost. "
        "Predictions are scaled down to allow for such claims."
    )
    if clusters := _clusters(data[claimed], design, free[claimed]):
        message += (
            f" That scales every row alike, but they are uneven in {'; and in '.join(clusters)}. "
            "Predictions are too high where they are common, and too low elsewhere. Count only "
            "claims with a cost, in the frequency model too."
        )
    warn(message)


def _clusters(data: pd.DataFrame, design: Design, free: np.ndarray) -> list[str]:
    """Test each group against the other rows, by Fisher's exact test with Bonferroni's rule."""
    from scipy.stats import hypergeom  # Slow to import, and most fits do without.

    groupings = dict(_groupings(data, design))
    clusters: list[str] = []
    named: set[str] = set()
    for names, groups in groupings.items():
        table = pd.Series(free).groupby(groups).agg(["sum", "size"])
        if len(table) < 2 or named & set(names):
            continue
        by_chance = hypergeom(len(free), free.sum(), table["size"].to_numpy())
        too_many, too_few = by_chance.sf(table["sum"] - 1), by_chance.cdf(table["sum"])
        if 2 * min(too_many.min(), too_few.min()) * len(table) * len(groupings) < FALSE_ALARMS:
            worst = table.iloc[np.argmin(too_many)]
            elsewhere = (free.sum() - worst["sum"]) / (len(free) - worst["size"])
            clusters.append(
                f"{':'.join(names)!r}: {worst['sum'] / worst['size']:.0%} of the rows with a claim "
                f"at {worst.name}, against {elsewhere:.0%} of the rest"
            )
            named.update(names)
    return clusters


def _groupings(data: pd.DataFrame, design: Design) -> Iterator[tuple[tuple[str, ...], np.ndarray]]:
    """Yield each row's level of each factor and interaction, and its band of each covariate."""
    codes = {variable: factor.codes(data) for variable, factor in design.factors.items()}
    for block in design.blocks.values():
        if block.factors:
            cells = block.levels([[None]] * len(block.covariates))
            labels = np.array([f"level {cell!r}" for cell in cells])
            names = tuple(factor.variable.label for factor in block.factors)
            yield names, labels[block.cell_of(codes, slice(None))]
    for name in sources_of(*design.covariates):
        values = checks.floats(data[name])
        if np.isnan(values).any():  # Labels, as in I(age * (fuel == 'D')).
            yield (name,), data[name].astype(str).to_numpy()
            continue
        # A value that many rows share, as in a column of 0 and 1, keeps to one band.
        band = np.searchsorted([0.1, 0.3, 0.5, 0.7, 0.9], pd.Series(values).rank(pct=True))
        ranges = pd.Series(values).groupby(band).agg(["min", "max"])
        labels = pd.Series([f"{low:g} to {high:g}" for low, high in ranges.values], ranges.index)
        yield (name,), labels[band].to_numpy()
