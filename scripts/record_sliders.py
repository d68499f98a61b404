"""Record what each slider shows, for the site: ``python -m scripts.record_sliders``.

A slider's own function is called for every setting of its controls. chapters/_static/slider.js
replays the results, so no formula is written twice.
"""

import itertools
import json
import sys
from collections.abc import Callable
from pathlib import Path
from unittest.mock import patch

import ipywidgets
import matplotlib.pyplot as plt
import nbformat
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex

from helpers.book import pages, web
from helpers.paths import CHAPTERS
from helpers.plots import THEME
from helpers.tables import Table

FOLDER = CHAPTERS / "_static" / "sliders"


def notebooks() -> list[Path]:
    paths = sorted(CHAPTERS.glob("*.ipynb"))
    return [path for path in paths if any(map(web.is_slider, nbformat.read(path, 4).cells))]


def slider_of(path: Path) -> tuple[Callable, dict[str, ipywidgets.Widget]]:
    """Run a notebook as far as its slider. Return the function and its controls."""
    names: dict = {}
    plt.switch_backend("agg")
    with (
        patch("ipywidgets.interact") as interact,
        patch("helpers.plots.use_theme", _use_colours),
        patch("helpers.plots.show", lambda data=None: plt.close("all")),
    ):
        for cell in nbformat.read(path, 4).cells:
            if cell.cell_type == "code":
                exec(cell.source, names)
            if web.is_slider(cell):
                break
    return interact.call_args.args[0], interact.call_args.kwargs


def shown_by(function: Callable, settings: dict) -> Table | list[Axes]:
    with patch("helpers.plots.show"):
        table = function(**settings)
    panels = plt.gcf().axes
    plt.close("all")
    return table or panels


def choices(control: ipywidgets.Widget) -> list:
    if hasattr(control, "options"):
        return list(control.options)
    steps = round((control.max - control.min) / control.step)
    return [round(control.min + step * control.step, 10) for step in range(steps + 1)]


def record(path: Path) -> dict:
    """Return the controls, each distinct part of a result once, and each setting's parts."""
    function, controls = slider_of(path)
    parts: dict[str, int] = {}
    frames = []
    for values in itertools.product(*map(choices, controls.values())):
        shown = shown_by(function, dict(zip(controls, values, strict=True)))
        own = [_table(shown)] if isinstance(shown, Table) else sum(map(_panel, shown), [])
        frames.append([parts.setdefault(json.dumps(part), len(parts)) for part in own])
    return {
        "controls": [_control(control) for control in controls.values()],
        "parts": [json.loads(part) for part in parts],
        "frames": frames,
    }


def _use_colours() -> None:
    plt.rcParams["axes.prop_cycle"] = THEME["axes.prop_cycle"]


def _control(control: ipywidgets.Widget) -> dict:
    values, form = choices(control), getattr(control, "readout_format", "")
    return {
        "label": control.description,
        "is_menu": isinstance(control, ipywidgets.Dropdown),
        "choices": [format(value, form) for value in values],
        "start": values.index(control.value),
    }


def _table(table: Table) -> dict:
    rows = [list(table.cells), *table.cells.to_numpy().tolist()]
    return {"kind": "table", "caption": table.caption + table.source, "rows": rows}


def _panel(ax: Axes) -> list[dict]:
    """Describe the axes, and then each thing that is drawn on them."""
    axes = {"kind": "axes", "title": ax.get_title("left") or ax.get_title()}
    for name, axis in {"x": ax.xaxis, "y": ax.yaxis}.items():
        low, high = getattr(ax, f"get_{name}lim")()
        ticks = [tick for tick in axis.get_majorticklocs() if low <= tick <= high]
        axes[name] = {
            "label": axis.get_label_text(),
            "is_log": axis.get_scale() == "log",
            "limits": _rounded([low, high]),
            "ticks": _rounded(ticks),
        }
    marks = []
    for area in ax.collections:
        marks.append(_mark("area", area, area.get_facecolor()[0], area.get_paths()[0].vertices))
    for bars in ax.containers:
        tops = [(bar.get_center()[0], bar.get_height()) for bar in bars]
        width = round(bars[0].get_width(), 4)
        marks.append(_mark("bars", bars, bars[0].get_facecolor(), tops) | {"width": width})
    for line in ax.lines:
        style = {"dash": line.get_linestyle(), "has_dots": line.get_marker() != "None"}
        marks.append(_mark("line", line, line.get_color(), line.get_xydata()) | style)
    return [axes, *marks]


def _mark(kind: str, artist: object, colour: object, points: object) -> dict:
    label = "" if artist.get_label().startswith("_") else artist.get_label()
    points = [_rounded(point) for point in np.asarray(points)]
    return {"kind": kind, "label": label, "colour": to_hex(colour), "points": points}


def _rounded(numbers: object) -> list[float]:
    return [float(f"{number:.4g}") for number in numbers]


if __name__ == "__main__":
    if pages.missing_files(notebooks()):
        sys.exit(f"The sliders must be recorded on the original data. {pages.HOW_TO_GET}")
    FOLDER.mkdir(exist_ok=True)
    for notebook in notebooks():
        recording = json.dumps(record(notebook), separators=(",", ":"))
        (FOLDER / f"{notebook.stem}.js").write_text(f"playSlider({recording});\n")
