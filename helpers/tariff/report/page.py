"""Describe a tariff in one self-contained page."""

import copy
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import matplotlib as mpl
import numpy as np
import pandas as pd

from helpers import plots
from helpers.errors import DataError
from helpers.models import formula
from helpers.models.frequency import FrequencyFit, fit_frequency
from helpers.tariff.fitting import Tariff, grouped
from helpers.tariff.report import charts, findings
from helpers.tariff.report.findings import Tail
from helpers.tariff.report.history import study
from helpers.tariff.report.trial import MOST_ROWS, Trial, run, sample
from helpers.tariff.review import Review, by_length, double_lift, experience

MOST_DRAWN = 25  # Levels of one factor. Bands are all drawn.
MOST_COMPARED = 100_000
MUCH_LEFT_OUT = 0.02  # Of the exposure or the cost.
STYLE: Any = plots.THEME | {
    "figure.figsize": (4.8, 3.4),
    "figure.constrained_layout.use": False,
    "font.size": 9.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "motorbook",
}


@dataclass
class _Section:
    """What the page shows of one factor. ``drawn`` counts the levels in its charts."""

    name: str
    levels: pd.DataFrame
    drawn: int
    charts: dict[str, str]


def render(
    tariff: Tariff,
    rows: pd.DataFrame,
    factors: dict[str, pd.DataFrame],
    *,
    source: str = "",
    notes: Sequence[str] = (),
    review: Review | None = None,
    reconciliation: pd.DataFrame | None = None,
    left_out: pd.Series | None = None,
    **options: Any,
) -> str:
    """Return the page for a tariff that was fitted to ``rows`` with the levels in ``factors``.

    ``reconciliation`` is printed as given, and ``left_out`` has the shares of the files' amounts
    that were dropped. ``options`` are the ``cap`` and ``family`` of a tariff that lacks its own.
    """
    tariff = copy.copy(tariff)
    tariff.cap = options.get("cap", tariff.cap)
    tariff.family = options.get("family", tariff.family)
    outcome = "cost" if tariff.columns.cost else "claims"
    page: dict[str, Any] = {"outcome": outcome, "tail": _tail(tariff, rows)}

    if left_out is not None and left_out.max() > MUCH_LEFT_OUT:
        page["left_out"] = left_out

    # The trial fits would repeat the real fit's notes, and the browser has the fonts.
    with mpl.rc_context(STYLE), warnings.catch_warnings(action="ignore"):
        try:
            trial = run(tariff, rows)
            page["lorenz"] = charts.lorenz(trial.rows, outcome)
            page["lift"] = charts.lift(trial.by_price, outcome)
        except DataError as error:
            trial, page["obstacle"] = None, str(error)
        page["factors"] = [_section(tariff, name, trial, review) for name in factors]
        page["families"] = _families(tariff, rows, factors)
        page["history"] = history = study(tariff, rows) if tariff.columns.year else None
        page["lengths"] = lengths = review.by_exposure() if review else _lengths(tariff, rows)
        page["findings"] = findings.find(
            tariff, trial, page["tail"], review, len(notes), history, lengths
        )
        if review:
            page["changes"] = review.changes()
            page["changes_chart"] = charts.changes(page["changes"])
            page["double_lift"] = charts.double_lift(_double_lift(review, trial), outcome)

    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    templates = jinja2.Environment(loader=loader, autoescape=True)
    templates.filters |= {"number": _number, "percent": _percent}
    return (
        templates.get_template("page.html")
        .render(
            page,
            tariff=tariff,
            rows=len(rows),
            is_sampled=len(rows) > MOST_ROWS,
            source=source,
            notes=notes,
            trial=trial,
            review=review,
            reconciliation=reconciliation,
        )
        .lstrip()
    )


def _section(tariff: Tariff, name: str, trial: Trial | None, review: Review | None) -> _Section:
    levels = tariff.factors[name]
    levels["is_fixed"] = levels.index.isin([level for own, level in tariff.held if own == name])
    is_drawn = levels.exposure.rank(ascending=False, method="first") <= MOST_DRAWN
    bars = levels.loc[is_drawn | levels["from"].notna().any(), ["from", "exposure"]]

    drawn = {"relativities": charts.relativities(levels.loc[bars.index], "Relativity")}
    if trial:
        held_out = trial.by_level[name][["ratio", "lower", "upper"]]
        levels["held_out"] = held_out.ratio
        title = "Held out: actual over expected"
        if name in trial.by_finer_band and not tariff.smooth:
            drawn["held_out"] = charts.ratios(trial.by_finer_band[name], f"{title}, in finer bands")
        else:
            drawn["held_out"] = charts.ratios(bars.join(held_out), title)
    if review:
        in_force = review.by_level.loc[name].rename(columns={"loss_ratio": "ratio"})
        scale = 1 if tariff.columns.cost else 1000
        ratios = bars.join(scale * in_force[["ratio", "lower", "upper"]])
        drawn["in_force"] = charts.ratios(ratios, name, scale * review.loss_ratio, scale == 1)
    return _Section(name, levels, len(bars), drawn)


def _lengths(tariff: Tariff, rows: pd.DataFrame) -> pd.DataFrame:
    columns = tariff.columns
    rows = sample(rows, MOST_ROWS, columns)
    return by_length(experience(tariff, rows), columns.customers(rows), columns.years(rows))


def _tail(tariff: Tariff, rows: pd.DataFrame) -> Tail | None:
    if tariff.columns.cost is None:
        return None
    cost = rows[tariff.columns.cost].to_numpy(float)
    claims = rows[tariff.columns.claims].to_numpy(float)
    cost, claims = cost[cost > 0], claims[cost > 0]
    large = np.quantile(cost / claims, 0.99)
    return Tail(large, np.maximum(cost - large * claims, 0).sum() / cost.sum())


def _families(
    tariff: Tariff, rows: pd.DataFrame, factors: dict[str, pd.DataFrame]
) -> list[FrequencyFit]:
    """Compare the two count models, where the tariff is a plain regression that can be refitted."""
    if tariff.smooth or tariff.fixed is not None:
        return []
    columns = tariff.columns
    data, terms = grouped(sample(rows, MOST_COMPARED), factors), list(factors)
    if columns.year:
        data[columns.year] = pd.Categorical(columns.years(data))
        terms.append(columns.year)
    model = formula.write(columns.claims, [name for name in terms if data[name].nunique() > 1])
    try:
        return [
            fit_frequency(data, model, kind, columns.exposure) for kind in ("poisson", "negbin")
        ]
    except DataError:
        return []


def _double_lift(review: Review, trial: Trial | None) -> pd.DataFrame:
    """Use held-out prices if there are any, since a tariff flatters itself on its own rows."""
    if trial is None or not review.loss_ratio:
        return review.double_lift()
    held = findings.with_current(trial, review)
    expected, customer = held.rate * held.exposure, held.get("customer")
    return double_lift(held.capped, expected, held.current, held.exposure, customer=customer)


def _number(value: float, digits: int = 0, sign: str = "") -> str:
    return f"{value:{sign}z,.{digits}f}".replace("-", "−") if np.isfinite(value) else "–"


def _percent(value: float, digits: int = 0, sign: str = "") -> str:
    return _number(100 * value, digits, sign) + "%" if np.isfinite(value) else "–"
