"""The likelihoods of a tariff's regressions, each as a function of a rating cell's log rate."""

from typing import NamedTuple

import numpy as np
from scipy import special

from helpers.tariff.classifying import Classified
from helpers.tariff.customers import squared_sums

LARGE_LOSS = 0.995  # A quantile of the rows' cost a claim.


class Slopes(NamedTuple):
    """A log-likelihood's first derivative, and its second, negated, as observed and on average."""

    first: np.ndarray
    observed: np.ndarray
    expected: np.ndarray


class Family:
    """Each row's ``total`` has a mean of its ``size`` times its cell's rate."""

    least_dispersion = 1.0

    def __init__(self, portfolio: Classified, total: np.ndarray, size: np.ndarray) -> None:
        used = size > 0
        self.portfolio, self.total, self.size = portfolio.take(used), total[used], size[used]
        self.cell_total = self.portfolio.by_cell(self.total)
        self.cell_size = self.portfolio.by_cell(self.size)

    def value(self, log_rate: np.ndarray) -> float:
        """Return the log-likelihood, up to a constant."""
        raise NotImplementedError

    def of_cells(self, log_rate: np.ndarray) -> Slopes:
        return self._slopes(self.cell_total, self.cell_size, np.exp(log_rate))

    def of_rows(self, log_rate: np.ndarray) -> Slopes:
        return self._slopes(self.total, self.size, np.exp(log_rate)[self.portfolio.cell])

    def update(self, log_rate: np.ndarray) -> None:
        """Fit any parameter other than the rates."""

    def pearson_dispersion(self, log_rate: np.ndarray, parameters: int) -> float:
        """Return Pearson's statistic over its degrees of freedom."""
        rows = self.of_rows(log_rate)
        spare = len(rows.first) - parameters
        return np.sum(rows.first**2 / rows.expected) / spare if spare > 0 else np.nan

    def pooled_dispersion(self, log_rate: np.ndarray, parameters: float) -> float:
        """Return the variance of a sum of rows, over the model's own.

        Pearson's would let one claim on a day's cover set the smoothing of a whole portfolio.
        """
        rows = self._slopes(self.total, self.size, self._rates_to_judge_by(log_rate))
        correction = len(rows.first) / max(len(rows.first) - parameters, 1)
        dispersion = correction * (rows.first @ rows.first) / rows.expected.sum()
        return max(dispersion * self.design_effect(log_rate, parameters), self.least_dispersion)

    def design_effect(self, log_rate: np.ndarray, parameters: float) -> float:
        """Return the variance of a sum over customers, over what it would be if rows were apart."""
        customer = self.portfolio.customer
        if customer is None:
            return 1.0
        residuals = self._slopes(self.total, self.size, self._rates_to_judge_by(log_rate)).first
        rows, customers = len(residuals), np.count_nonzero(np.bincount(customer))
        together = squared_sums(residuals, customer).item() / max(1 - parameters / customers, 0.1)
        apart = residuals @ residuals / max(1 - parameters / rows, 0.1)
        return max(together / apart, 1.0) if apart else 1.0

    def widening(self, dispersion: float) -> float:
        """Return what the rows' dispersion multiplies the estimates' variances by."""
        return dispersion

    def _rates_to_judge_by(self, log_rate: np.ndarray) -> np.ndarray:
        return np.exp(log_rate)[self.portfolio.cell]

    def _slopes(self, total: np.ndarray, size: np.ndarray, rate: np.ndarray) -> Slopes:
        raise NotImplementedError


class Poisson(Family):
    """Claims, over exposure."""

    def value(self, log_rate: np.ndarray) -> float:
        return self.cell_total @ log_rate - self.cell_size @ np.exp(log_rate)

    def widening(self, dispersion: float) -> float:
        return np.fmax(1, dispersion)  # As in the quasi-Poisson, but never narrower.

    def _slopes(self, total: np.ndarray, size: np.ndarray, rate: np.ndarray) -> Slopes:
        mean = size * rate
        return Slopes(total - mean, mean, mean)


class Gamma(Family):
    """Cost, over claims."""

    least_dispersion = 1e-4  # Claims of one fixed amount have none.

    def value(self, log_rate: np.ndarray) -> float:
        return -self.cell_total @ np.exp(-log_rate) - self.cell_size @ log_rate

    def _rates_to_judge_by(self, log_rate: np.ndarray) -> np.ndarray:
        """Set the largest losses against the overall average.

        Otherwise one would raise its own level's rate, look smaller for it, lower the dispersion,
        and so earn its level still more credibility.
        """
        rates, each = super()._rates_to_judge_by(log_rate), self.total / self.size
        large = each > np.quantile(each, LARGE_LOSS, method="higher")
        rates[large] = self.total.sum() / self.size.sum()
        return rates

    def _slopes(self, total: np.ndarray, size: np.ndarray, rate: np.ndarray) -> Slopes:
        return Slopes(total / rate - size, total / rate, size)


class NegativeBinomial(Poisson):
    """Claims with the variance mu + kappa mu^2. A cell's sums are not enough for this one."""

    kappa = 0.0

    def value(self, log_rate: np.ndarray) -> float:
        if self.kappa == 0:
            return super().value(log_rate)
        logs = np.log1p(self.kappa * self._means(log_rate))
        return self.cell_total @ log_rate - (self.total + 1 / self.kappa) @ logs

    def of_cells(self, log_rate: np.ndarray) -> Slopes:
        return Slopes(*map(self.portfolio.by_cell, self.of_rows(log_rate)))

    def update(self, log_rate: np.ndarray) -> None:
        """Set kappa to its most likely value, given the means."""
        from scipy import optimize  # Slow to import, and the Poisson has no use for it.

        claims, means = self.total, self._means(log_rate)
        counts, rows = np.unique(claims[claims > 0], return_counts=True)

        def score(log_kappa: float) -> float:
            shape = np.exp(-log_kappa)
            steps = rows @ (special.digamma(counts + shape) - special.digamma(shape))
            return steps + np.sum((means - claims) / (shape + means) - np.log1p(means / shape))

        # The score is that of 1 / kappa, so it is negative while kappa is too small.
        low = np.log(self.kappa) - 0.1 if self.kappa else 0.0
        high = low + 0.2
        while score(low) > 0:
            low, high = low - 1, low
            if low < -12:
                self.kappa = 0.0
                return
        while score(high) < 0:
            low, high = high, high + 1
        self.kappa = float(np.exp(optimize.brentq(score, low, high, xtol=1e-9)))

    def widening(self, dispersion: float) -> float:
        return 1.0  # Kappa has allowed for it.

    def _means(self, log_rate: np.ndarray) -> np.ndarray:
        return self.size * np.exp(log_rate)[self.portfolio.cell]

    def _slopes(self, total: np.ndarray, size: np.ndarray, rate: np.ndarray) -> Slopes:
        mean = size * rate
        spread = 1 + self.kappa * mean
        observed = mean * (1 + self.kappa * total) / spread**2
        return Slopes((total - mean) / spread, observed, mean / spread)
