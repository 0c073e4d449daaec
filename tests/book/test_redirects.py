"""The address of a page that no longer exists leads to the page that took its place."""

from pathlib import Path
from urllib.parse import urljoin

import pytest
import yaml

ROOT = Path(__file__).parents[2]
REDIRECTS = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))["sphinx"]["config"][
    "redirects"
]


@pytest.mark.parametrize("old", REDIRECTS)
def test_a_redirect_hides_no_chapter(old):
    assert not (ROOT / f"{old}.md").exists(), "the build would write the redirect over this chapter's page"


@pytest.mark.slow
@pytest.mark.parametrize("fragment", ["", "#a-section"])
@pytest.mark.parametrize("old", REDIRECTS)
def test_an_old_address_leads_on_and_keeps_its_fragment(page, site, old, fragment):
    address = (site / f"{old}.html").as_uri()
    page.goto(address + fragment, wait_until="commit")
    page.wait_for_url(urljoin(address, REDIRECTS[old]) + fragment)
    assert page.locator("article.bd-article h1").is_visible()
