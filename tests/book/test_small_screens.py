"""On a phone, what is cut off says that it scrolls, and a figure can be seen at full size."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = sorted(path.stem for path in ROOT.glob("book/*.md"))

# Whatever scrolls, but for listings of code, which nobody takes for whole when they are cut.
CUT = """[...document.querySelectorAll('article *')].filter(e =>
    e.scrollWidth > e.clientWidth + 2 && /auto|scroll/.test(getComputedStyle(e).overflowX)
    && (e.closest('.cell_output') || !e.closest('.highlight')))"""

pytestmark = pytest.mark.slow


def visit(page, site, name):
    page.goto((site / f"book/{name}.html").as_uri())
    page.evaluate("window.MathJax?.startup?.promise")


@pytest.mark.parametrize("name", PAGES)
def test_all_that_is_cut_has_a_cue(page, site, name):
    visit(page, site, name)
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    page.wait_for_function(
        f"""{CUT}.every(e => e.matches('.more-right') && e.tabIndex == 0)
            && {CUT}.length == document.querySelectorAll('.scroll-cue').length"""
    )


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_the_cue_follows_the_keys_and_goes_when_there_is_room(page, site, theme):
    page.emulate_media(color_scheme=theme)
    visit(page, site, "audit")
    box = page.locator(".more-right:visible:has(table)").first.element_handle()
    note = box.evaluate_handle("e => e.previousElementSibling").as_element()
    assert note.is_visible() and note.text_content() == "Scroll for more →"
    assert "gradient" in box.evaluate("e => getComputedStyle(e).maskImage")
    box.press("ArrowRight")
    page.wait_for_function("e => e.matches('.more-left')", arg=box)
    box.evaluate("e => e.scrollLeft = e.scrollWidth")
    page.wait_for_function("e => e.textContent == '← Scroll for more'", arg=note)
    page.set_viewport_size({"width": 1280, "height": 800})
    page.wait_for_function("e => !e.isConnected", arg=note)
    assert box.evaluate("e => getComputedStyle(e).maskImage") == "none"


@pytest.mark.parametrize("way", ["tap", "click", "Enter", "Space"])
def test_a_figure_enlarges_and_closes(page, site, way):
    visit(page, site, "problem")
    figure, full = page.locator("article figure img").first, page.locator("dialog.enlarged img")
    by_key = way in ("Enter", "Space")
    figure.press(way) if by_key else getattr(figure, way)()
    full.wait_for()
    assert full.bounding_box()["width"] == figure.evaluate("e => e.naturalWidth")
    assert full.get_attribute("alt") == figure.get_attribute("alt")
    if by_key:
        page.keyboard.press("ArrowRight")
        page.wait_for_function("document.querySelector('.enlarged-view').scrollLeft > 0")
        page.keyboard.press("Escape")
    else:
        getattr(page.locator("dialog.enlarged button"), way)()
    full.wait_for(state="hidden")
    assert figure.evaluate("e => e == document.activeElement")
