"""Tell numbers from labels, and name a column that is not plainly either."""

import datetime
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import DataError, warn

FEW_LEVELS = 12  # So few dates could be meant as labels, such as the months of a year.
MANY_LEVELS = 2000  # Text may be a postcode, so it is refused only when no model could hold it.
MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()


def labels(data: pd.DataFrame, name: str) -> Any:
    """Return a column's different labels, or None if it holds numbers, however they are stored."""
    values = checks.column(data, name)
    if isinstance(values.dtype, pd.CategoricalDtype) or values.dtype.kind == "b":
        return different(values)
    if values.dtype.kind in "iufc":
        return None
    try:
        levels = different(values)
    except (TypeError, NotImplementedError) as error:
        raise DataError(f"Column {name!r} holds neither numbers nor labels.") from error
    kinds = set(map(_kind, levels))
    if kinds == {"numbers"}:
        return None
    if held := doubt(levels):
        most = MANY_LEVELS if kinds == {"labels"} else FEW_LEVELS
        _name_doubt(name, held, len(levels), len(levels) > most)
    return levels


def doubt(levels: Any) -> str | None:
    """Say what a column's different values are, if they are not plainly labels."""
    kinds = set(map(_kind, levels))
    if kinds != {"labels"}:
        return " and ".join(sorted(kinds))
    disguised = _disguised(levels)
    return disguised and f"{disguised} written as text"


def different(values: pd.Series) -> Any:
    """A categorical's first rows usually show every level, which saves reading the rest."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        first = values.iloc[:10_000].unique()
        if len(first) == len(values.cat.categories):
            return first
    return values.unique()


def _kind(value: object) -> str:
    if isinstance(value, datetime.timedelta | np.timedelta64 | pd.DateOffset):
        return "durations"
    if isinstance(value, datetime.date | datetime.time | np.datetime64 | pd.Period):
        return "dates"
    if isinstance(value, Number) and not isinstance(value, bool):
        return "numbers"
    return "labels"


def _disguised(levels: Any) -> str | None:
    """Say what the labels look like, if it is numbers or dates."""
    texts = [x.decode("latin-1") if isinstance(x, bytes) else x for x in levels[:1000]]
    texts = [text for text in texts if isinstance(text, str)]
    if len(texts) > FEW_LEVELS:  # So many may share a unit, as in "45 years".
        unit = texts[0].lstrip("0123456789.,")
        if all(text.endswith(unit) for text in texts):
            texts = [text.removesuffix(unit) for text in texts]
    for kind, looks_like in [("dates", _looks_like_a_date), ("numbers", _looks_like_a_number)]:
        alike = sum(map(looks_like, texts))
        # Two values give the same fit either way. A few among many may be "n/a" or "70+".
        if alike == len(texts) > 2 or alike > max(FEW_LEVELS, len(texts) / 2):
            return kind
    return None


def _looks_like_a_number(text: str) -> bool:
    digits = "".join(letter for letter in text.lower() if letter not in " .,%€$£₦")
    return digits.lstrip("+-").replace("e+", "").replace("e-", "").isdigit()


def _looks_like_a_date(text: str) -> bool:
    if text[10:11] == "T":  # A time follows.
        text = text[:10]
    pieces = "".join(" " if letter in "-/.," else letter for letter in text.lower()).split()[:3]
    return len(pieces) == 3 and all(piece.isdigit() or piece[:3] in MONTHS for piece in pieces)


def _name_doubt(name: str, held: str, levels: int, refuse: bool) -> None:
    advice = f"Turn it into numbers, or write C({name}) if you mean a factor."
    if refuse:
        raise DataError(f"Column {name!r} holds {held}, and would be {levels:,} levels. {advice}")
    warn(f"Column {name!r} holds {held}, and is fitted as {levels:,} levels. {advice}")
