"""The codes in trigger channels, as annotations."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from skeeg.io._runs import changes, runs
from skeeg.io.formats._marks import Mark
from skeeg.io.formats._samples import Samples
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
_MOST_CODES = 64


def trigger_marks(contents: Contents, asked: list[str]) -> list[Mark]:
    """Give each run of one code the name ``channel/code``. Zero stands for no code."""
    labels = [n for n in contents.labels if n in contents.triggers or _TRIGGER.fullmatch(n)]
    labels = labels or list(filter(_PERHAPS.match, contents.labels))
    marks = []
    for label in [label for label in labels if label in _SUMS] or labels:
        row = contents.labels.index(label)
        samples, rate = contents.samples([row]), contents.rate(row)
        starts, codes = changes(_codes(samples, contents.scaled.get(label, 1.0)))
        if len(starts) > samples.n_times / 3 or np.isnan(codes).any():
            continue  # an analogue signal
        edges = np.r_[starts, samples.n_times]
        found = _runs_of_codes(edges, codes)
        if label.casefold() == "status" and 0 <= codes.min() <= codes.max() < 2**17:
            # The plain value of all the lines is a code only for whoever asks for it.
            plain, found = found, _status_codes(edges, codes.astype(int))
            wanted = set(asked) - {str(code) for *_, code in found}
            found += [run for run in plain if str(run[2]) in wanted]
        marks += [
            Mark(start / rate, (stop - start) / rate, f"{label}/{code}")
            for start, stop, code in found
        ]
    return marks


def _runs_of_codes(edges: np.ndarray, codes: np.ndarray) -> list[tuple[int, int, int]]:
    """Return the start, stop and code of each run. Code k lasts from edge k to the next."""
    starts, values = changes([codes])
    bounds = edges[np.r_[starts, len(codes)]].tolist()
    return [(bounds[k], bounds[k + 1], int(code)) for k, code in enumerate(values) if code]


def _status_codes(edges: np.ndarray, words: np.ndarray) -> list[tuple[int, int, int]]:
    """Separate BioSemi's 16 trigger lines into stimulus codes and response buttons.

    Lines 9 to 16 may idle high. One of them is part of a code only while it goes on and off
    together with lines 1 to 8. Otherwise it has a code of its own, from 256 up.
    """
    codes, others = words & 0xFF, np.zeros_like(words)
    switches = np.r_[edges[changes([codes])[0]], edges[-1]]
    switches = np.r_[switches - 1, switches, switches + 1]  # lines may settle a sample apart
    quiet = np.diff(edges) * (codes == 0) if (codes == 0).any() else np.diff(edges)
    for line in 2 ** np.arange(8, 16):
        is_high = words & line != 0
        idles_high = quiet[is_high].sum() > quiet[~is_high].sum()
        pulses = runs(is_high != idles_high)
        at_switch = np.isin(edges[pulses], switches)
        for first, last in pulses[at_switch.all(axis=1)]:
            codes[first:last] += line
        for first, last in pulses[~at_switch.all(axis=1)]:
            others[first:last] += line
    return _runs_of_codes(edges, codes) + _runs_of_codes(edges, others)


def holds_codes(pieces: Sequence[np.ndarray]) -> bool:
    """Recognise a nameless trigger: only 0 and 1, or a few whole numbers that seldom change."""
    seen, n_changes = set[float](), 0
    # The first samples of EEG settle it.
    if len(np.unique(pieces[0][: 8 * _MOST_CODES])) > _MOST_CODES:
        return False
    for piece in pieces:
        known = piece[np.isfinite(piece)]
        seen.update(np.unique(known)[: _MOST_CODES + 1].tolist())
        n_changes += int(np.count_nonzero(known[1:] != known[:-1]))
    if not 1 < len(seen) <= _MOST_CODES or any(code % 1 or code < 0 for code in seen):
        return False
    return seen == {0, 1} or n_changes < sum(map(len, pieces)) / 10


def _codes(samples: Samples, scale: float) -> Iterator[np.ndarray]:
    """Yield the codes block by block, and end with a NaN if they are not whole numbers."""
    for block in samples.blocks():
        values = np.nan_to_num(block[0]) / scale
        if np.abs(values - values.round()).max() > 0.25:
            yield np.array([np.nan])
            return
        yield values.round()
