"""Choose the columns of a design that a model estimates."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import linalg

from helpers import checks
from helpers.errors import warn
from helpers.models.design import Block, Design, aliased
from helpers.models.matrix import Matrix
from helpers.models.terms import AnyTerm, Interaction


@dataclass
class Evidence:
    """What the rows can tell one linear predictor."""

    usable: np.ndarray  # Whether each column's cell has the claims that an estimate needs.
    lack: str  # What the other cells lack, in words.
    weights: np.ndarray  # Above zero in the rows that inform the fit.


@dataclass
class Coding:
    """One linear predictor's terms, and the columns that it estimates for them."""

    terms: list[AnyTerm]
    columns: np.ndarray
    gram: np.ndarray  # X'X over the rows that inform it, for all the design's columns.
    merged: bool  # Whether any cell had too few claims for an estimate of its own.

    @property
    def has_interactions(self) -> bool:
        return any(isinstance(term, Interaction) for term in self.terms)


def code(
    design: Design, matrix: Matrix, terms: list[AnyTerm], bases: list[int], evidence: Evidence
) -> Coding:
    """Keep the columns that the data can estimate, and refuse terms that repeat each other."""
    columns = estimable(design, terms, bases, evidence.usable, evidence.lack)
    gram = matrix.gram(evidence.weights)
    thin = np.zeros(design.size, dtype=bool)
    for term in terms:
        thin[design.columns[term]] = ~evidence.usable[design.columns[term]]
    interactions = [term for term in terms if isinstance(term, Interaction)]
    main = columns[[design.keys[j][0] not in interactions for j in columns]]
    design.refuse_aliases(gram, main)
    if interactions:
        weights = evidence.weights * matrix.within(~thin)
        gram = matrix.gram(weights)
        span, sizes = _Span(gram, main), matrix.support(weights)
        for term in interactions:
            own = np.intersect1d(columns, design.columns[term])
            columns = np.setdiff1d(columns, _redundant(design, term, own, span, sizes), True)
            if not (thin.any() or np.isin(own, columns).any()):
                raise aliased([term])
    return Coding(terms, columns, gram, bool(thin.any()))


def estimable(
    design: Design, terms: Sequence[AnyTerm], bases: list[int], usable: np.ndarray, lack: str
) -> np.ndarray:
    """List the columns to estimate. A level that cannot be estimated joins the base level."""
    base_codes = {
        variable: next(code for code, j in enumerate(design.columns[variable]) if j in bases)
        for variable in design.factors
    }
    columns = [0]
    for position, term in enumerate(terms):
        block, own = design.blocks[term], design.columns[term]
        # An interaction leaves out what earlier terms cover; a main effect, only its base.
        earlier = terms[:position] if isinstance(term, Interaction) else []
        new = _new_columns(block, [design.blocks[other] for other in earlier], base_codes)
        if block.factors and not usable[own].all():
            _warn_of_thin_cells(block, usable[own], base_codes, lack)
        columns.extend(own[new & usable[own]])
    return np.array(columns)


def _new_columns(block: Block, earlier: list[Block], base_codes: dict) -> np.ndarray:
    """Mark the columns that neither the intercept nor the earlier terms account for.

    A column is accounted for if some earlier term has all the factors in which it departs from
    the base. So ``a*b`` keeps the cells away from both bases, and ``a:b`` alone keeps all but one.
    """
    covered = [other.spanning for other in earlier if other.slopes == block.slopes]
    if not block.slopes:
        covered.append(frozenset())
    new = []
    of_covariates = product(*(range(part.width) for part in block.covariates))
    for cell, pieces in product(block.cells, of_covariates):
        departing = {
            factor.variable.column
            for factor, level in zip(block.factors, cell, strict=True)
            if level != base_codes[factor.variable]
        }
        for part, piece in zip(block.covariates, pieces, strict=True):
            if part.sums_to_one and piece > 0:
                departing.add(part.variable.label)
        new.append(not any(departing <= factors for factors in covered))
    return np.array(new)


def _warn_of_thin_cells(block: Block, usable: np.ndarray, base_codes: dict, lack: str) -> None:
    cells = block.levels([[None]] * len(block.covariates))
    base = base_codes.get(block.term)
    thin = [repr(cells[i]) for i in np.flatnonzero(~usable[:: block.width]) if i != base]
    where = f"{block.term.label!r} has {lack} at level {checks.listing(thin, 20)}"
    if base is None:
        warn(f"The term {where}, so it gets no estimate of its own there. Merge thin levels.")
    elif thin:
        warn(
            f"Column {where}, so the estimate there is that of the base level {cells[base]!r}. "
            "Merge it with a similar level."
        )


class _Span:
    """A growing set of independent columns, held as a Cholesky factor of their X'X."""

    def __init__(self, gram: np.ndarray, first: np.ndarray) -> None:
        self._gram, self._root = gram, np.zeros(gram.shape)
        self._columns: list[int] = []
        for column in first:
            self.add(column)

    def add(self, column: int) -> bool:
        """Take in a column unless the others make it up, and say whether it was taken."""
        size, own = len(self._columns), self._gram[column, column]
        root, shared = self._root[:size, :size], self._gram[self._columns, column]
        row = linalg.solve_triangular(root, shared, lower=True, check_finite=False)
        left_over = own - row @ row
        if left_over <= 1e-10 * own:
            return False
        self._root[size, : size + 1] = *row, np.sqrt(left_over)
        self._columns.append(column)
        return True


def _redundant(
    design: Design, term: AnyTerm, own: np.ndarray, span: _Span, sizes: np.ndarray
) -> list[int]:
    """Find the columns that add nothing, as some do when a table has an empty cell.

    The largest cells are tried last, so that one of them stands in for a missing base.
    """
    by_size = own[np.argsort(sizes[own].round(6), kind="stable")]
    redundant = [j for j in by_size if not span.add(j)]
    smaller = [design.name(j) for j in redundant if sizes[j] < sizes[by_size[-1]]]
    if design.blocks[term].covariates and smaller:
        warn(f"Too few different values to estimate {checks.listing(smaller)}, so it is set to 0.")
    return redundant
