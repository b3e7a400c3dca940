"""The codes in trigger channels, as annotations."""

import re

import numpy as np

from skeeg.io.formats._marks import Mark
from skeeg.io.formats._signal import Contents

_TRIGGER = re.compile(
    r"(?:status|trig(?:ger)?s?|sti(?:m|mulus)?|(?:event )?mark(?:er)?s?|mkr?|events?)[\W_]*\d*",
    re.IGNORECASE,
)
# Looser names, which count in a file that has none of the above.
_PERHAPS = re.compile(
    r"(?!.*(?:index|type))(?:.*(?:trig|mark|event|stim|ttl)|digital|din)", re.IGNORECASE
)
_SUMS = ("STI 014", "STI101")  # beside these, the other trigger channels are single bits


def trigger_marks(contents: Contents) -> list[Mark]:
    """Give each run of one code the name ``channel/code``. Zero stands for no code."""
    labels = [n for n in contents.labels if n in contents.triggers or _TRIGGER.fullmatch(n)]
    labels = labels or list(filter(_PERHAPS.match, contents.labels))
    marks = []
    for label in [label for label in labels if label in _SUMS] or labels:
        values = np.nan_to_num(contents.read([contents.labels.index(label)])[0])
        values = values / contents.scaled.get(label, 1.0)
        codes, rate = values.round(), contents.rates.get(label, contents.sfreq)
        edges = np.flatnonzero(np.diff(codes, prepend=0, append=0))
        if len(edges) > len(codes) / 3 or np.abs(values - codes).max(initial=0) > 0.25:
            continue  # an analogue signal
        marks += [
            Mark(start / rate, (stop - start) / rate, f"{label}/{codes[start]:.0f}")
            for start, stop in zip(edges.tolist(), edges[1:].tolist(), strict=False)
            if codes[start]
        ]
    return marks
