"""The risk scores of Mesike (2017), for any table."""

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import DataError, warn


def risk_scores(
    data: checks.Data,
    response: checks.Column,
    factors: str | Iterable[str],
    exposure: checks.Column = None,
) -> pd.Series:
    """Score each level as the thesis does: the log of its mean, over its factor's average log.

    A level's mean is its total response over its total exposure, and every level counts
    alike in the average (Mesike, 2017, section 4.3). These scores are no relativities. They
    change with the response's unit, and reverse the order of risk where the average log is
    negative, as it is for claims a year. To price, use ``fit_frequency(...).relativities()``.

    Args:
        data: A table with a row for each policy, or for each group of policies.
        response: Each row's total claims or cost, as a column's name or its values.
            ``100 * data.claims`` scores the frequency as a percentage.
        factors: The names of the rating factors. Each distinct value is a level, so put
            numbers in bands first.
        exposure: What the response is spread over: years for a frequency, claims for a
            cost per claim, or policies for a group. By default each row counts as 1.

    Returns:
        The scores, indexed by factor and level. Each factor's scores average 1.

    Raises:
        DataError: If a level has no claims, or a factor's logs average zero.

    Warns:
        DataWarning: If a level's mean is at or below 1.

    Example:
        >>> cars = {"age": ["young", "old"], "claims": [20, 10], "years": [1, 1]}
        >>> scores = risk_scores(cars, "claims", ["age"], exposure="years")
        >>> scores["age"].round(2).to_dict()
        {'old': 0.87, 'young': 1.13}
    """
    names = _names(factors)
    rows = checks.frame(data)
    if not names or len(rows) == 0:
        raise DataError("Risk scores need at least one row and one factor.")
    if response is None:
        raise DataError("response must name a column of claims or costs, or give its values.")
    rows, response = checks.attach(rows, response, "response")
    rows, exposure = checks.attach(rows, exposure, "exposure")
    amounts = pd.DataFrame(
        {"response": checks.amounts(rows, response), "exposure": checks.amounts(rows, exposure)}
    )
    unexposed = (amounts.response > 0) & (amounts.exposure == 0)
    checks.refuse(rows, unexposed, exposure, f"is zero beside a positive {response!r}")

    logs = {name: _log_means(amounts, checks.column(rows, name)) for name in names}
    _warn_of_small_means(logs)
    scores = {
        (name, level): log / own.mean() for name, own in logs.items() for level, log in own.items()
    }
    return pd.Series(scores, name="score").rename_axis(["factor", "level"])


def _names(factors: str | Iterable[str]) -> list[str]:
    """Return each factor's name once."""
    if isinstance(factors, str):
        return [factors]
    if isinstance(factors, Iterable) and not isinstance(factors, pd.Series):
        names = list(factors)
        if all(isinstance(name, Hashable) for name in names):
            return list(dict.fromkeys(names))
    raise DataError("factors must be the names of columns, such as ['age', 'region'].")


def _log_means(amounts: pd.DataFrame, factor: pd.Series) -> pd.Series:
    """Return the log of each level's mean, or refuse a factor that has no scores."""
    totals = amounts.groupby(factor.reset_index(drop=True), observed=True).sum()
    empty = totals.index[totals.response == 0].tolist()
    if empty:
        raise DataError(
            f"Factor {factor.name!r} has no claims at {checks.listing(map(repr, empty))}, and a "
            "mean of zero has no logarithm. Merge each such level with another."
        )
    logs = np.log(totals.response / totals.exposure)
    if np.isclose(logs.mean(), 0):
        raise DataError(
            f"The log means of factor {factor.name!r} average zero, and a score divides by that."
        )
    return logs


def _warn_of_small_means(logs: dict[str, pd.Series]) -> None:
    """A log at or below zero spoils its own score, and a negative average spoils them all."""
    backwards = [name for name, own in logs.items() if own.mean() < 0]
    if backwards:
        warn(
            f"The scores of {', '.join(map(repr, backwards))} reverse the order of risk: the "
            "riskiest level scores lowest. Means below 1 have negative logarithms."
        )
    for name, own in logs.items():
        small = own.index[own <= 0].tolist()
        if small and name not in backwards:
            warn(
                f"Factor {name!r} has a mean at or below 1 at {checks.listing(map(repr, small))}, "
                "which gives a score of zero or less."
            )
