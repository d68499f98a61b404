"""Distributions of claim counts. A mixed Poisson's variance is mu + kappa mu^2."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, gammaln, log_expit

from helpers.errors import DataError
from helpers.models.newton import Derivatives


@dataclass
class Counts:
    """A distribution for each row. ``zero`` is a logit: of an extra zero, or in zmp of a claim."""

    family: str
    mu: np.ndarray
    kappa: float = 0.0
    zero: np.ndarray | None = None

    def log_probability(self, claims: np.ndarray | int) -> np.ndarray:
        """Return the log of each row's chance of this many ``claims``: one count, or one a row.

        Example::

            fit.distribution(cars).log_probability(0)
        """
        y, mu = np.broadcast_arrays(_whole_numbers(claims), self.mu.clip(1e-300))
        logs = self._before_zeros(y, mu)
        if self.zero is None:
            return logs
        if self.family == "zmp":
            positive = log_expit(self.zero) + logs - np.log(-np.expm1(-mu))
            return np.where(y == 0, log_expit(-self.zero), positive)
        logs = logs + log_expit(-self.zero)
        return np.where(y == 0, np.logaddexp(log_expit(self.zero), logs), logs)

    @property
    def mean(self) -> np.ndarray:
        """Each row's expected claims.

        Example::

            fit.distribution(cars).mean
        """
        if self.zero is None:
            return self.mu
        if self.family == "zmp":
            mu = self.mu.clip(1e-300)
            return expit(self.zero) * mu / -np.expm1(-mu)
        return expit(-self.zero) * self.mu

    @property
    def variance(self) -> np.ndarray:
        """The variance of each row's claims.

        Example::

            fit.distribution(cars).variance
        """
        # Changing the zeros scales every raw moment alike, so E(N^2) / E(N) is as without it.
        return self.mean * (1 + (1 + self.kappa) * self.mu - self.mean)

    def _before_zeros(self, y: np.ndarray, mu: np.ndarray) -> np.ndarray:
        """The log-probability of the Poisson or its mixture, without any change to the zeros."""
        k = np.arange(y.max(initial=0) + 1)
        shared = y * np.log(mu) - gammaln(k + 1)[y]
        if self.kappa == 0:
            return shared - mu
        if self.family == "pig":
            return shared + _inverse_gaussian_mixing(y, mu, self.kappa)
        # A running sum, unlike a difference of log-gammas, stays exact as kappa nears 0.
        rising = _sums_below(np.log1p(self.kappa * k))
        return shared + rising[y] - (y + 1 / self.kappa) * np.log1p(self.kappa * mu)


def derivatives(counts: Counts, y: np.ndarray, free: Collection[str]) -> Derivatives:
    """Return the slopes and negated curvatures of a Poisson or negative binomial, inflated or not.

    They are those of each row's log-probability, in log mu, log kappa and the zero part's logit.
    """
    mu, kappa = counts.mu, counts.kappa
    spread = 1 + kappa * mu
    slopes = {"mean": (y - mu) / spread}
    bends = {("mean", "mean"): mu * (1 + kappa * y) / spread**2}
    if "kappa" in free:
        steps = kappa * np.arange(y.max() + 1)
        shared = np.log1p(kappa * mu) / kappa - mu / spread
        cross = kappa * mu * slopes["mean"] / spread
        slopes["kappa"] = _sums_below(steps / (1 + steps))[y] + shared - y * kappa * mu / spread
        bends["kappa", "kappa"] = shared + cross - _sums_below(steps / (1 + steps) ** 2)[y]
        bends["mean", "kappa"] = bends["kappa", "mean"] = cross
    if counts.zero is None:
        return slopes, bends
    # The chance that a row is an ordinary driver's, and no extra zero, given its claims.
    no_claim = replace(counts, zero=None).log_probability(0)
    ordinary = np.where(y == 0, expit(no_claim - counts.zero), 1)
    doubt, extra = ordinary * (1 - ordinary), expit(counts.zero)
    bends = {(a, b): ordinary * x - doubt * slopes[a] * slopes[b] for (a, b), x in bends.items()}
    for part, slope in slopes.items():
        bends[part, "zero"] = bends["zero", part] = doubt * slope
    bends["zero", "zero"] = extra * (1 - extra) - doubt
    slopes = {part: ordinary * slope for part, slope in slopes.items()}
    slopes["zero"] = np.where(y == 0, expit(counts.zero - no_claim), 0) - extra
    return slopes, bends


def _sums_below(terms: np.ndarray) -> np.ndarray:
    """Entry y is the sum of the first y terms."""
    return np.concatenate([[0], terms.cumsum()])


def _whole_numbers(claims: np.ndarray | int) -> np.ndarray:
    given = np.asarray(claims)
    if given.dtype.kind not in "iub":
        given = given.astype(float)
        if not (np.isfinite(given) & (given == np.floor(given))).all():
            raise DataError("A number of claims must be a whole number.")
    if given.min(initial=0) < 0:
        raise DataError("A number of claims cannot be negative.")
    return given.astype(np.int64, copy=False)


def _inverse_gaussian_mixing(y: np.ndarray, mu: np.ndarray, kappa: float) -> np.ndarray:
    """Log E(R^y exp(-mu R)), by the recurrence for ratios of half-order Bessel functions."""
    root = np.sqrt(1 + 2 * kappa * mu)
    logs = -2 * mu / (1 + root) - y * np.log(root)
    rows, ratio = np.arange(len(y)), np.ones(len(y))
    for k in range(1, y.max(initial=0)):
        more = y[rows] > k
        rows = rows[more]
        ratio = (2 * k - 1) * kappa / root[rows] + 1 / ratio[more]
        logs[rows] += np.log(ratio)
    return logs
