"""What a fit learns about each variable, so that it can read new rows in the same way."""

from typing import Any

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import DataError
from helpers.models import kinds
from helpers.models.expressions import Calculator
from helpers.models.terms import Computed, Variable

CURVE_POINTS = 11


class Factor:
    """A variable with levels."""

    def __init__(self, labels: Any, variable: Variable, compute: Calculator | None) -> None:
        self.variable, self._compute = variable, compute
        levels = pd.Series(labels).astype("category").sort_values()
        self.levels = pd.Index(levels.tolist(), tupleize_cols=False)
        if len(levels) == 1:
            raise _constant(variable)

    def codes(self, data: pd.DataFrame) -> np.ndarray:
        """Return the position of each row's level."""
        values = self._values(data)
        if isinstance(values.dtype, pd.CategoricalDtype):
            codes, seen = values.array.codes, values.cat.categories
        else:
            codes, seen = values.factorize()
        known = self.levels.get_indexer(pd.Index(seen.tolist(), tupleize_cols=False))
        if (known != np.arange(len(known))).any():
            codes = known.astype(np.int16).take(codes)
        if (new := codes < 0).any():
            unseen = checks.listing(map(repr, values[new].unique().tolist()))
            checks.refuse(data, new, self.variable.column, f"has the unseen level {unseen}")
        return codes

    def _values(self, data: pd.DataFrame) -> pd.Series:
        if self._compute:
            return pd.Series(self._compute(data), data.index)
        return checks.column(data, self.variable.column)


class Covariate:
    """A numeric variable: one column of numbers, or the several that make up a curve."""

    def __init__(self, data: pd.DataFrame, variable: Variable, compute: Calculator | None) -> None:
        self.variable, self._compute = variable, compute
        values = self.values(data)
        if (values.min(axis=1) == values.max(axis=1)).all():
            raise _constant(variable)
        self.width = len(values)
        # Columns that add up to 1, as those of ``cr`` do, hold the intercept like a factor's.
        self.sums_to_one = self.width > 1 and np.allclose(values.sum(axis=0), 1, rtol=1e-9)
        # Where to show its relativity: for one unit more, or else at points along the curve.
        self.points: list[Any] = [None]
        self.at_points = np.ones((1, 1))
        if compute and self.width > 1:
            positions = compute.positions(data)
            ranks = np.linspace(0, len(data) - 1, CURVE_POINTS).round().astype(int)
            rows = np.argsort(positions)[ranks]
            points, first = np.unique(positions[rows], return_index=True)
            self.points = [int(x) if x.is_integer() else x for x in points.tolist()]
            self.at_points = values[:, rows[first]].T

    def values(self, data: pd.DataFrame) -> np.ndarray:
        """Return an array with a row for each of its columns."""
        if self._compute:
            return np.atleast_2d(self._compute(data)).astype(float)
        values = checks.numbers(data, self.variable.column)
        if self.variable.function == "log":
            checks.refuse(data, values <= 0, self.variable.column, "has no logarithm")
            values = np.log(values)
        return values[None]


def learn(data: pd.DataFrame, variable: Variable, fitted: np.ndarray | slice) -> Factor | Covariate:
    """Decide whether a variable is a factor, and note its levels or its knots."""
    compute, labels = None, None
    if isinstance(variable, Computed):
        compute = Calculator(variable, data, fitted)
        if variable.function == "C" or not compute.is_numeric:
            labels = pd.unique(compute(data))
    elif variable.function == "C":
        labels = kinds.different(checks.column(data, variable.column))
    elif not variable.function:
        labels = kinds.labels(data, variable.column)
    if labels is None:
        return Covariate(data, variable, compute)
    return Factor(labels, variable, compute)


def _constant(variable: Variable) -> DataError:
    return DataError(f"Column {variable.column!r} is constant. Leave it out of the model.")
