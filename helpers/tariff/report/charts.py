"""The report's charts, each returned as an SVG image that the page can embed.

Their margins are set by hand, since an automatic layout takes as long again as the drawing.
"""

import base64
import io
import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator, PercentFormatter

from helpers.models import validation
from helpers.plots import BLUE, GREY, INK, ORANGE
from helpers.tariff.edges import text

MOST_TICKS = 9
LONGEST_LABEL = 24
LETTERS_ACROSS = 56
SLIVER = 0.002  # Of the exposure.


def relativities(levels: pd.DataFrame, title: str) -> str:
    """Draw ``relativity`` from ``lower`` to ``upper``, on a scale where a half mirrors a double."""
    ax = _level_axes(levels, title)
    _dots(ax, levels.relativity, levels.lower, levels.upper)
    ax.axhline(1, color=INK, lw=0.8)
    # One very wide interval must not flatten the rest.
    lowest, highest = min(levels.relativity.min(), 1), max(levels.relativity.max(), 1)
    low = np.fmax(np.fmin(levels.lower.min(), lowest), lowest / 3) / 1.05
    high = np.fmin(np.fmax(levels.upper.max(), highest), highest * 3) * 1.05
    ax.set(yscale="log", ylim=(low, high))
    ax.yaxis.set_minor_locator(NullLocator())
    ticks = _ratio_ticks(low, high)
    ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    return _image(ax)


def ratios(levels: pd.DataFrame, title: str, par: float = 1.0, percent: bool = True) -> str:
    """Draw ``ratio`` from ``lower`` to ``upper``, against a line at ``par``."""
    ax = _level_axes(levels, title)
    _dots(ax, levels.ratio, levels.lower, levels.upper)
    ax.axhline(par, color=INK, lw=0.8)
    ends = levels[["ratio", "lower", "upper"]].stack().dropna()
    reach = np.clip(np.fmax((ends - par).abs().max(), 0), 0.2 * par, 1.5 * par) * 1.05
    # One claim in a sliver of a band must not flatten the rest.
    weighty = np.isfinite(levels.ratio) & (levels.exposure > SLIVER * levels.exposure.sum())
    top = np.fmax(par + reach, 1.05 * levels.ratio[weighty].max())
    ax.set_ylim(max(par - reach, -0.03 * par), top)
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5]))
    if percent:
        ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return _image(ax)


def lorenz(trial: pd.DataFrame, outcome: str) -> str:
    curve = validation.lorenz(trial.capped, trial.rate, trial.exposure)
    shares = np.linspace(0, 1, 201)
    ax = _axes(f"Share of held-out {outcome} (%)", "Share of exposure, cheapest first (%)")
    ax.plot(100 * shares, 100 * np.interp(shares, curve.exposure, curve.cost), label="Tariff")
    ax.plot([0, 100], [0, 100], "--", color=INK, lw=0.8, label="Flat price")
    ax.legend(loc="upper left")
    return _image(ax)


def lift(groups: pd.DataFrame, outcome: str) -> str:
    """Draw ``actual_against_expected`` for groups of rising price."""
    ax = _axes(f"Held-out {outcome} a year", "Group of like exposure, cheapest first")
    expected = groups.expected / groups.exposure
    ax.plot(range(len(groups)), expected, "_-", color=ORANGE, ms=14, lw=1, label="Expected")
    actual = groups[["ratio", "lower", "upper"]].mul(expected, axis=0)
    _dots(ax, actual.ratio, actual.lower, actual.upper, label="Actual")
    return _by_group(ax, len(groups))


def double_lift(groups: pd.DataFrame, outcome: str) -> str:
    ax = _axes(f"Double lift: {outcome} a year", "Group, by the tariff over the current premium")
    places = range(len(groups))
    ax.plot(places, groups.tariff, "_-", color=ORANGE, ms=14, lw=1, label="Tariff")
    ax.plot(places, groups.current, "_--", color=INK, ms=14, lw=1, label="Current, scaled")
    reach = 2 * groups.error
    _dots(ax, groups.observed, groups.observed - reach, groups.observed + reach, label="Actual")
    return _by_group(ax, len(groups))


def changes(bands: pd.DataFrame) -> str:
    ax = _axes("Proposed changes", "Share of rows (%)", left=0.31)
    colours = {"Down": BLUE, "Within": GREY, "Up": ORANGE, "No": GREY}
    shades = [colours[label.split()[0]] for label in bands.index]
    ax.barh(bands.index, 100 * bands.rows / bands.rows.sum(), color=shades)
    ax.invert_yaxis()
    ax.grid(False, axis="y")
    return _image(ax)


def _axes(title: str, xlabel: str, left: float = 0.13) -> Axes:
    ax = Figure().add_axes((left, 0.15, 0.97 - left, 0.76))
    _title(ax, title)
    ax.set_xlabel(xlabel)
    return ax


def _title(ax: Axes, title: str) -> None:
    ax.set_title(title, y=1, parse_math=False)


def _by_group(ax: Axes, groups: int) -> str:
    ax.set_xticks(range(groups), map(str, range(1, groups + 1)))
    ax.set_ylim(0, 1.12 * ax.get_ylim()[1])
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    ax.legend(loc="upper left", ncols=3, columnspacing=1, handletextpad=0.4)
    return _image(ax)


def _level_axes(levels: pd.DataFrame, title: str) -> Axes:
    """Return the axes for the levels' values, above a strip of their exposure."""
    places, labels = _ticks(levels)
    longest = max(map(len, labels))
    slanted = (longest + 1) * len(labels) > LETTERS_ACROSS
    bottom = 0.06 + 0.015 * longest if slanted else 0.09
    left = max(0.15, 0.02 + 0.01 * len(labels[0])) if slanted else 0.15

    figure = Figure()
    strip = figure.add_axes((left, bottom, 0.97 - left, 0.13))
    ax = figure.add_axes((left, bottom + 0.16, 0.97 - left, 0.75 - bottom))
    # One outline with gaps draws much faster than a bar for each level.
    sides = np.add.outer(np.arange(len(levels)), [-0.42, 0.42]).ravel()
    heights = np.column_stack([levels.exposure, np.zeros(len(levels))]).ravel()[:-1]
    strip.stairs(heights, sides, fill=True, color=GREY)
    strip.set_xticks(places, labels, parse_math=False, size=8.5)
    if slanted:
        for label in strip.get_xticklabels():
            label.set(rotation=45, ha="right", rotation_mode="anchor")
    strip.set_ylabel("Exposure", rotation=0, ha="right", va="center", size=8.5)
    strip.set(xlim=(-0.6, len(levels) - 0.4), yticks=[])
    strip.grid(False)
    ax.set(xlim=strip.get_xlim(), xticks=[])
    ax.spines.bottom.set_visible(False)
    _title(ax, _shortened(title, 55))
    return ax


def _ticks(levels: pd.DataFrame) -> tuple[list[float], list[str]]:
    """Name each level under its bar, but mark bands by the edges between them."""
    starts = levels["from"].to_numpy(float)
    inner = np.flatnonzero(np.isfinite(starts)).tolist()
    if not inner:
        return list(range(len(levels))), [_shortened(name) for name in levels.index]
    named = np.flatnonzero(np.isnan(starts)).tolist()
    step = math.ceil(len(inner) / MOST_TICKS)
    inner = [place for place in inner[::step] if not named or named[0] - place > step / 2]
    places = [place - 0.5 for place in inner] + named
    labels = [text(float(starts[place])) for place in inner] + levels.index[named].tolist()
    return places, list(map(_shortened, labels))


def _shortened(label: str, most: int = LONGEST_LABEL) -> str:
    """An SVG cannot hold control characters."""
    label = "".join(letter if letter.isprintable() else " " for letter in str(label))
    return label if len(label) <= most else label[: most - 1] + "…"


def _dots(ax: Axes, value: pd.Series, low: pd.Series, high: pd.Series, label: str = "") -> None:
    places = np.arange(len(value))
    ax.vlines(places, low.to_numpy(float), high.to_numpy(float), color=BLUE, lw=1.1, alpha=0.7)
    ax.plot(places, value, "o", color=BLUE, ms=5 if len(value) < 20 else 3.2, label=label)


def _ratio_ticks(low: float, high: float) -> list[float]:
    if high / low < 3.5:
        ticks = np.asarray(MaxNLocator(6, steps=[1, 2, 5]).tick_values(low, high))
    elif high / low < 200:
        steps = [1, 1.5, 2, 3, 5, 7] if high / low < 12 else [1, 2, 5]
        ticks = np.outer(10.0 ** np.arange(-3, 3), steps).ravel()
    else:
        ticks = 10.0 ** np.arange(-12, 13, math.ceil(np.log10(high / low) / 6))
    return [round(float(tick), 12) for tick in ticks if low <= tick <= high]


def _image(ax: Axes) -> str:
    svg = io.BytesIO()
    ax.figure.canvas.print_figure(svg, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
