"""Regression models for the cost of a claim."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from helpers import checks
from helpers.errors import DataError, warn
from helpers.models import formula as formulas
from helpers.models.coding import Evidence, code
from helpers.models.design import Design
from helpers.models.fit import Fit, base_levels, choose
from helpers.models.free_claims import warn_of_free_claims
from helpers.models.matrix import Matrix
from helpers.models.newton import Likelihood, Parts

FAMILIES = ("gamma", "inverse_gaussian", "lognormal")


def fit_severity(
    data: checks.Data,
    formula: str,
    family: str = "gamma",
    claims: checks.Column = None,
    *,
    dispersion: str | float = "pearson",
    base: Mapping[str, Any] | None = None,
    exposure: checks.Column = None,
) -> SeverityFit:
    """Fit the cost of one claim with a log link. The response is each row's total cost.

    ``formula`` names columns of ``data``, as in R. ``family`` is "gamma", "inverse_gaussian" or
    "lognormal". ``claims`` is the column of counts; without it each row is one claim.
    ``dispersion`` is "pearson", "ml" or a fixed number. ``base`` maps factors to their base
    levels, and ``exposure`` serves only to choose the others.

    Example::

        severity = fit_severity(cars, "cost ~ log(value)", "gamma", claims="claims")
    """
    choose("family", family, FAMILIES)
    if isinstance(dispersion, Real | Decimal) and not isinstance(dispersion, bool):
        if not 0 < float(dispersion) < np.inf:
            raise DataError(f"A fixed dispersion must be above zero; got {dispersion}.")
    else:
        choose("dispersion", dispersion, ["pearson", "ml"])
    return SeverityFit(checks.frame(data), formula, family, claims, dispersion, base, exposure)


class SeverityFit(Fit):
    """A fitted cost model. Make one with ``fit_severity``."""

    def __init__(
        self,
        data: pd.DataFrame,
        formula: str,
        family: str,
        claims: checks.Column,
        dispersion: str | float,
        base: Mapping[str, Any] | None,
        exposure: checks.Column,
    ) -> None:
        self.family, self._estimates_dispersion = family, isinstance(dispersion, str)
        model = formulas.parse(formula, data.columns)
        cost, counts = _checked_costs(data, model.response, claims)
        paid = cost > 0
        design = Design(data, model.terms, fitted=paid)
        warn_of_free_claims(data, design, cost, counts)
        matrix = design.matrix(data)
        evidence = Evidence(matrix.support(paid) > 0, "no claims with a cost", paid.astype(float))
        base = base_levels(base, model)
        sizes = matrix.support(_exposure_for_bases(data, exposure, design, base))
        bases = design.bases(sizes, evidence.usable, base)
        self._codings = {"mean": code(design, matrix, model.terms, bases, evidence)}
        self._estimate(design, matrix.take(paid), cost[paid], counts[paid])
        self._measure_residuals()
        self._measure_dispersion(dispersion)
        self.paid_share = counts[paid].sum() / counts.sum()
        self._to_mean = self.paid_share * self._smearing()

    def predict(self, data: checks.Data) -> pd.Series:
        """Return the mean cost of one claim, counting those that close at no cost.

        ``data`` has the formula's columns.

        Example::

            severity.predict({"value": [10_000, 30_000]})
        """
        rows = self._rows(data)
        eta = self._likelihood.design.matrix(rows).times(self._beta["mean"])
        return pd.Series(self._to_mean * np.exp(eta), rows.index, name="mean_cost")

    def _estimate(
        self, design: Design, matrix: Matrix, cost: np.ndarray, counts: np.ndarray
    ) -> None:
        self.n, self._policies = len(cost), np.ones(len(cost))
        self._average, self._mean_cost = cost / counts, cost.sum() / counts.sum()
        self._likelihood = Likelihood(design, matrix, counts, self._logs, self._exact)
        start = {"mean": np.log(self._mean_cost) * np.eye(design.size)[0]}
        self._beta = self._likelihood.maximize(start, self._free(["mean"]))
        self._eta = matrix.times(self._beta["mean"])
        self.parameters = len(self._codings["mean"].columns)
        if self._estimates_dispersion:
            self.parameters += 1

    def _measure_residuals(self) -> None:
        """Set the deviance and the Pearson statistic, in the data's own units."""
        eta, counts = {"mean": self._eta}, self._likelihood.weights
        self._unit = self._mean_cost if self.family == "inverse_gaussian" else 1.0
        self._deviances = -2 * self._logs(eta) / self._unit
        self.deviance = float(counts @ self._deviances)
        slopes, _ = self._exact(eta)
        self.pearson = float(counts @ (slopes**2 / self._expected_curvature())) / self._unit

    def _measure_dispersion(self, dispersion: str | float) -> None:
        """Set the dispersion, and the log-likelihood that goes with it."""
        counts = self._likelihood.weights
        if self._estimates_dispersion and (self.df_resid < 1 or self.pearson * self._unit < 1e-20):
            raise DataError(
                "The model fits every cost exactly, so it has no dispersion to measure."
            )
        if dispersion == "pearson":  # The likelihood then follows R's convention.
            self.dispersion = self.pearson / self.df_resid
            self.loglik = float(counts @ self._log_density(counts.sum() / self.deviance))
        else:
            self.dispersion = self._ml_dispersion() if dispersion == "ml" else float(dispersion)
            self.loglik = float(self._log_density(counts / self.dispersion).sum())

    def _ml_dispersion(self) -> float:
        rough, counts = self.deviance / self.n, self._likelihood.weights
        if self.family != "gamma":  # For the other two it is exact.
            return rough
        from scipy import optimize  # Slow to import, and most fits do without.

        def score(phi: float) -> float:
            shapes = counts / phi
            return counts @ (np.log(shapes) - special.digamma(shapes)) - self.deviance / 2

        return optimize.brentq(score, rough / 4, rough * 2)

    def _log_density(self, precision: np.ndarray | float) -> np.ndarray:
        if self.family == "gamma":
            constant = precision * (np.log(precision) - 1) - special.gammaln(precision)
        else:
            constant = np.log(precision / (2 * np.pi)) / 2
        power = 1.5 if self.family == "inverse_gaussian" else 1
        return constant - power * np.log(self._average) - precision * self._deviances / 2

    def _smearing(self) -> float:
        """Lift the lognormal's exp(eta), a median, to a mean.

        This does not trust the lognormal shape, which an average of several claims lacks anyway.
        """
        if self.family != "lognormal":
            return 1.0
        return np.average(self._average / np.exp(self._eta), weights=self._likelihood.weights)

    def _logs(self, eta: Parts) -> np.ndarray:
        """Minus half the unit deviance, free of the currency so that every fit stops alike."""
        ratio = self._average / np.exp(eta["mean"])
        if self.family == "gamma":
            return 1 + np.log(ratio) - ratio
        if self.family == "lognormal":
            return -(np.log(ratio) ** 2) / 2
        return -((ratio - 1) ** 2) / 2 * self._mean_cost / self._average

    def _exact(self, eta: Parts) -> tuple[np.ndarray, np.ndarray]:
        ratio = self._average / np.exp(eta["mean"])
        if self.family == "gamma":
            return ratio - 1, ratio
        if self.family == "lognormal":
            return np.log(ratio), np.ones(len(ratio))
        relative = self._mean_cost / np.exp(eta["mean"])
        return (ratio - 1) * relative, (2 * ratio - 1) * relative

    def _expected_curvature(self) -> np.ndarray:
        inverse_gaussian = self.family == "inverse_gaussian"
        return self._mean_cost / np.exp(self._eta) if inverse_gaussian else np.ones(self.n)


def _checked_costs(
    data: pd.DataFrame, response: str, claims: checks.Column
) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's cost and its number of claims."""
    data, claims = checks.attach(data, claims, "claims")
    cost, counts = checks.amounts(data, response), checks.counts(data, claims)
    unclaimed = (cost > 0) & (counts == 0)
    checks.refuse(data, unclaimed, response, f"has a cost, but {claims!r} no claim,")
    if len(data) and not cost.any():
        raise DataError(f"Column {response!r} has no cost to fit.")
    return cost, counts


def _exposure_for_bases(
    data: pd.DataFrame, exposure: checks.Column, design: Design, base: Mapping[str, Any]
) -> np.ndarray:
    if exposure is not None and all(factor.column in base for factor in design.factors):
        warn(
            "exposure has no effect here: in a severity model it only chooses base levels, and "
            "there is none to choose. The weights are the counts in claims=."
        )
    return checks.amounts(*checks.attach(data, exposure, "exposure"))
