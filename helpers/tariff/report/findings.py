"""Pick out what an actuary should look at first. docs/quoting.md lists the rules."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from helpers import checks
from helpers.models.fit import Z_95
from helpers.tariff import holdout
from helpers.tariff.customers import squared_sums
from helpers.tariff.fitting import Tariff
from helpers.tariff.report.history import History
from helpers.tariff.report.trial import Trial
from helpers.tariff.review import Review, to_total
from helpers.tariff.steps import vague_levels

MATERIAL = 0.05  # A gap smaller than this is not worth a line, however certain.
MATERIAL_TREND = 0.01  # A year.
FEWEST_CLAIMS = 20  # With fewer, an interval is too rough to single out a level.
VAGUE = 4  # The top of an interval over its bottom.
HEAVY_TAIL = 0.1


class Finding(NamedTuple):
    headline: str
    detail: str
    is_warning: bool = True
    remedy: str = ""  # An option of the command.


class Tail(NamedTuple):
    """The ``share`` of all cost that lies above ``large``, the 99th percentile of a claim."""

    large: float
    share: float


def find(
    tariff: Tariff,
    trial: Trial | None,
    tail: Tail | None,
    review: Review | None,
    notes: int,
    history: History | None = None,
    lengths: pd.DataFrame | None = None,
) -> list[Finding]:
    """Return the verdict of the validation, then the warnings, then the rest."""
    found: list[Finding] = []
    if history:
        found += [*_unfinished(history), *_latest_year(tariff, history), *_trend(history)]
    # A premium does not claim to predict counts.
    if trial and review and tariff.columns.cost and review.loss_ratio:
        found.append(_contest(trial, review))
    found += [*_data(notes), *_large_losses(tariff, tail), *_vague(tariff), *_zigzags(tariff)]
    if trial:
        found += [*_slope(trial), *_misfits(tariff, trial), *_wide_bands(tariff, trial)]
        if lengths is not None:
            found += _part_years(lengths, trial)
    if review:
        found += [*_prices_in_force(tariff, review), _proposal(review)]
    return [_verdict(tariff, trial), *sorted(found, key=lambda finding: not finding.is_warning)]


def _verdict(tariff: Tariff, trial: Trial | None) -> Finding:
    if trial is None:
        return Finding("The tariff is untested.", "It could not be tried on held-out rows.")
    scores = trial.scores
    detail = (
        f"It had the lower held-out deviance in {trial.wins} of {len(scores)} splits, and its "
        f"Gini index averaged {scores.gini.mean():.3f}."
    )
    if tariff.columns.customer:
        detail += " Each customer's rows were held out together."
    else:
        detail += " Each row is taken for a different customer."
    remedy = "" if tariff.smooth else "--smooth"
    if scores.deviance_removed.mean() <= 1e-9:
        return Finding("The tariff does no better than a flat price.", detail, remedy=remedy)
    rows = trial.rows
    lead, margin = holdout.lead(rows, rows.rate * rows.exposure, rows.exposure)
    # Every split shares the same customers' luck, so a slight lead can win them all.
    if trial.wins < 0.9 * len(scores) or (tariff.columns.customer and lead < margin):
        return Finding("The tariff's lead over a flat price is not secure.", detail, remedy=remedy)
    return Finding("The tariff beats a flat price on rows it has not seen.", detail, False)


def with_current(trial: Trial, review: Review) -> pd.DataFrame:
    """Return the held-out rows that have cover, with their ``current`` premium.

    It is scaled to each year's cost, as the tariff's price is.
    """
    rows = trial.rows.assign(current=review.rows.current.to_numpy()[trial.rows.index])
    rows = rows[(rows.current > 0) & (rows.exposure > 0)]
    year = None if review.year is None or rows.empty else review.year[rows.index]
    return rows.assign(current=to_total(rows.current, rows.capped, year))


def _unfinished(history: History) -> Iterator[Finding]:
    table = history.by_year
    if not table.finished.iloc[-1]:
        before, last = table.iloc[-2], table.iloc[-1]
        yield Finding(
            f"The last year, {last.name}, looks unfinished.",
            f"Its actual is {last.actual_over_expected:.0%} of expected, after "
            f"{before.actual_over_expected:.0%} in {before.name}, on "
            f"{last.exposure / before.exposure:.0%} as much exposure. Claims that are not yet "
            "reported or paid make the base rate too low. The trends leave this year out.",
        )


def _latest_year(tariff: Tariff, history: History) -> Iterator[Finding]:
    if (score := history.latest) is None:
        yield Finding("The tariff is untested on a later year.", history.obstacle)
        return
    detail = (
        f"Fitted to the earlier years, it removes {score.deviance_removed:z.2%} of a flat price's "
        f"deviance in {score.name} (95% interval {score.lower:z.2%} to {score.upper:z.2%})."
    ).replace(" -", " −")
    if score.lower > 0:
        if tariff.columns.customer:
            detail += (
                " Customers who stayed are on both sides of this test, so a factor can win it "
                "just by remembering them. Only the splits speak for new customers."
            )
        yield Finding(f"The tariff beats a flat price in {score.name}.", detail, False)
    elif score.upper < 0:
        yield Finding(f"The tariff loses to a flat price in {score.name}.", detail)
    else:
        yield Finding(
            f"The tariff is not clearly better than a flat price in {score.name}.", detail
        )


def _trend(history: History) -> Iterator[Finding]:
    if history.trends is not None:
        trend = history.trends.loc["actual_over_expected"]
        if (trend.lower > 0 or trend.upper < 0) and abs(trend.trend) > MATERIAL_TREND:
            detail = (
                f"At the same mix of business they move by {trend.trend:+.1%} a year (95% interval "
                f"{trend.lower:+.1%} to {trend.upper:+.1%}). The base rate is that of the average "
                "year, not of the next."
            )
            way = "rising" if trend.trend > 0 else "falling"
            yield Finding(f"Claims are {way} from year to year.", detail.replace(" -", " −"))


def _part_years(lengths: pd.DataFrame, trial: Trial) -> Iterator[Finding]:
    average_claim = trial.rows.cost.sum() / trial.rows.claims.sum()
    lengths = lengths[lengths.expected >= FEWEST_CLAIMS * average_claim]
    reach = lengths.upper / lengths.ratio
    off = lengths[_stands_out(lengths.actual, lengths.expected, reach, _spread(trial))]
    if len(off):
        ratios = ", ".join(f"{x:.0%} for “{name}”" for name, x in off.ratio.items())
        yield Finding(
            "Claims are not in proportion to exposure.",
            f"By length of exposure, actual over expected is {ratios}.",
        )


def _data(notes: int) -> Iterator[Finding]:
    if notes:
        count = "is one note" if notes == 1 else f"are {notes} notes"
        yield Finding(f"There {count} on the data.", "Read the data checks below.")


def _large_losses(tariff: Tariff, tail: Tail | None) -> Iterator[Finding]:
    if tail and not tariff.cap and tail.share > HEAVY_TAIL:
        yield Finding(
            "A few large losses weigh on the relativities.",
            f"The part of claims above {tail.large:,.0f} is {tail.share:.0%} of all cost.",
            remedy="--cap",
        )


def _vague(tariff: Tariff) -> Iterator[Finding]:
    # Levels that were merged share one relativity, which is named once.
    levels = vague_levels(tariff.table, VAGUE).droplevel("level").set_index("group", append=True)
    levels = levels[~levels.index.duplicated()]
    width = (levels.upper / levels.lower).sort_values(ascending=False)
    if len(vague := width.index):
        yield Finding(
            "Some relativities are little more than guesses.",
            f"The interval spans more than {VAGUE} to 1 for {_names(vague)}.",
        )


def _zigzags(tariff: Tariff) -> Iterator[Finding]:
    names = []
    for name, levels in tariff.factors.items():
        steps = np.diff(np.log(levels.relativity[levels["from"].notna()]))
        directions = np.sign(steps[np.abs(steps) > MATERIAL])
        if np.count_nonzero(np.diff(directions)) >= 3:
            names.append(name)
    if names:
        yield Finding(
            f"The bands of {checks.listing(names)} zigzag.",
            "Risk seldom does, so this may be noise.",
            remedy="--edges" if tariff.smooth else "--smooth",
        )


def _slope(trial: Trial) -> Iterator[Finding]:
    ends = trial.by_price.iloc[[0, -1]]
    if _stands_out(ends.actual, ends.expected, ends.upper / ends.ratio, _spread(trial)).any():
        cheapest, dearest = ends.ratio
        yield Finding(
            "The cheapest or the dearest rows are mispriced.",
            f"Held out, actual came to {cheapest:.0%} of expected in the cheapest group, and "
            f"{dearest:.0%} in the dearest.",
        )


def _misfits(tariff: Tariff, trial: Trial) -> Iterator[Finding]:
    if trial.by_level:
        levels = _credible(tariff, pd.concat(trial.by_level))
        if detail := _gaps(levels, trial):
            yield Finding("Some levels do not cost what the tariff expects.", detail)


def _wide_bands(tariff: Tariff, trial: Trial) -> Iterator[Finding]:
    if trial.by_finer_band:
        bands = pd.concat(trial.by_finer_band).dropna(subset="from")
        if detail := _gaps(bands[bands.claims >= FEWEST_CLAIMS], trial):
            remedy = "--edges" if tariff.smooth else "--smooth"
            yield Finding("Some bands hide differences in risk.", detail, remedy=remedy)


def _gaps(levels: pd.DataFrame, trial: Trial) -> str:
    """Name the levels whose actual is far from expected, if any are, the largest gap first."""
    reach = levels.upper / levels.ratio
    off = levels[_stands_out(levels.actual, levels.expected, reach, _spread(trial))]
    if off.empty:
        return ""
    off = off.loc[(off.actual - off.expected).abs().sort_values(ascending=False).index]
    return f"Held out, actual over expected is {_names(off.index, off.ratio)}."


def _contest(trial: Trial, review: Review) -> Finding:
    """Compare the deviance of held-out prices with that of the current premium, row by row."""
    held = with_current(trial, review).query("current > 0")
    expected = held.rate * held.exposure
    lead, margin = holdout.lead(held, expected, held.current)
    ours, _ = holdout.lead(held, expected, held.exposure)
    detail = (
        f"Held out, the tariff removes {ours:z.1%} of a flat price's deviance, and those "
        f"premiums {ours - lead:z.1%}. Luck could move the gap by {100 * margin:.1f} points."
    ).replace(" -", " −")
    if lead > margin:
        return Finding("The tariff predicts better than the premiums in force.", detail, False)
    if lead < -margin:
        detail += " They may know what these factors do not. Do not adopt the proposal yet."
        return Finding("The premiums in force predict better than the tariff.", detail)
    return Finding("The tariff is not clearly better than the premiums in force.", detail)


def _prices_in_force(tariff: Tariff, review: Review) -> Iterator[Finding]:
    rows, levels = review.rows, _credible(tariff, review.by_level)
    residuals = rows.cost - review.loss_ratio * rows.current
    spread = squared_sums(residuals, review.customer)[0] / rows.cost.sum()
    reach = levels.upper / levels.loss_ratio
    off = levels[_stands_out(levels.cost, review.loss_ratio * levels.current, reach, spread)]
    if len(off):
        # On each side, name the level with the most money at stake.
        excess = off.cost - review.loss_ratio * off.current
        ends = off.loss_ratio[excess.abs().groupby(excess > 0).idxmax().tolist()]
        if tariff.columns.cost:
            ratios = _names(ends.index, ends)
            detail = f"The loss ratio is {review.loss_ratio:.0%} overall, but {ratios}."
        else:
            shares = _names(ends.index, ends / review.loss_ratio)
            detail = f"Claims over premium, as a share of the portfolio's, are {shares}."
        yield Finding("In the premiums in force, some levels pay for others.", detail)


def _proposal(review: Review) -> Finding:
    paying = review.rows[review.rows.current > 0]
    change = paying.proposed / paying.current - 1
    detail = f"It changes their total by {review.rate_change:+.1%}, if every customer stays. "
    if review.max_change is None:
        detail += f"With no limit, the changes run from {change.min():+.0%} to {change.max():+.0%}."
    else:
        held_back = np.isclose(change.abs(), review.max_change).mean()
        detail += f"The limit holds back {held_back:.0%} of them."
    return Finding(
        f"The proposal raises {(change > 1e-9).mean():.0%} of the premiums.",
        detail.replace(" -", " −"),
        False,
        "--max-change" if review.max_change is None else "",
    )


def _credible(tariff: Tariff, levels: pd.DataFrame) -> pd.DataFrame:
    return levels[tariff.table.claims.reindex(levels.index).to_numpy() >= FEWEST_CLAIMS]


def _spread(trial: Trial) -> float:
    """Return the variance of the whole portfolio's outcome over its mean."""
    expected = trial.rows.rate * trial.rows.exposure
    residuals = trial.rows.capped - expected
    return squared_sums(residuals, trial.rows.get("customer"))[0] / expected.sum()


def _stands_out(
    actual: pd.Series, expected: pd.Series, reach: pd.Series, spread: float
) -> pd.Series:
    """Find the gaps that luck cannot explain. ``reach`` is the factor of each 95% interval.

    A level that happened to have no large claim has too narrow an interval, so its error is at
    least what the portfolio's ``spread`` implies. Bonferroni's rule allows for the many levels.
    """
    error = np.fmax(np.log(reach) / Z_95, np.sqrt(spread / expected))
    gap = np.abs(np.log(actual / expected))
    return (gap > special.ndtri(1 - 0.025 / max(len(gap), 1)) * error) & (gap > MATERIAL)


def _names(keys: pd.Index, ratios: pd.Series | None = None) -> str:
    names = [f"{factor} “{level}”" for factor, level in keys]
    if ratios is not None:
        names = [f"{ratio:.0%} for {name}" for name, ratio in zip(names, ratios, strict=True)]
    others = f", and {len(names) - 4} more" if len(names) > 4 else ""
    return ", ".join(names[:4]) + others
