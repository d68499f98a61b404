"""Read numbers as people write them: either decimal mark, thousands separators and currencies."""

from functools import cached_property

import numpy as np
import pandas as pd

from helpers.portfolio.text import as_text, tidy

CURRENCY = r"(?:US|AU|NZ|[ACRS])?\$|[€£¥₦₹₩₽₺]|EUR|USD|GBP|CHF|AUD|NGN|MYR|RM|RON|[Ll]ei|zł|Kč|kr"
PLAIN = r"(?:-?[0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]+)?)?"


class ColumnCells:
    """A column's distinct cells, each of which is read once. ``codes`` gives each row's cell."""

    def __init__(self, cells: pd.Series) -> None:
        self.name, self.index = cells.name, cells.index
        self.typed = pd.api.types.is_numeric_dtype(cells)
        plain = cells if self.typed or cells.dtype == object else cells.astype(str)
        self.codes, distinct = pd.factorize(plain, use_na_sentinel=False)
        self.raw = pd.Series(distinct)

    @cached_property
    def _is_plain(self) -> bool:
        """Most files write numbers as a program would, and those need no further patterns."""
        return self.raw.dtype == "str" and self.raw.str.fullmatch(PLAIN).all()

    @cached_property
    def text(self) -> pd.Series:
        return self.raw if self._is_plain else tidy(self.raw)

    @cached_property
    def _bare(self) -> pd.Series:
        """The text without its currency, and with a plain sign."""
        if self._is_plain or self.text.str.fullmatch("[0-9.,]*").all():
            return self.text
        text = self.text.str.replace(f"^(-?)(?:{CURRENCY}) ?| ?(?:{CURRENCY})$", r"\1", regex=True)
        text = text.str.replace("−", "-").str.replace("^–([0-9])", r"-\1", regex=True)
        text = text.str.replace(r"^\((.*)\)$", r"-\1", regex=True)
        # Ledgers put the sign last. Only after cents, since "18-" is a band of ages.
        text = text.str.replace("^(.*[.,][0-9][0-9])-$", r"-\1", regex=True)
        # A spreadsheet's accounting format writes zero as a dash, with padding or a currency sign.
        return text.mask((text == "-") & (as_text(self.raw).str.lstrip() != "-"), "0")

    @cached_property
    def with_point(self) -> np.ndarray:
        """Each cell's number if the decimal mark is a point, or else NaN."""
        if self.raw.dtype in ("int64[pyarrow]", "double[pyarrow]"):
            return self.raw.to_numpy(float, na_value=np.nan)
        if self._is_plain:
            return _floats(self.raw.replace("", None))
        return _numbers(self._bare, mark=".", group=",")

    @cached_property
    def with_comma(self) -> np.ndarray:
        """The same for a comma. A number that was stored as one has no notation."""
        if self.typed:
            return self.with_point
        numbers = _numbers(self._bare, mark=",", group=".")
        if self.raw.dtype == object:
            is_text = [isinstance(cell, str) for cell in self.raw]
            return np.where(is_text, numbers, self.with_point)
        return numbers

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that some cell here can only be read with."""
        point, comma = ~np.isnan(self.with_point), ~np.isnan(self.with_comma)
        only = {".": point & ~comma, ",": comma & ~point}
        return {mark for mark in only if only[mark].any()}

    @cached_property
    def two_ways(self) -> np.ndarray:
        """The cells, such as 1,234, whose number depends on the mark."""
        return np.abs(self.with_point - self.with_comma) > 0

    @property
    def is_numeric(self) -> bool:
        return bool(np.mean(~np.isnan(self.numbers("."))) > 0.5)

    def numbers(self, mark: str | None) -> np.ndarray:
        """Read each cell with this mark, or with the other where it makes no sense."""
        first, second = self.with_point, self.with_comma
        if mark == ",":
            first, second = second, first
        return np.where(np.isnan(first), second, first)


def _numbers(text: pd.Series, mark: str, group: str) -> np.ndarray:
    gap = f"[{group} '’]"
    grouped = f"[1-9][0-9]{{0,2}}(?:{gap}[0-9]{{2,3}})*{gap}[0-9]{{3}}"
    digits = f"(?:[0-9]+|{grouped})(?:[{mark}][0-9]*)?|[{mark}][0-9]+"
    valid = text.str.fullmatch(f"[-+]?(?:{digits})(?:[eE][-+]?[0-9]+)?").to_numpy()
    plain = text[valid]
    if plain.str.contains(gap).any():
        plain = plain.str.replace(gap, "", regex=True)
    numbers = np.full(len(text), np.nan)
    numbers[valid] = _floats(plain if mark == "." else plain.str.replace(mark, "."))
    return numbers


def _floats(text: pd.Series) -> np.ndarray:
    return text.astype("float64[pyarrow]").to_numpy(float, na_value=np.nan)
