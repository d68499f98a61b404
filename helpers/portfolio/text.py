"""The text of a file's cells. Patterns here avoid ``\\s`` and ``\\d``, which slow pandas down."""

import re
import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

GAPS = "[\x01- \xa0\u2000-\u200a\u202f\u3000]+"
UNCALCULATED = "#UNCALCULATED!"  # Stands for a formula that was saved without its result.
# What a failed formula shows, in any language. "#N/A" is apart, since it also means "unknown".
ERROR = r"#[^ !?0-9a-z]+(/0)?[!?]|#{3,}|Err:5[0-9][0-9]"
NO_VALUE = r"(?i)|-|\.|na|n/a|nan|null|#n/a"  # Among numbers, these stand for no value.
# In a column of IDs, these name nobody.
NO_ID = (
    rf"(?i:|-+|\.|\?+|n/?a|nan|nat|null|\(null\)|none|nil|#n/a|<na>|\\n|unknown|missing)|{ERROR}"
)
MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()


def tidy(text: pd.Series) -> pd.Series:
    """Trim text, and make one space of each run of spaces and control characters."""
    text = as_text(text).fillna("")
    if text.str.fullmatch("[!-~]*").all():
        return text
    return text.str.replace(GAPS, " ", regex=True).str.strip()


def loosely(text: str, ignored: str = r"\s") -> str:
    """Return what is left of a name when letter case and spaces do not count."""
    return re.sub(ignored, "", unicodedata.normalize("NFKC", text)).casefold()


def as_text(values: pd.Series) -> pd.Series:
    """Write values as ``astype(str)`` does, but many times faster for numbers."""
    if values.dtype in ("int64", "int64[pyarrow]"):
        text = pa.array(values).cast(pa.large_string())
    elif values.dtype in ("float64", "double[pyarrow]"):
        text = _float_text(values.to_numpy(float, na_value=np.nan))
    else:
        return values.astype(str)
    return pd.Series(text, values.index, dtype="str", name=values.name)


def _float_text(numbers: np.ndarray) -> pa.Array:
    """Arrow finds Python's digits, but leaves ".0" off and turns to exponents at other sizes."""
    text = pa.array(numbers, from_pandas=True).cast(pa.string())
    whole = numbers == np.floor(numbers)
    if whole.any():
        text = pc.if_else(whole, pc.binary_join_element_wise(text, ".0", ""), text)
    size = np.abs(numbers)
    extreme = (size >= 1e10) | ((size > 0) & (size < 1e-4))
    if extreme.any():
        written = pa.array(map(repr, numbers[extreme].tolist()), pa.string())
        text = pc.replace_with_mask(text, pa.array(extreme), written)
    return text


def is_blank(cells: pd.Series) -> np.ndarray:
    if cells.dtype.kind in "iufbMm":
        return cells.isna().to_numpy()
    text = pa.array(as_text(cells))
    blank = pc.or_(pc.equal(text, ""), pc.utf8_is_space(text))
    return blank.fill_null(True).to_numpy(zero_copy_only=False)
