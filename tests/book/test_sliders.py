"""Move each slider in the browser, and compare what it draws with the notebook's own function."""

import random

import numpy as np
import pytest

from helpers.book import pages
from helpers.tables import Table
from scripts.record_sliders import choices, notebooks, shown_by, slider_of

# The marks' places as shares of the plot, from its lower left corner.
PLACES = """plot => {
  const box = plot.viewBox.baseVal;
  const share = (x, y) => [(x - box.x) / box.width, 1 - (y - box.y) / box.height];
  const all = tag => [...plot.querySelectorAll(tag)];
  return {
    lines: all("polyline, polygon").map(line => [...line.points].map(p => share(p.x, p.y))),
    bars: all("rect").map(bar => bar.getBBox()).map(b => share(b.x + b.width / 2, b.y)),
  };
}"""


def assert_drawn(drawn, ax, points):
    ax.get_xlim(), ax.get_ylim()  # Settles any automatic limits.
    shares = (ax.transData - ax.transAxes).transform(np.reshape(points, (-1, 2)))
    drawn = np.reshape(drawn, (-1, 2))
    np.testing.assert_allclose(drawn.clip(0, 1), shares.clip(0, 1), atol=0.002)


def test_three_chapters_have_sliders():
    assert [path.name[:2] for path in notebooks()] == ["01", "05", "07"]


@pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
def test_the_site_shows_what_python_does(phone, address, path):
    if pages.missing_files([path]):
        pytest.skip(f"needs the original data of {path.name}")
    function, controls = slider_of(path)
    assert all(control.style.description_width for control in controls.values())
    phone.goto(f"{address}chapters/{path.stem}.html")
    slider, rng = phone.locator(".slider"), random.Random(1)
    for _ in range(5):
        settings = {name: rng.choice(choices(control)) for name, control in controls.items()}
        for name, control in controls.items():
            field = slider.get_by_text(control.description, exact=True).locator("+ *")
            move = field.select_option if field.locator("option").count() else field.fill
            move(str(choices(control).index(settings[name])))
        shown = shown_by(function, settings)
        if isinstance(shown, Table):
            assert slider.locator("td").all_text_contents() == list(shown.cells.to_numpy().flat)
            continue
        assert slider.locator(".title").all_text_contents() == [ax.get_title() for ax in shown]
        for plot, ax in zip(slider.locator("svg svg").all(), shown, strict=True):
            drawn = plot.evaluate(PLACES)
            lines = [area.get_paths()[0].vertices for area in ax.collections]
            lines += [line.get_xydata() for line in ax.lines]
            for ours, theirs in zip(drawn["lines"], lines, strict=True):
                assert_drawn(ours, ax, theirs)
            assert_drawn(
                drawn["bars"], ax, [(b.get_center()[0], b.get_height()) for b in ax.patches]
            )
