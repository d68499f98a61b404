"""The decks: what a mark picks, and every slide in a browser."""

import pytest
from nbformat.v4 import new_markdown_cell, new_notebook

from helpers import DataError
from helpers.book import slides
from helpers.book.references import Bibliography
from helpers.paths import CHAPTERS
from tests.book.built import NUMBERED, SITE, need, text_of

TEXT = "# Odds\n\nFirst, see [chapter 2](02-glm.ipynb) & <b>.\n\nSecond\nline.\n\n$$\na < b\n$$"
OVERFLOWING = """() => [...Array(Reveal.getTotalSlides()).keys()].filter(number => {
  Reveal.slide(number);
  const sheet = Reveal.getCurrentSlide().firstElementChild;
  return !sheet.clientHeight || sheet.scrollHeight > sheet.clientHeight
    || sheet.scrollWidth > sheet.clientWidth;
})"""


def deck(*marks):
    notebook = new_notebook(cells=[new_markdown_cell(TEXT, metadata={"slides": list(marks)})])
    return slides.deck(notebook, "03-odds.ipynb", Bibliography(CHAPTERS))


def test_a_phrase_picks_its_block_and_a_mark_with_no_title_continues():
    html = deck({"title": "One", "show": ["First"]}, {"show": ["a < b"], "say": "*So.*"})
    opening, slide = html.split('<div class="slides">')[1].split("<section>")[1:3]
    slide = slide.split("</section>")[0]
    assert "<h1>3. Odds</h1>" in opening
    assert "First, see chapter 2 &amp; &lt;b&gt;." in slide and "Second" not in slide
    assert r"\[a &lt; b\]" in slide and "<em>So.</em>" in slide


@pytest.mark.parametrize(
    "mark, cause",
    [
        ({"title": "A", "show": ["Third"]}, "in 0 blocks"),
        ({"title": "A", "show": ["e"]}, "in 2 blocks"),
        ({"title": "A"}, "nothing to show"),
        ({"title": "A", "shwo": ["First"]}, "shwo"),
        ({"show": ["Second line"]}, "no title"),
    ],
)
def test_a_mark_that_has_lost_its_text_fails_the_build(mark, cause):
    with pytest.raises(DataError, match=f"03-odds.ipynb, cell 1.*{cause}"):
        deck(mark)


@pytest.mark.parametrize("name", NUMBERED)
def test_a_deck_opens_alone_and_no_slide_overflows(browser, tmp_path, name):
    need(SITE.is_dir(), "needs the built site: run `make book` first")
    assert f'href="../slides/{name}.html"' in text_of(f"chapters/{name}.html")
    alone = tmp_path / "deck.html"
    alone.write_text(text_of(f"slides/{name}.html"), encoding="utf-8")
    page, faults = browser.new_page(offline=True), []
    page.on("request", lambda request: request.url != alone.as_uri() and faults.append(request.url))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.goto(alone.as_uri())
    page.wait_for_function("window.Reveal?.isReady()")

    titles = page.locator("h2").all_text_contents()
    assert 12 <= len(titles) + 1 <= 20
    assert "A question for the room" in titles and titles[-1] == "Summary"
    assert page.evaluate(OVERFLOWING) == []
    assert page.locator("[data-mjx-error]").count() == 0
    assert "\\(" not in page.locator(".slides").text_content()
    page.close()
    assert faults == []
