"""Turn terms into the columns of a design matrix, and say what each column means."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from helpers import checks
from helpers.errors import DataError
from helpers.models.matrix import Matrix, distinct
from helpers.models.terms import INTERCEPT, AnyTerm, Variable, variables_of
from helpers.models.variables import Covariate, Factor, learn

MOST_COLUMNS = 2000

# Each factor's codes, or each covariate's values, in some rows.
Values = Mapping[Variable, np.ndarray]


class Block:
    """One term's columns: each cell of its factors, times each product of its covariates."""

    def __init__(self, data: pd.DataFrame, term: AnyTerm, parts: list[Factor | Covariate]) -> None:
        self.term = term
        self.factors = [part for part in parts if isinstance(part, Factor)]
        self.covariates = [part for part in parts if isinstance(part, Covariate)]
        self.width = math.prod(covariate.width for covariate in self.covariates)
        self.cells = self._cells_seen(data)
        self.size = len(self.cells) * self.width
        # A term holds every smaller term that lacks some of these, but has all its ``slopes``.
        self.spanning = frozenset(
            [factor.variable.column for factor in self.factors]
            + [part.variable.label for part in self.covariates if part.sums_to_one]
        )
        self.slopes = frozenset(part.variable for part in self.covariates if not part.sums_to_one)

    def levels(self, along: list[list[Any]] | None = None) -> list[Any]:
        """Label each column; or each cell at the points ``along`` each covariate."""
        if along is None:
            along = [[*range(1, c.width + 1)] if c.width > 1 else [None] for c in self.covariates]
        names = [f.variable for f in self.factors] + [c.variable for c in self.covariates]
        order = [names.index(variable) for variable in variables_of(self.term)]
        levels = [factor.levels.tolist() for factor in self.factors]
        labels = []
        for cell, *points in product(self.cells, *along):
            pieces = [own[code] for own, code in zip(levels, cell, strict=True)] + points
            pieces = [pieces[i] for i in order if pieces[i] is not None]
            labels.append(pieces[0] if len(pieces) == 1 else ":".join(map(str, pieces)))
        return labels

    def products(self, values: Values, rows: np.ndarray | slice) -> np.ndarray:
        """Multiply each column of each covariate by each column of the others."""

        def multiply(left: np.ndarray, right: np.ndarray) -> np.ndarray:
            return (left[:, None] * right).reshape(len(left) * len(right), left.shape[1])

        return reduce(multiply, [values[part.variable][:, rows] for part in self.covariates])

    def cell_of(self, codes: Values, rows: np.ndarray | slice) -> np.ndarray:
        """Find the cell of each row, or -1 if the fit never saw it."""
        own = [codes[factor.variable][rows] for factor in self.factors]
        if len(own) == 1:
            return own[0]
        return pd.MultiIndex.from_tuples(self.cells).get_indexer(pd.MultiIndex.from_arrays(own))

    def _cells_seen(self, data: pd.DataFrame) -> list[tuple[int, ...]]:
        if len(self.factors) < 2 or any(len(f.levels) > MOST_COLUMNS for f in self.factors):
            return list(product(*(range(len(factor.levels)) for factor in self.factors[:1])))
        codes = [factor.codes(data) for factor in self.factors]
        example = distinct(codes, len(data))[1]
        return sorted(zip(*(code[example].tolist() for code in codes), strict=True))


def aliased(terms: list[AnyTerm]) -> DataError:
    labels = dict.fromkeys(repr(term.label) for term in terms)
    message = (
        f"Aliased terms: {', '.join(labels)}. In the rows that inform the fit, one is "
        "constant or repeats what the others say. Drop one, or merge levels."
    )
    if any("**" in term.label for term in terms):
        message += " Powers of a number far from zero, such as a year, need poly()."
    return DataError(message)


class Design:
    """What each column of the matrix means: the intercept, terms with a factor, then the rest.

    Every level has a column, base levels too. A model picks the columns that it estimates.
    Knots and centres come from the ``fitted`` rows.
    """

    def __init__(
        self, data: pd.DataFrame, terms: Sequence[AnyTerm], fitted: np.ndarray | slice = slice(None)
    ) -> None:
        if len(data) == 0:
            raise DataError("The data has no rows.")
        self.terms = list(terms)
        variables = dict.fromkeys(variable for term in terms for variable in variables_of(term))
        parts = {variable: learn(data, variable, fitted) for variable in variables}
        self.factors = {v: part for v, part in parts.items() if isinstance(part, Factor)}
        self.covariates = {v: part for v, part in parts.items() if isinstance(part, Covariate)}
        self.levels = {variable: factor.levels for variable, factor in self.factors.items()}
        # A factor has columns of its own even if it is only in interactions, for its base level.
        blocks = [
            Block(data, term, [parts[variable] for variable in variables_of(term)])
            for term in dict.fromkeys([*self.factors, *terms])
        ]
        self.blocks = {block.term: block for block in sorted(blocks, key=lambda b: not b.factors)}
        self._number_columns()
        self._standardize(data)

    def matrix(self, data: pd.DataFrame) -> Matrix:
        codes = {variable: factor.codes(data) for variable, factor in self.factors.items()}
        values = {variable: part.values(data) for variable, part in self.covariates.items()}
        cells, cell = self._cells(data, codes, values)
        covariates = np.empty((self.size - cells.shape[1], len(data)))
        for term, block in self.blocks.items():
            if not block.factors:
                centre, spread = self.scales[term]
                raw = block.products(values, slice(None))
                covariates[self.columns[term] - cells.shape[1]] = ((raw.T - centre) / spread).T
        return Matrix(cells, cell, covariates)

    def bases(self, size: np.ndarray, usable: np.ndarray, base: Mapping[str, Any]) -> list[int]:
        """Pick each factor's base column: the level asked for, else the largest usable one."""
        if unknown := set(base) - {variable.column for variable in self.levels}:
            names = checks.listing(sorted(map(str, unknown)))
            raise DataError(f"base names {names}, which is not a factor.")
        chosen = []
        for variable, levels in self.levels.items():
            columns = self.columns[variable]
            if variable.column not in base:
                # Rounding keeps a tie a tie, whatever order the rows were summed in.
                chosen.append(columns[np.argmax((size * usable)[columns].round(6))])
                continue
            level = base[variable.column]
            known = pd.api.types.is_hashable(level) and level in levels
            if not known or not usable[columns[levels.get_loc(level)]]:
                fault = "has too few claims" if known else "is not in the data"
                raise DataError(f"The base level {level!r} of {variable.column!r} {fault}.")
            chosen.append(columns[levels.get_loc(level)])
        return chosen

    def name(self, column: int) -> str:
        term, level = self.keys[column]
        has_levels = len(self.columns.get(term, [])) > 1
        return f"{term.label}: {level}" if has_levels else term.label

    def describe(self, direction: np.ndarray) -> str:
        """Name the terms that take part in a combination of columns."""
        large = np.flatnonzero(np.abs(direction) > 1e-3 * np.abs(direction).max()).tolist()
        return checks.listing([self.name(j) for j in large if j] or ["the intercept"], 8)

    def refuse_aliases(self, gram: np.ndarray, columns: np.ndarray) -> None:
        block = gram[np.ix_(columns, columns)]
        scale = np.sqrt(np.diag(block)).clip(1e-150)
        values, vectors = np.linalg.eigh(block / np.outer(scale, scale))
        involved = columns[(np.abs(vectors[:, values < 1e-10]) > 1e-5).any(axis=1)]
        if terms := [self.keys[j][0] for j in involved if j]:
            raise aliased(terms)

    def _number_columns(self) -> None:
        self.size = 1 + sum(block.size for block in self.blocks.values())
        if self.size > MOST_COLUMNS:
            largest = max(self.blocks.values(), key=lambda block: block.size)
            raise DataError(
                f"Column {largest.term.label!r} has {largest.size:,} levels, and a model can "
                f"have {MOST_COLUMNS:,} in all. If it is not an ID, group its levels."
            )
        self.keys: list[tuple[AnyTerm, Any]] = [(INTERCEPT, "")]
        self.columns: dict[AnyTerm, np.ndarray] = {}
        for term, block in self.blocks.items():
            self.columns[term] = len(self.keys) + np.arange(block.size)
            self.keys += [(term, level) for level in block.levels()]

    def _standardize(self, data: pd.DataFrame) -> None:
        """Scale covariates for the fit. ``to_units`` maps coefficients back to their own units."""
        values = {variable: part.values(data) for variable, part in self.covariates.items()}
        self.scales: dict[AnyTerm, tuple[Any, Any]] = {}
        self.to_units = np.eye(self.size)
        for term, block in self.blocks.items():
            if not block.covariates:
                continue
            raw = block.products(values, slice(None))
            if block.factors:  # Centring these would fill the sparse cells.
                centre, spread = np.zeros(block.width), np.sqrt(np.mean(raw**2, axis=1))
            else:
                centre, spread = raw.mean(axis=1), raw.std(axis=1)
            spread[spread == 0] = 1
            self.scales[term] = (centre, spread) if block.width > 1 else (centre[0], spread[0])
            columns = self.columns[term]
            self.to_units[0, columns] = np.tile(-centre / spread, len(block.cells))
            self.to_units[columns, columns] = np.tile(1 / spread, len(block.cells))

    def _cells(
        self, data: pd.DataFrame, codes: Values, values: Values
    ) -> tuple[sparse.csr_array, np.ndarray]:
        """Build the columns of the terms with a factor, a row for each distinct rating cell."""
        blocks = [block for block in self.blocks.values() if block.factors]
        interacting = dict.fromkeys(part.variable for block in blocks for part in block.covariates)
        varying = [row for variable in interacting for row in values[variable]]
        cell, example = distinct([*codes.values(), *varying], len(data))
        where, entries = [np.zeros(len(example), dtype=int)], [np.ones(len(example))]
        for block in blocks:
            position = block.cell_of(codes, example).astype(int)
            if (position < 0).any():
                fault = "has a combination of levels that the fit never saw"
                checks.refuse(data, (position < 0)[cell], block.term.label, fault)
            first = self.columns[block.term][position * block.width]
            where += [first + k for k in range(block.width)]
            if block.covariates:
                entries += list((block.products(values, example).T / self.scales[block.term][1]).T)
            else:
                entries.append(entries[0])
        starts = np.arange(len(example) + 1) * len(where)
        shape = len(example), 1 + sum(block.size for block in blocks)
        stored = np.column_stack(entries).ravel(), np.column_stack(where).ravel(), starts
        return sparse.csr_array(stored, shape=shape), cell
