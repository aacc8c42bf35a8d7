"""The manual as a site: it builds strictly, has the whole public interface, and is read with no network."""

import re
import subprocess
import sys

import pytest
from support import ROOT
from support.browser import browser, page  # noqa: F401

from formflight import api, nodes, studies

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    pytest.importorskip("mkdocstrings", reason="needs the extra docs")
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", folder]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600, check=False)
    assert result.returncode == 0, result.stderr
    return folder


def test_the_reference_has_every_public_name(site):
    anchors = set(re.findall(r'id="formflight\.([\w.]+)"', (site / "reference.html").read_text()))
    public = {f"nodes.{name}" for name in nodes.__all__} | {f"studies.{name}" for name in studies.__all__}
    public |= {f"api.{name}" for name in api.__all__ if name not in studies.__all__}
    assert public - anchors == set()


def test_it_can_be_searched_from_files_with_no_network(site, page):  # noqa: F811
    page.goto((site / "laws/pd.html").as_uri())
    page.locator("input.md-search__input").click()
    page.keyboard.type("Rodrigues")
    page.locator(".md-search-result__link[href*='glossary.html']").first.click()
    page.wait_for_url("**/glossary.html*")
    assert "Modified Rodrigues parameters" in page.inner_text("article")
    assert all(url.startswith(("file:", "data:")) for url in page.requested)
