"""Every built page, in headless Chromium, from file:// with the network blocked."""

import re
from pathlib import Path
from urllib.parse import unquote, urlparse
from urllib.request import url2pathname

import nbformat
import pytest

ROOT = Path(__file__).parents[2]
PAGES = sorted(path.stem for path in ROOT.glob("book/*.md"))

pytestmark = pytest.mark.slow


def visit(page, site, name):
    page.goto((site / f"book/{name}.html").as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    page.evaluate("window.MathJax?.startup?.promise")


def select(page, selector, value):
    return page.eval_on_selector_all(selector, f"all => all.map(e => {value})")


@pytest.mark.parametrize("name", PAGES)
def test_page(page, site, name):
    visit(page, site, name)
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
    assert str(ROOT) not in (site / f"book/{name}.html").read_text(encoding="utf-8")
    assert "as_published" not in page.content()
    assert not select(page, ".stderr, .traceback", "e.textContent")

    for alt, width in select(page, "article img", "[e.alt, e.naturalWidth]"):
        assert width > 0 and len(alt.split()) >= 8, alt
    clipped = "e.getBoundingClientRect().right > innerWidth && e.textContent"
    assert not any(select(page, "article :not(td) > p > span.math", clipped)), "inline maths cannot scroll"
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


@pytest.mark.parametrize("name", PAGES)
def test_no_formula_or_table_is_cut_off_on_a_wide_screen(page, site, name):
    page.set_viewport_size({"width": 1280, "height": 800})
    page.goto((site / f"book/{name}.html").as_uri())
    page.evaluate("window.MathJax?.startup?.promise")
    wide = "article mjx-container[display], article .output.text_html"
    assert not any(select(page, wide, "e.clientWidth && e.scrollWidth > e.clientWidth + 2 && e.textContent"))


def test_the_api_page_has_straight_quotes(page, site):
    visit(page, site, "api")
    assert not re.search("[“”‘’]", page.locator("article.bd-article").text_content())


def test_the_slider_changes_the_picture(page, site):
    visit(page, site, "optimum")
    shown = page.locator(".slider img:visible")
    before = shown.get_attribute("src")
    page.locator(".slider input").press("ArrowRight")
    assert shown.count() == 1 and shown.get_attribute("src") != before


def test_search_finds_a_chapter(page, site):
    page.goto((site / "search.html").as_uri())
    box = page.locator("input[name=q]:visible").first
    box.fill("martingale")
    box.press("Enter")
    page.locator("#search-results a[href*='belief.html']").first.wait_for()
