"""Tests and residuals that show whether a count model fits."""

from __future__ import annotations

from numbers import Integral

import numpy as np
import pandas as pd
from scipy import special

from helpers import checks
from helpers.errors import DataError
from helpers.models import hypotheses
from helpers.models.counts import Counts
from helpers.models.fit import chi_square
from helpers.models.frequency import FrequencyFit


def overdispersion_tests(poisson: FrequencyFit) -> pd.DataFrame:
    """Test a Poisson fit against the variance mu + kappa mu^2.

    ``poisson`` comes from ``fit_frequency``, with ``family="poisson"``.

    Example::

        overdispersion_tests(poisson)
    """
    _require_frequency_fits(poisson)
    if poisson.family not in ("poisson", "quasipoisson"):
        raise DataError(f"These tests start from a Poisson fit; got {poisson.family}.")
    y, mu, weights = poisson._claims, poisson._fitted.mu, poisson._policies
    excess = ((y - mu) ** 2 - y) / mu

    def t_ratio(x: np.ndarray) -> float:
        """Regress the excess on x alone."""
        slope = weights @ (x * excess) / (weights @ x**2)
        variance = weights @ (excess - slope * x) ** 2 / (poisson.n - 1)
        return slope / np.sqrt(variance / (weights @ x**2))

    score, regression = t_ratio(np.ones(len(y))), t_ratio(mu)
    tests = {
        "Hilbe's score test": (score, 2 * special.ndtr(-abs(score))),
        "Cameron and Trivedi's test": (regression, special.ndtr(-regression)),
    }
    return pd.DataFrame.from_dict(tests, "index", columns=["statistic", "p_value"])


def boundary_test(poisson: FrequencyFit, mixed: FrequencyFit) -> pd.Series:
    """Test kappa = 0 by likelihood ratio. Zero is on the boundary, so the tail is halved.

    ``poisson`` and ``mixed`` are fits of one formula to the same rows. The second is "negbin" or
    "pig".

    Example::

        mixed = fit_frequency(cars, "claims ~ region + age", "negbin", "exposure")
        boundary_test(poisson, mixed).p_value
    """
    _require_frequency_fits(poisson, mixed)
    pairs = [("poisson", "negbin"), ("poisson", "pig"), ("zip", "zinb")]
    advice = "Give a Poisson fit, then the same model with kappa estimated."
    if (poisson.family, mixed.family) not in pairs or not mixed._estimates_kappa:
        raise DataError(advice)
    if _terms(poisson) != _terms(mixed):
        raise DataError(f"These fits have different terms. {advice}")
    if not _same_rows(poisson, mixed):
        raise DataError(f"These fits differ in their rows, claims, exposure or levels. {advice}")
    if not mixed.kappa:
        return pd.Series(chi_square(0, 1))
    test = chi_square(2 * (mixed.loglik - poisson.loglik), 1)
    return pd.Series(test | {"p_value": test["p_value"] / 2})


def rootogram(fit: FrequencyFit, data: checks.Data, most: int = 8) -> pd.DataFrame:
    """Count the rows observed and expected with 0, 1, ... claims; the last is ``most`` or more.

    ``fit`` comes from ``fit_frequency``, and ``data`` has its columns.

    Example::

        rootogram(fit, cars, most=4)
    """
    if not isinstance(most, Integral) or most < 0:
        raise DataError(f"most must be a whole number of claims; got {most!r}.")
    claims, fitted = _observed_and_fitted(fit, checks.frame(data))
    expected = [np.exp(fitted.log_probability(k)).sum() for k in range(most)]
    expected.append(max(len(claims) - sum(expected), 0))
    observed = np.bincount(claims.clip(max=most), minlength=most + 1)
    return pd.DataFrame({"observed": observed, "expected": expected}).rename_axis("claims")


def quantile_residuals(fit: FrequencyFit, data: checks.Data, seed: int = 0) -> pd.Series:
    """Return randomized quantile residuals, which are standard normal if the model is right.

    ``fit`` comes from ``fit_frequency``, and ``data`` has its columns. ``seed`` fixes the draws.

    Example::

        quantile_residuals(fit, cars, seed=1).std()
    """
    rows = checks.frame(data)
    claims, fitted = _observed_and_fitted(fit, rows)
    own, below = np.exp(fitted.log_probability(claims)), np.zeros(len(rows))
    for k in range(claims.max(initial=0)):
        below += np.where(k < claims, np.exp(fitted.log_probability(k)), 0)
    # A spawned stream is independent of data that was simulated from the same seed.
    uniform = below + np.random.default_rng(seed).spawn(1)[0].random(len(rows)) * own
    return pd.Series(special.ndtri(uniform.clip(1e-15, 1 - 1e-15)), rows.index, name="residual")


def _require_frequency_fits(*fits: object) -> None:
    for fit in fits:
        if not isinstance(fit, FrequencyFit):
            raise DataError(f"Give a fit from fit_frequency; got a {type(fit).__name__}.")


def _observed_and_fitted(fit: FrequencyFit, rows: pd.DataFrame) -> tuple[np.ndarray, Counts]:
    _require_frequency_fits(fit)
    return checks.counts(rows, fit._response).astype(int), fit.distribution(rows)


def _terms(fit: FrequencyFit) -> dict[str, set]:
    design = fit._likelihood.design
    return {
        part: {hypotheses.identity(design, term) for term in coding.terms}
        for part, coding in fit._codings.items()
    }


def _same_rows(smaller: FrequencyFit, larger: FrequencyFit) -> bool:
    """With kappa at 0, the larger model must give the smaller's coefficients the same likelihood.

    That holds whatever the order of the rows, and fails if any value in them differs.
    """
    own, other = _column_names(smaller), _column_names(larger)
    if smaller.n != larger.n or sorted(own) != sorted(other):
        return False
    order = np.empty(len(own), dtype=int)
    order[np.argsort(other, kind="stable")] = np.argsort(own, kind="stable")
    for part, coding in smaller._codings.items():
        # A level without claims joins the base level, so then the base matters too.
        if coding.merged and set(coding.columns) != set(order[larger._codings[part].columns]):
            return False
    # The nudge makes every column count, even one whose coefficient is 0.
    nudge = np.random.default_rng(0).uniform(0, 0.01, len(own))
    beta = {part: coefficients + nudge for part, coefficients in smaller._beta.items()}
    reordered = {part: coefficients[order] for part, coefficients in beta.items()}
    values = smaller._likelihood.value(beta), larger._likelihood.value(reordered)
    return bool(np.isclose(*values, rtol=1e-11, atol=1e-9))


def _column_names(fit: FrequencyFit) -> list[str]:
    """Name the columns alike in ``a:b`` and ``b:a``."""
    design = fit._likelihood.design
    names = (design.name(j).replace(": ", ":") for j in range(design.size))
    return [":".join(sorted(name.split(":"))) for name in names]
