"""MkDocs hooks: formulas as MathML, the examples' source, and a search that needs no server."""

import html
import json
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError
from mkdocs.plugins import event_priority

FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)
SOURCE_LINK = re.compile(r"^\[examples/\w+\.py\]\((.+)\)$", re.M)

# A page opened from disk may not start a worker from a file, but may from a string.
LOCAL_WORKER = """\
if (location.protocol === "file:") {
  const script = URL.createObjectURL(new Blob([%s], { type: "text/javascript" }));
  window.Worker = class extends Worker { constructor() { super(script); } };
}
"""


def typeset(latex: str, *, block: bool) -> str:
    """MathML, which browsers draw without a script."""
    mathml = convert(latex, display="block" if block else "inline")
    if unknown := re.search(r">(\\[a-zA-Z]+)<", mathml):
        raise PluginError(f"Unknown command {unknown[1]} in the formula {latex}")
    return f'<div class="formula">{mathml}</div>' if block else mathml


def on_page_markdown(markdown: str, page, **_) -> str:
    """Show an example's source in place of the link to it, which leads out of the site."""
    folder = Path(page.file.abs_src_path).parent
    return SOURCE_LINK.sub(
        lambda link: f"```python\n{(folder / link[1]).read_text('utf-8')}```", markdown
    )


@event_priority(-50)  # after the search has indexed the page, where MathML would be noise
def on_post_page(output: str, **_) -> str:
    return FORMULA.sub(
        lambda found: typeset(html.unescape(found[2]).strip(), block=found[1] == "div"), output
    )


def on_post_build(config, **_) -> None:
    """Write the script that takes the place of the theme's shim, which it would download."""
    site = Path(config.site_dir)
    (worker,) = site.glob("assets/javascripts/workers/search.*.min.js")
    (script,) = config.extra["polyfills"]
    (site / script).write_text(LOCAL_WORKER % json.dumps(worker.read_text("utf-8")), "utf-8")
