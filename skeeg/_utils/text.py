"""Text for people: lists in messages, and printed summaries as a notebook shows them."""

import re
from collections.abc import Iterable
from html import escape
from itertools import groupby

# Without these classes, a notebook takes the text between two dollar signs for a formula.
_BOX = '<div class="tex2jax_ignore mathjax_ignore" style="max-width: 60em; overflow-x: auto">'
_CELL = "text-align: left; padding: 0.2em 1em 0.2em 0.5em; font-variant-numeric: tabular-nums"


class NotebookView:
    """Shows an object's ``repr`` in a notebook, so that the two never disagree."""

    def _repr_html_(self) -> str:
        return as_html(repr(self))


def as_html(summary: str) -> str:
    """The first line is a heading, "- " starts an item, and indented lines are a table's rows."""
    heading, *lines = summary.split("\n")
    parts = [f"<p><strong>{escape(heading)}</strong></p>"]
    for start, own in groupby(lines, lambda line: line[:2] if line[:2] in ("- ", "  ") else ""):
        if start == "- ":
            parts.append(f"<ul>{''.join(f'<li>{escape(line[2:])}</li>' for line in own)}</ul>")
        elif start:
            parts.append(_table([re.split(r" {2,}", line.strip()) for line in own]))
        else:
            parts.append(f"<p>{'<br>'.join(map(escape, own))}</p>")
    return "\n".join([_BOX, *parts, "</div>"])


def _table(rows: list[list[str]]) -> str:
    width, lines = max(map(len, rows)), []
    for row in rows:
        spans = [1] * (len(row) - 1) + [width - len(row) + 1]
        cells = (
            f'<td colspan="{span}" style="{_CELL}">{escape(cell)}</td>'
            for cell, span in zip(row, spans, strict=True)
        )
        lines.append(f"<tr>{''.join(cells)}</tr>")
    return f'<table style="margin-left: 0">{"".join(lines)}</table>'


def listing(items: Iterable[object], most: int = 12) -> str:
    """Join items for a message, cutting a long list short."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
