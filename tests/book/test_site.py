"""The built site, as a reader's browser sees it."""

import re
from urllib.parse import unquote, urldefrag

import pytest
from playwright.sync_api import expect

from helpers.exercises import check, key_for
from tests.book.built import NUMBERED, PAGES, SITE, text_of
from tests.test_exercises import VERDICTS

# The contrast of text with the first opaque ground behind it, as WCAG measures it.
CONTRAST = """element => {
  const parts = colour => colour.match(/[\\d.]+/g).map(Number);
  const light = colour => parts(colour).slice(0, 3)
    .map(v => ((v / 255 + 0.055) / 1.055) ** 2.4)
    .reduce((sum, v, i) => sum + v * [0.2126, 0.7152, 0.0722][i], 0.05);
  let ground = element;
  while (parts(getComputedStyle(ground).backgroundColor)[3] < 1) ground = ground.parentElement;
  const ratio = light(getComputedStyle(element).color)
    / light(getComputedStyle(ground).backgroundColor);
  return Math.max(ratio, 1 / ratio);
}"""
# How far each figure, inside its padding, is from its own shape, as a ratio.
STRETCH = """image => {
  const padding = 2 * parseFloat(getComputedStyle(image).padding);
  const shape = (image.clientWidth - padding) / (image.clientHeight - padding);
  return shape / (image.naturalWidth / image.naturalHeight);
}"""
# A table may be wider than the page only inside a box that scrolls.
SCROLLS = """table => table.getBoundingClientRect().right <= window.innerWidth
  || [table, table.parentElement].some(box => getComputedStyle(box).overflowX == "auto")"""


@pytest.mark.parametrize("name", PAGES)
def test_page(phone, address, name):
    phone.goto(f"{address}chapters/{name}.html")
    if phone.locator("article .math").count():
        phone.wait_for_function("window.MathJax?.startup?.promise")
        phone.evaluate("MathJax.startup.promise.then(() => true)")
    assert phone.locator("article .math:not(:has(mjx-container)), mjx-merror").count() == 0
    assert "{eval}" not in phone.locator("article.bd-article").inner_text()

    assert phone.evaluate("[...document.images].every(i => i.naturalWidth > 0 && i.alt)")
    for link in set(phone.evaluate("[...document.links].map(a => a.href)")):
        if link.startswith(address):
            file, anchor = urldefrag(unquote(link.removeprefix(address)))
            assert (SITE / file).is_file(), link
            assert not anchor or f'id="{anchor}"' in text_of(file), link

    phone.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
    assert phone.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
    assert all(phone.locator("article table").evaluate_all(f"all => all.map({SCROLLS})"))
    stretches = phone.locator("article img:visible").evaluate_all(f"all => all.map({STRETCH})")
    assert stretches == pytest.approx([1] * len(stretches), abs=0.02)
    lines = "all => all.map(i => new Set([...i.getClientRects()].map(r => r.top)).size)"
    assert set(phone.locator("article .interval").evaluate_all(lines)) <= {0, 1}
    assert all(text.strip() for text in phone.locator("article th").all_text_contents())

    assert len(phone.locator("meta[name=description]").get_attribute("content")) > 20
    assert phone.locator("link[rel=icon]").get_attribute("href").endswith("favicon.svg")

    assert phone.locator("html").get_attribute("data-theme") == "dark"
    cells = phone.locator("article :is(td, th, figcaption) p, article .output pre")
    assert min(cells.evaluate_all(f"all => all.map({CONTRAST})"), default=21) >= 4.5
    looks = "all => all.map(i => getComputedStyle(i).filter + getComputedStyle(i).backgroundColor)"
    assert set(phone.locator(".cell_output img").evaluate_all(looks)) <= {"nonergb(255, 255, 255)"}


@pytest.mark.parametrize(
    "words, chapter",
    [
        ("overdispersion", "01"),
        ("bonus-malus", "07"),
        ("deductible", "13"),
        ("burning cost", "13"),
        ("IBNR", "14"),
    ],
)
def test_a_search_gives_the_right_chapter_first(phone, address, words, chapter):
    phone.goto(f"{address}search.html?q={words}")
    expect(phone.locator("#search-results .search-summary")).to_contain_text("finished")
    links = phone.locator("#search-results li > a").evaluate_all("all => all.map(a => a.href)")
    assert re.findall(r"chapters/(\d\d)-", " ".join(links))[0] == chapter


def test_an_interval_is_marked_to_stay_on_one_line(phone, address):
    phone.goto(f"{address}chapters/10-market.html")
    assert " to " in phone.locator("article .interval").first.text_content()


def test_a_solution_unfolds(phone, address):
    phone.goto(f"{address}chapters/01-counting-claims.html")
    solution = phone.locator(".solution.dropdown").first
    folded = solution.bounding_box()["height"]
    expect(solution.get_by_text("Answer:")).not_to_be_visible()
    solution.locator(".admonition-title").click()
    expect(solution.get_by_text("Answer:")).to_be_visible()
    assert solution.bounding_box()["height"] > 2 * folded


def reply(box, typed):
    box.get_by_label("Your answer").fill(typed)
    box.get_by_role("button").click()
    return box.locator("output").inner_text()


def test_the_box_checks_an_answer_as_people_type_it(phone, address):
    phone.goto(f"{address}chapters/01-counting-claims.html")
    box = phone.locator(".exercise .answer-check").first  # The answer is exp(-0.3).
    assert reply(box, "0.7408") == reply(box, " 74.1% ") == reply(box, ".74") == "Correct."
    assert reply(box, "0.9") == "Not yet."
    assert "with a point" in reply(box, "0,74")
    assert "one number" in reply(box, "") == reply(box, "exp(-0.3)")
    box.evaluate("form => form.dataset.answer = 5750")
    assert reply(box, "€5,748") == "Correct."


def test_the_box_gives_the_notebooks_verdicts(phone, address, capsys, monkeypatch):
    monkeypatch.setattr("helpers.datasets.loading._substituted", {})
    phone.goto(f"{address}chapters/01-counting-claims.html")
    box = phone.locator(".answer-check").first
    for guess, right, _ in VERDICTS:
        box.evaluate(f"form => form.dataset.answer = {right:.2e}")
        check(guess, key_for(right))
        assert reply(box, str(guess)) == capsys.readouterr().out.strip()


@pytest.mark.parametrize("name", NUMBERED)
def test_the_download_is_numbered_as_the_page_is(phone, address, name):
    phone.goto(f"{address}chapters/{name}.html")
    link = phone.locator("a.btn-download-source-button").get_attribute("href")
    download = text_of(link.removeprefix("../"))
    titles = ".exercise .caption-number, figcaption .caption-number, article h2"
    labels = r"(?:Exercise |Fig\. )?\d+\.\d+"
    on_page = re.findall(rf"^{labels}", "\n".join(phone.locator(titles).all_text_contents()), re.M)
    assert on_page == re.findall(rf'"(?:###? |\*\*(?=Fig))({labels})', download)
    assert phone.locator(".answer-check").count() == download.count('"Answer: ')
    bare = phone.get_by_role("link", name="without solutions").get_attribute("href")
    bare = text_of(bare.removeprefix("../"))
    assert "# Solution" in download and "# Solution" not in bare and "### Exercise" in bare


def test_the_menu_opens_on_a_phone(phone, address):
    phone.goto(f"{address}chapters/glossary.html")
    phone.locator(".bd-header-article .primary-toggle").click()
    expect(phone.get_by_role("link", name="1. Counting claims")).to_be_in_viewport()
