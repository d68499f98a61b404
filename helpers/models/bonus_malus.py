"""A no-claim discount scale as a Markov chain, for drivers with Poisson claims."""

from __future__ import annotations

from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from helpers import checks
from helpers.errors import DataError


class BonusMalus:
    """A scale of ``premiums``, dearest (level 0) first. A claim-free year climbs one level.

    ``per_claim`` is the number of levels that each claim loses, or "reset" to lose them all.
    A ``frequency`` may be an array; levels then run along the last axis of the result.

    Example::

        scale = BonusMalus([1, 0.8, 0.7, 0.5], per_claim=2)
        scale.stationary(0.1)
    """

    def __init__(self, premiums: ArrayLike, per_claim: int | str = "reset") -> None:
        self.premiums, self.per_claim = _amounts("premiums", premiums), per_claim
        if self.premiums.ndim != 1 or self.premiums.size < 2:
            raise DataError("premiums must be a list of two levels or more.")
        if not self.premiums.all() or (np.diff(self.premiums) > 0).any():
            raise DataError(
                "premiums must be above zero and must not rise from level 0 on. Give the "
                f"dearest first, and a 20% discount as 0.8; got {self.premiums.tolist()}."
            )
        if per_claim != "reset" and not (isinstance(per_claim, Integral) and per_claim > 0):
            raise DataError(f"per_claim must be 'reset' or an integer above 0; got {per_claim!r}.")
        levels = np.arange(len(self.premiums))
        lost = len(levels) if per_claim == "reset" else int(per_claim)
        # Row k has each level's destination after k claims. The last row is all level 0.
        self._moves = (levels - lost * levels[:, None]).clip(0)
        self._moves[0] = (levels + 1).clip(max=levels[-1])

    def __repr__(self) -> str:
        return f"BonusMalus({self.premiums.tolist()}, per_claim={self.per_claim!r})"

    def transition(self, frequency: ArrayLike) -> np.ndarray:
        """Return the chance of moving in a year from each level (row) to each level (column).

        ``frequency`` is a driver's expected claims a year, or an array of them.

        Example::

            scale.transition(0.1)
        """
        mu, k = _amounts("frequency", frequency)[..., None], np.arange(len(self.premiums))
        chances = np.exp(special.xlogy(k, mu) - mu - special.gammaln(k + 1))
        chances[..., -1:] = special.pdtrc(k[-2], mu)
        return np.tensordot(chances, self._moves[..., None] == k, axes=1)

    def distribution(self, frequency: ArrayLike, years: int, start: ArrayLike = 0) -> np.ndarray:
        """Return the shares by level after ``years``. ``start`` is a level, or shares by level.

        ``frequency`` is a driver's expected claims a year, or an array of them.

        Example::

            scale.distribution(0.1, years=5, start=0)
        """
        shares = self._starting_shares(start)
        if not isinstance(years, Integral) or years < 0:
            raise DataError(f"years must be an integer, 0 or more; got {years!r}.")
        return shares @ np.linalg.matrix_power(self.transition(frequency), years)

    def stationary(self, frequency: ArrayLike) -> np.ndarray:
        """Return the long-run shares by level.

        ``frequency`` is a driver's expected claims a year, or an array of them.

        Example::

            scale.stationary([0.05, 0.1, 0.2])
        """
        matrix = self.transition(frequency)
        at_most, shares = matrix.cumsum(axis=-1), np.zeros(matrix.shape[:-1])
        shares[..., -1] = 1
        # As many climb past each level as fall past it. Unlike a linear solver, working down
        # from the top subtracts nothing, so even the tiniest shares keep their digits.
        for level in reversed(range(len(self.premiums) - 1)):
            falling = np.vecdot(shares, at_most[..., level])
            shares *= matrix[..., level, level + 1, None]
            shares[..., level] = falling
            shares /= shares.sum(axis=-1, keepdims=True)
        return shares

    def mean_premium(self, frequency: ArrayLike) -> np.ndarray:
        """Return the long-run mean premium.

        ``frequency`` is a driver's expected claims a year, or an array of them.

        Example::

            scale.mean_premium(0.1)
        """
        return self.stationary(frequency) @ self.premiums

    def rsal(self, frequency: ArrayLike) -> np.ndarray:
        """Return the relative stationary average level: 0 at the cheapest, 1 at the dearest.

        ``frequency`` is a driver's expected claims a year, or an array of them.

        Example::

            scale.rsal(0.1)
        """
        if not np.ptp(self.premiums):
            raise DataError("A scale whose premiums are all equal has no relative level.")
        return (self.mean_premium(frequency) - self.premiums[-1]) / np.ptp(self.premiums)

    def variation(self, frequency: ArrayLike) -> np.ndarray:
        """Return the long-run coefficient of variation of a driver's premium.

        ``frequency`` is a driver's expected claims a year, or an array of them.

        Example::

            scale.variation(0.1)
        """
        relative = self.premiums / self.mean_premium(frequency)[..., None]
        return np.sqrt(np.vecdot(self.stationary(frequency), (relative - 1) ** 2))

    def efficiency(self, frequency: ArrayLike) -> np.ndarray:
        """Return Loimaranta's efficiency: the elasticity of the mean premium to the frequency.

        ``frequency`` is a driver's expected claims a year, or an array of them.

        Example::

            scale.efficiency(0.1)
        """
        mu, step = _amounts("frequency", frequency), 1e-4
        above, below = self.mean_premium(mu * np.exp(step)), self.mean_premium(mu / np.exp(step))
        return np.log(above / below) / (2 * step)

    def retention(self, frequency: ArrayLike, interest: float = 0.0) -> np.ndarray:
        """Return what a year's only claim adds to future premiums, by level, valued at renewal.

        Smaller damage is cheaper to pay for. Later claims come at ``frequency``.

        ``interest`` is the yearly rate that discounts them, as a fraction.

        Example::

            scale.retention(0.1, interest=0.03)
        """
        matrix = self.transition(frequency) / (1 + _amounts("interest", interest))
        # Adding 1 moves all the levels' values alike, and keeps them finite without interest.
        values = np.linalg.solve(np.eye(len(self.premiums)) - matrix + 1, self.premiums)
        return values[..., self._moves[1]] - values[..., self._moves[0]]

    def optimal(
        self, frequency: ArrayLike, kappa: float, weights: ArrayLike | None = None
    ) -> pd.DataFrame:
        """Return each level's long-run ``share`` and Norberg's ``relativity``, its mean risk.

        Hidden risk is gamma, with mean 1 and variance ``kappa``. For a tariff, give each class's
        ``frequency`` and its weight: both columns are then averages under those ``weights``.

        Example::

            scale.optimal([0.08, 0.2], kappa=0.7, weights=[3, 1])
        """
        classes, weights = _classes(frequency, weights)
        theta, chance = _hidden_risks(_one_amount("kappa", kappa))
        share, risk = np.zeros((2, len(self.premiums)))
        for mu, weight in zip(classes, weights / weights.sum(), strict=True):
            by_risk = self.stationary(mu * theta)
            share += weight * chance @ by_risk
            risk += weight * (chance * theta) @ by_risk
        return pd.DataFrame({"share": share, "relativity": risk / share}).rename_axis("level")

    def _starting_shares(self, start: ArrayLike) -> np.ndarray:
        size, shares = len(self.premiums), _amounts("start", start)
        if shares.ndim == 0:
            shares = np.where(np.arange(size) == shares, 1.0, 0.0)
        if shares.shape != (size,) or not np.isclose(shares.sum(), 1):
            raise DataError(f"start must be a level, 0 to {size - 1}, or {size} shares of 1.")
        return shares


def _classes(frequency: ArrayLike, weights: ArrayLike | None) -> tuple[np.ndarray, np.ndarray]:
    """Return each rating class's frequency and weight."""
    frequency, weights = checks.aligned(frequency=frequency, weights=weights)
    classes = _amounts("frequency", frequency).ravel()
    sizes = np.ones(len(classes)) if weights is None else _amounts("weights", weights).ravel()
    if sizes.shape != classes.shape or not sizes @ classes > 0:
        raise DataError("Give one weight for each frequency, and a class with both above zero.")
    return classes, sizes


def _hidden_risks(kappa: float) -> tuple[np.ndarray, np.ndarray]:
    """Return values of a gamma with mean 1 and variance kappa, and the chance of each.

    This is the trapezium rule on the logit of its quantiles, which copes with its pole at zero.
    """
    tail = special.expit(np.linspace(-30, 30, 601))
    variance = max(kappa, 1e-30)
    mass = tail * tail[::-1]
    return variance * special.gammainccinv(1 / variance, tail), mass / mass.sum()


def _one_amount(name: str, value: float) -> float:
    array = _amounts(name, value)
    if array.size != 1:
        raise DataError(f"{name} must be one number; got {value!r}.")
    return array.item()


def _amounts(name: str, values: ArrayLike) -> np.ndarray:
    try:
        is_time = np.asarray(values).dtype.kind in "mM"  # NumPy would count it in nanoseconds.
        array = np.array(np.nan if is_time else values, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if not (np.isfinite(array) & (array >= 0)).all():
        raise DataError(f"{name} must be numeric, finite and not negative; got {values!r}.")
    return array
