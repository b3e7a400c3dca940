"""Annotations, and the names that mark a fault."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

_BOUNDARY = re.compile(r"(?:^|/)(?:bad[ _])?boundary$|^edge(?![a-z])|^new segment|^dc correction")


class Mark(NamedTuple):
    """An annotation, in seconds from the first sample."""

    onset: float
    duration: float
    name: str


def marks_of(annotations: Any, first_time: float = 0.0) -> list[Mark]:
    """Convert ``mne.Annotations``, whose onsets include a FIF file's first sample."""
    parts = annotations.onset, np.nan_to_num(annotations.duration), annotations.description
    return [Mark(float(t - first_time), float(d), str(n)) for t, d, n in zip(*parts, strict=True)]


def breaks_at(samples: Iterable[int], sfreq: float) -> list[Mark]:
    """Mark the samples that do not follow on from the one before."""
    return [Mark(sample / sfreq, 0.0, "boundary") for sample in samples]


def is_boundary(mark: Mark) -> bool:
    """Recognise the joins that EEGLAB, BrainVision and MNE mark."""
    return bool(_BOUNDARY.search(mark.name.strip().casefold()))


def is_bad(mark: Mark) -> bool:
    """Recognise a span to avoid, by MNE's convention, also as BrainVision's ``Comment/BAD``."""
    return bool(re.search(r"^(?:comment/)?\s*bad", mark.name.casefold())) and not is_boundary(mark)
