"""Putting the sections in order, and into HTML."""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from typing import Any

from skeeg._utils.optional import require
from skeeg.report import _record, _results
from skeeg.report._analysis import Analysis
from skeeg.report._cautions import cautions
from skeeg.report._figures import plain_style

Section = Callable[[Analysis], Iterator[Any]]

_SECTIONS: dict[str, tuple[str, Section]] = {
    "score": ("The score", _results.score),
    "confounds": ("Confound audit", _results.confounds),
    "drivers": ("What drives the model", _results.drivers),
    "differences": ("What differs", _results.differences),
    "cohort": ("The cohort and its signal quality", _record.cohort),
    "warnings": ("Warnings", _record.warnings),
    "settings": ("Settings and versions", _record.settings),
}


def render(found: Analysis, title: str | None) -> str:
    with plain_style():
        # The warnings are listed last, since making any other section may add to them.
        order = sorted(_SECTIONS, key=lambda name: name == "warnings")
        blocks = {name: _blocks(found, *_SECTIONS[name]) for name in order}
    return fill_template(
        "study.html",
        title=title or f"{found.design.kind.capitalize()} study",
        people=_record.people(found.design),
        found=found,
        cautions=cautions(found),
        bars=_results.bars(found),
        sections=[(name, heading, blocks[name]) for name, (heading, _) in _SECTIONS.items()],
    )


def fill_template(name: str, **values: Any) -> str:
    jinja = require("jinja2", "plot")
    environment = jinja.Environment(
        loader=jinja.PackageLoader("skeeg.report", "templates"),
        autoescape=True,
        undefined=jinja.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    date = datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")
    return str(environment.get_template(name).render(date=date, **values))


def _blocks(found: Analysis, heading: str, section: Section) -> list[Any]:
    """A section's blocks, as far as they can be made."""
    blocks: list[Any] = []
    part = f"Writing {heading!r}"
    found.journal.attempt(part, blocks.extend, section(found))
    if part in found.journal.failures:
        blocks.append(_results.gap(found, part, "The rest of this section"))
    return blocks
