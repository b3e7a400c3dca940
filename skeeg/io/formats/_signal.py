"""What every format is read into."""

from dataclasses import dataclass, field

import numpy as np

from skeeg.io.formats._channels import ChannelChoice
from skeeg.io.formats._marks import Mark


@dataclass
class Signal:
    """A continuous recording in volts, of shape (n_channels, n_times)."""

    data: np.ndarray
    sfreq: float
    channels: ChannelChoice
    marks: list[Mark] = field(default_factory=list)
    bads: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what was inferred rather than stated
