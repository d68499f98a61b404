"""The built site, as a reader's browser sees it."""

import functools
import os
import re
import shutil
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urldefrag

import pytest
from playwright.sync_api import expect, sync_playwright

from helpers.exercises import check, key_for
from helpers.paths import CHAPTERS, ROOT
from tests.test_exercises import VERDICTS

SITE = ROOT / "_build" / "html"
PAGES = sorted(path.stem for path in CHAPTERS.iterdir() if path.suffix in (".md", ".ipynb"))
BROWSERS = ["chromium", "chromium-browser", "google-chrome"]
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


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


def need(thing, reason):
    if not thing:
        (pytest.fail if os.environ.get("MOTORBOOK_REQUIRE_BROWSER") else pytest.skip)(reason)


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    need(program, "needs Chromium on the PATH")
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@pytest.fixture(scope="module")
def address():
    need(SITE.is_dir(), "needs the built site: run `make book` first")
    server = ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Quiet, directory=SITE))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield f"http://127.0.0.1:{server.server_port}/"
    server.shutdown()


@pytest.fixture
def phone(browser, address):
    """A dark, narrow page. A failed request, an outside one or a script's error fails the test."""
    page = browser.new_page(viewport={"width": 375, "height": 700}, color_scheme="dark")
    faults = []

    def refuse(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    page.route(lambda url: not url.startswith(address), refuse)
    page.on("response", lambda reply: reply.status >= 400 and faults.append(reply.url))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.set_default_timeout(90_000)
    yield page
    page.close()
    assert faults == []


@functools.cache
def text_of(file):
    return (SITE / file).read_text(encoding="utf-8")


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

    assert phone.locator("html").get_attribute("data-theme") == "dark"
    cells = phone.locator("article :is(td, th, figcaption) p, article .output pre")
    assert min(cells.evaluate_all(f"all => all.map({CONTRAST})"), default=21) >= 4.5
    looks = "all => all.map(i => getComputedStyle(i).filter + getComputedStyle(i).backgroundColor)"
    assert set(phone.locator(".cell_output img").evaluate_all(looks)) <= {"nonergb(255, 255, 255)"}


def test_search_finds_overdispersion(phone, address):
    phone.goto(f"{address}search.html?q=overdispersion")
    found = phone.locator("#search-results a[href*='01-counting-claims']").first
    expect(found).to_be_visible(timeout=60_000)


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


@pytest.mark.parametrize("name", [name for name in PAGES if name[:2].isdigit()])
def test_the_download_is_numbered_as_the_page_is(phone, address, name):
    phone.goto(f"{address}chapters/{name}.html")
    link = phone.locator("a.btn-download-source-button").get_attribute("href")
    download = text_of(link.removeprefix("../"))
    titles = ".exercise .caption-number, figcaption .caption-number, article h2"
    labels = r"(?:Exercise |Fig\. )?\d+\.\d+"
    on_page = re.findall(rf"^{labels}", "\n".join(phone.locator(titles).all_text_contents()), re.M)
    assert on_page == re.findall(rf'"(?:###? |\*\*(?=Fig))({labels})', download)
    assert phone.locator(".answer-check").count() == download.count('"Answer: ')


def test_the_menu_opens_on_a_phone(phone, address):
    phone.goto(f"{address}chapters/glossary.html")
    phone.locator(".bd-header-article .primary-toggle").click()
    expect(phone.get_by_role("link", name="1. Counting claims")).to_be_in_viewport()
