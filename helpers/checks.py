"""Check a portfolio's columns, and name the rows that are at fault."""

import difflib
from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction
from numbers import Number, Real
from typing import Any

import numpy as np
import pandas as pd

from helpers.errors import DataError, warn

# A table: a pandas, polars or Arrow one, a dict of columns, a list of rows, or one row.
Data = Any
# A column: its name, a value for each row, or one number for them all.
Column = Any


def listing(values: Iterable, most: int = 5) -> str:
    """Join the first few values for a message."""
    values = list(values)
    return ", ".join(map(str, values[:most])) + (", ..." if len(values) > most else "")


def rows(data: pd.DataFrame, where: np.ndarray | pd.Series) -> str:
    """Count the rows that ``where`` picks, and give the first of their index labels."""
    labels = data.index[np.asarray(where)]
    if len(labels) == 1:
        return f"1 row (row {labels[0]})"
    return f"{len(labels):,} rows (rows {listing(labels[:6])})"


def refuse(data: pd.DataFrame, where: np.ndarray | pd.Series, name: str, fault: str) -> None:
    """Raise if ``where`` picks any row."""
    if where.any():
        raise DataError(f"Column {name!r} {fault} in {rows(data, where)}.")


def frame(data: Data, wanted: Collection[str] = ()) -> pd.DataFrame:
    """Return rows in any usual form as a DataFrame.

    A Series is one row, unless its name says that it is one of the ``wanted`` columns.
    """
    if isinstance(data, pd.DataFrame):
        return data
    given = type(data).__name__
    if hasattr(data, "collect_schema") and hasattr(data, "collect"):  # A lazy polars frame.
        data = data.collect()
    if hasattr(data, "to_pandas"):
        data = data.to_pandas()
    if hasattr(data, "_asdict"):  # A row from ``itertuples``.
        data = data._asdict()
    if isinstance(data, pd.Series):
        if data.name in wanted and data.name not in data.index:
            return data.to_frame()
        return data.to_frame().T.infer_objects()
    if isinstance(data, Mapping):
        is_one_row = not any(map(pd.api.types.is_list_like, data.values()))
        data = [dict(data)] if data and is_one_row else dict(data)
    if not pd.api.types.is_list_like(data):
        raise DataError(f"The data must be a table with named columns; got a {given}.")
    try:
        return pd.DataFrame(data)
    except (TypeError, ValueError) as error:
        raise DataError(f"Cannot make a table of this {given}: {error}.") from error


def is_values(data: pd.DataFrame, given: Column) -> bool:
    """Say whether a column is given by its values, and not by its name."""
    if isinstance(given, tuple | Real) and not isinstance(given, bool):
        return given not in data.columns
    return pd.api.types.is_list_like(given)


def attach(data: pd.DataFrame, given: Column, argument: str) -> tuple[pd.DataFrame, Any]:
    """Take a column by name or by its values. Return a table that holds it, and its name there.

    A pandas Series is matched to the rows by its index, and other values by their order.
    """
    if not is_values(data, given):
        return data, given
    if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
        given = given.iloc[:, 0]
    if not isinstance(given, pd.Series):
        given = np.asarray(given)
        if given.shape not in [(), (len(data),)]:
            raise DataError(
                f"{argument} must name a column, or give a value for each of the {len(data):,} "
                f"rows; got values of shape {given.shape}."
            )
    elif not given.index.equals(data.index):
        if not (given.index.is_unique and data.index.isin(given.index).all()):
            raise DataError(
                f"The index of the Series given as {argument} does not match the data's. "
                "To match the rows by their order, give its .to_numpy()."
            )
        given = given.reindex(data.index)
    name = f"{argument}="
    return data.assign(**{name: given}), name


def aligned(**given: Any) -> list[Any]:
    """Return values that go row by row together. Series whose indexes differ get a warning.

    They are matched by label if they have the same labels, and otherwise by their order.
    """
    series = [name for name, values in given.items() if isinstance(values, pd.Series)]
    for name in series[1:]:
        index, own = given[series[0]].index, given[name].index
        if own.equals(index) or len(own) != len(index):
            continue
        same_labels = own.is_unique and index.is_unique and own.isin(index).all()
        if same_labels:
            given[name] = given[name].reindex(index)
        warn(
            f"The indexes of {series[0]} and {name} differ, and their rows were matched by "
            f"{'label' if same_labels else 'order'}. Arrays are always matched by order."
        )
    return list(given.values())


def side_by_side(**given: Column) -> pd.DataFrame:
    """Make a table of finite numbers from columns that go together, or one number for every row."""
    columns = {}
    for name, values in zip(given, aligned(**given), strict=True):
        if not isinstance(values, pd.Series):
            array = np.atleast_1d(np.asarray(values))
            if array.size != len(array):
                raise DataError(f"{name} must be one column; got values of shape {array.shape}.")
            values = pd.Series(array.ravel(), copy=False)
        read = amounts if name == "exposure" else numbers
        columns[name] = read(values.to_frame(name), name)
    lengths = [len(values) for values in columns.values()]
    if len(set(lengths) - {1}) > 1:
        *others, last = given
        raise DataError(f"{', '.join(others)} and {last} differ in length: {listing(lengths)}.")
    return pd.DataFrame(dict(zip(given, np.broadcast_arrays(*columns.values()), strict=True)))


def require(columns: Collection[str], name: str) -> None:
    """Raise if there is no such column, and suggest the nearest names."""
    if name not in columns:
        names = [str(known) for known in columns]
        nearest = difflib.get_close_matches(str(name), names, cutoff=0.5) or names
        raise DataError(f"There is no column {name!r}. Nearest: {listing(map(repr, nearest))}.")


def column(data: pd.DataFrame, name: str) -> pd.Series:
    """Return a column that exists once and has no missing value."""
    values = column_with_gaps(data, name)
    refuse(data, values.isna(), name, "has a missing value")
    return values


def column_with_gaps(data: pd.DataFrame, name: str) -> pd.Series:
    """Return a column that exists once."""
    require(data.columns, name)
    if isinstance(data[name], pd.DataFrame):
        raise DataError(f"More than one column is called {name!r}.")
    return in_double_precision(data[name])


def factor(data: pd.DataFrame, name: str) -> pd.Series:
    """Return a rating factor, which may have gaps. Numbers are numbers however they are stored."""
    values = column_with_gaps(data, name)
    if values.dtype.kind != "O" or isinstance(values.dtype, pd.CategoricalDtype | pd.StringDtype):
        return values
    try:
        distinct = values.dropna().unique()
    except (TypeError, NotImplementedError) as error:
        raise DataError(f"Column {name!r} holds neither numbers nor labels.") from error
    if len(distinct) and all(isinstance(x, Number) and type(x) is not bool for x in distinct):
        return pd.Series(floats(values), values.index, name=values.name)
    return values


def in_double_precision(values: pd.Series) -> pd.Series:
    """Take single-precision numbers as they print, or 1.4 would fall under an edge at 1.4."""
    if isinstance(values.dtype, pd.CategoricalDtype) and values.cat.categories.dtype.kind == "f":
        return values.cat.rename_categories(
            in_double_precision(values.cat.categories.to_series()).array
        )
    stored = getattr(values.dtype, "numpy_dtype", values.dtype)
    if stored not in (np.float16, np.float32):
        return values
    distinct, codes = np.unique(values.to_numpy(stored, na_value=np.nan), return_inverse=True)
    return pd.Series(distinct.astype(str).astype(float)[codes], values.index, name=values.name)


def numbers(data: pd.DataFrame, name: str) -> np.ndarray:
    """Return a column of finite numbers."""
    values = column(data, name)
    if values.dtype.kind in "mMc":
        held = {"m": "durations", "M": "dates", "c": "complex numbers"}[values.dtype.kind]
        raise DataError(f"Column {name!r} holds {held}. Turn them into numbers, such as years.")
    array = floats(values)
    refuse(data, ~np.isfinite(array), name, "is not a finite number")
    return array


def floats(values: pd.Series) -> np.ndarray:
    """Read numbers however they are held. What is not a number becomes NaN."""
    if pd.api.types.is_numeric_dtype(values) and values.dtype.kind != "c":
        return in_double_precision(values).to_numpy(dtype=float, na_value=np.nan)
    array = pd.to_numeric(values.astype(str), errors="coerce").to_numpy(dtype=float, copy=True)
    unread = np.isnan(array)
    # Fractions, and True and False, are numbers whose text does not read as one.
    exact = Fraction | bool | np.bool_
    array[unread] = [x if isinstance(x, exact) else np.nan for x in values[unread]]
    return array


def amounts(data: pd.DataFrame, name: str | None) -> np.ndarray:
    """Return a column of exposures or costs. With no name, every row has one unit."""
    values = np.ones(len(data)) if name is None else numbers(data, name)
    refuse(data, values < 0, str(name), "is negative")
    return values


def counts(data: pd.DataFrame, name: str | None) -> np.ndarray:
    """Return a column of claim counts."""
    values = amounts(data, name)
    refuse(data, values != np.floor(values), str(name), "has a fractional count")
    return values
