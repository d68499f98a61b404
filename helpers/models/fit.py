"""What frequency and severity fits share: standard errors, tests and information criteria."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, sparse, special

from helpers import checks
from helpers.errors import DataError, warn
from helpers.models import hypotheses
from helpers.models.coding import Coding
from helpers.models.coding import estimable as estimable  # Released in this module.
from helpers.models.formula import Formula
from helpers.models.newton import Likelihood, Parts
from helpers.models.terms import INTERCEPT, AnyTerm, sources_of

ERRORS = ("model", "observed", "robust")
Z_95 = special.ndtri(0.975)


def choose(name: str, value: object, options: Collection[str]) -> None:
    if not isinstance(value, str) or value not in options:
        raise DataError(f"{name} must be one of {', '.join(options)}; got {value!r}.")


def chi_square(statistic: float, df: int) -> dict[str, float]:
    statistic = max(float(statistic), 0.0)
    p_value = special.chdtrc(df, statistic) if df else 1.0
    return {"statistic": statistic, "df": df, "p_value": p_value}


def base_levels(base: Mapping[str, Any] | None, *formulas: Formula) -> dict[str, Any]:
    """Join the ``base`` argument to the base levels that the formulas name."""
    if base is not None and not hasattr(base, "items"):
        raise DataError(f"base maps factors to levels, as in {{'region': 'City'}}; got {base!r}.")
    joined = Formula()
    for levels in [{} if base is None else base, *(formula.base for formula in formulas)]:
        for column, level in levels.items():
            joined.set_base(column, level)
    return joined.base


class Fit:
    """A fitted model. ``errors`` is "model" (as R), "observed" (as SPSS) or "robust" (HC0)."""

    family: str
    n: int
    loglik: float
    deviance: float
    pearson: float
    parameters: int
    dispersion = 1.0
    _estimates_dispersion = False
    _estimates_kappa = False
    _unit = 1.0  # The likelihood's rows are this multiple of those in the data's own units.
    _likelihood: Likelihood
    _beta: Parts  # The coefficients of the design's columns, where covariates are standardized.
    _codings: dict[str, Coding]  # For "mean", and for "zero" if the model was asked for one.
    _policies: np.ndarray  # How many policies each of the likelihood's rows stands for.

    def __repr__(self) -> str:
        return f"<{self.family} fit to {self.n:,} rows, {self.parameters} parameters>"

    @property
    def df_resid(self) -> int:
        """The rows fitted, less the coefficients.

        Example::

            fit.pearson / fit.df_resid
        """
        return self.n - len(self._reported())

    @property
    def aic(self) -> float:
        """Akaike's criterion: -2 loglik + 2 parameters. Lower is better.

        Example::

            poisson.aic - fit.aic
        """
        return -2 * self.loglik + 2 * self.parameters

    @property
    def aicc(self) -> float:
        """The AIC, corrected for a small sample.

        Example::

            poisson.aicc - fit.aicc
        """
        k, spare = self.parameters, self.n - self.parameters - 1
        return self.aic + 2 * k * (k + 1) / spare if spare > 0 else np.inf

    @property
    def bic(self) -> float:
        """Schwarz's criterion: -2 loglik + log(n) parameters.

        Example::

            poisson.bic - fit.bic
        """
        return -2 * self.loglik + float(np.log(self.n)) * self.parameters

    @property
    def caic(self) -> float:
        """The consistent AIC: the BIC, plus one for each parameter.

        Example::

            poisson.caic - fit.caic
        """
        return self.bic + self.parameters

    def coefficients(self, errors: str = "model") -> pd.DataFrame:
        """Return a row a term, on the log scale, with a Wald test and a 95% interval.

        ``errors`` is "model" (as R), "observed" (as SPSS) or "robust" (HC0).

        Example::

            fit.coefficients(errors="robust").estimate
        """
        design = self._likelihood.design
        prefix = {"mean": "", "zero": "zero: "}
        names = [prefix[part] + design.name(j) for part, j in self._reported()]
        estimate, covariance = self._in_own_units(errors)
        error = np.sqrt(np.diag(covariance))
        table = {
            "estimate": estimate,
            "std_error": error,
            "z": estimate / error,
            "p_value": 2 * special.ndtr(-abs(estimate / error)),
            "lower": estimate - Z_95 * error,
            "upper": estimate + Z_95 * error,
        }
        return pd.DataFrame(table, pd.Index(names, name="term"))

    def relativities(self, errors: str = "model") -> pd.DataFrame:
        """Return each level's multiple of the base level, with a 95% interval.

        A covariate's is for one unit more. A curve's are at the deciles of its column.

        ``errors`` is "model" (as R), "observed" (as SPSS) or "robust" (HC0).

        Example::

            fit.relativities().loc["region"]
        """
        zero_part = self._fitted_codings().get("zero")
        if self.family == "zmp" or (zero_part and len(zero_part.columns) > 1):
            raise DataError("This model's mean is no product of relativities. Compare rate().")
        keys, weights = self._relativity_rows()
        estimate, covariance = self._in_own_units(errors)
        mean = slice(weights.shape[1])
        logs = weights @ estimate[mean]
        margin = Z_95 * np.sqrt((weights * (weights @ covariance[mean, mean])).sum(axis=1))
        table = {"relativity": logs, "lower": logs - margin, "upper": logs + margin}
        index = pd.MultiIndex.from_tuples(keys, names=["factor", "level"])
        return np.exp(pd.DataFrame(table, index))

    def type3(
        self,
        test: str = "lr",
        *,
        intercept: bool = False,
        refit_kappa: bool = False,
        errors: str = "model",
    ) -> pd.DataFrame:
        """Test each term given all the others, by likelihood ratio ("lr") or by "wald".

        A term inside an interaction is averaged evenly over the other factors' levels, with
        covariates at zero. ``intercept`` adds SPSS's first row, which does that to the whole model.

        With ``test="lr"``, ``refit_kappa`` estimates kappa again in the smaller model, where by
        default it is held. With ``test="wald"``, ``errors`` is "model" (as R), "observed" (as SPSS)
        or "robust" (HC0).

        Example::

            fit.type3(test="wald").p_value
        """
        choose("test", test, ["lr", "wald"])
        choose("errors", errors, ERRORS)
        terms = self._distinct_terms()
        if intercept:
            terms.insert(0, INTERCEPT)
        nulls = [self._hypothesis(term) for term in terms]
        if test == "wald":
            if refit_kappa:
                warn("refit_kappa has no effect on a Wald test. It needs test='lr'.")
            statistics = self._wald(nulls, errors)
        else:
            if errors != "model":
                warn(f"errors={errors!r} has no effect on a likelihood ratio. Use test='wald'.")
            statistics = self._ratios(nulls, refit_kappa)
        rows = map(chi_square, statistics, map(len, nulls))
        index = pd.Index([term.label for term in terms], name="factor")
        return pd.DataFrame(rows, index, ["statistic", "df", "p_value"])

    def null_test(self, *, refit_kappa: bool = False) -> pd.Series:
        """Test all the terms together against the intercept alone, by likelihood ratio.

        ``refit_kappa`` estimates kappa again in the smaller model, where by default it is held.

        Example::

            fit.null_test().p_value
        """
        is_slope = [j != 0 for _, j in self._reported()]
        null = np.eye(len(is_slope))[is_slope]
        return pd.Series(chi_square(self._ratios([null], refit_kappa)[0], len(null)))

    def goodness_of_fit(self) -> pd.DataFrame:
        """Refer the scaled deviance and Pearson statistic to chi-square. Few claims mislead it.

        Example::

            poisson.goodness_of_fit()
        """
        if self._estimates_dispersion:
            warn(
                "The dispersion was estimated from these same residuals, so the scaled statistics "
                "lie near their degrees of freedom by construction, and the p-values test nothing."
            )
        sums = {"deviance": self.deviance, "pearson": self.pearson}
        tests = [chi_square(value / self.dispersion, self.df_resid) for value in sums.values()]
        return pd.DataFrame(tests, list(sums)).eval("ratio = statistic / df")

    # What each kind of fit supplies.

    def _expected_curvature(self) -> np.ndarray | None:
        """Each row's Fisher information, where the model is a GLM."""
        raise NotImplementedError

    def _best_within(self, free: Parts, refit_kappa: bool) -> float:
        """The highest likelihood when each part keeps to the span of its columns in ``free``."""
        start = {part: basis @ basis.T @ self._beta[part] for part, basis in free.items()}
        return self._likelihood.value(self._likelihood.maximize(self._beta | start, free))

    # The parameters.

    def _fitted_codings(self) -> dict[str, Coding]:
        """The codings, less that of a zero part which the data did without."""
        return {part: coding for part, coding in self._codings.items() if part in self._beta}

    def _reported(self) -> list[tuple[str, int]]:
        """The part and the column of each coefficient."""
        codings = self._fitted_codings()
        return [(part, j) for part, coding in codings.items() for j in coding.columns]

    def _free(self, parts: Collection[str]) -> Parts:
        """For each of these parts, a matrix that picks its columns from the design's."""
        unit = np.eye(self._likelihood.design.size)
        free = {a: unit[:, coding.columns] for a, coding in self._codings.items() if a in parts}
        if "kappa" in parts:
            free["kappa"] = unit[:, :1]
        return free

    def _rows(self, data: checks.Data) -> pd.DataFrame:
        return checks.frame(data, sources_of(*self._likelihood.design.terms))

    # Standard errors.

    def _covariance(self, errors: str, free: Parts) -> np.ndarray:
        choose("errors", errors, ERRORS)
        likelihood, expected = self._likelihood, self._expected_curvature()
        slopes, bends = likelihood.derivatives(self._beta, free)
        if errors != "observed" and expected is not None:
            bends = {("mean", "mean"): expected}
        bread = np.linalg.inv(likelihood.information(bends, free))
        if errors != "robust":
            return self.dispersion * self._unit * bread
        each = likelihood.weights / self._policies
        products = {(a, b): each * slopes[a] * slopes[b] for a in free for b in free}
        return bread @ likelihood.information(products, free) @ bread

    def _standardized(self, errors: str) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients and their covariance. A GLM's treats kappa as known."""
        is_glm = self._expected_curvature() is not None
        free = self._free(["mean"] if is_glm else self._beta)
        beta = np.array([self._beta[part][j] for part, j in self._reported()])
        return beta, self._covariance(errors, free)[: len(beta), : len(beta)]

    def _in_own_units(self, errors: str) -> tuple[np.ndarray, np.ndarray]:
        to_units = self._likelihood.design.to_units
        columns = [coding.columns for coding in self._fitted_codings().values()]
        change = linalg.block_diag(*(to_units[np.ix_(own, own)] for own in columns))
        beta, covariance = self._standardized(errors)
        return change @ beta, change @ covariance @ change.T

    def _relativity_rows(self) -> tuple[list[tuple[str, Any]], sparse.csr_array]:
        """Label each relativity, and weight the mean's coefficients to give its logarithm."""
        design = self._likelihood.design
        every_column = sparse.eye_array(design.size, format="csr")
        keys, rows = [], [every_column[:0]]
        for term in design.terms:
            block = design.blocks[term]
            levels = block.levels([covariate.points for covariate in block.covariates])
            keys += [(term.label, level) for level in levels]
            at_points = [covariate.at_points for covariate in block.covariates]
            weights = reduce(sparse.kron, at_points, sparse.eye_array(len(block.cells)))
            rows.append(weights @ every_column[design.columns[term]])
        return keys, sparse.vstack(rows, format="csr")[:, self._codings["mean"].columns]

    # Tests.

    def _distinct_terms(self) -> list[AnyTerm]:
        design = self._likelihood.design
        terms: dict[tuple, AnyTerm] = {}
        for term in design.terms:
            terms.setdefault(hypotheses.identity(design, term), term)
        return list(terms.values())

    def _hypothesis(self, term: AnyTerm) -> np.ndarray:
        """Test a term in the mean and the zero part at once, but only the mean's intercept."""
        blocks = []
        for part, coding in self._fitted_codings().items():
            if term == INTERCEPT and part == "zero":
                blocks.append(np.empty((0, len(coding.columns))))
            else:
                blocks.append(hypotheses.of_term(self._likelihood.design, coding, term))
        return linalg.block_diag(*blocks)

    def _wald(self, nulls: list[np.ndarray], errors: str) -> list[float]:
        beta, covariance = self._standardized(errors)
        statistics = []
        for null in nulls:
            departure = null @ beta
            statistics.append(departure @ np.linalg.solve(null @ covariance @ null.T, departure))
        return statistics

    def _ratios(self, nulls: list[np.ndarray], refit_kappa: bool) -> list[float]:
        """Twice the log-likelihood that is lost when each ``null @ coefficients`` must be zero."""
        if refit_kappa and not self._estimates_kappa:
            warn("refit_kappa has no effect, since this fit does not estimate kappa.")
        full, scale = self._likelihood.value(self._beta), self.dispersion * self._unit
        refit_kappa = refit_kappa and self._estimates_kappa
        reduced = [self._best_within(self._restricted(null), refit_kappa) for null in nulls]
        return [2 * (full - value) / scale for value in reduced]

    def _restricted(self, null: np.ndarray) -> Parts:
        """The directions in which each part can still move under a hypothesis."""
        owners, free = np.array([part for part, _ in self._reported()]), {}
        for part, basis in self._free(self._fitted_codings()).items():
            rows = null[:, owners == part]
            rows = rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-300)
            free[part] = basis @ linalg.null_space(rows)
        return free
