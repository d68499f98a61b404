"""Fit one of a tariff's log-linear regressions on its rating cells, plainly or smoothed.

The groups' log relativities are ``offset + basis @ amounts``. A plain fit has one amount for each
group that is free. A smoothed fit takes its basis, and a penalty, from ``smoothing``.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, sparse
from threadpoolctl import ThreadpoolController

from helpers import checks
from helpers.errors import ConvergenceError, DataError, warn
from helpers.tariff.families import Family
from helpers.tariff.smoothing import Prior

MOST_STEPS = 200
LEARNING_STEPS = 12
# The matrices are small, and NumPy's threads and SciPy's only get in each other's way.
on_one_thread = ThreadpoolController().wrap(limits=1, user_api="blas")


@dataclass
class Effects:
    """A regression's answer: the base value, then each group's relativity, as logarithms.

    ``error`` is their standard error, and ``dispersion`` that of the rows, or of the customers
    if there are any. With years, the base value is that of the average year.
    """

    log: pd.Series
    error: pd.Series
    dispersion: float


@on_one_thread
def fit_plain(family: Family, offset: np.ndarray, lack: str) -> Effects:
    """Maximize the likelihood. A group that has ``lack``, such as no claims, joins the base."""
    basis = _free_groups(family, lack)
    _refuse_aliases(family, basis)
    amounts = _start(family, offset, basis)
    for _ in range(MOST_STEPS):
        log_rate = family.portfolio.add_up(offset + basis @ amounts)
        family.update(log_rate)
        score, information = _derivatives(family, basis, log_rate)
        move = _solve(information, score)
        amounts, reach = _climb(family, offset, basis, amounts, move, np.zeros(len(move)))
        if reach < 1e-7:
            break
    else:
        raise _no_estimate(family, basis @ move)

    log_rate = family.portfolio.add_up(offset + basis @ amounts)
    dispersion = family.pearson_dispersion(log_rate, len(amounts))
    information = _information(family, basis, family.of_cells(log_rate).expected)
    repeats = family.design_effect(log_rate, len(amounts))
    covariance = repeats * family.widening(dispersion) * _solve(information, np.eye(len(amounts)))
    return _effects(family, offset, basis, amounts, covariance, repeats * dispersion)


@on_one_thread
def fit_smooth(family: Family, offset: np.ndarray) -> Effects:
    """Maximize the penalized likelihood, and learn the penalties on the way."""
    prior = Prior(family.portfolio)
    basis, amounts = prior.basis, _start(family, offset, prior.basis)
    effective, learning = 1.0, True
    for step in range(MOST_STEPS):
        log_rate = family.portfolio.add_up(offset + basis @ amounts)
        if learning:
            family.update(log_rate)
            dispersion = family.pooled_dispersion(log_rate, effective)
        score, information = _derivatives(family, basis, log_rate)
        if learning:
            target = score + information @ amounts
            effective = prior.learn(information / dispersion, target / dispersion)
        penalty = dispersion * prior.precisions()
        move = _solve(information + np.diag(penalty), score - penalty * amounts)
        amounts, reach = _climb(family, offset, basis, amounts, move, penalty)
        if reach < 1e-4:
            break
        learning = learning and reach > 0.01 and step < LEARNING_STEPS
    else:
        raise _no_estimate(family, basis @ move)

    # The intervals allow for the smoothing having been too strong, and for the bias if it was.
    prior.widen(information / dispersion)
    lighter = dispersion * prior.precisions()
    inverse = _solve(information + np.diag(lighter), np.eye(len(amounts)))
    bias = inverse @ ((penalty - lighter) * amounts)
    covariance = dispersion * inverse + np.outer(bias, bias)
    return _effects(family, offset, basis, amounts, covariance, dispersion)


def _start(family: Family, offset: np.ndarray, basis: sparse.csr_array) -> np.ndarray:
    """Give everyone the average rate."""
    amounts = np.zeros(basis.shape[1])
    size = family.cell_size @ np.exp(family.portfolio.add_up(offset))
    amounts[0] = np.log(family.cell_total.sum() / size)
    return amounts


def _derivatives(
    family: Family, basis: sparse.csr_array, log_rate: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    slopes = family.of_cells(log_rate)
    score = basis.T @ family.portfolio.by_group(slopes.first)
    return score, _information(family, basis, slopes.observed)


def _information(family: Family, basis: sparse.csr_array, weights: np.ndarray) -> np.ndarray:
    return basis.T @ (basis.T @ family.portfolio.by_pair(weights)).T


def _solve(information: np.ndarray, right: np.ndarray) -> np.ndarray:
    try:
        return linalg.cho_solve(linalg.cho_factor(information), right)
    except ValueError:  # The matrix is singular, or has overflowed.
        raise ConvergenceError(
            "The fit did not converge. Merge thin levels, or look for extreme values in the data."
        ) from None


def _climb(
    family: Family,
    offset: np.ndarray,
    basis: sparse.csr_array,
    amounts: np.ndarray,
    move: np.ndarray,
    penalty: np.ndarray,
) -> tuple[np.ndarray, float]:
    """Take as much of Newton's move as climbs. Return also the most that it would change a rate."""
    log_rate = family.portfolio.add_up(offset + basis @ amounts)
    change = family.portfolio.add_up(basis @ move)
    reach = np.abs(change).max()

    def value(length: float) -> float:
        trial = amounts + length * move
        return family.value(log_rate + length * change) - penalty @ trial**2 / 2

    now = value(0)
    for length in 3 / max(reach, 3) * 0.5 ** np.arange(40):
        if value(length) >= now - 1e-11 * (1 + abs(now)):
            break
    return amounts + length * move, reach


def _effects(
    family: Family,
    offset: np.ndarray,
    basis: sparse.csr_array,
    amounts: np.ndarray,
    covariance: np.ndarray,
    dispersion: float,
) -> Effects:
    index, log = family.portfolio.groups.index, offset + basis @ amounts
    error = np.sqrt(basis.multiply(basis @ covariance).sum(axis=1))
    if family.portfolio.columns.year:
        shift, gradient = _to_average_year(family, log)
        log[0] += shift
        log[family.portfolio.years] -= shift
        error[0] = np.sqrt(gradient @ basis @ covariance @ (gradient @ basis))
    return Effects(pd.Series(log, index), pd.Series(error, index), dispersion)


def _to_average_year(family: Family, log: np.ndarray) -> tuple[float, np.ndarray]:
    """Return what the base value must gain to meet the fitted total with no year's effect.

    Return also the new base value's gradient in the groups' effects, for its standard error.
    """
    portfolio, no_year = family.portfolio, log.copy()
    no_year[portfolio.years] = 0
    fitted, without = (
        portfolio.by_group(family.cell_size * np.exp(portfolio.add_up(x))) for x in (log, no_year)
    )
    gradient = np.zeros(len(log))
    gradient[0], gradient[portfolio.years] = 1, fitted[portfolio.years] / fitted[0]
    return np.log(fitted[0] / without[0]), gradient


def _free_groups(family: Family, lack: str) -> sparse.csr_array:
    """Return a column for the intercept, and for each group that is to be estimated and can be."""
    groups = family.portfolio.groups
    usable = family.portfolio.by_group(family.cell_total) > 0
    free = groups.held.isna().to_numpy(copy=True)
    labels, is_base = groups.index.get_level_values("group").to_numpy(), groups.base.to_numpy()
    for name, own in family.portfolio.spans.items():
        if own == family.portfolio.years:  # Any year with a claim can be the base.
            free[own] &= np.cumsum(usable[own]) > (not (usable & ~free)[own].any())
            continue
        base = labels[own][is_base[own]].item()
        if free[own].any() and not (usable & ~free)[own].any():
            raise DataError(f"The base level {base!r} of {name!r} has too few claims.")
        if thin := list(labels[own][(free & ~usable)[own]]):
            warn(
                f"Column {name!r} has {lack} at level {checks.listing(map(repr, thin), 20)}, so "
                f"the estimate there is that of the base level {base!r}. "
                "Merge it with a similar level."
            )
    return sparse.eye_array(len(groups), format="csr")[:, free & usable]


def _refuse_aliases(family: Family, basis: sparse.csr_array) -> None:
    counts = _information(family, basis, 1.0 * (family.cell_size > 0))
    scale = np.sqrt(np.diag(counts))
    _, flat = linalg.eigh(counts / np.outer(scale, scale), subset_by_value=(-np.inf, 1e-10))
    if flat.size:
        names = _factors(family, basis @ np.abs(flat).max(axis=1))
        raise DataError(
            f"Aliased terms: {names}. In the rows that inform the fit, one is constant or repeats "
            "what the others say. Drop one, or merge levels."
        )


def _no_estimate(family: Family, direction: np.ndarray) -> ConvergenceError:
    return ConvergenceError(
        f"The fit did not converge: the data sets no finite estimate for "
        f"{_factors(family, direction)}. Merge thin levels, or drop a factor."
    )


def _factors(family: Family, direction: np.ndarray) -> str:
    """Name the factors that take part in a combination of groups."""
    large = np.abs(direction[1:]) > 1e-4 * np.abs(direction).max()
    return ", ".join(map(repr, family.portfolio.groups.index[1:][large].unique("factor")))
