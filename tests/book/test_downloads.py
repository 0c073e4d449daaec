"""Clicks "Download notebook" on each page, from file://, and reads what is saved."""

import re
from pathlib import Path

import jupytext
import nbformat
import pytest
from bs4 import BeautifulSoup
from nbconvert.filters import markdown2html_mistune

ROOT = Path(__file__).parents[2]
PAGES = sorted(path.stem for path in ROOT.glob("book/*.md"))

pytestmark = pytest.mark.slow


def download(page, site, name):
    address = (site / f"book/{name}.html").as_uri()
    page.goto(address)
    page.get_by_role("button", name="Download this page").click()
    with page.expect_download() as saving:
        page.locator(".btn-download-notebook-button").click()
    assert saving.value.suggested_filename == f"{name}.ipynb"
    assert page.url == address and len(page.context.pages) == 1
    notebook = nbformat.read(saving.value.path(), 4)
    nbformat.validate(notebook)
    return notebook


def sources(notebook, kind):
    cells = [cell for cell in notebook.cells if "claims" not in cell.metadata.get("tags", [])]
    return [cell.source.strip() for cell in cells if cell.cell_type == kind]


def as_jupyter_shows(notebook):
    return BeautifulSoup("".join(map(markdown2html_mistune, sources(notebook, "markdown"))), "html.parser")


@pytest.mark.parametrize("name", PAGES)
def test_the_saved_notebook_reads_in_plain_jupyter(page, site, name):
    notebook = download(page, site, name)
    assert "pip install" in notebook.cells[0].source and "checkout" in notebook.cells[0].source
    assert sources(notebook, "code") == sources(jupytext.read(ROOT / f"book/{name}.md"), "code")

    shown = as_jupyter_shows(notebook)
    assert len(shown.select("h1")) == 1
    assert all(link["href"].startswith(("http", "#")) for link in shown.select("a[href]"))
    for code in shown.select("pre, code"):
        code.decompose()
    text = shown.get_text()
    assert not re.search(r"\{(eval|eq|ref|numref|cite|prf|admonition)\b|```|\*\*\w|\)=$", text, re.M)
    for number in page.locator("article p span.output.text_plain").all_text_contents():
        assert number in text


def test_an_equation_keeps_its_number_and_a_figure_its_caption(page, site):
    notebook = download(page, site, "problem")
    prose = "\n".join(sources(notebook, "markdown"))
    number = page.locator("a[href='#equation-eq-cost']:not(.headerlink)").first.text_content()
    assert number in prose and rf"\tag{{{number.strip('()')}}}" in prose
    [figure] = [place for place, cell in enumerate(notebook.cells) if "image/png" in str(cell.get("outputs"))]
    assert "Too little probing" in notebook.cells[figure + 1].source
    assert "> **Exercise**" in prose and "> **Proposition" in prose


def test_a_notebook_lists_what_it_cites(page, site):
    assert "Thompson" in download(page, site, "rivals").cells[-1].source.partition("## Works cited")[2]
