"""Choose where to cut a number into bands, and name the bands.

``by_value`` has a row for each distinct number, in order, with its sums.
"""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from helpers.errors import DataError

ANY_VALUE = "Any value"
FINER = 3  # A smoothed table cuts each band into this many.
MOST_HALVINGS = 5
MOST_VALUES = 150  # Of a whole number that gets a band for each. A fit's time grows with the cube.


def equal_cuts(by_value: pd.DataFrame, bands: int) -> list[float]:
    """Cut into bands of similar exposure."""
    shares = np.arange(1, bands)[:, None] + np.array([-0.2, 0, 0.2])
    return _round_cuts(by_value.exposure, shares / bands)


def smooth_cuts(by_value: pd.DataFrame, bands: int, fewest: int) -> list[float]:
    """Give each whole number a band of its own. Cut any other numbers finely."""
    values = by_value.index.to_numpy(float)
    if len(values) <= MOST_VALUES and (values % 1 == 0).all():
        return (values[1:] + 0.0).tolist()
    return fine_cuts(by_value, bands, fewest)


def fine_cuts(by_value: pd.DataFrame, bands: int, fewest: int) -> list[float]:
    """Cut finely, and halve the end bands while they can expect ``fewest`` claims.

    Risk changes fastest at the ends, where the youngest drivers and the dearest cars are.
    """
    width = 1 / (FINER * bands)
    shares = [width * (k + np.array([-0.4, 0, 0.4])) for k in range(1, FINER * bands)]
    for tail in width / 2 ** np.arange(1, MOST_HALVINGS + 1):
        if tail * by_value.claims.sum() >= fewest:
            near = tail * np.array([0.75, 1, 1.25])
            shares += [near, 1 - near[::-1]]
    # One very common value, such as a full bonus, must not use up the cuts of all the others.
    weights = by_value.exposure.clip(upper=2 * width * by_value.exposure.sum())
    return _round_cuts(weights, shares)


def own_cuts(name: object, edges: Sequence[float]) -> list[float]:
    """Check the edges that a user gave."""
    try:
        cuts = np.array(edges, ndmin=1).astype(str).astype(float)  # As single precision prints.
    except (TypeError, ValueError):
        raise DataError(f"The edges of {name!r} must be numbers; got {edges!r}.") from None
    if not len(cuts) or not np.isfinite(cuts).all() or (np.diff(cuts) <= 0).any():
        given = ", ".join(map(text, cuts.tolist())) or "none"
        raise DataError(f"The edges of {name!r} must be finite numbers that rise; got {given}.")
    return cuts.tolist()


def including(cuts: list[float], names: Iterable[str]) -> list[float]:
    """Change the cuts so that each named band is one of the bands."""
    for low, high in filter(None, map(read_band, names)):
        cuts = [cut for cut in cuts if not low < cut < high] + [low, high]
    return sorted(set(cuts) - {-np.inf, np.inf})


def name_bands(cuts: list[float]) -> pd.DataFrame:
    """Return a row a band, with its edges ``from`` and ``below``."""
    starts, ends = [-np.inf, *cuts], [*cuts, np.inf]
    return pd.DataFrame({"from": starts, "below": ends}, list(map(band_name, starts, ends)))


def band_name(start: float, end: float) -> str:
    if start == -np.inf:
        return ANY_VALUE if end == np.inf else f"Under {text(end)}"
    return f"{text(start)} or more" if end == np.inf else f"{text(start)} to under {text(end)}"


def read_band(name: str) -> tuple[float, float] | None:
    """Return the edges in a band's name, if it is one.

    >>> read_band("21 to under 25"), read_band("Under 21"), read_band("Diesel")
    ((21.0, 25.0), (-inf, 21.0), None)
    """
    number = r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)"
    if found := re.fullmatch(f"{number} to under {number}", name, re.IGNORECASE):
        return float(found[1]), float(found[2])
    if found := re.fullmatch(f"under {number}", name, re.IGNORECASE):
        return -np.inf, float(found[1])
    if found := re.fullmatch(f"{number} or more", name, re.IGNORECASE):
        return float(found[1]), np.inf
    return None


def text(value: object) -> str:
    """Write a value as a level's name. A whole number has no decimal point."""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _round_cuts(weights: pd.Series, shares: Iterable[np.ndarray]) -> list[float]:
    """Cut at the roundest number near each quantile, given as its least, best and most share."""
    if len(weights) < 2:
        return []
    before = ((weights.cumsum() - weights) / weights.sum()).round(9)
    cuts = set()
    for near in shares:
        places = before.searchsorted(near).clip(1, len(weights) - 1)
        low, middle, high = weights.index[places].astype(float)
        rounded = (round(middle, digits) for digits in range(-15, 15))
        cuts.add(next((cut for cut in rounded if low <= cut <= high), middle))
    return sorted(cut + 0.0 for cut in cuts)  # Adding zero turns -0 into 0.
