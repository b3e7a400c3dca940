"""Names, findings and warnings as a reader who does not know Python would have them."""

import re

from skeeg._data.columns import Group
from skeeg.evaluation._beyond import BeyondResult
from skeeg.stats._deviations import quantity

_MEASURES = {
    "r": "correlation",
    "log_r": "log-correlation",
    "power": "relative power",
    "tangent": "tangent covariance",
    "envelope": "envelope correlation",
    "phase": "phase coherence",
    "msc": "magnitude-squared coherence",
    "vector": "vector coherence",
    "magnitude": "magnitude of coherency",
    "imaginary": "imaginary coherence",
    "plv": "phase-locking value",
    "ciplv": "corrected imaginary phase-locking value",
    "ppc": "pairwise phase consistency",
    "pli": "phase lag index",
    "dpli": "directed phase lag index",
    "wpli": "weighted phase lag index",
    "wpli_debiased": "debiased weighted phase lag index",
    "psi": "phase slope index",
    "peak": "ridge phase locking",
    "zero_lag": "ridge locking at zero lag",
    "lagged_peak": "lagged ridge locking",
    "asymmetry": "asymmetry of ridge phases",
    "rho": "detrended cross-correlation",
    "lambda": "DCCA exponent lambda",
    "mu": "DCCA exponent mu",
}
_POOLINGS = {"trimmed": "{}", "median": "median {}", "spread": "variation of {}"}
_SENTENCE_END = re.compile(r"(?<=[.!?])\s+(?=[A-Z])")
_PYTHON = re.compile(r"\w=|\w\(|\b[a-z]+_[a-z]+\b(?![.\w-]*\.\w)")  # but not a file's name


def measure_in_words(measure: str) -> str:
    pooling, _, rest = measure.partition("_")
    if pooling in _POOLINGS and rest:
        return _POOLINGS[pooling].format(measure_in_words(rest))
    return _MEASURES.get(measure, measure.replace("_", " "))


def caption(group: Group) -> str:
    """Such as "Imaginary coherence in theta"."""
    words = quantity(Group(measure_in_words(group.measure), group.band))
    if group.scale is not None:
        words += f" over {group.scale} samples"
    if group.ridge and group.ridge > 1:
        words += f", ridge {group.ridge}"
    return words[:1].upper() + words[1:]


def among_comparable(beyond: BeyondResult) -> str:
    if not beyond.overlap:
        return "The groups do not overlap in these measures, so nobody can be compared."
    return (
        f"Among people who are alike in these measures, the model's {beyond.score_name} is "
        f"{beyond.score} (p = {beyond.pvalue:.2g})."
    )


def without_python(warning: str) -> str:
    """A warning without its advice on options and functions, which the section Warnings keeps."""
    first, *rest = _SENTENCE_END.split(warning)
    return " ".join([first, *(sentence for sentence in rest if not _PYTHON.search(sentence))])
