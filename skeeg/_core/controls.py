"""Labels that say by their name that they are what the others are compared with."""

from typing import Any

_CONTROLS = {"control", "controls", "ctrl", "ctl", "healthy", "hc", "norm", "normal"}
_BASELINES = {"rest", "baseline", "before", "pre", "off", "placebo", "sham"}


def is_control(label: Any, *, within_people: bool = False) -> bool:
    """Where labels vary within people, words for a baseline condition count as well."""
    word = str(label).casefold()
    return word in _CONTROLS or (within_people and word in _BASELINES)
