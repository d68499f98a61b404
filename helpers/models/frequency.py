"""Regression models for claim counts."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import DataError, warn
from helpers.models import formula as formulas
from helpers.models.coding import Evidence, code
from helpers.models.counts import Counts, derivatives
from helpers.models.design import Design
from helpers.models.exposure import Exposure
from helpers.models.fit import Fit, base_levels, choose
from helpers.models.matrix import distinct
from helpers.models.newton import Derivatives, Likelihood, Parts, Peak
from helpers.models.search import Search
from helpers.models.terms import AnyTerm, sources_of

# The linear predictors that each family has besides the mean.
FAMILIES = {
    "poisson": (),
    "quasipoisson": (),
    "negbin": ("kappa",),
    "pig": ("kappa",),
    "zip": ("zero",),
    "zinb": ("zero", "kappa"),
    "zmp": ("zero",),
}
MOST_CLAIMS = 10_000_000


def fit_frequency(
    data: checks.Data,
    formula: str,
    family: str = "poisson",
    exposure: checks.Column = None,
    *,
    kappa: float | None = None,
    base: Mapping[str, Any] | None = None,
    zero: str | None = None,
) -> FrequencyFit:
    """Fit claim counts with a log link. ``formula`` names columns of ``data``, as in R.

    ``family`` is "poisson", "quasipoisson", "negbin" (negative binomial), "pig" (Poisson inverse
    Gaussian), "zip" or "zinb" (zero-inflated), or "zmp" (hurdle). ``exposure`` is the column of
    years on cover, or its values; without it each row is a year.

    ``kappa`` holds the dispersion fixed, and ``base`` maps factors to their base levels.
    ``zero`` gives the zero part's terms: by default none in "zip" and "zinb", and the formula's
    own in "zmp".

    Example::

        fit = fit_frequency(cars, "claims ~ region + age", "negbin", exposure="exposure")
        fit.relativities()
    """
    choose("family", family, FAMILIES)
    for name, value in [("kappa", kappa), ("zero", zero)]:
        if value is not None and name not in FAMILIES[family]:
            raise DataError(f"The {family} family takes no {name} argument.")
    if kappa is not None and not _is_dispersion(kappa):
        raise DataError(f"kappa must be a number, zero or more; got {kappa!r}.")
    return FrequencyFit(checks.frame(data), formula, family, exposure, kappa, base, zero)


def _is_dispersion(kappa: Any) -> bool:
    is_number = isinstance(kappa, Real | Decimal | np.ndarray) and not isinstance(kappa, bool)
    return is_number and np.size(kappa) == 1 and 0 <= float(kappa) < np.inf


class FrequencyFit(Fit):
    """A fitted count model. Make one with ``fit_frequency``."""

    def __init__(
        self,
        data: pd.DataFrame,
        formula: str,
        family: str,
        exposure: checks.Column,
        kappa: float | None,
        base: Mapping[str, Any] | None,
        zero: str | None,
    ) -> None:
        self.family, self._held_kappa = family, kappa
        self._estimates_kappa = "kappa" in FAMILIES[family] and kappa is None
        mean_part = formulas.parse(formula, data.columns)
        zero_part = self._read_zero_part(zero, mean_part, data)
        self._response = mean_part.response
        design = Design(data, list(dict.fromkeys(mean_part.terms + zero_part.terms)))
        years = checks.amounts(*checks.attach(data, exposure, "exposure"))
        self._exposure = Exposure(data, exposure, years, sources_of(*design.terms))
        self._collapse(data, design, years)
        base = base_levels(base, mean_part, zero_part)
        self._choose_columns(mean_part.terms, zero_part.terms, base)
        self._estimate()
        self._measure()

    def predict(self, data: checks.Data, exposure: checks.Column = None) -> pd.Series:
        """Return each row's expected claims over its exposure, or over the ``exposure`` given.

        ``data`` has the formula's columns.

        Example::

            fit.predict(cars).sum()
        """
        rows = self._rows(data)
        return pd.Series(self._for_rows(rows, exposure).mean, rows.index, name="expected_claims")

    def rate(self, data: checks.Data) -> pd.Series:
        """Return each row's expected claims in a year, wherever the model uses the exposure.

        ``data`` has the formula's columns.

        Example::

            fit.rate({"region": "City", "age": [20, 45, 70]})
        """
        rows = self._rows(data)
        return pd.Series(self._for_rows(rows, np.ones(len(rows))).mean, rows.index, name="rate")

    def distribution(self, data: checks.Data, exposure: checks.Column = None) -> Counts:
        """Return each row's ``mean``, ``variance`` and ``log_probability(claims)``.

        ``data`` has the formula's columns. ``exposure`` takes the place of its own.

        Example::

            fit.distribution(cars, exposure=1).variance
        """
        if self.family == "quasipoisson":
            raise DataError("A quasi-Poisson fit has a mean and a dispersion, but no distribution.")
        return self._for_rows(self._rows(data), exposure)

    @cached_property
    def kappa_std_error(self) -> float:
        """Zero if kappa was held or is 0. In "negbin" the means count as known, as in R.

        Example::

            fit.kappa + 2 * fit.kappa_std_error
        """
        if "kappa" not in self._beta:
            return 0.0
        free = self._free(["kappa"] if self.family == "negbin" else self._beta)
        return self.kappa * float(np.sqrt(self._covariance("observed", free)[-1, -1]))

    @cached_property
    def deviance(self) -> float:  # type: ignore[override]
        """Measured from the best that each row could do alone, with kappa as fitted.

        Example::

            fit.deviance / fit.df_resid
        """
        y, row = np.unique(self._claims, return_inverse=True)
        saturated = float(self._policies @ self._best_alone(y)[row])
        return 2 * (saturated - self._likelihood.value(self._beta))

    # The steps of a fit.

    def _read_zero_part(
        self, zero: str | None, mean_part: formulas.Formula, data: pd.DataFrame
    ) -> formulas.Formula:
        if zero is None:
            return mean_part if self.family == "zmp" else formulas.Formula()
        if isinstance(zero, str):
            zero = zero.strip().removeprefix("~")
        return formulas.parse_terms(zero, data.columns, mean_part.response)

    def _checked_claims(self, data: pd.DataFrame, idle: np.ndarray) -> np.ndarray:
        claims = checks.counts(data, self._response)
        checks.refuse(data, claims > MOST_CLAIMS, self._response, "is too large to be a count")
        if idle.any():
            exposure = str(self._exposure.name)
            checks.refuse(data, idle & (claims > 0), exposure, "is zero, yet with claims,")
            warn(f"Left out {checks.rows(data, idle)} with zero exposure and no claims.")
        if not claims.any():
            raise DataError(f"Column {self._response!r} has no claims to fit.")
        return claims.astype(np.int32)

    def _collapse(self, data: pd.DataFrame, design: Design, years: np.ndarray) -> None:
        """Keep one row, with a count, for all the policies that are alike in every way."""
        idle = years == 0
        claims, matrix = self._checked_claims(data, idle), design.matrix(data)
        alike = [matrix.cell, claims, *matrix.covariates]
        if self._exposure.name is not None:
            alike.append(years)
        group, example = distinct(alike, len(data))
        kept = ~idle[example]
        rows = example[kept]
        self._policies = np.bincount(group)[kept].astype(float)
        self._claims, self._years = claims[rows], years[rows]
        self.n = int(self._policies.sum())
        self._likelihood = Likelihood(design, matrix.take(rows), self._policies, self._logs)
        if self.family not in ("pig", "zmp"):
            self._likelihood.jointly_exact = self._derivatives

    def _choose_columns(
        self, terms: list[AnyTerm], zero_terms: list[AnyTerm], base: Mapping[str, Any]
    ) -> None:
        design, matrix, y = self._likelihood.design, self._likelihood.matrix, self._claims
        claimed, clean = matrix.support(y > 0) > 0, matrix.support(y == 0) > 0
        if self.family == "zmp":
            # Only rows with a claim inform a hurdle model's mean, and it takes a second to do so.
            repeated = matrix.support(y > 1) > 0
            if not (clean[0] and repeated[0]):
                raise DataError(
                    "The zmp family needs rows with no claim and rows with two or more."
                )
            evidence = Evidence(repeated, "no row with two claims", (y > 0).astype(float))
        else:
            evidence = Evidence(claimed, "no claims", np.ones(len(y)))
        bases = design.bases(matrix.support(self._policies * self._years), evidence.usable, base)
        self._codings = {"mean": code(design, matrix, terms, bases, evidence)}
        if "zero" in FAMILIES[self.family]:
            lack = "no claims, or no row without one,"
            evidence = Evidence(claimed & clean, lack, self._policies)
            self._codings["zero"] = code(design, matrix, zero_terms, bases, evidence)

    def _estimate(self) -> None:
        parts = [*self._codings, "kappa"] if self._estimates_kappa else [*self._codings]
        free = self._free(parts)
        self.parameters = sum(basis.shape[1] for basis in free.values())
        self._beta = self._likelihood.require_maximum(self._search(free, held={}))
        if "kappa" in free and "kappa" not in self._beta:
            plain = "zero-inflated Poisson" if "zero" in self._beta else "Poisson"
            warn(f"The claims show no overdispersion: kappa is 0, and this is the {plain} fit.")
        if "zero" in free and "zero" not in self._beta:
            warn("The claims show no excess of zeros, so this fit has no zero inflation.")

    def _measure(self) -> None:
        self._fitted = self._counts(self._likelihood.predictors(self._beta), self._years)
        self.kappa = self._fitted.kappa
        self.loglik = float(self._policies @ self._fitted.log_probability(self._claims))
        squares = (self._claims - self._fitted.mean) ** 2 / self._fitted.variance.clip(1e-300)
        self.pearson = float(self._policies @ squares)
        if self.family == "quasipoisson":
            if self.df_resid < 1:
                raise DataError("There are too few rows to estimate the dispersion.")
            self.dispersion, self.loglik = self.pearson / self.df_resid, np.nan
            self._estimates_dispersion = True

    # The likelihood and its maximum.

    def _search(self, free: Parts, held: Parts) -> Peak:
        """Fit the parts that the family must have, then see whether the others add anything."""
        required = ["mean", "zero"] if self.family == "zmp" else ["mean"]
        level = np.log(self._policies @ self._claims / (self._policies @ self._years))
        start = {part: free[part] @ free[part][0] * level for part in required}
        plain = self._likelihood.climb(held | start, {part: free[part] for part in required})
        self._likelihood.require_maximum(plain)
        optional = frozenset(free).difference(required)
        return Search(self._likelihood, self._claims, free, plain).best(optional)

    def _best_within(self, free: Parts, refit_kappa: bool) -> float:
        """A test needs only the likelihood, even if the smaller model reaches it at infinity."""
        if refit_kappa:
            return self._search(free | self._free(["kappa"]), held={}).value
        held = {"kappa": self._beta["kappa"]} if "kappa" in self._beta else {}
        return self._search(free, held).value

    def _best_alone(self, y: np.ndarray) -> np.ndarray:
        """The highest log-probability that any mean can give to each count."""
        mu = y.astype(float)
        certain = np.where(y > 0, 50.0, -50.0) if self.family == "zmp" else None
        best = Counts(self.family, mu, self.kappa, certain).log_probability(y)
        if self.family in ("pig", "zmp"):  # Here the best mean is not the count itself.
            for step in 16 * 0.7 ** np.arange(50):
                for trial in (mu * np.exp(step), mu / np.exp(step)):
                    logs = Counts(self.family, trial, self.kappa, certain).log_probability(y)
                    mu, best = np.where(logs > best, trial, mu), np.maximum(logs, best)
        return best

    def _for_rows(self, rows: pd.DataFrame, exposure: checks.Column) -> Counts:
        years = self._exposure.of(rows, exposure)
        if exposure is not None:
            rows = self._exposure.set_to(rows, years)
        matrix = self._likelihood.design.matrix(rows)
        eta = {a: b[0] if a == "kappa" else matrix.times(b) for a, b in self._beta.items()}
        return self._counts(eta, years)

    def _counts(self, eta: Parts, years: np.ndarray) -> Counts:
        kappa = float(np.exp(eta["kappa"])) if "kappa" in eta else float(self._held_kappa or 0)
        zero = eta.get("zero")
        if self.family == "zmp":
            with np.errstate(divide="ignore"):
                zero = zero + np.log(years)
        return Counts(self.family, years * np.exp(eta["mean"]), kappa, zero)

    def _logs(self, eta: Parts) -> np.ndarray:
        return self._counts(eta, self._years).log_probability(self._claims)

    def _derivatives(self, eta: Parts, free: Collection[str]) -> Derivatives:
        return derivatives(self._counts(eta, self._years), self._claims, free)

    def _expected_curvature(self) -> np.ndarray | None:
        if self.family not in ("poisson", "quasipoisson", "negbin"):
            return None
        return self._fitted.mu / (1 + self.kappa * self._fitted.mu)
