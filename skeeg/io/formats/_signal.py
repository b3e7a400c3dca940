"""What a format's reader returns, and what is made of that for cutting."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from skeeg._data.scalp_channels import Declared
from skeeg._utils.batching import WORK_BYTES
from skeeg.io.formats._channels import ChannelChoice
from skeeg.io.formats._marks import Mark
from skeeg.io.formats._samples import Read, Samples

Positions = dict[str, tuple[float, float, float]]  # in metres: x right, y to the nose, z up


@dataclass(kw_only=True)
class Contents:
    """All that a file says. Channels go by label, and one that a mapping lacks has the default."""

    labels: list[str]
    sfreq: float
    n_times: int  # at `sfreq`
    read: Read
    units: dict[str, float | None] = field(default_factory=dict)  # in volts; default: not stated
    scaled: dict[str, float] = field(default_factory=dict)  # the factor that `read` has applied
    rates: dict[str, float] = field(default_factory=dict)  # default: `sfreq`
    kinds: dict[str, Declared] = field(default_factory=dict)
    triggers: list[str] = field(default_factory=list)  # channels of codes, whatever their labels
    marks: list[Mark] = field(default_factory=list)
    codes: list[Mark] = field(default_factory=list)  # the same events under second names
    bads: list[str] = field(default_factory=list)
    positions: Positions = field(default_factory=dict)
    references: dict[str, str] = field(default_factory=dict)  # in the file's own words
    csd: bool = False  # current source density rather than voltage
    notes: list[str] = field(default_factory=list)  # what was inferred, mended or not used

    def rate(self, row: int) -> float:
        return self.rates.get(self.labels[row], self.sfreq)

    def samples(self, rows: list[int]) -> Samples:
        """Return channels of one rate as `read` gives them, without reading any yet."""
        share = self.rate(rows[0]) / self.sfreq
        # By all the channels, since most formats cannot read one without the others.
        block = max(round(share * WORK_BYTES / (8 * len(self.labels))), 1)
        return Samples(self.read, rows, round(share * self.n_times), block, np.ones(len(rows)))


@dataclass(kw_only=True)
class Signal:
    """The chosen channels of a recording, in volts and at one rate, under harmonised names."""

    samples: Samples  # of `channels`, and then of `spare_names`
    sfreq: float
    channels: ChannelChoice
    marks: list[Mark]
    codes: list[Mark]  # second names and trigger codes, for names that `marks` lacks
    bads: list[str]
    notes: list[str]
    positions: Positions
    reference: str | None
    unit_known: bool
    csd: bool
    # The channels that ``reference=`` names, and those of them that are not among `channels`.
    reference_names: tuple[str, ...]
    spare_names: tuple[str, ...]

    @property
    def n_times(self) -> int:
        return self.samples.n_times


def numbered_if_repeated(labels: Sequence[str]) -> list[str]:
    """Number repeated labels as MNE does."""
    counts, seen, numbered = Counter(labels), Counter[str](), []
    for label in labels:
        name = label
        while label and counts[label] > 1 and name in counts:
            name = f"{label}-{seen[label]}"
            seen[label] += 1
        numbered.append(name)
    return numbered
