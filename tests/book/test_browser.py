"""Every built page, in headless Chromium, from file:// with the network blocked."""

import os
import re
import shutil
from pathlib import Path
from urllib.parse import unquote, urlparse
from urllib.request import url2pathname

import nbformat
import pytest
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parents[2]
SITE = ROOT / "_build/html"
PAGES = sorted(path.stem for path in ROOT.glob("book/*.md"))
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser():
    give_up = pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip
    if not BROWSER:
        give_up("the browser tests need chromium or google-chrome on the PATH")
    if not (SITE / "book/index.html").exists():
        give_up("the browser tests need the built book: run `make book` first")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=QUIET)


@pytest.fixture
def page(browser):
    context = browser.new_context(viewport={"width": 375, "height": 700}, offline=True)
    page, troubles = context.new_page(), []
    page.on("request", lambda r: r.url.startswith(("file:", "data:", "blob:")) or troubles.append(r.url))
    page.on("requestfailed", lambda r: troubles.append(r.url))
    # The theme declares one constant twice on every page, harmlessly.
    page.on("pageerror", lambda error: "THEBE_JS_URL" in str(error) or troubles.append(str(error)))
    yield page
    context.close()
    assert not troubles


def visit(page, name):
    page.goto((SITE / f"book/{name}.html").as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    page.evaluate("window.MathJax?.startup?.promise")


def select(page, selector, value):
    return page.eval_on_selector_all(selector, f"all => all.map(e => {value})")


@pytest.mark.parametrize("name", PAGES)
def test_page(page, name):
    visit(page, name)
    assert not select(page, "mjx-merror, [data-mjx-error], .math:not(:has(mjx-container))", "e.textContent")
    assert not select(page, "mjx-container [style*='color: red']", "e.outerHTML"), "an unknown TeX command"
    prose = page.evaluate(
        """() => {
            const copy = document.querySelector('article.bd-article').cloneNode(true);
            copy.querySelectorAll('pre, code, mjx-container, script').forEach(e => e.remove());
            return copy.textContent;
        }"""
    )
    assert not re.search(r"\$|\\[a-zA-Z(\[]|\{eval\}|np\.float|\bnan\b", prose)
    assert not re.search(r"\d ± \d", " ".join(select(page, "article p", "e.textContent"))), "could break at ±"

    outputs = " ".join(select(page, ".cell_output", "e.textContent"))
    assert not re.search(r"Warning|Traceback|%\||/(home|root|tmp|usr|Users)/|site-packages| at 0x", outputs)
    assert str(ROOT) not in (SITE / f"book/{name}.html").read_text(encoding="utf-8")
    assert not select(page, ".stderr, .traceback", "e.textContent")

    for alt, width in select(page, "article img", "[e.alt, e.naturalWidth]"):
        assert width > 0 and len(alt.split()) >= 8, alt
    assert page.evaluate("document.documentElement.scrollWidth <= document.documentElement.clientWidth")

    links = [urlparse(link) for link in set(select(page, "a[href]", "e.href")) if link.startswith("file:")]
    for link in links:
        target = Path(url2pathname(link.path))
        assert target.exists(), link
        assert not link.fragment or f'id="{unquote(link.fragment)}"' in target.read_text(encoding="utf-8"), (
            link
        )
    [download] = [link for link in links if link.path.endswith(".ipynb")]
    assert nbformat.read(url2pathname(download.path), 4).cells


def test_the_slider_changes_the_picture(page):
    visit(page, "optimum")
    shown = page.locator(".slider img:visible")
    before = shown.get_attribute("src")
    page.locator(".slider input").press("ArrowRight")
    assert shown.count() == 1 and shown.get_attribute("src") != before


def test_search_finds_a_chapter(page):
    page.goto((SITE / "search.html").as_uri())
    box = page.locator("input[name=q]:visible").first
    box.fill("martingale")
    box.press("Enter")
    page.locator("#search-results a[href*='belief.html']").first.wait_for()
