"""Channels in which a headset says which samples it made up or lost, in a file of any format."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from skeeg.io._runs import runs
from skeeg.io.formats._clock import counter_breaks
from skeeg.io.formats._marks import Mark, breaks_at
from skeeg.io.formats._signal import Contents

_COUNTER = re.compile(
    r"(?:eeg\.)?counter|index|unnamed: 0|sample[ _]?(?:index|number|count\w*)?"
    r"|pack(?:et|age)[ _]?(?:index|id|num(?:ber)?|count(?:er)?)",
    re.IGNORECASE,
)
# Emotiv flags the samples that it has made up, and g.tec those that it has not.
_MADE_UP = re.compile(r"(?:eeg\.|is[ _]?)?interpolat(?:ed|ion)", re.IGNORECASE)
_VALID = re.compile(r"(?:is[ _]?)?valid(?:ation)?(?: ?indicator)?", re.IGNORECASE)


def made_up(contents: Contents, used: Collection[int]) -> list[Mark]:
    """Return the spans whose samples did not come from the electrodes."""
    masks = [(v > 0.5, rate) for v, rate in _channels(contents, used, _MADE_UP)]
    masks += [(v < 0.5, rate) for v, rate in _channels(contents, used, _VALID)]
    return [
        Mark(start / rate, (stop - start) / rate, "missing")
        for mask, rate in masks
        for start, stop in runs(mask).tolist()
    ]


def skips(contents: Contents, used: Collection[int]) -> list[Mark]:
    """Return a join wherever a sample counter skips."""
    marks = []
    for counter, rate in _channels(contents, used, _COUNTER):
        if (found := counter_breaks(counter)) is not None:
            marks += breaks_at(found, rate)
    return marks


def _channels(
    contents: Contents, used: Collection[int], kind: re.Pattern[str]
) -> Iterator[tuple[np.ndarray, float]]:
    for i, label in enumerate(contents.labels):
        if i not in used and kind.fullmatch(label):
            samples = contents.samples([i])
            values = samples.read(0, samples.n_times)[0] / contents.scaled.get(label, 1.0)
            # MNE, when it opened or converted the file, may have taken them for microvolts.
            if 5e-7 < np.fmax.reduce(values) < 1e-3:
                values *= 1e6
            yield values, contents.rate(i)
