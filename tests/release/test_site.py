"""The site of the docs typesets its formulas, and works with no network."""

import re
import runpy
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import urlsplit

import pytest

pytest.importorskip("latex2mathml", reason="needs the docs extra")

ROOT = Path(__file__).parents[2]
IN_CSS = re.compile(r"""(?:url\(|@import\s+(?=["']))["']?([^"')]+)""")


class Resources(HTMLParser):
    """The addresses that a browser loads for a page, which leaves out links to click."""

    def __init__(self, text):
        super().__init__()
        self.addresses = []
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        for name, value in attrs:
            if name in ("src", "srcset", "data", "poster") or (
                name.endswith("href") and tag != "a"
            ):
                self.addresses.append(value)
            elif name == "style":
                self.addresses += IN_CSS.findall(value)

    def handle_data(self, data):
        if self.cdata_elem == "style":
            self.addresses += IN_CSS.findall(data)


def not_in_the_site(path):
    """What a page or a style sheet would load that does not lie beside it."""
    text = path.read_text("utf-8")
    addresses = IN_CSS.findall(text) if path.suffix == ".css" else Resources(text).addresses
    return [
        address
        for address, parts in zip(addresses, map(urlsplit, addresses), strict=True)
        if parts.scheme != "data" and (parts.netloc or not (path.parent / parts.path).exists())
    ]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "-q", "-f", ".mkdocs.yml", "-d", folder]
    subprocess.run(command, cwd=ROOT, check=True)
    (folder / "404.html").unlink()  # only a server shows it, so its paths start at the root
    return folder


def test_outside_resources_would_be_noticed(tmp_path):
    page = tmp_path / "page.html"
    page.write_text(
        '<script src="https://a.invalid/x.js"></script><link href="//b.invalid"><img src="c.png">'
        '<style>@import "https://d.invalid";</style><a href="https://e.invalid"></a>'
    )
    assert len(not_in_the_site(page)) == 4


def test_a_misspelt_command_stops_the_build():
    hooks = runpy.run_path(str(ROOT / "docs/_tools/hooks.py"))
    assert "<mfrac>" in hooks["typeset"](r"\frac{a}{b}", block=False)
    with pytest.raises(hooks["PluginError"], match="farc"):
        hooks["typeset"](r"\farc{a}{b}", block=False)


@pytest.mark.slow
def test_everything_that_the_site_loads_is_in_it(site):
    files = [*site.rglob("*.html"), *site.rglob("*.css")]
    assert len(files) > 20
    assert {path.name: found for path in files if (found := not_in_the_site(path))} == {}


@pytest.mark.slow
def test_every_formula_is_typeset(site):
    assert "<msqrt>" in (site / "methods/dcca.html").read_text("utf-8")
    for page in site.rglob("*.html"):
        text = re.sub(r"<(code|script)\b.*?</\1>", "", page.read_text("utf-8"), flags=re.S)
        assert not re.findall(r"arithmatex|.{0,30}\$.{0,30}", text), page.name
